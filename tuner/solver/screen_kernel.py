"""The kernel of the yield screen: bounds on the margins of many units, from a few samples of each. A lane is a unit.

Each curve is a weighted sum of its channel's samples, on a grid of its band. A numerator's curve over the last
denominator's is a trace. Its peaks are found on polynomials through WINDOW points, whose last terms give the doubt.
"""

import math
from typing import Any

import numpy as np

from tuner.base.arrays import Integers, Reals
from tuner.solver.compiling import inlined, kernel
from tuner.solver.lane_memory import address, align_stack, load_real, store
from tuner.solver.lanes import (
    WIDTH,
    Lanes,
    all_below,
    exponent,
    if_below,
    larger,
    power_of_two,
    reciprocal,
    rect,
    root,
    smaller,
)

WINDOW = 7
# The columns of `curves`. HIGH and LOW are the slots for the trace's extremes, or −1; a denominator has neither.
CHANNEL, FIRST, COUNT, TERMS, HIGH, LOW = range(6)
# A gap's row of `windows`: the weights of each power's coefficient, and then the size of the doubt.
DOUBT, WINDOW_ROW = WINDOW**2, WINDOW**2 + 1
LARGER, RATIO, DIFFERENCE = range(3)  # how a limit's two extremes combine

ROUGH = 0.6  # a denominator's second difference, relative to it: beyond this a resonance may hide between two points
_TINY = 1e-300


@inlined
def _whiten(y: Any, at: int, weights: Any, first: int, count: int, e: Any, target: int) -> Lanes:
    """Turn samples into terms that were uncorrelated among the pilots. Returns their length: how unusual a unit is."""
    length = rect(0.0, 0.0).real
    for term in range(count):
        total = rect(0.0, 0.0).real
        for sample in range(term + 1):
            total = total + load_real(y, at + sample * WIDTH) * weights[first + term * count + sample]
        store(e, target + term * WIDTH, total)
        length = length + total * total
    return root(length)


@inlined
def _interpolate(e: Any, source: int, terms: int, weights: Any, first: int, count: int, target: int) -> int:
    """Two points at a time, so that their sums overlap. Returns where the next curve's weights start."""
    for point in range(0, count, 2):
        pair = rect(0.0, 0.0)
        for term in range(terms):
            pair = pair + rect(weights[first], weights[first + 1]) * load_real(e, source + term * WIDTH)
            first += 2
        store(e, target + point * WIDTH, pair)
    return first


@inlined
def _invert(e: Any, y: int, count: int, target: int) -> tuple[Lanes, Lanes]:
    """Store a denominator's reciprocal. Returns its least value, and a number that is below 0 unless it is rough."""
    least = before = here = load_real(e, y)
    excess = -here
    for point in range(count):
        after = load_real(e, y + point * WIDTH)
        store(e, target + point * WIDTH, reciprocal(after))
        if point > 1:
            excess = larger(abs(before + after - 2.0 * here) - ROUGH * here, excess)
        before, here, least = here, after, smaller(after, least)
    return least, excess


@inlined
def _coefficient(e: Any, at: int, row: Any, first: int) -> Lanes:
    total = load_real(e, at) * row[first]
    for sample in range(1, WINDOW):
        total = total + load_real(e, at + sample * WIDTH) * row[first + sample]
    return total


@inlined
def _refine(e: Any, at: int, windows: Any, row: int, sign: float, c: int) -> tuple[Lanes, Lanes]:
    """The top of a gap's polynomial, by Newton's steps from its middle, and its doubt. `c` is scratch."""
    for power in range(WINDOW):
        store(e, c + power * WIDTH, _coefficient(e, at, windows, row + power * WINDOW) * sign)
    t = rect(0.0, 0.0).real
    top, slope, bend = load_real(e, c), load_real(e, c + WIDTH), load_real(e, c + 2 * WIDTH)
    for newton in range(3):
        moved = larger(smaller(t + 0.5 * slope * reciprocal(larger(-bend, abs(slope) + _TINY)), 0.5), -0.5)
        left, t = abs(slope * (moved - t)), moved
        if newton < 2:
            value, slope, bend = load_real(e, c + (WINDOW - 1) * WIDTH), rect(0.0, 0.0).real, rect(0.0, 0.0).real
            for power in range(WINDOW - 2, -1, -1):
                value, slope, bend = value * t + load_real(e, c + power * WIDTH), slope * t + value, bend * t + slope
            top = larger(value, top)
    tail = 2.0 * abs(load_real(e, c + 6 * WIDTH)) + abs(load_real(e, c + 5 * WIDTH))
    return top, tail * windows[row + DOUBT] + left


