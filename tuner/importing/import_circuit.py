"""`import_circuit`, and what it returns."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tuner.base.errors import InputError, quoted, within
from tuner.base.files import PathLike
from tuner.base.results import Block, Listing, Note, Opening, Result
from tuner.base.units import OHM, parse_quantity, show
from tuner.design import Design
from tuner.importing.design_file import design_file
from tuner.spice import read_circuit
from tuner.spice.findings import Place, Remark

Ports = str | Sequence[str | int] | Mapping[str, float | str | None]


@dataclass(frozen=True, repr=False)
class Imported(Result):
    """`terminations` names the parts that marked each port. `notes` say what was changed or left out.

    `span_hz` is that of the file's AC sweep, if it has one.
    """

    design: Design
    file: str
    terminations: Mapping[str, tuple[str, ...]]
    notes: tuple[Remark, ...]
    span_hz: tuple[float, float] | None = None

    def opening(self) -> Opening:
        counts = Counter(element.type for element in self.design.elements.values())
        counts["parameter"] = len(self.design.parameters)
        *most, last = (f"{count} {kind}{'s' * (count != 1)}" for kind, count in counts.items())
        verdict = Note(f"The design has {', '.join(most)} and {last}. Its comments show how to add a mask.")
        reason = "Not all was carried over as it stood: read the notes below." * bool(self.notes)
        return Opening(verdict, reason, "Add a mask to the design, and then run `tuner check`.")

    def findings(self) -> list[Block]:
        rows = [
            (str(number), node, show(ohms, OHM), " and ".join(self.terminations[node]) or "nothing")
            for number, (node, ohms) in enumerate(self.design.ports.items(), 1)
        ]
        return [Listing("Ports", ("port", "node", "impedance", "takes the place of"), rows, labels=4)]

    def details(self) -> list[Block]:
        return [Note(note.seen_from(self.file), "warning") for note in self.notes]

    def to_dict(self) -> dict[str, Any]:
        return {
            "ports": [
                {"node": node, "impedance_ohm": ohms, "terminations": list(self.terminations[node])}
                for node, ohms in self.design.ports.items()
            ],
            "elements": {name: element.type for name, element in self.design.elements.items()},
            "values": self.design.values,
            "notes": [{"file": place.file, "line": place.line, "text": text} for place, text in self.notes],
        }


def import_circuit(path: PathLike, ports: Ports | None = None, *, subckt: str | None = None) -> Imported:
    """Make a design of a SPICE netlist or an LTspice schematic.

    `ports` lists their nodes, or maps each node to its impedance in ohms. Without it, the source and the load resistors
    mark the ports. `subckt` imports that subcircuit alone.
    """
    read = read_circuit(path, None if ports is None else _wanted_ports(ports), subckt)
    try:
        design = Design.from_toml(design_file(read, str(path), Path(path).name))
    except InputError as error:
        places = (place for keys, place in read.places.items() if keys == error.keys[:2])
        raise InputError(error.message, *next(places, Place(str(path)))) from None
    return Imported(design, str(path), read.marks, tuple(read.notes), read.span)


def _wanted_ports(ports: Ports) -> dict[str, float | None]:
    """From "in,out=75", a list of such entries, or a mapping."""
    if isinstance(ports, Mapping):
        pairs = [(str(node), ohms) for node, ohms in ports.items()]
    else:
        entries = [str(entry).partition("=") for entry in (ports.split(",") if isinstance(ports, str) else ports)]
        pairs = [(node.strip(), ohms if sign else None) for node, sign, ohms in entries]
    wanted: dict[str, float | None] = {}
    for node, raw in pairs or [("", None)]:
        if not node or node.casefold() in map(str.casefold, wanted):
            raise InputError("each port needs a node of its own; list them like in,out")
        with within(f"port {quoted(node)}"):
            wanted[node] = ohms = None if raw is None else parse_quantity(raw, OHM).value
            if ohms is not None and ohms <= 0:
                raise InputError("its impedance must be more than zero; write it like out=75")
    return wanted
