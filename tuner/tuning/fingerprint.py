"""The name under which a search is stored. A changed design gets another, so that no stale trial is trusted.

Users' databases hold these names, so the text that is hashed is a file format, and is spelt out here. It depends on no
class's name. A key that format 1 lacks enters it only where a design sets that key.
"""

import dataclasses
import hashlib
from collections.abc import Collection
from typing import Any

from tuner.circuit.circuit import Circuit
from tuner.circuit.elements import Element
from tuner.circuit.expression import Constant, Expression, Name, Operation
from tuner.circuit.mask import Limit

_BOARD = "er height tan_delta thickness conductivity lid"
_ROW = " ".join([*(f"length{n}" for n in range(1, 10)), *(f"gap{n}" for n in range(1, 9))])
_FORMAT_1_FIELDS = {
    "resistor": "r",
    "capacitor": "c esr esl",
    "inductor": "l esr cp",
    "resonator": "z0 length er q",
    "line": "z0 length er",
    "mutual": "k",
    "inverter": "j",
    "microstrip": f"width length {_BOARD}",
    "microstrip_stub": f"width length {_BOARD}",
    "microstrip_gap": f"width gap {_BOARD}",
    "coupled_microstrip": f"gap width length {_BOARD}",
    "hairpin": f"{_ROW} tap width spacing feed_width feed_length {_BOARD} wall",
}
# The attributes that are hashed by name below, or that do not bear on a search.
_OF_A_CIRCUIT = ("ports", "parameters", "elements", "mask", "title")
_OF_A_PARAMETER = (
    *("value", "min", "max", "series", "step"),
    *("tolerance", "lot_tolerance", "distribution", "trim", "unit", "dimension"),
)
_OF_AN_ELEMENT = ("type", "nodes", "fields", "inductors", "parasitic", "file", "mapped")
_OF_A_LIMIT = ("kind", "from_hz", "to_hz", "level", "weight")


def fingerprint(circuit: Circuit, purpose: str) -> str:
    parameters = [
        (name, p.value, p.bounds, p.series, p.step, *_added(p, _OF_A_PARAMETER))
        for name, p in circuit.parameters.items()
    ]
    elements = [_element(element) for element in circuit.elements.values()]
    mask = f"({', '.join(map(_limit, circuit.mask))}{',' * (len(circuit.mask) == 1)})"
    parts = [*map(repr, (purpose, dict(circuit.ports), parameters, elements)), mask, *_added(circuit, _OF_A_CIRCUIT)]
    digest = hashlib.sha256(f"({', '.join(parts)})".encode())
    for element in circuit.elements.values():
        digest.update(b"" if element.data is None else element.data.s.tobytes())
    return f"tuner-{digest.hexdigest()[:16]}"


def _added(record: Any, known: Collection[str]) -> list[str]:
    """The attributes of a dataclass that are newer than format 1, where they are not at their defaults."""
    newer = (field for field in dataclasses.fields(record) if field.compare and field.name not in known)
    return [f"{f.name}={_plain(getattr(record, f.name))!r}" for f in newer if getattr(record, f.name) != f.default]


def _plain(value: Any) -> Any:
    """A named tuple's text would hold its class's name."""
    return tuple(map(_plain, value)) if isinstance(value, tuple) else value


def _limit(limit: Limit) -> str:
    keys = [f"{key}={getattr(limit, key)!r}" for key in _OF_A_LIMIT]
    return f"Limit({', '.join(keys + _added(limit, _OF_A_LIMIT))})"


def _element(element: Element) -> tuple[object, ...]:
    keys = _FORMAT_1_FIELDS.get(element.type, "").split()
    fields = [_text(element[key]) for key in keys]
    fields += [f"{key}={_text(element[key])}" for key in sorted(element.fields) if key not in keys]
    return element.type, element.nodes, element.inductors, fields, *_added(element, _OF_AN_ELEMENT)


def _text(expression: Expression) -> str:
    if isinstance(expression, Name):
        return expression.name
    if isinstance(expression, Constant):
        return repr(expression.value) if expression.value >= 0 else f"({expression.value!r})"
    assert isinstance(expression, Operation)
    sides = (expression.left, expression.right)
    left, right = (f"({_text(side)})" if isinstance(side, Operation) else _text(side) for side in sides)
    return f"{left} {expression.symbol} {right}"
