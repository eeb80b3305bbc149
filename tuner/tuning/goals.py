"""What "better" means: the largest margin, or the least of some cost among the designs that meet the mask."""

from typing import Any, NamedTuple

import numpy as np

from tuner.base.arrays import Complexes, Reals
from tuner.circuit.mask import mask_span
from tuner.tuning.local_search import maximise_margin
from tuner.tuning.minimax import Minimax
from tuner.tuning.problem import DesignPoint, Problem
from tuner.tuning.yardsticks import limit_sizes, tolerance_losses, toleranced

_SOFT_NULL = 0.02  # rounds off the corner that |S| has at each null
_ROUGH_DB, _ROUGH_ITERATIONS = 0.02, 20
_MISSED = -1e12
_ABOVE_ANY_MARGIN_DB = 1e3


class RatedPoint(NamedTuple):
    merit: float
    point: DesignPoint


class Relaxation(NamedTuple):
    """The best merit found with the variables between `low` and `high`, and where. See `standard_values.py`."""

    merit: float
    z: Reals
    low: Reals
    high: Reals
    curvature: Reals | None = None


class LargestMargin:
    """The largest worst-case margin."""

    stored_as = "Goal"  # a part of each stored search's fingerprint, so it never changes
    is_cost = has_yardsticks = False
    most_nodes, tie = 4000, 5e-3  # for a search among standard values

    def __init__(self, problem: Problem, margin_db: float) -> None:
        self.design, self.margin_db = problem.design, margin_db

    def rate(self, point: DesignPoint) -> RatedPoint:
        return RatedPoint(point.score, point)

    def rules_out(self, highest_score: Any, best: RatedPoint) -> Any:
        """Whether a design whose score is at most this cannot beat `best`."""
        return highest_score <= best.merit

    def improve(self, problem: Problem, row: Reals) -> RatedPoint:
        """The nearest optimum from `row`."""
        return self.rate(maximise_margin(problem, row, tolerance_db=1e-4))

    def relax(self, problem: Problem, row: Reals, node: Relaxation, rival: float) -> Relaxation:
        """A rough optimum between the node's bounds, from its own point. It need not be good if it is below `rival`."""
        search = Minimax(problem, row)
        search.z, search.low, search.high, search.curvature = node[1:]
        search.run(_ROUGH_DB, _ROUGH_ITERATIONS, rival=rival)
        return node._replace(merit=search.score, z=search.z, curvature=search.curvature)

    def yardsticks(self, row: Reals) -> Reals | None:
        """What each limit's margin counts in near `row`, if not in dB."""
        return None

    def is_perfect(self, merit: float) -> bool:
        return False


class RelativeMargin(LargestMargin):
    """Each margin counts as a share of its limit."""

    stored_as = "RelativeMargin"
    has_yardsticks = True

    def yardsticks(self, row: Reals) -> Reals:
        return limit_sizes(self.design)


class MarginOverTolerances(LargestMargin):
    """Each margin counts as a multiple of what the tolerances take from it."""

    stored_as = "MarginOverTolerances"
    has_yardsticks = True

    def __init__(self, problem: Problem, margin_db: float) -> None:
        super().__init__(problem, margin_db)
        self._production = toleranced(self.design)

    def yardsticks(self, row: Reals) -> Reals:
        return tolerance_losses(self._production, row)


