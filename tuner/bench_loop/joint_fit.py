"""Several sweeps of one unit, fitted together. Only the trims move between them, and the analyser drifts a little.

One sweep cannot tell an analyser's load match from the last resonator's tuning. A fit of it alone leans on the
tolerances, which hold only for the unit as it was built. After each move it would lean further the same way, until the
unit was tuned to the analyser's own mismatch. Together with the first sweep, what was known then is kept.
"""

from collections.abc import Sequence
from dataclasses import fields, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from tuner.base.arrays import Complexes, Flags, Reals
from tuner.circuit.circuit import Part
from tuner.fitting.fixture import DELAY, PHASE, FitSamples
from tuner.fitting.least_squares import LeastSquares, State
from tuner.fitting.normal_equations import NormalEquations
from tuner.fitting.optimum import Optimum
from tuner.fitting.setup import Setup
from tuner.fitting.uncertainty import estimate_of
from tuner.retuning.trim_model import undoing
from tuner.retuning.unit_fit import _CAUTION, UnitFit

_DRIFT = 0.03  # of the size of each error term
_FLEX = 0.005  # radians or nepers, of the fixture
_ANY_MOVE = 30.0  # deviations of a trim as built
_ANY_PHASE = 30.0  # radians
_POINTS, _STEPS, _TOLERANCE = 200, 8, 2.0
_AS_GOOD = 1.15  # times the χ² of each sweep's own fit
_SURE = 4.0  # standard deviations
_KEPT = 1


class _Sweep(NamedTuple):
    """`x` holds its causes, its fixture and its scaled error terms. `own_cost` is the χ² of its fit alone."""

    setup: Setup
    weights: Reals
    own_cost: float
    x: Reals


class _OpenSetup(Setup):
    """A sweep gives the delay at a port whose reflection it lacks only to within some half periods, and a wrong one
    passes for other couplings. With that port's phase left free, the covariance holds this doubt too.
    """

    @cached_property
    def fixture_deviations(self) -> Reals:
        deviations = Setup(self.samples, self.freedom).fixture_deviations
        is_unseen = ~self.samples.measured[:: self.samples.ports + 1]
        deviations[PHASE, is_unseen & (deviations[DELAY] > 0)] = _ANY_PHASE
        return deviations


