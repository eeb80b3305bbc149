"""What the specification files of all families share: a title, two ports, a mask, and a [filter] table."""

from collections.abc import Mapping
from typing import NamedTuple

from tuner.base.errors import InputError, KeyPath, within
from tuner.base.toml_tables import Table
from tuner.circuit.design_reader import parse_ports
from tuner.circuit.mask import Mask, parse_mask
from tuner.synthesis.filter_keys import FILTER_KEYS, PARTS_KEYS


class SpecificationTables(NamedTuple):
    """`filter` is as it was written. A family reads it inside `within("[filter]", "filter")`."""

    title: str
    ports: Mapping[str, float]
    mask: Mask
    filter: Table


def _refuse_misplaced(top: Table) -> None:
    """TOML puts a key under the last heading above it, so a right key often lands in the wrong table."""
    for key, value in top.raw.items():
        if key in FILTER_KEYS or key in PARTS_KEYS:
            heading = f"[filter.{key}]" if key in FILTER_KEYS else "[filter.parts]"
            cure = f"write its heading as {heading}" if isinstance(value, Mapping) else f"move it {_home(key)}"
            raise InputError(f"{key} is in the wrong place; {cure}", keys=(key,))
    own, entries = top.raw.get("filter"), top.raw.get("mask")
    below: dict[KeyPath, object] = {("mask", n): e for n, e in enumerate(entries)} if isinstance(entries, list) else {}
    below[("filter", "parts")] = own.get("parts") if isinstance(own, Mapping) else None
    for place, table in below.items():
        for key in table if isinstance(table, Mapping) else ():
            if key in FILTER_KEYS or (key in PARTS_KEYS and place[0] == "mask"):
                raise InputError(f"{key} is in the wrong place; move it {_home(key)}", keys=(*place, key))


def _home(key: str) -> str:
    return f"to the line below {'[filter]' if key in FILTER_KEYS else '[filter.parts]'}"


def parse_tables(raw: Mapping[str, object]) -> SpecificationTables:
    if "elements" in raw and "filter" not in raw:
        raise InputError("this is a design already; `tuner check` and `tuner tune` take it", keys=("elements",))
    table = Table(raw)
    title = table.title()
    _refuse_misplaced(table)
    table.allow(("format", "title", "ports", "filter", "mask"))
    if "filter" not in table:
        raise InputError("there is no [filter] table; `tuner example coax3-spec` prints a whole specification")
    ports = parse_ports(table) if "ports" in table else {"in": 50.0, "out": 50.0}
    if len(ports) != 2:
        cure = 'list in = "50 ohm" and out = "50 ohm"'
        raise InputError(f"[ports]: `design` makes filters of two ports, not {len(ports)}; {cure}", keys=("ports",))
    mask = parse_mask(table.raw.get("mask", []), list(ports))
    with within("[filter]", "filter"):
        return SpecificationTables(title, ports, mask, Table(table.raw["filter"]))
