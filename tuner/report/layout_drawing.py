"""The board, drawn with its dimensions."""

from html import escape

from tuner.base.results import printable
from tuner.base.units import millimetres
from tuner.circuit.circuit import Circuit
from tuner.microstrip.cad_files import svg_points
from tuner.microstrip.elements import MAPPED_WARNING, hairpin_names, hairpin_of
from tuner.microstrip.geometry import Hairpin, Point
from tuner.microstrip.validity import element_warnings
from tuner.report.figures import BLUE, Drawing

_BOARD, _COPPER, _INK = "#e4efdf", "#d9954a", "#22303c"


def layout_drawings(circuit: Circuit) -> list[Drawing]:
    """One for each hairpin element."""
    drawings = []
    for name in hairpin_names(circuit):
        hairpin = hairpin_of(circuit, name)
        mapped = [MAPPED_WARNING] if circuit.elements[name].mapped else []
        doubts = "".join(f" Warning: {doubt}." for doubt in (*mapped, *element_warnings(circuit, name)))
        drawings.append(Drawing("Layout", _svg(hairpin, circuit.elements[name].nodes), _caption(hairpin) + doubts))
    return drawings


def _caption(hairpin: Hairpin) -> str:
    board, (length, width) = hairpin.board, hairpin.layout().size
    size = " × ".join(millimetres(side, 3) for side in (length, width, board.height))
    arms, spacing, feeds = (millimetres(side, 3) for side in (hairpin.width, hairpin.spacing, hairpin.feed_width))
    return (
        f"In mm, on a board of {size} with εr {board.er:.4g}. "
        f"Arms are {arms} wide and {spacing} apart, feeds {feeds} wide."
    )


def _svg(hairpin: Hairpin, ports: tuple[str, ...]) -> str:
    layout = hairpin.layout()
    (left, bottom), (right, top) = layout.corners
    letter = max(layout.size[1] / 30, layout.size[0] / 70)
    parts = [f'<polygon points="{svg_points(layout.outline)}" fill="{_BOARD}"/>']
    parts += [f'<polygon points="{svg_points(polygon)}" fill="{_COPPER}"/>' for polygon in layout.metal]
    heights = [y for polygon in layout.metal for _, y in polygon]
    span, x = 2 * hairpin.width + hairpin.spacing, 0.0
    for index, length in enumerate(hairpin.lengths):
        bend, way = (hairpin.between_bends, -1) if index % 2 else (0.0, 1)
        middle, tip = x + span / 2, bend + way * length
        parts.append(_measure((middle, bend), (middle, tip), letter))
        parts.append(_text((middle, tip + way * letter), f"L {millimetres(length, 3)}", letter))
        if index < len(hairpin.gaps):
            gap, below = hairpin.gaps[index], min(heights) - 2.2 * letter
            parts.append(_measure((x + span, below), (x + span + gap, below), letter))
            parts.append(_text((x + span + gap / 2, below - letter), f"S {millimetres(gap, 3)}", letter))
            x += span + gap
    parts.append(_measure((-letter, 0), (-letter, hairpin.tap), letter))
    parts.append(_text((-letter / 2, -letter), f"P {millimetres(hairpin.tap, 3)}", letter, "end"))
    for port, (x, y), anchor in zip(ports, layout.ports, ("start", "end"), strict=True):
        inset = letter / 3 if anchor == "start" else -letter / 3
        parts.append(_text((x + inset, y + layout.feed_width / 2 + letter), port[:12], letter, anchor))
    bottom, top = min(bottom, min(heights) - 4 * letter), max(top, max(heights) + 2 * letter)
    box = " ".join(millimetres(side, 3) for side in (left, -top, right - left, top - bottom))
    return f'<svg viewBox="{box}" role="img" aria-label="the layout of the filter">{"".join(parts)}</svg>'


def _measure(start: Point, end: Point, letter: float) -> str:
    """A dimension line with a tick across each end."""
    dx, dy = (letter / 3, 0.0) if start[0] == end[0] else (0.0, letter / 3)
    ticks = [((x - dx, y - dy), (x + dx, y + dy)) for x, y in (start, end)]
    path = "".join(f"M{svg_points(stroke)}" for stroke in ((start, end), *ticks))
    return f'<path d="{path}" stroke="{BLUE}" stroke-width="{millimetres(letter / 12, 3)}" fill="none"/>'


def _text(at: Point, words: str, letter: float, anchor: str = "middle") -> str:
    place = f"translate({svg_points((at,))}) scale({letter * 1e3 / 12:.4g})"
    style = f'font-size="12" text-anchor="{anchor}" dominant-baseline="central" fill="{_INK}"'
    return f'<text transform="{place}" {style}>{escape(printable(words))}</text>'
