"""Kernels that judge many built units from a few frequencies each. Here a lane is a unit, not a frequency.

`levels` is (N / WIDTH, F, ROWS, WIDTH). Its rows hold |S21|², |S11|², |S22|², the group delay, and the real and the
imaginary part of the response's denominator, whose scale may differ from unit to unit.
"""

import math
from typing import Any

import numpy as np

from tuner.base.arrays import Complexes, Integers, Reals
from tuner.solver import abcd
from tuner.solver.branches import LOWEST_OMEGA, rational
from tuner.solver.compiling import inlined, kernel
from tuner.solver.lane_memory import address, align_stack, as_lanes, load_complex, load_real, store
from tuner.solver.lanes import WIDTH, Lanes, all_below, larger, nearest, norm, parity, reciprocal, rect
from tuner.solver.tape import run_tape

ROWS, DENOMINATOR = 6, 4
WINDOW = 6  # the samples from which the curve in one gap is inferred
_POINT = ROWS * WIDTH
_FLAT_DOUBT = 0.15  # a share of the doubt that holds on a slope too, where a ragged trace may hide a hump


@inlined
def _branch_denominators(code: Any, x: Any, omega: Lanes) -> Lanes:
    """Zero at each branch's own pole, which would otherwise cancel a narrow resonance's mark on the denominator."""
    product = rect(1.0, 0.0)
    for step in range(code[abcd.STEPS], code[abcd.END], 2):
        kind, at = code[step], code[step + 1]
        if kind == abcd.STUB:
            whole = nearest(omega * x[at + 3])
            rest = omega * x[at + 3] - whole
            product = product * (parity(whole) * rest * (3.0 - 4.0 * rest * rest))  # as good as the sine
        elif kind == abcd.SERIES_RATIO or kind == abcd.SHUNT_RATIO or kind == abcd.BRIDGE_RATIO:
            product = product * rational(omega, x, at)[1]
    return product


