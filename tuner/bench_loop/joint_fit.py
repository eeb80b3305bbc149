"""Least squares on several sweeps of one unit. Only the trims move between them, and the analyser drifts a little."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from tuner.base.arrays import Complexes, Reals
from tuner.fitting.least_squares import LeastSquares, State
from tuner.fitting.normal_equations import NormalEquations
from tuner.fitting.setup import Setup
from tuner.retuning.trim_model import TrimModel

_DRIFT = 0.03  # of the size of each error term
_FLEX = 0.005  # radians or nepers, of the fixture
_ANY_MOVE = 30.0  # deviations of a trim as built
_STEPS, _TOLERANCE = 8, 2.0  # in χ²
_SHARES = (1.0, 0.5, 0.2, 0.05)  # of a step
_TRIM_STEPS, _SLIGHT_GAIN = 15, 0.02
_REGULAR = 1e-12


class _Parabola(NamedTuple):
    """One sweep's χ² about `x`, with half its slope and half its curvature."""

    x: Reals
    cost: float
    slope: Reals
    curvature: Reals

    def at(self, x: Reals) -> "_Parabola":
        bend = self.curvature @ (x - self.x)
        cost = float(self.cost + (x - self.x) @ (2 * self.slope + bend))
        return _Parabola(x, cost, self.slope + bend, self.curvature)


class JointSweep(NamedTuple):
    """`x` holds its causes, its fixture and its scaled error terms, at which its χ² is `cost`."""

    setup: Setup
    weights: Reals
    x: Reals
    cost: float = math.inf
    parabola: _Parabola | None = None


def cost_of(residual: Complexes, weights: Reals) -> float:
    return float(np.nan_to_num(np.sum(np.abs(residual * weights) ** 2), nan=np.inf))


