"""Solves many built units at shared frequencies, and gives the channels that `sampling_kernels.py` describes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tuner.base.arrays import Integers, Reals
from tuner.solver import nodal
from tuner.solver.buffers import aligned_reals
from tuner.solver.lanes import WIDTH
from tuner.solver.sampling_kernels import abcd_sampling_kernel, nodal_sampling_kernel
from tuner.solver.solver import Solver

_MOST_EXPONENT = 900  # of |D|² in a cascade, which cannot rescale as it goes


class Frequencies(NamedTuple):
    """`f` (F, 1 or 2) as the kernels take it. |D|² is times 2^`scales`, which brings the nominal one near 1."""

    f: Reals
    scales: Reals

    def taken(self, places: Integers) -> "Frequencies":
        return Frequencies(self.f[places], self.scales[places])


class Sampler:
    """For the entries `powers` and `timed` of a flattened S, near the values `row` (1, P) and the frequencies `f`.

    `cost` is the work for one unit at one frequency, in nanoseconds of a common processor.
    """

    def __init__(self, solver: Solver, powers: Sequence[int], timed: Sequence[int], row: Reals, f: Reals) -> None:
        self.solver, self.powers, self.timed = solver, tuple(powers), tuple(timed)
        self.count, self._nominal = 1 + len(powers) + 2 * len(timed), solver.inputs(row)
        self._abcd_places = self._places(nodal.REGISTER * np.arange(solver.ports**2))
        self._nodal_places = self._places(solver.nodal_program().code[nodal.RESULT :])
        self._cascade = solver.abcd_program
        if self._cascade is not None and not np.abs(self.scaled(f[:, None]).scales).max() < _MOST_EXPONENT:
            self._cascade = None
        self.nodal_cost = _cost(solver.nodal_program().code, 3, 0.2)
        self.cost = (self.nodal_cost if self._cascade is None else _cost(self._cascade.code, 2, 0.7)) * (
            1 + bool(timed)
        )

    def power_channel(self, entry: int) -> int:
        return 1 + self.powers.index(entry)

    def weight_channel(self, entry: int) -> int:
        """That of W. The next one holds the delay times W."""
        return 1 + len(self.powers) + 2 * self.timed.index(entry)

    @np.errstate(all="ignore")
    def scaled(self, f: Reals) -> Frequencies:
        found, out = Frequencies(f, np.zeros(len(f))), self.room(1, len(f))
        self._run(self._nominal, found, out, is_probe=True)
        return found if self._cascade is None else Frequencies(f, np.asarray(-np.log2(out[0, 0, :, 0])).round())

    def room(self, units: int, points: int) -> Reals:
        return aligned_reals((-(-units // WIDTH), self.count, points, WIDTH))

    def fill(self, inputs: Reals, at: Frequencies, room: Reals) -> Reals:
        """The channels in lanes, in the first part of `room`. `inputs` are from `Solver.inputs`."""
        out = room[: -(-len(inputs) // WIDTH)]
        self._run(inputs, at, out)
        return out

    def curves(self, values: Reals, at: Frequencies) -> Reals:
        """The channels (C, N, F)."""
        lanes = self.fill(self.solver.inputs(values), at, self.room(len(values), len(at.f)))
        curves = lanes.transpose(1, 0, 3, 2).reshape(self.count, -1, len(at.f))[:, : len(values)]
        curves[..., ~np.isfinite(at.scales)] = np.nan
        return curves

    def _run(self, inputs: Reals, at: Frequencies, out: Reals, *, is_probe: bool = False) -> None:
        if self._cascade is not None:
            abcd_sampling_kernel(*self._cascade, inputs, *at, *self._abcd_places, out)
        else:
            tables = self.solver.tables(np.repeat(at.f, WIDTH)[None])
            nodal_sampling_kernel(*self.solver.nodal_program(), inputs, *at, tables, *self._nodal_places, is_probe, out)

    def _places(self, registers: Integers) -> tuple[Integers, Integers]:
        return registers[list(self.powers)], registers[list(self.timed)]


def _cost(code: Integers, end: int, per_word: float) -> float:
    return 4 + per_word * float(code[end] - code[1])
