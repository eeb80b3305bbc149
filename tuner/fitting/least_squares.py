"""Levenberg–Marquardt on complex S with priors. The noise is not known, so it is estimated anew at each step."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tuner.base.arrays import Complexes, Flags, Reals
from tuner.fitting.fixture import FitSamples
from tuner.fitting.model import FitModel
from tuner.fitting.residual import QUIETEST, effective_variance

# Which of a fixture's phase, delay and loss may move.
NO_FIXTURE = np.array([False, False, False])
DELAY_ONLY = np.array([False, True, False])
ANY_PHASE = np.array([True, True, False])
LOSSY = np.array([True, True, True])

_FIXTURE_PRECISION = 1e-6
_REGULAR = 1e-13  # added to the diagonal, so that rounding cannot make the matrix singular
_MOST_TRIALS = 12


class State(NamedTuple):
    """The model's causes (U,), and a fixture for each of M measurements (M, 3, P)."""

    causes: Reals
    fixtures: Reals

    def moved(self, step: Reals) -> "State":
        count = len(self.causes)
        return State(self.causes + step[:count], self.fixtures + step[count:].reshape(self.fixtures.shape))


class _Slopes(NamedTuple):
    """Of one measurement's weighted residual, as real rows: by the values (G, R) and by its fixture (3P, R)."""

    values: Reals
    fixture: Reals


