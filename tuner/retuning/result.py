"""The answer of `retune`."""

import dataclasses
from collections import Counter
from dataclasses import dataclass, field
from typing import Any, Literal

from tuner.base.results import Block, Listing, Note, Result, Tone, margin_cell, signed_db
from tuner.base.units import METRE, in_unit, show
from tuner.circuit.parameter import Parameter
from tuner.design import Design
from tuner.fitting.fitted_measurement import FittedMeasurement
from tuner.retuning.unit_fit import UnitFit

Status = Literal["pass", "trim", "try", "uncertain", "cannot be saved", "poor fit", "bad file"]

_MOST_SPELT_OUT = 3
_OF_THE_FIT = ("rms", "y_s", "analyser", "glitch_hz")
_TONES: dict[Status, Tone] = {
    "pass": "good",
    "trim": "good",
    "try": "warning",
    "uncertain": "warning",
    "poor fit": "warning",
}
_COUNTED: dict[Status, str] = {
    "pass": "to leave alone",
    "trim": "to trim",
    "try": "to trim and measure again",
    "uncertain": "uncertain",
    "cannot be saved": "that cannot be saved",
    "poor fit": "with a poor fit",
    "bad file": "with a bad file",
}


def amount(size: float, parameter: Parameter, digits: int = 6) -> str:
    """A change in the file's own unit; but a metric length in its natural one, as 31 µm reads better than 0.031 mm."""
    is_metric_length = parameter.dimension == METRE and parameter.unit.suffix.endswith("m")
    if is_metric_length or not parameter.unit.suffix:
        return show(size, parameter.dimension, digits)
    return in_unit(size, parameter.unit._replace(suffix=f" {parameter.unit.suffix.strip()}"), digits)


def verb(change: float, key: str) -> str:
    """Such as "shorten", "widen gap1" or "raise c"."""
    if key == "length":
        return "lengthen" if change > 0 else "shorten"
    return f"{'raise' if change > 0 else 'lower'} {key}"


@dataclass(frozen=True)
class Adjustment:
    """Add `change`, in SI units, to one field of one element. `trims` holds the changes of parameters that do that.

    `turns` has the clockwise turns of each such parameter whose rate the design gives.
    """

    element: str
    field: str
    change: float
    trims: dict[str, float]
    words: str
    turns: dict[str, float] = dataclasses.field(default_factory=dict)

    def to_dict(self) -> dict[str, Any]:
        where = {"element": self.element, "field": self.field}
        return where | {"change": self.change, "parameters": self.trims, "turns": self.turns, "text": str(self)}

    def __str__(self) -> str:
        return f"{self.element}: {self.words}"


