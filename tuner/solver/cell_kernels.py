"""The work between the two solves of a tuning step: each cell's worst frequency, then its constraint and gradient.

A cell is a few neighbouring points of a grid, for one trace at one temperature. Where the mask limits a delay, each
list of frequencies is followed by a close neighbour of each, and the delay is the turn of phase between the two.
"""

import math
from typing import Any

import numpy as np

from tuner.base.arrays import Complexes, Integers, Reals
from tuner.solver.compiling import inlined, kernel

GAPS_IN_A_CELL = 6

# The columns of `cells`: the first point of the grid; the entry in a flattened S; how it is measured; the sign, which
# is 1 where high is bad; the temperature's row; the place among the worst frequencies; and the spread, or −1.
FIRST, ENTRY, MEASURE, SIGN, ROW, PLACE, SPREAD = range(7)
# An upper limit on |S| is posed on |S| itself, because its logarithm has a pole at each null.
MAGNITUDE, LOGARITHM, DELAY = range(3)
# The columns of `sizes`. A cell's load is gain · measure − allowance: a ratio to its limit, or else nepers beyond it.
# A cell that has a floor, in nepers, need only keep that margin; the others' is NaN.
# Its margin is the score times WHEN_MET, or times WHEN_MISSED if that is below zero.
GAIN, ALLOWANCE, WHEN_MET, WHEN_MISSED, FLOOR = range(5)

_NOTHING = 1e-150


@inlined
def _delay(s: Any, f: Any, row: int, point: int, entry: int) -> float:
    near = point + f.shape[1] // 2
    here, there = s[row, point, entry], s[row, near, entry]
    turn = math.atan2(there.imag * here.real - there.real * here.imag, there.real * here.real + there.imag * here.imag)
    return -turn / (2 * math.pi * (f[row, near] - f[row, point]))  # type: ignore[no-any-return]


@inlined
def _top(y: Any, best: int) -> float:
    """Where the quartic through the five samples around the best one is highest, by Newton's method."""
    middle = min(max(best, 2), GAPS_IN_A_CELL - 2)
    odd, wide_odd = y[middle + 1] - y[middle - 1], y[middle + 2] - y[middle - 2]
    even, wide_even = y[middle + 1] + y[middle - 1] - 2 * y[middle], y[middle + 2] + y[middle - 2] - 2 * y[middle]
    first, second = (8 * odd - wide_odd) / 12, (16 * even - wide_even) / 12
    third, fourth = (wide_odd - 2 * odd) / 2, wide_even - 4 * even
    x, low, high = float(best - middle), max(best - 0.7, 0.0) - middle, min(best + 0.7, GAPS_IN_A_CELL) - middle
    for _ in range(2):
        bend = second + x * (third + x * fourth / 2)
        if bend < 0:
            x = min(max(x - (first + x * (second + x * (third / 2 + x * fourth / 6))) / bend, low), high)
    return x + middle


