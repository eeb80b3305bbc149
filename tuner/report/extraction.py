"""The page of an extraction: the fit over the data, the resonators' offsets, and the matrix."""

import numpy as np

from tuner.coupling.extraction.result import Extraction
from tuner.coupling.listings import megahertz
from tuner.report.figures import BLUE, GREEN, GREY, ORANGE, Bar, Bars, Figure, Mark
from tuner.report.matrix_chart import matrix_chart
from tuner.report.response import Curve, Panel, decibels, measured_curve, response_panels
from tuner.report.response_charts import marked_panels, panel_chart


def extraction_figures(result: Extraction) -> list[Figure]:
    """The filter comes first, and then how well the matrix fits it."""
    curves, span = _curves(result)
    panels = _over_the_mask(result, curves) if result.mask_margin else _panels(result, curves, span)
    charts = [*map(panel_chart, [*panels, *_delay(result, curves)])]
    errors = panel_chart(_errors(result, curves[-2]))
    return [*charts, _offsets(result), matrix_chart(result.matrix, result.bandwidth_hz), errors]


def _curves(result: Extraction) -> tuple[list[Curve], tuple[float, float]]:
    """The last two are the measured and the fitted one. With the span of that."""
    low, high = result.fit_span_hz
    f, extra = result.measurement.f, (high - low) / 2
    span = max(low - extra, low / 2, f[0]), min(high + extra, f[-1])
    dense = np.linspace(*span, 1201)
    curves = [measured_curve("measured", result.measurement), Curve("fitted", dense, result.s(dense), ORANGE, "dash")]
    if result.reference is not None:
        curves.insert(0, measured_curve("target", result.reference.measurement, GREY, "dot"))
    return curves, span


def _over_the_mask(result: Extraction, curves: list[Curve]) -> list[Panel]:
    assert result.mask_margin is not None
    span = float(result.measurement.f[0]), float(result.measurement.f[-1])
    return marked_panels(result.mask, curves, span, result.mask_margin.limits, judged=-2)


def _delay(result: Extraction, curves: list[Curve]) -> list[Panel]:
    """Unless a mask's panels show it. The target has other cables, so its delay would mislead."""
    if result.mask_margin and any(limit.is_delay for limit in result.mask):
        return []
    return response_panels((), curves[-2:], result.fit_span_hz, every_delay=True)[-1:]


def _panels(result: Extraction, curves: list[Curve], span: tuple[float, float]) -> list[Panel]:
    measured, match = curves[-2], result.passband_match
    shown = measured.s[(measured.f >= span[0]) & (measured.f <= span[1])]
    words, tone = f"return loss {match.return_loss_db:.1f} dB", result.opening().verdict.tone
    worst = Mark(match.at_hz, -match.return_loss_db, words, tone, True, f"The worst in the passband: {words}")

    def panel(title: str, row: int, column: int, deepest: float) -> Panel:
        depth = np.clip(decibels(shown[:, row, column]).min() - 3, deepest, -30)
        lines = [(curve, decibels(curve.s[:, row, column])) for curve in curves]
        return Panel(title, f"|S{row + 1}{column + 1}| (dB)", lines, [], span, (depth, -0.03 * depth))

    panels = [panel("Transmission, S21", 1, 0, -150)]
    for port in map(int, np.flatnonzero(result.measurement.measured.diagonal())):
        reflection = panel(f"Reflection, S{port + 1}{port + 1}", port, port, -50)
        panels.append(reflection._replace(span=result.fit_span_hz, marks=[worst] * (port == match.port)))
    return panels


def _errors(result: Extraction, measured: Curve) -> Panel:
    low, high = result.fit_span_hz
    inside = (measured.f >= low) & (measured.f <= high)
    f = measured.f[inside]
    errors = np.abs(result.s(f) - measured.s[inside])
    traces = (("S11", 0, 0, BLUE), ("S21", 1, 0, ORANGE), ("S22", 1, 1, GREEN))
    lines = [
        (Curve(name, f, measured.s[inside], colour, "thin"), errors[:, row, column])
        for name, row, column, colour in traces
    ]
    lines = [(curve, error) for curve, error in lines if np.isfinite(error).all()]
    top = max(1.1 * float(np.nanmax(errors)), 0.01)
    return Panel("Error of the fit, phase included", "|fitted − measured|", lines, [], (low, high), (0.0, top))


def _offsets(result: Extraction) -> Bars:
    """From the target's resonators if there is a target, since those need not lie at the centre."""
    target = result.center_hz if result.reference is None else result.reference.resonator_hz
    offsets = zip(result.resonator_hz - target, result.resonator_uncertainty_hz, strict=True)
    bars = [
        Bar(f"resonator {number}", hertz, f"{megahertz(result.band, hertz, '+')} MHz", BLUE, deviation)
        for number, (hertz, deviation) in enumerate(offsets, 1)
    ]
    origin = f"the centre, {result.center_hz / 1e6:.7g} MHz" if result.reference is None else "the target"
    caption = "A bar to the right is a resonator that is too high. A thin line is one standard deviation."
    caption = caption.replace("too high", "above the centre") if result.reference is None else caption
    # A fixed least range keeps a well-tuned filter from looking wild.
    return Bars(f"Resonator offsets from {origin}", bars, caption, result.bandwidth_hz / 10)