@dataclass(frozen=True, eq=False)
class UnitAdvice:
    """What to do with one unit. A margin is None where it is not known.

    `margin_db` is that of the fitted circuit, which is free of noise, or of the raw data if the fit is poor.
    `assured_margin_db` is the least that the adjustments will give, and `trimmed` the circuit after them.
    """

    file: str
    status: Status
    reason: str = ""
    margin_db: float | None = None
    measured_margin_db: float | None = None
    predicted_margin_db: float | None = None
    assured_margin_db: float | None = None
    best_margin_db: float | None = None
    adjustments: tuple[Adjustment, ...] = ()
    notes: tuple[str, ...] = ()
    fit: FittedMeasurement | None = field(default=None, repr=False)
    trimmed: Design | None = field(default=None, repr=False)
    unit_fit: UnitFit | None = field(default=None, repr=False)
    """Where the next round's fit starts; not a promised interface."""

    @property
    def backwards(self) -> bool:
        """The analyser's port 1 was found to be on the design's second port. The advice allows for that."""
        return self.unit_fit is not None and self.unit_fit.is_backwards

    @property
    def confident(self) -> bool:
        """It meets the mask, or will once it is trimmed as advised."""
        return self.status in ("pass", "trim")

    @property
    def margins(self) -> dict[str, float | None]:
        names = ("margin_db", "measured_margin_db", "predicted_margin_db", "assured_margin_db", "best_margin_db")
        return {name: getattr(self, name) for name in names}

    def to_dict(self) -> dict[str, Any]:
        head = {"file": self.file, "status": self.status, "confident": self.confident, "reason": self.reason or None}
        fit = {} if self.fit is None else {k: v for k, v in self.fit.to_dict().items() if k.endswith(_OF_THE_FIT)}
        error = {"error": self.reason} if self.status == "bad file" else {}
        advice = {"adjustments": [adjustment.to_dict() for adjustment in self.adjustments], "notes": list(self.notes)}
        return head | error | self.margins | advice | fit | {"backwards": self.backwards}

    def rows(self) -> list[list[str | Note]]:
        """A line for each adjustment."""
        first, *others = [*map(str, self.adjustments)] or ["leave as it is" if self.confident else "none: see below"]
        now, then = ("" if m is None else margin_cell(m) for m in (self.margin_db, self.predicted_margin_db))
        then = then if self.confident or self.adjustments else ""
        status = Note(self.status, _TONES.get(self.status, "bad"))
        more: list[list[str | Note]] = [["", "", other, "", ""] for other in others]
        return [[self.file, status, first, now, then], *more]

    def verdict(self) -> Note:
        count = len({adjustment.element for adjustment in self.adjustments})
        steps = "; ".join(map(str, self.adjustments)) if count <= _MOST_SPELT_OUT else f"Trim {count} parts as listed"
        if self.status == "try":
            return Note(f"Try this, and measure again. {steps}. It is NOT sure: {self.reason}.", "warning")
        if not self.confident:
            opening = {"cannot be saved": "This unit CANNOT be saved", "bad file": "Bad file"}
            text = f"{opening.get(self.status, 'There is NO confident advice')}: {self.reason}"
            return Note(text if text.endswith("?") else f"{text}.", _TONES.get(self.status, "bad"))
        predicted, assured = (signed_db(m or 0.0) for m in (self.predicted_margin_db, self.assured_margin_db))
        if self.status == "pass":
            return Note(f"Leave this unit alone: it meets the mask by {predicted} (at least {assured}).", "good")
        return Note(f"{steps}. It will then meet the mask by {predicted} (at least {assured}).", "good")


@dataclass(frozen=True, repr=False)
class RetuneResult(Result):
    """The advice for each unit, in the order given."""

    design: Design
    units: tuple[UnitAdvice, ...]

    @property
    def met(self) -> bool:
        """Every unit meets the mask, or will."""
        return all(unit.confident for unit in self.units)

    def to_dict(self) -> dict[str, Any]:
        return {"met": self.met, "units": [unit.to_dict() for unit in self.units]}

    def verdict(self) -> Note:
        if len(self.units) == 1:
            return self.units[0].verdict()
        counts = Counter(unit.status for unit in self.units)
        tally = ", ".join(f"{counts[status]} {words}" for status, words in _COUNTED.items() if counts[status])
        return Note(f"{len(self.units)} units: {tally}.", "good" if self.met else "bad")

    def _remarks(self) -> list[Note]:
        """What is true of every unit is said once."""
        counts = Counter(note for unit in self.units for note in unit.notes)
        remarks = [Note(note, "warning") for note, count in counts.items() if count == len(self.units)]
        for unit in self.units if len(self.units) > 1 else ():
            own = [note for note in unit.notes if counts[note] < len(self.units)]
            verdict = unit.verdict()
            text = " ".join(own if unit.confident else [verdict.text, *own])
            remarks += [Note(f"{unit.file}: {text}", "warning" if unit.confident else verdict.tone)] if text else []
        return remarks

    def summary(self) -> list[Block]:
        rows = [row for unit in self.units for row in unit.rows()]
        listing = Listing("Units", ("file", "status", "what to do", "margin now", "predicted"), rows, 3)
        return [listing, *self._remarks(), self.verdict()]
