"""What one unit's parts really are, and which way round it was connected."""

from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from tuner.base.arrays import Reals
from tuner.design import Design
from tuner.fitting.analyser import Analyser, likely_analyser
from tuner.fitting.fitted_measurement import FittedMeasurement, fitted_measurement
from tuner.fitting.least_squares import State
from tuner.fitting.multistart import STARTS, LastFit, SweepFit, best_optimum, resumed
from tuner.fitting.optimum import Optimum, settled, solved
from tuner.fitting.suspects import Finding, Suspect, with_suspects
from tuner.fitting.uncertainty import Estimate, estimate_of, lacks_loss
from tuner.retuning.trim_model import TrimModel
from tuner.touchstone import Measurement

# Values with no tolerance are fitted as nearly exact, but forecast with this caution. If one is found this many
# deviations out, they are all doubted more.
_CAUTION, _TELLING, _WIDER_DOUBTS = 2.0, 2.2, (4.0, 15.0)
_PERHAPS_BACKWARDS, _SURELY_BACKWARDS = 5.0, 14.0  # in χ²: odds of twelve, and of a thousand, to one
_SYMMETRIC = 1e-6


class UnitFit(NamedTuple):
    """`rivals` holds the values of other circuits that fit as well. `lacked` names what was added to the design."""

    trim_model: TrimModel
    estimate: Estimate
    sweep: FittedMeasurement
    rivals: tuple[Reals, ...]
    lacked: tuple[str, ...]
    is_backwards: bool
    last: LastFit
    may_be_backwards: bool = False

    @property
    def row(self) -> Reals:
        """All of the unit's parameters, (P,)."""
        return np.asarray(self.trim_model.model.row(self.estimate.values)[0])

    @property
    def values(self) -> dict[str, float]:
        return dict(zip(self.trim_model.model.names, self.estimate.values.tolist(), strict=True))


def turned_round(measurement: Measurement) -> Measurement:
    """A two-port with its ports swapped."""
    s, z0, measured = measurement.s[:, ::-1, ::-1], measurement.z0[:, ::-1], measurement.measured[::-1, ::-1]
    return replace(measurement, s=s.copy(), z0=z0.copy(), measured=measured.copy())


def can_be_turned(design: Design, measurement: Measurement) -> bool:
    """Whether the sweep would differ with the unit the other way round. Transmission alone would not."""
    is_alike = len(design.ports) == 2 and measurement.z0[0, 0] == measurement.z0[0, 1]
    return is_alike and bool(measurement.measured.diagonal().any())


