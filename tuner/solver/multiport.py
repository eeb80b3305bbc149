"""The elimination kernel for any number of ports. `nodal.py` has the steps, and a quicker kernel for two."""

import math
from typing import Any

import numpy as np

from tuner.base.arrays import Complexes, Integers, Reals
from tuner.solver import nodal
from tuner.solver.branches import load_omega
from tuner.solver.compiling import inlined, kernel
from tuner.solver.lane_memory import address, align_stack, load_complex, store
from tuner.solver.lanes import WIDTH, Lanes, all_below, norm, plus_product, rect
from tuner.solver.nodal import REGISTER
from tuner.solver.tape import run_tape


@inlined
def _write(e: Any, register: int, out: Any, at: int, entries: int) -> None:
    """One entry of WIDTH matrices that follow each other."""
    for lane in range(WIDTH):
        out[at + lane * entries] = complex(e[register + lane], e[register + WIDTH + lane])


@inlined
def _find_voltages(code: Any, e: Any, ports: int) -> None:
    """Each node's voltage with each port driven, in neighbouring registers."""
    at = code[nodal.VOLTAGES]
    while at < code[nodal.TERMS]:
        target, end = code[at], at + 2 + 2 * code[at + 1]
        for offset in range(0, ports * REGISTER, REGISTER):
            total = rect(0.0, 0.0)
            for pair in range(at + 2, end, 2):
                total = plus_product(total, load_complex(e, code[pair]), load_complex(e, code[pair + 1] + offset))
            store(e, target + offset, total)
        at = end


@inlined
def _across(code: Any, x: Any, e: Any, at: int, ports: int, target: int) -> int:
    """Store a branch's voltage for each driven port. Returns where the code goes on."""
    end = at + 1 + 2 * code[at]
    for offset in range(0, ports * REGISTER, REGISTER):
        total = rect(0.0, 0.0)
        for node in range(at + 1, end, 2):
            total = total + load_complex(e, code[node] + offset) * x[code[node + 1]]
        store(e, target + offset, total)
    return int(end)


@inlined
def _differentiate(code: Any, x: Any, e: Any, omega: Lanes, at: int, ports: int, sums: int) -> int:
    """Leave the lower triangle of one parameter's dS in the registers from `sums` on."""
    left = sums + ports * ports * REGISTER
    for register in range(sums, left, REGISTER):
        store(e, register, rect(0.0, 0.0))
    terms = code[at]
    at += 1
    for _ in range(terms):
        dy, sides = (
            nodal.admittance_change(code[at], omega, x, code[at + 1], code[at + 2], e, code[at + 3]),
            code[at + 4],
        )
        at += 5
        for side in range(sides):
            at = _across(code, x, e, at, ports, left + side * ports * REGISTER)
        for j in range(ports):
            current = dy * load_complex(e, left + ((sides - 1) * ports + j) * REGISTER)
            for i in range(j, ports):
                entry = sums + (i * ports + j) * REGISTER
                store(e, entry, plus_product(load_complex(e, entry), load_complex(e, left + i * REGISTER), current))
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
    memory = np.zeros(sums + (entries + 2 * ports) * REGISTER + 8)
    registers, slots = memory[(-(np.intp(memory.ctypes.data) // 8)) % 8 :], initial.copy()
    program, x, e = address(code), address(slots), address(registers)
    nodal.set_constants(e)
    store(e, code[nodal.RESULT + entries] + (ports - 1) * REGISTER, rect(1.0, 0.0))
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
                _find_voltages(program, e, ports)
                at = program[nodal.TERMS]
                for column in range(ds.shape[1]):
                    at = _differentiate(program, x, e, omega, at, ports, sums)
                    start = ((design * ds.shape[1] + column) * count + first) * entries
                    for entry in range(entries):
                        i, j = entry // ports, entry % ports
                        _write(
                            e, sums + (max(i, j) * ports + min(i, j)) * REGISTER, address(ds), start + entry, entries
                        )
    return doubtful + 0 * (registers.size + slots.size)  # both must live until here
