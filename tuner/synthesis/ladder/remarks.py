"""What the user should know of a ladder: where it departs from the textbook, and why it misses its mask."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from tuner.base.errors import InputError
from tuner.base.units import FARAD, HENRY, HERTZ, NUMBER, OHM, show
from tuner.circuit.mask import Limit, mask_span
from tuner.synthesis.filter_keys import listed
from tuner.synthesis.final_tuning import margin_of
from tuner.synthesis.ladder import real_parts
from tuner.synthesis.ladder.buildable import awkward_parts
from tuner.synthesis.ladder.circuit import trial_design
from tuner.synthesis.ladder.low_pass import mismatch
from tuner.synthesis.ladder.parts import Parts
from tuner.synthesis.ladder.plan import LadderPlan
from tuner.synthesis.ladder.real_parts import FAR, NEAR, Built
from tuner.synthesis.ladder.search import LadderSearch
from tuner.synthesis.ladder.specification import MAX_ORDER, LadderSpecification
from tuner.synthesis.ladder.tolerances import UNITS
from tuner.synthesis.mask_type import passing, stopbands, stopping
from tuner.synthesis.prototype import POWER_NEPER_DB, ripple_factor
from tuner.tolerance.result import percent
from tuner.verdict.check import check

_MOST_NAMED = 4
_RELIES_DB = -1.0
_BEYOND = 2.0  # how far past the mask's stopbands the response is looked at
_NARROW, _WIDE_SPREAD = 0.1, 100  # bandwidth over centre, and the largest coil over the smallest
_COUPLED = "For a narrow band, use coupled resonators: write resonator in place of type and parts."
_UNSEEN = 1e-5  # of a bend, or of the power


def departures(specification: LadderSpecification, built: Built) -> Iterator[str]:
    """How the filter differs from what its numbers suggest."""
    plan = built.plan
    if "resonator" in specification.written:
        yield "A ladder's coils have values of their own, so of resonator only q is used. Write parts in its place."
    if built.method == "tuned" and specification.fixes_shape:
        goal = "the mask or min_yield" if specification.min_yield else "the mask"
        yield f"The response that was asked for misses {goal} with these parts, so the values were tuned away from it."
    elif built.method != "tuned":
        yield from _of_the_response(specification, plan)
    if plan.step != 1:
        yield "One series capacitor was made into two, which match the unequal ports (Norton's transformation)."
    yield from _reliance_on_strays(specification, built)
    yield from _beyond_the_mask(specification, built)
    coils = [arm.l for arm in built.ladder if arm.l]
    if awkward := list(awkward_parts(specification, plan, built.ladder)):
        more = f"; and {len(awkward) - _MOST_NAMED} more parts are like these" if len(awkward) > _MOST_NAMED else ""
        cure = "Other port impedances, or a wider band, would help."
        if specification.type == "bandpass":
            cure = _COUPLED
        yield f"Hard to build: {'; '.join(awkward[:_MOST_NAMED])}{more}. {cure}"
    elif _is_narrow(plan) and max(coils) > _WIDE_SPREAD * min(coils):
        yield f"Hard to build: the largest coil is {max(coils) / min(coils):.0f} times the smallest. {_COUPLED}"


def _is_narrow(plan: LadderPlan) -> bool:
    return plan.band.type == "bandpass" and plan.band.width_hz < _NARROW * plan.band.middle_hz


def _beyond_the_mask(specification: LadderSpecification, built: Built) -> Iterator[str]:
    """A trap alone can meet a limit at one frequency, and a part's own resonance lets signals through again."""
    stops = stopbands(specification.mask)
    for limits, (lower, higher) in ((stops.below, (_BEYOND, 1)), (stops.above, (1, _BEYOND))):
        if limits and built.score >= 0:
            start, stop = mask_span(limits)
            whole = Limit("min_attenuation", start / lower, stop * higher, 0.0)
            worst = check(trial_design(specification, built.ladder, (whole,), NEAR)).limits[0]
            if worst.margin_db < min(limit.level for limit in limits) / 2:
                yield (
                    f"Outside the mask's stopbands, the attenuation falls back to {worst.margin_db:.1f} dB at "
                    f"{show(worst.at_hz, HERTZ, 3)}. If that matters, widen the stopband in the mask."
                )


def low_yield(specification: LadderSpecification, built: Built) -> str:
    """For a ladder that meets its mask, but whose built units too often do not."""
    share = f"{percent(built.yield_, UNITS)} of built units meet the mask before trimming"
    cure = "use parts of a tighter tolerance, ease the mask, or trim the coils: `tuner yield` shows what that saves."
    if specification.min_yield:
        cure = f"leave order out, {cure}" if specification.order else cure
        return f"No ladder was found that reaches min_yield: {share}. To raise that, {cure}"
    if specification.order:
        return f"Only {share}. To raise that, give a higher order, {cure}"
    more = 'To raise that, add min_yield = "95 %" to [filter], which lets the ladder have more coils'
    return f"Only {share}. {more}. Or {cure}"


def _reliance_on_strays(specification: LadderSpecification, built: Built) -> Iterator[str]:
    """The tuner uses a part's own resonance as a trap if that helps, so a stray that is only assumed must be named."""
    parts, usual = specification.parts, Parts()
    if parts is None or not specification.mask or built.score < 0:
        return
    margins = {}
    for key, kind, dimension in (("inductor_cp", "inductor", FARAD), ("capacitor_esl", "capacitor", HENRY)):
        if (part := getattr(parts, kind)).stray == getattr(usual, kind).stray:
            others = (replace(parts, **{kind: part._replace(stray=part.stray * factor)}) for factor in (0.5, 2))
            designs = (
                trial_design(replace(specification, parts=other), built.ladder, specification.mask, NEAR)
                for other in others
            )
            margins[f"{key} = {show(part.stray, dimension)}"] = min(map(margin_of, designs))
    if relied_on := [words for words, margin in margins.items() if margin < _RELIES_DB]:
        yield (
            f"The design relies on {listed(relied_on)}. With half or twice as much, the margin falls to "
            f"{min(margins.values()):.1f} dB. If your parts and board differ, give their values in parts."
        )


