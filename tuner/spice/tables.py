"""From parts to the [parameters] and [elements] of a design file, with names and units that a person would choose."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

from tuner.base.units import NUMBER, Dimension, show
from tuner.spice.findings import Findings, Place, shown
from tuner.spice.parts import DIMENSIONS, Part
from tuner.spice.values import Formula, Value

_MAIN_FIELDS = ("r", "c", "l", "k", "j", "ratio", "z0", "length")
_SIGNED = ("k", "j", "ratio")
_POSITIVE = ("z0", "q", "q_at")
_BINDING = {"+": 1, "-": 1, "*": 2, "/": 2, "^": 3}


class _Names:
    """Gives each name a spelling of its own, with `_` for what matches `unfit`."""

    def __init__(self, unfit: str, reserved: Iterable[str] = ()) -> None:
        self.unfit, self.taken = unfit, set(reserved)
        self.given: dict[object, str] = {}

    def __call__(self, name: str, owner: object = None) -> str:
        if (owner or name) not in self.given:
            option = base = re.sub(self.unfit, "_", name)[:60]
            number = 1
            while option.casefold() in self.taken:
                number += 1
                option = f"{base}_{number}"
            self.taken.add(option.casefold())
            self.given[owner or name] = option
        return self.given[owner or name]


def check_values(parts: list[Part], findings: Findings) -> None:
    for part in parts:
        if part.type.endswith(" loss"):
            findings.fault(part.place, f"{shown(part.name)}: this loss is no longer next to its part; export again")
        for key, value in part.fields.items():
            if key == "k" and abs(value.number) > 1:
                cure = "keep it from -1 to 1"
            elif key in _POSITIVE and value.number <= 0:
                cure = "make it more than zero"
            elif key not in _SIGNED and value.number < 0:
                cure = "a design has no negative parts, so merge it with its neighbour"
            else:
                continue
            fault = f"{shown(part.name)}: {key} comes to {show(value.number, DIMENSIONS[key])}"
            findings.fault(part.place, f"{fault}; {cure}")


class Tables:
    """`places` leads from each entry back to its line, under the keys of the design file."""

    def __init__(self, parts: list[Part], terminals: Iterable[str]) -> None:
        self.parts = parts
        self.element, self.node = _Names(r"\s"), _Names(r"\s")
        self.terminals = tuple(map(self.node, terminals))
        self.places: dict[tuple[str, str], Place] = {("elements", self.element(p.name)): p.place for p in parts}

    def elements(self, fields: Mapping[Part, Mapping[str, Any]]) -> dict[str, dict[str, Any]]:
        tables = {}
        for part in self.parts:
            ends = {"nodes": [*map(self.node, part.nodes)]} if part.nodes else {}
            ends = ends or {"inductors": [*map(self.element, part.refers_to)]}
            tables[self.element(part.name)] = {"type": part.type, **ends, **fields[part]}
        return tables

    def with_numbers(self) -> dict[str, dict[str, Any]]:
        return self.elements({part: {key: value.number for key, value in _fields(part)} for part in self.parts})

    def with_parameters(self, kept: Mapping[str, float], findings: Findings) -> dict[str, Any]:
        """`kept` holds the netlist's own parameters. Each main value that uses none gets one, named as its part."""
        units = self.settle_units()
        name_of = _Names(r"[^A-Za-z0-9_]|^(?=[0-9])", ("pi", "sqrt"))
        used = frozenset().union(*(value.names for part in self.parts for value in part.fields.values()))
        parameters = {
            name_of(name): _quantity(number, units.get(name)) for name, number in kept.items() if name in used
        }
        fields: dict[Part, dict[str, Any]] = defaultdict(dict)
        for part in self.parts:
            for key, value in _fields(part):
                if value.names:
                    fields[part][key] = _text(value.formula, name_of)
                elif key in _MAIN_FIELDS and value.number:
                    name = name_of(f"{part.name}_{key}" if key in ("z0", "length") else part.name, (part, key))
                    parameters[name], fields[part][key] = _quantity(value.number, DIMENSIONS[key]), name
                    self.places["parameters", name] = part.place
                else:
                    fields[part][key] = _quantity(value.number, DIMENSIONS[key])
                if value.fixed:
                    text = f"A design cannot hold all of the formula for its {key}, so numbers stand for some of it."
                    findings.note(part.place, f"{shown(part.name)}: {text}")
        return {"parameters": parameters, "elements": self.elements(fields)}

    def settle_units(self) -> dict[str, Dimension]:
        """A parameter has the unit of the fields that name it. SPICE has no units, so formulas may not agree."""
        units: dict[str, Dimension] = {}
        formulas = []
        for part in self.parts:
            for key, value in part.fields.items():
                if (name := _sole_name(value.formula)) and units.setdefault(name, DIMENSIONS[key]) != DIMENSIONS[key]:
                    part.fields[key] = Value(value.number, value.number, fixed=True)
                elif value.names:
                    formulas.append((value, DIMENSIONS[key]))
        while clashing := [
            value for value, needed in formulas if _dimension(value.formula, units) not in (None, needed)
        ]:
            names = frozenset().union(*(value.names for value in clashing))
            if not names & units.keys():
                break
            units = {name: unit for name, unit in units.items() if name not in names}
        return units


