"""Refuses wiring that is almost surely a slip of the pen: a dangling node, an island, a port on nothing."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from tuner.base.disjoint_sets import DisjointSets
from tuner.base.errors import InputError, quoted, suggestion
from tuner.circuit.circuit import Circuit
from tuner.circuit.elements import GROUND, Element

# The far end of a line may be left open to make a stub.
_MAY_END_OPEN = ("line", "microstrip", "coupled_microstrip")
_BETWEEN_TWO_NODES = ("resistor", "capacitor", "inductor", "resonator", "crystal")


def require_sound_topology(circuit: Circuit) -> None:
    on_node: dict[str, list[str]] = defaultdict(list)
    for name, element in circuit.elements.items():
        for node in set(element.nodes) - {GROUND}:
            on_node[node].append(name)
    _require_valid_mutuals(circuit)
    _require_no_loose_ends(circuit, on_node)
    _require_one_piece(circuit, on_node)


def _may_end_open(element: Element) -> bool:
    """So may a spare pin of a subcircuit."""
    return element.type in _MAY_END_OPEN or element.inside is not None


def _require_no_loose_ends(circuit: Circuit, on_node: dict[str, list[str]]) -> None:
    for name, element in circuit.elements.items():
        for node in element.nodes:
            if len(on_node.get(node, ())) == 1 and node not in circuit.ports and not _may_end_open(element):
                others = [other for other in (*circuit.ports, *on_node, GROUND) if other not in element.nodes]
                cure = f"connect it, or correct its name: {suggestion(node, dict.fromkeys(others))}"
                fault = f"element {name[:60]}: node {quoted(node)} dangles, as nothing else is on it"
                raise InputError(f"{fault}; {cure}", keys=("elements", name, "nodes"))
    for port in circuit.ports:
        if port not in on_node:
            fault = f"[ports]: no element is on node {quoted(port)}"
            raise InputError(f"{fault}; {suggestion(port, on_node)}", keys=("ports", port))


def _require_one_piece(circuit: Circuit, on_node: dict[str, list[str]]) -> None:
    neighbours: dict[str, set[str]] = {name: set() for name in circuit.elements}
    groups = [*on_node.values(), *([name, *element.inductors] for name, element in circuit.elements.items())]
    for first, *rest in groups:
        for other in rest:
            neighbours[first].add(other)
            neighbours[other].add(first)
    first_port = next(iter(circuit.ports))
    reached, frontier = set[str](), {on_node[first_port][0]}
    while frontier:
        reached |= frontier
        frontier = set().union(*(neighbours[name] for name in frontier)) - reached
    for name in circuit.elements:
        if name not in reached:
            stranded = next((f"port {quoted(port)}" for port in circuit.ports if on_node[port][0] not in reached), "it")
            fault = f"element {name[:60]}: nothing but ground joins {stranded} to port {quoted(first_port)}"
            raise InputError(f"{fault}; check the nodes' names, or add the missing part", keys=("elements", name))


def _require_valid_mutuals(circuit: Circuit) -> None:
    mutuals = {name: element for name, element in circuit.elements.items() if element.inductors}
    inductors = [name for name, element in circuit.elements.items() if element.type == "inductor"]
    for name, mutual in mutuals.items():
        keys = ("elements", name, "inductors")
        for inductor in mutual.inductors:
            if inductor not in inductors:
                fault = f"element {name[:60]}: {quoted(inductor)} is not an inductor"
                raise InputError(f"{fault}; {suggestion(inductor, inductors)}", keys=keys)
        if len(set(mutual.inductors)) == 1:
            raise InputError(f"element {name[:60]}: it couples an inductor to itself; name two", keys=keys)


def stores_negative_energy(circuit: Circuit, values: Mapping[str, float]) -> bool:
    """Whether the mutuals, each possible alone, are impossible together at these values."""
    mutuals = [element for element in circuit.elements.values() if element.inductors]
    if len(mutuals) < 2:
        return False
    inductors = list(dict.fromkeys(name for mutual in mutuals for name in mutual.inductors))
    coupling = np.eye(len(inductors))
    for mutual in mutuals:
        i, j = map(inductors.index, mutual.inductors)
        coupling[[i, j], [j, i]] += np.clip(np.nan_to_num(mutual["k"].evaluate(values)), -1, 1)
    return bool(np.linalg.eigvalsh(coupling)[0] < -1e-9)


def floating_nodes(circuit: Circuit) -> list[str]:
    """One node of each island that only a transformer or a mutual joins to the rest, and so has no potential."""
    groups = [(GROUND, *circuit.ports)]
    for element in circuit.elements.values():
        is_between = element.type in _BETWEEN_TWO_NODES or (element.data is not None and element.data.ports == 1)
        if element.type == "transformer":
            groups += [element.nodes[:2], element.nodes[2:]]
        else:
            groups.append(element.nodes if is_between and len(element.nodes) == 2 else (GROUND, *element.nodes))
    joined = DisjointSets[str]()
    for group in groups:
        joined.join(group)
    nodes = dict.fromkeys(node for group in groups for node in group)
    return [node for node in nodes if joined.root(node) == node != joined.root(GROUND)]
