"""The steps of an import, in order: statements, parts, ports, cleaning, tables."""

import re
import warnings
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from tuner.base.errors import InputError, TunerWarning, quoted, suggestion
from tuner.base.files import PathLike
from tuner.spice.cleaning import cleaned
from tuner.spice.findings import Findings, Place, Remark
from tuner.spice.flattening import Flattener
from tuner.spice.loading import load_netlist
from tuner.spice.netlist import Netlist, Subcircuit
from tuner.spice.parts import GROUND, Part
from tuner.spice.ports import USUAL_OHMS, Port, PortFinder
from tuner.spice.recognition import as_exported, with_transformers
from tuner.spice.size_limits import MAX_PORTS
from tuner.spice.tables import Tables, check_values
from tuner.spice.values import constant

_GROUND_PIN = re.compile(r"(?i)0|[ad]?gnd\w*|ground|ref|com|common")


class ReadCircuit(NamedTuple):
    """`marks` names the parts that marked each port, and `span` is that of the netlist's AC sweep."""

    tables: dict[str, Any]
    marks: dict[str, tuple[str, ...]]
    notes: list[Remark]
    places: dict[tuple[str, str], Place]
    span: tuple[float, float] | None


def read_circuit(
    path: PathLike, ports: Mapping[str, float | None] | None = None, subckt: str | None = None
) -> ReadCircuit:
    """The tables of a design file. `ports` maps nodes to their impedances in ohms, or to None if the file gives it."""
    netlist = load_netlist(path, list(ports or ()))
    findings, flattener = netlist.findings, Flattener(netlist)
    try:
        if netlist.top.parts and subckt is None:
            parts = _checked(flattener.whole_circuit(), findings)
            finder = PortFinder(parts, flattener)
            found, title = finder.named(ports) if ports else finder.marked(), netlist.title
        else:
            block = _chosen(netlist, subckt, "--subckt NAME")
            (parts, found), title = _between_pins(flattener, block, ports or {}), block.name
    except InputError as error:
        raise (error if error.file else InputError(error.message, path)) from None
    terminations = {part for port in found for part in port.parts}
    parts = [part for part in parts if part not in terminations]
    found = _on_own_nodes(found, parts, findings)
    tables = _tables(parts, [port.node for port in found], netlist)
    wired = {node for part in tables.parts for node in part.nodes}
    for port in (port for port in found if port.node not in wired):
        place = port.parts[-1].place if port.parts else netlist.top.place
        findings.fault(place, f"the port on node {quoted(port.node)} leads nowhere; look for a gap in the wiring")
    findings.stop_at_faults()
    _note_options(flattener)
    content = {
        "title": title or Path(path).stem,
        "ports": dict(zip(tables.terminals, (port.ohms for port in found), strict=True)),
        **tables.with_parameters(flattener.evaluation.kept, findings),
    }
    marks = {tables.node(port.node): tuple(part.name for part in port.parts) for port in found}
    return ReadCircuit(content, marks, findings.in_order(findings.notes), tables.places, _span(flattener))


def read_subcircuit(path: Path, name: str | None) -> tuple[tuple[str, ...], dict[str, dict[str, Any]]]:
    """The pins of a `.subckt` in order, and its [elements] with numbers in SI units.

    With no name, it is the file's only subcircuit, or the one that uses all others. Each change gives a warning.
    """
    netlist = load_netlist(path, [])
    findings, flattener = netlist.findings, Flattener(netlist)
    block = _chosen(netlist, name, 'subckt = "NAME"')
    # A pin that is called gnd goes wherever the user wires it.
    pins = {
        pin.casefold(): f"{pin} pin" if flattener.node(pin) == GROUND else flattener.node(pin) for pin in block.pins
    }
    tables = _tables(_checked(flattener.one_subcircuit(block, pins), findings), list(pins.values()), netlist)
    for note in findings.in_order(findings.notes):
        warnings.warn(note.seen_from(""), TunerWarning, stacklevel=2)
    return tables.terminals, tables.with_numbers()


