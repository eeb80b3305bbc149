"""The elimination kernel: solves any netlist by removing its nodes one by one, in a planned order.

The nodal matrix is bordered by the two ports so that what is left at the end is S itself. The same pivots give
the response's denominator, and by reciprocity the node voltages give every derivative: dS = vᵀ·dY·v.
"""

import math
from typing import Any

import numpy as np

from tuner.base.arrays import Complexes, Integers, Reals
from tuner.solver.branches import (
    LINEAR,
    LOSSY,
    OPEN_STUB,
    RATIONAL,
    TABULATED,
    complex_fraction,
    linear,
    load_omega,
    stub_phase,
)
from tuner.solver.compiling import inlined, kernel
from tuner.solver.lane_memory import (
    accumulate,
    address,
    align_stack,
    fence,
    load_complex,
    load_real,
    store,
    store_interleaved,
)
from tuner.solver.lanes import (
    WIDTH,
    Lanes,
    all_below,
    exponent,
    larger,
    least,
    norm,
    plus_product,
    power_of_two,
    reciprocal,
    rect,
    smaller,
)
from tuner.solver.sensitivity import (
    MINUS_ONE_REGISTER,
    OMEGA_REGISTER,
    ONE_REGISTER,
    ZERO_REGISTER,
    differentiate,
)
from tuner.solver.sensitivity import REGISTER as REGISTER
from tuner.solver.sensitivity import SPARE_REGISTER as SPARE_REGISTER
from tuner.solver.tape import run_tape

# The header of the code: the bounds of the tape and of each list, then the numbers.
_CONSTANTS, _BRANCHES, _PIVOTS, VOLTAGES, TERMS, END, MEMORY, LARGEST, RESULT = range(1, 10)


@inlined
def set_constants(e: Any) -> None:
    store(e, ZERO_REGISTER, rect(0.0, 0.0))
    store(e, ONE_REGISTER, rect(1.0, 0.0))
    store(e, 2 * REGISTER, rect(0.0, 0.0))
    store(e, MINUS_ONE_REGISTER, rect(-1.0, 0.0))


@inlined
def _rescaled(product: Lanes, power: Lanes) -> tuple[Lanes, Lanes]:
    """The same product · 2^power, with all of its size in `power`."""
    size = exponent(abs(product.real) + abs(product.imag) + 1e-300)
    return product * power_of_two(-size), power + size


@inlined
def _times(product: Lanes, power: Lanes, factor: Lanes) -> tuple[Lanes, Lanes]:
    """Multiply product · 2^power by `factor`, and rescale it before the next one could overflow it."""
    product = product * factor
    size = norm(product)
    return (product, power) if all_below(larger(1e-200 - size, size - 1e200), 0.0) else _rescaled(product, power)


@inlined
def stamp(
    code: Any, x: Any, e: Any, omega: Lanes, tables: Any, table_at: int, count: int, full: bool, is_first: bool
) -> Any:
    """Add each branch to the matrix. Returns the product of their denominators, if `full`.

    A branch is: kind, coefficients, register, stamps; and a stamp is: target, source, weight. The branches that
    are the same at every frequency have registers of their own, which only a design's first call fills.
    """
    product, power = rect(1.0, 0.0), omega * 0.0
    at = code[_CONSTANTS if is_first else _BRANCHES]
    while at < code[_PIVOTS]:
        kind, first, kept, stamps = code[at], code[at + 1], code[at + 2], code[at + 3]
        if kind == LINEAR:
            y = linear(omega, x, first)
        elif kind == TABULATED:
            y = rect(
                load_real(tables, table_at + 2 * first * count), load_real(tables, table_at + (2 * first + 1) * count)
            )
        else:
            if RATIONAL < kind <= OPEN_STUB:
                sine, cosine = stub_phase(kind, omega, x, first, full)
                y, below = rect(x[first], -x[first + 1] * cosine * reciprocal(sine)), rect(sine, 0.0)
            else:
                above, below = complex_fraction(kind, omega, x, first)
                inverse = reciprocal(below)
                y = above * inverse
                if kept and (kind == RATIONAL or kind == LOSSY):  # noqa: SIM109
                    store(e, kept + REGISTER, inverse)
            if full:
                product, power = _times(product, power, below)
        if kept:
            store(e, kept, y)
        at += 4
        end = at + 3 * stamps
        while at < end:
            accumulate(e, code[at], code[at + 1], y, x[code[at + 2]])
            at += 3
    return product, power


