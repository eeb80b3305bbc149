"""Each parameter's slider: its range, and the value at each of its positions."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tuner.base.arrays import Reals
from tuner.base.errors import InputError
from tuner.base.units import parse_quantity
from tuner.built_units import physical_ranges
from tuner.circuit.parameter import WRITTEN_DIGITS, Parameter
from tuner.design import Design

STEPS = 1000
_LOGARITHMIC_FROM = 10.0  # max / min
_WIDEST, _FINE = 0.5, 0.05  # to each side: of a value that has no range, and of the whole range
_WHOLE_CHANGE, _FINE_CHANGE = 4.0, 0.5  # of S, to first order, from the middle of a slider to its end
_NUDGE, _PROBES = 1e-6, 128


def typed_value(parameter: Parameter, text: str) -> float:
    """A bare number is in the unit that the page shows."""
    value, unit = parse_quantity(text, parameter.dimension)
    return value if unit.suffix else parse_quantity(f"{text} {parameter.shown_unit.suffix.strip()}").value


@dataclass(frozen=True)
class Slider:
    """From `low` to `high`, in whole positions from 0 to `steps`. With standard values, each position is one."""

    parameter: Parameter
    low: float
    high: float

    @cached_property
    def _standard(self) -> Reals | None:
        if not self.parameter.discrete:
            return None
        try:
            values = replace(self.parameter, min=self.low, max=self.high).standard_values()
        except InputError:
            return None
        return values if values.size else None

    @property
    def steps(self) -> int:
        return STEPS if self._standard is None else len(self._standard) - 1

    @property
    def _is_logarithmic(self) -> bool:
        return self.low > 0 and self.high >= _LOGARITHMIC_FROM * self.low

    def _exactly_at(self, position: float) -> float:
        if self._is_logarithmic:
            return float(self.low * (self.high / self.low) ** (position / STEPS))
        return self.low + (self.high - self.low) * position / STEPS

    def value_at(self, position: int) -> float:
        """With only as many digits as tell it from the next."""
        position = min(max(position, 0), self.steps)
        if self._standard is not None:
            return float(self._standard[position])
        value, scale = self._exactly_at(position), float(self.parameter.shown_unit.scale)
        step = self._exactly_at(position + 1) - value
        if step <= 0:
            return self.low
        if position in (0, STEPS) and (end := self.high if position else self.low) in self.parameter.bounds:
            return end
        last_digit = scale * 10.0 ** math.floor(math.log10(0.5 * step / scale))
        first, last = math.ceil(self.low / last_digit - 1e-6), math.floor(self.high / last_digit + 1e-6)
        count = min(max(round(value / last_digit), first), last)
        return self.parameter.rounded(count * last_digit, 14)

    def position_of(self, value: float) -> int:
        if self._standard is not None:
            return int(np.abs(self._standard - value).argmin())
        value = min(max(value, self.low), self.high)
        if self._is_logarithmic:
            return round(STEPS * math.log(value / self.low) / math.log(self.high / self.low))
        return round(STEPS * (value - self.low) / (self.high - self.low)) if self.high > self.low else 0

    def remark(self, value: float) -> str:
        low, high = self.parameter.bounds
        if not low <= value <= high:
            return "below its min" if value < low else "above its max"
        if self._standard is not None and not np.isclose(self._standard, value, rtol=1e-9, atol=0).any():
            return "not a standard value"
        return ""

    @property
    def _common_digits(self) -> int:
        """How many leading digits its values may share."""
        size, width = max(abs(self.low), abs(self.high)), self.high - self.low
        return math.ceil(math.log10(size / width)) if width > 0 else 0

    def shown(self, parameter: Parameter) -> str:
        """With the digits that tell one position from the next."""
        return parameter.show(digits=max(WRITTEN_DIGITS, self._common_digits + 5))

    @cached_property
    def ends(self) -> list[str]:
        return [self.parameter.show(self.value_at(end), self._common_digits + 3) for end in (0, self.steps)]


def _round(size: float) -> float:
    return float(f"{size:.0e}")


def _size(parameter: Parameter) -> float:
    """A value of zero has the size of its range, or else of its unit."""
    low, high = parameter.bounds
    return abs(parameter.value) or (high - low if parameter.tunable else float(parameter.shown_unit.scale))


def _sensitivities(design: Design, f: Reals) -> Reals:
    """For each parameter, the largest slope of S at some of these frequencies."""
    nudges = _NUDGE * np.array([_size(parameter) for parameter in design.parameters.values()])
    rows = design.row + np.vstack([0 * nudges, np.diag(nudges)])
    s = design.solver.s(rows, np.ascontiguousarray(f[:: len(f) // _PROBES + 1]))
    return np.asarray(np.nan_to_num(np.abs(s[1:] - s[0])).max(axis=(1, 2, 3)) / nudges)


def sliders_of(design: Design, f: Reals, *, fine: bool = False) -> dict[str, Slider]:
    """From `min` to `max`, or else around the value: so far that a crystal's frequency is as easy to set as a Q.

    `fine` sliders cover a small part of that, around the present values. The response is judged at `f`, in Hz.
    """
    if not design.parameters:
        return {}
    sliders, slopes = {}, np.maximum(_sensitivities(design, f), 1e-300).tolist()
    possible = np.transpose(physical_ranges(design)).tolist()
    for (name, parameter), slope, (lowest, highest) in zip(design.parameters.items(), slopes, possible, strict=True):
        value, (low, high) = parameter.value, parameter.bounds
        if not parameter.tunable:
            reach = _size(parameter) * (_WIDEST if value else 1)
            reach = reach if parameter.discrete else min(reach, _round(_WHOLE_CHANGE / slope))
            value = min(max(value, low), high)
            low, high = max(low, lowest, value - reach), min(high, highest, value + reach)
        sliders[name] = whole = Slider(parameter, low, max(low, high))
        if fine and (not parameter.discrete or whole.steps > STEPS / 10):
            value = min(max(value, low), high)
            reach = min(_FINE * (high - low), max(_round(_FINE_CHANGE / slope), 20 * (parameter.step or 0)))
            sliders[name] = Slider(parameter, max(low, value - reach), min(high, value + reach))
    return sliders
