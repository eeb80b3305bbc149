"""Values given on the command line as NAME=VALUE."""

from collections.abc import Iterable
from dataclasses import replace
from typing import TypeVar

from tuner.base.errors import InputError, quoted, suggestion, within
from tuner.base.toml_tables import Table
from tuner.base.units import parse_quantity
from tuner.circuit.circuit import Circuit
from tuner.circuit.design_reader import require_physical_values
from tuner.circuit.element_reader import parse_field, require_agreeing_fields
from tuner.circuit.parameter import TOLERANCE_KEYS, parse_tolerance
from tuner.circuit.plausibility import warn_of_typos
from tuner.circuit.temperature import parse_temperature

C = TypeVar("C", bound=Circuit)


def with_settings(circuit: C, settings: Iterable[str]) -> C:
    """A name is a parameter's, an element's field ("L1.q"), a tolerance ("L.tolerance"), or "temperature"."""
    changed = circuit
    for setting in settings:
        with within(f"--set {quoted(setting)}"):
            name, equals, value = (part.strip() for part in setting.rpartition("="))
            if not (name and equals and value):
                raise InputError("it needs a name and a value; write it like --set C1=2.2pF")
            changed = _with_setting(changed, name, value)
            require_physical_values(changed)
    if changed is not circuit:
        warn_of_typos(changed)
    return changed


def _with_setting(circuit: C, name: str, value: str) -> C:
    name = (
        inner if (inner := name.replace(".", "_")) in circuit.parameters and circuit.parameters[inner].inside else name
    )
    if name in circuit.parameters:
        return circuit.with_values({name: parse_quantity(value, circuit.parameters[name].dimension).value})
    if name == "temperature":
        return replace(circuit, temperature=parse_temperature(value))
    owner, _, key = name.rpartition(".")
    if owner in circuit.parameters and key in TOLERANCE_KEYS:
        tolerance = parse_tolerance(Table({key: value}), key, circuit.parameters[owner].dimension)
        changed = replace(circuit.parameters[owner], **{key: tolerance})  # type: ignore[arg-type]
        return replace(circuit, parameters={**circuit.parameters, owner: changed})
    if owner in circuit.elements and key in TOLERANCE_KEYS:
        own = " or ".join(f"{parameter}.{key}" for parameter in sorted(circuit.elements[owner].names))
        cure = f"write {own}" if own else f"make a value of {owner} a parameter"
        raise InputError(f"a tolerance belongs to a parameter, and {owner} is an element; {cure}")
    if owner not in circuit.elements or key not in circuit.elements[owner].kind.fields:
        fields = [f"{own}.{key}" for own, element in circuit.elements.items() for key in element.fields]
        raise InputError(f"it names no parameter and no field; {suggestion(name, [*circuit.parameters, *fields])}")
    element, dimensions = circuit.elements[owner], {own: p.dimension for own, p in circuit.parameters.items()}
    expression = parse_field(Table({key: value}), element.type, key, dimensions)
    element = replace(element.with_fields({key: expression}), spelling={**element.spelling, expression: value})
    require_agreeing_fields(element)
    return replace(circuit, elements={**circuit.elements, owner: element})