def _fields(part: Part) -> list[tuple[str, Value]]:
    """Without the parasitics that are zero."""
    return [(key, value) for key, value in part.fields.items() if key in _MAIN_FIELDS or value.number or value.names]


def _quantity(number: float, dimension: Dimension | None) -> float | str:
    number = float(f"{number:.15g}")  # drops what arithmetic has left in the last digit
    if dimension in (None, NUMBER):
        return int(number) if number.is_integer() and abs(number) < 1e6 else number
    return show(number, dimension, None)


def _sole_name(formula: Formula) -> str | None:
    """The parameter, if the formula is nothing else, or else only adds 0 or multiplies by 1."""
    if isinstance(formula, tuple):
        symbol, left, right = formula
        if right == (0 if symbol in "+-" else 1):
            return _sole_name(left)
        return _sole_name(right) if (symbol, left) in (("+", 0), ("*", 1)) else None
    return formula if isinstance(formula, str) and formula != "pi" else None


def _has_names(formula: Formula) -> bool:
    return any(map(_has_names, formula[1:])) if isinstance(formula, tuple) else bool(_sole_name(formula))


_CLASH = Dimension(decibel=1e9)


def _dimension(formula: Formula, units: Mapping[str, Dimension]) -> Dimension | None:
    """What the reader of design files will make of it: None if that is open."""
    if not isinstance(formula, tuple):
        return units.get(formula) if isinstance(formula, str) else None
    symbol, left, right = formula
    first, second = _dimension(left, units), _dimension(right, units)
    if _CLASH in (first, second) or (symbol in "+-" and first and second and first != second):
        return _CLASH
    if symbol in "+-" or not (first or second):
        return first or second
    if symbol == "^":
        return NUMBER.times(first, right) if first and isinstance(right, float) else _CLASH
    first, second = (d or (None if _has_names(side) else NUMBER) for d, side in ((first, left), (second, right)))
    return first.times(second, 1 if symbol == "*" else -1) if first and second else None


def _text(formula: Formula, name_of: _Names, weaker: float = 0) -> str:
    """In brackets, unless it binds more strongly than `weaker`."""
    if isinstance(formula, str):
        return formula if formula == "pi" else name_of(formula)
    if not isinstance(formula, tuple):
        digits = repr(float(formula)).removesuffix(".0")
        return f"({digits})" if formula < 0 and weaker else digits
    symbol, left, right = formula
    if (symbol, right) == ("^", 0.5):
        return f"sqrt({_text(left, name_of)})"
    binding = _BINDING[symbol]
    sides = _text(left, name_of, binding if symbol == "^" else binding - 0.5), _text(right, name_of, binding)
    text = (symbol if symbol == "^" else f" {symbol} ").join(sides)
    return text if binding > weaker else f"({text})"
