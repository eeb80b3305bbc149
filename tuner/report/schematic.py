"""A ladder circuit as a schematic in SVG: series parts along a line, and the others down to ground."""

from collections.abc import Iterator, Sequence
from html import escape
from itertools import pairwise
from typing import NamedTuple

from tuner.base.results import printable
from tuner.base.units import OHM, show
from tuner.circuit.circuit import Circuit
from tuner.circuit.elements import GROUND, MAIN_FIELDS
from tuner.report.figures import BLUE, INK, Drawing

_COLUMN, _PORT = 74, 44  # widths
_ROW, _RAIL, _DROP = 190, 52, 84  # the height of a row, of its line within it, and from there to ground
_TANK, _TRAP, _CAPTION = 34, 20, 34  # the further height of a tank, of a trap, and of a second part's name and value
_ROW_WIDTH, _LEAST_WIDTH = 1250, 480
_LONGEST_NAME = 12

# Each symbol lies along x, from −20 to 20.
_SYMBOLS = {
    "capacitor": '<path d="M-20 0H-4M4 0H20"/><path d="M-4-12V12M4-12V12" stroke-width="2.4"/>',
    "inductor": '<path d="M-20 0' + "a5 6.5 0 0 1 10 0" * 4 + '"/>',
    "resonator": '<path d="M-17-10H17a3 10 0 0 1 0 20H-17" fill="#e3eefb"/>'
    '<ellipse cx="-17" rx="3" ry="10" fill="#fff"/><path d="M-20 0H-17"/>',
    "resistor": '<path d="M-20 0H-14M14 0H20M-14-6H14V6H-14Z"/>',
    "crystal": '<path d="M-20 0H-9M9 0H20M-9-9V9M9-9V9M-4-12H4V12H-4Z"/>',
}


class Column(NamedTuple):
    """One part, or two: side by side in the line, as in a tank, or one after the other to ground, as in a trap."""

    is_shunt: bool
    parts: tuple[str, ...]


def ladder_columns(circuit: Circuit) -> list[Column] | None:
    """The circuit from port 1 to port 2; None unless it is a plain ladder of parts that have symbols."""
    if len(circuit.ports) != 2 or any(element.type not in _SYMBOLS for element in circuit.elements.values()):
        return None
    left, (node, end) = {name: set(element.nodes) for name, element in circuit.elements.items()}, circuit.ports
    columns: list[Column] = []
    while True:
        onward: dict[str, tuple[str, ...]] = {}
        for name in [name for name, nodes in left.items() if node in nodes]:
            other = next(iter(left.pop(name) - {node}), node)
            beyond = [each for each, nodes in left.items() if other in nodes]
            if other == GROUND:
                columns.append(Column(True, (name,)))
            elif other not in (end, *onward) and len(beyond) == 1 and left[beyond[0]] == {other, GROUND}:
                columns.append(Column(True, (name, beyond[0])))
                del left[beyond[0]]
            else:
                onward[other] = (*onward.get(other, ()), name)
        if node == end or len(onward) != 1:
            return columns if node == end and not left and not onward else None
        node, parts = onward.popitem()
        if len(parts) > 2:
            return None
        columns.append(Column(False, parts))


def main_value(circuit: Circuit, name: str) -> str:
    """The value that is written beside a part."""
    element = circuit.elements[name]
    key = MAIN_FIELDS[element.type]
    return show(
        float(element[key].evaluate(circuit.values)), element.kind.fields[key].dimension, 7 if key == "fs" else 4
    )


def _caption(x: float, y: float, name: str, value: str) -> str:
    short = name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 1] + "…"
    return (
        f'<text x="{x}" y="{y}" stroke="none" fill="{INK}" font-weight="600">{escape(printable(short))}</text>'
        f'<text x="{x}" y="{y + 15}" stroke="none" fill="{BLUE}">{escape(value)}</text>'
    )


def _symbol(circuit: Circuit, name: str, x: float, y: float, angle: int = 0) -> str:
    return f'<g transform="translate({x} {y}) rotate({angle})">{_SYMBOLS[circuit.elements[name].type]}</g>'


def _dot(x: float, y: float) -> str:
    return f'<circle cx="{x}" cy="{y}" r="2.4" fill="{INK}"/>'


