"""Rough, smooth searches that bring a circuit from far away to where the mask's gradient means something."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import least_squares, minimize

from tuner.base.arrays import Complexes, Integers, Reals
from tuner.tuning.constraints import NEAR_DC, NEPER_DB
from tuner.tuning.problem import Problem
from tuner.verdict.traces import FLOOR, traces_of

# The cost, in nepers of transmission, of changing a value by its own size. A resonator's length gains far more
# than that from a change of a few per cent; a coupling gains one neper, and so stays nearly where it is.
_RELUCTANCE = 8.0
_UNIT_MOVE = 0.02


class _Points(NamedTuple):
    """Frequencies (F,), each with the two ends (F, 2) of the path that matters there."""

    f: Reals
    ends: Integers


def passing_paths(problem: Problem) -> list[tuple[float, float, tuple[int, ...]]]:
    """The bands in which the mask wants a signal to pass, each with its path."""
    limits = [limit for limit in problem.design.mask if limit.is_passband]
    both = (0, 1) if len(problem.design.ports) == 2 else ()
    paths = ((limit.from_hz, limit.to_hz, limit.ports if len(limit.ports) == 2 else both) for limit in limits)
    return [path for path in dict.fromkeys(paths) if path[2]]


def _passband_grid(problem: Problem, points: int) -> _Points:
    paths, crowded = passing_paths(problem), np.sin(np.linspace(0, np.pi / 2, points)) ** 2
    f = np.concatenate([np.clip(start + (stop - start) * crowded, NEAR_DC * stop, stop) for start, stop, _ in paths])
    return _Points(f, np.repeat([ends for _, _, ends in paths], points, axis=0))


def _stopband_grid(problem: Problem, points: int) -> _Points:
    stops = [limit for limit in problem.design.mask if not limit.is_passband]
    f = [np.linspace(max(limit.from_hz, NEAR_DC * limit.to_hz), limit.to_hz, points) for limit in stops]
    return _Points(
        np.ravel(f), np.repeat(np.array([limit.ports for limit in stops], int).reshape(-1, 2), points, axis=0)
    )


def _solve(problem: Problem, row: Reals, points: _Points) -> tuple[Complexes, Complexes, Complexes, Complexes]:
    """The reflections at both ends (F, 2) and their derivatives; then the transmission and those of its logarithm."""
    problem.effort.spend()
    s, ds = (np.nan_to_num(part[0]) for part in problem.design.solver.solve(row[None], points.f, problem.names)[:2])
    at, ends = np.arange(len(points.f)), points.ends
    through = s[at, ends[:, 1], ends[:, 0]] + FLOOR**3
    return (
        s[at[:, None], ends, ends],
        ds[:, at[:, None], ends, ends],
        through,
        ds[:, at, ends[:, 1], ends[:, 0]] / through,
    )


def align_resonators(problem: Problem, row: Reals) -> Reals:
    """Pull every resonator into the passband.

    Far from tune, log|S21| is a sum with a term for each resonator's detuning, so its slope points each one home.
    """
    return _pulled(problem, row, _passband_grid(problem, 16), 1.0)


def align_traps(problem: Problem, row: Reals) -> Reals:
    """Pull every zero of the transmission into a stopband. It is the same sum, and each trap's term points it home."""
    return _pulled(problem, row, _stopband_grid(problem, 16), -1.0)


def _pulled(problem: Problem, row: Reals, f: _Points, sign: float) -> Reals:
    """Towards the most transmission at these points, or with `sign` −1 the least."""
    x = row[problem.columns]
    unit = _UNIT_MOVE * np.maximum(np.abs(x), 0.05 * (problem.high - problem.low))
    stiffness = _RELUCTANCE * _UNIT_MOVE**2

    def cost(z: Reals) -> tuple[float, Reals]:
        _, _, through, log_slopes = _solve(problem, problem.placed(x + unit * z, row), f)
        loss = -sign * np.log(np.abs(through)).mean()
        return float(loss + stiffness * z @ z), 2 * stiffness * z - sign * log_slopes.real.mean(axis=1) * unit

    bounds = list(zip((problem.low - x) / unit, (problem.high - x) / unit, strict=True))
    outcome = minimize(cost, 0 * x, jac=True, method="SLSQP", bounds=bounds, options={"maxiter": 80, "ftol": 1e-3})
    return problem.placed(x + unit * np.nan_to_num(outcome.x), row)


