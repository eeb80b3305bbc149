"""SPICE accepts wiring that a design file refuses as a slip. This takes it out, with S unchanged, and says so."""

from collections.abc import Collection

from tuner.base.disjoint_sets import DisjointSets
from tuner.base.errors import quoted
from tuner.spice.findings import Findings, shown
from tuner.spice.parts import GROUND, SOURCES, Part, parts_by_node
from tuner.spice.values import constant

_OVER_GROUND = ("line", "inverter")


def cleaned(parts: list[Part], terminals: Collection[str], findings: Findings) -> list[Part]:
    """`terminals` are the nodes that lead outside: the ports, or the pins."""
    parts = _without_sources(parts, terminals, findings)
    parts = _without_islands(parts, terminals, findings)
    parts = _without_idle_parts(parts, terminals, findings)
    return _without_islands(parts, terminals, findings)


def _without_sources(parts: list[Part], terminals: Collection[str], findings: Findings) -> list[Part]:
    """To a signal, a voltage source is a short and a current source is open."""
    joined, kept = DisjointSets[str](), []
    fixed = {GROUND, *terminals}
    for part in parts:
        if part.type not in SOURCES:
            kept.append(part)
            continue
        ends = sorted(map(joined.root, part.nodes), key=lambda node: node not in fixed)
        if "r" in part.fields:
            fate = "only its resistance is kept"
        elif part.type == "current source":
            fate = "it is left open"
        else:
            fate = "it has become a short"
        findings.note(part.place, f"{shown(part.name)} is a source that marks no port, so {fate}.")
        if "r" in part.fields or (part.type == "voltage source" and ends[1] in fixed):
            kept.append(Part(part.name, "resistor", part.nodes, {"r": part.fields.get("r", constant(0.0))}, part.place))
        elif part.type == "voltage source":
            joined.join(ends)
    for part in kept:
        part.nodes = tuple(map(joined.root, part.nodes))
    return kept


def _without_idle_parts(parts: list[Part], terminals: Collection[str], findings: Findings) -> list[Part]:
    """No current flows in a part with a loose end, or with both ends on one node; but a coupled coil may differ."""
    coupled = {name for part in parts for name in part.refers_to}
    parts = [piece for part in parts for piece in _with_loop_shown(part, parts, terminals, part.name in coupled)]
    on_node, gone = parts_by_node(parts), set[Part]()
    waiting = [part for part in reversed(parts) if part.nodes]
    while waiting:
        part = waiting.pop()
        loose = [node for node in part.nodes if len(on_node[node]) == 1 and node != GROUND and node not in terminals]
        if part in gone or (len(set(part.nodes)) > 1 and (not loose or _acts_when_open(part, loose))):
            continue
        cause = f"nothing else is on its node {quoted(loose[0])}" if loose else "both its ends are on one node"
        findings.note(part.place, f"{shown(part.name)} is left out, because {cause}.")
        gone.add(part)
        for node in set(part.nodes):
            on_node[node].remove(part)
            waiting += on_node[node] if len(on_node[node]) == 1 else []
    names = {part.name for part in gone}
    for mutual in (part for part in parts if names.intersection(part.refers_to)):
        findings.note(mutual.place, f"{shown(mutual.name)} is left out together with its inductor.")
        gone.add(mutual)
    return [part for part in parts if part not in gone]


def _acts_when_open(part: Part, loose: list[str]) -> bool:
    if part.type == "transformer":  # a loose node that two windings share is a tap, and current flows through it
        return all(part.nodes.count(node) > 1 for node in loose)
    return part.type in _OVER_GROUND and len(loose) < 2


def _with_loop_shown(part: Part, parts: list[Part], terminals: Collection[str], is_coupled: bool) -> list[Part]:
    """Current does flow round a shorted winding, an open one with capacitance, or a line that is bent into a ring."""
    links = []
    if is_coupled or part.type == "transformer" or (part.type in _OVER_GROUND and part.nodes[0] != GROUND):
        for end in range(1, len(part.nodes), 2):
            if part.nodes[end - 1] == part.nodes[end]:
                ends = (f"{part.name} short{end}", part.nodes[end])
                links.append(part.beside(f"short{end}", "resistor", ends, r=constant(0.0)))
                part.nodes = (*part.nodes[:end], ends[0], *part.nodes[end + 1 :])
    if is_coupled and "cp" in part.fields and not links:
        inner = [node for node in part.nodes if node != GROUND and node not in terminals]
        if any(sum(node in other.nodes for other in parts) == 1 for node in inner):
            return [part, part.beside("Cpar", "capacitor", part.nodes, c=part.fields.pop("cp"))]
    return [part, *links]


def _without_islands(parts: list[Part], terminals: Collection[str], findings: Findings) -> list[Part]:
    pieces = DisjointSets[tuple[str, str]]()
    for part in parts:
        pieces.join(("part", name) for name in (part.name, *part.refers_to))
        pieces.join([("part", part.name), *(("node", node) for node in part.nodes if node != GROUND)])
    reached = {pieces.root(("node", node)) for node in terminals}
    kept = []
    for part in parts:
        if pieces.root(("part", part.name)) in reached:
            kept.append(part)
        else:
            findings.note(part.place, f"{shown(part.name)} is left out, because only ground joins it to the ports.")
    return kept
