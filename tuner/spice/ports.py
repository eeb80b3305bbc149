"""Finds the ports of a circuit from its source and its loads, which then are no longer parts of it."""

import re
from collections.abc import Callable, Mapping
from itertools import product
from typing import NamedTuple

from tuner.base.errors import InputError, quoted, suggestion
from tuner.spice.findings import shown
from tuner.spice.flattening import Flattener
from tuner.spice.parts import GROUND, SOURCES, Part, parts_by_node
from tuner.spice.statements import Statement, split_settings, words_of

USUAL_OHMS = 50.0
_CURE = "name the nodes of the ports, as in --ports in,out"
_LOAD_NAME = re.compile(r"(?i)r_?(l|ld|load\w*|o|out\w*|term\w*|port\w*|l_?\d)")
_SOURCE_NAME = re.compile(r"(?i)r_?(s|src|source\w*|g|gen|in|i|s_?\d)")
_OUTPUT_NAME = re.compile(r"(?i)(v|rf)?_?out\w*|\w*_out|load|p(ort)?_?\d")


class Port(NamedTuple):
    """`parts` are the source and the resistor that marked it."""

    node: str
    ohms: float
    parts: tuple[Part, ...] = ()


class PortFinder:
    def __init__(self, parts: list[Part], flattener: Flattener) -> None:
        self.parts, self.flattener, self.netlist = parts, flattener, flattener.netlist
        self.findings, self.on_node = flattener.findings, parts_by_node(parts)
        self.names = {part.name.casefold(): part for part in parts}
        sources = [part for part in parts if part.type in SOURCES]
        self.numbered = sorted((s for s in sources if "port" in s.fields), key=lambda s: s.fields["port"].number)
        strongest = max((source.drive for source in sources), default=0)
        self.drivers = [source for source in sources if source.drive == strongest and "port" not in source.fields]
        if not strongest:
            self.drivers = [source for source in self.drivers if self.source_port(source)]
        # A second generator that is switched off often stands for the load.
        self.idle = [s for s in sources if s not in self.drivers and "r" in s.fields and GROUND in s.nodes]

    def node(self, name: str) -> str:
        node = GROUND if name.casefold() in ("0", GROUND) else self.flattener.spelling.get(name.casefold())
        if node == GROUND:
            raise InputError("a port cannot be on the ground node; name the node that it drives")
        if node is None or node not in self.on_node:
            nodes = [node for node in self.on_node if node != GROUND]
            raise InputError(f"there is no node {quoted(name)} for a port; {suggestion(name, nodes)}")
        return node

    def shunts(self, node: str | None = None) -> list[Part]:
        """The resistors to ground that could be terminations."""
        found = (part for part in self.on_node.get(node or GROUND, []) if part.type == "resistor" and not part.nested)
        return [part for part in found if part.nodes.count(GROUND) == 1 and part.fields["r"].number > 0]

    def source_port(self, source: Part) -> Port | None:
        """A voltage source has its resistor in series, on either side of it; a current source has it in parallel."""
        node = source.other_end(GROUND) if GROUND in source.nodes else None
        if "r" in source.fields:
            return Port(node, source.fields["r"].number, (source,)) if node else None
        if source.type == "current source":
            return next((_load(part, source) for part in self.best(self.shunts(node))), None) if node else None
        for middle in source.nodes:
            resistor, *others = [part for part in self.on_node[middle] if part is not source] or [source]
            if middle != GROUND and not others and resistor.type == "resistor" and not resistor.nested:
                ends = {source.other_end(middle), resistor.other_end(middle)}
                if GROUND in ends and len(ends) == 2 and resistor.fields["r"].number > 0:
                    return Port((ends - {GROUND}).pop(), resistor.fields["r"].number, (source, resistor))
        return None

    def is_named(self, part: Part, pattern: re.Pattern[str] = _LOAD_NAME) -> bool:
        if self.netlist.is_own_export:
            return bool(re.fullmatch(r"(?i)r_(load\d?|source)", part.name))
        is_loss_of_a_part = part.name[1:].lstrip("_").casefold() in self.names  # RL1 beside L1
        return bool(pattern.fullmatch(part.name)) and not is_loss_of_a_part

    def best(self, resistors: list[Part]) -> list[Part]:
        """Of several on one node, the one that is most like a termination."""
        named = [part for part in resistors if self.is_named(part) or self.is_named(part, _SOURCE_NAME)]
        usual = [part for part in resistors if part.fields["r"].number in (USUAL_OHMS, 75)]
        return (named or usual)[-1:] or sorted(resistors, key=lambda part: part.fields["r"].number)[:1]

    def declared(self) -> list[Port]:
        """The ports that the file itself states: by number, or with LTspice's .net."""
        ports = []
        for source in self.numbered:
            if (port := self.source_port(source)) is None:
                raise InputError(f"{shown(source.name)}: a port needs one end on ground; ground it", *source.place)
            ports.append(port)
        for statement in [] if ports else self.netlist.find_directives(".net")[:1]:
            with self.findings.gathering(statement.place, ".net"):
                ports = self.net_ports(statement)
        self.findings.stop_at_faults()
        return ports

    def net_ports(self, statement: Statement) -> list[Port]:
        words, settings = split_settings(words_of(statement.text)[1:])
        ohms = {key.casefold(): self.flattener.scope.value(text).number for key, text in settings.items()}
        source = self.names.get(words[-1].casefold()) if words else None
        if source is None or source.type not in SOURCES or source.nodes.count(GROUND) != 1:
            raise InputError("it names no source with one end on ground; write it like .net I(Rload) V1")
        at_source = Port(source.other_end(GROUND), ohms.get("rin", USUAL_OHMS), (source,))
        ports = [at_source if "rin" in ohms else self.source_port(source) or at_source]
        for output in words[:-1]:
            letter, inside = output[0].casefold(), output[2:-1].replace(",", " ").split()
            if letter == "v" and inside and inside[1:] in ([], ["0"]):
                ports.append(Port(self.node(inside[0]), ohms.get("rout", USUAL_OHMS)))
            elif letter == "i" and (load := self.names.get("".join(inside).casefold())) and load in self.shunts():
                ports.append(_load(load)._replace(ohms=ohms.get("rout", load.fields["r"].number)))
            else:
                raise InputError(f"{quoted(output)} is no node or resistor over ground; write it like I(Rload)")
        return ports

    def marked(self) -> list[Port]:
        if ports := self.declared():
            return ports
        if not self.drivers:
            raise InputError(f"there is no source to mark the first port; {_CURE}")
        for source in self.drivers:
            if (port := self.source_port(source)) is None:
                fault = f"{shown(source.name)} marks no port, as it has no resistor of its own or no end on ground"
                raise InputError(f"{fault}; {_CURE}", *source.place)
            ports.append(port)
        ports += filter(None, map(self.source_port, self.idle))
        return ports + self.loads(ports)

    def loads(self, sources: list[Port]) -> list[Port]:
        """Loss resistors go to ground too, so the first of these signs that any resistor shows decides."""
        taken, ohms = {port.node for port in sources}, sources[0].ohms
        used = {part for port in sources for part in port.parts}
        found = [part for part in self.shunts() if part not in used]
        # A load on the source's own node, as behind a trap to ground, counts only if there is none elsewhere.
        groups = [[part for part in found if (part.other_end(GROUND) in taken) == here] for here in (False, True)]
        outputs = " ".join(line.text for line in self.netlist.find_directives(".print", ".plot", ".probe", ".meas"))
        watched = set(re.findall(r"\bv\w{0,2}\(\s*([^\s,()]+)", outputs.casefold()))
        large = [part for part in found if part.fields["r"].number >= ohms / 50]
        large = [part for part in large if part in groups[0]] or large
        near = [part for part in large if part.fields["r"].number <= ohms * 50]
        signs: list[Callable[[Part], object]] = [
            self.is_named,
            lambda part: _OUTPUT_NAME.fullmatch(part.other_end(GROUND)),
            lambda part: part.fields["r"].number == ohms,
            lambda part: part.other_end(GROUND).casefold() in watched,
            lambda part: [part] == (near or large),
        ]
        has_enough = self.netlist.is_own_export or len(sources) > 1
        for sign, group in product(signs[:1] if has_enough else signs, groups):
            if chosen := parts_by_node(part for part in group if sign(part)):
                return [_load(self.best(parts)[0]) for node, parts in chosen.items() if node != GROUND]
        if has_enough:
            return []
        names = ", ".join(f"{shown(part.name)} on node {quoted(part.other_end(GROUND))}" for part in found[:8])
        fault = f"it is not clear which resistor is the load ({names})" if found else "there is no load resistor"
        raise InputError(f"{fault}; {_CURE}. The source drives node {quoted(sources[0].node)}")

    def named(self, wanted: Mapping[str, float | None]) -> list[Port]:
        """The ports at these nodes. A termination there gives the impedance, unless one is given."""
        nodes = [self.node(name) for name in wanted]
        known = [*self.declared(), *filter(None, map(self.source_port, self.drivers + self.idle))]
        ports = []
        for node, ohms in zip(nodes, wanted.values(), strict=True):
            # A source whose own node is another port belongs to that one.
            free = [port for port in known if not any({*part.nodes} & {*nodes} - {node} for part in port.parts[:1])]
            port = self.at_source(node, nodes, free) or self.at_load(node)
            ports.append(port if ohms is None else port._replace(ohms=ohms))
        return ports

    def at_source(self, node: str, nodes: list[str], known: list[Port]) -> Port | None:
        """The user may name either end of the source's resistor. One that looks like part of the filter stays."""
        if found := next((port for port in known if port.node == node), None):
            return found
        sources = [*self.drivers, *(part for part in self.on_node[node] if part.type == "voltage source")]
        for source in (source for source in sources if set(source.nodes) == {node, GROUND}):
            port = self.source_port(source)
            if port:
                is_matched = any(load.fields["r"].number == port.ohms for other in nodes for load in self.shunts(other))
                is_usual = port.ohms in (USUAL_OHMS, 75) and port.node not in nodes
                if is_matched or is_usual or self.is_named(port.parts[-1], _SOURCE_NAME):
                    return port
            return Port(node, USUAL_OHMS, (source,))
        return None

    def at_load(self, node: str) -> Port:
        for load in self.best(self.shunts(node)):
            is_named = self.is_named(load) or self.is_named(load, _SOURCE_NAME)
            is_likely = self.drivers or load.fields["r"].number in (USUAL_OHMS, 75)
            if is_named or (is_likely and not self.netlist.is_own_export):
                return _load(load)
            self.findings.note(load.place, f"{shown(load.name)} stays in the circuit. If it is a load, name it Rload.")
        return Port(node, USUAL_OHMS)


def _load(resistor: Part, *source: Part) -> Port:
    return Port(resistor.other_end(GROUND), resistor.fields["r"].number, (*source, resistor))