class UnitHistory:
    """The first believed fit of a unit, and the latest sweep since then."""

    def __init__(self, first: UnitFit) -> None:
        self.first, self.model, state = first, first.trim_model.model, first.last.state
        self._setup = setup = _OpenSetup(**{f.name: getattr(first.last.setup, f.name) for f in fields(Setup)})
        self._prior = LeastSquares(self.model, [setup])
        self._errors, self._sizes = setup.terms.fitted_to(state.errors[0]), setup.terms.sizes
        terms = (self._errors[self._sizes > 0] / self._sizes[self._sizes > 0, None]).ravel().view(np.float64)
        self._as_built: Reals = np.r_[state.causes, state.fixtures.ravel(), terms]
        self._sweeps: list[_Sweep] = []
        self.moves: dict[Part, float] = {}
        """The trims that surely moved before the latest sweep, in SI units."""
        effects, trims = self.model.effects, first.trim_model.trims
        is_own = (np.count_nonzero(effects, axis=0) == 1) & effects[trims].any(axis=0)
        self._own = np.array([np.flatnonzero(is_own & (effects[i] != 0))[-1] for i in trims])
        self._kept = len(self._prior.is_free)
        self._is_free: Flags = np.r_[self._prior.is_free, np.ones(len(terms), bool)]
        # How far each unknown of a later sweep may be from the first's.
        self._spread = np.r_[np.zeros(len(state.causes)), _FLEX * (setup.fixture_deviations.ravel() > 0)]
        self._spread = np.r_[self._spread, np.full(len(terms), _DRIFT / np.sqrt(2))]
        self._spread[self._own] = _ANY_MOVE

    def _sweep(self, fit: UnitFit, x: Reals) -> _Sweep:
        few = fit.last.setup.samples.thinned(_POINTS)
        descent = LeastSquares(fit.trim_model.model, [replace(fit.last.setup, samples=few)])
        residuals = descent.residuals(fit.last.state)
        (weights,) = descent.weights(residuals)
        return _Sweep(replace(self._setup, samples=few), weights, _cost(residuals[0], weights), x)

    def _state(self, x: Reals) -> State:
        count, errors, used = len(self.model.tails), np.zeros_like(self._errors), self._sizes > 0
        terms = x[self._kept :].copy().view(np.complex128).reshape(used.sum(), errors.shape[-1])
        errors[used] = terms * self._sizes[used, None]
        return State(x[:count], x[count : self._kept].reshape(1, 4, -1), (errors,))

    def _residual(self, sweep: _Sweep) -> Complexes:
        state = self._state(sweep.x)
        s = self.model.s(state.causes, sweep.setup.samples.f)
        return sweep.setup.residual(s, state.fixtures[0], state.errors[0])

    def _total(self, sweeps: Sequence[_Sweep]) -> float:
        first, moves = sweeps[0].x, self._spread > 0
        total = self._prior.surprise(self._state(first)) + sum(_cost(self._residual(s), s.weights) for s in sweeps)
        total += sum(np.sum(((s.x - first)[moves] / self._spread[moves]) ** 2) for s in sweeps[1:])
        return float(np.nan_to_num(total, nan=np.inf))

    def _equations(self, sweep: _Sweep) -> tuple[Reals, Reals]:
        """Half the curvature and half the slope of one sweep's χ², by its `x`."""
        state, f = self._state(sweep.x), sweep.setup.samples.f
        response = self.model.response(state.causes, f)
        normal = NormalEquations(sweep.setup, response, state.fixtures[0], state.errors[0], sweep.weights)
        curvature, slope = whole(normal, self._residual(sweep))
        chain = self.model.sensitivity(state.causes)
        values = len(chain)
        curvature = np.vstack([chain.T @ curvature[:values], curvature[values:]])
        curvature = np.hstack([curvature[:, :values] @ chain, curvature[:, values:]])
        return curvature, np.r_[slope[:values] @ chain, slope[values:]]

    def _newton(self, sweeps: Sequence[_Sweep]) -> tuple[list[Reals], Reals]:
        """The step of each sweep's `x`, and the covariance of the last one's causes and fixture."""
        first, free, moves = sweeps[0].x, np.flatnonzero(self._is_free), np.flatnonzero(self._spread)
        state, ties = self._state(first), self._spread[moves] ** -2
        precisions = np.r_[self._prior.precisions(state), np.full(len(first) - self._kept, 2.0)]
        curvature, slope = self._equations(sweeps[0])
        curvature, slope = curvature + np.diag(precisions), slope + precisions * np.r_[state.offsets, first[self._kept :]]
        later = []
        for sweep in sweeps[1:]:  # what is a sweep's own is eliminated
            own, pull = self._equations(sweep)
            root = cho_factor(own[np.ix_(moves, moves)] + np.diag(ties + 1e-12 * own.diagonal()[moves]))
            follows = cho_solve(root, own[moves])
            alone = cho_solve(root, pull[moves] + ties * (sweep.x - first)[moves])
            curvature, slope = curvature + own - own[moves].T @ follows, slope + pull - own[moves].T @ alone
            later.append((root, follows, alone))
        inner = curvature[np.ix_(free, free)]
        shared, step = cho_factor(inner + np.diag(1e-12 * inner.diagonal())), np.zeros(len(first))
        step[free] = -cho_solve(shared, slope[free])
        steps = [step]
        for _, follows, alone in later:
            steps.append(step.copy())
            steps[-1][moves] -= alone + follows @ step
        carried, added = np.eye(len(first)), np.zeros((self._kept, self._kept))
        for root, follows, _ in later[-1:]:
            own = carried[moves, : self._kept]
            added = own.T @ cho_solve(root, own)
            carried[moves] -= follows
        seen = carried[: self._kept, free]
        return steps, seen @ cho_solve(shared, seen.T) + added

    def _start(self, fit: UnitFit) -> Reals:
        """The last sweep's unknowns, with the trims where they give the response of this fit."""
        x, trim_model, now = self._sweeps[-1].x.copy(), self.first.trim_model, fit.values
        values = self.model.values(x[: len(self.model.tails)])
        wanted = np.array([now.get(name, value) for name, value in zip(self.model.names, values, strict=True)])
        gain = undoing(trim_model.overlaps(self.model.row(wanted)[0]), trim_model.trims)
        others = wanted - values
        others[trim_model.trims] = 0
        moved = values.copy()
        moved[trim_model.trims] = wanted[trim_model.trims] + gain @ others
        shift = (self.model.coordinates_of(moved) - self.model.coordinates_of(values))[trim_model.trims]
        x[self._own] += shift / self.model.effects[trim_model.trims, self._own]
        return x

    @np.errstate(all="ignore")
    def refined(self, fit: UnitFit) -> UnitFit | None:
        """Each sweep's own `fit`, from the first on, in the light of those before; or None if they do not agree."""
        if fit.is_backwards != self.first.is_backwards or not _are_alike(self._setup.samples, fit.last.setup.samples):
            return None
        try:
            new = self._sweep(fit, self._start(fit) if self._sweeps else self._as_built)
            sweeps, covariance = self._solved([*self._sweeps, new])
        except (np.linalg.LinAlgError, ValueError):
            return None
        if not all(_cost(self._residual(sweep), sweep.weights) < _AS_GOOD * sweep.own_cost for sweep in sweeps):
            return None
        self.moves = self._moved(sweeps[-2].x, sweeps[-1].x, new) if self._sweeps else {}
        self._sweeps = [sweeps[0], *sweeps[1:][-_KEPT:]]
        optimum = Optimum(LeastSquares(self.model, [new.setup]), self._state(sweeps[-1].x))
        posterior, free = np.eye(self._kept), np.ix_(self._prior.is_free, self._prior.is_free)
        posterior[free] = np.linalg.inv(covariance[free])
        vars(optimum)["posterior"] = posterior, 0.0
        trim_model = self.first.trim_model
        estimate = estimate_of(optimum, np.where(trim_model.is_unstated, _CAUTION, 1.0), widens_all=True)
        rivals = fit.rivals if self.first.rivals and fit.trim_model is trim_model else ()
        return fit._replace(trim_model=trim_model, estimate=estimate, rivals=rivals, lacked=self.first.lacked)

    def _moved(self, before: Reals, after: Reals, sweep: _Sweep) -> dict[Part, float]:
        """Both sweeps share their errors, so a difference is far surer than a value: only noise and drift blur it."""
        trim_model, moves = self.first.trim_model, np.flatnonzero(self._spread)
        own = self._equations(sweep._replace(x=after))[0][np.ix_(moves, moves)] + np.diag(self._spread[moves] ** -2)
        doubts = np.sqrt(2 * np.abs(np.linalg.inv(own).diagonal()[np.searchsorted(moves, self._own)]))
        old, new = (self.model.values(self._state(x).causes)[trim_model.trims] for x in (before, after))
        is_sure = np.abs(after - before)[self._own] > _SURE * doubts
        return {part: move for part, move, sure in zip(trim_model.parts, (new - old).tolist(), is_sure, strict=True) if sure}

    def _solved(self, sweeps: list[_Sweep]) -> tuple[list[_Sweep], Reals]:
        total = self._total(sweeps)
        for _ in range(_STEPS):
            steps, covariance = self._newton(sweeps)
            for share in (1.0, 0.5, 0.2, 0.05):
                trial = [sweep._replace(x=sweep.x + share * step) for sweep, step in zip(sweeps, steps, strict=True)]
                if (gain := total - self._total(trial)) > 0:
                    sweeps, total = trial, total - gain
                    break
            if gain < _TOLERANCE:
                break
        return sweeps, covariance