def _on_own_nodes(ports: list[Port], parts: list[Part], findings: Findings) -> list[Port]:
    """A design has one port to a node, so a second one is joined to it through 0 Ω."""
    if len(ports) > MAX_PORTS:
        fault = f"it has {len(ports)} ports, over the limit of {MAX_PORTS}"
        raise InputError(f"{fault}; choose among them, as in --ports in,out", findings.file)
    found: list[Port] = []
    for number, port in enumerate(ports, 1):
        if any(port.node == other.node for other in found):
            place, ends = port.parts[-1].place if port.parts else Place(findings.file), (port.node, f"port {number}")
            parts.append(Part(f"link {number}", "resistor", ends, {"r": constant(0.0)}, place))
            findings.note(place, f"Port {number} shares node {quoted(port.node)} with another, so 0 Ω joins it on.")
            port = port._replace(node=ends[1])
        found.append(port)
    return found


def _checked(parts: list[Part], findings: Findings) -> list[Part]:
    parts = with_transformers(parts, findings)
    findings.stop_at_faults()
    return parts


def _tables(parts: list[Part], terminals: list[str], netlist: Netlist) -> Tables:
    if netlist.is_own_export or any(part.type.endswith(" loss") for part in parts):
        parts = as_exported(parts, set(terminals))
    parts = cleaned(parts, terminals, netlist.findings)
    check_values(parts, netlist.findings)
    netlist.findings.stop_at_faults()
    if not parts:
        raise InputError(
            "no part lies between the ports; check the wiring, and the ports' nodes", netlist.findings.file
        )
    return Tables(parts, terminals)


def _chosen(netlist: Netlist, name: str | None, option: str) -> Subcircuit:
    netlist.findings.stop_at_faults()
    blocks, file = netlist.top.inner, netlist.findings.file
    if not blocks:
        raise InputError(
            f"it has no {'.subckt' if netlist.top.parts else 'parts'}; check that it is the right file", file
        )
    if name is not None and name.casefold() not in blocks:
        raise InputError(
            f"it has no .subckt {quoted(name)}; {suggestion(name, [b.name for b in blocks.values()])}", file
        )
    instances = (part.text.casefold() for block in blocks.values() for part in block.parts if part.text[0] in "Xx")
    used = {word for text in instances for word in text.split()[1:]}
    outermost = [blocks[name.casefold()]] if name else [b for key, b in blocks.items() if key not in used]
    if len(outermost) != 1:
        names = [quoted(block.name) for block in outermost or blocks.values()]
        listed = ", ".join(names[:20]) + (f" and {len(names) - 20} more" if len(names) > 20 else "")
        raise InputError(f"it has the subcircuits {listed}; choose one with {option}", file)
    (block,) = outermost
    if not block.pins or len({pin.casefold() for pin in block.pins}) < len(block.pins):
        raise InputError(f".subckt {quoted(block.name)} has no pins, or names one twice; correct it", *block.place)
    return block


def _between_pins(
    flattener: Flattener, block: Subcircuit, wanted: Mapping[str, float | None]
) -> tuple[list[Part], list[Port]]:
    """A subcircuit has no terminations, so all its resistors stay."""
    pins = {pin.casefold(): flattener.node(pin) for pin in block.pins}
    for pin in block.pins:
        if _GROUND_PIN.fullmatch(pin) and pin.casefold() not in map(str.casefold, wanted):
            pins[pin.casefold()] = GROUND
            flattener.findings.note(block.place, f"Pin {quoted(pin)} is grounded.")
    parts = _checked(flattener.one_subcircuit(block, pins), flattener.findings)
    finder = PortFinder(parts, flattener)
    wanted = wanted or {node: None for node in pins.values() if node != GROUND}
    return parts, [Port(finder.node(node), ohms or USUAL_OHMS) for node, ohms in wanted.items()]


def _note_options(flattener: Flattener) -> None:
    """Options that add a part to every node."""
    netlist = flattener.netlist
    for option in [] if netlist.is_own_export else netlist.find_directives(".opt", ".option", ".options"):
        for name in re.findall(r"(?i)\b[crg]shunt\b", option.text):
            netlist.findings.note(option.place, f"The option {name} is left out.")


def _span(flattener: Flattener) -> tuple[float, float] | None:
    for sweep in flattener.netlist.find_directives(".ac", ".sp")[:1]:
        with suppress(InputError, ValueError):
            low, high = (flattener.scope.value(word).number for word in sweep.text.split()[3:5])
            return (low, high) if 0 <= low < high < 1e15 else None
    return None
