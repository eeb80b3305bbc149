"""The tuner's last word on a new design."""


import numpy as np

from tuner.solver.design import Design
from tuner.synthesis.plan import Plan
from tuner.synthesis.technology import Technology
from tuner.tuning.local import maximise_margin
from tuner.tuning.problem import Problem, weighted
from tuner.tuning.worst import exact_margins

_ROUNDS = 4
_TOLERANCE_DB = 1e-4


def score_of(design: Design) -> float:
    """The smallest weighted margin in dB."""
    margins = exact_margins(design, design.row).margin_db[0]
    return max(float(weighted(margins, np.array([limit.weight for limit in design.mask])).min()), -1e4)


def polished(technology: Technology, plan: Plan, design: Design, *, keep_center: bool) -> Design:
    """The nearest design of the largest margin. Bounds that stand between it and the mask are drawn afresh."""
    names = tuple(technology.values(plan))
    for _ in range(_ROUNDS):
        problem = Problem(design)
        point = maximise_margin(problem, problem.start, tolerance_db=_TOLERANCE_DB, iterations=technology.iterations)
        values, free = problem.named(point.row), point.row[problem.columns]
        design = technology.design(plan, {name: values[name] for name in names})
        room = np.minimum(free - problem.low, problem.high - free) / (problem.high - problem.low)
        if point.score >= 0 or room.min() > 1e-3:
            break
    return design
