"""The derivatives of S from the voltages in a circuit. By reciprocity, dS = vᵀ·dY·v.

Each branch that a parameter moves gives a term: the change of its admittance, times the voltages on its two sides.
A voltage takes one register for each port that is driven, and they are neighbours.
"""

from typing import Any

from tuner.solver.branches import LINEAR, LOSSY, RATIONAL, fraction_change, linear
from tuner.solver.compiling import inlined
from tuner.solver.lane_memory import load_complex, load_real_vector, load_vector, store, store_interleaved
from tuner.solver.lanes import VECTOR, WIDTH, Lanes, plus_product, rect

REGISTER = 2 * WIDTH  # doubles in one; the code names a register by its offset
# The first registers hold 0, 1, 0 and −1. Read in pairs they are the voltages of the ports' own nodes.
ZERO_REGISTER, ONE_REGISTER, MINUS_ONE_REGISTER = 0, REGISTER, 3 * REGISTER
SPARE_REGISTER, OMEGA_REGISTER, SUMS_REGISTER, FIRST_FREE_REGISTER = (n * REGISTER for n in (4, 5, 6, 9))

UNCHANGED = -1  # in place of a kind: the term takes the admittance itself, since it is a side that moves
TERM = 6  # words: kind, coefficients, their derivatives, the branch's registers, the left voltage, the right one


@inlined
def find_sides(code: Any, x: Any, e: Any, at: int, ports: int) -> int:
    """Store the voltages that a parameter's terms need. Returns where the code goes on.

    The list is: sides; a side is: register, nodes; and a node is: its voltages, weight.
    """
    sides = code[at]
    at += 1
    for _ in range(sides):
        end = at + 2 + 2 * code[at + 1]
        for offset in range(0, ports * REGISTER, REGISTER):
            total = rect(0.0, 0.0)
            for node in range(at + 2, end, 2):
                total = total + load_complex(e, code[node] + offset) * x[code[node + 1]]
            store(e, code[at] + offset, total)
        at = end
    return at


@inlined
def admittance_change(kind: int, x: Any, first: int, change: int, e: Any, kept: int, lane: int) -> Lanes:
    """For one vector. `kept` holds the admittance, and then 1/denominator if that is a polynomial."""
    omega = load_real_vector(e, OMEGA_REGISTER + lane)
    if kind == LINEAR:
        return linear(omega, x, change)
    y = load_vector(e, kept + lane)
    if kind == UNCHANGED:
        return y
    up, down = fraction_change(kind, omega, x, first, change, y, load_vector(e, ONE_REGISTER))
    dy = plus_product(up, y, -down)
    return dy * load_vector(e, kept + REGISTER + lane) if kind == RATIONAL or kind == LOSSY else dy  # noqa: SIM109


@inlined
def differentiate(code: Any, at: int, end: int, x: Any, e: Any, out: Any, to: int, stride: int, stream: bool) -> None:
    """Write a two-port's dS for each parameter, `stride` doubles apart.

    A parameter is: what `find_sides` takes, terms, and each of them. It has one at least.
    """
    while at < end:
        at = find_sides(code, x, e, at, 2) + 1
        start, stop = at, at + TERM * code[at - 1]
        while at < stop:
            kind, first, change, kept = code[at], code[at + 1], code[at + 2], code[at + 3]
            left, right = code[at + 4], code[at + 5]
            for lane in range(0, WIDTH, VECTOR):
                dy, sums = admittance_change(kind, x, first, change, e, kept, lane), SUMS_REGISTER + lane
                u1, u2 = load_vector(e, left + lane), load_vector(e, left + REGISTER + lane)
                i1, i2 = dy * load_vector(e, right + lane), dy * load_vector(e, right + REGISTER + lane)
                d11, d21, d22 = u1 * i1, u2 * i1, u2 * i2
                if at > start:
                    d11, d21 = d11 + load_vector(e, sums), d21 + load_vector(e, sums + REGISTER)
                    d22 = d22 + load_vector(e, sums + 2 * REGISTER)
                if at + TERM == stop:
                    store_interleaved(out, to + 8 * lane, (d11, d21, d21, d22), stream)
                else:
                    store(e, sums, d11)
                    store(e, sums + REGISTER, d21)
                    store(e, sums + 2 * REGISTER, d22)
            at += TERM
        to += stride