class UnitFitter:
    """Fits units of `design`, measured on that class of analyser or on the one that each file points to."""

    def __init__(self, design: Design, analyser: Analyser | None) -> None:
        self.design, self.analyser = design, analyser
        self._trim_model = cache(partial(TrimModel, design))
        self._trim_model(add_loss=False, doubt=1.0, added=())  # a fault in the design is no unit's

    def __call__(
        self, measurement: Measurement, *, backwards: bool | None = None, start: dict[str, float] | None = None
    ) -> UnitFit:
        """From the values `start`, if any. Unless `backwards` is given, a design that is not symmetric decides it."""
        add_loss = lacks_loss(self.design, measurement)
        model = self._trim_model(add_loss=add_loss, doubt=1.0, added=()).model
        search = partial(best_optimum, model, analyser=self.analyser)
        taken, lead = turned_round(measurement) if backwards else measurement, 0.0
        fit = search(taken, start=None if start is None else model.causes_near(start))
        if backwards is None and self._is_worth_turning(measurement, fit.best):
            other = search(turned_round(measurement), starts=2 if fit.best.is_sound else STARTS // 3)
            weights = other.best.weights
            lead = fit.best.cost_under([weights[0][::-1]]) - other.best.cost_under(weights)
            if fit.best.is_noise and other.best.is_noise:
                lead = fit.best.implausibility - other.best.implausibility
            elif other.best.rms > 0.6 * fit.best.rms:  # a misfit is always a little smaller one way round
                lead = 0.0
            if lead > _SURELY_BACKWARDS:
                fit, taken, backwards = other, turned_round(measurement), True
        unit = self._finished(taken, fit, add_loss, bool(backwards))
        return unit._replace(may_be_backwards=_PERHAPS_BACKWARDS < lead <= _SURELY_BACKWARDS)

    def again(self, measurement: Measurement, earlier: UnitFit, start: dict[str, float]) -> UnitFit:
        """The same unit, the same way round, from the values `start`. What was learnt of the analyser is kept."""
        trim_model, taken = earlier.trim_model, turned_round(measurement) if earlier.is_backwards else measurement
        is_same = self.analyser is None or self.analyser == earlier.last.setup.analyser
        fit = resumed(trim_model.model, taken, earlier.last, trim_model.model.causes_near(start)) if is_same else None
        if fit is None or (_is_telling(fit.best.state, trim_model) and not _is_telling(earlier.last.state, trim_model)):
            return self(measurement, backwards=earlier.is_backwards, start=start)
        return _unit_fit(trim_model, taken, fit, earlier.lacked, earlier.is_backwards)

    def _is_worth_turning(self, measurement: Measurement, forwards: Optimum) -> bool:
        if not can_be_turned(self.design, measurement):
            return False
        s = self.design.s(measurement.f)
        has_no_room = forwards.is_sound and forwards.state.causes @ forwards.state.causes < _SURELY_BACKWARDS
        return not has_no_room and bool(np.abs(s[:, 0, 0] - s[:, 1, 1]).max() > _SYMMETRIC)

    def _finished(self, measurement: Measurement, fit: SweepFit, add_loss: bool, is_backwards: bool) -> UnitFit:
        trim_model, optimum = self._trim_model(add_loss=add_loss, doubt=1.0, added=()), fit.best
        assumed, suspects = self.analyser or likely_analyser(measurement), tuple[Suspect, ...]()
        settle = partial(settled, analyser=assumed, is_stated=self.analyser is not None)

        def is_explained(optimum: Optimum) -> bool:
            return fitted_measurement(optimum, 0, measurement, fit.glitches).explained

        if optimum.rms < 0.1 and (not optimum.is_sound or optimum.setups[0].analyser.is_worse_than_usual):
            found = with_suspects(Finding((), self.design, trim_model.priors, optimum), settle, is_explained)
            suspects, optimum = found.suspects, found.optimum
        added = tuple(prior for suspect in suspects for prior in suspect.priors)
        trim_model = self._trim_model(add_loss=add_loss, doubt=1.0, added=added)
        # If the data show that values with no tolerance are off, then those that they cannot show may be off too.
        for doubt in _WIDER_DOUBTS:
            if not optimum.is_close or not _is_telling(optimum.state, trim_model):
                break
            trim_model = self._trim_model(add_loss=add_loss, doubt=doubt, added=added)
            start = optimum.state._replace(causes=trim_model.model.causes_near(optimum.values))
            optimum = settle(solved(trim_model.model, optimum.setups, start))
        lacked = tuple(suspect.name for suspect in suspects)
        return _unit_fit(trim_model, measurement, fit._replace(best=optimum), lacked, is_backwards)


def _is_telling(state: State, trim_model: TrimModel) -> bool:
    return bool(np.abs(state.causes[trim_model.is_unstated]).max(initial=0) >= _TELLING)


def cautious_estimate(optimum: Optimum, trim_model: TrimModel) -> Estimate:
    return estimate_of(optimum, np.where(trim_model.is_unstated, _CAUTION, 1.0), widens_all=True)


def _unit_fit(
    trim_model: TrimModel, measurement: Measurement, fit: SweepFit, lacked: tuple[str, ...], is_backwards: bool
) -> UnitFit:
    optimum, model = fit.best, trim_model.model
    estimate = cautious_estimate(optimum, trim_model)
    sweep = fitted_measurement(optimum, 0, measurement, fit.glitches, estimate.fixture_deviations[0])
    rivals = tuple(model.values(model.causes_near(optimum.values | rival.values)) for rival in fit.rivals)
    return UnitFit(trim_model, estimate, sweep, rivals, lacked, is_backwards, LastFit.of(optimum))
