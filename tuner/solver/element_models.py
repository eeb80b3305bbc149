"""What each element type does electrically: the branches that it adds to the nodal matrix."""

import math
from collections.abc import Callable

import numpy as np

from tuner.base.arrays import Complexes, Reals
from tuner.base.units import SPEED_OF_LIGHT
from tuner.circuit.circuit import Circuit
from tuner.circuit.elements import GROUND, Element
from tuner.circuit.expansion import expanded
from tuner.circuit.expression import Expression
from tuner.circuit.microstrip_types import MICROSTRIP_TYPES
from tuner.circuit.wiring import floating_nodes
from tuner.solver.branches import (
    LINEAR,
    LOSSY,
    OPEN_LINE,
    OPEN_STUB,
    RATIONAL,
    SHORTED_LINE,
    SHORTED_STUB,
    TABULATED,
    Branch,
)
from tuner.solver.lumped import absorbed, has_q, is_pure_capacitor, lossy_coefficients, lumped_coefficients
from tuner.solver.netlist import Netlist, across

_BLOCKING_CAPACITANCE = 1e-8


def netlist_of(circuit: Circuit) -> Netlist:
    require_valid_models(circuit)
    netlist, islands = Netlist(expanded(circuit)), floating_nodes(circuit)
    for name, element in absorbed(netlist.circuit.elements, {*circuit.ports, *islands}, netlist.coupled).items():
        netlist.branches += ELEMENT_MODELS[element.type](netlist, name, element)
    # One tie to ground carries no current, and gives an island a potential.
    netlist.branches += [Branch(LINEAR, (netlist.conductance, 0, 0), across(node)) for node in islands]
    return netlist


def require_valid_models(circuit: Circuit) -> None:
    """Refuse or warn of present values that an element's model does not cover."""
    if any(element.type in MICROSTRIP_TYPES for element in circuit.elements.values()):
        from tuner.microstrip.validity import warn_of_microstrip

        warn_of_microstrip(circuit)


def half_turns(element: Element) -> Expression:
    """A line's electrical length θ/π, for each rad/s."""
    return element["length"] * (element["er"].sqrt() / (math.pi * SPEED_OF_LIGHT))


def stub_coefficients(element: Element) -> tuple[Expression, Expression, Expression]:
    return math.pi / 4 / element["q"] / element["z0"], 1 / element["z0"], half_turns(element)


def _lumped(netlist: Netlist, name: str, element: Element) -> list[Branch]:
    """Its current is an unknown of its own if it is coupled, or can be so near a short that its Y swamps the rest."""
    g, ends, current = netlist.conductance, across(*element.nodes), across((name, 0))
    admittance = lumped_coefficients(element)
    is_small = element.type == "capacitor" and element["c"].evaluate(netlist.values) < _BLOCKING_CAPACITANCE
    resonates = element.type == "capacitor" and element["esl"] != netlist.circuit.elements[name]["esl"]  # with a coil
    is_direct = name not in netlist.coupled and ((is_small and not resonates) or GROUND in element.nodes)
    pads = [Branch(LINEAR, (0, 0, element["cp"]), ends)] if "cp" in element.fields else []
    if has_q(element):
        above, below = lossy_coefficients(element)
        if is_direct:
            return [Branch(LOSSY, (*above, *below), ends), *pads]
        own = Branch(LOSSY, (*(part * g**2 for part in below), *above), current)
        return [*netlist.inverter(ends, current, g), own, *pads]
    if is_direct:
        return [
            Branch(LINEAR, (0, 0, element["c"]), ends)
            if is_pure_capacitor(element)
            else Branch(RATIONAL, admittance, ends)
        ]
    branches, impedance = netlist.inverter(ends, current, g), [part * g**2 for part in admittance[3:]]
    if element.type == "capacitor":
        return [*branches, Branch(RATIONAL, (*impedance, *admittance[:3]), current)]
    branches.append(Branch(LINEAR, (impedance[0], 0, impedance[1]), current))
    return [*branches, *pads]