def _shunt(circuit: Circuit, parts: Sequence[str], x: float, y: float, drop: float) -> Iterator[str]:
    gap = (drop - 40 * len(parts)) / (len(parts) + 1)
    wires = "m0 40".join([f"v{gap:.1f}"] * (len(parts) + 1))
    yield f'<path d="M{x - _COLUMN / 2} {y}h{_COLUMN}M{x} {y}{wires}m-11 0h22m-18 5h14m-10 5h6"/>' + _dot(x, y)
    for number, name in enumerate(parts):
        yield _symbol(circuit, name, x, round(y + gap + 20 + number * (gap + 40), 1), 90)
        yield _caption(x, y + drop + 28 + number * _CAPTION, name, main_value(circuit, name))


def _series(circuit: Circuit, parts: Sequence[str], x: float, y: float) -> Iterator[str]:
    """A tank's second part hangs below the line."""
    first, *others = parts
    yield f'<path d="M{x - _COLUMN / 2} {y}H{x - 20}m40 0H{x + _COLUMN / 2}"/>' + _symbol(circuit, first, x, y)
    yield _caption(x, y - 35, first, main_value(circuit, first))
    for name in others:
        yield f'<path d="M{x - 29} {y}v{_TANK}h9m40 0h9V{y}"/>' + _dot(x - 29, y) + _dot(x + 29, y)
        yield _symbol(circuit, name, x, y + _TANK) + _caption(x, y + _TANK + 28, name, main_value(circuit, name))


def _terminal(x: float, y: float, wire: float, name: str, value: str) -> str:
    ring = f'<path d="M{x} {y}h{wire}"/><circle cx="{x}" cy="{y}" r="4" fill="#fff"/>'
    return ring + _caption(x, y + 24, name, value)


def _row(circuit: Circuit, columns: Sequence[Column], drop: float, ends: Sequence[tuple[str, str]]) -> Iterator[str]:
    yield _terminal(_PORT, _RAIL, _PORT, *ends[0])
    for number, (is_shunt, parts) in enumerate(columns):
        x = 2 * _PORT + _COLUMN * (number + 0.5)
        yield from _shunt(circuit, parts, x, _RAIL, drop) if is_shunt else _series(circuit, parts, x, _RAIL)
    yield _terminal(3 * _PORT + _COLUMN * len(columns), _RAIL, -_PORT, *ends[1])


def _in_rows(columns: Sequence[Column]) -> list[Sequence[Column]]:
    """As few rows as will fit, of about one length. The parts to ground at one node stay together."""
    count = -(-len(columns) * _COLUMN // _ROW_WIDTH)
    joints = [n for n in range(1, len(columns)) if not columns[n].is_shunt] or [len(columns)]
    cuts = {min(joints, key=lambda n: abs(n - row * len(columns) / count)) for row in range(1, count)}
    return [columns[start:stop] for start, stop in pairwise(sorted({0, *cuts, len(columns)}))]


def schematic(circuit: Circuit) -> list[Drawing]:
    """The drawings of a ladder, one for each row so that none is shrunk; none for a circuit of another shape."""
    columns = ladder_columns(circuit)
    if not columns:
        return []
    rows, drawings = _in_rows(columns), []
    first, last = ((name, show(ohms, OHM).replace("ohm", "Ω")) for name, ohms in circuit.ports.items())
    joints = [first, *((chr(ord("A") + number), "") for number in range(len(rows) - 1)), last]
    widths = [len(row) * _COLUMN + 4 * _PORT for row in rows]
    has_traps = any(column.is_shunt and len(column.parts) > 1 for column in columns)
    drop, height = _DROP + has_traps * _TRAP, _ROW + has_traps * (_TRAP + _CAPTION)
    for number, row in enumerate(rows):
        body = "".join(_row(circuit, row, drop, joints[number : number + 2]))
        width = max(*widths, _LEAST_WIDTH)
        svg = (
            f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="{(max(widths) - width) / 2} 0 {width} {height}" '
            f'style="min-width:{0.7 * width:.0f}px;max-height:{1.32 * height:.0f}px" role="img" '
            'aria-label="schematic" fill="none" '
            f'stroke="{INK}" stroke-width="1.4" font-size="12.5" text-anchor="middle">{body}</svg>'
        )
        drawings.append(Drawing("Schematic, continued" if number else "Schematic", svg))
    return drawings
