"""The elimination kernel for any number of ports. `nodal.py` has the steps, and a quicker kernel for two."""

import math
from typing import Any

import numpy as np

from tuner.base.arrays import Complexes, Integers, Reals
from tuner.solver import nodal
from tuner.solver.branches import load_omega
from tuner.solver.compiling import inlined, kernel
from tuner.solver.lane_memory import address, align_stack, load_complex, load_vector, store
from tuner.solver.lanes import VECTOR, WIDTH, all_below, least, most, norm, plus_product, rect
from tuner.solver.sensitivity import OMEGA_REGISTER, REGISTER, TERM, admittance_change, find_sides
from tuner.solver.tape import run_tape


@inlined
def _write(e: Any, register: int, out: Any, at: int, entries: int) -> None:
    """One entry of WIDTH matrices that follow each other."""
    for lane in range(WIDTH):
        out[at + lane * entries] = complex(e[register + lane], e[register + WIDTH + lane])


@inlined
def _differentiate(code: Any, x: Any, e: Any, at: int, ports: int, sums: int) -> int:
    """Leave the lower triangle of one parameter's dS in the registers from `sums` on."""
    for register in range(sums, sums + ports * ports * REGISTER, REGISTER):
        store(e, register, rect(0.0, 0.0))
    at = find_sides(code, x, e, at, ports) + 1
    for _ in range(code[at - 1]):
        for lane in range(0, WIDTH, VECTOR):
            dy = admittance_change(code[at], x, code[at + 1], code[at + 2], e, code[at + 3], lane)
            left, right = code[at + 4] + lane, code[at + 5] + lane
            for j in range(ports):
                current = dy * load_vector(e, right + j * REGISTER)
                for i in range(j, ports):
                    entry = sums + (i * ports + j) * REGISTER + lane
                    store(e, entry, plus_product(load_vector(e, entry), load_vector(e, left + i * REGISTER), current))
        at += TERM
    return at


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
    memory = np.zeros(sums + entries * REGISTER + 8)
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
            product, power = nodal.stamp(program, x, e, omega, address(tables), table_at, count, full)
            product, power, largest = nodal.eliminate(program, e, product, power, full)
            for entry in range(entries):
                largest = largest + 0.0 * norm(load_complex(e, program[nodal.RESULT + entry]))
                _write(
                    e, program[nodal.RESULT + entry], address(s), (design * count + first) * entries + entry, entries
                )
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
                    at = _differentiate(program, x, e, at, ports, sums)
                    start = ((design * ds.shape[1] + column) * count + first) * entries
                    for entry in range(entries):
                        i, j = entry // ports, entry % ports
                        _write(
                            e, sums + (most(i, j) * ports + least(i, j)) * REGISTER, address(ds), start + entry, entries
                        )
    return doubtful + 0 * (registers.size + slots.size)  # both must live until here