@inlined
def _peak(e: Any, y: int, count: int, sign: float, seen: Lanes, windows: Any, first: int, c: int) -> Any:
    """The top of sign · y, whose highest point is `seen`: at the least, as estimated, and at the most."""
    least = estimate = most = seen
    for gap in range(count - 1):
        at = y + gap * WIDTH
        here, there = load_real(e, at) * sign, load_real(e, at + WIDTH) * sign
        top = larger(here, there)
        # Twice the bulge that the bend on either side suggests, less the rise: a hump is at most a quarter as high.
        rise = there - here
        bulge = larger(
            here - load_real(e, at - WIDTH) * sign - rise, there - load_real(e, at + 2 * WIDTH) * sign + rise
        )
        hope = smaller(bulge - abs(rise), top + 0.25 * (bulge - abs(rise)) - seen)
        if all_below(hope, 0.0):
            continue
        start = min(max(gap - WINDOW // 2 + 1, 0), count - WINDOW)
        top, doubt = _refine(e, y + start * WIDTH, windows, (first + gap) * WINDOW_ROW, sign, c)
        top, doubt = if_below(hope, 0.0, seen, top), if_below(hope, 0.0, 0.0, doubt)
        least, estimate, most = larger(top - doubt, least), larger(top, estimate), larger(top + doubt, most)
    return least, estimate, most


@inlined
def _extend(e: Any, end: int, step: int) -> None:
    """Put a point beyond an end, on the cubic through the last four."""
    near, far = load_real(e, end) + load_real(e, end - 2 * step), load_real(e, end - 3 * step)
    store(e, end + step, 4.0 * near - 6.0 * load_real(e, end - step) - far)


@inlined
def _logarithm(x: Lanes) -> Lanes:
    """Good to 1e-10. An infinity gives a NaN."""
    whole = exponent(x * math.sqrt(2))
    u = 1.0 - 2.0 * reciprocal(x * power_of_two(-whole) + 1.0)
    v = u * u
    series = 2.0 + v * (2 / 3 + v * (2 / 5 + v * (2 / 7 + v * (2 / 9 + v * (2 / 11)))))
    return whole * math.log(2) + u * series + 0.0 * x


@kernel
def screen_kernel(
    samples: Reals,
    whitening: Reals,
    curves: Integers,
    errors: Reals,
    weights: Reals,
    windows: Reals,
    limits: Integers,
    scales: Reals,
    start: int,
    bounds: Reals,
) -> int:
    """Fill `bounds` (3, L, N) from the unit `start` on: each margin at the most, as estimated, and at the least.

    `samples` is (N / WIDTH, C, M, WIDTH), and `whitening` (C, M, M). A curve's error is `errors` times the length of
    the unit's terms. `limits` is (L, 3): how to combine two slots, and those. `scales` is (L, 3): the margin is
    offset + gain · ln(that, or the floor). What the screen cannot tell is NaN.
    """
    align_stack()
    (groups, channels, count, _), longest = samples.shape, 0
    for curve in range(len(curves)):
        longest = max(longest, curves[curve, COUNT] + 1)
    lengths = channels * count * WIDTH
    y, inverse = lengths + (channels + 1) * WIDTH, lengths + (channels + 1 + longest) * WIDTH
    spare = inverse + longest * WIDTH
    extremes = spare + WINDOW * WIDTH
    memory = np.empty(extremes + (6 * len(curves) + 4) * WIDTH)
    aligned = memory[(-(np.intp(memory.ctypes.data) // 8)) % WIDTH :]
    e, zero = address(aligned), rect(0.0, 0.0).real
    for bound in range(3):  # slot 0 is for a limit that has no curves
        store(e, extremes + bound * WIDTH, zero + math.nan)
    for group in range(groups):
        for channel in range(channels):
            at, own = (group * channels + channel) * count * WIDTH, channel * count
            length = _whiten(address(samples), at, address(whitening), own * count, count, e, own * WIDTH)
            store(e, lengths + channel * WIDTH, length)
        next_weight, below, below_error, unsafe = 0, zero, zero, zero
        for curve in range(len(curves)):
            channel, points, terms = curves[curve, CHANNEL], curves[curve, COUNT], curves[curve, TERMS]
            next_weight = _interpolate(e, channel * count * WIDTH, terms, address(weights), next_weight, points, y)
            error = load_real(e, lengths + channel * WIDTH) * errors[curve]
            if curves[curve, HIGH] < 0 and curves[curve, LOW] < 0:
                least, excess = _invert(e, y, points, inverse)
                below = if_below(2.0 * error, least, reciprocal(least - error), math.nan)
                below_error, unsafe = error, if_below(excess, 0.0, 0.0, math.nan)
                continue
            highest, lowest = zero - math.inf, zero + math.inf
            for at in range(0, points * WIDTH, WIDTH):
                level = load_real(e, y + at) * load_real(e, inverse + at)
                store(e, y + at, level)
                highest, lowest = larger(level, highest), smaller(level, lowest)
            if points > 1:
                _extend(e, y, -WIDTH)
                _extend(e, y + (points - 1) * WIDTH, WIDTH)
            for side in range(2):
                slot, sign = extremes + 3 * WIDTH * curves[curve, HIGH + side], 1.0 - 2 * side
                if slot > extremes:
                    seen = -lowest if side else highest
                    least, top, most = _peak(e, y, points, sign, seen, address(windows), curves[curve, FIRST], spare)
                    doubt = (error + abs(top) * below_error) * below
                    store(e, slot, (if_below(unsafe, 1.0, least, seen) - doubt) * sign)
                    store(e, slot + WIDTH, (top + 0.0 * doubt) * sign)
                    store(e, slot + 2 * WIDTH, (most + doubt + unsafe) * sign)
        for limit in range(len(limits)):
            for bound in range(3):
                a = load_real(e, extremes + (3 * limits[limit, 1] + bound) * WIDTH)
                b = load_real(e, extremes + (3 * limits[limit, 2] + bound) * WIDTH)
                how, floor = limits[limit, 0], scales[limit, 2]
                x = larger(a, b) if how == LARGER else a - b if how == DIFFERENCE else a * reciprocal(larger(b, floor))
                margin = scales[limit, 0] + scales[limit, 1] * _logarithm(larger(x, floor)) + 0.0 * (a + b)
                store(address(bounds), (bound * len(limits) + limit) * bounds.shape[2] + start + group * WIDTH, margin)
    return 0 * (memory.size + aligned.size)  # both must live until here
