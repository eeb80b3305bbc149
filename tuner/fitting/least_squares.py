"""Levenberg–Marquardt on S with priors. The noise is not known, so it is estimated anew at each step."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tuner.base.arrays import Complexes, Reals
from tuner.fitting.fixture import DELAY, LOSS, off_plain
from tuner.fitting.model import FitModel
from tuner.fitting.normal_equations import NormalEquations
from tuner.fitting.residual import QUIETEST, effective_variance
from tuner.fitting.setup import DELAY_TAILS, MOST_LOSS, Setup

_REGULAR = 1e-13  # added to the diagonal, so that rounding cannot make the matrix singular
_MOST_TRIALS = 12
_NORMAL_TAILS = 1e6

Weights = Sequence[Reals]


class State(NamedTuple):
    """The model's causes (U,); for each of M sweeps a fixture (M, 4, P), and the weights of its error terms if any."""

    causes: Reals
    fixtures: Reals
    errors: tuple[Complexes | None, ...] = (None,)

    @property
    def offsets(self) -> Reals:
        """Of the causes and the fixtures, from the middle of their priors."""
        return np.concatenate([self.causes, off_plain(self.fixtures).ravel()])


class _Linear(NamedTuple):
    """The problem about one state, over the causes and the fixtures. `curvature` has the priors in it."""

    sweeps: list[NormalEquations]
    chain: Reals
    precisions: Reals
    curvature: Reals


class _Move(NamedTuple):
    state: State
    residuals: list[Complexes]
    gain: float
    damping: float


