"""Does a circuit, or a measurement, meet the mask?"""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from tuner.base.errors import InputError
from tuner.base.files import PathLike
from tuner.base.results import Block, Listing, Note, Opening, Result, margin_cell, signed_db
from tuner.base.units import DECIBEL, HERTZ, show
from tuner.circuit.design_reader import require_physical_values
from tuner.circuit.mask import Limit, Mask, vswr_of
from tuner.circuit.temperature import show_celsius
from tuner.design import Design, require_design
from tuner.solver.element_models import require_valid_models
from tuner.verdict.margins import exact_margins
from tuner.verdict.mask_file import load_mask
from tuner.verdict.next_steps import after_a_measurement, after_a_pass, to_tune
from tuner.verdict.worst_point import Margins

if TYPE_CHECKING:
    from tuner.touchstone import Measurement, MeasurementSource

_HIGHEST_FLOOR_DB = -20


@dataclass(frozen=True)
class LimitMargin:
    """How one limit holds. `worst` is in dB, or in seconds for group delay.

    `at_celsius` is the temperature of the worst point, if the design has a range. `doubt` says why a measurement
    does not decide the limit: "noise" (the analyser's is at `noise_floor_db`), "glitch", "few points" or
    "not measured".
    """

    limit: Limit
    margin_db: float
    worst: float
    at_hz: float
    at_celsius: float | None = None
    doubt: str | None = None
    noise_floor_db: float | None = None

    @property
    def status(self) -> str:
        """ "pass", "fail", or the doubt."""
        return self.doubt or ("pass" if self.margin_db >= 0 else "fail")

    def to_dict(self) -> dict[str, Any]:
        limit, unit = self.limit, "db" if self.limit.dimension == DECIBEL else "s"
        levels = {"limit_db": None, "worst_db": None, f"limit_{unit}": limit.level, f"worst_{unit}": self.worst}
        levels |= {} if limit.vswr is None else {"limit_vswr": limit.vswr, "worst_vswr": vswr_of(self.worst)}
        place = {"at_hz": self.at_hz} | ({} if self.at_celsius is None else {"at_celsius": self.at_celsius})
        floor = {} if self.noise_floor_db is None else {"noise_floor_db": self.noise_floor_db}
        return limit.to_dict() | levels | place | {"margin_db": self.margin_db} | floor

    @property
    def place(self) -> str:
        """Where the worst point lies, in words."""
        return show(self.at_hz, HERTZ, 6) + ("" if self.at_celsius is None else f", {show_celsius(self.at_celsius)}")

    def reason(self, others: int = 0) -> str:
        """That this limit decides a verdict. So many `others` fail too, or are in doubt too."""
        if self.doubt is not None:
            return f"The {'first ' * bool(others)}limit that is not decided is {self.limit}."
        which = "The limit with the least margin" if self.margin_db >= 0 else "The limit that fails"
        which = f"{others + 1} limits fail. The worst" if others else which
        is_one_point = self.limit.from_hz == self.limit.to_hz
        return f"{which} is {self.limit.requirement if is_one_point else self.limit}, at {self.place}."

    def cells(self) -> list[str | Note]:
        if math.isnan(self.margin_db):
            return [self.limit.requirement, self.limit.band, "", "", Note(self.status, "warning")]
        margin = margin_cell(self.margin_db) if self.doubt is None else Note(self.doubt, "warning")
        worst = f"{self.worst:.3f} dB" if self.limit.dimension == DECIBEL else show(self.worst, self.limit.dimension, 4)
        worst = worst if self.limit.vswr is None else f"{vswr_of(self.worst):.4g}"
        return [self.limit.requirement, self.limit.band, worst, self.place, margin]


def least_of(margins: Sequence[LimitMargin]) -> LimitMargin:
    """The one with the least margin, of those that are not in doubt if there are any."""
    return min(margins, key=lambda own: (own.doubt is not None, math.isnan(own.margin_db), own.margin_db))


def reason_of(margins: Sequence[LimitMargin]) -> str:
    """Which limit decides the verdict, and where."""
    failing = sum(own.status == "fail" for own in margins)
    doubtful = [own for own in margins if own.doubt is not None]
    if doubtful and not failing:
        return doubtful[0].reason(len(doubtful) - 1)
    return least_of(margins).reason(max(failing - 1, 0))


