"""What the specification files of all families share: a title, two ports, a mask, and a [filter] table."""

from collections.abc import Mapping
from typing import NamedTuple

from tuner.base.errors import InputError, within
from tuner.base.toml_tables import Table
from tuner.circuit.design_reader import parse_ports
from tuner.circuit.mask import Mask, parse_mask


class SpecificationTables(NamedTuple):
    """`filter` is as it was written. A family reads it inside `within("[filter]", "filter")`."""

    title: str
    ports: Mapping[str, float]
    mask: Mask
    filter: Table


def parse_tables(raw: Mapping[str, object]) -> SpecificationTables:
    if "elements" in raw and "filter" not in raw:
        raise InputError("this is a design already; `tuner check` and `tuner tune` take it", keys=("elements",))
    table = Table(raw)
    title = table.title()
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