class JointFit:
    """The priors hold for the first sweep. Each later one is tied to it. All have the terms of `setup`."""

    def __init__(self, trim_model: TrimModel, setup: Setup) -> None:
        self.trim_model, self.model, self._terms = trim_model, trim_model.model, setup.terms
        self.prior = LeastSquares(self.model, [setup])
        effects, trims = self.model.effects, trim_model.trims
        is_alone = np.count_nonzero(effects, axis=0) == 1
        self.own = np.array([np.flatnonzero(is_alone & (effects[i] != 0))[-1] for i in trims])
        """The cause that moves each trim alone."""
        terms = 2 * np.count_nonzero(setup.terms.sizes) * len(setup.terms.basis)
        self._kept, self._free = len(self.prior.is_free), np.flatnonzero(np.r_[self.prior.is_free, np.ones(terms)])
        flex = _FLEX * (setup.fixture_deviations.ravel() > 0)
        spread = np.r_[np.zeros(len(self.model.tails)), flex, np.full(terms, _DRIFT / math.sqrt(2))]
        spread[self.own] = _ANY_MOVE
        self._loose = np.flatnonzero(spread)
        self._ties = spread[self._loose] ** -2

    def unknowns(self, state: State) -> Reals:
        errors, used = self._terms.fitted_to(state.errors[0]), self._terms.sizes > 0
        terms = (errors[used] / self._terms.sizes[used, None]).ravel().view(np.float64)
        return np.concatenate([state.causes, state.fixtures.ravel(), terms])

    def state(self, x: Reals) -> State:
        count, errors, used = len(self.model.tails), self._terms.fitted_to(None), self._terms.sizes > 0
        terms = x[self._kept :].copy().view(np.complex128).reshape(used.sum(), errors.shape[-1])
        errors[used] = terms * self._terms.sizes[used, None]
        return State(x[:count], x[count : self._kept].reshape(1, 4, -1), (errors,))

    def residual(self, setup: Setup, x: Reals) -> Complexes:
        state = self.state(x)
        return setup.residual(self.model.sampled(state.causes, setup.samples), state.fixtures[0], state.errors[0])

    def sweep(self, setup: Setup, weights: Reals, x: Reals, parabola: _Parabola | None = None) -> JointSweep:
        return JointSweep(setup, weights, x, cost_of(self.residual(setup, x), weights), parabola)

    def with_trims_fitted(self, setup: Setup, x: Reals) -> Reals:
        """A start for a new sweep. The analyser's errors hardly change the slopes, so those leave them out."""
        measured, damping = setup.samples.measured, 1e-6
        residual = self.residual(setup, x)[:, measured].ravel()
        for _ in range(_TRIM_STEPS):
            causes, cost = self.state(x).causes, np.vdot(residual, residual).real
            gradient = self.model.response(causes, setup.samples)[1][self.trim_model.trims]
            scale = self.model.sensitivity(causes)[self.trim_model.trims, self.own]
            slopes = gradient.reshape(len(scale), -1, len(measured))[..., measured].reshape(len(scale), -1)
            slopes = np.nan_to_num(slopes * scale[:, None])
            curvature, slope = (slopes.conj() @ slopes.T).real, (slopes.conj() @ residual).real
            while damping < 1e3:
                trial = x.copy()
                trial[self.own] -= np.linalg.solve(curvature + damping * np.diag(curvature.diagonal() + 1e-30), slope)
                left = self.residual(setup, trial)[:, measured].ravel()
                if np.vdot(left, left).real < cost:
                    x, residual, damping = trial, left, damping / 10
                    break
                damping = max(10 * damping, 1e-3)
            if not np.vdot(residual, residual).real < (1 - _SLIGHT_GAIN) * cost:
                break
        return x

    def solved(self, sweeps: Sequence[JointSweep]) -> tuple[list[JointSweep], Reals]:
        """The sweeps at their optimum, and the inverse covariance of the last one's causes and fixture."""
        sweeps, total = list(sweeps), self._total(sweeps)
        for _ in range(_STEPS):
            parabolas = [self._parabola(sweep) for sweep in sweeps]
            steps, covariance = self._newton(parabolas)
            for share in _SHARES:
                each = zip(sweeps, steps, parabolas, strict=True)
                trial = [self.sweep(own.setup, own.weights, own.x + share * step, kept) for own, step, kept in each]
                if (gain := total - self._total(trial)) > 0:
                    sweeps, total = trial, total - gain
                    break
            if not gain > _TOLERANCE:
                break
        posterior, free = np.eye(self._kept), np.ix_(self.prior.is_free, self.prior.is_free)
        posterior[free] = np.linalg.inv(covariance[free])
        return sweeps, posterior

    def doubts_of_moves(self, sweep: JointSweep) -> Reals:
        """In the trims' own causes. Two sweeps share their errors, so only noise and drift blur what lies between."""
        curvature = (sweep.parabola or self._parabola(sweep)).curvature[np.ix_(self._loose, self._loose)]
        variances = np.linalg.inv(curvature + np.diag(self._ties)).diagonal()
        return np.asarray(np.sqrt(2 * np.abs(variances[np.searchsorted(self._loose, self.own)])))

    def strain(self, sweeps: Sequence[JointSweep]) -> float:
        """The χ² of the priors, of the analyser's drift and of the first sweep: what it costs to tie on the others."""
        first, is_drift = sweeps[0], ~np.isin(self._loose, self.own)
        drift = sum(float((self._ties * is_drift) @ (sweep.x - first.x)[self._loose] ** 2) for sweep in sweeps)
        return self.prior.surprise(self.state(first.x)) + drift + first.cost

    def _total(self, sweeps: Sequence[JointSweep]) -> float:
        first = sweeps[0].x
        tied = sum(float(self._ties @ (sweep.x - first)[self._loose] ** 2) for sweep in sweeps)
        return self.prior.surprise(self.state(first)) + tied + sum(sweep.cost for sweep in sweeps)

    def _parabola(self, sweep: JointSweep) -> _Parabola:
        """The last one serves for as long as it foretells the sweep's χ²."""
        if sweep.parabola is not None and abs((kept := sweep.parabola.at(sweep.x)).cost - sweep.cost) < _TOLERANCE / 2:
            return kept
        state = self.state(sweep.x)
        response = self.model.response(state.causes, sweep.setup.samples)
        normal = NormalEquations(sweep.setup, response, state.fixtures[0], state.errors[0], sweep.weights)
        curvature, slope = normal.whole(self.residual(sweep.setup, sweep.x))
        chain = self.model.sensitivity(state.causes)
        values = len(chain)
        curvature = np.vstack([chain.T @ curvature[:values], curvature[values:]])
        curvature = np.hstack([curvature[:, :values] @ chain, curvature[:, values:]])
        return _Parabola(sweep.x, sweep.cost, np.r_[slope[:values] @ chain, slope[values:]], curvature)

    def _newton(self, sweeps: Sequence[_Parabola]) -> tuple[list[Reals], Reals]:
        """The step of each sweep's `x`, and the covariance of the last one's causes and fixture."""
        first, free, loose = sweeps[0].x, self._free, self._loose
        state, terms = self.state(first), first[self._kept :]
        precisions = np.r_[self.prior.precisions(state), np.full(len(terms), 2.0)]
        curvature = sweeps[0].curvature + np.diag(precisions)
        slope, later = sweeps[0].slope + precisions * np.r_[state.offsets, terms], []
        for sweep in sweeps[1:]:  # what is a sweep's own is eliminated
            own = sweep.curvature[loose]
            root = _root(own[:, loose] + np.diag(self._ties))
            follows = cho_solve(root, own)
            alone = cho_solve(root, sweep.slope[loose] + self._ties * (sweep.x - first)[loose])
            curvature, slope = curvature + sweep.curvature - own.T @ follows, slope + sweep.slope - own.T @ alone
            later.append((root, follows, alone))
        shared, step = _root(curvature[np.ix_(free, free)]), np.zeros(len(first))
        step[free] = -cho_solve(shared, slope[free])
        steps = [step]
        for _, follows, alone in later:
            steps.append(step.copy())
            steps[-1][loose] -= alone + follows @ step
        carried, added = np.eye(len(first)), np.zeros((self._kept, self._kept))
        for root, follows, _ in later[-1:]:
            places = carried[loose, : self._kept]
            added = places.T @ cho_solve(root, places)
            carried[loose] -= follows
        seen = carried[: self._kept, free]
        return steps, seen @ cho_solve(shared, seen.T) + added


def _root(curvature: Reals) -> tuple[Reals, bool]:
    root: tuple[Reals, bool] = cho_factor(curvature + np.diag(_REGULAR * curvature.diagonal()))
    return root
