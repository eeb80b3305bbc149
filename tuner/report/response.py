"""Transmission and reflection over the shaded mask: the whole span, and the passband close up."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tuner.base.arrays import Complexes, Reals
from tuner.base.errors import InputError
from tuner.base.units import HERTZ, natural_unit
from tuner.circuit.mask import Mask, mask_span
from tuner.circuit.temperature import show_celsius
from tuner.design import Design
from tuner.report.figures import BLUE, Mark
from tuner.touchstone import Measurement
from tuner.verdict.traces import FLOOR
from tuner.verdict.worst_point import resolving_frequencies

MASK_FILL = "#c62828"
_POINTS = 601
_JUMP = 3.0  # radians
_LONG_DELAYS = (1e6, "ms"), (1e3, "µs")  # in ns
_COLD, _HOT = "#00acc1", "#8e24aa"


class Curve(NamedTuple):
    """A response (F, P, P) at `f` in Hz. `dash` is "solid", "dash" or "dot"."""

    name: str
    f: Reals
    s: Complexes
    colour: str = BLUE
    dash: str = "solid"
    has_phase: bool = True


class Zone(NamedTuple):
    """Where a curve may not go: above `level` if `is_ceiling`, or else below it."""

    from_hz: float
    to_hz: float
    level: float
    is_ceiling: bool


class Panel(NamedTuple):
    """One plot, for any back end. `lines` holds each curve with its values at its own frequencies.

    `limits` are those that the plotted quantity must meet, and `marks` their worst points.
    """

    title: str
    y_label: str
    lines: list[tuple[Curve, Reals]]
    zones: list[Zone]
    span: tuple[float, float]
    y_range: tuple[float, float]
    limits: Mask = ()
    marks: Sequence[Mark] = ()

    @property
    def quantity(self) -> str:
        """`y_label` without its unit."""
        return self.y_label.partition(" (")[0]

    @property
    def y_unit(self) -> tuple[float, str]:
        """The unit to show the values in, and its size in that of `y_label`."""
        unit = self.y_label.partition(" (")[2].rstrip(")")
        return next((own for own in _LONG_DELAYS if unit == "ns" and self.y_range[1] > 2 * own[0]), (1.0, unit))

    @property
    def x_unit(self) -> tuple[float, str]:
        unit = natural_unit(self.span[1], HERTZ)
        return float(unit.scale), unit.suffix.strip()


def _widened(span: tuple[float, float], share: float) -> tuple[float, float]:
    margin = share * (span[1] - span[0]) or 0.1 * span[1] or 1.0
    return max(span[0] - margin, 0.0), span[1] + margin


def whole_span(design: Design) -> tuple[float, float]:
    """The mask and a little more, as far as any tabulated part has data."""
    return within_data(design, *_widened(mask_span(design.require_mask()), 0.06))


def within_data(design: Design, start: float, stop: float) -> tuple[float, float]:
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
    f = np.unique(f[(f >= start) & (f <= stop)])
    return f[np.diff(f, prepend=-1.0) > 1e-12 * f]  # between closer points a phase has no slope


def design_curve(name: str, design: Design, colour: str = BLUE, dash: str = "solid") -> Curve:
    f = plot_frequencies(design)
    return Curve(name, f, design.s(f), colour, dash)


def measured_curve(name: str, measurement: Measurement, colour: str = BLUE, dash: str = "solid") -> Curve:
    """What was not measured is left out; S12 stands in for a missing S21."""
    s = np.where(measurement.measured, measurement.s, np.nan)
    return Curve(name, measurement.f, np.where(measurement.measured, s, s.mT), colour, dash, measurement.has_phase)


def decibels(s: Complexes) -> Reals:
    return np.asarray(20 * np.log10(np.maximum(np.abs(s), FLOOR)))


def _zones(mask: Mask, kind: str, sign: float = -1.0) -> list[Zone]:
    is_ceiling = kind != "max_insertion_loss"
    return [Zone(limit.from_hz, limit.to_hz, sign * limit.level, is_ceiling) for limit in mask if limit.kind == kind]


def temperature_curves(design: Design) -> list[Curve]:
    """The response at each end of the design's range."""
    ends = dict(zip(design.temperature or (), (_COLD, _HOT), strict=False))
    return [
        design_curve(f"at {show_celsius(c)}", design.at_temperature(c), colour, "dot") for c, colour in ends.items()
    ]


def _groups(mask: Mask, ports: int, *, are_paths: bool) -> dict[tuple[int, ...], Mask]:
    """The limits on each path, or on the reflections at each set of ports. If there are none, the usual ones."""
    groups: dict[tuple[int, ...], Mask] = {}
    for limit in mask:
        if are_paths != (limit.kind == "min_return_loss"):
            key = next((own for own in groups if set(own) == set(limit.ports)), limit.ports)
            groups[key] = (*groups.get(key, ()), limit)
    usual = [(0, port) for port in range(1, ports)] if are_paths else [(0, 1) if ports == 2 else (0,)]
    return groups or dict.fromkeys(usual, ())


def _named(limits: Mask, joint: str) -> str:
    names = next((limit.port_names for limit in limits if limit.port_names), ())
    return f" ({joint.join(names)})" if names else ""


