"""A circuit as the branches of its nodal matrix."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from tuner.base.arrays import Complexes, Reals
from tuner.circuit.circuit import Circuit
from tuner.circuit.elements import GROUND
from tuner.circuit.expression import Expression, Name, Operand
from tuner.solver.branches import LINEAR, Branch, Node, Weights


class Derived(NamedTuple):
    """Coefficients that no expression gives: `function` maps arrays of the arguments to an array of each output."""

    function: Callable[..., Sequence[Reals]]
    arguments: tuple[Expression, ...]
    outputs: tuple[str, ...]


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
        self, function: Callable[..., Sequence[Reals]], arguments: Sequence[Expression], count: int
    ) -> list[Name]:
        """Stand-ins for the `count` outputs of a NumPy function. Gradients through it are central differences."""
        outputs = tuple(f"#{len(self.derived)}.{index}" for index in range(count))
        self.derived.append(Derived(function, tuple(arguments), outputs))
        return [Name(output) for output in outputs]

    def inverter(self, first: Weights, second: Weights, susceptance: Operand, capacitance: Operand = 0) -> list[Branch]:
        """The transfer admittance j·susceptance + jω·capacitance, both ways."""
        coefficients = (0, susceptance, capacitance)
        return [Branch(LINEAR, coefficients, first, second), Branch(LINEAR, coefficients, second, first)]


def across(first: Node, second: Node = GROUND, *, sign: float = -1) -> Weights:
    return {node: weight for node, weight in ((first, 1.0), (second, sign)) if node != GROUND}
