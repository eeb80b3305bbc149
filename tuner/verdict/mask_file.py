"""A file of ports and a mask alone, which is all that judging a measurement needs."""

from pathlib import Path

from tuner.base.files import PathLike
from tuner.base.toml_tables import Table, toml_file
from tuner.circuit.circuit import SourceFile
from tuner.circuit.design_reader import parse_ports
from tuner.circuit.mask import parse_mask
from tuner.circuit.temperature import parse_temperature
from tuner.design import Design, load


def load_mask(path: PathLike) -> Design:
    """A design file, which may have no elements. Such a design cannot be solved."""
    with toml_file(path) as (raw, text):
        if not raw.get("elements") and "filter" not in raw:
            title = Table(raw).title()
            ports = parse_ports(Table(raw, ("format", "title", "temperature", "ports", "elements", "mask")))
            mask = parse_mask(raw.get("mask", []), list(ports))
            temperature = parse_temperature(raw["temperature"]) if "temperature" in raw else None
            return Design(
                ports, {}, {}, mask, title, SourceFile(text, str(path), Path(path).absolute().parent), temperature
            )
    return load(path)