@dataclass(frozen=True, repr=False)
class CheckResult(Result):
    """The margin of each limit of `design`: for its circuit, or for `measurement` if there is one."""

    design: Design
    limits: tuple[LimitMargin, ...]
    measurement: "Measurement | None" = field(default=None, kw_only=True)
    notes: tuple[str, ...] = field(default=(), kw_only=True)

    @property
    def margin_db(self) -> float:
        """The least margin. For a measurement it is that of the readings, whatever doubt there is of them."""
        return min(limit.margin_db for limit in self.limits if limit.doubt != "not measured")

    @property
    def decided_margin_db(self) -> float | None:
        """The least margin of the limits that are not in doubt."""
        return min((limit.margin_db for limit in self.limits if limit.doubt is None), default=None)

    @property
    def status(self) -> str:
        """ "fail" if a limit surely fails, "pass" if all surely hold, and otherwise the first limit's doubt."""
        statuses = [limit.status for limit in self.limits]
        return "fail" if "fail" in statuses else next((own for own in statuses if own != "pass"), "pass")

    @property
    def met(self) -> bool:
        return self.status == "pass"

    @property
    def values(self) -> dict[str, float]:
        return self.design.values

    def to_dict(self) -> dict[str, Any]:
        limits = [own.to_dict() | ({} if self.measurement is None else {"status": own.status}) for own in self.limits]
        return {
            "met": self.met if self.status in ("pass", "fail") else None,
            "margin_db": self.margin_db,
            **(
                {} if self.measurement is None else {"status": self.status, "decided_margin_db": self.decided_margin_db}
            ),
            "values": self.values,
            "limits": limits,
            "notes": list(self.notes),
        }

    def listing(self) -> Listing:
        return Listing("Limits", ("limit", "band", "worst", "at", "margin"), [m.cells() for m in self.limits], 2)

    def verdict(self) -> Note:
        decided = [limit for limit in self.limits if limit.doubt is None]
        if self.status not in ("pass", "fail"):
            return self._undecided(len(self.limits) - len(decided))
        worst = min(decided, key=lambda limit: limit.margin_db)
        margin = signed_db(worst.margin_db) + (
            "" if worst.at_celsius is None else f" at {show_celsius(worst.at_celsius)}"
        )
        if self.met:
            return Note(f"The mask is met, with a margin of {margin}.", "good")
        return Note(f"The mask is NOT met: the margin is {margin}.", "bad")

    def _undecided(self, count: int) -> Note:
        doubts = ", ".join(dict.fromkeys(limit.doubt for limit in self.limits if limit.doubt))
        text = f"This measurement cannot decide {count} of {len(self.limits)} limits ({doubts})"
        margin = self.decided_margin_db
        return Note(
            f"{text}." if margin is None else f"{text}. The others hold, with a margin of {signed_db(margin)}.",
            "warning",
        )

    def action(self) -> str:
        if self.measurement is not None:
            return after_a_measurement(self.design, self.status)
        return after_a_pass(self.design) if self.met else to_tune(self.design)

    def opening(self) -> Opening:
        return Opening(self.verdict(), reason_of(self.limits), self.action())

    def findings(self) -> list[Block]:
        return [self.listing()]

    def details(self) -> list[Block]:
        return [Note(note, "warning") for note in self.notes]


def limit_margins(mask: Mask, margins: Margins, *, has_range: bool = False) -> tuple[LimitMargin, ...]:
    """The first design's margins, each with its limit."""
    rows: Sequence[Any] = np.stack(margins, axis=-1)[0, :, : 3 + has_range].tolist()
    return tuple(LimitMargin(limit, *row) for limit, row in zip(mask, rows, strict=True))


def check(
    design: Design | PathLike, measured: "MeasurementSource | None" = None, *, floor_db: float | None = None
) -> CheckResult:
    """The margin of each limit at the worst frequency of its continuous band.

    With `measured` (a file, a `skrf.Network`, or what `read_measurement` gives), the measurement is judged in place of
    the circuit. `design` may then be the path of a file that has ports and a mask alone. `floor_db` is the level that
    the analyser shows for a transmission with no unit; by default the floor is found from the scatter of the readings.
    """
    if floor_db is not None and (measured is None or not -300 <= floor_db <= _HIGHEST_FLOOR_DB):
        raise InputError(
            f"the floor is {floor_db:g} dB; give one of {_HIGHEST_FLOOR_DB} dB or lower, and a measurement"
        )
    if measured is not None and isinstance(design, str | os.PathLike):
        design = load_mask(design)
    design = require_design(design)
    mask = design.require_mask()
    if measured is not None:
        from tuner.verdict.measured_margins import measured_margins
        from tuner.verdict.undecided_limits import doubt_of

        measurement = _at_the_ports(measured, design)
        margins, notes = measured_margins(mask, measurement)
        notes += ("A measurement is of one temperature, so the design's range is not judged.",) * bool(
            design.temperature
        )
        doubts = [doubt_of(limit, measurement, floor_db) for limit in mask]
        limits = tuple(
            replace(own, doubt=doubt.cause, noise_floor_db=doubt.floor_db)
            for own, doubt in zip(limit_margins(mask, margins), doubts, strict=True)
        )
        notes += tuple(dict.fromkeys(note for doubt in doubts for note in doubt.notes))
        return CheckResult(design, limits, measurement=measurement, notes=notes)
    with design.locating_errors():
        require_physical_values(design)
    require_valid_models(design)
    margins = exact_margins(design, design.row)
    if not np.isfinite(margins.margin_db).all():
        with design.locating_errors():
            raise InputError("the circuit has no finite response; look for a value that is far too large or small")
    return CheckResult(design, limit_margins(mask, margins, has_range=design.temperature is not None))


def _at_the_ports(measured: "MeasurementSource", design: Design) -> "Measurement":
    """A sweep that lacks phase or a trace cannot be taken to other impedances. A fitted circuit can."""
    from tuner.touchstone import read_for_fitting

    found = read_for_fitting(measured, design.impedances)
    try:
        return found.renormalised(design.impedances)
    except InputError as error:
        if design.elements:
            error.message += ". Or run `tuner fit`, which judges this sweep with the help of the circuit"
        raise


def check_if_possible(design: Design) -> CheckResult | None:
    """For a job that needs no mask: None if the design has none, or cannot be judged by it."""
    try:
        return check(design) if design.mask else None
    except InputError:
        return None
