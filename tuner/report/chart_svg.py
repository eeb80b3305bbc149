"""A chart as SVG, which shows and prints without scripts. `plots.js` adds the readings on hover, and the zoom.

Curves lie on a grid of whole numbers that is stretched over the frame. Text and dots are placed in per cent of the
frame, so that they keep their size on any screen. The script reads its values back from the curves' own paths.
"""

import json
import math
from collections.abc import Iterable, Iterator, Sequence
from html import escape
from typing import NamedTuple

import numpy as np

from tuner.base.arrays import Reals
from tuner.base.results import printable
from tuner.report.figures import TONE_COLOURS, Axis, Box, Chart, Dot, Envelope, Layer, Line, Mark, Span
from tuner.report.thinning import extremes, within

WIDTH, HEIGHT = 1_000_000, 100_000
_FAR = 15_000_000  # a browser draws in 32 bits, which hold whole numbers up to about here
_STROKES = {"solid": (2, "none"), "dash": (1.6, "7 4"), "dot": (1.6, "2 3"), "thin": (1, "none")}
_LEAST_PIXELS = 300, 250  # of the frame, on a phone
_LETTER_PIXELS, _OVERHANG = 7, 10


def text(words: str) -> str:
    """Users' text, fit for an element or an attribute."""
    return escape(printable(words))


class Frame(NamedTuple):
    """The values at the edges of a plot."""

    x: Span
    y: Span

    def shares(self, x: float, y: float) -> tuple[float, float]:
        """From the left, and from the top."""
        return (x - self.x[0]) / (self.x[1] - self.x[0]), (self.y[1] - y) / (self.y[1] - self.y[0])

    def path(self, x: Reals, y: Reals) -> str:
        """Each stretch without a gap is a start, and then steps."""
        across, down = (x - self.x[0]) / (self.x[1] - self.x[0]), (self.y[1] - y) / (self.y[1] - self.y[0])
        points, stretches = np.column_stack([WIDTH * across, HEIGHT * down]), []
        drawn = np.flatnonzero(~np.isnan(points).any(axis=1))
        for own in np.split(drawn, np.flatnonzero(np.diff(drawn) > 1) + 1) if drawn.size else ():
            grid = np.rint(points[own].clip(-_FAR, _FAR)).astype(np.int64)
            steps = " ".join(map(str, np.diff(grid, axis=0).ravel().tolist())).replace(" -", "-")
            stretches.append(f"M{grid[0, 0]} {grid[0, 1]}l{steps or '0 0'}")
        return "".join(stretches)


def ticks(axis: Axis, span: Span, most: float) -> list[tuple[float, str]]:
    """Round numbers within `span`, at most about `most` of them, each with its text."""
    rough = max((span[1] - span[0]) / max(most, 2), float(axis.is_whole))
    power = 10.0 ** math.floor(math.log10(rough))
    step = next(power * factor for factor in (1, 2, 5, 10, 20) if factor * power >= rough)
    decimals = max(-math.floor(math.log10(step) + 1e-9), 0)
    places = range(math.ceil(span[0] / step - 1e-9), math.floor(span[1] / step + 1e-9) + 1)
    return [(n * step, f"{n * step:z.{decimals}f}".replace("-", "−")) for n in places]


def _span(axis: Axis, values: Iterable[Reals | Sequence[float]]) -> Span:
    if axis.span is not None and axis.span[1] > axis.span[0]:
        return float(axis.span[0]), float(axis.span[1])
    every = np.concatenate([np.empty(0), axis.span or (), *values])
    every = every[np.isfinite(every)]
    low, high = (float(every.min()), float(every.max())) if every.size else (0.0, 1.0)
    room = 0.06 * (high - low) if high - low > 1e-9 * abs(high) else 0.06 * abs(high) or 1.0
    return low - room, high + room


def _frame(chart: Chart) -> Frame:
    heights = (np.r_[own.low, own.high] if isinstance(own, Envelope) else np.ravel(own.y) for own in chart.layers)
    return Frame(_span(chart.x, (np.ravel(own.x) for own in chart.layers)), _span(chart.y, heights))


