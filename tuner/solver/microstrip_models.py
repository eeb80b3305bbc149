"""Microstrip elements, whose coefficients come from a field solution and not from an expression."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tuner.base.arrays import Flags
from tuner.base.units import SPEED_OF_LIGHT
from tuner.circuit.elements import GROUND, Element
from tuner.circuit.expression import Operand
from tuner.microstrip.complex_step import STEP, carried
from tuner.microstrip.elements import field_values, is_possible
from tuner.microstrip.equivalent_circuits import Capacitor, Component, Inductor, Stub, components_of
from tuner.solver.branches import LINEAR, OPEN_MODE, SHORTED_MODE, Branch, Node
from tuner.solver.netlist import Netlist, across

_TURN = 2 * math.pi
_LEAST_RESISTANCE = 1e-30  # Ω; a step between equal widths then still has a finite admittance


def microstrip_branches(netlist: Netlist, name: str, element: Element) -> list[Branch]:
    """The model is run once to learn its shape; each array in it then becomes one output of a derived function."""
    nominal = field_values(element, netlist.circuit.values)
    sample = components_of(element.type, {key: np.array([value]) for key, value in nominal.items()})
    numbers = _numbers(sample)
    first_place: dict[int, int] = {}
    for place, number in enumerate(numbers):
        if isinstance(number, np.ndarray):
            first_place.setdefault(id(number), place)
    places = list(first_place.values())

    def outputs(columns: NDArray[Any]) -> NDArray[Any]:
        """A board that cannot exist, such as one with a negative gap, has no response."""
        possible = is_possible(dict(zip(nominal, columns.real, strict=True)))
        columns = columns if possible.all() else np.where(possible, columns, present[:, None])
        found = _numbers(components_of(element.type, dict(zip(nominal, columns, strict=True))))
        rows = np.array([found[place] for place in places])
        rows[:, ~possible] = np.nan
        return rows

    def dependence() -> Flags:
        """Seen on a board like no other, where no slope is zero by symmetry or because a loss is absent."""
        varying, usual = [bool(argument.names) for argument in arguments], nominal | _unremarkable(nominal)
        board = np.array([*usual.values()]) * np.random.default_rng(0).uniform(1, 1.001, len(usual))
        moves = np.zeros((len(places), len(arguments)), bool)
        if any(varying):
            moves[:, varying] = outputs(carried(board[:, None], STEP * np.eye(len(board))[:, varying])).imag != 0
        return moves

    arguments, present = [element[key] for key in nominal], np.array([*nominal.values()])
    stand_ins = netlist.derive(outputs, arguments, len(places), (element.type, *nominal), dependence)
    names = dict(zip(first_place, stand_ins, strict=True))
    operands = iter([names.get(id(number), number) for number in numbers])
    return [branch for part in sample for branch in _as_branches(part, operands, netlist, name, element)]


def _unremarkable(fields: Mapping[str, float]) -> dict[str, float]:
    """Losses and a lid that the model does not round away."""
    return {
        "tan_delta": max(fields["tan_delta"], 1e-3),
        "thickness": max(fields["thickness"], 1e-4 * fields["height"]),
        "conductivity": min(fields["conductivity"], 1e8),
        "lid": min(fields["lid"], 100 * fields["height"]),
    }


def _numbers(parts: Sequence[Component]) -> list[Any]:
    numbers: list[Any] = []
    for part in parts:
        numbers += part.weights.values()
        numbers += (*part.mode, part.length) if isinstance(part, Stub) else part[:1]
    return numbers


def _as_branches(
    part: Component, operands: Iterator[Any], netlist: Netlist, name: str, element: Element
) -> list[Branch]:
    """Takes its operands in the order of `_numbers`."""
    weights: dict[Node, Operand] = {}
    for number in part.weights:
        node = element.nodes[number] if number < len(element.nodes) else (name, number)
        weights[node] = weights.get(node, 0.0) + next(operands)
    weights.pop(GROUND, None)
    if isinstance(part, Capacitor):
        return [Branch(LINEAR, (0, 0, next(operands)), weights)]
    if isinstance(part, Inductor):
        g, current = netlist.conductance, across((name, part.current))
        impedance = Branch(LINEAR, (_LEAST_RESISTANCE * g**2, 0, next(operands) * g**2), current)
        return [*netlist.inverter(weights, current, g), impedance]
    admittance, static, er, linear, steeper, skin, tan_delta, length = (next(operands) for _ in range(8))
    half_turns = length * static.sqrt() / (math.pi * SPEED_OF_LIGHT)
    dispersion = er / static, linear / _TURN, steeper / _TURN**1.5
    coefficients = (admittance, half_turns, *dispersion, skin * _TURN**0.5, tan_delta)
    return [Branch(OPEN_MODE if part.end == "open" else SHORTED_MODE, coefficients, weights)]