def gather_reflection_zeros(problem: Problem, row: Reals) -> Reals:
    """Pull every reflection zero into the passband, as far as the stopbands allow.

    Least squares on S11/S21 does it: that ratio is nearly a polynomial, with none of the poles of S itself.
    """
    passing = _passband_grid(problem, max(16, 2 * len(problem.names)))
    stops = [limit for limit in problem.design.mask if not limit.is_passband]
    f = _Points(*(np.concatenate(pair) for pair in zip(passing, _stopband_grid(problem, 8), strict=True)))
    needed, count = np.repeat([limit.level / NEPER_DB for limit in stops], 8), len(passing.f)
    span = problem.high - problem.low

    @lru_cache(maxsize=1)
    def residuals(z: tuple[float, ...]) -> tuple[Reals, Reals]:
        s, ds, through, log_slopes = _solve(problem, problem.placed(problem.low + span * z, row), f)
        ratio = s[:count] / through[:count, None]
        slopes = ds[:, :count] / through[:count, None] - ratio * log_slopes[:, :count, None]
        ratio, slopes = ratio.ravel(), slopes.reshape(len(z), -1)
        leak = np.maximum(np.log(np.abs(through[count:])) + needed, 0)
        jacobian = np.hstack([slopes.real, slopes.imag, log_slopes[:, count:].real * (leak > 0)]).T * span
        return np.clip(np.r_[ratio.real, ratio.imag, leak], -1e30, 1e30), np.clip(jacobian, -1e30, 1e30)

    return problem.placed(
        problem.low + span * _least_squares(residuals, (row[problem.columns] - problem.low) / span), row
    )


def relieve_shortfalls(problem: Problem, row: Reals) -> Reals:
    """Least squares on how far each point of each band misses its limit, for any kind of circuit and mask.

    The worst point alone says little far from the goal. A reflection counts as artanh |S|, which unlike |S| does not
    level off where nothing is matched.
    """
    mask, traces = problem.design.mask, traces_of(problem.design.mask)
    count = max(12, 2 * len(problem.names))
    f = np.linspace(np.maximum(traces.from_hz, 1e-3 * traces.to_hz), traces.to_hz, count, axis=1).ravel()
    kinds = np.array([mask[limit].kind for limit in traces.limit])
    kept = np.flatnonzero(np.isin(kinds, ["min_return_loss", "min_attenuation", "max_insertion_loss"]))
    if not kept.size:
        return row
    at, quantity = traces.band[kept, None] * count + np.arange(count), traces.quantity[kept, None]
    rows, columns = traces.rows[quantity], traces.columns[quantity]
    allowed = np.array([10 ** (-mask[limit].level / 20) for limit in traces.limit[kept]])[:, None]
    is_reflection, sign = kinds[kept, None] == "min_return_loss", traces.sign[kept, None]
    is_log = problem.low > 0
    low, high = (np.where(is_log, np.log(np.abs(end) + 1e-300), end) for end in (problem.low, problem.high))

    def values(z: Any) -> Reals:
        place = low + (high - low) * z
        return np.asarray(np.where(is_log, np.exp(np.where(is_log, place, 0)), place))

    @lru_cache(maxsize=1)
    def residuals(z: tuple[float, ...]) -> tuple[Reals, Reals]:
        problem.effort.spend()
        x = values(np.array(z))
        found = problem.design.solver.solve(problem.placed(x, row)[None], f, problem.names)
        s, ds = np.nan_to_num(found.s[0][at, rows, columns]), np.nan_to_num(found.gradient[0][:, at, rows, columns])
        size, growth = np.abs(s) + FLOOR, (ds * s.conj()).real
        passed = np.maximum(1 - size**2, 1e-12)
        gain = np.arcsinh(size / np.sqrt(passed)) / size
        leak = np.maximum(sign * np.log(size / allowed), 0)
        miss = np.where(is_reflection, s * gain, leak)
        slopes = np.where(
            is_reflection, ds * gain + s * (1 / passed - gain) * growth / size**2, sign * (leak > 0) * growth / size**2
        )
        jacobian = (
            np.ascontiguousarray(slopes).reshape(len(z), -1).view(np.float64).T * (high - low) * np.where(is_log, x, 1)
        )
        return miss.ravel().view(np.float64), np.clip(jacobian, -1e30, 1e30)

    x = row[problem.columns]
    start = (np.where(is_log, np.log(np.abs(x) + 1e-300), x) - low) / (high - low)
    return problem.placed(values(_least_squares(residuals, start)), row)


def _least_squares(residuals: Callable[[tuple[float, ...]], tuple[Reals, Reals]], start: Reals) -> Reals:
    """Between 0 and 1. `residuals` gives their Jacobian too."""
    with np.errstate(all="ignore"):
        outcome = least_squares(
            lambda z: residuals(tuple(z))[0],
            np.clip(start, 1e-6, 1 - 1e-6),
            lambda z: residuals(tuple(z))[1],
            bounds=(0, 1),
            x_scale="jac",
            max_nfev=60,
            ftol=1e-3,
        )
    return np.asarray(np.nan_to_num(outcome.x, nan=0.5))
