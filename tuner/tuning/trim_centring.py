"""Leaves each parameter that has `trim` near the middle of its range, where that costs little margin.

A trimmer at the end of its travel cannot make up for the tolerances of the other parts.
"""

from collections.abc import Mapping, Sequence

from tuner.tuning.goals import LargestMargin, RatedPoint
from tuner.tuning.local_search import maximise_margin
from tuner.tuning.problem import Problem
from tuner.tuning.standard_values import StandardValues

_MIDDLE_SHARES = (0.2, 0.4, 0.6)  # of the range, tried in turn
_LITTLE_DB, _LITTLE_SHARE = 0.01, 0.15  # of the margin; the larger of the two may be given up
_SHARE_OF_NODES = 0.25

Bounds = Mapping[str, tuple[float, float]]


class TrimCentring:
    """`best` is the design so far. Only a met mask has margin to give."""

    def __init__(self, problem: Problem, goal: LargestMargin, best: RatedPoint) -> None:
        self.problem, self.goal, self.best = problem, goal, best
        self._least = max(best.merit - max(_LITTLE_DB, _LITTLE_SHARE * best.merit), 0.0)
        self._bounds = dict(problem.bounds)

    def run(self) -> None:
        """All trims together first. Some are placed by the circuit, such as a resonator's length; then one by one."""
        parameters = self.problem.design.parameters
        trims = [name for name in self.problem.names if parameters[name].trim and not parameters[name].discrete]
        if self.goal.is_cost or self.best.merit < 0 or not trims or self._centred(trims):
            return
        for name in trims if len(trims) > 1 else ():
            self._centred([name])

    def _middle(self, name: str, share: float) -> tuple[float, float]:
        low, high = self.problem.bounds[name]
        return (low + high - share * (high - low)) / 2, (low + high + share * (high - low)) / 2

    def _centred(self, names: Sequence[str]) -> bool:
        for share in _MIDDLE_SHARES:
            bounds = self._bounds | {name: self._middle(name, share) for name in names}
            if (found := self._best_within(bounds)) is not None:
                self.best, self._bounds = found, bounds
                return True
        return False

    def _best_within(self, bounds: Bounds) -> RatedPoint | None:
        """None if that costs too much."""
        problem, row = self.problem.within(bounds), self.best.point.row
        start = problem.placed(row[problem.columns], row)
        if (start == row).all():
            return self.best
        found = self.goal.rate(maximise_margin(problem, start, tolerance_db=1e-4))
        if found.merit >= self._least and any(problem.design.parameters[name].discrete for name in problem.names):
            standard = StandardValues(problem, self.goal)
            standard.choose([found.point.row], effort=_SHARE_OF_NODES)
            found = standard.best
        return found if found.merit >= self._least else None
