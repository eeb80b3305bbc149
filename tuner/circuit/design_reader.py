"""From the tables of a design file to a checked circuit."""

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from tuner.base.errors import InputError, quoted, within
from tuner.base.toml_tables import Table, toml_file
from tuner.base.units import OHM, describe, show
from tuner.circuit.circuit import Circuit, SourceFile
from tuner.circuit.defaults import with_defaults
from tuner.circuit.element_reader import node_name, parse_element, path_of
from tuner.circuit.elements import GROUND, Element
from tuner.circuit.expression import Name
from tuner.circuit.expression_parser import NAME_PATTERN
from tuner.circuit.fields import POSITIVE
from tuner.circuit.mask import mask_span, parse_mask
from tuner.circuit.parameter import Parameter, parse_parameter
from tuner.circuit.subcircuits import Subcircuit, placed
from tuner.circuit.temperature import parse_temperature, show_celsius
from tuner.circuit.wiring import require_sound_topology, stores_negative_energy

MAX_ELEMENTS = 2000
MAX_PARAMETERS = 2000
MAX_PORTS = 8
MAX_NESTING = 8

C = TypeVar("C", bound=Circuit)


def parse_circuit(
    cls: type[C], raw: Mapping[str, object], source: SourceFile | None = None, holders: tuple[Path, ...] = ()
) -> C:
    """`holders` are the files of which this one is a subcircuit, from the outside in."""
    if "filter" in raw and "elements" not in raw:
        raise InputError("this is a specification, not a design; `tuner design` makes a design of it", keys=("filter",))
    if "mask" in raw and raw.keys() <= {"format", "title", "temperature", "ports", "mask"}:
        cure = "list them under [elements], or judge a measurement with `tuner check FILE --measured UNIT.s2p`"
        raise InputError(f"there are no elements, only a mask; {cure}")
    title = Table(raw).title()
    Table(raw, ("format", "title", "temperature", "ports", "defaults", "parameters", "elements", "mask"))
    table = Table(with_defaults(raw))
    parameters = _parse_parameters(_section(table, "parameters", MAX_PARAMETERS))
    folder = source.folder if source else Path()
    elements = _parse_elements(_section(table, "elements", MAX_ELEMENTS), parameters, folder, holders)
    ports = parse_ports(table)
    mask = parse_mask(table.raw.get("mask", []), list(ports))
    temperature = parse_temperature(raw["temperature"]) if "temperature" in raw else None
    circuit = cls(ports, _with_dimensions(parameters, elements), elements, mask, title, source, temperature)
    require_sound_topology(circuit)
    require_physical_values(circuit)
    _require_data_over_mask(circuit)
    return circuit


def _section(table: Table, key: str, most: int) -> Table:
    with within(f"[{key}]", key):
        section = Table(table.raw.get(key, {}))
    if len(section.raw) > most:
        raise InputError(f"[{key}] has {len(section.raw)} entries, over the limit of {most}; simplify the circuit")
    return section


def parse_ports(table: Table) -> dict[str, float]:
    """The [ports] of a whole file: nodes, each with its reference impedance in ohms."""
    section = _section(table, "ports", MAX_ELEMENTS)
    with within("[ports]", "ports"):
        ports = {node_name(node): section.positive(node, OHM) for node in section.raw}
        if not 1 <= len(ports) <= MAX_PORTS:
            raise InputError(f'a design has 1 to {MAX_PORTS} ports, not {len(ports)}; list each, as in in = "50 ohm"')
        if len(ports) < len(section.raw):
            raise InputError("two ports are on one node; give each its own")
        if GROUND in ports:
            raise InputError("a port cannot be on the ground node; name the node that it drives")
    return ports


def _parse_parameters(section: Table) -> dict[str, Parameter]:
    parameters = {}
    for name, raw in section.raw.items():
        with within(f"parameter {shown_name(name)}", "parameters", name):
            if not name.strip() or re.fullmatch(r"[-+.,\d\s]+", name):
                raise InputError("this name would be read as a number; begin it with a letter")
            parameters[name] = parse_parameter(raw)
    return parameters


def _parse_elements(
    section: Table, parameters: dict[str, Parameter], folder: Path, holders: tuple[Path, ...]
) -> dict[str, Element]:
    """A subcircuit gives way to what it holds, and adds its own parameters to `parameters`."""
    if not section.raw:
        raise InputError("there are no elements; list them under [elements] (`tuner example` has whole files)")
    dimensions = {name: parameter.dimension for name, parameter in parameters.items()}
    elements = {}
    for name, raw in section.raw.items():
        with within(f"element {shown_name(name)}", "elements", name):
            element = parse_element(raw, dimensions, folder)
            if element.type != "subcircuit":
                elements[name] = element
                continue
            inner = placed(_read_subcircuit(Table(raw), folder, holders), name, element.nodes, Table(raw), dimensions)
            if clash := inner.elements.keys() & (elements.keys() | section.raw.keys()):
                raise InputError(f"it holds {quoted(min(clash))}, which is another element's name too; rename one")
            elements |= inner.elements
            parameters |= inner.parameters
            dimensions |= {own: parameter.dimension for own, parameter in inner.parameters.items()}
            if max(len(elements), len(parameters)) > MAX_ELEMENTS:
                raise InputError(f"with it the design is over the limit of {MAX_ELEMENTS} elements; simplify it")
    return elements


