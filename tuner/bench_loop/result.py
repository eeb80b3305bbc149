"""What the bench says after one sweep."""

from dataclasses import dataclass, field
from typing import Any

from tuner.base.results import Block, Listing, Note, Opening, Result
from tuner.bench_loop.hand import Request
from tuner.bench_loop.needle import Needle
from tuner.design import Design
from tuner.retuning.result import UnitAdvice
from tuner.touchstone import Measurement

_HALF_WIDTH = 8  # characters of a needle's scale


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class BenchSweep(Result):
    """One sweep of one unit. `advice` is as from `retune`, but for a hand, with the most important move first."""

    measurement: Measurement
    advice: UnitAdvice
    unit: str = ""
    number: int = 0
    """Counted from 1 for each unit."""
    time: str = ""
    seconds: float = 0.0
    """From the end of the sweep to the advice."""
    least_margin_db: float | None = None
    """What the unit is sure to have as it is."""
    needles: tuple[Needle, ...] = ()
    """One for each trim, in the order of the design. There are none after a poor fit."""
    steps: tuple[Needle, ...] = ()
    """Those that are to be turned, the most important first."""
    requests: dict[str, Request] = field(default_factory=dict)
    """What the words of those steps ask for. For a one-way trim that is less than the way to its target."""
    matrix: tuple[Needle, ...] = ()
    """For a design that is a coupling matrix: each resonator and coupling, against the design's."""
    moved: dict[str, float] = field(default_factory=dict)
    """How far each trim is found to have moved since the last sweep."""
    per_turn: dict[str, float] = field(default_factory=dict)
    """The change for one clockwise turn, as far as it is known."""
    fitted: Design | None = None
    """The unit as it is."""
    aim: Design | None = None
    """The unit with its trims at their targets."""
    saved: str | None = None
    """The sweep's file in the log."""

    @property
    def met(self) -> bool:
        """The unit is sure to meet its mask as it is."""
        least = self.least_margin_db
        return self.advice.status == "pass" or (self.advice.confident and least is not None and least >= 0)

    @property
    def next_step(self) -> Needle | None:
        return self.steps[0] if self.steps else None

    @property
    def notes(self) -> tuple[str, ...]:
        return self.advice.notes

    def verdict(self) -> Note:
        status, margin = self.advice.status, self.advice.margin_db
        if status == "bad file" or margin is None:
            return Note("No verdict.", "bad" if status == "bad file" else "warning")
        if status == "poor fit":
            return Note(f"No verdict. The raw data have a margin of {margin:+.2f} dB.", "warning")
        if self.met:
            doubt = "as measured" if self.least_margin_db is None else f"at least {self.least_margin_db:.2f} dB"
            least = f"{margin:.2f} dB ({doubt})"
            return Note(f"PASS by {least}." if status == "pass" else f"Meets the mask by {least}.", "good")
        if margin >= 0:
            return Note(f"Seems to meet the mask by {margin:.2f} dB, but that is NOT sure.", "warning")
        return Note(f"Fails by {-margin:.2f} dB{', and CANNOT be saved' * (status == 'cannot be saved')}.", "bad")

    @property
    def instruction(self) -> str:
        """The one thing to do next."""
        if self.next_step is not None:
            return str(self.next_step)
        if self.advice.status == "pass":
            return "Leave it as it is"
        is_fitted = self.advice.status not in ("poor fit", "bad file")
        return f"{'Nothing to turn' if is_fitted else 'No advice'}: {self.advice.reason}"

    def to_dict(self) -> dict[str, Any]:
        head = {"unit": self.unit, "sweep": self.number, "time": self.time, "met": self.met}
        return (
            head
            | self.advice.to_dict()
            | {
                "least_margin_db": self.least_margin_db,
                "verdict": self.verdict().text,
                "instruction": self.instruction,
                "next": None if self.next_step is None else self.next_step.name,
                "needles": [needle.to_dict() for needle in self.needles],
                "matrix": [needle.to_dict() for needle in self.matrix],
                "moved": self.moved,
                "per_turn": self.per_turn,
                "saved": self.saved,
                "seconds": self.seconds,
            }
        )

    def tables(self) -> list[Listing]:
        ranks = {needle.name: f"{rank}. " for rank, needle in enumerate(self.steps, start=1)}
        trims: list[list[str | Note]] = [
            [own.name, _scale(own), own.value_text, own.target_text, ranks.get(own.name, "") + own.words]
            for own in self.needles
        ]
        entries: list[list[str | Note]] = [
            [own.name, _scale(own), own.value_text, own.target_text, own.words] for own in self.matrix
        ]
        scale = f"{'low':<{_HALF_WIDTH + 1}}{'high':>{_HALF_WIDTH}}"
        tables = [
            Listing("Coupling matrix", ("entry", scale, "now", "design", ""), entries, 5),
            Listing("Trims", ("trim", scale, "now", "target", "what to do"), trims, 5),
        ]
        return [table for table in tables if table.rows]

    def headline(self) -> list[Note]:
        """The verdict, and what to do next."""
        verdict, advice = self.verdict(), self.advice
        lines = [Note(f"{self.unit}, sweep {self.number}: {verdict.text}", verdict.tone)]
        if self.next_step is None:
            return [*lines, Note(self.instruction + "." * (not self.instruction.endswith("?")))]
        if advice.status == "trim":
            count = {1: "it", 2: "both moves"}.get(len(self.steps), f"all {len(self.steps)} moves")
            then = f"After {count}, the margin should be {advice.predicted_margin_db:+.2f} dB."
        else:
            then = f"Note that {advice.reason}." if advice.reason else ""
        return [*lines, Note(f"Next: {self.instruction}. {then}".rstrip())]

    def opening(self) -> Opening:
        (verdict, action), worst = self.headline(), self.advice.worst
        return Opening(verdict, "" if worst is None else worst.reason(), action.text.removeprefix("Next: "))

    def details(self) -> list[Block]:
        return [*self.tables(), *(Note(note, "warning") for note in self.notes)]


def _scale(needle: Needle) -> Note:
    """Such as "..#...[ | ]......"."""
    marks = [*f"{'[ | ]':.^{2 * _HALF_WIDTH + 1}}"]
    place = round(abs(needle.deflection) * _HALF_WIDTH)
    place = min(place, 1) if needle.settled else max(place, 3)
    marks[_HALF_WIDTH + (place if needle.deflection > 0 else -place)] = "#"
    return Note("".join(marks), "good" if needle.settled else "bad")
