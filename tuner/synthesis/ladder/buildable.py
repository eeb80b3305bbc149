"""Values that cannot be built: the negative ones, and those that no shop has."""

import math
from collections.abc import Iterator
from dataclasses import replace

from tuner.base.units import HERTZ, OHM, show
from tuner.synthesis.ladder.arms import Ladder, values_of
from tuner.synthesis.ladder.circuit import dimension_of
from tuner.synthesis.ladder.parts import Parts
from tuner.synthesis.ladder.plan import LadderPlan
from tuner.synthesis.ladder.specification import MAX_ATTENUATION_DB, LadderSpecification
from tuner.synthesis.technology import Unrealisable

_ON_SALE = {"L": (1e-9, 10.0), "C": (0.1e-12, 1e-3)}
_DEEPER_DB = 2


def awkward_parts(specification: LadderSpecification, plan: LadderPlan, ladder: Ladder) -> Iterator[str]:
    """Each part that cannot be bought, or that resonates by itself below the frequency at which it must work."""
    parts = specification.parts or Parts()
    for name, value in values_of(ladder).items():
        (least, most), stray = _ON_SALE[name[0]], parts.of(name).stray
        part, own_hz = f"{name} = {show(value, dimension_of(name), 3)}", math.inf
        own_hz = 1 / (2 * math.pi * math.sqrt(value * stray)) if stray else own_hz
        if not least * (1 - 1e-9) <= value <= most:
            yield f"{part} is too {'small' if value < least else 'large'} to buy"
        elif own_hz < 1.2 * plan.band.middle_hz:
            yield f"{part} resonates by itself near {show(own_hz, HERTZ, 3)}"


def no_ladder(specification: LadderSpecification, plan: LadderPlan) -> Unrealisable:
    """Why a plan has no ladder of the form that was asked for."""
    first, place = specification.first, ("filter", "first")
    forms = [form for form in plan.forms if first is None or form[0].is_shunt == (first == "shunt")]
    if not forms and plan.order == 1:
        return Unrealisable('a lone shunt arm puts both ports on one node; write first = "series"', keys=place)
    if not forms:
        ohms = show(max(plan.impedances), OHM)
        fault = f"between unequal ports, a ladder of even order has its shunt arm at the higher one ({ohms})"
        return Unrealisable(f"{fault}; leave first out, or make the order odd", keys=place)
    form = [replace(arm, label=str(number)) for number, arm in enumerate(forms[0], 1)]
    arm = min(form, key=lambda arm: min(arm.values.values()))
    cure = "allow more ripple, or lower the order"
    for level in range(math.floor(plan.attenuation_db or 0) + 1, int(MAX_ATTENUATION_DB), _DEEPER_DB):
        if replace(plan, attenuation_db=level).ladders(first):
            cure = f"raise attenuation to {level} dB, {cure}"
            break
    fault = f"arm {arm.label} would be negative (g = {min(arm.values.values()):.3g}) wherever the zeros are placed"
    return Unrealisable(f"the filter cannot be realised: {fault}; {cure}", keys=("filter", "attenuation"))
