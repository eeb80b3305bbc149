"""The steps of one `tune`, in order. It can be stopped in any of them, and then has the best design so far."""

from collections.abc import Callable

from tuner.base.arrays import Reals
from tuner.base.errors import InputError
from tuner.design import Design
from tuner.tuning.goals import LargestMargin, RatedPoint
from tuner.tuning.local_search import maximise_margin
from tuner.tuning.method_auto import auto_search, good_optima
from tuner.tuning.problem import DesignPoint, OutOfTime, Problem
from tuner.tuning.standard_values import StandardValues
from tuner.tuning.trim_centring import TrimCentring
from tuner.tuning.vendor_parts import PartSearch

_REWEIGHINGS = 2


def has_parts_to_choose(design: Design) -> bool:
    return any(element.choose_from for element in design.elements.values())


class Job:
    """`goal_of` makes the goal, which the user calls `goal_name`, for a problem. `notes` are for the user."""

    def __init__(self, problem: Problem, goal_of: Callable[[Problem], LargestMargin], goal_name: str) -> None:
        self._goal_of, self.notes = goal_of, list[str]()
        self._centring: TrimCentring | None = None
        self._begin(problem)
        if has_parts_to_choose(problem.design) and self.standard.goal.is_cost:
            fault = f"choose_from picks parts for the largest margin, not for the goal {goal_name}"
            raise InputError(f"{fault}; remove one of the two")

    def _begin(self, problem: Problem) -> None:
        self.standard = StandardValues(problem, self._goal_of(problem))

    @property
    def best(self) -> RatedPoint:
        return (self._centring or self.standard).best

    def run(self, method: str, seed: int, trials: int | None, storage: str | None) -> str | None:
        """Returns why it stopped early, if it did."""
        try:
            start = self._weighed(method, seed)
            start = self._with_parts_chosen(start, seed)
            if self.standard.problem.names:
                self._search(start, method, seed, trials, storage)
            self._centring = TrimCentring(self.standard.problem, self.standard.goal, self.standard.best)
            self._centring.run()
        except (OutOfTime, KeyboardInterrupt) as stop:
            standard = self.standard
            for reached in filter(None, (standard.problem.best, standard.continuous.best)):
                standard.offer(standard.goal.rate(standard.problem.assess(standard.snapped(reached.row))))
            return "time limit" if isinstance(stop, OutOfTime) else "interrupted"
        return None

    def _weighed(self, method: str, seed: int) -> Reals:
        """Gives the problem the goal's yardsticks, as they are near the optimum. Returns where to go on from."""
        problem, goal = self.standard.problem, self.standard.goal
        if not goal.has_yardsticks:
            return problem.start
        start = problem.start
        row = (maximise_margin(problem, start) if method == "local" else auto_search(problem, start, seed)).row
        for _ in range(_REWEIGHINGS):
            problem = Problem(problem.design, problem.bounds, problem.effort, goal.yardsticks(row))
            problem.assess(row)
            self._begin(problem)
            row = maximise_margin(problem, row, tolerance_db=1e-3).row
        return row

    def _with_parts_chosen(self, start: Reals, seed: int) -> Reals:
        problem = self.standard.problem
        if not has_parts_to_choose(problem.design):
            return start
        search = PartSearch(problem.design, problem.effort, seed, problem.yardsticks)
        try:
            search.run()
        finally:
            self.notes += search.notes
            self._begin(Problem(search.design, effort=problem.effort, yardsticks=problem.yardsticks))
        return self.standard.problem.start

    def _search(self, start: Reals, method: str, seed: int, trials: int | None, storage: str | None) -> None:
        standard = self.standard
        problem, goal = standard.problem, standard.goal
        if method == "optuna":
            from tuner.tuning.method_optuna import search_with_optuna

            search_with_optuna(standard, seed, trials, storage)
            return
        if goal.is_perfect(standard.best.merit):
            return
        point, optima = _optima(problem, start, method, seed)
        best = goal.rate(point)
        if goal.is_cost and point.margins.min() >= goal.margin_db:
            rivals = [best, goal.improve(problem, point.row), goal.improve(problem, problem.start)]
            best = max(rivals, key=lambda candidate: candidate.merit)
            optima = [best.point.row]
        if standard.values:
            standard.choose(optima)
        else:
            standard.offer(best)


def _optima(problem: Problem, start: Reals, method: str, seed: int) -> tuple[DesignPoint, list[Reals]]:
    """The largest margin that the method finds, and the rows near which to look for standard values."""
    if method == "auto":
        return good_optima(problem, start, seed)
    if method == "local":
        from tuner.tuning.method_slsqp import slsqp_margin

        point = slsqp_margin(problem, start)
    else:
        from tuner.tuning.method_evolution import evolve

        point = evolve(problem, start, seed)
    return point, [point.row]
