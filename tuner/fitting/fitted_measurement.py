"""How one measurement stands to the fitted circuit: what lay between them, and what is left over."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tuner.base.arrays import Complexes, Flags, Reals
from tuner.base.results import Note, sentence, signed_db
from tuner.base.units import HERTZ, show
from tuner.circuit.mask import Mask
from tuner.fitting.analyser import Analyser
from tuner.fitting.fixture import DELAY, LOSS, PHASE, THRU, FitSamples, as_pure_delay, off_plain
from tuner.fitting.optimum import Optimum
from tuner.fitting.residual import BOARD_MISFIT, MOST_NOISE, SMALL_MISFIT, Agreement, agreement_of, misfit_of
from tuner.touchstone import Measurement
from tuner.touchstone.conversions import renormalise
from tuner.verdict.traces import magnitudes, traces_of, worst_and_margin

_NEPER_DB = 20 / math.log(10)
_LUMPED_MISFIT = (0.02, 0.1)  # lumped parts are modelled better than a board is
_TELLING_ERRORS = 0.02
_SLIGHT_LOSS_DB, _SLIGHT_DB = 0.1, 0.5


def level(size: float) -> str:
    return f"{20 * math.log10(max(size, 1e-15)):.0f} dB"


def misfit_words(agreement: Agreement) -> str:
    worst = f", and by {agreement.peak:.2g} at {show(agreement.peak_hz, HERTZ)}" if agreement.peak else ""
    return f"S differs by {agreement.rms:.2g} rms{worst}, while the noise is {agreement.noise:.2g}"


def noise_cure(agreement: Agreement) -> str:
    """What to do, if it is the noise that keeps a fit from being believed."""
    is_drowned = agreement.noise > MOST_NOISE and agreement.misfit < agreement.noise
    return "the trace is too noisy: lower the IF bandwidth, or average" if is_drowned else ""


@dataclass(frozen=True)
class FittedMeasurement:
    """One measurement without its glitches, what stood between it and the filter, and the fitted S (F, P, P).

    `rms` is that of the measurement, with the fixture taken off, less `s`. `residual` has the analyser's errors taken
    off too, `agreement` describes that, and `misfit` is the part of it that is not noise. `fault` says why the circuit
    does not explain the measurement, if it does not.

    The arrays are at the design's impedances, where the mask holds. `as_measured` is at the analyser's.
    """

    measurement: Measurement
    s: Complexes
    residual: Complexes
    agreement: Agreement
    delay_s: tuple[float, ...]
    delay_uncertainty_s: tuple[float, ...]
    phase_rad: tuple[float, ...]
    loss_db: tuple[float, ...]
    thru_delay_s: float
    rms: float
    misfit: Complexes
    analyser: Analyser
    glitch_hz: tuple[float, ...]
    fault: str
    as_measured: Measurement

    @property
    def explained(self) -> bool:
        return not self.fault

    @property
    def _was_whole(self) -> bool:
        return bool(self.measurement.has_phase and self.measurement.measured.all())

    def to_dict(self) -> dict[str, Any]:
        return {
            "file": self.measurement.name,
            "explained": self.explained,
            "analyser": self.analyser.name,
            "fit_rms": self.rms,
            "misfit_rms": self.agreement.misfit,
            "noise_rms": self.agreement.noise,
            "delay_s": self.delay_s,
            "delay_uncertainty_s": self.delay_uncertainty_s,
            "thru_delay_s": self.thru_delay_s,
            "phase_rad": self.phase_rad,
            "loss_db": self.loss_db,
            "glitch_hz": self.glitch_hz,
        }

    def cells(self) -> list[str | Note]:
        pairs = zip(self.delay_s, self.delay_uncertainty_s, strict=True)
        delays = [f"{1e12 * delay:z.2f} ± {1e12 * doubt:.2f} ps" if doubt else "" for delay, doubt in pairs]
        left = Note(level(self.agreement.rms), "good" if self.explained else "bad")
        return [self.measurement.name, self.analyser.name, *delays, level(self.agreement.noise), left]

    def errors_taken_off(self) -> list[str]:
        """A note, if the analyser's errors are so large that they show between the measured and the fitted curve."""
        errors = math.sqrt(max(self.rms**2 - self.agreement.rms**2, 0))
        what = f"A difference of {errors:.2g} rms in S was taken as the errors of a {self.analyser.name} analyser"
        return [f"{what}. It is not in the fitted circuit."] * (errors > _TELLING_ERRORS)

    def notes(self) -> list[str]:
        notes = list(map(sentence, self.measurement.notes))
        if (self.as_measured.z0 != self.measurement.z0).any() and not self._was_whole:
            ohms = f"{self.as_measured.z0[0, 0].real:g} Ω"
            notes.append(
                f"The sweep is at {ohms}. The response at the design's impedances is computed from the fitted circuit."
            )
        if self.glitch_hz:
            places = ", ".join(show(hertz, HERTZ, 6) for hertz in self.glitch_hz[:4]) + ", …" * (
                len(self.glitch_hz) > 4
            )
            what = "A glitch was" if len(self.glitch_hz) == 1 else f"{len(self.glitch_hz)} glitches were"
            notes.append(f"{what} left out, at {places}. If another sweep shows the same, it is a spur of the filter.")
        if self.analyser.is_worse_than_usual:
            notes.append(f"The errors are large for a {self.analyser.name} analyser; check its calibration.")
        if self.thru_delay_s:
            more = f"{1e12 * abs(self.thru_delay_s):.0f} ps {'more' if self.thru_delay_s > 0 else 'less'}"
            notes.append(
                f"S21 has {more} delay than the reflections imply. The fit allows for that. "
                "The usual cause is a calibration that ignores the length of its thru."
            )
        if any(self.phase_rad) or any(self.loss_db):
            ports = enumerate(zip(self.phase_rad, self.loss_db, strict=True), 1)
            extras = "; ".join(f"{math.degrees(rad):z.1f}° and {db:z.2f} dB at port {n}" for n, (rad, db) in ports)
            notes.append(f"The fixture has a phase or a loss besides its delay: {extras}. The fit allows for that.")
        if self.explained and not self.agreement.is_noise:
            notes.append(f"A small misfit is left: {misfit_words(self.agreement)}. The uncertainties allow for it.")
        return notes


