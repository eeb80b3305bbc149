"""The largest margin near a start, judged over the continuous bands."""

import math

from tuner.base.arrays import Reals
from tuner.tuning.minimax import Minimax
from tuner.tuning.problem import DesignPoint, OutOfTime, Problem

_AGREEMENT_DB = 2e-3  # between the cells and the continuous band; beyond it, something narrow lies in a cell
_FINER, _NEARLY_DB = 3, 0.3


def climbed(problem: Problem, search: Minimax, tolerance_db: float, iterations: int, rival: float) -> Minimax:
    """Runs `search`. If it is stopped, the problem learns of its best point first."""
    try:
        return search.run(tolerance_db, iterations, rival=rival)
    except (OutOfTime, KeyboardInterrupt):
        problem.assess(search.row)
        raise


def confirmed(
    problem: Problem, search: Minimax, tolerance_db: float, iterations: int = 300, *, at_any_cost: bool = True
) -> DesignPoint:
    """The true margins where `search` ended. Where the cells missed something, it goes on with a closer look."""
    point = problem.assess(search.row)
    for thorough in (False, True) if at_any_cost else (False,):
        error = search.score - point.score
        if not max(_AGREEMENT_DB, tolerance_db) < error < math.inf or (error > _NEARLY_DB and not thorough):
            continue
        closer = Minimax(problem, point.row, problem.cells(_FINER if error <= _NEARLY_DB else 1), thorough=thorough)
        closer.curvature = search.curvature if error <= _NEARLY_DB else None
        search = climbed(problem, closer, tolerance_db, iterations, -math.inf)
        point = max(point, problem.assess(search.row), key=lambda found: found.score)
    return point


def maximise_margin(problem: Problem, row: Reals, *, tolerance_db: float = 1e-5, iterations: int = 300) -> DesignPoint:
    """The nearest optimum from `row`."""
    if not problem.names:
        return problem.assess(row)
    search = climbed(problem, Minimax(problem, row), tolerance_db, iterations, -math.inf)
    if problem.is_physical(search.row):
        return confirmed(problem, search, tolerance_db, iterations)
    return guarded(problem, row, tolerance_db, iterations)


def guarded(problem: Problem, row: Reals, tolerance_db: float, iterations: int = 300) -> DesignPoint:
    """The compiled search knows only bounds. Where arithmetic takes it to an impossible part, SLSQP takes over."""
    from tuner.tuning.method_slsqp import slsqp_margin

    return slsqp_margin(problem, row, tolerance_db=tolerance_db, iterations=iterations)
