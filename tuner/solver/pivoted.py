"""The few points that the kernels doubt, solved again with pivoting and with no division by a branch's denominator.

A planned order of elimination loses digits where a branch is almost a short circuit: at 0 Hz, or on a half-wave
line. Here such a branch keeps its current i as an unknown, with the equation n·v = d·i.
"""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from tuner.base.arrays import Complexes, Reals
from tuner.circuit.expression import as_expression
from tuner.solver.branches import LOWEST_OMEGA, TABULATED, Branch, Node, Weights, fraction, fraction_change
from tuner.solver.netlist import Netlist
from tuner.solver.nodal_plan import border, bordered

_MATRIX_ENTRIES_AT_ONCE = 2_000_000
_STIFF = 100.0  # times the ports' conductance


def solve_pivoted(
    netlist: Netlist, values: Reals, f: Reals, wrt: Sequence[str] = ()
) -> tuple[Complexes, Complexes, Complexes]:
    """S (M, P, P), its derivatives (M, G, P, P) and the denominator's log, for M rows of `values` at `f` (M,)."""
    branches = bordered(netlist)
    batch = max(1, _MATRIX_ENTRIES_AT_ONCE // (2 * len(branches)) ** 2)
    with np.errstate(all="ignore"):
        parts = [
            _System(netlist, branches, values[at : at + batch], f[at : at + batch], wrt).solve()
            for at in range(0, len(f), batch)
        ]
    s, ds, log_denominator = (np.concatenate(column) for column in zip(*parts, strict=True))
    return s, ds, log_denominator


def _solved(matrix: Any, right: Any) -> Any:
    try:
        return np.linalg.solve(matrix, right)
    except np.linalg.LinAlgError:
        return np.linalg.pinv(matrix) @ right


class _System:
    """The modified nodal equations at M points. The first rows and columns are the ports' border."""

    def __init__(self, netlist: Netlist, branches: list[Branch], values: Reals, f: Reals, wrt: Sequence[str]) -> None:
        self.netlist, self.wrt = netlist, wrt
        self.branches, self.ports = branches, len(netlist.circuit.ports)
        self.values = dict(zip(netlist.names_with_slopes(wrt), values.T, strict=True))
        self.omega = np.maximum(2 * np.pi * f, LOWEST_OMEGA)
        tables = np.hstack([np.empty((len(f), 0), np.complex128), *(table(f) for table in netlist.tables)])
        self.fractions = [self.fraction(branch, tables) for branch in branches]
        nodes = dict.fromkeys(
            [*border(netlist), *(node for branch in branches for side in branch.sides for node in side)]
        )
        self.index: dict[Node | int, int] = {node: number for number, node in enumerate(nodes)}
        for number, (above, below) in enumerate(self.fractions):
            if not np.all(abs(above) < _STIFF * netlist.conductance * abs(below)):
                self.index[number] = len(self.index)
        self.conductance = netlist.conductance

    def numbers(self, operands: Any) -> list[Any]:
        return [as_expression(operand).evaluate(self.values) + 0 * self.omega for operand in operands]

    def fraction(self, branch: Branch, tables: Complexes) -> tuple[Any, Any]:
        if branch.kind == TABULATED:
            return tables[:, branch.table], 1.0
        return fraction(branch.kind, self.omega, self.numbers(branch.coefficients), 0)

    def weights(self, sides: Iterable[Weights]) -> list[list[tuple[int, Any]]]:
        return [
            list(zip(map(self.index.__getitem__, side), self.numbers(side.values()), strict=True)) for side in sides
        ]

    def scale(self, number: int) -> Any:
        """What brings a branch's own equation to the size of the nodal ones."""
        above, below = self.fractions[number]
        return 1 / (abs(above) / self.conductance + abs(below))

    def matrix(self) -> tuple[Complexes, Complexes]:
        """The matrix, and the log of what its determinant lacks of the smooth denominator."""
        matrix = np.zeros((len(self.omega), len(self.index), len(self.index)), complex)
        lacking = np.zeros(len(self.omega), complex)
        for number, (branch, (above, below)) in enumerate(zip(self.branches, self.fractions, strict=True)):
            left, right = self.weights(branch.sides)
            if number in self.index:
                current, scale = self.index[number], self.scale(number)
                for i, weight in left:
                    matrix[:, i, current] += weight * self.conductance
                for j, weight in right:
                    matrix[:, current, j] -= weight * above * scale
                matrix[:, current, current] = below * scale * self.conductance
                lacking -= np.log(scale * self.conductance)
            else:
                for i, row_weight in left:
                    for j, column_weight in right:
                        matrix[:, i, j] += row_weight * column_weight * above / below
                lacking += np.log(below + 0j)
        return matrix, lacking

    def solve(self) -> tuple[Complexes, Complexes, Complexes]:
        (matrix, lacking), n, wrt = self.matrix(), self.ports, self.wrt
        broken = ~np.isfinite(matrix).all(axis=(1, 2))
        matrix[broken] = 0
        # A trace of loss on every unknown settles an island of nodes, or a loop of shorts, that the ports cannot see.
        inner = matrix[:, n:, n:] + 1e-15 * self.conductance * np.eye(len(self.index) - n)
        ports = np.broadcast_to(np.eye(n), (len(matrix), n, n))
        forward = np.concatenate([ports, -_solved(inner, matrix[:, n:, :n])], axis=1)
        s: Any = matrix[:, :n] @ forward - ports
        s[broken] = np.nan
        ds = np.zeros((len(s), len(wrt), n, n), complex)
        if wrt:
            adjoint = np.concatenate([ports, -_solved(inner.mT, matrix[:, :n, n:].mT)], axis=1)
            for column, name in enumerate(wrt):
                for number, branch in enumerate(self.branches):
                    if self.netlist.movers(branch, [name]):
                        ds[:, column] += self.derivative(number, name, forward, adjoint)
        phase, size = np.linalg.slogdet(inner)
        return s, ds, lacking + size + np.log(phase)

    def derivative(self, number: int, name: str, forward: Any, adjoint: Any) -> Any:
        branch, (above, below) = self.branches[number], self.fractions[number]
        changes = [self.netlist.change(coefficient, name) for coefficient in branch.coefficients]
        coefficients = self.numbers([*branch.coefficients, *changes])
        up, down = fraction_change(branch.kind, self.omega, coefficients, 0, len(changes), above, below)
        sides = self.weights([*branch.sides, *(self.netlist.side_change(side, name) for side in branch.sides)])
        seen, voltage, d_seen, d_voltage = (
            sum((weight * solution[:, i].T for i, weight in side), 0 * solution[:, 0].T)
            for side, solution in zip(sides, (adjoint, forward) * 2, strict=True)
        )
        if number in self.index:
            current = forward[:, self.index[number]].T * self.conductance
            seen = adjoint[:, self.index[number]].T * self.scale(number)
            change = down * current - up * voltage - above * d_voltage
        else:
            current = above / below * voltage
            change = ((up - above / below * down) * voltage + above * d_voltage) / below
        return np.einsum("im,jm->mij", seen, change) + np.einsum("im,jm->mij", d_seen, current)
