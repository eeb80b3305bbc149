"""What a unit's first fit may assume. Every later sweep is tied to that fit, so a false certainty in it would last."""

from dataclasses import replace
from functools import cache, cached_property

import numpy as np
from scipy.special import chdtri

from tuner.fitting.analyser import likely_analyser
from tuner.fitting.fitted_measurement import without_points
from tuner.fitting.residual import BOARD_MISFIT
from tuner.retuning.unit_fit import UnitFit, UnitFitter
from tuner.touchstone import Measurement

_RARE = 1e-4  # the share of units as built that are taken for turned ones


class Fitters:
    """`as_built` holds each trim to its tolerance. `turned` expects it anywhere in its range."""

    def __init__(self, as_built: UnitFitter) -> None:
        self.as_built = as_built
        self._with_errors = cache(lambda fitter, analyser: UnitFitter(fitter.design, analyser))

    @cached_property
    def turned(self) -> UnitFitter:
        design = self.as_built.design
        loose = {name: replace(p, tolerance=None) for name, p in design.parameters.items() if p.trim and p.tolerance}
        if not loose:
            return self.as_built
        return UnitFitter(replace(design, parameters={**design.parameters, **loose}), self.as_built.analyser)

    def takes_as_turned(self, fit: UnitFit) -> bool:
        return not any(own.trim and own.tolerance for own in fit.trim_model.design.parameters.values())

    def without_false_certainty(self, fit: UnitFit, measurement: Measurement) -> UnitFit:
        """`fit`, which is of `measurement`; or a new one, if that assumed more than is known."""
        if not fit.sweep.agreement.is_within(BOARD_MISFIT):
            return fit
        # If some trims have been turned, so may the last resonator, whose error would pass for the load match.
        if not self.takes_as_turned(fit) and not _is_as_built(fit):
            fit = _again(fit, measurement, self.turned)
        # Over a narrow sweep the circuit can take up all of the analyser's errors. They are there all the same.
        if self.as_built.analyser is None and not fit.sweep.analyser.directivity:
            fitter = self.turned if self.takes_as_turned(fit) else self.as_built
            fit = _again(fit, measurement, self._with_errors(fitter, likely_analyser(measurement)))
        return fit


def _is_as_built(fit: UnitFit) -> bool:
    """Whether the trims, taken together, are as near to the design as its tolerances say."""
    model, trims = fit.trim_model.model, fit.trim_model.trims
    trims = trims[[bool(model.unknowns[i].parameter.tolerance) for i in trims]]
    effects, offsets = model.effects[trims], model.coordinates_of(fit.estimate.values)[trims]
    return bool(offsets @ np.linalg.solve(effects @ effects.T, offsets) < chdtri(len(trims), _RARE))


def _again(fit: UnitFit, measurement: Measurement, fitter: UnitFitter) -> UnitFit:
    used = without_points(measurement, measurement.f > fit.sweep.measurement.f[-1])
    found = fitter(used, backwards=fit.is_backwards, start=fit.values)
    return found._replace(may_be_backwards=fit.may_be_backwards)
