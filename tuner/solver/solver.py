"""The solver: one circuit's plans, and the calls that run them on arrays of values and frequencies."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tuner.base.arrays import Complexes, Integers, Reals
from tuner.base.errors import InputError
from tuner.circuit.circuit import Circuit
from tuner.solver.abcd import abcd_kernel
from tuner.solver.abcd_plan import plan_abcd
from tuner.solver.buffers import CACHED_BYTES, aligned_array
from tuner.solver.element_models import netlist_of
from tuner.solver.lanes import WIDTH
from tuner.solver.multiport import multiport_kernel
from tuner.solver.netlist import Netlist
from tuner.solver.nodal import nodal_kernel
from tuner.solver.nodal_plan import plan_nodal
from tuner.solver.pivoted import solve_pivoted
from tuner.solver.tape import Program
from tuner.solver.threads import is_worth_sharing, shared

_IN_RANGE = 200.0  # the logarithm of a denominator that has neither overflowed nor underflowed
_RELATIVE_STEP = 1e-6
_NO_TABLES = np.empty((1, 0, 2, 0))
BAD_FREQUENCY = "a frequency is negative or not finite; give frequencies in Hz, from 0 up"


class Solution(NamedTuple):
    """For N designs at F frequencies. What was not asked for is empty."""

    s: Complexes  # (N, F, ports, ports)
    gradient: Complexes  # (N, G, F, ports, ports)
    denominator: Complexes  # (N, F): smooth in f and zero at the poles of S; its scale differs from row to row


class Solver:
    """Solves one circuit for any values of its parameters.

    `values` is (N, P), with a column for each of `names`. `f` is in Hz: (F,) for all designs, or (N, F) for each
    its own. Both are C-ordered arrays of float64. F is best a multiple of `WIDTH`.
    """

    def __init__(self, circuit: Circuit) -> None:
        self.names = tuple(circuit.parameters)
        self.columns = {name: column for column, name in enumerate(self.names)}
        self._circuit, self.ports = circuit, len(circuit.ports)
        self._kernel = nodal_kernel if self.ports == 2 else multiport_kernel
        self._nodal_programs: dict[tuple[str, ...], Program] = {}
        self._orders_at_dc: dict[float, tuple[int, Integers]] = {}

    @cached_property
    def abcd_program(self) -> Program | None:
        """The ABCD program, if the circuit is a ladder whose bridges nest."""
        return plan_abcd(self._circuit)

    @cached_property
    def netlist(self) -> Netlist:
        return netlist_of(self._circuit)

    def nodal_program(self, wrt: tuple[str, ...] = ()) -> Program:
        if wrt not in self._nodal_programs:
            with self._circuit.locating_errors():
                self._nodal_programs[wrt] = plan_nodal(self.netlist, wrt)
        return self._nodal_programs[wrt]

    def s(self, values: Reals, f: Reals) -> Complexes:
        """The S-parameters, (N, F, ports, ports)."""
        program, count = self.abcd_program, f.shape[-1]
        if program is None or count < WIDTH:
            return self.solve(values, f).s
        s = aligned_array((len(values), count, 2, 2))
        streaming = s.nbytes > CACHED_BYTES
        rows = f if f.ndim == 2 else f[None]
        if not is_worth_sharing(len(values) * count * len(program.code)):
            doubtful = abcd_kernel(*program, values, rows, s, streaming)
        elif len(values) > 1:
            doubtful = _worst(
                shared(lambda at: abcd_kernel(*program, values[at], _own(rows, at), s[at], streaming), len(values))
            )
        else:
            doubtful = _worst(shared(lambda at: _abcd_span(program, values, rows, s, at), count // WIDTH))
        if doubtful < 0:
            raise InputError(BAD_FREQUENCY)
        if doubtful:  # the cascade overflowed, as elimination does not
            lost = np.isnan(s[:, :, 0, 0])
            designs, points = np.flatnonzero(lost.any(axis=1)), np.flatnonzero(lost.any(axis=0))
            s[np.ix_(designs, points)] = self.solve(values[designs], _own(rows, designs).take(points, axis=1)).s
        return s

    def solve(self, values: Reals, f: Reals, wrt: Sequence[str] = (), *, denominator: bool = False) -> Solution:
        """S, with its derivatives by the parameters `wrt`, and its denominator if that is asked for."""
        rows, wrt, designs, count = f if f.ndim == 2 else f[None], tuple(wrt), len(values), f.shape[-1]
        if count < WIDTH:
            padded = rows[:, np.minimum(np.arange(WIDTH), count - 1)] if count else np.ones((1, WIDTH))
            s, ds, det = self.solve(values, np.ascontiguousarray(padded), wrt, denominator=denominator)
            return Solution(s[:, :count], ds[:, :, :count], det[:, :count])
        if wrt and not self.netlist.reciprocal:
            return self.solve(values, rows, denominator=denominator)._replace(
                gradient=self._differences(values, rows, wrt)
            )
        program, inputs, tables = self.nodal_program(wrt), self.inputs(values, wrt), self.tables(rows)
        square = self.ports, self.ports
        s, ds = aligned_array((designs, count, *square)), aligned_array((designs, len(wrt), count, *square))
        streaming = s.nbytes + ds.nbytes > CACHED_BYTES
        det = np.empty((designs, count if denominator else 0), np.complex128)

        def run(at: slice) -> int:
            return self._kernel(
                *program, inputs[at], _own(rows, at), _own(tables, at), s[at], ds[at], det[at], streaming
            )

        if designs > 1 and is_worth_sharing(designs * count * len(program.code)):
            doubtful = _worst(shared(run, designs))
        else:
            doubtful = self._kernel(*program, inputs, rows, tables, s, ds, det, streaming)
        solution = Solution(s, ds, det)
        if doubtful < 0:
            raise InputError(BAD_FREQUENCY)
        if doubtful and (is_zero := rows == 0).any():
            # The kernel doubts a whole block for one point at 0 Hz, so give it the block without that point.
            others = np.where(is_zero, rows.max(axis=1, keepdims=True), rows)
            self._kernel(*program, inputs, others, self.tables(others), s, ds, det, streaming)
            s[:, :, 0, 0][np.broadcast_to(is_zero, (designs, count))] = np.nan
        if doubtful:
            self._mend(inputs, rows, wrt, solution)
        return solution

    def orders_at_dc(self, hertz: float) -> tuple[int, Integers]:
        """The order of the zero at 0 Hz of the denominator, and of each entry of S, from their slopes near `hertz`."""
        if hertz not in self._orders_at_dc:
            row = np.array([list(self._circuit.values.values())], dtype=np.float64)
            s, _, denominator = self.solve(row, np.array([hertz, 2 * hertz]), denominator=True)
            low, high = np.abs(np.c_[denominator[0], s[0].reshape(2, -1)])
            with np.errstate(all="ignore"):
                orders = np.nan_to_num(np.log2(high / low), posinf=0).round().clip(0).astype(np.int64)
            self._orders_at_dc[hertz] = int(orders[0]), orders[1:]
        return self._orders_at_dc[hertz]

    def inputs(self, values: Reals, wrt: Sequence[str] = ()) -> Reals:
        """`values`, followed by the coefficients that field solutions give. `solve` takes these in their place.

        For `nodal_program(wrt)`, the coefficients' slopes come last.
        """
        if not self.netlist.derived or (values.shape[1] > len(self.names) and not wrt):
            return values
        from tuner.solver.derived_inputs import derived_inputs

        return derived_inputs(self.netlist, values[:, : len(self.names)], wrt)

    def tables(self, f: Reals) -> Reals:
        """The tabulated branches (N, T, 2, F) at `f` (N, F), as the nodal kernels take them."""
        if not self.netlist.tables:
            return _NO_TABLES
        tables = np.concatenate([table(f) for table in self.netlist.tables], axis=2).transpose(0, 2, 1)
        return np.ascontiguousarray(np.stack([tables.real, tables.imag], axis=2))

    def _differences(self, values: Reals, f: Reals, wrt: tuple[str, ...]) -> Complexes:
        """Central differences, for a circuit that is not reciprocal."""
        columns = [self.columns[name] for name in wrt]
        bounds = [self._circuit.parameters[name].bounds for name in wrt]
        spans = [1e-3 * (high - low) if high - low < np.inf else 0 for low, high in bounds]
        steps = _RELATIVE_STEP * np.maximum(np.abs(values[:, columns]), spans)
        for design, place in np.argwhere(steps == 0):
            steps[design, place] = self._step_from_zero(values[design], _own(f, np.array([design])), columns[place])
        moves = steps[:, :, None] * np.eye(len(self.names))[columns]
        moved = np.stack([values[:, None] + moves, values[:, None] - moves], axis=2).reshape(-1, len(self.names))
        s = self.s(moved, f if len(f) == 1 else np.repeat(f, 2 * len(wrt), axis=0)).reshape(
            *steps.shape, 2, -1, self.ports, self.ports
        )
        return np.asarray((s[:, :, 0] - s[:, :, 1]) / (2 * steps[:, :, None, None, None]))

    def _step_from_zero(self, row: Reals, f: Reals, column: int) -> float:
        """Zero has no size to take a share of, so take the first power of ten that moves S by such a share."""
        steps = np.r_[0, np.logspace(-24, 0, 25)]
        s = self.s(row + np.outer(steps, np.arange(len(row)) == column), f)
        return float(steps[np.argmax(abs(s - s[0]).max(axis=(1, 2, 3)) > _RELATIVE_STEP) or -1])

    def _mend(self, inputs: Reals, f: Reals, wrt: tuple[str, ...], solution: Solution) -> None:
        """Solve again what the elimination left as NaN."""
        s, gradient, denominator = solution
        redo = np.isnan(s[:, :, 0, 0]) & np.isfinite(inputs).all(axis=1, keepdims=True)
        rows = redo.any(axis=1)
        if not rows.any():
            return
        if denominator.size:
            # One sound point of each row is solved again too, to bring the two denominators to one scale.
            with np.errstate(all="ignore"):
                rough = np.log(denominator[rows])
            sound = ~redo[rows] & (abs(rough.real) < _IN_RANGE)
            anchor = np.arange(len(rough)), np.where(sound, rough.real, -np.inf).argmax(axis=1)
            sound[anchor] = False
            redo[rows] = ~sound
        designs, points = np.nonzero(redo)
        frequencies = np.broadcast_to(f, redo.shape)[redo]
        s[redo], ds, logarithm = solve_pivoted(self.netlist, inputs[designs], frequencies, wrt)
        if wrt:
            gradient[designs, :, points] = ds
        if denominator.size:
            whole = np.zeros_like(rough)
            whole[~sound] = logarithm
            with np.errstate(all="ignore"):
                whole = np.where(sound, rough + (whole[anchor] - rough[anchor])[:, None], whole)
                denominator[rows] = np.exp(whole - whole.real.max(axis=1, keepdims=True))


def _own(rows: Reals, designs: slice | Integers) -> Reals:
    """The rows of these designs, from an array that has one for each or one for all."""
    return rows if len(rows) == 1 else rows[designs]


def _worst(outcomes: Sequence[int]) -> int:
    return min(outcomes) if min(outcomes) < 0 else max(outcomes)


def _abcd_span(program: Program, values: Reals, f: Reals, s: Complexes, blocks: slice) -> int:
    """One design over some blocks of frequencies; the last span takes the remainder."""
    stop = blocks.stop * WIDTH
    span = slice(blocks.start * WIDTH, stop if stop + WIDTH <= f.shape[1] else None)
    return abcd_kernel(*program, values, f[:, span], s[:, span], s.nbytes > CACHED_BYTES)
