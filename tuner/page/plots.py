"""The plots, as the browser draws them: the reports' panels with each limit's worst point, and a Smith chart."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from tuner.base.arrays import Flags, Reals
from tuner.base.results import printable, signed_db
from tuner.circuit.mask import Mask
from tuner.design import Design
from tuner.page.screen import Span, Zooms
from tuner.report.response import Curve, Panel, passband_span, response_panels
from tuner.report.thinning import within
from tuner.report.worst_points import corridor, in_sight, mark_of, worst_level
from tuner.verdict.check import CheckResult, LimitMargin

_PIXELS = 700


@lru_cache(maxsize=8)
def plot_spans(mask: Mask, ports: int, span: Span) -> frozenset[Span]:
    """The frequencies that the plots will show."""
    flat = Curve("", np.array([1.0, 2.0]), np.ones((2, ports, ports), np.complex128))
    return frozenset(panel.span for panel in response_panels(mask, [flat], span, every_delay=True))


def plots(
    design: Design,
    curves: Sequence[Curve],
    check: CheckResult | None,
    span: Span,
    zooms: Zooms,
    *,
    every_delay: bool = True,
) -> list[Any]:
    """`check` is that of the last curve, which is drawn on top. A curve's `colour` names a style of the page.

    The Smith chart is the last plot.
    """
    margins = [own for own in check.limits if not math.isnan(own.margin_db)] if check else []
    panels = response_panels(design.mask, curves, span, every_delay=every_delay)
    drawn = [_plot(panel, margins, design.mask, zooms.get(number, panel.span)) for number, panel in enumerate(panels)]
    return [*drawn, _smith_chart(design, curves[-1], margins, span)]


def _shares(f: Reals, span: Span) -> Reals:
    """As a share of the span, a frequency fits 32 bits even in a crystal's band."""
    return (f - span[0]) / (span[1] - span[0])


def _distinct(*shares: Reals) -> Flags:
    """The points that lie in another pixel than the one before. A close-up's grid is one spot on a wider plot."""
    pixels = np.floor(_PIXELS * np.array(shares))
    kept = np.ones(pixels.shape[1], np.bool_)
    kept[1:-1] = (pixels[:, 1:-1] != pixels[:, :-2]).any(axis=0)
    return kept


def _plot(panel: Panel, margins: Sequence[LimitMargin], mask: Mask, span: Span) -> dict[str, Any]:
    lines = []
    for curve, y in panel.lines:
        shown = within(curve.f, span)
        x, y = _shares(curve.f[shown], span), y[shown]
        kept = _distinct(x, y / (panel.y_range[1] - panel.y_range[0]))
        lines.append({"name": curve.name, "style": curve.colour, "x": x[kept], "y": y[kept]})
    own = [margin for margin in margins if margin.limit in panel.limits]
    f, y = (
        (panel.lines[-1][0].f, panel.lines[-1][1]) if panel.lines else (np.zeros(1), np.zeros(1))
    )  # a delay of one point
    scale, unit = panel.y_unit
    return {
        "kind": "plot",
        "title": printable(panel.title),
        "label": f"{panel.quantity} ({unit})",
        "levelUnit": (scale, unit),
        "span": span,
        "frequencyUnit": panel.x_unit,
        "range": in_sight(panel.y_range, y[within(f, span)]),
        "lines": lines,
        "zones": [*panel.zones, *(zone for margin in own for zone in corridor(margin, f, y))],
        "marks": [_mark(margin, margins, mask) | {"level": worst_level(margin, f, y)} for margin in own],
    }


def _mark(margin: LimitMargin, margins: Sequence[LimitMargin], mask: Mask) -> dict[str, Any]:
    mark = mark_of(margin, margins, margin.at_hz, margin.worst)
    return {
        "limit": mask.index(margin.limit),
        "hertz": margin.at_hz,
        "text": margin.doubt or signed_db(margin.margin_db),
        "tone": mark.tone,
        "isWorst": mark.is_worst,
    }


def _smith_chart(design: Design, curve: Curve, margins: Sequence[LimitMargin], span: Span) -> dict[str, Any]:
    """Each port's reflection in its own passbands, and around them. A circle is a limit on return loss."""
    span, ports = passband_span(design.mask) or span, []
    shown = within(curve.f, span)
    for number, (name, ohms) in enumerate(design.ports.items()):
        bands = {(m.from_hz, m.to_hz) for m in design.mask if m.is_passband and number in m.ports}
        reflection = curve.s[shown, number, number]
        if np.isfinite(reflection).any():
            x = _shares(curve.f[shown], span)
            kept = _distinct(x / 4, reflection.real / 2, reflection.imag / 2)
            trace = {"x": x[kept], "re": reflection.real[kept], "im": reflection.imag[kept]}
            label = printable(f"S{number + 1}{number + 1} ({name})")
            ports.append({"name": label, "ohms": ohms, "bands": sorted(bands) or [span], **trace})
    marks = []
    for margin in (own for own in margins if own.limit.kind == "min_return_loss"):
        at = np.abs(curve.f - margin.at_hz).argmin()
        worst = max(np.nan_to_num(curve.s[at, margin.limit.ports, margin.limit.ports]), key=abs)
        marks.append(_mark(margin, margins, design.mask) | {"re": worst.real, "im": worst.imag})
    circles = sorted({10 ** (-limit.level / 20) for limit in design.mask if limit.kind == "min_return_loss"})
    return {"kind": "smith", "title": "Smith chart", "span": span, "ports": ports, "circles": circles, "marks": marks}
