"""A circuit as the branches of its nodal matrix."""

import math
from collections.abc import Callable, Hashable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tuner.base.arrays import Complexes, Flags, Integers, Reals
from tuner.circuit.circuit import Circuit
from tuner.circuit.elements import GROUND
from tuner.circuit.expression import ZERO, Expression, Name, Operand, as_expression
from tuner.solver.branches import LINEAR, Branch, Node, Weights


class Derived(NamedTuple):
    """Coefficients that no expression gives: `function` maps the arguments (A, N) to the outputs (O, N).

    It takes complex arguments too, whose tiny imaginary parts carry a derivative through it.
    """

    function: Callable[[NDArray[Any]], NDArray[Any]]
    arguments: tuple[Expression, ...]
    outputs: tuple[str, ...]
    model: Hashable  # where two are equal, either function serves for both
    dependence: Callable[[], Flags]  # (O, A): which outputs each argument moves


class Netlist:
    """A circuit as branches. `tables` give those of the tabulated kind at any frequencies."""

    def __init__(self, circuit: Circuit) -> None:
        self.circuit, self.values = circuit, circuit.values
        self.conductance = 1 / math.sqrt(min(circuit.impedances) * max(circuit.impedances))
        self.branches: list[Branch] = []
        self.derived: list[Derived] = []
        self.tables: list[Callable[[Reals], Complexes]] = []
        self.table_count = 0
        self.reciprocal = True
        self.coupled = {name for element in circuit.elements.values() for name in element.inductors}

    @property
    def names(self) -> tuple[str, ...]:
        """The kernels' inputs: the parameters, then the outputs of each derived function."""
        return (*self.circuit.parameters, *(name for derived in self.derived for name in derived.outputs))

    def derive(
        self,
        function: Callable[[NDArray[Any]], NDArray[Any]],
        arguments: Sequence[Expression],
        count: int,
        model: Hashable,
        dependence: Callable[[], Flags],
    ) -> list[Name]:
        """Stand-ins for the `count` outputs of a NumPy function."""
        outputs = tuple(f"#{len(self.derived)}.{index}" for index in range(count))
        self.derived.append(Derived(function, tuple(arguments), outputs, model, dependence))
        return [Name(output) for output in outputs]

    @cached_property
    def moved_rows(self) -> dict[str, dict[int, Integers]]:
        """For each parameter, the numbers of the derived functions that take it, and which outputs of each it moves."""
        moved: dict[str, dict[int, Integers]] = {name: {} for name in self.circuit.parameters}
        for number, derived in enumerate(self.derived):
            dependence = derived.dependence()
            for name, rows in moved.items():
                if any(takes := [name in argument.names for argument in derived.arguments]):
                    rows[number] = np.flatnonzero(dependence[:, takes].any(axis=1))
        return moved

    @cached_property
    def slopes(self) -> dict[str, dict[str, Name]]:
        """For each parameter, the outputs that it moves, each with a stand-in for its slope."""
        moved = {
            name: [self.derived[number].outputs[row] for number, rows in functions.items() for row in rows]
            for name, functions in self.moved_rows.items()
        }
        return {name: {output: Name(f"{output}/{name}") for output in outputs} for name, outputs in moved.items()}

    def names_with_slopes(self, wrt: Sequence[str]) -> tuple[str, ...]:
        """The kernels' inputs for a gradient: `names`, then for each of `wrt` the slopes of the outputs it moves."""
        return (*self.names, *(slope.name for name in wrt for slope in self.slopes[name].values()))

    def movers(self, branch: Branch, wrt: Sequence[str]) -> list[str]:
        """Those of `wrt` on which a branch depends."""
        names = branch.names if wrt else frozenset()
        return [name for name in wrt if name in names or not self.slopes[name].keys().isdisjoint(names)]

    def change(self, operand: Operand, name: str) -> Expression:
        """The derivative by a parameter, through the derived outputs too."""
        expression, slopes = as_expression(operand), self.slopes[name]
        if isinstance(expression, Name) and expression.name in slopes:
            return slopes[expression.name]
        change = expression.derivative(name)
        for output in sorted(filter(slopes.__contains__, expression.names)):
            change += expression.derivative(output) * slopes[output]
        return change

    def side_change(self, side: Weights, name: str) -> Weights:
        return {node: change for node, weight in side.items() if (change := self.change(weight, name)) != ZERO}

    def inverter(self, first: Weights, second: Weights, susceptance: Operand, capacitance: Operand = 0) -> list[Branch]:
        """The transfer admittance j·susceptance + jω·capacitance, both ways."""
        coefficients = (0, susceptance, capacitance)
        return [Branch(LINEAR, coefficients, first, second), Branch(LINEAR, coefficients, second, first)]


def across(first: Node, second: Node = GROUND, *, sign: float = -1) -> Weights:
    return {node: weight for node, weight in ((first, 1.0), (second, sign)) if node != GROUND}
