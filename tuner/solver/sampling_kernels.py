"""Kernels that solve many built units at the same few frequencies. Here a lane is a unit, not a frequency.

They fill `out` (N / WIDTH, C, F, WIDTH) with channels: real curves that have no poles, and so are easy to interpolate.
With D the response's denominator, the channels are |D|²; then |S·D|² for each entry of S in `powers`; then, for each
entry in `timed`, W = |S|²·|D|⁴ and the group delay times W. `f` is (F, 1), or (F, 2) with a close neighbour of each
frequency, from which the delay is taken. |D|² is times 2^`scales` (F,), which keeps it in range.
"""

import math
from typing import Any

import numpy as np

from tuner.base.arrays import Integers, Reals
from tuner.solver import abcd, nodal
from tuner.solver.compiling import inlined, kernel
from tuner.solver.lane_memory import address, align_stack, as_lanes, load_complex, load_real, store
from tuner.solver.lanes import WIDTH, Lanes, if_below, larger, norm, power_of_two, reciprocal, rect, smaller
from tuner.solver.nodal import REGISTER
from tuner.solver.tape import run_tape_in_lanes

_SPARE_DIGITS = 1e6  # the squared coupling may be this much larger than the solver allows: a screen needs fewer digits


@inlined
def _spread(initial: Reals, slots: Any) -> None:
    for slot in range(len(initial)):
        store(slots, slot * WIDTH, rect(initial[slot], 0.0).real)


@inlined
def _record(out: Any, at: int, stride: int, size: Lanes, e: Any, powers: Any, timed: Any, step: float) -> None:
    """Store the channels, from |D|² in `size` and the registers of S. `step` is 0, or a neighbour's offset in Hz."""
    if step == 0:
        store(out, at, size)
        for number in range(len(powers)):
            store(out, at + (1 + number) * stride, norm(load_complex(e, powers[number])) * size)
    at += (1 + len(powers)) * stride
    for number in range(len(timed)):
        here = load_complex(e, timed[number]) * size
        if step != 0:
            first = rect(load_real(out, at), -load_real(out, at + stride))
            turn = here * first
            here = rect(1.0, turn.imag * reciprocal(turn.real * (-2 * math.pi * step))) * norm(first)
        store(out, at, here.real)
        store(out, at + stride, here.imag)
        at += 2 * stride


@kernel
def abcd_sampling_kernel(
    code: Integers,
    initial: Reals,
    values: Reals,
    f: Reals,
    scales: Reals,
    powers: Integers,
    timed: Integers,
    out: Reals,
) -> int:
    """`powers` and `timed` name an entry by REGISTER times its place in a flattened S."""
    align_stack()
    (units, parameters), count = values.shape, len(f)
    memory = np.empty((len(initial) + 2 * code[abcd.DEPTH] + 9) * WIDTH)
    aligned = memory[(-(np.intp(memory.ctypes.data) // 8)) % WIDTH :]
    program, e, slots = address(code), address(aligned), address(aligned[4 * REGISTER :])
    x, ports, stack = as_lanes(slots, 0), code[abcd.PORTS], len(initial) * WIDTH
    ratio, inverse, product, gain = initial[ports], initial[ports + 1], initial[ports + 2], initial[ports + 3]
    _spread(initial, slots)
    for group in range(len(out)):
        run_tape_in_lanes(program, slots, address(values), group * WIDTH, units - 1, parameters)
        for number in range(f.size):
            point, twin = number >> (f.shape[1] - 1), number & (f.shape[1] - 1)
            radians = 2 * math.pi * f[point, twin]
            omega, period = rect(radians, 0.0).real, rect(1 / radians, 0.0).real
            a, b, c, d, k, poles = abcd.cascade(program, x, slots, stack, omega, period)
            b, c, d = b * inverse, c * product, d * ratio
            total = a + b + c + d
            share = reciprocal(total)
            store(e, 0, ((b - c) + (a - d)) * share)
            store(e, REGISTER, k * gain * share)
            store(e, 2 * REGISTER, k * gain * share)
            store(e, 3 * REGISTER, ((b - c) - (a - d)) * share)
            size = poles * (norm(total) * power_of_two(rect(scales[point], 0.0).real))
            at = (group * out.shape[1] * count + point) * WIDTH
            _record(address(out), at, count * WIDTH, size, e, powers, timed, f[point, twin] - f[point, 0])
    return 0 * (memory.size + aligned.size)  # both must live until here


@kernel
def nodal_sampling_kernel(
    code: Integers,
    initial: Reals,
    values: Reals,
    f: Reals,
    scales: Reals,
    tables: Reals,
    powers: Integers,
    timed: Integers,
    is_probe: bool,
    out: Reals,
) -> int:
    """`powers` and `timed` name an entry by its register, and `tables` repeat each frequency WIDTH times.

    A probe also sets `scales`, so that they suit the first unit.
    """
    align_stack()
    (units, parameters), count = values.shape, len(f)
    memory = np.empty((len(initial) + 1) * WIDTH + code[nodal.MEMORY])
    aligned = memory[(-(np.intp(memory.ctypes.data) // 8)) % WIDTH :]
    program, e, slots = address(code), address(aligned), address(aligned[code[nodal.MEMORY] :])
    x, most = as_lanes(slots, 0), _SPARE_DIGITS * initial[code[nodal.LARGEST]]
    _spread(initial, slots)
    nodal.set_constants(e)
    for group in range(len(out)):
        run_tape_in_lanes(program, slots, address(values), group * WIDTH, units - 1, parameters)
        for number in range(f.size):
            point, twin = number >> (f.shape[1] - 1), number & (f.shape[1] - 1)
            omega, table_at = rect(2 * math.pi * f[point, twin], 0.0).real, number * WIDTH
            stride = f.size * WIDTH
            product, power = nodal.stamp(program, x, e, omega, address(tables), table_at, stride, True, number == 0)
            product, power, largest = nodal.eliminate(program, e, product, power, True)
            if is_probe and twin == 0:
                store(e, nodal.SPARE_REGISTER, power)
                scales[point] = -2 * e[nodal.SPARE_REGISTER]
            size = norm(product) * power_of_two(larger(smaller(2 * power + scales[point], 1020.0), -1020.0))
            size = if_below(largest, most, size, math.nan)
            at = (group * out.shape[1] * count + point) * WIDTH
            _record(address(out), at, count * WIDTH, size, e, powers, timed, f[point, twin] - f[point, 0])
    return 0 * (memory.size + aligned.size)  # both must live until here
