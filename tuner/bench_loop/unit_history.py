"""Each sweep of a unit, fitted together with its first one and with the one before.

One sweep cannot tell an analyser's load match from the last resonator's tuning. A fit of it alone leans on the
tolerances, which hold only for the unit as it was built. After each move it would lean further the same way, until the
unit was tuned to the analyser's own mismatch. Together with the first sweep, what was known then is kept.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from tuner.base.arrays import Flags, Reals
from tuner.bench_loop.joint_fit import JointFit, JointSweep, cost_of
from tuner.circuit.circuit import Part
from tuner.fitting.fitted_measurement import fitted_measurement
from tuner.fitting.fixture import FitSamples
from tuner.fitting.glitches import glitches_in
from tuner.fitting.least_squares import LeastSquares
from tuner.fitting.optimum import Optimum
from tuner.retuning.trim_model import undoing
from tuner.retuning.unit_fit import UnitFit, cautious_estimate, turned_round
from tuner.touchstone import Measurement

_POINTS = 200
_AS_GOOD, _AS_THE_FIRST = 1.15, 1.3  # times the χ² of a sweep's own fit; or, where it has none, of the first sweep's
_MORE_STRAIN = 80.0  # in χ²; sweeps of one unit add up to 40
# Behind a short cable an error hardly turns. Ripples are that steady only by a rare chance, so with them alone, each
# further sweep would make the fit surer that a steady load match is the last resonator's tuning.
_STEADY = 0.5
_NEAR = 0.03  # the rms that the trims alone may leave
_SURE = 4.0  # standard deviations
_ALIKE = 0.06  # in |S|
_FEW_GLITCHES = 3


class UnitHistory:
    """Each method gives None if the sweeps do not agree, and then leaves the history as it was."""

    def __init__(self, first: UnitFit) -> None:
        self._first, self._trim_model, self._model = first, first.trim_model, first.trim_model.model
        self._setup = replace(first.last.setup, steady=_STEADY)
        self._joint = JointFit(first.trim_model, self._setup)
        self._sweeps: list[JointSweep] = []
        self._allowed: list[float] = []
        self._first_strain = 0.0
        self.moves: dict[Part, float] = {}
        """The trims that surely moved before the latest sweep, in SI units."""

    @np.errstate(all="ignore")
    def refined(self, fit: UnitFit) -> UnitFit | None:
        """A sweep that has a fit of its own: the first, or one that has moved too far for `followed`."""
        samples = fit.last.setup.samples.thinned(_POINTS)
        if fit.is_backwards != self._first.is_backwards or not self._is_like_the_first(samples):
            return None
        alone = LeastSquares(fit.trim_model.model, [replace(fit.last.setup, samples=samples)])
        residuals = alone.residuals(fit.last.state)
        (weights,) = alone.weights(residuals)
        x = self._start(self._compensated(fit.values)) if self._sweeps else self._joint.unknowns(fit.last.state)
        optimum = self._added(samples, weights, x, _AS_GOOD * cost_of(residuals[0], weights))
        if optimum is None:
            return None
        estimate = cautious_estimate(optimum, self._trim_model)
        return fit._replace(
            trim_model=self._trim_model,
            estimate=estimate,
            rivals=self._rivals(fit, estimate.values),
            lacked=self._first.lacked,
        )

    @np.errstate(all="ignore")
    def followed(self, measurement: Measurement, earlier: UnitFit, start: Mapping[str, float]) -> UnitFit | None:
        """A new sweep, from the trims of `start`. `earlier` is the fit before it."""
        taken = turned_round(measurement) if self._first.is_backwards else measurement
        samples, first = FitSamples.of(taken), self._sweeps[0]
        if earlier.rivals or not self._is_like_the_first(samples):
            return None
        trims = np.array([start[name] for name in self._trim_model.names])
        x = self._joint.with_trims_fitted(replace(self._setup, samples=samples.thinned(_POINTS)), self._start(trims))
        residual = self._joint.residual(replace(self._setup, samples=samples), x)
        if not np.sqrt(np.mean(np.abs(residual[:, samples.measured]) ** 2)) < _NEAR:
            return None
        glitches: Flags = glitches_in(residual, samples.measured)
        kept = samples._replace(f=samples.f[~glitches], s=samples.s[~glitches])
        if glitches.sum() > _FEW_GLITCHES:
            return None
        if glitches.any():
            x = self._joint.with_trims_fitted(replace(self._setup, samples=kept.thinned(_POINTS)), x)
        few = kept.thinned(_POINTS)
        allowed = _AS_THE_FIRST * first.cost * len(few.f) / len(first.setup.samples.f)
        if (optimum := self._added(few, first.weights, x, allowed)) is None:
            return None
        estimate = cautious_estimate(optimum, self._trim_model)
        sweep = fitted_measurement(optimum, 0, taken, glitches, estimate.fixture_deviations[0])
        return earlier._replace(trim_model=self._trim_model, estimate=estimate, sweep=sweep)

    def _is_like_the_first(self, samples: FitSamples) -> bool:
        known = self._setup.samples
        is_same = np.allclose([known.centre_hz, known.span_hz], [samples.centre_hz, samples.span_hz], rtol=1e-9)
        is_same = is_same and np.array_equal(known.measured, samples.measured)
        return bool(is_same and known.has_phase and samples.has_phase and known.has_reflection)

    def _values(self, x: Reals) -> Reals:
        return self._model.values(self._joint.state(x).causes)

    def _compensated(self, values: Mapping[str, float]) -> Reals:
        """The trims (T,) that give the response of these values, with the others as the history has them."""
        trims, known = self._trim_model.trims, self._values(self._sweeps[-1].x)
        wanted = np.array([values.get(name, value) for name, value in zip(self._model.names, known, strict=True)])
        others = wanted - known
        others[trims] = 0
        return np.asarray(
            wanted[trims] + undoing(self._trim_model.overlaps(self._model.row(wanted)[0]), trims) @ others
        )

    def _start(self, trims: Reals) -> Reals:
        """The last sweep's unknowns, with these trims (T,)."""
        x, places, own = self._sweeps[-1].x.copy(), self._trim_model.trims, self._joint.own
        known = self._values(x)
        moved = known.copy()
        moved[places] = trims
        shift = self._model.coordinates_of(moved) - self._model.coordinates_of(known)
        x[own] += shift[places] / self._model.effects[places, own]
        return x

    def _added(self, samples: FitSamples, weights: Reals, x: Reals, allowed: float) -> Optimum | None:
        """The new sweep's part of the joint optimum, if that leaves no sweep more than the χ² that it is `allowed`."""
        setup, limits = replace(self._setup, samples=samples), [*self._allowed, allowed]
        try:
            sweeps, posterior = self._joint.solved([*self._sweeps, self._joint.sweep(setup, weights, x)])
        except ValueError:  # also from a matrix that is singular
            return None
        if not all(sweep.cost < limit for sweep, limit in zip(sweeps, limits, strict=True)):
            return None
        # The trims and the analyser's errors can mimic another unit's parts, but only at values that are absurd.
        strain = self._joint.strain(sweeps)
        if self._sweeps and strain > self._first_strain + _MORE_STRAIN:
            return None
        if not self._sweeps:
            self._first_strain = strain
        self.moves = self._moves(*sweeps[-2:]) if self._sweeps else {}
        self._sweeps, self._allowed = [sweeps[0], *sweeps[1:][-1:]], [limits[0], *limits[1:][-1:]]
        optimum = Optimum(LeastSquares(self._model, [setup]), self._joint.state(sweeps[-1].x))
        vars(optimum)["posterior"] = posterior, 0.0
        return optimum

    def _moves(self, before: JointSweep, after: JointSweep) -> dict[Part, float]:
        is_sure = np.abs(after.x - before.x)[self._joint.own] > _SURE * self._joint.doubts_of_moves(after)
        moves = (self._values(after.x) - self._values(before.x))[self._trim_model.trims].tolist()
        return {part: move for part, move, sure in zip(self._trim_model.parts, moves, is_sure, strict=True) if sure}

    def _rivals(self, fit: UnitFit, values: Reals) -> tuple[Reals, ...]:
        """Without those that differ only in the phase at an unseen port, which the covariance holds."""
        if not fit.rivals or not self._first.rivals or fit.trim_model is not self._trim_model:
            return ()
        rows = np.vstack([self._model.row(own) for own in (values, *fit.rivals)])
        own, *others = np.abs(self._model.design.solver.s(rows, self._trim_model.passband))
        return tuple(
            rival for rival, sizes in zip(fit.rivals, others, strict=True) if np.abs(sizes - own).max() > _ALIKE
        )
