"""What `tune` returns."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tuner.base.results import Block, Listing, Note, margin_cell
from tuner.tuning.conflicts import Diagnosis, pressed_side
from tuner.verdict.check import CheckResult
from tuner.verdict.next_steps import after_a_pass


@dataclass(frozen=True, repr=False)
class TuneResult(CheckResult):
    """The check of the tuned `design`, beside that of the design as it was given.

    `stopped` is "time limit" or "interrupted" if the search ended early. `diagnosis` says why a mask is not met.
    """

    before: CheckResult
    goal: str
    evaluations: int
    seconds: float
    stopped: str | None = None
    diagnosis: Diagnosis | None = None

    @property
    def margin_before_db(self) -> float:
        return self.before.margin_db

    @property
    def parts(self) -> dict[str, Path]:
        """The file that was chosen for each `choose_from` element."""
        return {name: e.file for name, e in self.design.elements.items() if e.choose_from and e.file}

    def _parts(self) -> Listing:
        earlier = {name: e.file.name for name, e in self.before.design.elements.items() if e.file}
        rows = [(name, earlier.get(name, ""), file.name) for name, file in self.parts.items()]
        return Listing("Parts", ("element", "before", "after"), rows, 3)

    def to_dict(self) -> dict[str, Any]:
        search = {"goal": self.goal, "evaluations": self.evaluations, "seconds": self.seconds, "stopped": self.stopped}
        before: dict[str, Any] = {"margin_before_db": self.margin_before_db, "values_before": self.before.values}
        before |= {"parts": {name: str(file) for name, file in self.parts.items()}} if self.parts else {}
        return super().to_dict() | before | search | (self.diagnosis.to_dict() if self.diagnosis else {})

    def _values(self) -> Listing:
        rows = []
        for name, old in self.before.design.parameters.items():
            if old.tunable:
                new, side = self.values[name], pressed_side(self.design, name)
                change = f"{100 * (new / old.value - 1):+z.2f} %" if old.value else old.show(new, 3)
                rows.append((name, old.show(), old.show(new), change, Note(f"at {side}" if side else "", "warning")))
        width = 5 if any(row[-1].text for row in rows) else 4
        return Listing(
            "Values", ("parameter", "before", "after", "change", "bound")[:width], [row[:width] for row in rows]
        )

    def _margins(self) -> Listing:
        rows = [
            (new.limit.requirement, new.limit.band, margin_cell(old.margin_db), margin_cell(new.margin_db))
            for old, new in zip(self.before.limits, self.limits, strict=True)
        ]
        if self.design.temperature is None:
            return Listing("Margins", ("limit", "band", "before", "after"), rows, 2)
        placed = [(*row, new.place) for row, new in zip(rows, self.limits, strict=True)]
        return Listing("Margins", ("limit", "band", "before", "after", "worst at"), placed, 2)

    def action(self) -> str:
        if self.met:
            return after_a_pass(self.design, " on the tuned design")
        if self.stopped:
            return "Tune again and let the search finish, because it was stopped early."
        cure = self.diagnosis.cure() if self.diagnosis else ""
        return cure or "Relax that limit, or let more values move, and tune again."

    def findings(self) -> list[Block]:
        reasons = self.diagnosis.summary() if self.diagnosis else []
        return [self._margins(), *reasons, *(listing for listing in (self._parts(), self._values()) if listing.rows)]

    def details(self) -> list[Block]:
        effort = f"{self.evaluations:,} evaluations in {self.seconds:.2f} s"
        ending = Note(f"Stopped early ({self.stopped}) after {effort}: this is the best so far.", "warning")
        return [*super().details(), ending if self.stopped else Note(f"{effort}.")]
