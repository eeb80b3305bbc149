"""From a circuit to the text of a design file."""

import os
import warnings
from collections.abc import Mapping
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from typing import Any

import tomlkit

from tuner.base.errors import InputError, TunerWarning, quoted
from tuner.base.files import Text
from tuner.base.toml_tables import FORMAT_VERSION, parse_toml
from tuner.base.units import HERTZ, NUMBER, OHM, Dimension, Unit, in_unit, natural_unit, parse_quantity, parse_unit
from tuner.circuit.circuit import Circuit, SourceFile
from tuner.circuit.defaults import with_defaults
from tuner.circuit.design_reader import parse_circuit, require_physical_values
from tuner.circuit.elements import MAIN_FIELDS, Element
from tuner.circuit.expression import Constant
from tuner.circuit.mask import Mask
from tuner.circuit.parameter import LISTED, TOLERANCE_KEYS, Parameter, Tolerance


def design_text(circuit: Circuit, folder: Path) -> Text:
    """The file for `folder`: the user's own with only the values changed, where the circuit still has its shape."""
    with circuit.locating_errors():
        require_physical_values(circuit)  # or the file could not be read back
    for name, element in circuit.elements.items():
        if element.data is not None and element.file is None:
            raise InputError(
                f"element {quoted(name)} holds a network and no file; save that as Touchstone, and name the file"
            )
    if circuit.source is not None:
        tables = parse_toml(circuit.source.text.content)
        original = parse_circuit(Circuit, tables, circuit.source)
        if _shape(original) == _shape(circuit):
            return circuit.source.text._replace(content=_patched(circuit, original, circuit.source, tables, folder))
        if any(element.inside for element in circuit.elements.values()):
            change = "something inside a subcircuit has changed, and its own file is never written"
            warnings.warn(
                f"{change}; so this design is written afresh, with its parts and without comments",
                TunerWarning,
                stacklevel=3,
            )
    return Text(_rendered(circuit, folder))


def keeps_its_text(circuit: Circuit) -> bool:
    """Whether `design_text` is the user's own file, with its comments and its subcircuits."""
    source = circuit.source
    return source is not None and _shape(circuit) == _shape(
        parse_circuit(Circuit, parse_toml(source.text.content), source)
    )


def _shape(circuit: Circuit) -> object:
    """All that patching cannot change. That includes what a subcircuit's own file holds."""
    parameters = {
        name: p if p.inside else replace(p, value=0.0, tolerance=None, lot_tolerance=None)
        for name, p in circuit.parameters.items()
    }
    elements = {
        name: e if e.inside else replace(e, fields={}, file=None, mapped=False) for name, e in circuit.elements.items()
    }
    return list(circuit.ports.items()), parameters, elements, circuit.mask, circuit.title


def _patched(circuit: Circuit, original: Circuit, source: SourceFile, tables: Mapping[str, Any], folder: Path) -> str:
    document: Any = tomlkit.parse(source.text.content)
    if circuit.temperature is None:
        document.pop("temperature", None)
    elif circuit.temperature != original.temperature:
        document["temperature"] = tomlkit.value(toml_value(dict(zip(("from", "to"), circuit.temperature, strict=True))))
    implied = with_defaults(tables)
    for name, parameter in circuit.parameters.items():
        tolerances = [k for k in TOLERANCE_KEYS if getattr(parameter, k) != getattr(original.parameters[name], k)]
        if parameter.value != original.parameters[name].value or tolerances:
            _write_value(document, implied, name, parameter, tolerances)
    for name, table in document["elements"].items():
        if name not in circuit.elements:  # a subcircuit
            _repoint(table, "file", folder, (source.folder / table["file"].replace("\\", "/")).resolve())
            continue
        element = circuit.elements[name]
        for key in element.kind.fields:
            if element[key] != original.elements[name][key]:
                if key not in table:  # the defaults of its group would now give way
                    table.update({k: v for k, v in implied["elements"][name].items() if k not in table})
                table[key] = _field(element, key, table.get(key))
        if element.mapped != original.elements[name].mapped:
            table["mapped"] = element.mapped
        for key, path in (("file", element.file), ("choose_from", element.choose_from)):
            if path is not None:
                _repoint(table, key, folder, path)
    return str(document.as_string())


def _write_value(
    document: Any, implied: Mapping[str, Any], name: str, parameter: Parameter, tolerances: list[str]
) -> None:
    """With those of its tolerances. A range from [defaults] is written out too, or it would move with the value."""
    section, entry = document.setdefault("parameters", tomlkit.table()), implied["parameters"][name]
    value = _quantity(parameter.value, parameter.unit)
    bounds = {key: entry[key] for key in ("min", "max") if isinstance(entry, Mapping) and key in entry}
    changed = {key: _tolerance_entry(getattr(parameter, key) or Tolerance(0.0, True), parameter) for key in tolerances}
    if name not in section:
        for owner, fields in implied["elements"].items():
            document["elements"][owner].update({k: name for k in MAIN_FIELDS.values() if fields.get(k) == name})
    if isinstance(section.get(name), Mapping):
        section[name].update({"value": value} | {key: end for key, end in bounds.items() if key not in section[name]})
        section[name].update(changed)
    else:
        section[name] = tomlkit.value(toml_value({"value": value} | bounds | changed)) if bounds or changed else value


def _repoint(table: Any, key: str, folder: Path, path: Path) -> None:
    if key not in table or (folder / table[key].replace("\\", "/")).resolve() != path.resolve():
        table[key] = _path_from(folder, path)


