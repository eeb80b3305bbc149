"""The main job: move a design's values until it meets its mask."""

import math
from collections.abc import Iterable

from numpy.typing import ArrayLike

from tuner.base.arrays import Reals
from tuner.base.errors import InputError, quoted, require_whole, suggestion
from tuner.base.results import Progress
from tuner.circuit.parameter import WRITTEN_DIGITS
from tuner.design import Design, frequencies_of, require_design
from tuner.tuning.conflicts import diagnose
from tuner.tuning.goals import GOALS, LargestMargin
from tuner.tuning.job import Job, has_parts_to_choose
from tuner.tuning.own_goal import OwnGoal, ResponseCost
from tuner.tuning.problem import DesignPoint, Effort, Problem
from tuner.tuning.result import TuneResult
from tuner.verdict.check import CheckResult, check
from tuner.verdict.worst_point import require_few_resonances

METHODS = ("auto", "local", "optuna", "differential-evolution")
MAX_TUNED_PARAMETERS = 200
_OTHER_NAMES = {"slsqp": "local", "de": "differential-evolution", "differential_evolution": "differential-evolution"}
_LOST_IN_ROUNDING_DB = 2e-4


def tune(
    design: Design,
    *,
    goal: str | ResponseCost = "margin",
    method: str = "auto",
    seed: int = 0,
    keep_margin_db: float = 0.01,
    time_limit: float | None = None,
    trials: int | None = None,
    storage: str | None = None,
    progress: Progress | None = None,
    goal_frequencies: ArrayLike | None = None,
) -> TuneResult:
    """Move the parameters that have `min` and `max`. The result's margins are those of the values as they are saved.

    `goal` is "margin" (the largest, in dB), "relative" (as a share of each limit) or "tolerance" (as a multiple of what
    the tolerances take). Or else it chooses among the designs that keep `keep_margin_db`: "ideal" (the nearest to the
    ideal circuit's response), "least-change", or your own `goal(f, s)`: a cost of S (F, P, P) at the frequencies f,
    which are `goal_frequencies` in Hz or else span the mask.
    `trials` and `storage` (a database URL) are for Optuna, and choose it.
    After `time_limit` seconds, or a KeyboardInterrupt, the result is the best so far.
    """
    name = _goal_name(goal, has_frequencies=goal_frequencies is not None, has_storage=storage is not None)
    method = _chosen_method(method, wants_optuna=trials is not None or storage is not None)
    require_whole("the seed", seed, 0)
    require_whole("the number of trials", 1 if trials is None else trials, 1)
    if not 0 <= keep_margin_db < math.inf or not (time_limit is None or time_limit >= 0):
        raise InputError("keep_margin_db and time_limit must be numbers of zero or more")
    before, f = check(design), None if goal_frequencies is None else frequencies_of(goal_frequencies)

    def goal_of(problem: Problem) -> LargestMargin:
        return OwnGoal(problem, keep_margin_db, goal, f) if callable(goal) else GOALS[goal](problem, keep_margin_db)

    job = Job(tunable_problem(design, Effort(time_limit, progress), or_parts=True), goal_of, name)
    stopped = job.run(method, seed, trials, storage)
    problem = job.standard.problem
    after = as_written(problem, job.best.point)
    evaluations, seconds = problem.effort.evaluations, problem.effort.seconds
    diagnosis = None if after.met or stopped else diagnose(after.design, job.standard.continuous.names)
    notes = (*job.notes, *_remarks(problem, job.standard.goal, after))
    return TuneResult(after.design, after.limits, before, name, evaluations, seconds, stopped, diagnosis, notes=notes)


def _goal_name(goal: object, *, has_frequencies: bool, has_storage: bool) -> str:
    if callable(goal):
        if has_storage:
            raise InputError("a search cannot be stored with a goal of your own, which may change; leave out storage")
        return "own"
    if not isinstance(goal, str):
        raise InputError(
            f"the goal is a {type(goal).__name__}; give one of {', '.join(GOALS)}, or a function of f and s"
        )
    if has_frequencies:
        raise InputError(f"goal_frequencies is for a goal of your own, not for {quoted(goal)}; leave it out")
    _require_choice("goal", goal, GOALS)
    return goal


def _require_choice(what: str, word: str, choices: Iterable[str]) -> None:
    if word not in choices:
        raise InputError(f"unknown {what} {quoted(word)}; {suggestion(word, choices)}")


def _chosen_method(name: str, *, wants_optuna: bool) -> str:
    method = _OTHER_NAMES.get(name.lower(), name.lower())
    _require_choice("method", method, METHODS)
    if wants_optuna and method not in ("auto", "optuna"):
        raise InputError(f"trials and storage are for the method optuna, not {method}; leave them out")
    return "optuna" if wants_optuna else method


def tunable_problem(design: Design, effort: Effort, *, or_parts: bool = False) -> Problem:
    """With `or_parts`, an element that has `choose_from` is enough to tune."""
    require_design(design).require_mask()
    problem = Problem(design, effort=effort)
    with design.locating_errors():
        if not problem.names and not (or_parts and has_parts_to_choose(design)):
            cure = 'give a parameter that an element uses both min and max, as in { value = "1 pF", min = …, max = … }'
            raise InputError(f"nothing can be tuned; {cure}", keys=("parameters",))
        if len(problem.names) > MAX_TUNED_PARAMETERS:
            excess = f"{len(problem.names)} parameters have min and max, over the limit of {MAX_TUNED_PARAMETERS}"
            raise InputError(f"{excess}; fix some of them", keys=("parameters",))
    require_few_resonances(design, problem.start[None])
    return problem


def _rounded(problem: Problem, row: Reals, digits: int | None) -> Design:
    parameters, values = problem.design.parameters, problem.named(row)
    moved = ((name, parameters[name]) for name in problem.names if values[name] != parameters[name].value)
    return problem.design.with_values(
        {name: p.rounded(values[name], digits) if digits and not p.discrete else values[name] for name, p in moved}
    )


def as_written(problem: Problem, point: DesignPoint) -> CheckResult:
    """The check of `point` with its values cut to as few digits as keep its margin."""
    margin = point.margins.min()
    if not problem.is_physical(point.row):
        with problem.design.locating_errors():
            fault = "nothing that was found between min and max gives every part a possible value"
            raise InputError(f"{fault}; look for arithmetic that comes out negative there", keys=("parameters",))
    for digits in (WRITTEN_DIGITS, 10, 15, None):
        design = _rounded(problem, point.row, digits)
        if not problem.is_physical(design.row[0]):
            continue
        result = check(design)
        problem.effort.evaluations += 1
        if result.margin_db >= margin - _LOST_IN_ROUNDING_DB and result.met >= (margin >= 0):
            break
    return result


def _remarks(problem: Problem, goal: LargestMargin, after: CheckResult) -> Iterable[str]:
    for name, parameter in problem.design.parameters.items():
        low, high = parameter.bounds
        if parameter.tunable and name not in problem.bounds:
            yield f"No element uses {name}, so it was left as it is."
        elif parameter.tunable and not low <= parameter.value <= high:
            yield f"{name} was outside its own min and max, and was brought inside."
    if goal.is_cost and after.margin_db < goal.margin_db - _LOST_IN_ROUNDING_DB:
        yield f"Nothing that was found keeps {goal.margin_db:g} dB, so this is the largest margin in place of the goal."
