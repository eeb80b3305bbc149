"""A named value: its bounds, the steps in which it is sold, its tolerances, and whether it can be trimmed."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from tuner.base.arrays import Reals
from tuner.base.errors import InputError, within
from tuner.base.toml_tables import Table
from tuner.base.units import FARAD, HENRY, NUMBER, Dimension, Unit, in_unit, natural_unit, parse_quantity, show
from tuner.circuit.temperature import parse_tempco

MAX_STANDARD_VALUES = 100_000
MAX_LISTED_VALUES = 300
WRITTEN_DIGITS = 7
LISTED = "listed"  # the series of a parameter whose values the user lists

# IEC 60063. Up to E24 the values are customary; from E48 on they follow a formula, but for 919 → 920.
_E24 = (10, 11, 12, 13, 15, 16, 18, 20, 22, 24, 27, 30, 33, 36, 39, 43, 47, 51, 56, 62, 68, 75, 82, 91)
_E192 = tuple(920 if i == 185 else round(100 * 10 ** (i / 192)) for i in range(192))
E_SERIES = {f"E{n}": tuple(10 * value for value in _E24[:: 24 // n]) for n in (3, 6, 12, 24)}
E_SERIES |= {f"E{n}": _E192[:: 192 // n] for n in (48, 96, 192)}

_KEYS: tuple[str, ...] = (
    "value",
    "min",
    "max",
    "series",
    "step",
    "tolerance",
    "lot_tolerance",
    "distribution",
    "trim",
    "tempco",
)
_KEYS += ("trim_step", "trim_per_turn")
TOLERANCE_KEYS = ("tolerance", "lot_tolerance")


class Tolerance(NamedTuple):
    """A half-width: 3σ of a normal distribution, or the edge of a uniform one."""

    amount: float
    relative: bool

    def at(self, value: Any) -> Any:
        """The half-width in SI units, around that nominal value (or array of them)."""
        return self.amount * abs(value) if self.relative else self.amount


@dataclass(frozen=True)
class Parameter:
    """One entry of [parameters], in SI units. `unit` is how the user wrote the value.

    `tempco` is its relative change for each kelvin. `inside` names the subcircuit that it came with, if any.
    `trim_step` is the least trim that a hand can make, and `trim_per_turn` the change for one clockwise turn.
    `listed` has the values of the series LISTED, in rising order.
    """

    value: float
    min: float | None = None
    max: float | None = None
    series: str | None = None
    step: float | None = None
    tolerance: Tolerance | None = None
    lot_tolerance: Tolerance | None = None
    distribution: str = "normal"
    trim: str | None = None
    unit: Unit = Unit()  # noqa: RUF009 (a tuple)
    dimension: Dimension | None = None
    tempco: float = 0.0
    inside: str | None = field(default=None, compare=False, repr=False)
    trim_step: float | None = None
    trim_per_turn: float | None = None
    listed: tuple[float, ...] = ()

    @property
    def bounds(self) -> tuple[float, float]:
        return -math.inf if self.min is None else self.min, math.inf if self.max is None else self.max

    @property
    def tunable(self) -> bool:
        return self.min is not None and self.max is not None and self.min < self.max

    @property
    def discrete(self) -> bool:
        return self.series is not None or self.step is not None

    def standard_values(self) -> Reals:
        """The values on sale between `min` and `max`, in rising order."""
        low, high = self.bounds
        if self.step is not None:
            first, last = math.ceil(low / self.step - 1e-9), math.floor(high / self.step + 1e-9)
            if last - first >= MAX_STANDARD_VALUES:
                raise InputError(f"step gives over {MAX_STANDARD_VALUES} values; enlarge or remove it", keys=("step",))
            return np.clip([float(f"{n * self.step:.13e}") for n in range(first, last + 1)], low, high)
        if self.series == LISTED:
            return np.array([value for value in self.listed if low <= value <= high])
        if low <= 0:
            raise InputError("a series never reaches zero; give a min above zero", keys=("min",))
        decades = range(math.floor(math.log10(low)) - 3, math.ceil(math.log10(high)))
        values = np.array([float(f"{digits}e{decade}") for decade in decades for digits in E_SERIES[str(self.series)]])
        return values[(low <= values) & (values <= high)]

    def rounded(self, value: float, digits: int = WRITTEN_DIGITS) -> float:
        """The value as it reads back once written to so many digits, kept inside the bounds."""
        low, high = self.bounds
        tidy = parse_quantity(in_unit(value if abs(value) > 1e-30 else 0.0, self.unit, digits)).value
        return min(max(tidy, low), high)

    @property
    def shown_unit(self) -> Unit:
        """The user's own; for a bare number, the one that an engineer would choose."""
        return self.unit if self.unit.suffix else natural_unit(self.value, self.dimension)

    def show(self, value: float | None = None, digits: int = 5) -> str:
        """Its value, or another of its kind, in the user's own unit."""
        unit = self.shown_unit
        return in_unit(
            self.value if value is None else value, unit._replace(suffix=f" {unit.suffix.strip()}"), digits
        ).strip()

    def show_tolerance(self, tolerance: Tolerance, scale: float = 1.0) -> str:
        """In the user's own unit, unless it is tiny beside the value, as 30 Hz is beside 9 MHz."""
        amount = scale * tolerance.amount
        if tolerance.relative:
            return f"{100 * amount:.3g} %"
        return show(amount, self.dimension, 3) if 0 < amount < 1e-4 * abs(self.value) else self.show(amount, 3)


