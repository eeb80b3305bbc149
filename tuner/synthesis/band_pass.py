"""From a specification to an all-pole band-pass filter of coupled resonators."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager

from tuner.base.errors import TunerWarning
from tuner.base.results import Progress
from tuner.synthesis.designed_filter import omissions
from tuner.synthesis.filter_plan import FilterPlan
from tuner.synthesis.final_tuning import margin_of, score_of
from tuner.synthesis.one_order import Candidate, OneOrder
from tuner.synthesis.order_search import OrderSearch
from tuner.synthesis.reasons import reasons
from tuner.synthesis.result import SynthesisResult
from tuner.synthesis.specification import Specification, other_type, parse_specification, require_enough
from tuner.synthesis.specification_tables import SpecificationTables
from tuner.synthesis.technology import Technology, Unrealisable, technology_of
from tuner.verdict.check import check

_WIDE = 0.3  # bandwidth over centre


def design_band_pass(tables: SpecificationTables, progress: Progress | None) -> SynthesisResult:
    specification = parse_specification(tables)
    technology = technology_of(specification)
    require_enough(specification)
    try:
        with _no_warnings():
            found, rivals = _choose(specification, technology, progress)
    except Unrealisable as refusal:
        place = ("filter", "bandwidth") if specification.bandwidth_hz else ("filter",)
        other = other_type(specification.mask, specification.technology)
        fault = refusal.message + (f". The mask is {other}" if other else "")
        raise Unrealisable(f"the filter cannot be realised: {fault}", keys=refusal.keys or place) from None
    plan, design, _, method = found
    parts, lossless = tuple(technology.parts(plan, design)), technology.lossless(design)
    if not specification.mask:
        return SynthesisResult(design, (), lossless, specification, plan, method, parts, {})
    checked = check(design)
    notes = [] if specification.is_textbook else list(omissions(design))
    if specification.bandwidth_hz is None and all(limit.is_passband for limit in specification.mask):
        notes.append("The mask has no stopband, so nothing holds the bandwidth down.")
    cure = ""
    with _no_warnings():
        if not checked.met:
            notes += [*_about_ladders(specification, plan), *reasons(specification, technology, found, checked)]
            cure = notes[-1]
        elif specification.technology == "lumped" and (other := other_type(specification.mask, "lumped")):
            notes.append(f"The mask is {other}.")
        tried = {order: margin_of(rival.design) for order, rival in rivals.items()}
    return SynthesisResult(
        design, checked.limits, lossless, specification, plan, method, parts, tried, notes=tuple(notes), cure=cure
    )


def _no_warnings() -> AbstractContextManager[None]:
    """For the designs that a search tries. `check` then gives the warnings of the one that is written."""
    return warnings.catch_warnings(action="ignore", category=TunerWarning)


def _about_ladders(specification: Specification, plan: FilterPlan) -> Iterator[str]:
    if fault := other_type(specification.mask, specification.technology):
        yield f"The mask is {fault}."
    elif specification.technology == "lumped" and plan.fractional_bandwidth > _WIDE:
        yield "For so wide a band, try an LC ladder: write parts = { inductor_q = … } in place of resonator."


def _choose(
    specification: Specification, technology: Technology, progress: Progress | None
) -> tuple[Candidate, Mapping[int, Candidate]]:
    """The filter, and the best of each order that was tried."""
    if specification.is_textbook:
        found = _textbook(specification, technology)
        return found, {found.plan.order: found}
    search = OrderSearch(specification, technology, progress)
    return search.best(), search.found


def _textbook(specification: Specification, technology: Technology) -> Candidate:
    """A centre that is left out is the passband's, unless only another one meets the mask."""
    assert specification.order is not None and specification.bandwidth_hz is not None
    plan = FilterPlan(specification.order, specification.middle_hz, specification.bandwidth_hz, specification.ripple_db)
    design = technology.design(plan, technology.values(plan))
    centred = Candidate(plan, design, score_of(design) if specification.mask else 0.0, "textbook")
    if centred.score >= 0 or specification.center_hz is not None:
        return centred
    moved = OneOrder(specification, technology, plan.order).thorough
    return moved if moved.score >= 0 else centred