def _grid(chart: Chart, frame: Frame) -> Iterator[str]:
    letters = max((len(words) for _, words in ticks(chart.x, frame.x, 8)), default=1)
    for value, words in ticks(chart.x, frame.x, min(_LEAST_PIXELS[0] / (8 + _LETTER_PIXELS * letters), 10)):
        at = f"{100 * frame.shares(value, 0)[0]:.3f}%"
        yield f'<line x1="{at}" x2="{at}" y2="100%"/><text class="x" x="{at}" y="100%" dy="16">{words}</text>'
    for value, words in ticks(chart.y, frame.y, 8):
        at = f"{100 * frame.shares(0, value)[1]:.3f}%"
        yield f'<line y1="{at}" y2="{at}" x2="100%"/><text class="y" x="-6" y="{at}" dy="4">{words}</text>'


def stroke(colour: str, dash: str) -> str:
    width, dashes = _STROKES[dash]
    return f'stroke="{colour}" stroke-width="{width}" stroke-dasharray="{dashes}"'


def _line(line: Line, frame: Frame, columns: int) -> str:
    shown = within(line.x, frame.x)
    x, y = line.x[shown], np.where(np.isfinite(line.y[shown]), line.y[shown], np.nan)
    kept = extremes(x.clip(*frame.x), columns, y)
    style = stroke(line.colour, line.dash)
    return f'<path class="curve" data-name="{text(line.name)}" {style} d="{frame.path(x[kept], y[kept])}"/>'


def _envelope(area: Envelope, frame: Frame, columns: int) -> str:
    shown = within(area.x, frame.x)
    x, low, high = area.x[shown], area.low[shown], area.high[shown]
    under, over = (extremes(x.clip(*frame.x), columns, y) for y in (low, high))
    outline = frame.path(np.r_[x[under], x[over][::-1]], np.r_[low[under], high[over][::-1]])
    return f'<path data-name="{text(area.name)}" fill="{area.colour}" d="{outline}"/>'


def _tip(words: str) -> str:
    return f' data-tip="{text(words)}"' if words else ""


def _box(box: Box, frame: Frame) -> str:
    x, y = (
        np.clip(own, 2 * low - high, 2 * high - low) for own, (low, high) in zip((box.x, box.y), frame, strict=True)
    )
    is_narrow = abs(y[1] - y[0]) > 0 and x[1] - x[0] < 2e-3 * (frame.x[1] - frame.x[0]) and box.colour != "none"
    style = f'fill="{box.colour}" stroke="{box.outline}" stroke-width="{3 if is_narrow else 1}"'
    outline = frame.path(x[[0, 1, 1, 0]], y[[0, 0, 1, 1]])
    return f'<path data-name="{text(box.name)}"{_tip(box.tip)} {style} d="{outline}z"/>'


def _pinned(place: tuple[float, float], body: str, attributes: str) -> str:
    """One that is above or below the frame stays at its edge."""
    x, y = place
    where = f'x="{100 * x:.3f}%" y="{100 * min(max(y, 0), 1):.3f}%" data-at="{x:.7f} {y:.6f}"'
    return f'<svg class="pin" {where} {attributes}>{body}</svg>'


def _dot(dot: Dot, frame: Frame) -> str:
    attributes = f'data-name="{text(dot.name)}"{_tip(dot.tip)} fill="{dot.colour}"'
    return _pinned(frame.shares(dot.x, dot.y), '<circle r="4.5"/>', attributes)


