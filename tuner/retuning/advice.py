"""From one unit's measurement to a verdict and its adjustments."""

import os
import re
from contextlib import suppress
from dataclasses import replace

import numpy as np

from tuner.base.arrays import Reals
from tuner.base.errors import InputError
from tuner.base.results import sentence
from tuner.base.units import HERTZ, show
from tuner.circuit.mask import Limit, mask_span
from tuner.design import Design
from tuner.fitting.analyser import analyser_named
from tuner.fitting.fitted_measurement import misfit_words, noise_cure, without_points
from tuner.fitting.residual import BOARD_MISFIT
from tuner.fitting.uncertainty import cut, near_the_mask
from tuner.retuning import instructions
from tuner.retuning.fitted_unit import LOOK_BESIDE, MOST_NAMED, FittedUnit
from tuner.retuning.result import UnitAdvice
from tuner.retuning.second_round import SecondRound, second_round
from tuner.retuning.trim_model import require_trims
from tuner.retuning.unit_fit import UnitFit, UnitFitter
from tuner.touchstone import Measurement, MeasurementSource, read_for_fitting
from tuner.verdict.check import CheckResult, check
from tuner.verdict.measured_margins import lies_between_points, watched_entry
from tuner.verdict.worst_point import require_few_resonances

_SMOOTH, _LARGE_S = 0.25, 0.2  # a share of the |S| at a limit, or of this |S| if that is less
# An error's message follows the file's name, and so may start with a verb.
_NO_SUBJECT = re.compile(r"^(?=(?:is|has|holds|covers|runs|does|would|varies) )")


class Adviser:
    """Advises on units of `design`, to be sure of `margin_db` or by default of a safe margin.

    It keeps what all units share, so a loop that advises after each sweep should keep one.
    """

    def __init__(
        self,
        design: Design,
        margin_db: float | None = None,
        analyser: str | None = None,
        span: tuple[float, float] | None = None,
    ) -> None:
        require_trims(design)
        require_few_resonances(design, design.row)
        self.design, self.margin_db, self.analyser, self.span = design, margin_db, analyser, span
        self._fitter = UnitFitter(design, analyser_named(analyser))

    def __call__(self, source: MeasurementSource, previous: UnitAdvice | None = None) -> UnitAdvice:
        """`previous` is the last advice for the same unit. Bad input in a measurement is a verdict, and no error."""
        try:
            return self._advise(read_for_fitting(source, self.design.impedances), previous)
        except InputError as error:
            line = f"line {error.line}: " if error.line else ""
            name = os.fspath(source) if isinstance(source, str | os.PathLike) else str(source.name or "network")
            return UnitAdvice(name, "bad file", line + _NO_SUBJECT.sub("the file ", error.message).rstrip("."))

    def _fit(self, measurement: Measurement, previous: UnitAdvice | None) -> SecondRound:
        def fitted(part: Measurement) -> SecondRound:
            return SecondRound(self._fitter(part)) if previous is None else second_round(self._fitter, part, previous)

        found = fitted(measurement)
        near = None if found.fit.sweep.explained else near_the_mask(measurement, self.design)
        if near is not None and (narrow := fitted(near)).fit.sweep.agreement.rms < found.fit.sweep.agreement.rms / 2:
            note = f"Only the sweep up to {show(near.f[-1], HERTZ, 3)} was fitted. Above it, the design does not match."
            return narrow._replace(notes=(*narrow.notes, note))
        return found

    def _raw(self, measurement: Measurement) -> CheckResult | None:
        """The verdict of the data alone, on the limits that the sweep can judge."""
        try:
            measurement = measurement.renormalised(self.design.impedances)
        except InputError:  # only the fitted circuit can be taken to the design's impedances
            return None
        seen = measurement.measured | measurement.measured.T
        first, last = self.span or (0.0, np.inf)
        mask = tuple(
            limit
            for limit in self.design.mask
            if first <= limit.from_hz and limit.to_hz <= last and (measurement.has_phase or not limit.is_delay)
            if (seen.diagonal()[list(limit.ports)].any() if limit.kind == "min_return_loss" else seen[limit.ports])
            if not (lies_between_points(limit, measurement.f) and _is_smooth_at(self.design, limit, measurement.f))
        )
        if not mask:
            return None
        try:
            measurement.require_cover(*mask_span(mask))
        except InputError as error:
            error.message += ". To use this sweep as it is, give its ends as --from and --to"
            raise
        return check(replace(self.design, mask=mask), measurement)

    def _advise(self, measurement: Measurement, previous: UnitAdvice | None) -> UnitAdvice:
        raw = self._raw(measurement)
        unit, notes, _ = self._fit(cut(measurement, self.design, self.span), previous)
        if unit.sweep.glitch_hz and raw is not None:
            with suppress(InputError):  # a glitch at an end of the sweep leaves the mask uncovered
                raw = self._raw(without_points(measurement, np.isin(measurement.f, unit.sweep.glitch_hz)))
        raw_db = None if raw is None else raw.margin_db
        advice = UnitAdvice(
            measurement.name, "poor fit", "", raw_db, raw_db, notes=notes, fit=unit.sweep, unit_fit=unit
        )
        advice = replace(advice, measured_limits=raw.limits if raw else ())
        if doubt := _doubt(unit):
            return replace(advice, reason=doubt, notes=tuple(map(sentence, measurement.notes)))
        return self._judge(unit, raw).advice(advice)

    def _judge(self, unit: UnitFit, raw: CheckResult | None) -> FittedUnit:
        return FittedUnit(unit, raw, self.margin_db)


def _is_smooth_at(design: Design, limit: Limit, f: Reals) -> bool:
    """Whether the points on each side of a narrow band show what lies between them, as in a low-pass filter's band."""
    above = int(np.searchsorted(f, limit.from_hz))
    ends = f[above - 1 : above + 1]
    between = np.union1d(np.linspace(ends[0], ends[1], 9), np.linspace(limit.from_hz, limit.to_hz, 3))
    sizes = np.abs(design.s(between)[:, *watched_entry(limit)])
    bend = np.abs(sizes - np.interp(between, ends, sizes[[0, -1]])).max()
    return bool(bend < _SMOOTH * min(10 ** (-limit.level / 20), _LARGE_S))


def _doubt(unit: UnitFit) -> str:
    """Why the fit is not to be believed, if it is not. A smaller misfit is allowed for in the forecast."""
    agreement = unit.sweep.agreement
    if not agreement.is_within(BOARD_MISFIT):
        cure = "check that it is this filter's file, and the calibration; `tuner fit` may find what the design lacks"
        return (
            f"the design does not explain the measurement ({misfit_words(agreement)}); {noise_cure(agreement) or cure}"
        )
    if stray := instructions.impossible_trims(unit.trim_model, unit.estimate):
        fault = f"the design fits only with {', '.join(stray[:MOST_NAMED])}, which is far outside the range"
        return f"{fault}; {LOOK_BESIDE}"
    foreign = instructions.foreign_values(unit.trim_model.model, unit.estimate)
    if len(foreign) > 1:
        fault = (
            f"the measurement fits only with values far from the design's, such as {', '.join(foreign[:MOST_NAMED])}"
        )
        return f"{fault}; is a part wrong or missing, or is it another filter?"
    return ""
