"""The figures of `fit`: the measurement under the fitted response, what is left over, and how far values moved."""

from collections.abc import Sequence
from itertools import cycle
from pathlib import PurePath

import numpy as np

from tuner.base.units import HERTZ, natural_unit
from tuner.fitting.fitted_measurement import FittedMeasurement
from tuner.fitting.result import FitResult
from tuner.report.figures import BLUE, GREY, ORANGE, PALETTE, Chart, Figure, axis, label
from tuner.report.response import Curve, decibels, measured_curve, response_charts

_FILES_DRAWN = 6
_POINTS_DRAWN = 4000


def thinned(curve: Curve) -> Curve:
    step = -(-len(curve.f) // _POINTS_DRAWN)
    return curve._replace(f=curve.f[::step], s=curve.s[::step])


def measured_and_fitted(fit: FittedMeasurement) -> list[Curve]:
    fitted = np.where(fit.measurement.measured | ~np.eye(fit.measurement.ports, dtype=bool), fit.s, np.nan)
    curves = [
        measured_curve("measured", fit.measurement, ORANGE),
        Curve("fitted", fit.measurement.f, fitted, BLUE, "dash"),
    ]
    return [thinned(curve) for curve in curves]


def residual_chart(fit: FittedMeasurement) -> Chart:
    curve = thinned(Curve("", fit.measurement.f, fit.residual))
    unit = natural_unit(float(curve.f[-1]), HERTZ)
    x = np.round(curve.f / float(unit.scale), 7)
    traces = [
        {"name": f"S{i + 1}{j + 1}", "mode": "lines", "x": x, "y": np.round(decibels(curve.s[:, i, j]), 1)}
        | {"line": {"color": colour, "width": 1}}
        for (i, j), colour in zip(np.argwhere(fit.measurement.measured), cycle(PALETTE), strict=False)
    ]
    layout = {"xaxis": axis(f"frequency ({unit.suffix.strip()})"), "yaxis": axis("|measured − fitted| (dB)")}
    caption = "Noise is level across the sweep. A hump is something that the model lacks."
    return Chart("What the fit leaves over", traces, layout | {"showlegend": True}, caption)


def titled(charts: Sequence[Chart], file: str) -> list[Chart]:
    return [chart._replace(title=f"{PurePath(file).name}: {chart.title}") for chart in charts]


def _changes_chart(result: FitResult) -> Chart:
    shown = [value for value in result.fitted if value.before.value and value.uncertainty < 5 * abs(value.before.value)]
    traces = []
    for name, colour, determined in (("measured", BLUE, True), ("rests on what was assumed", GREY, False)):
        own = [value for value in shown if value.determined == determined]
        bars = {"array": [100 * v.uncertainty / abs(v.before.value) for v in own], "thickness": 1.5, "width": 3}
        points = {"x": [100 * (v.value / v.before.value - 1) for v in own], "y": [label(v.name) for v in own]}
        traces.append({"name": name, "mode": "markers", "marker": {"color": colour}, "error_x": bars, **points})
    order = [label(value.name) for value in shown]
    names = axis("", range=[len(order) - 0.5, -0.5], type="category", categoryarray=order, ticksuffix=" ", dtick=1)
    layout = {"xaxis": axis("change from the design (%), ± 1σ", zeroline=True), "yaxis": names, "showlegend": True}
    return Chart("How far the values moved", traces, layout | {"height": max(130 + 18 * len(shown), 300)})


def fit_figures(result: FitResult) -> list[Figure]:
    """The files that are explained worst come first."""
    figures: list[Figure] = []
    for fit in sorted(result.measurements, key=lambda fit: fit.explained)[:_FILES_DRAWN]:
        f = fit.measurement.f
        before = thinned(Curve("design", f, result.start.s(f), GREY, "dot"))
        charts = response_charts(result.start.mask, [before, *measured_and_fitted(fit)], (float(f[0]), float(f[-1])))
        charts.append(residual_chart(fit))
        figures += titled(charts, fit.measurement.name) if len(result.measurements) > 1 else charts
    return [*figures, _changes_chart(result)]