def parse_tolerance(table: Table, key: str, dimension: Dimension | None) -> Tolerance:
    relative = table.quantity(key).unit.dimension == NUMBER
    return Tolerance(table.positive(key, None if relative else dimension, or_zero=True), relative)


def parse_listed(table: Table, key: str, dimension: Dimension | None) -> tuple[tuple[float, ...], Dimension | None]:
    """A list of values in place of a series' name: the values in rising order, and their dimension."""
    if not 0 < len(table.raw[key]) <= MAX_LISTED_VALUES:
        cure = f"list from 1 to {MAX_LISTED_VALUES}, or name a series"
        raise InputError(f"{key} lists {len(table.raw[key])} values; {cure}", keys=(key,))
    values = set()
    with within(key, key):
        for entry in table.raw[key]:
            value, unit = parse_quantity(entry, dimension)
            if value <= 0:
                raise InputError("each value must be more than zero")
            if unit.dimension is None and dimension in (FARAD, HENRY) and value >= 1:
                raise InputError(f"{value:g} has no unit; write each value with its unit")
            values.add(value)
            dimension = unit.dimension if dimension is None else dimension
    return tuple(sorted(values)), dimension


def parse_parameter(raw: object) -> Parameter:
    table = Table(raw if isinstance(raw, Mapping) else {"value": raw}, _KEYS)
    value, unit = table.quantity("value")
    dimension = unit.dimension
    sizes: dict[str, float] = {}
    for key in ("min", "max", "step", "trim_step", "trim_per_turn"):
        if key in table:
            sizes[key], written = table.quantity(key, dimension)
            dimension = written.dimension if dimension is None else dimension
    tolerances: dict[str, Tolerance] = {}
    for key in TOLERANCE_KEYS:
        if key in table:
            tolerances[key] = parse_tolerance(table, key, dimension)
            if dimension is None and not tolerances[key].relative:
                dimension = table.quantity(key).unit.dimension
    listed: tuple[float, ...] = ()
    if isinstance(table.raw.get("series"), list | tuple):
        listed, dimension = parse_listed(table, "series", dimension)
        sizes = {"min": min(value, *listed), "max": max(value, *listed)} | sizes
    parameter = Parameter(
        value,
        min=sizes.get("min"),
        max=sizes.get("max"),
        series=LISTED if listed else table.choice("series", E_SERIES) if "series" in table else None,
        step=table.positive("step", dimension) if "step" in table else None,
        tolerance=tolerances.get("tolerance"),
        lot_tolerance=tolerances.get("lot_tolerance"),
        distribution=table.choice("distribution", ("normal", "uniform"), "normal"),
        trim=table.choice("trim", ("both", "down", "up")) if "trim" in table else None,
        unit=unit,
        dimension=dimension,
        tempco=parse_tempco(table.raw.get("tempco", 0)),
        trim_step=table.positive("trim_step", dimension) if "trim_step" in table else None,
        trim_per_turn=sizes.get("trim_per_turn"),
        listed=listed,
    )
    _require_consistent(parameter)
    return parameter


def _require_consistent(parameter: Parameter) -> None:
    low, high = parameter.bounds
    if low > high:
        raise InputError(f"min ({parameter.show(low)}) is above max ({parameter.show(high)}); swap them", keys=("min",))
    for key, size in (("trim_step", parameter.trim_step), ("trim_per_turn", parameter.trim_per_turn)):
        if size is not None and not parameter.trim:
            raise InputError(f'it has {key} but no trim; add trim = "both", "down" or "up"', keys=(key,))
        if size == 0:
            raise InputError(f"{key} is zero; give the change that one clockwise turn makes", keys=(key,))
    if parameter.series and parameter.step:
        raise InputError("it has both series and step; keep one", keys=("step",))
    if parameter.discrete and parameter.tunable and not parameter.standard_values().size:
        raise InputError("no standard value lies between min and max; widen them", keys=("min",))
