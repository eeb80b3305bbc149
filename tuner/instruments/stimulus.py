"""The frequencies that a sweep is asked for."""

import math
from dataclasses import dataclass
from numbers import Real
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tuner.base.arrays import Reals
from tuner.base.errors import InputError, quoted, require_whole
from tuner.base.units import HERTZ, show, show_span
from tuner.circuit.circuit import Circuit
from tuner.circuit.mask import mask_span

MAX_POINTS = 100_001
_USUAL_POINTS, _MORE_POINTS, _POINTS_IN_A_PASSBAND = 401, 801, 10


class LinearSweep(NamedTuple):
    """Evenly spaced frequencies, in Hz."""

    from_hz: float
    to_hz: float
    points: int

    def __str__(self) -> str:
        return f"{self.points} points from {show_span(self.from_hz, self.to_hz, HERTZ, 10)}"

    def frequencies(self) -> Reals:
        return np.linspace(self.from_hz, self.to_hz, self.points)

    def require_same(self, accepted: "LinearSweep") -> None:
        """An analyser that cannot do what it is asked does the nearest thing, without a word."""
        if accepted.points != self.points or not are_same_frequencies(accepted[:2], self[:2]):
            raise InputError(f"was asked for {self}, and gives {accepted}; ask for a sweep within its limits")


def are_same_frequencies(found: ArrayLike, expected: ArrayLike) -> bool:
    """Some analysers round to 100 Hz, and some compute or print six or seven digits."""
    return np.shape(found) == np.shape(expected) and np.allclose(found, expected, rtol=5e-6, atol=200)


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

    def completed(self, own: LinearSweep | None) -> LinearSweep:
        """With the analyser's `own` settings, if it tells them, for what was left out."""
        given = (self.from_hz, self.to_hz, self.points)
        from_hz, to_hz, points = (asked or kept for asked, kept in zip(given, own or (0, 0, 0), strict=True))
        if not (from_hz and to_hz and points):
            raise InputError("does not tell its own sweep; give one in full (--from, --to and --points)")
        sweep = LinearSweep(float(from_hz), float(to_hz), int(points))
        if sweep.to_hz - sweep.from_hz < sweep.points - 1 or sweep.points < 2:
            fault = f"cannot sweep {sweep}, since frequencies must rise by 1 Hz or more"
            if (self.from_hz is None) != (self.to_hz is None):
                fault += f", and the {'last' if self.from_hz else 'first'} one is the analyser's own"
            raise InputError(f"{fault}; give both --from and --to, with their units, such as 140MHz")
        return sweep


def stimulus_for(
    design: Circuit,
    from_hz: float | None = None,
    to_hz: float | None = None,
    points: int | None = None,
    *,
    is_wish: bool = False,
) -> Stimulus:
    """What is left out covers the mask, in round numbers that an analyser takes as they are.

    One that `is_wish` goes to a folder, which only asks whether a file reaches the last frequency that is needed.
    """
    low, high = mask_span(design.require_mask())
    if is_wish:
        return Stimulus(to_hz=to_hz or high or None)
    low, high = (low, high) if low < high else (0.9 * low, 1.1 * high)
    grain = 10.0 ** max(math.floor(math.log10(high - low or 1.0)) - 2, 0)
    first, last = from_hz or max(grain * math.floor(low / grain), grain), to_hz or grain * math.ceil(high / grain)
    widths = [limit.to_hz - limit.from_hz for limit in design.mask if limit.is_passband and limit.from_hz < limit.to_hz]
    is_coarse = _USUAL_POINTS * min(widths, default=math.inf) < _POINTS_IN_A_PASSBAND * (last - first)
    return Stimulus(first, last, points or (_MORE_POINTS if is_coarse else _USUAL_POINTS))
