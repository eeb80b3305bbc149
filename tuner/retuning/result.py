"""The answer of `retune`."""

import dataclasses
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import zip_longest
from typing import Any, Literal

from tuner.base.results import Block, Listing, Note, Opening, Result, Tone, margin_cell, sentence, signed_db
from tuner.base.units import METRE, in_unit, show
from tuner.circuit.mask import Limit
from tuner.circuit.parameter import Parameter
from tuner.design import Design
from tuner.fitting.fitted_measurement import FittedMeasurement
from tuner.retuning.unit_fit import UnitFit
from tuner.verdict.check import LimitMargin, least_of, limit_margins
from tuner.verdict.margins import exact_margins

Status = Literal["pass", "trim", "try", "uncertain", "cannot be saved", "poor fit", "bad file"]

_MOST_SPELT_OUT, _MOST_FILES_NAMED = 3, 20
_SAME_DB = 0.01
_OF_THE_FIT = ("rms", "y_s", "analyser", "glitch_hz")
_TONES: dict[Status, Tone] = {
    "pass": "good",
    "trim": "good",
    "try": "warning",
    "uncertain": "warning",
    "poor fit": "warning",
}
# For a unit with no advice: in a few words, and in a sentence.
_INSTEAD: dict[Status, tuple[str, str]] = {
    "uncertain": ("measure again", "Do not trim yet. Remove the cause of the doubt, and measure again."),
    "cannot be saved": ("set it aside", "Set this unit aside, or replace the part that is at fault."),
    "poor fit": (
        "do not trim",
        "Do not trim. Check the unit's parts, the file and the calibration, and measure again.",
    ),
    "bad file": ("replace the file", "Mend the file, or measure the unit again."),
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
    limit: Limit | None = field(default=None, repr=False)
    """The one that has `margin_db`, if the fit is believed."""
    measured_limits: tuple[LimitMargin, ...] = field(default=(), repr=False)

    @cached_property
    def worst(self) -> LimitMargin | None:
        """The limit that has `margin_db`, with its worst point."""
        raw = [own for own in self.measured_limits if own.doubt != "not measured" and self.limit in (None, own.limit)]
        if self.limit is None or self.unit_fit is None or self.margin_db is None:
            return least_of(raw) if raw else None
        unit = self.unit_fit.trim_model.unit
        margins = exact_margins(unit, self.unit_fit.row[None])
        own = limit_margins(unit.mask, margins, has_range=unit.temperature is not None)[unit.mask.index(self.limit)]
        is_spur = raw and own.margin_db > self.margin_db + _SAME_DB  # the circuit does not show it
        return dataclasses.replace(raw[0] if is_spur else own, margin_db=self.margin_db, doubt=None)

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
        worst = {"worst_limit": self.worst and self.worst.to_dict() | {"text": str(self.worst.limit)}}
        return head | error | self.margins | worst | advice | fit | {"backwards": self.backwards}

    def rows(self, pointer: str = "") -> list[list[str | Note]]:
        """A line for each adjustment. `pointer` leads to the reason, where the advice is not confident."""
        steps = [*map(str, self.adjustments)]
        if not self.confident:
            steps.append(("not sure" if steps else _INSTEAD.get(self.status, _INSTEAD["uncertain"])[0]) + pointer)
        now, then = ("" if m is None else margin_cell(m) for m in (self.margin_db, self.predicted_margin_db))
        then = then if self.confident or self.adjustments else ""
        status, worst = Note(self.status, self.tone), self.worst
        fails = [worst.limit.requirement, f"at {worst.place}"] if worst and worst.margin_db < 0 else []
        columns: list[Sequence[str | Note]] = [[self.file], [status], fails, steps or ["leave as it is"], [now], [then]]
        return [list(row) for row in zip_longest(*columns, fillvalue="")]

    @property
    def tone(self) -> Tone:
        """Of the unit as it is: one that is still to be trimmed is not yet good."""
        return "warning" if self.status == "trim" else _TONES.get(self.status, "bad")

    def opening(self) -> Opening:
        verdict, reason = self.verdict(), "" if self.worst is None else self.worst.reason()
        if self.status == "pass":
            return Opening(verdict, reason, "Nothing. This unit needs no adjustment.")
        if self.status in _INSTEAD or self.margin_db is None:
            reason = f"In the raw data: {reason[0].lower()}{reason[1:]}" if reason and self.limit is None else reason
            return Opening(verdict, reason, _INSTEAD.get(self.status, _INSTEAD["uncertain"])[1])
        margin = signed_db(self.margin_db)
        now = f"does NOT meet the mask yet: the margin is {margin}"
        hope = f"Trimming {'will' if self.confident else 'may'} mend that."
        if self.margin_db >= 0:
            now = f"has a margin of {margin}, but that is too small or too uncertain"
        return Opening(Note(f"This unit {now}. {hope}", self.tone), reason, verdict.text)

    def verdict(self) -> Note:
        count = len({adjustment.element for adjustment in self.adjustments})
        steps = "; ".join(map(str, self.adjustments)) if count <= _MOST_SPELT_OUT else f"Trim {count} parts as listed"
        if self.status == "try":
            return Note(f"Try this, and measure again. {steps}. The result is NOT sure: {self.reason}.", "warning")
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
        return Note(
            f"{len(self.units)} units: {tally}.", "bad" if not self.met else "warning" if counts["trim"] else "good"
        )

    def opening(self) -> Opening:
        if len(self.units) == 1:
            return self.units[0].opening()
        known = [unit.worst for unit in self.units if unit.worst is not None]
        failing, reason = Counter(own.limit for own in known if own.margin_db < 0), ""
        if failing:
            limit, count = failing.most_common(1)[0]
            worst = least_of([own for own in known if own.limit == limit])
            reason = f"In {count} unit{'s' * (count > 1)}, the worst limit is {limit}."
            reason += f" Its lowest margin is {signed_db(worst.margin_db)}, at {worst.place}."
        elif known:
            reason = least_of(known).reason()
        steps = ["trim each unit as the table says, and measure it again"] * any(
            u.status in ("trim", "try") for u in self.units
        )
        steps += ['for each unit marked "see below", read the note under the table'] * (not self.met)
        return Opening(
            self.verdict(), reason, " ".join(map(sentence, steps)) or "Nothing. No unit needs an adjustment."
        )

    def _remarks(self) -> list[Note]:
        """First the reason for each unit with no confident advice. A note that units share is said once."""
        if len(self.units) == 1:
            return [Note(note, "warning") for note in self.units[0].notes]
        holders: dict[str, list[int]] = {}
        for number, unit in enumerate(self.units):
            for note in unit.notes:
                holders.setdefault(note, []).append(number)
        remarks, groups = [], dict[tuple[int, ...], list[str]]()
        for unit in (unit for unit in self.units if not unit.confident):
            verdict, own = unit.verdict(), [note for note in unit.notes if len(holders[note]) == 1]
            remarks.append(Note(" ".join([f"{unit.file}:", verdict.text, *own]), verdict.tone))
        for note, numbers in holders.items():
            if len(numbers) > 1 or self.units[numbers[0]].confident:
                groups.setdefault(tuple(numbers), []).append(note)
        return remarks + [Note(self._label(numbers) + " ".join(notes), "warning") for numbers, notes in groups.items()]

    def _label(self, numbers: Sequence[int]) -> str:
        if len(numbers) == len(self.units):
            return "All units: "
        more = len(numbers) - _MOST_FILES_NAMED
        names = ", ".join(self.units[number].file for number in numbers[:_MOST_FILES_NAMED])
        return f"{names} and {more} more: " if more > 0 else f"{names}: "

    def findings(self) -> list[Block]:
        header = ("file", "status", "limit that fails", "what to do", "margin now", "predicted")
        pointer = ": see below" * (len(self.units) > 1)
        return [Listing("Units", header, [row for unit in self.units for row in unit.rows(pointer)], 4)]

    def details(self) -> list[Block]:
        return [*self._remarks()]
