"""The frequencies that a sweep is asked for."""

import math
from dataclasses import dataclass
from numbers import Real
from typing import NamedTuple

from tuner.base.errors import InputError, quoted, require_whole
from tuner.base.units import HERTZ, show

MAX_POINTS = 100_001


class LinearSweep(NamedTuple):
    """Evenly spaced frequencies, in Hz."""

    from_hz: float
    to_hz: float
    points: int


@dataclass(frozen=True)
class Stimulus:
    """The first and last frequency in Hz, and the number of points. What is None stays as the analyser has it."""

    from_hz: float | None = None
    to_hz: float | None = None
    points: int | None = None

    def __post_init__(self) -> None:
        for end, hertz in (("first", self.from_hz), ("last", self.to_hz)):
            if hertz is not None and not (isinstance(hertz, Real) and 0 < hertz < math.inf):
                raise InputError(f"the sweep's {end} frequency is {quoted(hertz)}; give a number of Hz above zero")
        if self.points is not None:
            require_whole("the number of points", self.points, 2, MAX_POINTS)
        if self.from_hz is not None and self.to_hz is not None and self.from_hz >= self.to_hz:
            span = f"from {show(self.from_hz, HERTZ)} to {show(self.to_hz, HERTZ)}"
            raise InputError(f"the sweep would run {span}; give a first frequency (--from) below the last (--to)")

    def completed(self, own: LinearSweep) -> LinearSweep:
        """With the analyser's `own` settings for what was left out."""
        whole = LinearSweep(self.from_hz or own.from_hz, self.to_hz or own.to_hz, self.points or own.points)
        Stimulus(*whole)
        return whole
