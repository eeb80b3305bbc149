"""The elimination kernel: solves any netlist by removing its nodes one by one, in a planned order.

The nodal matrix is bordered by the two ports so that what is left at the end is S itself. The same pivots give
the response's denominator, and by reciprocity the node voltages give every derivative: dS = vᵀ·dY·v.
"""

import math
from typing import Any

import numpy as np

from tuner.base.arrays import Complexes, Integers, Reals
from tuner.solver.branches import LINEAR, TABULATED, fraction, fraction_change, linear, load_omega
from tuner.solver.compiling import inlined, kernel
from tuner.solver.lane_memory import address, align_stack, fence, load_complex, load_real, store, store_interleaved
from tuner.solver.lanes import (
    WIDTH,
    Lanes,
    all_below,
    exponent,
    larger,
    norm,
    plus_product,
    power_of_two,
    reciprocal,
    rect,
    smaller,
)
from tuner.solver.tape import run_tape

REGISTER = 2 * WIDTH  # doubles in one; the code names a register by its offset
# The first registers hold 0, 1, 0 and −1. Read in pairs they are the voltages of the ports' own nodes.
ZERO_REGISTER, MINUS_ONE_REGISTER, SPARE_REGISTER, FIRST_FREE_REGISTER = 0, 3 * REGISTER, 4 * REGISTER, 5 * REGISTER

# The header of the code: the bounds of the tape and of each list, then the numbers.
_BRANCHES, _PIVOTS, VOLTAGES, TERMS, END, MEMORY, LARGEST, RESULT = range(1, 9)


@inlined
def set_constants(e: Any) -> None:
    store(e, ZERO_REGISTER, rect(0.0, 0.0))
    store(e, REGISTER, rect(1.0, 0.0))
    store(e, 2 * REGISTER, rect(0.0, 0.0))
    store(e, MINUS_ONE_REGISTER, rect(-1.0, 0.0))


@inlined
def _rescaled(product: Lanes, power: Lanes, factor: Lanes) -> tuple[Lanes, Lanes]:
    """Multiply product · 2^power by `factor`, moving its size into `power` so that it cannot overflow."""
    product = product * factor
    size = exponent(abs(product.real) + abs(product.imag) + 1e-300)
    return product * power_of_two(-size), power + size


@inlined
def stamp(code: Any, x: Any, e: Any, omega: Lanes, tables: Any, table_at: int, count: int, full: bool) -> Any:
    """Add each branch to the matrix. Returns the product of their denominators, if `full`.

    A branch is: kind, coefficients, register, stamps; and a stamp is: target, source, weight.
    """
    product, power = rect(1.0, 0.0), omega * 0.0
    at = code[_BRANCHES]
    while at < code[_PIVOTS]:
        kind, first, kept, stamps = code[at], code[at + 1], code[at + 2], code[at + 3]
        if kind == LINEAR:
            y = linear(omega, x, first)
        elif kind == TABULATED:
            y = rect(
                load_real(tables, table_at + 2 * first * count), load_real(tables, table_at + (2 * first + 1) * count)
            )
        else:
            above, below = fraction(kind, omega, x, first)
            inverse = reciprocal(below)
            y = above * inverse
            if kept:
                store(e, kept, above)
                store(e, kept + REGISTER, below)
                store(e, kept + 2 * REGISTER, inverse)
            if full:
                product, power = _rescaled(product, power, below)
        at += 4
        for _ in range(stamps):
            store(e, code[at], load_complex(e, code[at + 1]) + y * x[code[at + 2]])
            at += 3
    return product, power


@inlined
def eliminate(code: Any, e: Any, product: Lanes, power: Lanes, full: bool) -> Any:
    """Remove each node. Returns the denominator, if `full`, and the largest squared coupling that was met.

    A pivot is: diagonal, rows. A row is: entry, its multiplier's register, updates.
    An update is: target, source, entry.
    """
    largest = power * 0.0
    at = code[_PIVOTS]
    while at < code[VOLTAGES]:
        pivot, rows = load_complex(e, code[at]), code[at + 1]
        inverse = -reciprocal(pivot)
        if full:
            product, power = _rescaled(product, power, pivot)
        at += 2
        for _ in range(rows):
            entry, updates = load_complex(e, code[at]), code[at + 2]
            largest = larger(norm(entry), largest)
            multiplier = entry * inverse
            if code[at + 1]:
                store(e, code[at + 1], multiplier)
            at += 3
            for _ in range(updates):
                store(
                    e, code[at], plus_product(load_complex(e, code[at + 1]), multiplier, load_complex(e, code[at + 2]))
                )
                at += 3
    return product, power, largest


