"""From an analyser's readings to a measurement, with what the user should know of its calibration."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tuner.base.arrays import Complexes, Flags, Reals
from tuner.base.errors import InputError
from tuner.base.units import HERTZ, show_span
from tuner.instruments.source import SweepError
from tuner.instruments.stimulus import LinearSweep
from tuner.touchstone import Measurement
from tuner.touchstone.parsing import RawSweep
from tuner.touchstone.validation import validated

OHMS = 50.0
_LARGEST = 100.0  # even a raw reading is far smaller, so this is a lost decimal point


class Calibration(NamedTuple):
    """What the analyser corrects. None where it does not tell."""

    reflection: bool | None = None
    transmission: bool | None = None
    load_match: bool | None = None

    def notes(self, ports: int) -> list[str]:
        if self.reflection is None:
            return ["The analyser does not tell whether it is calibrated. Check that on its screen."]
        if not self.reflection and not (self.transmission and ports > 1):
            return ["The analyser is not calibrated, so these readings are raw. Calibrate it, or turn correction on."]
        if not self.reflection:
            return ["Reflection is not calibrated. Calibrate the analyser with an open, a short and a load."]
        if ports > 1 and self.transmission is False:
            return ["Transmission is not calibrated. Calibrate the analyser with a thru as well."]
        return []


def beyond_own_span(sweep: LinearSweep, own: LinearSweep | None, calibration: Calibration) -> list[str]:
    """No analyser tells its calibrated span, but that is most often the span that it was found with."""
    if own is None or not (calibration.reflection or calibration.transmission):
        return []
    slack = 0.01 * (own.to_hz - own.from_hz)
    if own.from_hz - slack <= sweep.from_hz and sweep.to_hz <= own.to_hz + slack:
        return []
    span = show_span(own.from_hz, own.to_hz, HERTZ, 10)
    return [
        f"The sweep reaches beyond the span that the analyser was set to, {span}. "
        "If it was calibrated over that span only, the readings outside it are wrong."
    ]


def measurement_of(
    name: str, f: Reals, s: Complexes, calibration: Calibration, notes: Iterable[str], measured: Flags | None = None
) -> Measurement:
    """Readings go through the same checks as a file's numbers."""
    if not (np.abs(s) < _LARGEST).all():
        raise SweepError("a reading is absurdly large or not a number; check the cable and the calibration")
    ports = s.shape[1]
    told = (*calibration.notes(ports), *notes)
    try:
        found = validated(RawSweep(f, s, np.full(s.shape[:2], OHMS + 0j), "traveling", None, told, measured), name)
    except InputError as error:
        raise SweepError(error.message) from None
    return replace(found, one_path=found.one_path or (ports > 1 and calibration.load_match is False))