def pinned_marks(marks: Iterable[Mark], frame: Frame) -> list[str]:
    """The worst and the failing ones get their labels first. A label that would cover another is left out."""
    pins: list[str] = []
    taken: list[tuple[float, float, float]] = []  # the middle of each label, and its width, in pixels
    for mark in sorted(marks, key=lambda mark: (not mark.is_worst, mark.tone != "bad")):
        x, y = frame.shares(mark.x, mark.y)
        if not -1e-9 <= x <= 1 + 1e-9 or math.isnan(y) or (y > 1 and mark.tone == "good" and not mark.is_worst):
            continue
        colour, words = TONE_COLOURS[mark.tone], text(mark.text.replace("-", "−"))
        body = '<circle r="4"/>' + f'<circle class="ring" r="8.5" stroke="{colour}"/>' * mark.is_worst
        across, down = x * _LEAST_PIXELS[0], min(max(y, 0), 1) * _LEAST_PIXELS[1]
        width, outward = _LETTER_PIXELS * len(mark.text), 1 if x > 0.5 else -1
        for side, rise in ((outward, -15), (outward, 15), (-outward, -15), (-outward, 15)):
            middle, height = across + side * (9 + width / 2), down + rise
            is_inside = (
                -_OVERHANG < middle - width / 2 < _LEAST_PIXELS[0] - width + _OVERHANG
                and 7 < height < _LEAST_PIXELS[1] - 7
            )
            if is_inside and all(abs(middle - a) > (width + w) / 2 or abs(height - b) > 14 for a, b, w in taken):
                taken.append((middle, height, width))
                body += (
                    f'<text x="{9 * side}" y="{rise + 4}" text-anchor="{"start" if side > 0 else "end"}">{words}</text>'
                )
                break
        role = "worst" if mark.is_worst else "other"
        pins.append(_pinned((x, y), body, f'data-mark="{role}"{_tip(mark.tip)} fill="{colour}"'))
    return pins[::-1]


def _key(layer: Layer) -> str:
    match layer:
        case Line():
            return f'<path d="M0 6H20" {stroke(layer.colour, layer.dash)}/>'
        case Dot():
            return f'<circle cx="14" cy="6" r="4" fill="{layer.colour}"/>'
        case Box():
            return f'<path d="M6 1H19V11H6z" fill="{layer.colour}" stroke="{layer.outline}"/>'
        case Envelope():
            return f'<path d="M6 1H19V11H6z" fill="{layer.colour}"/>'
    return ""


def legend(layers: Iterable[Layer]) -> str:
    keys = {layer.name: _key(layer) for layer in layers if not isinstance(layer, Mark) and layer.name}
    entries = (
        f'<span data-name="{text(name)}"><svg width="20" height="12">{key}</svg>{text(name)}</span>'
        for name, key in keys.items()
    )
    return f'<div class="legend">{"".join(entries)}</div>'


def framed(title: str, settings: object, curves: Iterable[str], pins: Iterable[str], grid: str = "") -> str:
    """`settings` are for the script."""
    return (
        f'<svg class="frame" role="img" aria-label="{text(title)}" data-plot="{escape(json.dumps(settings))}">'
        f'<g class="grid">{grid}</g>'
        f'<svg class="curves" viewBox="0 0 {WIDTH} {HEIGHT}" preserveAspectRatio="none">{"".join(curves)}</svg>'
        f"{''.join(pins)}</svg>"
    )


def chart_html(chart: Chart, columns: int) -> str:
    """Each curve is thinned to about two points in each of `columns`."""
    frame, curves, pins = _frame(chart), [], []
    for layer in chart.layers:
        match layer:
            case Line():
                curves.append(_line(layer, frame, columns))
            case Envelope():
                curves.append(_envelope(layer, frame, columns))
            case Box():
                curves.append(_box(layer, frame))
            case Dot():
                pins.append(_dot(layer, frame))
    pins += pinned_marks((layer for layer in chart.layers if isinstance(layer, Mark)), frame)
    axes = zip("xy", (chart.x, chart.y), frame, strict=True)
    settings = {key: {"span": span, "unit": axis.unit, "isWhole": axis.is_whole} for key, axis, span in axes}
    svg = framed(chart.title, settings, curves, pins, "".join(_grid(chart, frame)))
    titles = f'<span class="up">{text(chart.y.title)}</span><span class="across">{text(chart.x.title)}</span>'
    return f'{legend(chart.layers)}<div class="plot">{svg}{titles}</div>'
