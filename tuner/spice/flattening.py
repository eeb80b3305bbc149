"""Expands the subcircuits of a netlist into one list of parts, with every expression worked out."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace

from tuner.base.errors import InputError, quoted
from tuner.spice.devices import Device
from tuner.spice.findings import OverLimitError, shown
from tuner.spice.netlist import Netlist, Subcircuit, without_brackets
from tuner.spice.parts import GROUND, Part
from tuner.spice.scope import Definition, Evaluation, Scope
from tuner.spice.size_limits import MAX_EXPANDED_WORDS, MAX_NESTING, MAX_PARTS
from tuner.spice.standard_subcircuits import STANDARD_SUBCIRCUITS, Standard
from tuner.spice.statements import Statement, split_settings, words_of
from tuner.spice.values import constant

_LTSPICE_COIL_OHMS = 1e-3
# The name of the parameter, and the first of its values.
_STEP = re.compile(r"(?i)\bparam\s+(\w+)\s+(?:list\s+)?([^\s,]+)")


class Flattener:
    def __init__(self, netlist: Netlist) -> None:
        self.netlist, self.findings = netlist, netlist.findings
        self.evaluation = Evaluation(netlist.is_ltspice)
        self.scope = Scope(self.evaluation, netlist.top.definitions)
        self.parts: list[Part] = []
        self.spelling: dict[str, str] = {}
        self.names: set[str] = set()
        self.count = self.words = 0
        for step in netlist.find_directives(".step"):
            if found := _STEP.search(step.text):
                netlist.top.definitions.setdefault(found[1].casefold(), Definition(found[1], found[2], step.place))
            self.findings.note(step.place, "A design has one value for each parameter, so .step is left out.")

    def node(self, name: str) -> str:
        """A node as it was first spelt."""
        key = name.casefold()
        return GROUND if key in ("0", GROUND, "gnd!") else self.spelling.setdefault(key, name)

    def whole_circuit(self) -> list[Part]:
        self.expand(self.netlist.top, self.scope, "", {}, ())
        return self.finished()

    def one_subcircuit(self, block: Subcircuit, pins: Mapping[str, str]) -> list[Part]:
        """Its own parameters stand at the top level, so that the design keeps their names."""
        self.scope = Scope(self.evaluation, self.netlist.top.definitions | block.definitions)
        self.expand(block, self.scope, "", pins, (block,))
        return self.finished()

    def expand(
        self, block: Subcircuit, scope: Scope, prefix: str, pins: Mapping[str, str], trail: tuple[Subcircuit, ...]
    ) -> None:
        def node(name: str) -> str:
            key = name.casefold()
            if name[0] in "{'":
                raise InputError(f"{quoted(name)} stands where a node belongs; give the part all its nodes")
            if key in pins and key != "0":
                return pins[key]
            is_global = key in ("0", GROUND, "gnd!") or key in self.netlist.global_nodes or key.startswith("$g_")
            return self.node(name if is_global else prefix + name)

        for statement in block.parts:
            self.require_room(statement)
            with self.findings.gathering(statement.place, prefix + statement.head):
                words, settings = split_settings(without_brackets(words_of(statement.text)))
                if not words:
                    raise InputError("this is no part that SPICE knows; to define a parameter, begin with .param")
                # LTspice writes R§load for a resistor whose name does not begin with R.
                letter, name = words[0][0].casefold(), prefix + (words[0].partition("§")[2] or words[0])
                if name.casefold() in self.names:
                    raise InputError("another part has this name; rename one")
                self.names.add(name.casefold())
                part = Part(name, "", (), {}, statement.place, nested=bool(prefix))
                settings = {key.casefold(): text for key, text in settings.items()}
                device = Device(part, words[1:], settings, scope, node, self.netlist.models, self.findings)
                if letter == "x":
                    self.instance(device, block, node, trail)
                else:
                    self.parts += device.parts(letter, prefix)

    def require_room(self, statement: Statement) -> None:
        self.count, self.words = self.count + 1, self.words + len(statement.text) // 2
        # Our own export has up to four lines for an element.
        most = MAX_PARTS * (4 if self.netlist.is_own_export else 1)
        if max(self.count, len(self.parts)) > most or self.words > MAX_EXPANDED_WORDS:
            fault = f"with its subcircuits expanded, the circuit is over the limit of {MAX_PARTS} parts or 1 MB"
            raise OverLimitError(f"{fault}; import a piece of it", *statement.place)

    def instance(
        self, device: Device, block: Subcircuit, node: Callable[[str], str], trail: tuple[Subcircuit, ...]
    ) -> None:
        *nodes, name = device.words or [""]
        inner = block.find(name)
        if inner is None:
            raise InputError(f"there is no .subckt {quoted(name)}; add it, or .include the file that has it")
        if len(nodes) != len(inner.pins):
            raise InputError(f"it has {len(nodes)} nodes, but {quoted(name)} has {len(inner.pins)} pins; match them")
        if any(inner is outer for outer in trail):
            raise InputError(f".subckt {quoted(name)} contains itself; remove this part")
        if len(trail) >= MAX_NESTING:
            raise OverLimitError(f"subcircuits are over the limit of {MAX_NESTING} levels; flatten some")
        if "m" in device.settings and "m" not in inner.definitions and device.scope.value(device.settings["m"])[0] != 1:
            raise InputError("m= on a subcircuit cannot be carried over; write a line for each copy")
        given = {key: device.scope.value(text) for key, text in device.settings.items()}
        scope = Scope(self.evaluation, inner.definitions, device.scope, given)
        ends = tuple(map(node, nodes))
        if standard := _standard(inner):
            fields = {key: scope.value(f"{key}_") for key in standard.parameters}
            self.parts.append(replace(device.part, type=standard.type, nodes=ends, fields=fields))
        else:
            pins = dict(zip((pin.casefold() for pin in inner.pins), ends, strict=True))
            if len(pins) < len(ends):
                raise InputError(f".subckt {quoted(name)} names a pin twice; rename one")
            self.expand(inner, scope, f"{device.part.name}.", pins, (*trail, inner))

    def finished(self) -> list[Part]:
        """Give each mutual its inductors as they are spelt, and LTspice's coils their default loss."""
        coils = {part.name.casefold(): part for part in self.parts if part.type.endswith("inductor")}
        for mutual in (part for part in self.parts if part.type == "mutual"):
            # A coil that is drawn as "primary" is Lprimary or L§primary to LTspice.
            keys = [name.casefold().replace("l§", "") for name in mutual.refers_to]
            keys = [key[1:] if key not in self.names and key[:1] == "l" and key[1:] in coils else key for key in keys]
            for name, key in zip(mutual.refers_to, keys, strict=True):
                if key in coils:
                    coils[key].type = "inductor"  # a coupled coil has no default loss
                elif key not in self.names or not self.findings.faults:  # or else its own fault is known
                    fault = f"{shown(mutual.name)}: there is no inductor {quoted(name)}; correct its name"
                    self.findings.fault(mutual.place, fault)
            if keys[0] == keys[1]:
                self.findings.fault(mutual.place, f"{shown(mutual.name)}: it couples a coil to itself; name two")
            mutual.refers_to = tuple(coils[key].name for key in keys if key in coils)
        lossy = [coil for coil in coils.values() if coil.type != "inductor"]
        for coil in lossy:
            coil.type, coil.fields["esr"] = "inductor", constant(_LTSPICE_COIL_OHMS)
        if lossy:
            self.findings.note(self.netlist.top.place, "Coils with no Rser and no K have 1 mΩ, as they do in LTspice.")
        if self.evaluation.drew_nominal:
            text = "Random values are taken at their nominal. Give the parameters a tolerance."
            self.findings.note(self.netlist.top.place, text)
        return self.parts


def _standard(block: Subcircuit) -> Standard | None:
    """One of our export's subcircuits, if nobody has changed it."""
    standard = STANDARD_SUBCIRCUITS.get(block.name.casefold())
    if standard is None or " ".join(block.pins).casefold() != standard.pins:
        return None
    found, expected = (
        "".join("".join(lines).casefold().split()) for lines in ([p.text for p in block.parts], standard.body)
    )
    return standard if found == expected else None