@inlined
def eliminate(code: Any, e: Any, product: Lanes, power: Lanes, full: bool) -> Any:
    """Remove each node. Returns the denominator, if `full`, and the largest squared coupling that was met.

    A step is: a diagonal to invert, and the register for that, or two zeros; an inverse; its rows. That inverse is an
    earlier one where it can be, so that no row waits for a division. A row is: entry, its multiplier's register,
    updates. An update is: target, source, entry.
    """
    largest = power * 0.0
    at, end = code[_PIVOTS], code[VOLTAGES]
    while at < end:
        diagonal, inverse, inverted, rows = code[at], code[at + 1], code[at + 2], code[at + 3]
        if inverse:
            pivot = load_complex(e, diagonal)
            store(e, inverse, -reciprocal(pivot))
            if full:
                product, power = _times(product, power, pivot)
        at += 4
        for _ in range(rows):
            entry, kept, stop = load_complex(e, code[at]), code[at + 1], at + 3 + 3 * code[at + 2]
            largest = larger(norm(entry), largest)
            multiplier = entry * load_complex(e, inverted)
            if kept:
                store(e, kept, multiplier)
            at += 3
            while at < stop:
                accumulate(e, code[at], code[at + 1], multiplier, code[at + 2])
                at += 3
    product, power = _rescaled(product, power)
    return product, power, largest


@inlined
def find_voltages(code: Any, e: Any, ports: int) -> None:
    """Each node's voltage with each port driven, in neighbouring registers.

    A node is: register, neighbours; a neighbour is: multiplier, its voltages.
    """
    at, stop = code[VOLTAGES], code[TERMS]
    while at < stop:
        target, end = code[at], at + 2 + 2 * code[at + 1]
        for offset in range(0, ports * REGISTER, REGISTER):
            total, pair = rect(0.0, 0.0), at + 2
            while pair < end:
                total = plus_product(total, load_complex(e, code[pair]), load_complex(e, code[pair + 1] + offset))
                pair += 2
            store(e, target + offset, total)
        at = end


@inlined
def store_denominator(e: Any, product: Lanes, power: Lanes, is_first: bool, out: Any, at: int) -> None:
    """All of one design's are scaled alike, by the size of its first."""
    if is_first:
        store(e, SPARE_REGISTER, power)
    size = power_of_two(larger(smaller(power - e[SPARE_REGISTER], 480.0), -480.0))
    store_interleaved(out, at, (product * size,), False)


@kernel
def nodal_kernel(
    code: Integers,
    initial: Reals,
    values: Reals,
    f: Reals,
    tables: Reals,
    s: Complexes,
    ds: Complexes,
    det: Complexes,
    streaming: bool,
) -> int:
    """Fill `s` (N, F, 2, 2) for `values` (N, P) at `f` (1 or N, F ≥ WIDTH), with `tables` (1 or N, T, 2, F).

    Also fills `ds` (N, G, F, 2, 2) if the code has terms, and `det` (N, F) if it is not empty: the denominator,
    times a constant for each design. Returns what `abcd_kernel` does.
    """
    align_stack()
    (designs, parameters), count = values.shape, f.shape[1]
    memory = np.empty(code[MEMORY] + 8)
    registers = memory[(-(np.intp(memory.ctypes.data) // 8)) % 8 :]
    slots = initial.copy()
    program, x, e = address(code), address(slots), address(registers)
    set_constants(e)
    full, doubtful = det.size > 0, 0
    for design in range(designs):
        run_tape(program, x, address(values), design * parameters, parameters)
        row = least(design, f.shape[0] - 1)
        for block in range(0, count, WIDTH):
            first = least(block, count - WIDTH)  # the last block overlaps, so none is partial
            omega, is_valid = load_omega(address(f), row * count + first)
            if not is_valid:
                return -1
            table_at = row * tables.shape[1] * 2 * count + first
            product, power = stamp(program, x, e, omega, address(tables), table_at, count, full, block == 0)
            product, power, largest = eliminate(program, e, product, power, full)
            s11, s12 = load_complex(e, program[RESULT]), load_complex(e, program[RESULT + 1])
            s21, s22 = load_complex(e, program[RESULT + 2]), load_complex(e, program[RESULT + 3])
            if not all_below(largest + 0.0 * norm(s11 + s21 + s22), x[program[LARGEST]]):
                s11 = rect(math.nan, math.nan)
                doubtful += 1
            store_interleaved(address(s), 8 * (design * count + first), (s11, s12, s21, s22), streaming)
            if full:
                store_denominator(e, product, power, block == 0, address(det), 2 * (design * count + first))
            if ds.size:
                store(e, OMEGA_REGISTER, omega)
                find_voltages(program, e, 2)
                to = 8 * (design * ds.shape[1] * count + first)
                differentiate(program, program[TERMS], program[END], x, e, address(ds), to, 8 * count, streaming)
    fence()
    return doubtful + 0 * (registers.size + slots.size)  # both must live until here
