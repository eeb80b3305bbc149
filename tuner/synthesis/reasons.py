"""Why a mask was missed, and what to change; and what a mask that was met leaves unsaid."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress

from tuner.base.errors import InputError
from tuner.base.units import HERTZ, NUMBER, show
from tuner.synthesis.filter_keys import listed
from tuner.synthesis.ideal_response import PlanSpace, ranked_points
from tuner.synthesis.one_order import Candidate, OneOrder
from tuner.synthesis.order_search import OrderSearch, orders_of
from tuner.synthesis.prototype import return_loss_from_ripple
from tuner.synthesis.specification import Specification
from tuner.synthesis.technology import Technology, Unrealisable
from tuner.verdict.check import CheckResult

HOPELESS_Q_RATIO = 10  # a Q that falls short by more than this is a mistake, not a near miss
_HIGHEST_Q = 1e8
_SPARE_ORDERS = 4


def reasons(specification: Specification, technology: Technology, found: Candidate, checked: CheckResult) -> list[str]:
    """For a design that misses its mask. Raises InputError if the resonators' Q is hopeless."""
    misplaced = list(_misplaced(specification, found, checked))
    again = technology.second_passband * specification.middle_hz
    spurious = [m for m in checked.limits if not m.limit.is_passband and m.margin_db < 0]
    if any(m.limit.to_hz > 0.95 * again and m.limit.from_hz < 1.2 * again for m in spurious):
        remedy = "End the stopband well below that, and add a low-pass filter for the rest."
        return [*misplaced, f"These resonators pass again near {show(again, HERTZ, 3)}, inside a stopband. {remedy}"]
    keys = [*specification.given, *(["response"] if specification.is_butterworth else [])]
    # The smallest change first. With no passband in the mask, the band must stay given.
    changes = [["order"], [key for key in keys if key != "order"], keys] if specification.passband else [["order"]]
    for change in dict.fromkeys(tuple(change) for change in changes if change and set(change) <= set(keys)):
        if cure := _to_leave_out(specification, technology, change):
            return [*misplaced, cure]
    if specification.passband is None:
        return [*misplaced, "No order is steep enough; narrow the band, or move it away from the stopbands."]
    if misplaced and not keys:
        return misplaced
    return [*misplaced, _obstacle(specification.without(keys), technology, may_refuse=not specification.is_textbook)]


def _misplaced(specification: Specification, found: Candidate, checked: CheckResult) -> Iterator[str]:
    """What can be seen without a search."""
    plan, passband = found.plan, specification.passband
    missed = [margin for margin in checked.limits if margin.margin_db < 0]
    for margin in missed:
        limit = margin.limit
        if passband and not limit.is_passband and limit.to_hz > passband[0] and limit.from_hz < passband[1]:
            yield f"One passband cannot hold a stopband within it, and the mask asks for {limit}."
        if limit.kind == "min_return_loss" and specification.ripple_db:
            reflected = return_loss_from_ripple(specification.ripple_db)
            if reflected < limit.level:
                yield f"The given ripple means a return loss of {reflected:.1f} dB, but the mask asks for {limit}."
    if passband and specification.center_hz and not passband[0] <= plan.center_hz <= passband[1]:
        yield f"The given centre, {show(plan.center_hz, HERTZ, 7)}, lies outside the mask's passband."
    low, high = plan.frequency(-1), plan.frequency(1)
    if passband and specification.bandwidth_hz and max(low - passband[0], passband[1] - high) > 0.02 * (high - low):
        yield f"The given band, {show(low, HERTZ)} to {show(high, HERTZ)}, does not cover the mask's passband."


def _to_leave_out(specification: Specification, technology: Technology, keys: Sequence[str]) -> str | None:
    """The advice to leave out these keys, if that is tried and meets the mask."""
    with suppress(Unrealisable):
        other = OrderSearch(specification.without(keys), technology).best(thorough=False)
        if other.score >= 0:
            written = ["return_loss" if key not in specification.filter_table else key for key in keys]
            return f"The mask can be met at order {other.plan.order}: leave {listed(written)} out of [filter]."
    return None


def _obstacle(specification: Specification, technology: Technology, *, may_refuse: bool) -> str:
    """What stands in the way when nothing is given: the skirts, the Q, or the couplings."""
    orders, q = orders_of(specification, technology), technology.unloaded_q(specification.middle_hz)
    lowest = _first_to_meet(specification, orders, math.inf)
    if lowest is None:
        cure = "Widen the gap between the bands, or ease the limits that are missed."
        return f"No filter up to order {orders[-1]} meets this mask, even with no loss. {cure}"
    orders = [order for order in orders if lowest <= order <= lowest + _SPARE_ORDERS]
    order = _first_to_meet(specification, orders, q)
    if order is None:
        return _low_q(specification, orders, q, may_refuse=may_refuse)
    search = OneOrder(specification, technology, order)
    try:
        technology.values(search.space.plan(search.ranking[0][0]))
    except Unrealisable as refusal:
        return f"An ideal filter of order {order} meets the mask, but cannot be built: {refusal.message}."
    return (
        f"An ideal filter of order {order} meets the mask, with {search.ideal_score:+.2f} dB, but real couplings vary "
        "with frequency and weaken one skirt. Ease the limit that is missed, or use resonators of higher Q."
    )


def _first_to_meet(specification: Specification, orders: Sequence[int], q: float) -> int | None:
    return next((order for order in orders if ranked_points(PlanSpace(specification, order), q)[1][0] >= 0), None)


def _low_q(specification: Specification, orders: Sequence[int], q: float, *, may_refuse: bool) -> str:
    low, high = q, 4 * q
    while high < _HIGHEST_Q and _first_to_meet(specification, orders, high) is None:
        low, high = high, 4 * high
    while high > 1.05 * low:
        middle = math.sqrt(low * high)
        low, high = (middle, high) if _first_to_meet(specification, orders, middle) is None else (low, middle)
    fault = f"resonators' Q of {q:.4g} is too low for the loss that the mask allows"
    cure = f"a Q of about {show(1.08 * high, NUMBER, 2)} or more, allow more loss, or move the stopbands further out"
    cure = cure if high < _HIGHEST_Q else "a mask that allows more, as no real resonator has Q enough"
    if may_refuse and high > HOPELESS_Q_RATIO * q:
        raise InputError(f"the {fault}; use {cure}", keys=("filter", "resonator"))
    return f"The {fault}. Use {cure}."
