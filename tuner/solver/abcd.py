"""The ABCD kernel: runs a list of series, shunt, line and bridge steps with the matrix held in registers.

The matrix is kept as (a, b, c, d) / k, so that a bridge needs no division.
"""

import math
from typing import Any

import numpy as np

from tuner.base.arrays import Complexes, Integers, Reals
from tuner.solver.branches import load_omega, lossy, lossy_wave, rational
from tuner.solver.compiling import inlined, kernel
from tuner.solver.lane_memory import address, align_stack, fence, load_complex, load_real, store, store_interleaved
from tuner.solver.lanes import WIDTH, Lanes, all_below, least, norm, plus_product, reciprocal, rect
from tuner.solver.tape import run_tape
from tuner.solver.trigonometry import cotangent, sine_and_cosine

# Each step is its kind and the first slot of its coefficients.
REACTANCE = 0  # as SERIES, where r is 0: half the work
SERIES = 1  # (r, l, 1/c)
SHUNT = 2  # (g, c, 1/l)
STUB = 3  # (g, c, y0, t, 0 if shorted or ½ if open): a shunt stub, with what lies in parallel with it
SERIES_RATIO = 4  # the impedance as a ratio of quadratics
SHUNT_RATIO = 5  # the admittance, likewise
LINE = 6  # (z0, 1/z0, t)
INVERTER = 7  # (1/j, j)
OPEN = 8  # set the matrix aside and begin a sub-chain
CLOSE = 9  # cascade what was set aside with the sub-chain
BRIDGE = 10  # (c,): a capacitor across all of the sub-chain so far
BRIDGE_RATIO = 11  # any admittance, likewise
# A larger arm is worked out on the stack. A step of the three "ratio" kinds then takes it from there.
PUSH_RATIO, PUSH_LOSSY, ADD, INVERT = range(12, 16)
PUSH_STUB = 16  # as STUB
PUSH_LINE = 17  # (z0, 1/z0, t, loss): a lossy line's matrix, as OPEN leaves one
PUSH_SHORTED_LINE, PUSH_OPEN_LINE = 18, 19  # the same: its admittance as a stub
FROM_THE_STACK = -1  # in place of a slot

# The header of the code: the bounds of the tape and of the steps, then these.
STEPS, END, DEPTH, PORTS = 1, 2, 3, 4
_SIZE = 2 * WIDTH


@inlined
def _ratio(omega: Lanes, c: Any, at: int, stack: Any, top: int, poles: Lanes) -> tuple[Lanes, int, Lanes]:
    if at == FROM_THE_STACK:
        return load_complex(stack, top - _SIZE), top - _SIZE, poles
    above, below = rational(omega, c, at)
    return above * reciprocal(below), top, poles * norm(below)


@inlined
def _plus_turned(total: Lanes, factor: Lanes, size: Lanes) -> Lanes:
    """total + factor·j·size, for a real `size`."""
    return rect(total.real - factor.imag * size, total.imag + factor.real * size)


@inlined
def _stub(omega: Lanes, c: Any, at: int, poles: Lanes) -> tuple[Lanes, Lanes]:
    angle = omega * c[at + 3] + c[at + 4]
    sine = sine_and_cosine(angle)[0]
    return rect(c[at], omega * c[at + 1] - c[at + 2] * cotangent(angle)), poles * (sine * sine)


@inlined
def _push_matrix(stack: Any, top: int, a: Lanes, b: Lanes, c: Lanes, d: Lanes, k: Lanes) -> int:
    store(stack, top, a)
    store(stack, top + _SIZE, b)
    store(stack, top + 2 * _SIZE, c)
    store(stack, top + 3 * _SIZE, d)
    store(stack, top + 4 * _SIZE, k)
    return top + 5 * _SIZE


@inlined
def _arm_step(kind: int, omega: Lanes, c: Any, at: int, stack: Any, top: int, poles: Lanes) -> tuple[int, Lanes]:
    if kind == ADD:
        store(stack, top - 2 * _SIZE, load_complex(stack, top - 2 * _SIZE) + load_complex(stack, top - _SIZE))
        return top - _SIZE, poles
    if kind == PUSH_STUB:
        y, poles = _stub(omega, c, at, poles)
        store(stack, top, y)
        return top + _SIZE, poles
    if kind == INVERT:
        above, below, top = rect(1.0, 0.0), load_complex(stack, top - _SIZE), top - _SIZE
    elif kind >= PUSH_LINE:
        sinh, cosh, passed = lossy_wave(omega, c, at + 2)
        if kind == PUSH_LINE:
            return _push_matrix(stack, top, cosh, sinh * c[at], sinh * c[at + 1], cosh, rect(passed, 0.0)), poles
        above, below = (sinh * c[at + 1], cosh) if kind == PUSH_OPEN_LINE else (cosh * c[at + 1], sinh)
    else:
        above, below = rational(omega, c, at) if kind == PUSH_RATIO else lossy(omega, c, at)
    store(stack, top, above * reciprocal(below))
    return top + _SIZE, poles * norm(below)


