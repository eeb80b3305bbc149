"""The element types and their fields. What each does electrically is in solver/element_models.py."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING

from tuner.base.errors import InputError, quoted, within
from tuner.base.toml_tables import Table
from tuner.base.units import FARAD, HENRY, METRE, NUMBER, OHM, SIEMENS, Dimension, require_dimension
from tuner.circuit.expression import Constant, Expression, Operand
from tuner.circuit.expression_parser import parse_expression
from tuner.circuit.fields import POSITIVE, ElementType, Field
from tuner.circuit.microstrip_types import MAX_HAIRPINS, MICROSTRIP_TYPES

if TYPE_CHECKING:
    from tuner.touchstone import Measurement

GROUND = "gnd"


_ESR = Field(OHM, 0.0)
_Z0 = Field(OHM, lowest=POSITIVE)
_ER = Field(NUMBER, 1.0, lowest=POSITIVE)

ELEMENT_TYPES: dict[str, ElementType] = {
    "resistor": ElementType({"r": Field(OHM)}),
    "capacitor": ElementType({"c": Field(FARAD), "esr": _ESR, "esl": Field(HENRY, 0.0, parasitic=True)}, {"c": 1}),
    "inductor": ElementType(
        {"l": Field(HENRY), "esr": _ESR, "cp": Field(FARAD, 0.0, parasitic=True)}, {"l": 1, "esr": 1}
    ),
    "resonator": ElementType(
        {"z0": _Z0, "length": Field(METRE, lowest=POSITIVE), "er": _ER, "q": Field(NUMBER, math.inf, POSITIVE)},
        {"z0": -1},
    ),
    "line": ElementType({"z0": _Z0, "length": Field(METRE), "er": _ER}, {"length": 1}),
    "mutual": ElementType({"k": Field(NUMBER, lowest=-1.0, highest=1.0)}, {"k": 1}, 0, ("inductors",)),
    "inverter": ElementType({"j": Field(SIEMENS, lowest=-math.inf)}, {"j": 1}),
    "touchstone": ElementType({}, terminals=None, other_keys=("file",)),
    **MICROSTRIP_TYPES,
}


@dataclass(frozen=True)
class Element:
    """One entry of [elements]. `fields` holds those that were given; `element["q"]` falls back on the default."""

    type: str
    nodes: tuple[str, ...]
    fields: Mapping[str, Expression]
    parasitic: bool = False
    inductors: tuple[str, ...] = ()
    file: Path | None = None
    data: "Measurement | None" = field(default=None, compare=False, repr=False)
    spelling: Mapping[Expression, str] = field(default_factory=dict, compare=False, repr=False)

    @property
    def kind(self) -> ElementType:
        return ELEMENT_TYPES[self.type]

    @property
    def names(self) -> frozenset[str]:
        """The parameters that it uses."""
        return frozenset().union(*(expression.names for expression in self.fields.values()))

    def __getitem__(self, key: str) -> Expression:
        return self.fields[key] if key in self.fields else Constant(self.kind.fields[key].default or 0.0)

    def with_fields(self, fields: Mapping[str, Expression]) -> "Element":
        return replace(self, fields={**self.fields, **fields})

    def substitute(self, replacements: Mapping[str, Expression]) -> "Element":
        return self.with_fields({key: value.substitute(replacements) for key, value in self.fields.items()})

    def parasitics(self) -> dict[str, Mapping[str, int]]:
        """Its parasitics, each with the fields that fade with it. The element itself has the key ""."""
        if self.parasitic and self.kind.strength:
            return {"": {key: power for key, power in self.kind.strength.items() if key in self.fields}}
        return {key: {key: 1} for key in self.fields if self.kind.fields[key].parasitic}

    def faded(self, parasitic: str, strength: Operand) -> "Element":
        """With one of its parasitics at that share of its size."""
        powers = self.parasitics()[parasitic].items()
        return self.with_fields(
            {key: self[key] * strength if power > 0 else self[key] / (strength + 1e-20) for key, power in powers}
        )


def node_name(raw: str) -> str:
    name = raw.strip()
    if not name:
        raise InputError("a node has no name; give it one", keys=("nodes",))
    return GROUND if name.lower() == GROUND else name


def parse_element(raw: object, parameters: Mapping[str, Dimension | None], folder: Path) -> Element:
    """One element, whose `file`, if it has one, is found from `folder`."""
    table = Table(raw)
    if "type" not in table:
        table.allow(
            ["type", "nodes", "parasitic", *(k for t in ELEMENT_TYPES.values() for k in (*t.fields, *t.other_keys))]
        )
    name = table.choice("type", ELEMENT_TYPES)
    kind = ELEMENT_TYPES[name]
    table.allow(["type", *(["nodes"] if kind.terminals != 0 else []), *kind.fields, *kind.other_keys, "parasitic"])
    given = [key for key, spec in kind.fields.items() if key in table or spec.default is None]
    fields = {key: _parse_field(table, name, key, parameters) for key in given}
    element = Element(
        name,
        _parse_nodes(table, name) if kind.terminals != 0 else (),
        fields,
        table.typed("parasitic", bool, "true", False),
        table.typed("inductors", tuple[str, str], '["L1", "L2"]') if "inductors" in kind.other_keys else (),
        spelling={expression: table.raw[key] for key, expression in fields.items() if expression.names},
    )
    if name == "hairpin":
        _require_whole_row(table)
    return _with_data(element, table, folder) if "file" in kind.other_keys else element


def _require_whole_row(table: Table) -> None:
    """Resonators are numbered from 1, and each but the last has a gap to the next."""
    order = max(n for n in range(1, MAX_HAIRPINS + 1) if f"length{n}" in table or f"gap{n - 1}" in table)
    for n in range(1, order):
        table.required(f"gap{n}", f"the gap between resonators {n} and {n + 1}")
        table.required(f"length{n + 1}", f"the length of resonator {n + 1}")


def _parse_nodes(table: Table, type_name: str) -> tuple[str, ...]:
    written = table.typed("nodes", tuple[str | int, ...], '["n1", "gnd"]')
    nodes = tuple(node_name(str(node)) for node in written)
    count = ELEMENT_TYPES[type_name].terminals
    if count is not None and len(nodes) != count:
        example = {1: '["n1"]', 4: '["near1", "far1", "near2", "far2"]'}.get(count, '["n1", "gnd"]')
        raise InputError(f"it has {len(nodes)} nodes; give it {count}, as in {example}", keys=("nodes",))
    if len(nodes) > 1 and len(set(nodes)) == 1:
        raise InputError(f"both ends are on node {quoted(nodes[0])}; move one", keys=("nodes",))
    return nodes


def _parse_field(table: Table, type_name: str, key: str, parameters: Mapping[str, Dimension | None]) -> Expression:
    spec = ELEMENT_TYPES[type_name].fields[key]
    raw = table.required(key, "a value with its unit, or a parameter's name")
    if raw == spec.default == math.inf:
        return Constant(math.inf)
    with within(key, key):
        parsed = parse_expression(raw, parameters)
    with within("", key):
        owner = f"{'an' if type_name[0] in 'aeiou' else 'a'} {type_name}'s {key}"
        require_dimension(f"{key} = {quoted(raw)}", parsed.dimension, spec.dimension, owner)
    return parsed.expression


def _with_data(element: Element, table: Table, folder: Path) -> Element:
    from tuner.touchstone import read_measurement

    name = table.typed("file", str, '"part.s2p"')
    if "\x00" in name:
        raise InputError("file is not a file's name; correct it", keys=("file",))
    path = folder / name.replace("\\", "/")
    try:
        data = read_measurement(path)
    except InputError as error:
        raise InputError(str(error), keys=("file",)) from None
    ports = data.s.shape[1]
    if not data.measured.all():
        raise InputError(f"{quoted(name)} was measured one way only; measure all of its S", keys=("file",))
    if len(element.nodes) != ports and (ports, len(element.nodes)) != (1, 2):
        raise InputError(f"{quoted(name)} has {ports} ports; give it one node for each", keys=("nodes",))
    return replace(element, file=path.resolve(), data=data)
