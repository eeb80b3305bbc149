"""A unit that is measured again after trimming. What moved shows which way round it is, even if it is symmetric."""

from typing import NamedTuple

import numpy as np

from tuner.fitting.fixture import FitSamples
from tuner.retuning.result import UnitAdvice
from tuner.retuning.trim_model import undoing
from tuner.retuning.unit_fit import UnitFit, UnitFitter, can_be_turned, turned_round
from tuner.touchstone import Measurement

_AS_ADVISED = 0.5  # of the move that was advised: a hand is no more exact
_CLEARLY_NEARER, _LITTLE = 0.45, 0.2


class SecondRound(NamedTuple):
    fit: UnitFit
    notes: tuple[str, ...] = ()
    is_mirrored: bool = False
    """One of the two sweeps was found to be of the unit the other way round."""


def _trimmed(fit: UnitFit, advice: UnitAdvice) -> dict[str, float]:
    """The values that the fitted unit would have after the advice."""
    values, names = fit.values, dict(zip(fit.trim_model.parts, fit.trim_model.names, strict=True))
    changes = {(a.element, name): change for a in advice.adjustments for name, change in a.trims.items()}
    return values | {name: values[name] + changes.get(part, 0.0) for part, name in names.items()}


def _distance(fit: UnitFit, values: dict[str, float]) -> float:
    """The rms of the difference in S, between the fitted unit and one with these values."""
    model, f = fit.trim_model.model, fit.trim_model.passband
    own, other = (model.s(model.causes_near(each), f) for each in (fit.values, values))
    return float(np.sqrt(np.mean(np.abs(own - other) ** 2)))


def _nearer(earlier: UnitFit, expected: dict[str, float], measurement: Measurement) -> dict[str, float]:
    """The values before the advice or after it, whichever have the magnitudes that were measured."""
    model, taken = earlier.trim_model.model, turned_round(measurement) if earlier.is_backwards else measurement
    samples = FitSamples.of(taken)

    def miss(values: dict[str, float]) -> float:
        errors = np.abs(model.sampled(model.causes_near(values), samples)) - np.abs(taken.s)
        return float(np.sum(np.nan_to_num(errors, nan=1.0)[:, taken.measured] ** 2))

    return min(expected, earlier.values, key=miss)


def likely_values(earlier: UnitFit, advice: UnitAdvice, measurement: Measurement) -> dict[str, float]:
    """Where a fit of the next sweep should start."""
    return _nearer(earlier, _trimmed(earlier, advice), measurement)


def _in_part(fit: UnitFit, earlier: UnitFit, expected: dict[str, float]) -> dict[str, float]:
    """The earlier values with each advised trim made as far as best gives the new fit, but never the wrong way."""
    names, now = earlier.trim_model.model.names, fit.values
    advised = np.array([expected[name] for name in names]) - earlier.estimate.values
    chosen, values = np.flatnonzero(advised), earlier.estimate.values.copy()
    change = np.array([now.get(name, old) - old for name, old in earlier.values.items()])
    made = undoing(earlier.trim_model.overlaps(earlier.row), chosen) @ change
    values[chosen] += np.where(made * advised[chosen] > 0, made, 0.0)
    return dict(zip(names, values.tolist(), strict=True))


def second_round(fitter: UnitFitter, measurement: Measurement, previous: UnitAdvice) -> SecondRound:
    """The fit that starts from the previous one, as trimmed by its advice."""
    earlier = previous.unit_fit
    if earlier is None or previous.status == "poor fit":
        return SecondRound(fitter(measurement))
    expected = _trimmed(earlier, previous)
    fit = fitter.again(measurement, earlier, likely_values(earlier, previous, measurement))
    if not can_be_turned(fitter.design, measurement) or not previous.adjustments:
        return SecondRound(fit)
    move, moved = _distance(earlier, expected), _distance(fit, earlier.values)
    if moved < _LITTLE * move:
        return SecondRound(fit, ("Little has moved since the last sweep.",))
    miss = min(_distance(fit, expected), _distance(fit, _in_part(fit, earlier, expected)))
    if miss < _AS_ADVISED * min(move, moved):
        return SecondRound(fit)
    turned = fitter(measurement, backwards=not earlier.is_backwards)
    # The earlier fit holds its sweep in the order of the design's ports, so this undoes what it took to be so.
    mirrored = fitter(turned_round(earlier.sweep.as_measured), backwards=False)
    options = [
        (turned, expected, "The unit was turned round since the last sweep."),
        (turned, _trimmed(mirrored, previous), "The part opposite the one that was to be trimmed has moved."),
        (fit, _trimmed(mirrored, previous), "The last sweep was of the unit the other way round."),
    ]
    best, values, note = min(options, key=lambda option: _distance(*option[:2]))
    if best.sweep.explained and _distance(best, values) < _CLEARLY_NEARER * min(miss, move):
        return SecondRound(best, (note,), is_mirrored=True)
    return SecondRound(fit, ("The unit did not move as advised since the last sweep.",))