@kernel
def screening_kernel(code: Integers, initial: Reals, values: Reals, f: Reals, levels: Reals) -> int:
    """Fill `levels`, but for the delay, by an ABCD program. Spare lanes repeat the last of `values` (N, P)."""
    align_stack()
    (units, parameters), slots = values.shape, initial.copy()
    memory = np.empty((len(slots) + 10 * code[abcd.DEPTH] + 1) * WIDTH)
    program, own, scratch, out = address(code), address(slots), address(memory), address(levels)
    first: Any = (-(np.intp(memory.ctypes.data) // 8)) % WIDTH
    x, stack, ports = as_lanes(scratch, first), first + len(slots) * WIDTH, code[abcd.PORTS]
    ratio, inverse, product, gain = own[ports], own[ports + 1], own[ports + 2], own[ports + 3]
    for slot in range(len(slots)):
        store(scratch, first + slot * WIDTH, rect(own[slot], 0.0).real)
    for group in range(len(levels)):
        for lane in range(WIDTH):
            run_tape(program, own, address(values), min(group * WIDTH + lane, units - 1) * parameters, parameters)
            for step in range(program[0], program[1], 4):
                scratch[first + program[step + 1] * WIDTH + lane] = own[program[step + 1]]
        for point in range(len(f)):
            radians = max(2 * math.pi * f[point], LOWEST_OMEGA)
            omega, period = rect(radians, 0.0).real, rect(1 / radians, 0.0).real
            a, b, c, d, k = abcd.cascade(program, x, scratch, stack, omega, period)
            b, c, d = b * inverse, c * product, d * ratio
            total = a + b + c + d
            scale, at = reciprocal(norm(total)), (group * len(f) + point) * _POINT
            store(out, at, norm(k) * (gain * gain) * scale)
            store(out, at + WIDTH, norm((b - c) + (a - d)) * scale)
            store(out, at + 2 * WIDTH, norm((b - c) - (a - d)) * scale)
            # Where the size overflows, the powers are wrong, and a NaN sends the unit on.
            denominator = total * _branch_denominators(program, x, omega) + 0.0 * norm(total)
            store(out, at + DENOMINATOR * WIDTH, denominator)
    return 0 * (memory.size + slots.size)  # both must live until here


@kernel
def gathering_kernel(s: Complexes, denominator: Complexes, levels: Reals) -> None:
    """Fill `levels` likewise from S (N, F, 2, 2) and the denominator (N, F) of any other circuit."""
    for spot in range(len(levels) * WIDTH):
        group, lane, unit = spot // WIDTH, spot % WIDTH, min(spot, len(s) - 1)
        for point in range(s.shape[1]):
            s21, s11, s22 = s[unit, point, 1, 0], s[unit, point, 0, 0], s[unit, point, 1, 1]
            levels[group, point, 0, lane] = s21.real * s21.real + s21.imag * s21.imag
            levels[group, point, 1, lane] = s11.real * s11.real + s11.imag * s11.imag
            levels[group, point, 2, lane] = s22.real * s22.real + s22.imag * s22.imag
            levels[group, point, DENOMINATOR, lane] = denominator[unit, point].real
            levels[group, point, DENOMINATOR + 1, lane] = denominator[unit, point].imag


@inlined
def _size(x: Lanes) -> Lanes:
    return larger(x, -x)


@inlined
def _overshoot(bulge: Lanes, rise: Lanes) -> Lanes:
    """How far rise·t + bulge·t·(1 − t) climbs above its higher end, for t from 0 to 1."""
    excess = larger(bulge - rise, 0.0)
    return 0.25 * excess * excess * reciprocal(larger(bulge, 1e-300))


@inlined
def _weighted(y: Any, at: int, weights: Any, first: int) -> Lanes:
    total = load_real(y, at) * weights[first]
    for sample in range(1, WINDOW):
        total = total + load_real(y, at + sample * _POINT) * weights[first + sample]
    return total


@inlined
def _peak(y: Any, at: int, count: int, sign: float, stencils: Any) -> tuple[Lanes, Lanes, Lanes]:
    """The top of sign·y between its first and last sample: the least that it can be, the estimate, and the most."""
    before = load_real(y, at) * sign
    seen, estimate, most, poison = before, before, before, 0.0 * before
    for gap in range(count - 1):
        start = min(max(gap - WINDOW // 2 + 1, 0), count - WINDOW)
        window, own = at + start * _POINT, (gap - start) * 4 * WINDOW
        after = load_real(y, at + (gap + 1) * _POINT) * sign
        top, rise, bulge = larger(before, after), _size(after - before), _weighted(y, window, stencils, own) * sign
        doubt = _size(_weighted(y, window, stencils, own + WINDOW))
        doubt = doubt + _size(_weighted(y, window, stencils, own + 2 * WINDOW))
        doubt = doubt + _size(_weighted(y, window, stencils, own + 3 * WINDOW))
        ceiling = top + _FLAT_DOUBT * doubt
        if not all_below(bulge + doubt - rise, 0.0):
            estimate = larger(estimate, top + _overshoot(bulge, rise))
            ceiling = ceiling + _overshoot(bulge + doubt, rise)
        seen, most, before, poison = larger(seen, top), larger(most, ceiling), after, poison + 0.0 * after
    estimate = larger(estimate, seen)
    return larger(seen, estimate + estimate - most) + poison, estimate + poison, most + poison


@inlined
def _roughness(y: Any, at: int, count: int, expected: Any, first: int) -> Lanes:
    """The largest squared change of the denominator over a gap, beyond the `expected` ratio and relative to it."""
    before = load_complex(y, at)
    worst, poison = 0.0 * norm(before), 0.0 * norm(before)
    for gap in range(count - 1):
        after = load_complex(y, at + (gap + 1) * _POINT)
        foreseen = before * rect(expected[2 * (first + gap)], expected[2 * (first + gap) + 1])
        change = norm(after - foreseen) * reciprocal(-larger(-norm(after), -norm(foreseen)))
        worst, before, poison = larger(change, worst), after, poison + 0.0 * change
    return worst + poison


@kernel
def judging_kernel(
    levels: Reals,
    edges: Integers,
    traces: Integers,
    stencils: Reals,
    expected: Reals,
    start: int,
    peaks: Reals,
    roughness: Reals,
) -> None:
    """Fill `peaks` (T, 3, N) for `traces` (T, 3: band, row, sign), and `roughness` (B, N), from the unit `start` on.

    Band b has the points from `edges[b]` up to `edges[b + 1]`: one, or at least WINDOW. `stencils` is
    (WINDOW − 1, 4, WINDOW): for each place of a gap in its window, the weights of its bulge and of three doubts.
    `expected` is (F, 2): the ratio of the next point's denominator to this one's.
    """
    y, units = address(levels), roughness.shape[1]
    for group in range(len(levels)):
        origin = group * levels.shape[1] * _POINT
        for band in range(len(roughness)):
            first, count = edges[band], edges[band + 1] - edges[band]
            worst = _roughness(y, origin + first * _POINT + DENOMINATOR * WIDTH, count, address(expected), first)
            store(address(roughness), band * units + start + group * WIDTH, worst)
        for trace in range(len(traces)):
            band, row, sign = traces[trace, 0], traces[trace, 1], float(traces[trace, 2])
            first, count = edges[band], edges[band + 1] - edges[band]
            least, estimate, most = _peak(y, origin + first * _POINT + row * WIDTH, count, sign, address(stencils))
            at = 3 * trace * units + start + group * WIDTH
            store(address(peaks), at, least * sign)
            store(address(peaks), at + units, estimate * sign)
            store(address(peaks), at + 2 * units, most * sign)
