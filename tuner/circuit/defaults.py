"""The [defaults] table: fields for every element of a type, and keys for the parameter that is its main value."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from tuner.base.errors import InputError, within
from tuner.base.toml_tables import Table
from tuner.base.units import NUMBER, in_unit, parse_quantity
from tuner.circuit.element_reader import parse_field
from tuner.circuit.elements import ELEMENT_TYPES, MAIN_FIELDS, RIVAL_FIELDS
from tuner.circuit.parameter import parse_parameter

_PARAMETER_KEYS = ("range", "series", "step", "tolerance", "lot_tolerance", "distribution", "trim", "tempco")
# A default gives way where the entry itself has any key of the same group.
_GROUPS = (*RIVAL_FIELDS, ("q", "q_at", "esr"), ("series", "step"))


def with_defaults(raw: Mapping[str, Any]) -> Mapping[str, Any]:
    """The tables of a design file, as if each default had been written out wherever it applies.

    A main value that is a plain quantity becomes a parameter, named after its element, if a default needs one.
    """
    sections = [raw.get(key, {}) for key in ("parameters", "elements")]
    if "defaults" not in raw or not all(isinstance(section, Mapping) for section in sections):
        return raw
    parameters, elements = map(dict, sections)
    defaults = _parse_defaults(raw["defaults"], parameters)
    for name, entry in elements.items():
        kind = str(entry.get("type")).strip().lower() if isinstance(entry, Mapping) else ""
        if kind not in defaults or entry.get("parasitic"):
            continue
        fields, keys = defaults[kind]
        elements[name] = entry = _filled(entry, fields)
        if keys and (main := _main_parameter(name, entry, MAIN_FIELDS[kind], parameters)):
            parameters[main] = _ranged(_filled(_as_table(parameters[main]), keys))
    return {**raw, "parameters": parameters, "elements": elements}


def _parse_defaults(raw: object, parameters: Mapping[str, object]) -> dict[str, tuple[dict[str, Any], dict[str, Any]]]:
    """For each type, its fields and its parameter's keys. They are tried here, so that a fault is placed here."""
    defaults = {}
    with within("[defaults]", "defaults"):
        for kind, entry in Table(raw, (name for name, kind in ELEMENT_TYPES.items() if kind.fields)).raw.items():
            with within(kind, kind):
                table = Table(entry, (*ELEMENT_TYPES[kind].fields, *(_PARAMETER_KEYS if kind in MAIN_FIELDS else ())))
                keys = {key: value for key, value in table.raw.items() if key in _PARAMETER_KEYS}
                fields = {key: value for key, value in table.raw.items() if key not in keys}
                for key in fields:
                    parse_field(table, kind, key, dict.fromkeys(parameters))
                parse_parameter({"value": 1} | {key: value for key, value in keys.items() if key != "range"})
                if "range" in keys and not table.positive("range", NUMBER) < 1:
                    raise InputError(
                        'range is a share of each value; keep it under 100 %, as in "30 %"', keys=("range",)
                    )
            defaults[kind] = fields, keys
    return defaults


def _as_table(entry: object) -> Mapping[str, Any]:
    return entry if isinstance(entry, Mapping) else {"value": entry}


def _filled(entry: Mapping[str, Any], defaults: Mapping[str, Any]) -> dict[str, Any]:
    taken = {*entry, *(key for group in _GROUPS if entry.keys() & group for key in group)}
    return {**entry, **{key: value for key, value in defaults.items() if key not in taken}}


def _main_parameter(name: str, entry: dict[str, Any], field: str, parameters: dict[str, Any]) -> str | None:
    """None where the value is arithmetic, whose parameters may serve other ends too."""
    written = entry.get(field)
    if isinstance(written, str) and written.strip() in parameters:
        return written.strip()
    try:
        parse_quantity(written)
    except InputError:
        return None
    own = name if name.isidentifier() and name != "pi" else "X" + "".join(c if c.isalnum() else "_" for c in name)
    while own in parameters:
        own += f"_{field}"
    parameters[own], entry[field] = written, own
    return own


def _ranged(entry: dict[str, Any]) -> dict[str, Any]:
    share = entry.pop("range", None)
    with suppress(InputError):  # the parameter's own reader names a bad value
        if share is not None and not entry.keys() & {"min", "max"}:
            value, unit = parse_quantity(entry.get("value"))
            reach = abs(value) * parse_quantity(share).value
            entry |= {"min": in_unit(value - reach, unit, 7), "max": in_unit(value + reach, unit, 7)}
    return entry