def _transmission(
    path: tuple[int, ...], limits: Mask, curves: Sequence[Curve], span: tuple[float, float]
) -> list[Panel]:
    """Over the span, and then close up."""
    entry = f"S{path[1] + 1}{path[0] + 1}"
    lines, name = [(curve, decibels(curve.s[:, path[1], path[0]])) for curve in curves], entry + _named(limits, " to ")
    losses, stops = _zones(limits, "max_insertion_loss"), _zones(limits, "min_attenuation")
    lowest = min(float(np.nanmin(y, initial=0.0)) for _, y in lines)
    depth = min(max(lowest - 2, min([-40.0, *(zone.level for zone in stops)]) - 45), *(z.level - 5 for z in stops), -2)
    bottom = 1.6 * min(zone.level for zone in losses) - 0.5 if losses else -6.0
    whole = Panel(f"Transmission, {name}", f"|{entry}| (dB)", lines, losses + stops, span, (depth, -0.03 * depth))
    whole = whole._replace(limits=tuple(limit for limit in limits if not limit.is_delay))
    return [whole, whole._replace(title=f"Passband, {name}", y_range=(bottom, -0.04 * bottom))]


def _reflection(
    ports: tuple[int, ...], limits: Mask, curves: Sequence[Curve], span: tuple[float, float]
) -> list[Panel]:
    asked = ports
    ports = tuple(port for port in asked if not any(np.isnan(c.s[:, port, port]).all() for c in curves)) or asked
    entries, zones = [f"S{port + 1}{port + 1}" for port in ports], _zones(limits, "min_return_loss")
    lines = [(curve, np.fmax.reduce(decibels(curve.s[:, ports, ports]), axis=1)) for curve in curves]
    name = " and ".join(entries) + _named(limits, " and ") * (ports == asked)
    y_label = f"{'worse of ' * (len(ports) > 1)}|{'|, |'.join(entries)}| (dB)"
    y_range = min([-15.0, *(z.level for z in zones)]) - 20, 1.0
    whole = Panel(f"Reflection, {name}", y_label, lines, zones, span, y_range, limits)
    return [whole, whole._replace(title=f"Passband, {name}")]


def response_panels(
    mask: Mask, curves: Sequence[Curve], span: tuple[float, float] | None = None, *, every_delay: bool = False
) -> list[Panel]:
    """Transmission and reflection over `span` (by default the mask's), then over each passband that is narrower.

    Group delay is drawn where it has a limit or, with `every_delay`, for each path that is not only for isolation.
    """
    if span is None:
        span = _widened(mask_span(mask), 0.06) if mask else (float(curves[0].f[0]), float(curves[0].f[-1]))
    ports, whole, close, delays = curves[0].s.shape[1], [], [], []
    for draw in (_transmission, _reflection):
        for key, limits in _groups(mask, ports, are_paths=draw is _transmission).items():
            wide, narrow = draw(key, limits, curves, span)
            band = passband_span(mask if ports == 2 else limits)
            whole.append(wide)
            if band is not None and band[1] - band[0] < 0.8 * (span[1] - span[0]):
                close.append(narrow._replace(span=band))
            if band is not None and any(limit.is_delay for limit in limits):
                delays.append(_delay_panel(key, limits, curves, band))
            elif every_delay and draw is _transmission and (band or ports == 2 or not limits):
                delays.append(_delay_panel(key, limits, curves, band or span))
    return [*whole, *close, *delays]


def _delay_ns(f: Reals, s: Complexes) -> Reals:
    """With a gap at a null, where the phase jumps by half a turn."""
    phase = np.unwrap(np.angle(s))
    jumps = np.abs(np.diff(phase)) > _JUMP
    return np.where(np.r_[jumps, False] | np.r_[False, jumps], np.nan, -1e9 * np.gradient(phase, 2 * math.pi * f))


def _delay_panel(path: tuple[int, ...], mask: Mask, curves: Sequence[Curve], span: tuple[float, float]) -> Panel:
    lines = [(c, _delay_ns(c.f, c.s[:, path[1], path[0]])) for c in curves if len(c.f) > 1]
    zones = _zones(mask, "max_group_delay", 1e9)
    seen = (y[(c.f >= span[0]) & (c.f <= span[1]) & np.isfinite(y)] for c, y in lines)
    usual = [float(level) for y in seen if y.size for level in np.percentile(y, (5, 95))]
    top = 1.3 * max([*usual, *(zone.level for zone in zones), 1e-3])
    bottom = max(1.3 * min([*usual, 0.0]), -top)  # in a lossy notch the delay is negative, and may be far larger
    title, limits = "Group delay" + _named(mask, " to "), tuple(limit for limit in mask if limit.is_delay)
    title += f", S{path[1] + 1}{path[0] + 1}" if not mask and curves[0].s.shape[1] > 2 else ""
    return Panel(title, "group delay (ns)", lines, zones, span, (bottom, top), limits)


def require_span(design: Design) -> tuple[float, float]:
    if not design.mask:
        with design.locating_errors():
            raise InputError("there is no mask to take the frequencies from; give them (--from and --to)")
    return whole_span(design)
