"""Rough, smooth searches that bring a circuit from far away to where the mask's gradient means something."""

from functools import lru_cache

import numpy as np
from scipy.optimize import least_squares, minimize

from tuner.base.arrays import Complexes, Reals
from tuner.tuning.constraints import NEPER_DB
from tuner.tuning.problem import Problem
from tuner.verdict.traces import FLOOR

# The cost, in nepers of transmission, of changing a value by its own size. A resonator's length gains far more
# than that from a change of a few per cent; a coupling gains one neper, and so stays nearly where it is.
_RELUCTANCE = 8.0
_UNIT_MOVE = 0.02


def _passband_grid(problem: Problem, points: int) -> Reals:
    bands = dict.fromkeys((limit.from_hz, limit.to_hz) for limit in problem.design.mask if limit.is_passband)
    crowded = np.sin(np.linspace(0, np.pi / 2, points)) ** 2
    return np.concatenate([np.minimum(start + (stop - start) * crowded, stop) for start, stop in bands])


def _solve(problem: Problem, row: Reals, f: Reals) -> tuple[Complexes, Complexes, Complexes, Complexes]:
    """S (F, 2, 2) and its derivatives (G, F, 2, 2); then S21 and the derivatives of its logarithm."""
    problem.effort.spend()
    s, ds, _ = problem.design.solver.solve(row[None], f, problem.names)
    through = np.nan_to_num(s[0, :, 1, 0]) + FLOOR**3
    return np.nan_to_num(s[0]), np.nan_to_num(ds[0]), through, np.nan_to_num(ds[0, :, :, 1, 0]) / through


def align_resonators(problem: Problem, row: Reals) -> Reals:
    """Pull every resonator into the passband.

    Far from tune, log|S21| is a sum with a term for each resonator's detuning, so its slope points each one home.
    """
    f, x = _passband_grid(problem, 16), row[problem.columns]
    unit = _UNIT_MOVE * np.maximum(np.abs(x), 0.05 * (problem.high - problem.low))
    stiffness = _RELUCTANCE * _UNIT_MOVE**2

    def cost(z: Reals) -> tuple[float, Reals]:
        _, _, through, log_slopes = _solve(problem, problem.placed(x + unit * z, row), f)
        loss = -np.log(np.abs(through)).mean()
        return float(loss + stiffness * z @ z), 2 * stiffness * z - log_slopes.real.mean(axis=1) * unit

    bounds = list(zip((problem.low - x) / unit, (problem.high - x) / unit, strict=True))
    outcome = minimize(cost, 0 * x, jac=True, method="SLSQP", bounds=bounds, options={"maxiter": 80, "ftol": 1e-3})
    return problem.placed(x + unit * np.nan_to_num(outcome.x), row)


def gather_reflection_zeros(problem: Problem, row: Reals) -> Reals:
    """Pull every reflection zero into the passband, as far as the stopbands allow.

    Least squares on S11/S21 does it: that ratio is nearly a polynomial, with none of the poles of S itself.
    """
    passing = _passband_grid(problem, max(16, 2 * len(problem.names)))
    stops = [limit for limit in problem.design.mask if not limit.is_passband]
    f = np.concatenate([passing, *(np.linspace(limit.from_hz, limit.to_hz, 8) for limit in stops)])
    needed, count = np.repeat([limit.level / NEPER_DB for limit in stops], 8), len(passing)
    span = problem.high - problem.low

    @lru_cache(maxsize=1)
    def residuals(z: tuple[float, ...]) -> tuple[Reals, Reals]:
        s, ds, through, log_slopes = _solve(problem, problem.placed(problem.low + span * z, row), f)
        ratio = s[:count, [0, 1], [0, 1]] / through[:count, None]
        slopes = ds[:, :count, [0, 1], [0, 1]] / through[:count, None] - ratio * log_slopes[:, :count, None]
        ratio, slopes = ratio.ravel(), slopes.reshape(len(z), -1)
        leak = np.maximum(np.log(np.abs(through[count:])) + needed, 0)
        jacobian = np.hstack([slopes.real, slopes.imag, log_slopes[:, count:].real * (leak > 0)]).T * span
        return np.clip(np.r_[ratio.real, ratio.imag, leak], -1e30, 1e30), np.clip(jacobian, -1e30, 1e30)

    start = np.clip((row[problem.columns] - problem.low) / span, 1e-6, 1 - 1e-6)
    with np.errstate(all="ignore"):
        outcome = least_squares(
            lambda z: residuals(tuple(z))[0],
            start,
            lambda z: residuals(tuple(z))[1],
            bounds=(0, 1),
            x_scale="jac",
            max_nfev=60,
            ftol=1e-3,
        )
    return problem.placed(problem.low + span * np.nan_to_num(outcome.x, nan=0.5), row)