def _path_from(folder: Path, file: Path) -> str:
    try:
        return Path(os.path.relpath(file, folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return file.as_posix()


def _quantity(value: float, unit: Unit) -> str | float:
    return in_unit(value, unit) if unit.suffix else int(value) if value.is_integer() and abs(value) < 1e15 else value


def _natural(value: float, dimension: Dimension) -> str | float:
    return _quantity(value, natural_unit(value, dimension))


def _field(element: Element, key: str, written: object = None) -> str | float:
    expression = element[key]
    if not isinstance(expression, Constant):
        return element.spelling.get(expression, str(expression))
    try:
        return _quantity(expression.value, parse_quantity(written).unit)
    except ValueError:
        return _natural(expression.value, element.kind.fields[key].dimension)


def _tolerance_entry(tolerance: Tolerance, parameter: Parameter) -> str | float:
    absolute = Unit() if parameter.shown_unit.dimension == NUMBER else parameter.shown_unit
    return _quantity(tolerance.amount, parse_unit(" %") if tolerance.relative else absolute)


def _parameter_entry(parameter: Parameter) -> object:
    unit = parameter.shown_unit
    sizes = {"value": parameter.value, "min": parameter.min, "max": parameter.max, "step": parameter.step}
    sizes |= {"trim_step": parameter.trim_step, "trim_per_turn": parameter.trim_per_turn}
    entry: dict[str, object] = {key: _quantity(size, unit) for key, size in sizes.items() if size is not None}
    for key, tolerance in (("tolerance", parameter.tolerance), ("lot_tolerance", parameter.lot_tolerance)):
        if tolerance is not None:
            entry[key] = _tolerance_entry(tolerance, parameter)
    words = {"series": parameter.series, "distribution": parameter.distribution, "trim": parameter.trim}
    entry |= {key: word for key, word in words.items() if word not in (None, "normal")}
    entry |= {"series": [_quantity(value, unit) for value in parameter.listed]} if parameter.series == LISTED else {}
    entry |= {"tempco": _quantity(parameter.tempco, parse_unit(" ppm"))} if parameter.tempco else {}
    return entry if len(entry) > 1 else entry["value"]


def _element_entry(element: Element, folder: Path) -> dict[str, object]:
    entry: dict[str, object] = {"type": element.type}
    entry |= {"inductors": list(element.inductors)} if element.inductors else {"nodes": list(element.nodes)}
    entry |= {key: _field(element, key) for key in element.fields}
    entry |= {"file": _path_from(folder, element.file)} if element.file else {}
    entry |= {"choose_from": _path_from(folder, element.choose_from)} if element.choose_from else {}
    entry |= {"mapped": True} if element.mapped else {}
    return entry | ({"parasitic": True} if element.parasitic else {})


def element_line(name: str, element: Element) -> str:
    """The element as a line of [elements]."""
    return toml_lines({name: _element_entry(element, Path.cwd())})[0]


def toml_value(value: object) -> str:
    """A value on one line, tables included."""
    if isinstance(value, Mapping):
        return "{ " + ", ".join(toml_lines(value, aligned=False)) + " }"
    item: Any = value
    return str(tomlkit.item(item).as_string())


def toml_lines(entries: Mapping[str, object], *, aligned: bool = True) -> list[str]:
    """`key = value` for each entry, quoted as TOML needs."""
    keys = [tomlkit.key(key).as_string() for key in entries]
    width = max(map(len, keys), default=0) if aligned else 0
    return [f"{key:{width}} = {toml_value(value)}" for key, value in zip(keys, entries.values(), strict=True)]


def mask_lines(mask: Mask) -> list[str]:
    """The [[mask]] entries, each after an empty line."""
    lines: list[str] = []
    for (start, stop, weight, ports), limits in groupby(mask, lambda m: (m.from_hz, m.to_hz, m.weight, m.port_names)):
        band = {"at": start} if start == stop else {"from": start, "to": stop}
        head: dict[str, object] = {key: _natural(hertz, HERTZ) for key, hertz in band.items()}
        head |= {"weight": weight} if weight != 1 else {}
        head |= {"ports": list(ports)} if ports else {}
        entries = [dict(head)]
        for limit in limits:
            if limit.key in entries[-1]:
                entries.append(dict(head))
            entries[-1][limit.key] = limit.vswr or _natural(limit.level, limit.dimension)
        for entry in entries:
            lines += ["", "[[mask]]", *toml_lines(entry, aligned=False)]
    return lines


def _rendered(circuit: Circuit, folder: Path) -> str:
    head: dict[str, object] = {"format": FORMAT_VERSION, "title": circuit.title}
    head |= {"temperature": dict(zip(("from", "to"), circuit.temperature, strict=True))} if circuit.temperature else {}
    lines = toml_lines(head, aligned=False)
    sections: dict[str, Mapping[str, object]] = {
        "ports": {node: _natural(ohms, OHM) for node, ohms in circuit.ports.items()},
        "parameters": {name: _parameter_entry(parameter) for name, parameter in circuit.parameters.items()},
        "elements": {name: _element_entry(element, folder) for name, element in circuit.elements.items()},
    }
    for name, entries in sections.items():
        lines += ["", f"[{name}]", *toml_lines(entries)] if entries else []
    return "\n".join([*lines, *mask_lines(circuit.mask), ""])
