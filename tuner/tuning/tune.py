"""The main job: move a design's values until it meets its mask."""

import math
from collections.abc import Iterable
from contextlib import suppress

from tuner.base.arrays import Reals
from tuner.base.errors import InputError, quoted, require_whole, suggestion
from tuner.base.results import Progress
from tuner.circuit.parameter import WRITTEN_DIGITS
from tuner.design import Design, require_design
from tuner.tuning.conflicts import diagnose
from tuner.tuning.goals import GOALS, LargestMargin
from tuner.tuning.method_auto import auto_search
from tuner.tuning.method_evolution import evolve
from tuner.tuning.local_search import maximise_margin
from tuner.tuning.problem import DesignPoint, Effort, OutOfTime, Problem
from tuner.tuning.result import TuneResult
from tuner.tuning.standard_values import StandardValues
from tuner.tuning.vendor_parts import PartSearch
from tuner.verdict.check import CheckResult, check
from tuner.verdict.worst_point import require_few_resonances

METHODS = ("auto", "local", "optuna", "differential-evolution")
MAX_TUNED_PARAMETERS = 200
_OTHER_NAMES = {"slsqp": "local", "de": "differential-evolution", "differential_evolution": "differential-evolution"}
_LOST_IN_ROUNDING_DB = 2e-4


def tune(
    design: Design,
    *,
    goal: str = "margin",
    method: str = "auto",
    seed: int = 0,
    keep_margin_db: float = 0.01,
    time_limit: float | None = None,
    trials: int | None = None,
    storage: str | None = None,
    progress: Progress | None = None,
) -> TuneResult:
    """Move the parameters that have `min` and `max`. The result's margins are those of the values as they are saved.

    `goal` is "margin" (the largest), or else "ideal" (the nearest to the ideal circuit's response) or "least-change"
    among the designs that keep `keep_margin_db`. `trials` and `storage` (a database URL) are for Optuna, and choose it.
    After `time_limit` seconds, or a KeyboardInterrupt, the result is the best so far.
    """
    _require_choice("goal", goal, GOALS)
    method = _chosen_method(method, wants_optuna=trials is not None or storage is not None)
    require_whole("the seed", seed, 0)
    require_whole("the number of trials", 1 if trials is None else trials, 1)
    if not 0 <= keep_margin_db < math.inf or not (time_limit is None or time_limit >= 0):
        raise InputError("keep_margin_db and time_limit must be numbers of zero or more")
    before = check(design)
    effort = Effort(time_limit, progress)
    problem, about_parts = _with_parts_chosen(before, goal, effort, seed)
    standard, stopped = StandardValues(problem, GOALS[goal](problem, keep_margin_db)), None
    try:
        _run(standard, method, seed, trials, storage)
    except (OutOfTime, KeyboardInterrupt) as stop:
        stopped = "time limit" if isinstance(stop, OutOfTime) else "interrupted"
        for reached in filter(None, (problem.best, standard.continuous.best)):
            standard.offer(standard.goal.rate(problem.assess(standard.snapped(reached.row))))
    after = as_written(problem, standard.best.point)
    evaluations, seconds = problem.effort.evaluations, problem.effort.seconds
    diagnosis = None if after.met or stopped else diagnose(after.design, standard.continuous.names)
    notes = (*about_parts, *_remarks(problem, goal, keep_margin_db, after))
    return TuneResult(after.design, after.limits, before, goal, evaluations, seconds, stopped, diagnosis, notes=notes)


def _with_parts_chosen(before: CheckResult, goal: str, effort: Effort, seed: int) -> tuple[Problem, list[str]]:
    """The problem that is left once each `choose_from` element has its part, and what the user should know."""
    design = before.design
    if not any(element.choose_from for element in design.elements.values()):
        return tunable_problem(design, effort), []
    if goal != "margin":
        raise InputError(
            f"choose_from picks parts for the largest margin, not for the goal {goal}; remove one of the two"
        )
    require_few_resonances(design, design.row)
    search = PartSearch(design, effort, seed)
    with suppress(KeyboardInterrupt):
        search.run()
    return Problem(search.design, effort=effort), search.notes


def _require_choice(what: str, word: str, choices: Iterable[str]) -> None:
    if word not in choices:
        raise InputError(f"unknown {what} {quoted(word)}; {suggestion(word, choices)}")


def _chosen_method(name: str, *, wants_optuna: bool) -> str:
    method = _OTHER_NAMES.get(name.lower(), name.lower())
    _require_choice("method", method, METHODS)
    if wants_optuna and method not in ("auto", "optuna"):
        raise InputError(f"trials and storage are for the method optuna, not {method}; leave them out")
    return "optuna" if wants_optuna else method


def tunable_problem(design: Design, effort: Effort) -> Problem:
    require_design(design).require_mask()
    problem = Problem(design, effort=effort)
    with design.locating_errors():
        if not problem.names:
            cure = 'give a parameter that an element uses both min and max, as in { value = "1 pF", min = …, max = … }'
            raise InputError(f"nothing can be tuned; {cure}", keys=("parameters",))
        if len(problem.names) > MAX_TUNED_PARAMETERS:
            excess = f"{len(problem.names)} parameters have min and max, over the limit of {MAX_TUNED_PARAMETERS}"
            raise InputError(f"{excess}; fix some of them", keys=("parameters",))
    require_few_resonances(design, problem.start[None])
    return problem


def _run(standard: StandardValues, method: str, seed: int, trials: int | None, storage: str | None) -> None:
    """Leaves the best design in `standard`."""
    problem, goal = standard.problem, standard.goal
    if not problem.names:
        return
    if method == "optuna":
        from tuner.tuning.method_optuna import search_with_optuna

        search_with_optuna(standard, seed, trials, storage)
        return
    if type(goal) is not LargestMargin and standard.best.merit == 0:
        return  # nothing costs less
    if method == "local":
        best = goal.rate(maximise_margin(problem, problem.start))
    else:
        best = goal.rate((auto_search if method == "auto" else evolve)(problem, problem.start, seed))
    if type(goal) is not LargestMargin and best.point.margins.min() >= goal.margin_db:
        rivals = [best, goal.improve(problem, best.point.row), goal.improve(problem, problem.start)]
        best = max(rivals, key=lambda candidate: candidate.merit)
    if not standard.values:
        standard.offer(best)
    elif not standard.choose(best.point.row):
        from tuner.tuning.method_optuna import search_with_optuna

        search_with_optuna(standard, seed, None, None, from_best=True)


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


def _remarks(problem: Problem, goal: str, keep_margin_db: float, after: CheckResult) -> Iterable[str]:
    for name, parameter in problem.design.parameters.items():
        low, high = parameter.bounds
        if parameter.tunable and name not in problem.bounds:
            yield f"No element uses {name}, so it was left as it is."
        elif parameter.tunable and not low <= parameter.value <= high:
            yield f"{name} was outside its own min and max, and was brought inside."
    if goal != "margin" and after.margin_db < keep_margin_db - _LOST_IN_ROUNDING_DB:
        yield f"Nothing that was found keeps {keep_margin_db:g} dB, so this is the largest margin in place of the goal."
