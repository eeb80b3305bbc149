"""Global search by scipy's differential evolution, a whole generation to each call of the solver."""

from typing import Any

import numpy as np
from scipy.optimize import differential_evolution

from tuner.base.arrays import Reals
from tuner.base.results import signed_db
from tuner.tuning.local_search import maximise_margin
from tuner.tuning.problem import DesignPoint, Problem

_GENERATIONS = 400


def evolve(problem: Problem, start: Reals, seed: int) -> DesignPoint:
    """The best of the last generation, polished by the gradient solver."""
    if not problem.names:
        return problem.assess(start)
    f, span, best = problem.cells().f[::3], problem.high - problem.low, start

    def shortfalls(places: Reals) -> Reals:
        rows = np.tile(start, (places.shape[1], 1))
        rows[:, problem.columns] = problem.low + span * places.T
        return -problem.grid_scores(rows, f)

    def remember(intermediate_result: Any) -> None:
        nonlocal best
        best = problem.placed(problem.low + span * intermediate_result.x, start)
        problem.effort.report(intermediate_result.nit / _GENERATIONS, f"best {signed_db(-intermediate_result.fun)}")

    try:
        differential_evolution(
            shortfalls,
            [(0, 1)] * len(span),
            x0=np.clip((start[problem.columns] - problem.low) / span, 1e-9, 1 - 1e-9),
            rng=seed,
            maxiter=_GENERATIONS,
            recombination=0.9,
            atol=0.01,
            polish=False,
            vectorized=True,
            updating="deferred",
            callback=remember,
        )
    finally:
        problem.assess(best)
    maximise_margin(problem, best)
    assert problem.best is not None
    return problem.best
