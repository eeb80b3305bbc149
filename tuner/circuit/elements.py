"""The element types and their fields. What each does electrically is in solver/element_models.py."""

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tuner.base.errors import InputError, quoted, within
from tuner.base.toml_tables import Table
from tuner.base.units import FARAD, HENRY, HERTZ, METRE, NUMBER, OHM, SIEMENS, Dimension, require_dimension
from tuner.circuit.expression import Constant, Expression, Operand, combine
from tuner.circuit.expression_parser import parse_expression
from tuner.circuit.fields import POSITIVE, ElementType, Field
from tuner.circuit.microstrip_types import MAX_HAIRPINS, MICROSTRIP_TYPES

if TYPE_CHECKING:
    from tuner.touchstone import Measurement

GROUND = "gnd"
MAX_CHOICES = 2000


_ESR = Field(OHM, 0.0)
_Z0 = Field(OHM, lowest=POSITIVE)
_ER = Field(NUMBER, 1.0, lowest=POSITIVE)
_Q = Field(NUMBER, math.inf, POSITIVE)
_SRF = Field(HERTZ, math.inf, POSITIVE, parasitic=True)
_PADS, _LEADS = Field(FARAD, 0.0, parasitic=True), Field(HENRY, 0.0, parasitic=True)

ELEMENT_TYPES: dict[str, ElementType] = {
    "resistor": ElementType({"r": Field(OHM)}),
    "capacitor": ElementType({"c": Field(FARAD), "esr": _ESR, "esl": _LEADS, "q": _Q, "srf": _SRF}, {"c": 1}),
    "inductor": ElementType(
        {"l": Field(HENRY), "esr": _ESR, "cp": _PADS, "q": _Q, "q_at": Field(HERTZ, math.inf, POSITIVE), "srf": _SRF},
        {"l": 1, "esr": 1},
    ),
    "resonator": ElementType({"z0": _Z0, "length": Field(METRE, lowest=POSITIVE), "er": _ER, "q": _Q}, {"z0": -1}),
    "line": ElementType({"z0": _Z0, "length": Field(METRE), "er": _ER, "q": _Q}, {"length": 1}),
    "crystal": ElementType(
        {"fs": Field(HERTZ, lowest=POSITIVE), "lm": Field(HENRY, lowest=POSITIVE), "rm": _ESR, "c0": Field(FARAD, 0.0)}
    ),
    "transformer": ElementType({"ratio": Field(NUMBER, lowest=-math.inf)}, terminals=4),
    "mutual": ElementType({"k": Field(NUMBER, lowest=-1.0, highest=1.0)}, {"k": 1}, 0, ("inductors",)),
    "inverter": ElementType({"j": Field(SIEMENS, lowest=-math.inf)}, {"j": 1}),
    "touchstone": ElementType({}, terminals=None, other_keys=("file", "choose_from")),
    "subcircuit": ElementType({}, terminals=None, other_keys=("file", "subckt", "set")),
    **MICROSTRIP_TYPES,
}
# The field by which a part is bought.
MAIN_FIELDS = {"resistor": "r", "capacitor": "c", "inductor": "l", "crystal": "fs", "transformer": "ratio"}
MAIN_FIELDS |= {"resonator": "length", "line": "length", "inverter": "j", "mutual": "k"}
RIVAL_FIELDS = (("srf", "cp"), ("srf", "esl"))  # two ways to say one thing


