"""The tuner's last word on a new design."""

import math
from collections.abc import Sequence

import numpy as np

from tuner.base.arrays import Reals
from tuner.circuit.expression import Constant, Expression, Name
from tuner.design import Design
from tuner.synthesis.filter_plan import FilterPlan
from tuner.synthesis.technology import Technology
from tuner.tuning.local_search import maximise_margin
from tuner.tuning.problem import Problem, weighted
from tuner.verdict.margins import exact_margins
from tuner.verdict.worst_point import require_few_resonances

_ROUNDS = 4
_TOLERANCE_DB = 1e-4
_PLAY, _KEPT = 0.002, 0.01  # of the 3 dB width: how far the tuner may move a given centre, and how far it may end up
_WORST_DB, _HOPELESS_DB, _WORTH_A_ROUND_DB = -500.0, -10.0, 0.03


def score_of(design: Design) -> float:
    """The smallest weighted margin in dB."""
    margins = exact_margins(design, design.row).margin_db[0]
    return max(float(weighted(margins, np.array([limit.weight for limit in design.mask])).min()), _WORST_DB)


def margin_of(design: Design) -> float:
    """The smallest margin in dB."""
    return float(exact_margins(design, design.row).margin_db.min())


class _Centre:
    """Where the passband lies, in 3 dB widths: its centroid, which unlike an edge is smooth in the values."""

    def __init__(self, plan: FilterPlan, design: Design) -> None:
        reach = min(3 * plan.skirt, 1 / plan.fractional_bandwidth + 1)
        x = np.linspace(-reach, reach, 16 * max(plan.order, 6))
        self.places, self.f = x / (2 * plan.skirt), np.array([plan.frequency(each) for each in x])
        self.home = self._centroid(design, ())[0]

    def _centroid(self, design: Design, names: Sequence[str]) -> tuple[float, Reals]:
        s, ds, _ = design.solver.solve(design.row, self.f, names)
        through = s[0, :, 1, 0]
        power = np.abs(through) ** 2 + 1e-100
        weights = power**2 / np.sum(power**2)
        centroid = float(weights @ self.places)
        return centroid, 4 * (ds[0, :, :, 1, 0] * through.conj()).real / power @ (weights * (self.places - centroid))

    def is_kept(self, design: Design) -> bool:
        return abs(self._centroid(design, ())[0] - self.home) < _KEPT

    def guards(self, design: Design, names: Sequence[str]) -> list[Expression]:
        """Two expressions that stay positive while the centre stays home, to first order."""
        centroid, slopes = self._centroid(design, names)
        drift: Expression = Constant(centroid - self.home)
        for name, slope in zip(names, slopes.tolist(), strict=True):
            drift += (Name(name) - design.parameters[name].value) * slope
        return [drift + _PLAY, _PLAY - drift]


def polished(
    technology: Technology, plan: FilterPlan, design: Design, names: Sequence[str], *, keep_center: bool
) -> Design:
    """The nearest design of the largest margin. Bounds that stand in its way are drawn afresh."""
    centre, best = _Centre(plan, design) if keep_center else None, design
    reached = -math.inf
    require_few_resonances(design, design.row)
    for _ in range(_ROUNDS):
        problem = Problem(design)
        problem.guards += centre.guards(design, problem.names) if centre else []
        point = maximise_margin(problem, problem.start, tolerance_db=_TOLERANCE_DB, iterations=technology.iterations)
        values, free = problem.named(point.row), point.row[problem.columns]
        design = technology.design(plan, {name: values[name] for name in names})
        if centre is None or centre.is_kept(design):
            best = design
            room = np.minimum(free - problem.low, problem.high - free) / (problem.high - problem.low)
            gain = point.score - reached
            is_stuck = gain < 1.0 if point.score < _HOPELESS_DB else reached >= 0 and gain < _WORTH_A_ROUND_DB
            if room.min() > 1e-3 or is_stuck:
                break
            reached = point.score
    return best
