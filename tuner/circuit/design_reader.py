"""From the tables of a design file to a checked circuit."""

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from tuner.base.errors import InputError, quoted, within
from tuner.base.toml_tables import Table
from tuner.base.units import OHM, describe, show
from tuner.circuit.circuit import Circuit, SourceFile
from tuner.circuit.elements import GROUND, Element, node_name, parse_element
from tuner.circuit.expression import Name
from tuner.circuit.expression_parser import NAME_PATTERN
from tuner.circuit.fields import POSITIVE
from tuner.circuit.mask import mask_span, parse_mask
from tuner.circuit.parameter import Parameter, parse_parameter
from tuner.circuit.wiring import require_sound_topology, stores_negative_energy

MAX_ELEMENTS = 2000
MAX_PARAMETERS = 2000

C = TypeVar("C", bound=Circuit)


def parse_circuit(cls: type[C], raw: Mapping[str, object], source: SourceFile | None = None) -> C:
    if "filter" in raw and "elements" not in raw:
        raise InputError("this is a specification, not a design; `tuner design` makes a design of it", keys=("filter",))
    table = Table(raw)
    title = table.title()
    table.allow(("format", "title", "ports", "parameters", "elements", "mask"))
    parameters = _parse_parameters(_section(table, "parameters", MAX_PARAMETERS))
    elements = _parse_elements(
        _section(table, "elements", MAX_ELEMENTS), parameters, source.folder if source else Path()
    )
    mask = parse_mask(table.raw.get("mask", []))
    circuit = cls(parse_ports(table), _with_dimensions(parameters, elements), elements, mask, title, source)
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
    """The [ports] of a whole file: two nodes, each with its reference impedance in ohms."""
    section = _section(table, "ports", MAX_ELEMENTS)
    with within("[ports]", "ports"):
        ports = {node_name(node): section.positive(node, OHM) for node in section.raw}
        if len(ports) != 2 or len(section.raw) != 2:
            raise InputError(f'a filter has two ports, not {len(section.raw)}; list in = "50 ohm" and out = "50 ohm"')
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


def _parse_elements(section: Table, parameters: Mapping[str, Parameter], folder: Path) -> dict[str, Element]:
    if not section.raw:
        raise InputError("there are no elements; list them under [elements] (`tuner example` has whole files)")
    dimensions = {name: parameter.dimension for name, parameter in parameters.items()}
    elements = {}
    for name, raw in section.raw.items():
        with within(f"element {shown_name(name)}", "elements", name):
            elements[name] = parse_element(raw, dimensions, folder)
    return elements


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
            raise InputError(f"{fault}; {cure}", keys=("elements", name, key))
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
