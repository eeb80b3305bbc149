"""The text of an imported design, with comments that show what to do next."""

import json
import re
import textwrap
from collections.abc import Iterator, Mapping
from typing import Any

from tuner.base.results import printable
from tuner.base.toml_tables import FORMAT_VERSION
from tuner.base.units import HERTZ, OHM, in_unit, parse_quantity, show
from tuner.spice.reading import ReadCircuit

_MOST_NOTES = 50
_DEFAULTS = """\
# To give every capacitor and coil its parasitics, a tolerance, and a range to be tuned in, remove the # signs:
# [defaults]
# capacitor = { esl = "0.35 nH", q = 300, tolerance = "2 %", range = "30 %" }
# inductor = { q = 60, tolerance = "5 %", range = "30 %" }"""


def design_file(read: ReadCircuit, file: str, name: str) -> str:
    """`file` is the netlist's path as the notes have it, and `name` is what the reader is to see."""
    tables = read.tables
    notes = [note.seen_from(file) for note in read.notes[:_MOST_NOTES]]
    notes += [f"There are {len(read.notes) - _MOST_NOTES} more notes."] if len(read.notes) > _MOST_NOTES else []
    head = [line for text in (f"Imported from {name}.", *notes) for line in _comment(text)]
    ports = {node: show(float(f"{ohms:.15g}"), OHM, None) for node, ohms in tables["ports"].items()}
    sections = [
        [*head, f"format = {FORMAT_VERSION}", f"title = {_toml(printable(tables['title']))}"],
        ["[ports]", *_entries(ports)],
        ["[parameters]", *_how_to_free(tables["parameters"]), *_entries(tables["parameters"])],
        ["[elements]", *_entries(tables["elements"])],
        [_DEFAULTS],
        _how_to_add_a_mask(read.span, len(ports)),
    ]
    return "\n\n".join("\n".join(section) for section in sections) + "\n"


def _comment(text: str) -> list[str]:
    return textwrap.wrap(printable(text), 118, initial_indent="# ", subsequent_indent="#   ")


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _toml(name)


def _toml(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{key} = {_toml(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    if isinstance(value, str):
        return '"' + "".join(c if c.isprintable() and c not in '"\\' else f"\\U{ord(c):08X}" for c in value) + '"'
    return json.dumps(value)


def _entries(table: Mapping[str, Any]) -> Iterator[str]:
    width = min(max((len(_key(name)) for name in table), default=0), 24)
    return (f"{_key(name):<{width}} = {_toml(value)}" for name, value in table.items())


def _how_to_free(parameters: Mapping[str, Any]) -> Iterator[str]:
    with_units = {name: raw for name, raw in parameters.items() if isinstance(raw, str)}
    for name, raw in list((with_units or parameters).items())[:1]:
        value, unit = parse_quantity(raw)
        low, high = (in_unit(end, unit, 3) for end in sorted((0.7 * value, 1.3 * value)))
        yield "# To let `tuner tune` move a parameter, give it a min and a max. `tuner yield` needs its tolerance:"
        yield f"# {name} = {_toml({'value': raw, 'min': low, 'max': high, 'tolerance': '2 %'})}"


def _how_to_add_a_mask(span: tuple[float, float] | None, ports: int) -> list[str]:
    low, high = span or (10e6, 30e6)
    return [
        "# `tuner check` and `tuner tune` need a mask. Add an entry like this one for each band:",
        "# [[mask]]",
        f'# from = "{show(low, HERTZ)}"',
        f'# to = "{show(high, HERTZ)}"',
        *(['# max_insertion_loss = "1 dB"'] if ports > 1 else []),
        '# min_return_loss = "15 dB"',
    ]
