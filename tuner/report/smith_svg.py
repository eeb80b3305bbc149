"""A Smith chart as SVG."""

from collections.abc import Iterator

import numpy as np

from tuner.report.chart_svg import Frame, framed, legend, pinned_marks, stroke, text
from tuner.report.figures import GREY, RED, Line, Locus, SmithChart
from tuner.report.thinning import extremes

_FRAME = Frame((-1.05, 1.05), (-1.05, 1.05))
_VALUES = (0.2, 0.5, 1, 2, 5)
_TURN = np.exp(2j * np.pi * np.linspace(0, 1, 121))


def _grid() -> Iterator[str]:
    outward = np.tan(np.linspace(0, np.pi / 2, 61))
    circles = [(r + _TURN) / (1 + r) for r in _VALUES]
    arcs = [(z - 1) / (z + 1) for x in (0, *_VALUES, *(-x for x in _VALUES)) for z in [(1 + abs(x)) * outward + 1j * x]]
    yield f'<path stroke="#dfe4ea" d="{"".join(_FRAME.path(own.real, own.imag) for own in circles + arcs)}"/>'
    yield f'<path stroke="{GREY}" d="{_FRAME.path(_TURN.real, _TURN.imag)}"/>'


def _labels() -> Iterator[str]:
    for r in _VALUES:
        x, y = _FRAME.shares((r - 1) / (r + 1), 0)
        place = f'x="{100 * x:.2f}%" y="{100 * y:.2f}%" data-at="{x:.5f} {y}"'
        yield f'<svg class="pin scale" {place}><text x="-2" y="12" text-anchor="end">{r}</text></svg>'


def _locus(locus: Locus, columns: int) -> tuple[str, dict[str, object]]:
    """Its paths, and what the script needs to read them."""
    is_in_band = np.any([(low <= locus.f) & (locus.f <= high) for low, high in locus.bands], axis=0)
    kept = extremes(locus.f, columns // 3, locus.re, locus.im, np.hypot(locus.re, locus.im))
    kept = kept[np.isfinite(locus.re[kept] + locus.im[kept])]
    re, im, name = locus.re[kept], locus.im[kept], f'data-name="{text(locus.name)}"'
    faint = f'<path class="curve" {name} {stroke(locus.colour, "thin")} opacity="0.4" d="{_FRAME.path(re, im)}"/>'
    in_band = _FRAME.path(np.where(is_in_band[kept], re, np.nan), im)
    bold = f'<path {name} {stroke(locus.colour, locus.dash)} d="{in_band}"/>'
    return faint + bold, {"ohms": locus.ohms, "hertz": [float(f"{f:.9g}") for f in locus.f[kept]]}


def smith_html(chart: SmithChart, columns: int) -> str:
    drawn = [_locus(locus, columns) for locus in chart.loci]
    limits = (f'<path stroke="{RED}" d="{_FRAME.path(r * _TURN.real, r * _TURN.imag)}"/>' for r in chart.circles)
    settings = {"x": {"span": _FRAME.x}, "y": {"span": _FRAME.y}, "loci": [own for _, own in drawn]}
    curves, pins = [*_grid(), *limits, *(paths for paths, _ in drawn)], [*_labels(), *pinned_marks(chart.marks, _FRAME)]
    keys = legend(Line(locus.name, locus.re, locus.im, locus.colour, locus.dash) for locus in chart.loci)
    return f'{keys}<div class="plot smith">{framed(chart.title, settings, curves, pins)}</div>'
