"""From a specification to an LC ladder."""

from dataclasses import replace

from tuner.base.results import Progress
from tuner.synthesis.designed_filter import omissions
from tuner.synthesis.final_tuning import margin_of
from tuner.synthesis.ladder.arms import with_values
from tuner.synthesis.ladder.circuit import trial_design, written_design
from tuner.synthesis.ladder.real_parts import NEAR
from tuner.synthesis.ladder.remarks import departures, low_yield, reason
from tuner.synthesis.ladder.result import LadderResult
from tuner.synthesis.ladder.search import LadderSearch
from tuner.synthesis.ladder.specification import parse_ladder
from tuner.synthesis.specification_tables import SpecificationTables
from tuner.verdict.check import check


def design_ladder(tables: SpecificationTables, progress: Progress | None) -> LadderResult:
    specification = parse_ladder(tables)
    search, mask, parts = LadderSearch(specification, progress), specification.mask, specification.parts
    built = search.best()
    design = written_design(specification, built.plan, built.ladder)
    ladder = with_values(built.ladder, design.values)
    lossless = trial_design(replace(specification, parts=parts and parts.both(q=float("inf"))), ladder, mask, NEAR)
    limits, notes = check(design).limits if mask else (), list(departures(specification, built))
    notes += omissions(design) if built.method == "tuned" else ()
    cure = reason(specification, search, built) if any(limit.margin_db < 0 for limit in limits) else ""
    notes += [cure] if cure else []
    share = built.yield_ if specification.has_yield and built.score >= 0 else None
    if share is not None and share < specification.wanted_yield:
        notes.append(low_yield(specification, built))
    tried = {
        key: margin_of(trial_design(specification, rival.ladder, mask, NEAR))
        for key, rival in search.tried.items()
        if mask
    }
    return LadderResult(
        design,
        limits,
        lossless,
        specification,
        built.plan,
        ladder,
        built.method,
        tried,
        share,
        notes=tuple(notes),
        cure=cure,
    )