@inlined
def cascade(code: Any, x: Any, stack: Any, top: int, omega: Lanes, period: Lanes) -> tuple[Lanes, ...]:
    """The circuit's (a, b, c, d, k), from its coefficients `x`. `period` is 1/ω.

    Last comes the squared size of all that was divided by, which cancels the poles that the arms give to the matrix.
    It costs nothing where it is not used.
    """
    one, zero = rect(1.0, 0.0), rect(0.0, 0.0)
    a, b, c, d, k, poles = one, zero, zero, one, one, one.real
    for step in range(code[STEPS], code[END], 2):
        kind, at = code[step], code[step + 1]
        if kind == REACTANCE:
            ohms = omega * x[at + 1] - period * x[at + 2]
            b, d = _plus_turned(b, a, ohms), _plus_turned(d, c, ohms)
        elif kind == SERIES or kind == SERIES_RATIO:  # noqa: SIM109
            if kind == SERIES:
                z = rect(x[at], omega * x[at + 1] - period * x[at + 2])
            else:
                z, top, poles = _ratio(omega, x, at, stack, top, poles)
            b, d = plus_product(b, a, z), plus_product(d, c, z)
        elif kind <= SHUNT_RATIO:
            if kind == STUB:
                y, poles = _stub(omega, x, at, poles)
            elif kind == SHUNT:
                y = rect(x[at], omega * x[at + 1] - period * x[at + 2])
            else:
                y, top, poles = _ratio(omega, x, at, stack, top, poles)
            a, c = plus_product(a, b, y), plus_product(c, d, y)
        elif kind >= PUSH_RATIO:
            top, poles = _arm_step(kind, omega, x, at, stack, top, poles)
        elif kind >= BRIDGE:
            if kind == BRIDGE:
                y = rect(0.0, omega * x[at])
            else:
                y, top, poles = _ratio(omega, x, at, stack, top, poles)
            by = b * y
            a, c, d, k = a + by, plus_product(c, y, a + d - 2.0 * k), d + by, k + by
        elif kind == OPEN:
            top = _push_matrix(stack, top, a, b, c, d, k)
            a, b, c, d, k = one, zero, zero, one, one
        elif kind == CLOSE:
            top -= 5 * _SIZE
            a0, b0 = load_complex(stack, top), load_complex(stack, top + _SIZE)
            c0, d0 = load_complex(stack, top + 2 * _SIZE), load_complex(stack, top + 3 * _SIZE)
            a, c = plus_product(a0 * a, b0, c), plus_product(c0 * a, d0, c)
            b, d = plus_product(a0 * b, b0, d), plus_product(c0 * b, d0, d)
            k = k * load_complex(stack, top + 4 * _SIZE)
        else:
            sine, cosine = sine_and_cosine(omega * x[at + 2]) if kind == LINE else (one.real, zero.real)
            z, y = rect(0.0, x[at] * sine), rect(0.0, x[at + 1] * sine)
            a, b, c, d = a * cosine + b * y, b * cosine + a * z, c * cosine + d * y, d * cosine + c * z
    return a, b, c, d, k, poles


@kernel
def abcd_kernel(code: Integers, initial: Reals, values: Reals, f: Reals, s: Complexes, streaming: bool) -> int:
    """Fill `s` (N, F, 2, 2) for `values` (N, P) at `f` (1 or N, F ≥ WIDTH).

    Returns −1 for a frequency that is negative or not finite, and otherwise the number of doubtful blocks,
    whose S it leaves as NaN.
    """
    align_stack()
    (designs, parameters), count = values.shape, f.shape[1]
    memory = np.empty(2 * count + _SIZE * code[DEPTH] + 8)
    slots = initial.copy()
    program, x, scratch, out = address(code), address(slots), address(memory), address(s)
    stack = 2 * count + (-(np.intp(memory.ctypes.data) // 8 + 2 * count)) % 8
    ratio, inverse, product, gain = x[code[PORTS]], x[code[PORTS] + 1], x[code[PORTS] + 2], x[code[PORTS] + 3]
    doubtful = 0
    for design in range(designs):
        if design < f.shape[0]:
            for block in range(0, count, WIDTH):
                first = least(block, count - WIDTH)
                omega, is_valid = load_omega(address(f), design * count + first)
                if not is_valid:
                    return -1
                store(scratch, first, omega)
                store(scratch, count + first, reciprocal(omega))
        run_tape(program, x, address(values), design * parameters, parameters)
        for block in range(0, count, WIDTH):
            first = least(block, count - WIDTH)  # the last block overlaps, so none is partial
            a, b, c, d, k, _ = cascade(
                program, x, scratch, stack, load_real(scratch, first), load_real(scratch, count + first)
            )
            front, back = a + b * inverse, b * inverse + d * ratio
            total = front + c * product + d * ratio
            size = reciprocal(norm(total))
            scale = rect(total.real, -total.imag) * (size + size)
            if not all_below(norm(total) + size, 1e290):
                scale = rect(math.nan, math.nan)
                doubtful += 1
            s21, minus_one = k * (0.5 * gain) * scale, rect(-1.0, 0.0)
            matrix = plus_product(minus_one, front, scale), s21, s21, plus_product(minus_one, back, scale)
            store_interleaved(out, 8 * (design * count + first), matrix, streaming)
    fence()
    return doubtful + 0 * (memory.size + slots.size)  # both must live until here