def _of_the_response(specification: LadderSpecification, plan: LadderPlan) -> Iterator[str]:
    response = plan.prototype
    if response.passed < 1 - _UNSEEN:
        loss = -POWER_NEPER_DB * math.log(response.passed)
        yield f"The ports are unequal, and their mismatch lowers the whole response by {loss:.3g} dB."
    if plan.order % 2 == 0 and plan.response == "elliptic":
        yield (
            "No ladder has the classical elliptic response of even order. This one keeps its ripple, cutoff and "
            "attenuation, with one zero fewer and a less steep skirt."
        )
    elif plan.order % 2 == 0 and plan.ripple_db and response.bend > _UNSEEN:
        epsilon, source = ripple_factor(plan.ripple_db), plan.impedances[0]
        loads = (show(source * (math.hypot(1, epsilon) + side * epsilon) ** 2, OHM) for side in (-1, 1))
        yield (
            f"The classical Chebyshev response of even order needs a second port of {' or '.join(loads)}. This one "
            "keeps its ripple and cutoff between your ports, with a less steep skirt."
        )
    if plan.response == "bessel" and plan.normalization == "phase" and "normalization" not in specification.written:
        yield 'This Bessel response is normalised for phase. For 3 dB of loss at the cutoff, add normalization = "mag".'


def _meets(specification: LadderSpecification) -> Built | None:
    """A ladder of any values that meets this mask, if one is found."""
    with suppress(InputError):
        found = LadderSearch(specification).best(rounds_values=False)
        return found if found.score >= 0 else None
    return None


def reason(specification: LadderSpecification, search: LadderSearch, built: Built) -> str:
    """Why the mask is missed, and what to change. Each cure is tried before it is named."""
    parts, keys = specification.parts, specification.given
    if parts and (best := max((each.score for each in search.relaxed.values()), default=-1.0)) >= 0:
        fault = f"Parts of any value would meet the mask, with {best:+.2f} dB, but no choice of your values was found"
        return f"{fault} that does. {_more_values(parts)}."
    if passing(specification.mask) and stopping(specification.mask):
        for change in dict.fromkeys((*((key,) for key in keys if key in ("order", "response")), keys)):
            if change and (other := _meets(specification.without(change))):
                made = f"{other.plan.response.title()} ladder of order {other.plan.order}"
                return (
                    f"The mask can be met by a{'n' * (made[0] == 'E')} {made}: leave {listed(change)} out of [filter]."
                )
    elif keys:
        return f"The given {listed(keys)} do not suit the mask. Change them, or give the mask both kinds of band."
    free = specification.without(keys)
    if parts and (advice := _better_parts(free, parts, built)):
        return advice
    source, load = specification.impedances
    if source != load and _meets(free.with_equal_ports()):
        loss = POWER_NEPER_DB * math.log1p(mismatch(load / source))
        cure = "Add a transformer or a matching network, or ask for the match over a narrower band."
        return f"The ports' mismatch, which loses {loss:.3g} dB, stands in the way: equal ports meet the mask. {cure}"
    cure = "Widen the gap between the bands, or ease the limits that are missed."
    return f"No ladder up to order {MAX_ORDER} was found that meets this mask. {cure}"


def _more_values(parts: Parts) -> str:
    kinds = (parts.inductor.series, parts.capacitor.series)
    cures = ["list more values, such as those of two parts in parallel"] * any(isinstance(own, tuple) for own in kinds)
    cures += ["use a finer series"] * any(isinstance(own, str) for own in kinds)
    cures += ['wind the coils to value: inductor_series = "any"'] * (parts.inductor.series is not None)
    return ", or ".join(cures or ["ease the mask"]).capitalize()


def _better_parts(specification: LadderSpecification, parts: Parts, built: Built) -> str | None:
    perfect = _meets(replace(specification, parts=None))
    if perfect is None:
        return None

    def suffice(other: Parts) -> bool:
        given = replace(specification, parts=other)
        starts = (built, perfect._replace(ladder=real_parts.compensated(given, perfect.plan, perfect.ladder)))
        return any(real_parts.relaxed(given, start.plan, start.ladder, FAR).score >= 0 for start in starts)

    for factor in (1.25, 1.5, 2, 3, 5, 10) if parts.inductor.q < math.inf else ():
        if suffice(parts.with_coil_q(q := factor * parts.inductor.q)):
            cure = f"Use a Q of about {show(q, NUMBER, 2)} or more, allow more loss, or move the stopbands further out."
            return f"The coils' Q of {parts.inductor.q:g} is too low for this mask. {cure}"
    if suffice(parts.both(stray=0.0)):
        cure = "Use parts with less inductor_cp and capacitor_esl, or end the mask at a lower frequency."
        return f"The parts' parasitics stand in the way: without them the mask is met. {cure}"
    if suffice(parts.both(q=math.inf)):
        cure = "Allow more loss, or move the stopbands further out."
        fault = "The parts' loss is far too high for this mask"
        if suffice(parts.with_coil_q(math.inf)):
            return f"{fault}: ten times the coils' Q is not enough. {cure}"
        return f"{fault}: with capacitor_q = {parts.capacitor.q:g}, even lossless coils are not enough. {cure}"
    cure = "Allow more loss, move the stopbands further out, or use resonators of a high Q."
    return f"An ideal ladder of order {perfect.plan.order} meets the mask, but not one of these parts. {cure}"
