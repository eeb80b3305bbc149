"""Which parasitic costs how much margin, so that the engineer knows what to fix in the layout."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from tuner.base.errors import InputError, require_whole
from tuner.base.results import Block, Listing, Note, Opening, Progress, Result, gain_db, signed_db
from tuner.base.units import show
from tuner.design import Design
from tuner.tuning.local_search import maximise_margin
from tuner.tuning.method_auto import SAME_DB, auto_search
from tuner.tuning.problem import Problem
from tuner.tuning.tune import MAX_TUNED_PARAMETERS
from tuner.verdict.check import check, reason_of
from tuner.verdict.worst_point import require_few_resonances

MAX_RANKED = 300


class ParasiticCost(NamedTuple):
    """The margin in dB that removing it would win: at the file's values, and with the filter tuned either way.

    A negative cost means that it helps. `tuned_cost_db` is None where nothing can be tuned.
    """

    name: str
    size: str
    cost_db: float
    tuned_cost_db: float | None


@dataclass(frozen=True, repr=False)
class ParasiticsResult(Result):
    """`costs` come with the one that tuning can least undo first."""

    design: Design
    margin_db: float
    tuned_margin_db: float | None
    costs: tuple[ParasiticCost, ...]

    def to_dict(self) -> dict[str, Any]:
        costs = [{"name": c.name, "cost_db": c.cost_db, "tuned_cost_db": c.tuned_cost_db} for c in self.costs]
        return {"margin_db": self.margin_db, "tuned_margin_db": self.tuned_margin_db, "parasitics": costs}

    def opening(self) -> Opening:
        worst, tuned, now = self.costs[0], self.tuned_margin_db, signed_db(self.margin_db)
        reason, best = reason_of(check(self.design).limits), self.margin_db if tuned is None else tuned
        cost = worst.cost_db if worst.tuned_cost_db is None else worst.tuned_cost_db
        if tuned is None:
            words = f"The margin is {now}, and {worst.name} costs the most."
        else:
            words = f"The margin is {now} as it stands and {signed_db(tuned)} tuned."
            words += (
                " Tuning makes up for each parasitic."
                if cost < 5 * SAME_DB
                else f" Of what tuning cannot undo, {worst.name} costs the most."
            )
            reason = f"As it stands: {reason[0].lower()}{reason[1:]}"
        if self.margin_db >= 0:
            action = "Nothing is needed, because the mask is met."
            action += f" For more margin, reduce {worst.name} in the layout." * (cost >= 5 * SAME_DB)
        elif best >= 0:
            action = "Run `tuner tune`, which meets the mask with the layout as it is."
        elif cost < 5 * SAME_DB:
            action = "Relax the mask or change the circuit, because no single parasitic is the cause."
        else:
            action = (
                f"Reduce {worst.name} in the layout" + ", though that alone is not enough" * (best + cost < 0) + "."
            )
        return Opening(
            Note(words, "good" if self.margin_db >= 0 else "warning" if best >= 0 else "bad"), reason, action
        )

    def details(self) -> list[Block]:
        rows = [[c.name, c.size, *(gain_db(db) for db in c[2:] if db is not None)] for c in self.costs]
        header = ["parasitic", "size", "as it stands", *(["after tuning"] if self.tuned_margin_db is not None else [])]
        return [Listing("Margin won by removing each parasitic", header, rows)]


def _size(design: Design, element_name: str, key: str) -> str:
    element = design.elements[element_name]
    field = next(iter(element.parasitics()[key]))
    return show(element[field].evaluate(design.values), element.kind.fields[field].dimension, 4)


def rank_parasitics(design: Design, *, seed: int = 0, progress: Progress | None = None) -> ParasiticsResult:
    """Remove each parasitic in turn, and see what the margin gains. Standard values count as continuous."""
    require_whole("the seed", seed, 0)
    margin, places, problem = check(design).margin_db, design.parasitics(), Problem(design)
    with design.locating_errors():
        if not places:
            raise InputError("the design has no parasitics; give parts an esl or a cp, or mark strays parasitic = true")
        if len(places) > MAX_RANKED or len(problem.names) > MAX_TUNED_PARAMETERS:
            raise InputError(
                f"the limit is {MAX_RANKED} parasitics and {MAX_TUNED_PARAMETERS} tuned values; remove some"
            )
    require_few_resonances(design, design.row)
    tuned, costs = auto_search(problem, problem.start, seed) if problem.names else None, []
    for number, (name, place) in enumerate(places.items()):
        if progress is not None:
            progress(number / len(places), f"without {name}")
        without, tuned_cost = design.with_parasitics({name: 0.0}), None
        if tuned is not None:
            halfway = maximise_margin(Problem(design.with_parasitics({name: 0.5})), tuned.row, tolerance_db=1e-2)
            tuned_cost = float(maximise_margin(Problem(without), halfway.row).margins.min() - tuned.margins.min())
        costs.append(ParasiticCost(name, _size(design, *place), check(without).margin_db - margin, tuned_cost))
    costs.sort(key=lambda cost: (-round(cost.tuned_cost_db or 0.0, 3), -cost.cost_db))
    return ParasiticsResult(design, margin, None if tuned is None else float(tuned.margins.min()), tuple(costs))
