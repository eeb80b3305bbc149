"""Solves many built units at shared frequencies, and gives the channels that `sampling_kernels.py` describes."""

from collections.abc import Sequence

import numpy as np

from tuner.base.arrays import Integers, Reals
from tuner.solver import nodal
from tuner.solver.buffers import aligned_reals
from tuner.solver.lanes import WIDTH
from tuner.solver.sampling_kernels import abcd_sampling_kernel, nodal_sampling_kernel
from tuner.solver.solver import Solver

_IN_RANGE = 1e140  # a channel must bear being squared


class Sampler:
    """For the entries `powers` and `timed` of a flattened S, near the values `row` (1, P) and the frequencies `f`.

    `cost` is the work for one unit at one frequency, in nanoseconds of a common processor.
    """

    def __init__(self, solver: Solver, powers: Sequence[int], timed: Sequence[int], row: Reals, f: Reals) -> None:
        self.solver, self.powers, self.timed = solver, tuple(powers), tuple(timed)
        self.count = 1 + len(powers) + 2 * len(timed)
        self.is_cascade, self._scale = solver.abcd_program is not None, 0.0
        self._abcd_places = self._places(nodal.REGISTER * np.arange(solver.ports**2))
        self._nodal_places = self._places(solver.nodal_program().code[nodal.RESULT :])
        self._is_scaled = False
        f = np.outer(f, [1, 1 - 1e-9][: 1 + bool(timed)])
        if self.is_cascade:
            with np.errstate(all="ignore"):
                sizes = np.log2(self.curves(row, f)[0, 0])
            self.is_cascade = bool(np.isfinite(sizes).all() and np.abs(sizes).max() < 900)
            self._scale = -round(np.median(sizes)) if self.is_cascade else 0.0
        if not self.is_cascade:  # elimination rescales as it goes
            middle = f[np.argsort(f[:, 0])[len(f) // 2], None]
            self._scale = -np.nan_to_num(self._run(solver.inputs(row), middle, self.room(1, 1)))
        self._is_scaled = True
        self.cost = self.nodal_cost = _cost(solver.nodal_program().code, 3, 0.2)
        if self.is_cascade and solver.abcd_program is not None:
            self.cost = _cost(solver.abcd_program.code, 2, 0.7)
        self.cost *= f.shape[1]

    def power_channel(self, entry: int) -> int:
        return 1 + self.powers.index(entry)

    def weight_channel(self, entry: int) -> int:
        """That of W. The next one holds the delay times W."""
        return 1 + len(self.powers) + 2 * self.timed.index(entry)

    def room(self, units: int, points: int) -> Reals:
        return aligned_reals((-(-units // WIDTH), self.count, points, WIDTH))

    def fill(self, inputs: Reals, f: Reals, room: Reals) -> Reals:
        """The channels in lanes, in the first part of `room`. `inputs` are from `Solver.inputs`."""
        out = room[: -(-len(inputs) // WIDTH)]
        self._run(inputs, f, out)
        return out

    def curves(self, values: Reals, f: Reals) -> Reals:
        """The channels (C, N, F). They are NaN where they are too large or too small to work with."""
        lanes = self.fill(self.solver.inputs(values), f, self.room(len(values), len(f)))
        curves = lanes.transpose(1, 0, 3, 2).reshape(self.count, -1, len(f))[:, : len(values)]
        if self._is_scaled:
            most = _IN_RANGE**0.5 if self.timed else _IN_RANGE
            curves[:, ~((curves[0] < most) & (curves[0] > 1 / most))] = np.nan
        return curves

    def _run(self, inputs: Reals, f: Reals, out: Reals) -> float:
        scale = float(self._scale)
        if self.is_cascade:
            assert self.solver.abcd_program is not None
            return abcd_sampling_kernel(*self.solver.abcd_program, inputs, f, *self._abcd_places, scale, out)
        program, tables = self.solver.nodal_program(), self.solver.tables(np.repeat(f, WIDTH)[None])
        return nodal_sampling_kernel(*program, inputs, f, tables, *self._nodal_places, scale, out)

    def _places(self, registers: Integers) -> tuple[Integers, Integers]:
        return registers[list(self.powers)], registers[list(self.timed)]


def _cost(code: Integers, end: int, per_word: float) -> float:
    return 4 + per_word * float(code[end] - code[1])