class LeastSquares:
    """One least-squares problem.

    `blur` (B, F) averages a lone measurement's residual over frequency. `slack` widens every prior.
    """

    def __init__(
        self,
        model: FitModel,
        data: Sequence[FitSamples],
        freedom: Flags,
        *,
        blur: Reals | None = None,
        slack: float = 1.0,
    ) -> None:
        self.model, self.data, self.blur, self.slack = model, data, blur, slack
        self.is_free = np.r_[np.ones(len(model.tails), bool), np.tile(np.repeat(freedom, data[0].ports), len(data))]

    def _blurred(self, array: Complexes) -> Complexes:
        return array if self.blur is None else (self.blur @ array.view(np.float64)).view(np.complex128)

    def residuals(self, state: State) -> list[Complexes]:
        """Model less measurement, (F, P²) for each; zero for what was not measured."""
        return [
            self._blurred((self.model.s(state.causes, d.f).reshape(d.s.shape) - d.without(fixture)) * d.measured)
            for d, fixture in zip(self.data, state.fixtures, strict=True)
        ]

    def weights(self, residuals: Sequence[Complexes]) -> list[Reals]:
        """One over the deviation of a real or imaginary part, (P²,) for each measurement."""
        if self.blur is None:
            variances = [effective_variance(residual) for residual in residuals]
        else:  # few of the blurred points are independent
            variances = [np.full(residuals[0].shape[1], np.sum(np.abs(residuals[0]) ** 2) / 100 + QUIETEST**2)]
        return [np.sqrt(2 / variance) * d.measured for variance, d in zip(variances, self.data, strict=True)]

    def surprise(self, causes: Reals) -> float:
        """−2·log of the prior."""
        tails = self.model.tails
        return float(np.sum((tails + 1) * np.log1p((causes / self.slack) ** 2 / tails)))

    def precisions(self, state: State) -> Reals:
        """Of the normal prior that pulls as the Student prior does here."""
        tails = self.model.tails
        pull = (tails + 1) / (tails * self.slack**2 + state.causes**2)
        return np.concatenate([pull, np.full(state.fixtures.size, _FIXTURE_PRECISION)])

    def cost(self, state: State, residuals: Sequence[Complexes], weights: Sequence[Reals]) -> float:
        rows = [_real(residual * weight) for residual, weight in zip(residuals, weights, strict=True)]
        total = sum(float(row @ row) for row in rows) + self.surprise(state.causes)
        return total if math.isfinite(total) else math.inf

    def _slopes(self, state: State, weights: Sequence[Reals]) -> list[_Slopes]:
        slopes = []
        for d, fixture, weight in zip(self.data, state.fixtures, weights, strict=True):
            by_value = self._blurred(self.model.gradient(state.causes, d.f).reshape(-1, *d.s.shape))
            by_value *= weight
            by_fixture = -d.shapes()[:, None, :, None] * (d.passes()[:, None, :] * (d.without(fixture) * weight))
            by_fixture = self._blurred(by_fixture.reshape(-1, *d.s.shape))
            slopes.append(_Slopes(*(a.reshape(len(a), -1).view(np.float64) for a in (by_value, by_fixture))))
        return slopes

    def _curvature(self, slopes: Sequence[_Slopes], chain: Reals) -> Reals:
        count = chain.shape[1]
        curvature = np.zeros((len(self.is_free), len(self.is_free)))
        for number, (values, fixture) in enumerate(slopes):
            own = slice(count + len(fixture) * number, count + len(fixture) * (number + 1))
            curvature[:count, :count] += chain.T @ (values @ values.T) @ chain
            curvature[own, :count] = fixture @ values.T @ chain
            curvature[:count, own] = curvature[own, :count].T
            curvature[own, own] = fixture @ fixture.T
        return np.nan_to_num(curvature)

    def posterior(self, state: State) -> Reals:
        """The inverse covariance of the causes and the fixtures, from the data and the priors."""
        slopes = self._slopes(state, self.weights(self.residuals(state)))
        curvature = self._curvature(slopes, self.model.sensitivity(state.causes))
        return np.asarray(curvature + np.diag(self.precisions(state) + _REGULAR * curvature.diagonal()))

    def _step(self, state: State, curvature: Reals, slope: Reals) -> Reals:
        """The Newton step, with whatever would pass a bound held on it."""
        count = len(state.causes)
        low, high = np.full(len(slope), -np.inf), np.full(len(slope), np.inf)
        low[:count], high[:count] = self.model.low - state.causes, self.model.high - state.causes
        step, free = np.zeros(len(slope)), self.is_free.copy()
        while True:
            step[free] = 0.0
            step[free] = -np.linalg.solve(curvature[free][:, free], (slope + curvature @ step)[free])
            outside = free & ((step < low) | (step > high))
            if not outside.any():
                return np.asarray(step)
            step, free = np.clip(step, low, high), free & ~outside

    def _improve(self, state: State, residuals: list[Complexes], damping: float) -> "_Move | None":
        weights = self.weights(residuals)
        slopes, chain = self._slopes(state, weights), self.model.sensitivity(state.causes)
        precisions, cost = self.precisions(state), self.cost(state, residuals, weights)
        curvature = self._curvature(slopes, chain)
        least = _REGULAR * curvature.diagonal()

        def slope_at(state: State, residuals: Sequence[Complexes]) -> Reals:
            rows = [_real(residual * weight) for residual, weight in zip(residuals, weights, strict=True)]
            by_value = sum(s.values @ row for s, row in zip(slopes, rows, strict=True))
            by_cause = by_value @ chain + precisions[: len(state.causes)] * state.causes
            by_fixture = [s.fixture @ row for s, row in zip(slopes, rows, strict=True)]
            return np.asarray(np.nan_to_num(np.concatenate([by_cause, *by_fixture])))

        slope = slope_at(state, residuals)
        for _ in range(_MOST_TRIALS):
            damped = curvature + np.diag(precisions + damping + least)
            trial = state.moved(self._step(state, damped, slope))
            # What the data cannot tell apart makes a curved valley; a second step falls back to its floor.
            for is_first in (True, False):
                left = self.residuals(trial)
                gain = cost - self.cost(trial, left, weights)
                if gain > 0:
                    return _Move(trial, left, gain, damping / 10 if is_first else damping / 2)
                if is_first and math.isfinite(gain):
                    trial = trial.moved(self._step(trial, damped, slope_at(trial, left)))
            damping = max(10 * damping, 0.3 / self.slack**2)
        return None

    def run(self, state: State, *, steps: int, tolerance: float) -> State:
        """Descend until a step gains less than `tolerance` in χ²."""
        residuals, damping = self.residuals(state), 0.0
        if not all(np.isfinite(residual).all() for residual in residuals):
            return state
        for _ in range(steps):
            with np.errstate(all="ignore"):
                move = self._improve(state, residuals, damping)
            if move is None:
                break
            state, residuals, gain, damping = move
            if gain < tolerance:
                break
        return state


class _Move(NamedTuple):
    state: State
    residuals: list[Complexes]
    gain: float
    damping: float


def _real(array: Complexes) -> Reals:
    return array.ravel().view(np.float64)
