"""Classes of network analyser, by the errors that their calibration usually leaves."""

from typing import NamedTuple

from tuner.base.errors import InputError, quoted
from tuner.touchstone import Measurement


class Analyser(NamedTuple):
    """The usual size (rms) of each error term, as a part of S."""

    name: str
    directivity: float
    source_match: float
    load_match: float
    tracking: float
    crosstalk: float = 0.0

    def without_calibration_errors(self) -> "Analyser":
        """What is left if the calibration is perfect: a load match that it does not correct."""
        corrects_load = self.load_match <= TWO_PORT.load_match
        return IDEAL if corrects_load else IDEAL._replace(name=self.name, load_match=self.load_match)

    @property
    def is_worse_than_usual(self) -> bool:
        return self.tracking > ANALYSERS[self.name].tracking

    def scaled(self, factor: float) -> "Analyser":
        return Analyser(self.name, *(factor * size for size in self[1:]))


IDEAL = Analyser("ideal", 0.0, 0.0, 0.0, 0.0)
TWO_PORT = Analyser("two-port", 0.005, 0.01, 0.01, 0.002)
ONE_PATH = Analyser("one-path", 0.01, 0.02, 0.075, 0.005, 0.0006)
SCALAR = Analyser("scalar", 0.02, 0.05, 0.075, 0.015, 0.0006)
ANALYSERS = {analyser.name: analyser for analyser in (IDEAL, TWO_PORT, ONE_PATH, SCALAR)}


def analyser_named(name: str | None) -> Analyser | None:
    if name is not None and name not in ANALYSERS:
        raise InputError(f"{quoted(name)} is not a class of analyser; give one of {', '.join(ANALYSERS)}")
    return None if name is None else ANALYSERS[name]


def likely_analyser(measurement: Measurement) -> Analyser:
    """The class that the file's own shape points to. Correcting the load match takes every S-parameter.

    A sweep with no phase or no reflection was at best normalised to a thru.
    """
    if not measurement.has_phase or not measurement.measured.diagonal().any():
        return SCALAR
    is_full = measurement.ports > 1 and measurement.measured.diagonal().all() and not measurement.one_path
    return TWO_PORT if is_full else ONE_PATH