@dataclass(frozen=True)
class Element:
    """One entry of [elements]. `fields` holds those that were given; `element["q"]` falls back on the default.

    `choose_from` is a pattern of files, from the root. `inside` names the subcircuit that it came with, if any.
    """

    type: str
    nodes: tuple[str, ...]
    fields: Mapping[str, Expression]
    parasitic: bool = False
    inductors: tuple[str, ...] = ()
    file: Path | None = None
    data: "Measurement | None" = field(default=None, compare=False, repr=False)
    spelling: Mapping[Expression, str] = field(default_factory=dict, compare=False, repr=False)
    choose_from: Path | None = None
    inside: str | None = field(default=None, compare=False, repr=False)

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

    def parasitics(self) -> dict[str, Mapping[str, float]]:
        """Its parasitics, each with the fields that fade with it. The element itself has the key ""."""
        if self.parasitic and self.kind.strength:
            return {"": {key: power for key, power in self.kind.strength.items() if key in self.fields}}
        return {key: {key: -0.5 if key == "srf" else 1} for key in self.fields if self.kind.fields[key].parasitic}

    def faded(self, parasitic: str, strength: Operand) -> "Element":
        """With one of its parasitics at that share of its size."""
        powers = self.parasitics()[parasitic].items()
        return self.with_fields(
            {
                key: self[key] * strength if power > 0 else self[key] / combine("^", strength + 1e-20, -power)
                for key, power in powers
            }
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
    fields = {key: parse_field(table, name, key, parameters) for key in given}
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
    require_agreeing_fields(element)
    return _with_data(element, table, folder) if name == "touchstone" else element


def require_agreeing_fields(element: Element) -> None:
    for first, second in RIVAL_FIELDS:
        if first in element.fields and second in element.fields:
            raise InputError(f"{first} sets {second}, and it has both; keep one", keys=(first,))
    if "q_at" in element.fields and "q" not in element.fields:
        raise InputError(
            "q_at is the frequency at which q holds, and it has no q; add one, such as q = 60", keys=("q_at",)
        )
    if element.type == "transformer" and any(len(set(element.nodes[at : at + 2])) == 1 for at in (0, 2)):
        raise InputError("a winding has both ends on one node; move one", keys=("nodes",))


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
        example = {3: '["a", "b", "c"]'}.get(
            count, '["in", "gnd", "n1", "n2"]' if type_name == "transformer" else example
        )
        raise InputError(f"it has {len(nodes)} nodes; give it {count}, as in {example}", keys=("nodes",))
    if len(nodes) > 1 and len(set(nodes)) == 1:
        raise InputError(f"both ends are on node {quoted(nodes[0])}; move one", keys=("nodes",))
    return nodes


def parse_field(table: Table, type_name: str, key: str, parameters: Mapping[str, Dimension | None]) -> Expression:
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


def path_of(table: Table, key: str, example: str, folder: Path) -> Path:
    """The file, or the pattern of files, that a key names from `folder`."""
    raw = table.raw.get(key)
    name = os.fspath(raw) if isinstance(raw, os.PathLike) else table.typed(key, str, example)
    if "\x00" in name:
        raise InputError(f"{key} is not a file's name; correct it", keys=(key,))
    return folder / name.replace("\\", "/")


def files_matching(pattern: Path) -> list[Path]:
    """In the order of their names. Only the pattern's own part of the path has wildcards: `*` and `?`."""
    folder, names = Path(), list[str]()
    for part in pattern.parts:
        if names or set(part) & set("*?"):
            names.append(part.replace("[", "[[]").replace("**", "*"))
        else:
            folder /= part
    found = folder.glob("/".join(names) or "*.[sS]*[pP]")
    files = sorted(islice((path for path in found if path.is_file()), MAX_CHOICES + 1))
    if not 1 <= len(files) <= MAX_CHOICES:
        count = f"over {MAX_CHOICES} files; narrow it" if files else "no file; give a pattern such as parts/*.s2p"
        raise InputError(f"choose_from = {quoted(pattern.as_posix())} finds {count}", keys=("choose_from",))
    return files


def _with_data(element: Element, table: Table, folder: Path) -> Element:
    source = table.raw.get("file")
    if "choose_from" in table:
        pattern = path_of(table, "choose_from", '"parts/*.s2p"', folder)
        element = replace(element, choose_from=pattern.resolve())
        files = files_matching(pattern)
        if source is None:
            return with_part(element, files[len(files) // 2])
    is_network = hasattr(source, "s") and hasattr(source, "f")
    return with_part(element, source if is_network else path_of(table, "file", '"part.s2p"', folder))


def with_part(element: Element, source: Any) -> Element:
    """A `touchstone` element with the data of a file (a `Path`), or of a `skrf.Network`."""
    from tuner.touchstone import read_measurement

    try:
        data = read_measurement(source)
    except InputError as error:
        raise InputError(str(error), keys=("file",)) from None
    name, ports = quoted(source.name or "network"), data.ports
    if not data.measured.all():
        raise InputError(f"{name} was measured one way only; measure all of its S", keys=("file",))
    if len(element.nodes) != ports and (ports, len(element.nodes)) != (1, 2):
        raise InputError(f"{name} has {ports} ports; give it one node for each", keys=("nodes",))
    return replace(element, file=source.resolve() if isinstance(source, Path) else None, data=data)
