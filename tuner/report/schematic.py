"""A ladder circuit as a schematic in SVG: series parts along a line, and the others down to ground."""

from collections.abc import Iterator, Sequence
from html import escape

from tuner.base.results import printable
from tuner.base.units import OHM, show
from tuner.circuit.circuit import Circuit
from tuner.circuit.elements import GROUND, MAIN_FIELDS
from tuner.report.figures import BLUE, Drawing

_INK = "#1d2733"
_SERIES, _SHUNT, _PORT = 74, 74, 44  # the width of a column
_ROW, _RAIL, _DROP = 190, 52, 84  # the height of a row, of its line within it, and from there to ground
_ROW_WIDTH, _LEAST_WIDTH = 1250, 640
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

# A series element's name, or a node's elements to ground.
Column = str | list[str]


def ladder_columns(circuit: Circuit) -> list[Column] | None:
    """The circuit from port 1 to port 2; None unless it is a plain ladder of parts that have symbols."""
    if len(circuit.ports) != 2 or any(element.type not in _SYMBOLS for element in circuit.elements.values()):
        return None
    left, (node, end) = dict(circuit.elements), circuit.ports
    columns: list[Column] = []
    while True:
        shunts = [name for name, element in left.items() if set(element.nodes) == {node, GROUND}]
        onward = [name for name, element in left.items() if node in element.nodes and name not in shunts]
        columns += [shunts] if shunts else []
        left = {name: element for name, element in left.items() if name not in shunts}
        if node == end or len(onward) != 1:
            return columns if node == end and not left else None
        columns.append(onward[0])
        node = next(other for other in left.pop(onward[0]).nodes if other != node)


def main_value(circuit: Circuit, name: str) -> str:
    """The value that is written beside a part."""
    element = circuit.elements[name]
    key = MAIN_FIELDS[element.type]
    return show(
        float(element[key].evaluate(circuit.values)), element.kind.fields[key].dimension, 7 if key == "fs" else 4
    )


def _width(column: Column) -> int:
    return _SERIES if isinstance(column, str) else _SHUNT * len(column)


def _caption(x: float, y: float, name: str, value: str) -> str:
    short = name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 1] + "…"
    return (
        f'<text x="{x}" y="{y}" stroke="none" fill="{_INK}" font-weight="600">{escape(printable(short))}</text>'
        f'<text x="{x}" y="{y + 15}" stroke="none" fill="{BLUE}">{escape(value)}</text>'
    )


def _part(circuit: Circuit, name: str, x: float, y: float, *, is_shunt: bool) -> Iterator[str]:
    element = circuit.elements[name]
    if is_shunt:
        yield f'<g transform="translate({x} {y + _DROP / 2}) rotate(90)">{_SYMBOLS[element.type]}</g>'
        yield f'<path d="M{x} {y}v{_DROP / 2 - 20}m0 40V{y + _DROP}m-11 0h22m-18 5h14m-10 5h6"/>'
        yield f'<circle cx="{x}" cy="{y}" r="2.4" fill="{_INK}"/>'
    else:
        yield f'<g transform="translate({x} {y})">{_SYMBOLS[element.type]}</g>'
        yield f'<path d="M{x - _SERIES / 2} {y}H{x - 20}m40 0H{x + _SERIES / 2}"/>'
    yield _caption(x, y + _DROP + 28 if is_shunt else y - 35, name, main_value(circuit, name))


def _terminal(x: float, y: float, wire: float, name: str, value: str) -> str:
    ring = f'<path d="M{x} {y}h{wire}"/><circle cx="{x}" cy="{y}" r="4" fill="#fff"/>'
    return ring + _caption(x, y + 24, name, value)


def _row(circuit: Circuit, columns: Sequence[Column], y: float, ends: Sequence[tuple[str, str]]) -> Iterator[str]:
    x = float(2 * _PORT)
    yield _terminal(_PORT, y, _PORT, *ends[0])
    for column in columns:
        if isinstance(column, str):
            yield from _part(circuit, column, x + _SERIES / 2, y, is_shunt=False)
        else:
            yield f'<path d="M{x} {y}h{_width(column)}"/>'
            for number, name in enumerate(column):
                yield from _part(circuit, name, x + _SHUNT * (number + 0.5), y, is_shunt=True)
        x += _width(column)
    yield _terminal(x + _PORT, y, -_PORT, *ends[1])


def _in_rows(columns: Sequence[Column]) -> list[Sequence[Column]]:
    """As few rows as will fit, of about one length, each starting with a series part."""
    count = -(-sum(map(_width, columns)) // _ROW_WIDTH)
    length = 2 * -(-len(columns) // (2 * count))
    return [columns[start : start + length] for start in range(0, len(columns), length)]


def schematic(circuit: Circuit) -> list[Drawing]:
    """The drawings of a ladder, one for each row so that none is shrunk; none for a circuit of another shape."""
    columns = ladder_columns(circuit)
    if not columns:
        return []
    rows, drawings = _in_rows(columns), []
    first, last = ((name, show(ohms, OHM).replace("ohm", "Ω")) for name, ohms in circuit.ports.items())
    joints = [first, *((chr(ord("A") + number), "") for number in range(len(rows) - 1)), last]
    widths = [sum(map(_width, row)) + 4 * _PORT for row in rows]
    for number, row in enumerate(rows):
        body = "".join(_row(circuit, row, _RAIL, joints[number : number + 2]))
        width = max(*widths, _LEAST_WIDTH)
        svg = (
            f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="{(max(widths) - width) / 2} 0 {width} {_ROW}" '
            f'style="min-width:{0.7 * width:.0f}px;max-height:250px" role="img" aria-label="schematic" fill="none" '
            f'stroke="{_INK}" stroke-width="1.4" font-size="12.5" text-anchor="middle">{body}</svg>'
        )
        drawings.append(Drawing("Schematic, continued" if number else "Schematic", svg))
    return drawings
