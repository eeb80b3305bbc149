"""The charts of a response: its magnitudes over the mask, its group delay and phase, and a Smith chart."""

import math
from collections.abc import Sequence
from itertools import cycle

import numpy as np

from tuner.base.arrays import Reals
from tuner.circuit.mask import Mask, mask_span
from tuner.design import Design
from tuner.report.figures import (
    BLUE,
    GREEN,
    GREY,
    PURPLE,
    Axis,
    Box,
    Chart,
    Figure,
    Layer,
    Line,
    Locus,
    SmithChart,
    Span,
)
from tuner.report.response import MASK_FILL, Curve, Panel, passband_span, response_panels
from tuner.report.thinning import within
from tuner.report.worst_points import mark_of, marked
from tuner.verdict.check import LimitMargin


def panel_chart(panel: Panel, under: Sequence[Layer] = ()) -> Chart:
    """`under` is drawn below the curves, in the chart's own units."""
    (across, x_unit), (up, y_unit) = panel.x_unit, panel.y_unit
    zones = [
        Box(
            "outside the mask",
            (zone.from_hz / across, zone.to_hz / across),
            (zone.level / up, math.inf if zone.is_ceiling else -math.inf),
            MASK_FILL + "1f",
            MASK_FILL + "99",
        )
        for zone in panel.zones
        if zone.to_hz >= panel.span[0] and zone.from_hz <= panel.span[1]
    ]
    lines = [Line(c.name, c.f / across, y / up, c.colour, c.dash) for c, y in panel.lines if np.isfinite(y).any()]
    marks = [mark._replace(x=mark.x / across, y=mark.y / up) for mark in panel.marks]
    x = Axis("frequency", x_unit, (panel.span[0] / across, panel.span[1] / across))
    y = Axis(panel.quantity, y_unit, (panel.y_range[0] / up, panel.y_range[1] / up))
    return Chart(panel.title, x, y, [*zones, *under, *lines, *marks])


def marked_panels(
    mask: Mask,
    curves: Sequence[Curve],
    span: Span | None = None,
    margins: Sequence[LimitMargin] = (),
    *,
    judged: int = -1,
    every_delay: bool = False,
) -> list[Panel]:
    """`margins` are those of curve number `judged`. A panel of what was not measured is left out."""
    panels = response_panels(mask, curves, span, every_delay=every_delay)
    whole = [panel for panel in panels if len(panel.lines) == len(curves)]
    return [marked(panel, margins, judged) for panel in whole if np.isfinite(panel.lines[judged][1]).any()]


def response_charts(
    mask: Mask,
    curves: Sequence[Curve],
    span: Span | None = None,
    margins: Sequence[LimitMargin] = (),
    *,
    judged: int = -1,
    every_delay: bool = False,
) -> list[Chart]:
    return [*map(panel_chart, marked_panels(mask, curves, span, margins, judged=judged, every_delay=every_delay))]


def design_charts(
    design: Design, curves: Sequence[Curve], margins: Sequence[LimitMargin], span: Span | None = None
) -> list[Figure]:
    """All that is worth seeing of the last curve, whose `margins` these are, over the others."""
    mask, has_phase = design.mask, curves[-1].has_phase
    figures: list[Figure] = [*response_charts(mask, curves, span, margins, every_delay=has_phase)]
    if not has_phase:
        return figures
    for path in dict.fromkeys(limit.ports for limit in mask if limit.is_delay):
        figures += _phase_error(curves, path, mask_span([m for m in mask if m.is_delay and m.ports == path]))
    return [*figures, *smith_charts(design, curves, margins, span)]


def _phase_error(curves: Sequence[Curve], path: tuple[int, ...], band: Span) -> list[Chart]:
    """Where delay matters, a plot of the phase itself would be a steep line that shows nothing."""
    lines: list[tuple[Curve, Reals]] = []
    for curve in curves:
        s = curve.s[:, path[1], path[0]]
        inside = (curve.f >= band[0]) & (curve.f <= band[1]) & np.isfinite(s)
        if np.count_nonzero(inside) > 2:
            own, phase = curve._replace(f=curve.f[inside]), np.degrees(np.unwrap(np.angle(s[inside])))
            straight = np.polynomial.Polynomial.fit(own.f, phase, 1, w=np.sqrt(np.gradient(own.f)))
            lines.append((own, phase - straight(own.f)))
    if not lines:
        return []
    reach = 1.15 * max(0.01, *(float(np.abs(y).max()) for _, y in lines))
    title = f"Departure from linear phase, S{path[1] + 1}{path[0] + 1}"
    return [panel_chart(Panel(title, "phase error (°)", lines, [], band, (-reach, reach)))]


def phase_chart(mask: Mask, curves: Sequence[Curve], entry: tuple[int, int], span: Span) -> Chart:
    """Over the passband, as far as that lies in `span`. A line is broken where the phase wraps."""
    low, high = passband_span(mask) or span
    span = (max(low, span[0]), min(high, span[1])) if low < span[1] and high > span[0] else span
    lines = []
    for curve in curves:
        phase = np.angle(curve.s[:, *entry], deg=True)
        wraps = np.flatnonzero(np.abs(np.diff(phase)) > 180) + 1
        lines.append((curve._replace(f=np.insert(curve.f, wraps, curve.f[wraps])), np.insert(phase, wraps, np.nan)))
    return panel_chart(Panel(f"Phase, S{entry[0] + 1}{entry[1] + 1}", "phase (°)", lines, [], span, (-190, 190)))


def smith_charts(
    design: Design, curves: Sequence[Curve], margins: Sequence[LimitMargin], span: Span | None = None
) -> list[SmithChart]:
    """If a match is asked for, or there is one port. With several ports, only the last curve is drawn, for each."""
    matches = [limit for limit in design.mask if limit.kind == "min_return_loss"]
    ports = sorted({port for limit in matches for port in limit.ports}) if matches or len(design.ports) > 1 else [0]
    last, loci = curves[-1], []
    around = passband_span(design.mask) or span or (float(last.f[0]), float(last.f[-1]))
    for port, colour in zip(ports, cycle((BLUE, PURPLE, GREEN, GREY))):
        name, ohms = list(design.ports.items())[port]
        bands = [(limit.from_hz, limit.to_hz) for limit in matches if port in limit.ports] or [around]
        dash = "solid" if port == ports[0] else "dash"  # a symmetric filter's ports lie on each other
        own = last._replace(name=f"S{port + 1}{port + 1} ({name})", colour=colour, dash=dash)
        for curve in [curve for curve in curves if curve.dash == "solid"] if len(ports) == 1 else [own]:
            shown = within(curve.f, around)
            if np.isfinite(s := curve.s[shown, port, port]).any():
                loci.append(Locus(curve.name, curve.f[shown], s.real, s.imag, ohms, bands, curve.colour, curve.dash))
    marks = []
    for margin in (own for own in margins if own.limit in matches and not math.isnan(own.margin_db)):
        at = np.abs(last.f - margin.at_hz).argmin()
        worst = max(np.nan_to_num(last.s[at, margin.limit.ports, margin.limit.ports]), key=abs)
        marks.append(mark_of(margin, margins, worst.real, worst.imag))
    title = f"Smith chart, S{ports[0] + 1}{ports[0] + 1}" if len(ports) == 1 else f"Smith chart, {last.name}"
    caption = "A curve is bold in the band of a limit. There it must stay inside the red circle." * bool(matches)
    circles = sorted({10 ** (-limit.level / 20) for limit in matches})
    return [SmithChart(title, loci, circles, marks, caption)] if loci else []