def _read_subcircuit(table: Table, folder: Path, holders: tuple[Path, ...]) -> Subcircuit:
    """Another design file, whose ports are the pins; or a SPICE model."""
    path = path_of(table, "file", '"model.lib"', folder)
    if path.resolve() in holders or len(holders) >= MAX_NESTING:
        fault = "holds itself" if path.resolve() in holders else f"lies over {MAX_NESTING} subcircuits deep"
        raise InputError(f"{quoted(path.name)} {fault}; check each file's name", keys=("file",))
    try:
        if path.suffix.lower() == ".toml":
            with toml_file(path) as (tables, text):
                source = SourceFile(text, str(path), path.absolute().parent)
                inner = parse_circuit(Circuit, tables, source, (*holders, path.resolve()))
            return Subcircuit(tuple(inner.ports), inner.parameters, inner.elements)
        from tuner.spice import read_subcircuit

        pins, entries = read_subcircuit(path, table.typed("subckt", str, '"NAME"') if "subckt" in table else None)
        pieces = _parse_elements(Table(entries), {}, folder, holders)
        return Subcircuit(pins, {}, {name: replace(piece, model=("", path.stem)) for name, piece in pieces.items()})
    except InputError as error:
        raise InputError(str(error), keys=("file",)) from None


def shown_name(name: str) -> str:
    return name if re.fullmatch(NAME_PATTERN, name) and len(name) < 60 else quoted(name)


def _with_dimensions(parameters: Mapping[str, Parameter], elements: Mapping[str, Element]) -> dict[str, Parameter]:
    """A parameter without a unit takes that of the fields that name it, and they must agree."""
    known = dict(parameters)
    for name, element in elements.items():
        for key, expression in element.fields.items():
            if isinstance(expression, Name):
                found, needed = known[expression.name].dimension, element.kind.fields[key].dimension
                if found not in (None, needed):
                    elsewhere = f"{shown_name(expression.name)} is {describe(found)} elsewhere"
                    clash = f"{key} needs {describe(needed)}, but {elsewhere}"
                    raise InputError(
                        f"element {shown_name(name)}: {clash}; use another parameter", keys=("elements", name, key)
                    )
                known[expression.name] = replace(known[expression.name], dimension=needed)
    return known


def require_physical_values(circuit: Circuit) -> None:
    """Refuse a field that is negative where it may not be, or that is no number at all, and impossible mutuals."""
    _require_physical_now(circuit)
    for celsius in circuit.temperature or ():
        with within(f"at {show_celsius(celsius)}"):
            _require_physical_now(circuit.at_temperature(celsius))


def _require_physical_now(circuit: Circuit) -> None:
    values = circuit.values
    for name, element in circuit.elements.items():
        for key, expression in element.fields.items():
            spec, value = element.kind.fields[key], float(expression.evaluate(values))
            if spec.lowest <= value <= spec.highest and (math.isfinite(value) or value == spec.default):
                continue
            if not math.isfinite(value):
                cure = "look for a division by zero, or the root of a negative number"
            elif spec.highest < math.inf:
                cure = f"keep it from {spec.lowest:g} to {spec.highest:g}"
            else:
                cure = "make it more than zero" if spec.lowest == POSITIVE else f"make it {spec.lowest:g} or more"
            fault = f"element {shown_name(name)}: {key} comes to {show(value, spec.dimension)}"
            if isinstance(expression, Name):
                raise InputError(
                    f"{fault}, from {shown_name(expression.name)}; {cure}", keys=("parameters", expression.name)
                )
            raise InputError(f"{fault}; {cure}", keys=("elements", element.inside or name, key))
    if stores_negative_energy(circuit, values):
        first = next(name for name, element in circuit.elements.items() if element.inductors)
        fault = "the mutuals together would store negative energy, which no coils do"
        raise InputError(f"{fault}; lower their k, or add the missing ones", keys=("elements", first))


def _require_data_over_mask(circuit: Circuit) -> None:
    for name, element in circuit.elements.items():
        if element.data is not None and circuit.mask:
            try:
                element.data.require_cover(*mask_span(circuit.mask))
            except InputError as error:
                raise InputError(f"element {shown_name(name)}: {error}", keys=("elements", name, "file")) from None