class LeastCost(LargestMargin):
    """A design that keeps the margin beats any that does not; among those that do not, the margin decides."""

    is_cost = True
    most_nodes, tie = 600, 1e-4

    def cost(self, problem: Problem, row: Reals) -> tuple[float, Reals]:
        """The cost, and its slopes by the free parameters of `problem`."""
        raise NotImplementedError

    def rate(self, point: DesignPoint) -> RatedPoint:
        if point.margins.min() < self.margin_db or not np.isfinite(point.score):
            shortfall = min(self.margin_db, _ABOVE_ANY_MARGIN_DB) - min(point.score, point.margins.min())
            return RatedPoint(_MISSED * (1 + shortfall), point)
        return RatedPoint(-self.cost(Problem(self.design, {}), point.row)[0], point)

    def rules_out(self, highest_score: Any, best: RatedPoint) -> Any:
        return highest_score < min(best.point.score, 0.0)

    def improve(self, problem: Problem, row: Reals) -> RatedPoint:
        from tuner.tuning.method_slsqp import minimise_cost

        if not problem.names:
            return self.rate(problem.assess(row))
        cheapest = minimise_cost(problem, row, lambda at: self.cost(problem, at), self.margin_db)
        if cheapest is None:
            safest = maximise_margin(problem, row, tolerance_db=1e-4)
            if safest.margins.min() >= self.margin_db:
                cheapest = minimise_cost(problem, safest.row, lambda at: self.cost(problem, at), self.margin_db)
            return self.rate(cheapest or safest)
        return self.rate(cheapest)

    def relax(self, problem: Problem, row: Reals, node: Relaxation, rival: float) -> Relaxation:
        variables = problem.variables
        low, high = (variables.placed(z, row)[problem.columns] for z in (node.low, node.high))
        bounds = {name: (a, b) for name, a, b in zip(problem.names, low.tolist(), high.tolist(), strict=True) if a < b}
        merit, point = self.improve(problem.within(bounds), variables.placed(node.z.clip(node.low, node.high), row))
        return node._replace(merit=merit, z=variables.of(point.row).clip(node.low, node.high))

    def is_perfect(self, merit: float) -> bool:
        """Whether nothing can cost less."""
        return merit == 0


class LeastChange(LeastCost):
    """The least sum of squared changes, each relative to the value in the file."""

    stored_as = "LeastChange"

    def __init__(self, problem: Problem, margin_db: float) -> None:
        super().__init__(problem, margin_db)
        self.origin = self.design.row[0]
        self.sizes = np.where(self.origin == 0, 1.0, np.abs(self.origin))
        self.sizes[problem.columns] = np.maximum(
            np.abs(self.origin[problem.columns]), 0.05 * (problem.high - problem.low)
        )
        self.sizes /= 100  # in per cent, where the cost is of order 1

    def cost(self, problem: Problem, row: Reals) -> tuple[float, Reals]:
        change = (row - self.origin) / self.sizes
        return float(change @ change), (2 * change / self.sizes)[problem.columns]


class NearestIdeal(LeastCost):
    """The least squared difference of |S| from the ideal circuit's, over the mask and the skirts between its bands.

    Phase is left out: a lead's inductance adds delay that no tuning removes and no mask minds.
    """

    stored_as = "NearestIdeal"

    def __init__(self, problem: Problem, margin_db: float) -> None:
        super().__init__(problem, margin_db)
        mask = self.design.mask
        (lowest, highest), (start, stop) = mask_span(mask), mask_span([m for m in mask if m.is_passband] or mask)
        skirts = np.linspace(max(2 * start - stop, lowest), min(2 * stop - start, highest), 160)
        self.f = np.r_[problem.cells().f[::3], skirts]
        self.target = self._sizes(self.design.ideal().solver.solve(self.design.row, self.f).s[0])

    @staticmethod
    def _sizes(s: Complexes) -> Reals:
        return np.asarray(np.sqrt(np.abs(s) ** 2 + _SOFT_NULL**2))

    def cost(self, problem: Problem, row: Reals) -> tuple[float, Reals]:
        s, ds, _ = self.design.solver.solve(row[None], self.f, problem.names)
        sizes = self._sizes(s[0])
        error, scale = sizes - self.target, 100 / sizes.size
        return scale * float(np.sum(error**2)), 2 * scale * (ds[0] * (s[0].conj() * error / sizes)).real.sum(
            axis=(1, 2, 3)
        )


GOALS: dict[str, type[LargestMargin]] = {
    "margin": LargestMargin,
    "relative": RelativeMargin,
    "tolerance": MarginOverTolerances,
    "ideal": NearestIdeal,
    "least-change": LeastChange,
}
