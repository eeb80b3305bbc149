"""Does a circuit, or a measurement, meet the mask?"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from tuner.base.errors import InputError
from tuner.base.results import Block, Listing, Note, Result, margin_cell, signed_db
from tuner.base.units import DECIBEL, HERTZ, show
from tuner.circuit.design_reader import require_physical_values
from tuner.circuit.mask import Limit, Mask, vswr_of
from tuner.circuit.temperature import show_celsius
from tuner.design import Design, require_design
from tuner.solver.element_models import require_valid_models
from tuner.verdict.margins import exact_margins
from tuner.verdict.worst_point import Margins

if TYPE_CHECKING:
    from tuner.touchstone import Measurement, MeasurementSource


@dataclass(frozen=True)
class LimitMargin:
    """How one limit holds. `worst` is in dB, or in seconds for group delay.

    `at_celsius` is the temperature of the worst point, if the design has a range.
    """

    limit: Limit
    margin_db: float
    worst: float
    at_hz: float
    at_celsius: float | None = None

    def to_dict(self) -> dict[str, Any]:
        limit, unit = self.limit, "db" if self.limit.dimension == DECIBEL else "s"
        levels = {"limit_db": None, "worst_db": None, f"limit_{unit}": limit.level, f"worst_{unit}": self.worst}
        levels |= {} if limit.vswr is None else {"limit_vswr": limit.vswr, "worst_vswr": vswr_of(self.worst)}
        place = {"at_hz": self.at_hz} | ({} if self.at_celsius is None else {"at_celsius": self.at_celsius})
        return limit.to_dict() | levels | place | {"margin_db": self.margin_db}

    @property
    def place(self) -> str:
        """Where the worst point lies, in words."""
        return show(self.at_hz, HERTZ, 6) + ("" if self.at_celsius is None else f", {show_celsius(self.at_celsius)}")

    def cells(self) -> list[str | Note]:
        worst = f"{self.worst:.3f} dB" if self.limit.dimension == DECIBEL else show(self.worst, self.limit.dimension, 4)
        worst = worst if self.limit.vswr is None else f"{vswr_of(self.worst):.4g}"
        return [self.limit.requirement, self.limit.band, worst, self.place, margin_cell(self.margin_db)]


@dataclass(frozen=True, repr=False)
class CheckResult(Result):
    """The margin of each limit of `design`: for its circuit, or for `measurement` if there is one."""

    design: Design
    limits: tuple[LimitMargin, ...]
    measurement: "Measurement | None" = field(default=None, kw_only=True)
    notes: tuple[str, ...] = field(default=(), kw_only=True)

    @property
    def margin_db(self) -> float:
        return min(limit.margin_db for limit in self.limits)

    @property
    def met(self) -> bool:
        return self.margin_db >= 0

    @property
    def values(self) -> dict[str, float]:
        return self.design.values

    def to_dict(self) -> dict[str, Any]:
        limits = [limit.to_dict() for limit in self.limits]
        return {
            "met": self.met,
            "margin_db": self.margin_db,
            "values": self.values,
            "limits": limits,
            "notes": list(self.notes),
        }

    def listing(self) -> Listing:
        return Listing("Limits", ("limit", "band", "worst", "at", "margin"), [m.cells() for m in self.limits], 2)

    def verdict(self) -> Note:
        celsius = min(self.limits, key=lambda limit: limit.margin_db).at_celsius
        margin = signed_db(self.margin_db) + ("" if celsius is None else f" at {show_celsius(celsius)}")
        if self.met:
            return Note(f"The mask is met, with a margin of {margin}.", "good")
        return Note(f"The mask is NOT met: the margin is {margin}.", "bad")

    def summary(self) -> list[Block]:
        return [self.listing(), *(Note(note, "warning") for note in self.notes), self.verdict()]


def limit_margins(mask: Mask, margins: Margins, *, has_range: bool = False) -> tuple[LimitMargin, ...]:
    """The first design's margins, each with its limit."""
    rows: Sequence[Any] = np.stack(margins, axis=-1)[0, :, : 3 + has_range].tolist()
    return tuple(LimitMargin(limit, *row) for limit, row in zip(mask, rows, strict=True))


def check(design: Design, measured: "MeasurementSource | None" = None) -> CheckResult:
    """The margin of each limit at the worst frequency of its continuous band.

    With `measured` (a Touchstone file or a `skrf.Network`), the measurement is judged in place of the circuit.
    """
    mask = require_design(design).require_mask()
    if measured is not None:
        from tuner.touchstone import read_for_ports
        from tuner.verdict.measured_margins import measured_margins

        measurement = read_for_ports(measured, design.impedances)
        margins, notes = measured_margins(mask, measurement)
        notes += ("A measurement is of one temperature; the design's range is not judged.",) * bool(design.temperature)
        return CheckResult(design, limit_margins(mask, margins), measurement=measurement, notes=notes)
    with design.locating_errors():
        require_physical_values(design)
    require_valid_models(design)
    margins = exact_margins(design, design.row)
    if not np.isfinite(margins.margin_db).all():
        with design.locating_errors():
            raise InputError("the circuit has no finite response; look for a value that is far too large or small")
    return CheckResult(design, limit_margins(mask, margins, has_range=design.temperature is not None))