def without_points(measurement: Measurement, dropped: Flags) -> Measurement:
    kept = ~dropped
    return replace(measurement, f=measurement.f[kept], s=measurement.s[kept], z0=measurement.z0[kept])


def fitted_measurement(
    optimum: Optimum, number: int, measurement: Measurement, glitches: Flags, deviations: Reals | None = None
) -> FittedMeasurement:
    """For that sweep of the optimum. `deviations` (4, P) are its fixture's."""
    kept, design = without_points(measurement, glitches), optimum.model.design
    fixture, errors = optimum.state.fixtures[number], optimum.state.errors[number]
    samples = optimum.setups[number].samples._replace(f=kept.f, s=FitSamples.of(kept).s)
    setup, s = replace(optimum.setups[number], samples=samples), optimum.model.sampled(optimum.state.causes, samples)
    residual, whole = (-np.nan_to_num(setup.residual(s, fixture, own), nan=1.0) for own in (errors, None))
    agreement = agreement_of(samples.f, residual, samples.measured)
    along = 1.0 if samples.has_phase else np.exp(1j * np.angle(s))
    # What looks like the analyser's crosstalk may be a leak in the unit.
    leaky = setup.residual(s, fixture, None if errors is None else setup.terms.without_crosstalk(errors))
    misfit = misfit_of(-np.nan_to_num(leaky, nan=1.0)).reshape(s.shape) * along
    misfit, left = np.where(kept.measured, misfit, misfit.mT), residual.reshape(s.shape) * along
    shown = kept
    if samples.ohms != tuple(design.impedances):
        shown, s, (left, misfit) = _renormalised(
            kept, design.impedances, s, whole.reshape(s.shape) * along, left, misfit
        )
    is_board = any("height" in element.fields for element in design.elements.values())
    most = BOARD_MISFIT if is_board else _LUMPED_MISFIT if design.mask else SMALL_MISFIT
    fault = _swayed_limit(design.mask, kept.f, s, misfit) if agreement.is_within(most) else misfit_words(agreement)
    deviations = samples.no_fixture() if deviations is None else deviations
    fixture = fixture.copy()
    fixture[:LOSS, setup.open_ports] = as_pure_delay(fixture)[:LOSS, setup.open_ports]
    rows = samples.seconds(fixture[DELAY]), samples.seconds(deviations[DELAY]), off_plain(fixture)[PHASE]
    delay, doubt, phase, loss = (tuple(row.tolist()) for row in (*rows, _NEPER_DB * fixture[LOSS]))
    return FittedMeasurement(
        shown,
        s,
        left,
        agreement,
        delay,
        doubt,
        phase,
        loss,
        thru_delay_s=float(2 * samples.seconds(fixture[THRU]).mean()),
        rms=math.sqrt(np.mean(np.abs(whole[:, samples.measured]) ** 2)),
        misfit=misfit,
        analyser=setup.analyser,
        glitch_hz=tuple(measurement.f[glitches].tolist()),
        fault=fault,
        as_measured=kept,
    )


def _renormalised(
    measurement: Measurement, ohms: Sequence[float], s: Complexes, whole: Complexes, *parts: Complexes
) -> tuple[Measurement, Complexes, list[Complexes]]:
    """At these impedances: the measurement, which is the fitted `s` plus `whole`; `s` itself; and `parts` of `whole`.

    The fitted circuit stands in for the traces and the phases that were not measured.
    """
    z0 = np.broadcast_to(np.array(ohms, complex), measurement.z0.shape).copy()
    whole = np.where(measurement.measured, whole, whole.mT)
    fitted, data, *others = (renormalise(np.nan_to_num(s + own), measurement.z0, z0) for own in (0 * s, whole, *parts))
    data = (data if measurement.has_phase else np.abs(data) + 0j) * measurement.measured
    return replace(measurement, s=data, z0=z0), fitted, [own - fitted for own in others]


def _swayed_limit(mask: Mask, f: Reals, s: Complexes, misfit: Complexes) -> str:
    """A limit whose margin the misfit changes in sign, or by a factor of three, in words."""
    if not mask or not misfit.any():
        return ""
    traces = traces_of(mask)
    levels = magnitudes(np.stack([s, s + misfit]), traces)
    for limit, own in zip(mask, traces.of_limit, strict=True):
        inside = (f >= limit.from_hz) & (f <= limit.to_hz)
        if limit.is_delay or not inside.any():
            continue
        signed = traces.sign[own] * levels[:, inside][..., traces.quantity[own]]
        fitted, measured = worst_and_margin(limit, np.abs(signed.max(axis=1)))[1]
        slight = _SLIGHT_LOSS_DB if limit.kind.startswith("max") else _SLIGHT_DB
        if abs(fitted - measured) > max(slight, 2 * min(abs(fitted), abs(measured))):
            return f"{limit} has a margin of {signed_db(measured)} as measured, but {signed_db(fitted)} as fitted"
    return ""
