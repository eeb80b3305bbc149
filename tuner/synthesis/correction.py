"""The narrow-band formulas drift. This moves a circuit's values until it has its plan's band edges and ripple.

A lossless filter's characteristic function K = S11/S21 is ε·Tn(x) for Chebyshev and xⁿ for Butterworth, times a
fixed phase. A symmetric filter of order n has n + 1 values, so Newton's method can make K right at n + 1 frequencies:
the band's edges and the tops of its ripples.
"""

import math
from collections.abc import Mapping

import numpy as np

from tuner.circuit.arrays import Complexes, Reals
from tuner.solver.design import Design
from tuner.synthesis.plan import Plan
from tuner.synthesis.prototype import ripple_factor

_STEPS = 25
_LARGEST_STEP = 0.4  # in the logarithm of a value
_FURTHEST = math.log(8)
_EXACT, _NEAR_ENOUGH = 1e-5, 0.02  # of K at the band's edge


class _Collocation:
    """K at the n + 1 frequencies, as a function of the logarithms of the named values."""

    def __init__(self, lossless: Design, plan: Plan, names: tuple[str, ...]) -> None:
        self.design, self.names = lossless, names
        self.columns = [lossless.solver.columns[name] for name in names]
        x = np.cos(np.linspace(0, math.pi, plan.order + 1))
        self.f = np.array([plan.frequency(each) for each in x])
        self.size = 1.0 if plan.ripple_db is None else ripple_factor(plan.ripple_db)
        self.target = x**plan.order if plan.ripple_db is None else (-1.0) ** np.arange(plan.order + 1)
        # A polynomial's leading coefficient is in proportion to this sum of its values, so it gives K's phase.
        self.leading = (-1.0) ** np.arange(plan.order + 1) * np.r_[0.5, np.ones(plan.order - 1), 0.5]

    def misfit(self, logs: Reals) -> tuple[Complexes, Complexes]:
        """K less its target (F,), in units of ε, and the slopes of that (F, G)."""
        row = self.design.row.copy()
        row[0, self.columns] = values = np.exp(logs)
        s, ds, _ = self.design.solver.solve(row, self.f, self.names)
        through = s[0, :, 1, 0] + 1e-150
        k = s[0, :, 0, 0] / through
        slopes = ((ds[0, :, :, 0, 0] - k * ds[0, :, :, 1, 0]) / through).T * values
        lead = self.leading @ k + 1e-150
        slopes = slopes - 1j * np.outer(k, (self.leading @ slopes / lead).imag)
        turn = abs(lead) / (lead * self.size)
        return k * turn - self.target, slopes * turn


def corrected(
    lossless: Design, plan: Plan, values: Mapping[str, float], steps: int = _STEPS
) -> dict[str, float] | None:
    """The positive values near `values` that give `lossless` the plan's response; None if there are none."""
    collocation = _Collocation(lossless, plan, tuple(values))
    start = logs = np.log(list(values.values()))
    error, slopes = collocation.misfit(logs)
    step = _newton_step(error, slopes)
    for _ in range(steps):
        if np.abs(error).max() < _EXACT or np.abs(step).max() < 1e-9:
            break
        trial, slopes = collocation.misfit(logs + step)
        if np.linalg.norm(trial) < np.linalg.norm(error):
            logs, error, step = logs + step, trial, _newton_step(trial, slopes)
        else:
            step = step / 3
    if not np.abs(error).max() < _NEAR_ENOUGH or np.abs(logs - start).max() > _FURTHEST:
        return None
    return dict(zip(values, np.exp(logs).tolist(), strict=True))


def _newton_step(error: Complexes, slopes: Complexes) -> Reals:
    matrix, wanted = np.r_[slopes.real, slopes.imag], -np.r_[error.real, error.imag]
    if not (np.isfinite(matrix).all() and np.isfinite(wanted).all()):
        return np.zeros(slopes.shape[1])
    scales = np.linalg.norm(matrix, axis=0) + 1e-300
    step = np.linalg.lstsq(matrix / scales, wanted, rcond=1e-9)[0] / scales
    return np.asarray(step * min(1.0, _LARGEST_STEP / (np.abs(step).max() + 1e-300)))
