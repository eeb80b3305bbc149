"""A `subcircuit` element, as the elements and the parameters that its file holds."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from tuner.base.errors import InputError, quoted, suggestion, within
from tuner.base.toml_tables import Table
from tuner.base.units import Dimension, require_dimension
from tuner.circuit.elements import GROUND, Element
from tuner.circuit.expression import Expression, Name
from tuner.circuit.expression_parser import parse_expression
from tuner.circuit.parameter import Parameter


class Subcircuit(NamedTuple):
    pins: tuple[str, ...]
    parameters: Mapping[str, Parameter]
    elements: Mapping[str, Element]


def placed(
    inner: Subcircuit, name: str, nodes: tuple[str, ...], table: Table, outer: Mapping[str, Dimension | None]
) -> Subcircuit:
    """`inner` on `nodes`, with `name` before its own names.

    Its parameters keep their tolerances and their drift. They cannot be tuned, since its file is never written; the
    table's `set` puts the outer design's values in their place.
    """
    if len(nodes) != len(inner.pins):
        pins = ", ".join(pin[:20] for pin in inner.pins[:10])
        raise InputError(f"its file has {len(inner.pins)} pins ({pins}); give it one node for each", keys=("nodes",))
    live = [node for node in nodes if node != GROUND]
    if len(set(live)) < len(live):
        raise InputError("two of its pins are on one node; join them by a resistor of 0 ohm", keys=("nodes",))
    replacements, parameters = _settings(inner, table, outer), {}
    for own, parameter in inner.parameters.items():
        if own not in replacements:
            new = re.sub(r"\W|^(?=\d)", "_", f"{name}_{own}")
            while new in outer or new in parameters:
                new += "_"
            replacements[own] = Name(new)
            parameters[new] = replace(parameter, min=None, max=None, series=None, step=None, trim=None, inside=name)
    node_of = {GROUND: GROUND} | dict(zip(inner.pins, nodes, strict=True))
    coupled, elements = {coil for element in inner.elements.values() for coil in element.inductors}, {}
    for own, element in inner.elements.items():
        ends = tuple(node_of.get(node, f"{name}.{node}") for node in element.nodes)
        if set(ends) != {GROUND} or own in coupled:  # a part between two grounded pins does nothing
            coils = tuple(f"{name}.{coil}" for coil in element.inductors)
            model = element.model and (".".join(filter(None, (name, element.model[0]))), element.model[1])
            moved = replace(
                element, model=model, nodes=ends, inductors=coils, choose_from=None, spelling={}, inside=name
            )
            elements[f"{name}.{own}"] = moved.substitute(replacements)
    return Subcircuit(nodes, parameters, elements)


def _settings(inner: Subcircuit, table: Table, outer: Mapping[str, Dimension | None]) -> dict[str, Expression]:
    settings: dict[str, Expression] = {}
    with within("set", "set"):
        for key, raw in Table(table.raw.get("set", {})).raw.items():
            if key not in inner.parameters:
                cure = suggestion(key, inner.parameters) if inner.parameters else "it has none, so leave set out"
                raise InputError(f"{quoted(key)} is not a parameter of its file; {cure}")
            settings[key], dimension, *_ = parse_expression(raw, outer)
            if (needed := inner.parameters[key].dimension) is not None:
                require_dimension(f"{key} = {quoted(raw)}", dimension, needed)
    return settings