def _mutual(netlist: Netlist, name: str, element: Element) -> list[Branch]:
    first, second = element.inductors
    product = netlist.circuit.elements[first]["l"] * netlist.circuit.elements[second]["l"]
    inductance = element["k"] * (product + 1e-100).sqrt()  # the root's slope stays finite at l = 0
    return netlist.inverter(across((first, 0)), across((second, 0)), 0, inductance * netlist.conductance**2)


def _resonator(netlist: Netlist, name: str, element: Element) -> list[Branch]:
    return [Branch(SHORTED_STUB, stub_coefficients(element), across(*element.nodes))]


def _line(netlist: Netlist, name: str, element: Element) -> list[Branch]:
    """Each half is an open stub to the even mode and a shorted stub to the odd one."""
    half = (0, 0.5 / element["z0"], 0.5 * half_turns(element) + 1e-40)
    even, odd = across(*element.nodes, sign=1), across(*element.nodes)
    if has_q(element):
        lossy = (*half[1:], 0.5 / element["q"])
        return [Branch(OPEN_LINE, lossy, even), Branch(SHORTED_LINE, lossy, odd)]
    return [Branch(OPEN_STUB, half, even), Branch(SHORTED_STUB, half, odd)]


def _transformer(netlist: Netlist, name: str, element: Element) -> list[Branch]:
    """The secondary's current is an unknown, whose equation is that of the two voltages."""
    g, current = netlist.conductance, across((name, 0))
    primary, secondary = across(*element.nodes[:2]), across(*element.nodes[2:])
    return netlist.inverter(secondary, current, g) + netlist.inverter(primary, current, -g * element["ratio"])


def _inverter(netlist: Netlist, name: str, element: Element) -> list[Branch]:
    first, second = element.nodes
    return netlist.inverter(across(first), across(second), element["j"])


def _touchstone(netlist: Netlist, name: str, element: Element) -> list[Branch]:
    """A through line has no Y, so inner nodes hold (Y − y)⁻¹, which exists for any passive part as Re y < 0."""
    assert element.data is not None
    g, count = netlist.conductance, element.data.ports
    # It is interpolated between the file's own impedances, so that a part is the same in any circuit.
    data, offset, identity = element.data.renormalised(element.data.z0[0].real), -1 + 1j, np.eye(count)
    root = np.sqrt(data.z0[0].real * g)[:, None]

    def table(f: Reals) -> Complexes:
        data.require_cover(float(f.min()), float(f.max()))
        s = data.interpolated(f)
        voltage, current = (identity + s) * root, (identity - s) / root
        above, below = voltage.mT, (current - offset * voltage).mT
        inner = above / below if count == 1 else np.linalg.solve(below, above).mT
        return np.asarray(g * inner, np.complex128).reshape(*f.shape, count * count)

    ends = [across(node) for node in element.nodes] if len(element.nodes) == count else [across(*element.nodes)]
    branches = []
    for i, end in enumerate(ends):
        inner = across((name, i))
        branches += [Branch(LINEAR, (g * offset.real, g * offset.imag, 0), end), *netlist.inverter(end, inner, g)]
        branches += [
            Branch(TABULATED, (), inner, across((name, j)), netlist.table_count + i * count + j) for j in range(count)
        ]
    netlist.tables.append(table)
    netlist.table_count += count * count
    netlist.reciprocal &= bool(np.abs(data.s - data.s.transpose(0, 2, 1)).max() < 1e-13)
    return branches


def _microstrip(netlist: Netlist, name: str, element: Element) -> list[Branch]:
    from tuner.solver.microstrip_models import microstrip_branches

    return microstrip_branches(netlist, name, element)


ELEMENT_MODELS: dict[str, Callable[[Netlist, str, Element], list[Branch]]] = {
    "resistor": _lumped,
    "capacitor": _lumped,
    "inductor": _lumped,
    "resonator": _resonator,
    "line": _line,
    "mutual": _mutual,
    "transformer": _transformer,
    "inverter": _inverter,
    "touchstone": _touchstone,
    **dict.fromkeys(MICROSTRIP_TYPES, _microstrip),
}