@inlined
def _find_voltages(code: Any, e: Any) -> None:
    """Each node's voltage with port 1 driven and with port 2 driven, in neighbouring registers.

    A node is: register, neighbours; a neighbour is: multiplier, its voltages.
    """
    at = code[VOLTAGES]
    while at < code[TERMS]:
        target, neighbours = code[at], code[at + 1]
        first, second = rect(0.0, 0.0), rect(0.0, 0.0)
        at += 2
        for _ in range(neighbours):
            multiplier = load_complex(e, code[at])
            first = plus_product(first, multiplier, load_complex(e, code[at + 1]))
            second = plus_product(second, multiplier, load_complex(e, code[at + 1] + REGISTER))
            at += 2
        store(e, target, first)
        store(e, target + REGISTER, second)


@inlined
def _across(code: Any, x: Any, e: Any, at: int) -> tuple[Lanes, Lanes, int]:
    """A branch's two voltages. A side is: nodes; and a node is: its voltages, weight."""
    first, second = rect(0.0, 0.0), rect(0.0, 0.0)
    for node in range(at + 1, at + 1 + 2 * code[at], 2):
        first = first + load_complex(e, code[node]) * x[code[node + 1]]
        second = second + load_complex(e, code[node] + REGISTER) * x[code[node + 1]]
    return first, second, at + 1 + 2 * code[at]


@inlined
def admittance_change(kind: int, omega: Lanes, x: Any, first: int, change: int, e: Any, kept: int) -> Lanes:
    if kind == LINEAR:
        return linear(omega, x, change)
    above, inverse = load_complex(e, kept), load_complex(e, kept + 2 * REGISTER)
    up, down = fraction_change(kind, omega, x, first, change, above, load_complex(e, kept + REGISTER))
    return plus_product(up, above * inverse, -down) * inverse


@inlined
def store_denominator(e: Any, product: Lanes, power: Lanes, is_first: bool, out: Any, at: int) -> None:
    """All of one design's are scaled alike, by the size of its first."""
    if is_first:
        store(e, SPARE_REGISTER, power)
    size = power_of_two(larger(smaller(power - e[SPARE_REGISTER], 480.0), -480.0))
    store_interleaved(out, at, (product * size,), False)


@inlined
def _differentiate(
    code: Any, x: Any, e: Any, omega: Lanes, out: Any, out_at: int, stride: int, streaming: bool
) -> None:
    """A parameter is: terms; a term is: kind, coefficients, their derivatives, register, sides, and those."""
    at = code[TERMS]
    while at < code[END]:
        d11, d21, d22 = rect(0.0, 0.0), rect(0.0, 0.0), rect(0.0, 0.0)
        terms = code[at]
        at += 1
        for _ in range(terms):
            kind, first, change, kept, sides = code[at], code[at + 1], code[at + 2], code[at + 3], code[at + 4]
            dy = admittance_change(kind, omega, x, first, change, e, kept)
            u1, u2, at = _across(code, x, e, at + 5)
            v1, v2 = u1, u2
            if sides == 2:
                v1, v2, at = _across(code, x, e, at)
            v1 = dy * v1
            d11, d21, d22 = plus_product(d11, u1, v1), plus_product(d21, u2, v1), plus_product(d22, u2, dy * v2)
        store_interleaved(out, out_at, (d11, d21, d21, d22), streaming)
        out_at += stride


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
        row = min(design, f.shape[0] - 1)
        for block in range(0, count, WIDTH):
            first = min(block, count - WIDTH)  # the last block overlaps, so none is partial
            omega, is_valid = load_omega(address(f), row * count + first)
            if not is_valid:
                return -1
            table_at = row * tables.shape[1] * 2 * count + first
            product, power = stamp(program, x, e, omega, address(tables), table_at, count, full)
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
                _find_voltages(program, e)
                _differentiate(
                    program, x, e, omega, address(ds), 8 * (design * ds.shape[1] * count + first), 8 * count, streaming
                )
    fence()
    return doubtful + 0 * (registers.size + slots.size)  # both must live until here
