"""The narrow-band formulas drift. This moves a circuit's values until it has its plan's band edges and ripple.

A lossless filter's characteristic function K = S11/S21 is ε·Tn(x) for Chebyshev and xⁿ for Butterworth, times a
fixed phase. A symmetric filter of order n has n + 1 values, so Newton's method can make K right at n + 1 frequencies:
the band's edges and the tops of its ripples. As in Remez's exchange, those tops are then found again.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tuner.base.arrays import Complexes, Reals
from tuner.design import Design
from tuner.synthesis.filter_plan import FilterPlan
from tuner.synthesis.prototype import ripple_factor
from tuner.synthesis.technology import Unrealisable

_NEWTON_STEPS, _MOST_STALLS, _EXCHANGES = 14, 3, 6
_LARGEST_STEP = 0.4  # in the logarithm of a value
_EXACT, _NEAR_ENOUGH = 1e-4, 0.02  # of K at the band's edge
_AT_THE_TOP = 0.02  # radians of one ripple's phase
_NARROW = 0.4  # order × fractional bandwidth, up to which the textbook is a safe start
_WIDENING = 1.25


class Correction(NamedTuple):
    """The corrected values and the textbook's (G,), and the tops of the ripples as angles, x = cos θ (n + 1,)."""

    values: Reals
    textbook: Reals
    angles: Reals


class Corrector:
    """Corrects plans of one order on its lossless circuit. `textbook` gives the formulas' values for a plan."""

    def __init__(self, lossless: Design, names: tuple[str, ...], textbook: Callable[[FilterPlan], Mapping[str, float]]):
        self.design, self.names, self.textbook = lossless, names, textbook
        self.columns = [lossless.solver.columns[name] for name in names]

    def correct(self, plan: FilterPlan, values: Reals, near: Correction | None = None) -> Correction | None:
        """From the textbook's `values`, moved as those of a `near` plan were. None if no positive values will do."""
        if near is None:
            return self._exchange(plan, values, values, np.linspace(0, math.pi, plan.order + 1))
        start = np.maximum(values + near.values - near.textbook, near.values / 2)
        return self._exchange(plan, values, start, near.angles)

    def widen_to(self, plan: FilterPlan, values: Reals) -> Correction | None:
        """For a band so wide that the textbook is no start: begin with a narrow one, and widen it step by step."""
        steps = math.ceil(math.log(plan.order * plan.fractional_bandwidth / _NARROW) / math.log(_WIDENING))
        near = None
        for step in range(steps, 0, -1):
            narrower = replace(plan, bandwidth_hz=plan.bandwidth_hz / _WIDENING**step)
            try:
                near = self.correct(narrower, np.array(list(self.textbook(narrower).values())), near)
            except Unrealisable:
                return None
            if near is None:
                return None
        return near and self.correct(plan, values, near)

    def _exchange(self, plan: FilterPlan, textbook: Reals, values: Reals, angles: Reals) -> Correction | None:
        for _ in range(_EXCHANGES):
            values, error = self._newton(plan, values, angles)
            if not error < _NEAR_ENOUGH:
                return None
            phases = self._phases(plan, values, angles) if plan.ripple_db and plan.order > 1 else np.zeros(1)
            if np.abs(phases).max() < _AT_THE_TOP:
                return Correction(values, textbook, angles)
            angles = angles + np.r_[0, 0.9 * phases, 0] / plan.order
        return None

    def _k(self, plan: FilterPlan, values: Reals, angles: Reals, wrt: tuple[str, ...]) -> tuple[Complexes, Complexes]:
        """K (F,), and its slopes by the logarithms of the values (F, G)."""
        row = self.design.row.copy()
        row[0, self.columns] = values
        s, ds, _ = self.design.solver.solve(row, np.array([plan.frequency(math.cos(a)) for a in angles]), wrt)
        through = s[0, :, 1, 0] + 1e-150
        k = s[0, :, 0, 0] / through
        return k, ((ds[0, :, :, 0, 0] - k * ds[0, :, :, 1, 0]) / through).T * values[: len(wrt)]

    def _phases(self, plan: FilterPlan, values: Reals, angles: Reals) -> Reals:
        """How far each inner angle lies before the top of its ripple, if K runs like cos(n·θ) there."""
        nudge = 1e-3
        k = self._k(plan, values, np.r_[angles[1:-1], angles[1:-1] + nudge / plan.order], ())[0].reshape(2, -1)
        return np.asarray(np.arctan(((k[1] / k[0]).real - 1) / nudge))

    def _misfit(self, plan: FilterPlan, values: Reals, angles: Reals) -> tuple[Complexes, Complexes]:
        """K less its target, in units of ε, and the slopes of that."""
        k, slopes = self._k(plan, values, angles, self.names)
        signs = (-1.0) ** np.arange(plan.order + 1)
        # A polynomial's leading coefficient is in proportion to this sum of its values, which so gives K's phase.
        weights = signs * np.r_[0.5, np.ones(plan.order - 1), 0.5]
        lead = weights @ k + 1e-150
        slopes = slopes - 1j * np.outer(k, (weights @ slopes / lead).imag)
        turn = abs(lead) / lead / (ripple_factor(plan.ripple_db) if plan.ripple_db else 1.0)
        return k * turn - (signs if plan.ripple_db else np.cos(angles) ** plan.order), slopes * turn

    def _newton(self, plan: FilterPlan, values: Reals, angles: Reals) -> tuple[Reals, float]:
        """The values that make K right at these angles, and the largest misfit that is left."""
        error, slopes = self._misfit(plan, values, angles)
        step, stalls = _newton_step(error, slopes), 0
        for _ in range(_NEWTON_STEPS):
            if np.abs(error).max() < _EXACT or stalls > _MOST_STALLS:
                break
            moved = values * np.exp(step)
            trial, slopes = self._misfit(plan, moved, angles)
            left = np.linalg.norm(trial) / np.linalg.norm(error)
            stalls += not left < 0.9
            if left < 1:
                values, error, step = moved, trial, _newton_step(trial, slopes)
            else:
                step = step / 3
        return values, float(np.abs(error).max())


def _newton_step(error: Complexes, slopes: Complexes) -> Reals:
    matrix = np.concatenate([slopes.real, slopes.imag])
    wanted = -np.concatenate([error.real, error.imag])
    if not (np.isfinite(matrix).all() and np.isfinite(wanted).all()):
        return np.zeros(slopes.shape[1])
    scales = np.linalg.norm(matrix, axis=0) + 1e-300
    step = np.linalg.lstsq(matrix / scales, wanted, rcond=1e-9)[0] / scales
    return np.asarray(step * min(1.0, _LARGEST_STEP / (np.abs(step).max() + 1e-300)))