@kernel
def vertex_kernel(s: Complexes, f: Reals, cells: Integers, worst: Reals, badness: Reals) -> None:
    """Each cell's worst frequency, from `s` (T, F, entries) at `f` (T, F).

    Fills `worst` (T, places), and `badness` with each cell's worst sample: its delay or |S|², times its sign.
    """
    has_delay, y = False, np.empty(GAPS_IN_A_CELL + 1)
    for cell in range(len(cells)):
        has_delay |= cells[cell, MEASURE] == DELAY
    for cell in range(len(cells)):
        first, entry, row, place = cells[cell, FIRST], cells[cell, ENTRY], cells[cell, ROW], cells[cell, PLACE]
        top, best = -math.inf, 0
        for gap in range(GAPS_IN_A_CELL + 1):
            z = s[row, first + gap, entry]
            level = z.real * z.real + z.imag * z.imag
            if cells[cell, MEASURE] == DELAY:
                level = _delay(s, f, row, first + gap, entry)
            y[gap] = cells[cell, SIGN] * level
            if y[gap] > top:
                top, best = y[gap], gap
        at = _top(y, best)
        # Beside a steep edge the polynomial swings, so a cell that is worst at its end and still rising stays there.
        if best == 0 and y[0] - y[1] > y[1] - y[2]:
            at = 0.0
        elif best == GAPS_IN_A_CELL and y[best] - y[best - 1] > y[best - 1] - y[best - 2]:
            at = GAPS_IN_A_CELL
        start, stop = f[row, first], f[row, first + GAPS_IN_A_CELL]
        worst[row, place], badness[cell] = min(start + (stop - start) * (at / GAPS_IN_A_CELL), stop), top
        if has_delay:
            nudge = f[row, first + f.shape[1] // 2] - start
            worst[row, place + worst.shape[1] // 2] = worst[row, place] + (nudge if at < 1 else -nudge)


@kernel
def constraint_kernel(
    s: Complexes,
    ds: Complexes,
    f: Reals,
    cells: Integers,
    sizes: Reals,
    chain: Reals,
    given: Reals,
    centres: Reals,
    rows: Reals,
    floors: Reals,
) -> float:
    """The score in nepers, and the constraints rows·step ≥ floors that a step must meet to first order.

    `s` (T, F, entries) and `ds` (T, G, F, entries) are at the worst frequencies `f`. `chain` (T, G) has the slope of
    each value by its variable. A step moves the G variables, then the centre of each spread, then the score.
    It starts from the centres and the score that are `given`, or else from the best ones. The best centres are
    left in the first column of `centres` (spreads, 2). The score is NaN if the circuit has no response.
    """
    count, spreads, check = ds.shape[1], len(centres), 0.0
    for spread in range(spreads):
        centres[spread, 0] = centres[spread, 1] = -math.inf
    for cell in range(len(cells)):
        entry, row, place, gain = cells[cell, ENTRY], cells[cell, ROW], cells[cell, PLACE], sizes[cell, GAIN]
        z = s[row, place, entry]
        power = z.real * z.real + z.imag * z.imag + _NOTHING
        rate, near_rate = z.conjugate() * (-gain / power), 0j
        near = place
        if cells[cell, MEASURE] == MAGNITUDE:
            measure = math.sqrt(power)
            rate *= measure
        elif cells[cell, MEASURE] == LOGARITHM:
            measure = 0.5 * math.log(power)
        else:
            near += f.shape[1] // 2
            measure, w = _delay(s, f, row, place, entry), s[row, near, entry]
            turn = complex(0.0, 1 / (2 * math.pi * (f[row, near] - f[row, place])))
            near_rate = w.conjugate() * turn * (-gain / (w.real * w.real + w.imag * w.imag + _NOTHING))
            rate *= -turn
        for column in range(count):
            change = ds[row, column, place, entry] * rate + ds[row, column, near, entry] * near_rate
            rows[cell, column] = change.real * chain[row, column]
            check += change.real
        load = floors[cell] = gain * measure - sizes[cell, ALLOWANCE]
        check += load
        spread = cells[cell, SPREAD]
        if spread >= 0:
            side = (1 - cells[cell, SIGN]) // 2
            centres[spread, side] = max(centres[spread, side], load)
    for spread in range(spreads):
        centres[spread, 0] = (centres[spread, 0] - centres[spread, 1]) / 2
    score = math.inf
    for cell in range(len(cells)):
        spread, load = cells[cell, SPREAD], floors[cell]
        if spread >= 0:
            load -= cells[cell, SIGN] * centres[spread, 0]
            floors[cell] -= cells[cell, SIGN] * (given[spread] if len(given) else centres[spread, 0])
        if math.isnan(sizes[cell, FLOOR]):
            margin = -load if cells[cell, MEASURE] == LOGARITHM else -math.log(max(load, 1e-30))
            score = min(score, margin / sizes[cell, WHEN_MET if margin >= 0 else WHEN_MISSED])
    asked, last, scale = given[spreads] if len(given) else score, math.nan, 1.0
    for cell in range(len(cells)):
        is_held = not math.isnan(sizes[cell, FLOOR])
        growth = 0.0 if is_held else sizes[cell, WHEN_MET if asked >= 0 else WHEN_MISSED]
        demand = sizes[cell, FLOOR] if is_held else asked * growth
        if cells[cell, MEASURE] == LOGARITHM:
            last, scale = 0.0, 1.0
            floors[cell] += demand
        else:
            if demand != last:
                last, scale = demand, math.exp(min(max(demand, -100.0), 100.0))
            floors[cell] = floors[cell] * scale - 1
        for column in range(count):
            rows[cell, column] *= scale
        if cells[cell, SPREAD] >= 0:
            rows[cell, count + cells[cell, SPREAD]] = cells[cell, SIGN] * scale
        rows[cell, count + spreads] = -growth
    return score + 0 * check
