"""S21 and S11 over the shaded mask: the whole span, and the passband close up."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from tuner.base.arrays import Complexes, Reals
from tuner.base.errors import InputError
from tuner.base.units import HERTZ, natural_unit
from tuner.circuit.mask import Mask, mask_span
from tuner.design import Design
from tuner.report.figures import BLUE, Chart, axis, label
from tuner.touchstone import Measurement
from tuner.verdict.traces import FLOOR
from tuner.verdict.worst_point import resolving_frequencies

MASK_FILL = "#c62828"
_POINTS = 601


class Curve(NamedTuple):
    """A response (F, 2, 2) at `f` in Hz. `dash` is "solid", "dash" or "dot"."""

    name: str
    f: Reals
    s: Complexes
    colour: str = BLUE
    dash: str = "solid"


class Zone(NamedTuple):
    """Where a curve may not go: above `level` if `is_ceiling`, or else below it."""

    from_hz: float
    to_hz: float
    level: float
    is_ceiling: bool


class Panel(NamedTuple):
    """One plot, for any back end. `lines` holds each curve with its values at its own frequencies."""

    title: str
    y_label: str
    lines: list[tuple[Curve, Reals]]
    zones: list[Zone]
    span: tuple[float, float]
    y_range: tuple[float, float]

    @property
    def x_unit(self) -> tuple[float, str]:
        unit = natural_unit(self.span[1], HERTZ)
        return float(unit.scale), unit.suffix.strip()


def _widened(span: tuple[float, float], share: float) -> tuple[float, float]:
    margin = share * (span[1] - span[0]) or 0.1 * span[1] or 1.0
    return max(span[0] - margin, 0.0), span[1] + margin


def whole_span(design: Design) -> tuple[float, float]:
    """The mask and a little more, as far as any tabulated part has data."""
    start, stop = _widened(mask_span(design.require_mask()), 0.06)
    tables = [element.data.f for element in design.elements.values() if element.data is not None]
    return float(max([start, *(f[0] for f in tables)])), float(min([stop, *(f[-1] for f in tables)]))


def passband_span(mask: Mask) -> tuple[float, float] | None:
    passing = [limit for limit in mask if limit.is_passband]
    return _widened(mask_span(passing), 0.3) if passing else None


def plot_frequencies(design: Design) -> Reals:
    """An even grid, a finer one over the passband, and the points that draw each narrow resonance."""
    start, stop = whole_span(design)
    grids = [np.linspace(*span, _POINTS) for span in ((start, stop), passband_span(design.mask)) if span]
    f = np.concatenate([*grids, resolving_frequencies(design, design.row, 2 * _POINTS)])
    return np.unique(f[(f >= start) & (f <= stop)])


def design_curve(name: str, design: Design, colour: str = BLUE, dash: str = "solid") -> Curve:
    f = plot_frequencies(design)
    return Curve(name, f, design.s(f), colour, dash)


def measured_curve(name: str, measurement: Measurement, colour: str = BLUE, dash: str = "solid") -> Curve:
    """What was not measured is left out; S12 stands in for a missing S21."""
    s = np.where(measurement.measured, measurement.s, np.nan)
    s[:, 1, 0] = s[:, 1, 0] if measurement.measured[1, 0] else s[:, 0, 1]
    return Curve(name, measurement.f, s, colour, dash)


def decibels(s: Complexes) -> Reals:
    return np.asarray(20 * np.log10(np.maximum(np.abs(s), FLOOR)))


def _zones(mask: Mask, kind: str, sign: float = -1.0) -> list[Zone]:
    is_ceiling = kind != "max_insertion_loss"
    return [Zone(limit.from_hz, limit.to_hz, sign * limit.level, is_ceiling) for limit in mask if limit.kind == kind]


def response_panels(mask: Mask, curves: Sequence[Curve], span: tuple[float, float] | None = None) -> list[Panel]:
    """Transmission and reflection over `span` (by default the mask's), then over the passband if that is narrower."""
    if span is None:
        span = _widened(mask_span(mask), 0.06) if mask else (float(curves[0].f[0]), float(curves[0].f[-1]))
    through = [(curve, decibels(curve.s[:, 1, 0])) for curve in curves]
    reflected = [(curve, np.fmax(decibels(curve.s[:, 0, 0]), decibels(curve.s[:, 1, 1]))) for curve in curves]
    losses, stops, returns = (_zones(mask, k) for k in ("max_insertion_loss", "min_attenuation", "min_return_loss"))
    lowest = min(float(np.nanmin(y, initial=0.0)) for _, y in through)
    depth = min(max(lowest - 2, min([-40.0, *(zone.level for zone in stops)]) - 45), *(z.level - 5 for z in stops), -2)
    return_range = (min([-15.0, *(zone.level for zone in returns)]) - 20, 1.0)
    either = "worse of |S11|, |S22| (dB)"
    panels = [
        Panel("Transmission, S21", "|S21| (dB)", through, losses + stops, span, (depth, -0.03 * depth)),
        Panel("Reflection, S11 and S22", either, reflected, returns, span, return_range),
    ]
    close = passband_span(mask)
    if close is not None and close[1] - close[0] < 0.8 * (span[1] - span[0]):
        bottom = 1.6 * min(zone.level for zone in losses) - 0.5 if losses else -6.0
        panels.append(Panel("Passband, S21", "|S21| (dB)", through, losses + stops, close, (bottom, -0.04 * bottom)))
        panels.append(Panel("Passband, S11 and S22", either, reflected, returns, close, return_range))
    if close is not None and any(limit.kind.startswith("max_group_delay") for limit in mask):
        panels.append(_delay_panel(mask, curves, close))
    return panels


def _delay_panel(mask: Mask, curves: Sequence[Curve], span: tuple[float, float]) -> Panel:
    lines = [
        (c, -1e9 * np.gradient(np.unwrap(np.angle(c.s[:, 1, 0])), 2 * math.pi * c.f)) for c in curves if len(c.f) > 1
    ]
    zones = _zones(mask, "max_group_delay", 1e9)
    tops = [
        float(np.percentile(y[inside], 95)) for c, y in lines if (inside := (c.f >= span[0]) & (c.f <= span[1])).any()
    ]
    top = 1.3 * max([*tops, *(zone.level for zone in zones), 1e-3])
    return Panel("Group delay", "group delay (ns)", lines, zones, span, (0.0, top))


def panel_chart(panel: Panel, under: Sequence[dict[str, Any]] = ()) -> Chart:
    """`under` are traces to draw first, with x in `panel.x_unit`."""
    scale, unit = panel.x_unit
    traces = list(under)
    for curve, y in panel.lines:
        first, last = np.searchsorted(curve.f, panel.span)
        shown = slice(max(first - 1, 0), last + 1)
        line = {"color": curve.colour, "dash": curve.dash, "width": 2 if curve.dash == "solid" else 1.6}
        points = {"x": np.round(curve.f[shown] / scale, 7), "y": np.round(y[shown], 4)}
        traces.append({"name": label(curve.name), "mode": "lines", "line": line, "yhoverformat": ".3f", **points})
    shapes = [
        {
            "type": "rect",
            "layer": "below",
            "x0": zone.from_hz / scale,
            "x1": zone.to_hz / scale,
            "y0": zone.level,
            "y1": 1e4 if zone.is_ceiling else -1e4,
            "fillcolor": MASK_FILL + "1f",
            "line": {"color": MASK_FILL + "99", "width": 1 if zone.to_hz > zone.from_hz else 3},
        }
        for zone in panel.zones
    ]
    x_axis = axis(f"frequency ({unit})", range=[edge / scale for edge in panel.span], hoverformat=".7~g")
    layout = {
        "xaxis": x_axis,
        "yaxis": axis(panel.y_label, range=panel.y_range),
        "shapes": shapes,
        "hovermode": "x unified",
    }
    return Chart(panel.title, traces, layout | {"showlegend": True})


def response_charts(mask: Mask, curves: Sequence[Curve], span: tuple[float, float] | None = None) -> list[Chart]:
    return [panel_chart(panel) for panel in response_panels(mask, curves, span)]


def require_span(design: Design) -> tuple[float, float]:
    if not design.mask:
        with design.locating_errors():
            raise InputError("there is no mask to take the frequencies from; give them (--from and --to)")
    return whole_span(design)
