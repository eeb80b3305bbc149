"""The page of an extraction: the fit over the data, the resonators' offsets, and the matrix."""

import numpy as np

from tuner.coupling.extraction.result import Extraction
from tuner.report.figures import BLUE, GREEN, GREY, ORANGE, Chart, Figure, axis, label
from tuner.report.matrix_chart import matrix_chart
from tuner.report.response import Curve, Panel, decibels, measured_curve, panel_chart


def extraction_figures(result: Extraction) -> list[Figure]:
    return [*map(panel_chart, _panels(result)), _offsets(result), matrix_chart(result.matrix, result.bandwidth_hz)]


def _panels(result: Extraction) -> list[Panel]:
    low, high = result.fit_span_hz
    f, extra = result.measurement.f, (high - low) / 2
    span = max(low - extra, low / 2, f[0]), min(high + extra, f[-1])
    dense = np.linspace(*span, 1201)
    measured = measured_curve("measured", result.measurement)
    curves = [measured, Curve("fitted", dense, result.s(dense), ORANGE, "dash")]
    if result.reference is not None:
        curves.insert(0, measured_curve("reference", result.reference.measurement, GREY, "dot"))
    shown = measured.s[(f >= span[0]) & (f <= span[1])]

    def panel(title: str, row: int, column: int, deepest: float) -> Panel:
        depth = np.clip(decibels(shown[:, row, column]).min() - 3, deepest, -30)
        lines = [(curve, decibels(curve.s[:, row, column])) for curve in curves]
        return Panel(title, f"|S{row + 1}{column + 1}| (dB)", lines, [], span, (depth, -0.03 * depth))

    panels = [panel("Transmission, S21", 1, 0, -150)]
    for port in map(int, np.flatnonzero(result.measurement.measured.diagonal())):
        panels.append(panel(f"Reflection, S{port + 1}{port + 1}", port, port, -50)._replace(span=(low, high)))
    return [*panels, _errors(result, measured)]


def _errors(result: Extraction, measured: Curve) -> Panel:
    low, high = result.fit_span_hz
    inside = (measured.f >= low) & (measured.f <= high)
    f = measured.f[inside]
    errors = np.abs(result.s(f) - measured.s[inside])
    traces = (("S11", 0, 0, BLUE), ("S21", 1, 0, ORANGE), ("S22", 1, 1, GREEN))
    lines = [
        (Curve(name, f, measured.s[inside], colour), errors[:, row, column]) for name, row, column, colour in traces
    ]
    lines = [(curve, error) for curve, error in lines if np.isfinite(error).all()]
    top = max(1.1 * float(np.nanmax(errors)), 0.01)
    return Panel("Error of the fit, phase included", "|fitted − measured|", lines, [], (low, high), (0.0, top))


def _offsets(result: Extraction) -> Chart:
    def bars(name: str, each: Extraction, colour: str) -> dict[str, object]:
        return {
            "type": "bar",
            "name": label(name),
            "x": np.arange(1, each.order + 1),
            "y": each.offset_hz / 1e6,
            "error_y": {"array": each.resonator_uncertainty_hz / 1e6, "thickness": 1, "color": "#333"},
            "marker": {"color": colour},
            "hovertemplate": "resonator %{x}: %{y:+.4g} MHz<extra></extra>",
        }

    traces = [bars("measured", result, BLUE)]
    if result.reference is not None:
        traces.append(bars("reference", result.reference, GREY))
    # A fixed least range keeps a well-tuned filter from looking wild.
    reach = 1.15 * max(*(np.abs(trace["y"]).max() for trace in traces), result.bandwidth_hz / 1e6 / 10)  # type: ignore[call-overload]
    layout = {
        "xaxis": axis("resonator", dtick=1),
        "yaxis": axis("offset (MHz)", range=[-reach, reach], zeroline=True),
        "showlegend": len(traces) > 1,
    }
    caption = f"From {result.center_hz / 1e6:.7g} MHz, with one standard deviation."
    return Chart("Resonator offsets", traces, layout, caption)
