"""Which parasitic costs how much margin, so that the engineer knows what to fix in the layout."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from tuner.base.errors import InputError, require_whole
from tuner.base.results import Block, Listing, Note, Progress, Result, signed_db
from tuner.base.units import show
from tuner.design import Design
from tuner.tuning.local_search import maximise_margin
from tuner.tuning.method_auto import SAME_DB, auto_search
from tuner.tuning.problem import Problem
from tuner.tuning.tune import MAX_TUNED_PARAMETERS
from tuner.verdict.check import check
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

    def summary(self) -> list[Block]:
        is_tuned, worst = self.tuned_margin_db is not None, self.costs[0]
        rows = [[c.name, c.size, *(signed_db(db) for db in c[2:] if db is not None)] for c in self.costs]
        header = ["parasitic", "size", "as it stands", *(["after tuning"] if is_tuned else [])]
        listing = Listing("Margin won by removing each parasitic", header, rows)
        if self.tuned_margin_db is None or worst.tuned_cost_db is None:
            return [listing, Note(f"The margin is {signed_db(self.margin_db)}, and {worst.name} costs the most.")]
        margins = f"The margin is {signed_db(self.margin_db)} as it stands and {signed_db(self.tuned_margin_db)} tuned."
        if worst.tuned_cost_db < 5 * SAME_DB:
            return [listing, Note(f"{margins} Tuning makes up for each parasitic.", "good")]
        return [listing, Note(f"{margins} Of what tuning cannot undo, {worst.name} costs the most.")]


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
