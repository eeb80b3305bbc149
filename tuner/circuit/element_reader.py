"""From an entry of [elements] to a checked element, with the data of any file that it names."""

import math
import os
import re
from collections.abc import Mapping
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

from tuner.base.errors import InputError, quoted, within
from tuner.base.toml_tables import CIRCUIT_SUFFIXES, Table
from tuner.base.units import Dimension, require_dimension
from tuner.circuit.elements import ELEMENT_TYPES, GROUND, RIVAL_FIELDS, Element
from tuner.circuit.expression import Constant, Expression
from tuner.circuit.expression_parser import parse_expression
from tuner.circuit.microstrip_types import MAX_HAIRPINS

MAX_CHOICES = 2000


def node_name(raw: str) -> str:
    name = raw.strip()
    if not name:
        raise InputError("a node has no name; give it one", keys=("nodes",))
    return GROUND if name.lower() == GROUND else name


def parse_element(raw: object, parameters: Mapping[str, Dimension | None], folder: Path) -> Element:
    """One element, whose `file`, if it has one, is found from `folder`."""
    table = Table(raw)
    if misplaced := next((key for key in ("tolerance", "tempco", "min", "max", "trim") if key in table), None):
        cure = "put the value under [parameters] with it, and name that parameter here"
        raise InputError(f"{misplaced} belongs to a parameter, not to an element; {cure}", keys=(misplaced,))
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
        element = replace(element, mapped=table.typed("mapped", bool, "true", _has_shifts(element)))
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


def _has_shifts(hairpin: Element) -> bool:
    """Files from before the key `mapped` show it thus: a bare number is added to every dimension that has a name."""
    sizes = [size for key, size in hairpin.fields.items() if key.startswith(("length", "gap", "tap")) and size.names]
    return len(sizes) > 1 and all(re.search(r" \+ \(?-?[\d.]+(e-\d+)?\)?$", hairpin.spelling[size]) for size in sizes)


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
    if key == "ratio" and ":" in str(raw):
        raise InputError("ratio is one number, of turns; for 1:4 in impedance write ratio = 2", keys=(key,))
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
    from tuner.touchstone import read_part

    if isinstance(source, Path) and source.suffix.lower() in (".toml", *CIRCUIT_SUFFIXES):
        raise InputError(
            f'{quoted(source.name)} is a circuit, not S-parameters; write type = "subcircuit"', keys=("file",)
        )
    try:
        data = read_part(source)
    except InputError as error:
        raise InputError(str(error), keys=("file",)) from None
    name, ports = quoted(source.name or "network"), data.ports
    if not data.measured.all():
        raise InputError(f"{name} was measured one way only; measure all of its S", keys=("file",))
    if len(element.nodes) != ports and (ports, len(element.nodes)) != (1, 2):
        raise InputError(f"{name} has {ports} ports; give it one node for each", keys=("nodes",))
    return replace(element, file=source.resolve() if isinstance(source, Path) else None, data=data)