class LeastSquares:
    """One least-squares problem.

    `blur` (B, F) averages a lone sweep's residual over frequency. `slack` widens every prior of the circuit.
    """

    def __init__(
        self, model: FitModel, setups: Sequence[Setup], *, blur: Reals | None = None, slack: float = 1.0
    ) -> None:
        self.model, self.setups, self.blur, self.slack = model, setups, blur, slack
        deviations = np.stack([setup.fixture_deviations for setup in setups])
        self.is_free = np.r_[np.ones(len(model.tails), bool), deviations.ravel() > 0]
        self._fixture_precisions = np.where(deviations > 0, deviations, np.inf).ravel() ** -2
        tails = np.full(deviations.shape, _NORMAL_TAILS)
        tails[:, DELAY] = DELAY_TAILS
        self._tails = np.r_[model.tails, tails.ravel()]
        self._scales = np.r_[np.full(len(model.tails), slack**-2), self._fixture_precisions]
        low, high = np.full((2, *deviations.shape), np.inf)
        low[:, LOSS], high[:, LOSS] = 0.0, MOST_LOSS  # a fixture has no gain, and is no attenuator
        self._low, self._high = np.r_[model.low, -low.ravel()], np.r_[model.high, high.ravel()]

    def residuals(self, state: State) -> list[Complexes]:
        """Model less measurement, (F, P²) for each sweep; zero for what was not measured."""
        each = zip(self.setups, state.fixtures, state.errors, strict=True)
        found = [
            setup.residual(self.model.sampled(state.causes, setup.samples), fixture, errors)
            for setup, fixture, errors in each
        ]
        return found if self.blur is None else [(self.blur @ r.view(np.float64)).view(np.complex128) for r in found]

    def weights(self, residuals: Sequence[Complexes]) -> list[Reals]:
        """One over the deviation of a real or imaginary part, (P²,) for each sweep."""
        weights = []
        for residual, setup in zip(residuals, self.setups, strict=True):
            samples = setup.samples
            if self.blur is None:
                variance = np.maximum(effective_variance(residual, samples.measured), setup.least_variance)
            else:  # few of the blurred points are independent
                variance = np.full(residual.shape[1], np.sum(np.abs(residual) ** 2) / 100 + QUIETEST**2)
            weights.append(np.sqrt((1 + samples.has_phase) / variance) * samples.measured)
        return weights

    def surprise(self, state: State) -> float:
        """−2·log of the prior."""
        total = np.sum((self._tails + 1) * np.log1p(self._scales * state.offsets**2 / self._tails))
        for setup, errors in zip(self.setups, state.errors, strict=True):
            if errors is not None:
                total += sum(2 * np.sum(np.abs(setup.terms.scaled(errors, port)) ** 2) for port in range(len(errors)))
        return float(total)

    def precisions(self, state: State) -> Reals:
        """Of the normal prior that pulls as the Student prior does here."""
        return np.asarray(self._scales * (self._tails + 1) / (self._tails + self._scales * state.offsets**2))

    def cost(self, state: State, residuals: Sequence[Complexes], weights: Weights) -> float:
        rows = [(r * weight).ravel().view(np.float64) for r, weight in zip(residuals, weights, strict=True)]
        total = sum(float(row @ row) for row in rows) + self.surprise(state)
        return total if math.isfinite(total) else math.inf

    def _own(self, number: int) -> slice:
        """Where a sweep's fixture lies among the unknowns."""
        size = self.setups[0].fixture_deviations.size
        return slice(len(self.model.tails) + size * number, len(self.model.tails) + size * (number + 1))

    def _linear(self, state: State, weights: Weights) -> _Linear:
        each = zip(self.setups, state.fixtures, state.errors, weights, strict=True)
        sweeps = [
            NormalEquations(setup, self.model.response(state.causes, setup.samples), fixture, errors, w, self.blur)
            for setup, fixture, errors, w in each
        ]
        chain, precisions = self.model.sensitivity(state.causes), self.precisions(state)
        (values, count), curvature = chain.shape, np.diag(precisions)
        for number, sweep in enumerate(sweeps):
            own, part = self._own(number), sweep.curvature + np.diag(_REGULAR * sweep.plain.diagonal())
            curvature[:count, :count] += chain.T @ part[:values, :values] @ chain
            curvature[own, :count] = part[values:, :values] @ chain
            curvature[:count, own] = curvature[own, :count].T
            curvature[own, own] += part[values:, values:]
        curvature[np.diag_indices_from(curvature)] *= 1 + _REGULAR
        return _Linear(sweeps, chain, precisions, np.nan_to_num(curvature))

    def posterior(self, state: State) -> tuple[Reals, float]:
        """The inverse covariance of the causes and the fixtures, whatever the error terms; and the price of freedom."""
        linear = self._linear(state, self.weights(self.residuals(state)))
        return linear.curvature, self._price(linear)

    def _price(self, linear: _Linear) -> float:
        """2·log of how much the data narrow the priors: Occam's factor."""
        free, priors = self.is_free, self._fixture_precisions
        price = np.linalg.slogdet(linear.curvature[free][:, free])[1] - np.log(priors[priors > 0]).sum()
        return float(price + sum(sweep.log_determinant for sweep in linear.sweeps))

    def _newton(
        self, linear: _Linear, state: State, residuals: Sequence[Complexes], damping: float
    ) -> tuple[State, float]:
        """The state after a step, and the gain in χ² that the step promises."""
        count, values = len(state.causes), len(linear.chain)
        offsets = state.offsets
        slope, pulls = linear.precisions * offsets, []
        for number, (sweep, residual, errors) in enumerate(zip(linear.sweeps, residuals, state.errors, strict=True)):
            own, pull = sweep.slope(residual, errors)
            slope[:count] += own[:values] @ linear.chain
            slope[self._own(number)] += own[values:]
            pulls.append(pull)
        step = self._step(offsets, linear.curvature + damping * np.eye(len(slope)), np.nan_to_num(slope))
        moved = tuple(
            sweep.errors_after(errors, pull, np.concatenate([linear.chain @ step[:count], step[self._own(number)]]))
            for number, (sweep, errors, pull) in enumerate(zip(linear.sweeps, state.errors, pulls, strict=True))
        )
        gain = sum(p @ p for pull in pulls for p in pull) - step @ (2 * slope + linear.curvature @ step)
        fixtures = state.fixtures + step[count:].reshape(state.fixtures.shape)
        return State(state.causes + step[:count], fixtures, moved), float(gain)

    def _step(self, offsets: Reals, curvature: Reals, slope: Reals) -> Reals:
        """The Newton step. What is not free goes to its plain value, and whatever would pass a bound is held on it."""
        low, high, free = self._low - offsets, self._high - offsets, self.is_free.copy()
        step = -offsets
        while True:
            step[free] = 0.0
            step[free] = -np.linalg.solve(curvature[free][:, free], (slope + curvature @ step)[free])
            outside = free & ((step < low) | (step > high))
            if not outside.any():
                return np.asarray(step)
            step, free = np.clip(step, low, high), free & ~outside

    @np.errstate(all="ignore")
    def entered(self, state: State, weights: Weights) -> tuple[State, float]:
        """One step from the optimum of other setups; and −2·log of the evidence for these, to first order."""
        each = zip(self.setups, state.errors, strict=True)
        state = state._replace(errors=tuple(setup.terms.fitted_to(errors) for setup, errors in each))
        linear, residuals = self._linear(state, weights), self.residuals(state)
        moved, gain = self._newton(linear, state, residuals, 0.0)
        if not all(np.isfinite(residual).all() for residual in self.residuals(moved)):
            moved = moved._replace(causes=state.causes)
        return moved, self.cost(state, residuals, weights) - gain + self._price(linear)

    def _improve(self, state: State, residuals: list[Complexes], damping: float) -> _Move | None:
        weights = self.weights(residuals)
        linear, cost = self._linear(state, weights), self.cost(state, residuals, weights)
        for _ in range(_MOST_TRIALS):
            trial, promised = self._newton(linear, state, residuals, damping)
            # What the data cannot tell apart makes a curved valley; a second step falls back to its floor.
            for is_first in (True, False):
                left = self.residuals(trial)
                gain = cost - self.cost(trial, left, weights)
                if gain > 0:
                    return _Move(trial, left, gain, damping / 10 if is_first else damping / 2)
                if is_first and math.isfinite(gain):
                    trial, _ = self._newton(linear, trial, left, damping)
            if 0 <= promised < 1e-4:
                break
            damping = max(10 * damping, 0.3 / self.slack**2)
        return None

    @np.errstate(all="ignore")
    def run(self, state: State, *, steps: int, tolerance: float) -> State:
        """Descend until a step gains less than `tolerance` in χ²."""
        residuals, damping = self.residuals(state), 0.0
        if not all(np.isfinite(residual).all() for residual in residuals):
            return state
        for _ in range(steps):
            move = self._improve(state, residuals, damping)
            if move is None:
                break
            state, residuals, gain, damping = move
            if gain < tolerance:
                break
        return state
