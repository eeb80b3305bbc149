"""The elimination kernel for any number of ports. `nodal.py` has the steps, and a quicker kernel for two."""

import math
from typing import Any

import numpy as np

from tuner.base.arrays import Complexes, Integers, Reals
from tuner.solver import nodal
from tuner.solver.branches import load_omega
from tuner.solver.compiling import inlined, kernel
from tuner.solver.lane_memory import accumulate, address, align_stack, load_complex, load_vector, store, store_apart
from tuner.solver.lanes import VECTOR, WIDTH, all_below, least, most, norm, rect
from tuner.solver.sensitivity import OMEGA_REGISTER, REGISTER, TERM, ZERO_REGISTER, admittance_change, find_sides
from tuner.solver.tape import run_tape


@inlined
def _differentiate(code: Any, x: Any, e: Any, at: int, ports: int, sums: int, out: Any, to: int) -> int:
    """Write one parameter's dS, which is summed in the registers from `sums` on. Returns where the code goes on."""
    start = find_sides(code, x, e, at, ports) + 1
    stop: int = start + TERM * code[start - 1]
    change, stride = sums + ports * ports * REGISTER, 2 * ports * ports
    for at in range(start, stop, TERM):
        left, right = code[at + 4], code[at + 5]
        for lane in range(0, WIDTH, VECTOR):
            store(e, change + lane, admittance_change(code[at], x, code[at + 1], code[at + 2], e, code[at + 3], lane))
        for j in range(ports):
            current = load_complex(e, change) * load_complex(e, right + j * REGISTER)
            for i in range(j, ports):
                entry = sums + (i * ports + j) * REGISTER
                accumulate(e, entry, entry if at > start else ZERO_REGISTER, current, left + i * REGISTER)
    for lane in range(0, WIDTH, VECTOR):
        for i in range(ports):
            for j in range(ports):
                entry = sums + (most(i, j) * ports + least(i, j)) * REGISTER
                store_apart(out, to + lane * stride + 2 * (i * ports + j), stride, load_vector(e, entry + lane))
    return stop


@kernel
def multiport_kernel(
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
    """Like `nodal_kernel`, for `s` (N, F, ports, ports). It never streams."""
    align_stack()
    (designs, parameters), count, ports = values.shape, f.shape[1], s.shape[2]
    entries, sums = ports * ports, code[nodal.MEMORY]
    memory = np.zeros(sums + (entries + 1) * REGISTER + 8)
    registers, slots = memory[(-(np.intp(memory.ctypes.data) // 8)) % 8 :], initial.copy()
    program, x, e = address(code), address(slots), address(registers)
    nodal.set_constants(e)
    store(e, code[nodal.RESULT + entries] + (ports - 1) * REGISTER, rect(1.0, 0.0))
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
            product, power = nodal.stamp(program, x, e, omega, address(tables), table_at, count, full, block == 0)
            product, power, largest = nodal.eliminate(program, e, product, power, full)
            for entry in range(entries):
                found = load_complex(e, program[nodal.RESULT + entry])
                largest = largest + 0.0 * norm(found)
                store_apart(address(s), 2 * ((design * count + first) * entries + entry), 2 * entries, found)
            if not all_below(largest, x[program[nodal.LARGEST]]):
                doubtful += 1
                for lane in range(WIDTH):
                    s[design, first + lane, 0, 0] = math.nan
            if full:
                nodal.store_denominator(e, product, power, block == 0, address(det), 2 * (design * count + first))
            if ds.size:
                store(e, OMEGA_REGISTER, omega)
                nodal.find_voltages(program, e, ports)
                at = program[nodal.TERMS]
                for column in range(ds.shape[1]):
                    to = 2 * ((design * ds.shape[1] + column) * count + first) * entries
                    at = _differentiate(program, x, e, at, ports, sums, address(ds), to)
    return doubtful + 0 * (registers.size + slots.size)  # both must live until here