def whole(self, residual):
    from scipy.linalg import block_diag
    from tuner.fitting.normal_equations import _rows
    weighted = (residual * self.weights.ravel()).T.reshape(*self._seen.shape, -1)
    slope, pulls, ties, own = np.zeros(len(self.plain)), [], [], []
    for port in self._ports:
        row = _rows(weighted[None, self._seen[:, port.number], port.number])[0]
        slope += port.by_kept @ row
        if len(port.root):
            pulls.append(self._products(port.by_term, row[None])[:, 0])
            ties.append(port.root @ port.coupling)
            own.append(port.root @ port.root.T - 2 * np.eye(len(port.root)))
    if not own: return self.plain, slope
    tie = np.vstack(ties)
    return np.block([[self.plain, tie.T], [tie, block_diag(*own)]]), np.concatenate([slope, *pulls])


def _cost(residual: Complexes, weights: Reals) -> float:
    return float(np.sum(np.abs(residual * weights) ** 2))


def _are_alike(one: FitSamples, other: FitSamples) -> bool:
    is_same_span = np.allclose([one.centre_hz, one.span_hz], [other.centre_hz, other.span_hz], rtol=1e-9)
    return bool(is_same_span and np.array_equal(one.measured, other.measured) and one.has_phase and other.has_phase and one.has_reflection)
