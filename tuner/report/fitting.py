"""The figures of `fit`: the measurement under the fitted response, what is left over, and how far values moved."""

from collections.abc import Sequence
from itertools import cycle
from pathlib import PurePath

import numpy as np

from tuner.base.units import HERTZ, natural_unit
from tuner.fitting.fitted_measurement import FittedMeasurement
from tuner.fitting.result import FitResult, spoken
from tuner.report.figures import BLUE, GREY, ORANGE, PALETTE, Axis, Bar, Bars, Chart, Figure, Line
from tuner.report.response import Curve, decibels, measured_curve
from tuner.report.response_charts import phase_chart, response_charts

_FILES_DRAWN = 6


def measured_and_fitted(fit: FittedMeasurement) -> list[Curve]:
    fitted = np.where(fit.measurement.measured | ~np.eye(fit.measurement.ports, dtype=bool), fit.s, np.nan)
    return [
        measured_curve("measured", fit.measurement, ORANGE),
        Curve("fitted", fit.measurement.f, fitted, BLUE, "dash"),
    ]


def residual_chart(fit: FittedMeasurement) -> Chart:
    unit = natural_unit(float(fit.measurement.f[-1]), HERTZ)
    x = fit.measurement.f / float(unit.scale)
    lines = [
        Line(f"S{i + 1}{j + 1}", x, decibels(np.where(left == 0, np.nan, left)), colour, "thin")
        for (i, j), colour in zip(np.argwhere(fit.measurement.measured), cycle(PALETTE), strict=False)
        for left in [fit.residual[:, i, j]]
    ]
    across, up = Axis("frequency", unit.suffix.strip(), (x[0], x[-1])), Axis("|measured − fitted|", "dB")
    caption = "A flat curve is only noise. A peak shows something that the model lacks."
    return Chart("Difference between the measurement and the fit", across, up, lines, caption)


def _phase_charts(result: FitResult, fit: FittedMeasurement) -> list[Chart]:
    """Of the transmission, or else of a reflection."""
    f, entries = fit.measurement.f, np.argwhere(fit.measurement.measured).tolist()
    row, column = max(entries, key=lambda entry: (entry == [1, 0], entry[0] != entry[1]))
    curves = [Curve("measured", f, fit.s + fit.residual, ORANGE), Curve("fitted", f, fit.s, BLUE, "dash")]
    chart = phase_chart(result.start.mask, curves, (row, column), (float(f[0]), float(f[-1])))
    caption = "The fixture and the analyser's errors are taken off the measurement."
    return [chart._replace(caption=caption)] if fit.measurement.has_phase else []


def titled(charts: Sequence[Chart], file: str) -> list[Chart]:
    return [chart._replace(title=f"{PurePath(file).name}: {chart.title}") for chart in charts]


def _changes(result: FitResult) -> list[Bars]:
    bars = [
        Bar(spoken(own.name), change, f"{change:+z.2f} ± {doubt:.2f} %", BLUE if own.determined else "#b6bfc8", doubt)
        for own in result.fitted
        if (before := own.before.value) and own.uncertainty < 5 * abs(before)
        for change, doubt in [(100 * (own.value / before - 1), 100 * own.uncertainty / abs(before))]
    ]
    caption = "The change from the design, ± 1σ. A blue value is measured. A grey one is an estimate."
    return [Bars("How far the values moved", bars, caption)] if bars else []


def fit_figures(result: FitResult) -> list[Figure]:
    """The files that are explained worst come first."""
    figures: list[Figure] = []
    for fit in sorted(result.measurements, key=lambda fit: fit.explained)[:_FILES_DRAWN]:
        f = fit.measurement.f
        curves = [Curve("as given", f, result.start.s(f), GREY, "dot"), *measured_and_fitted(fit)]
        margins = result.judged.limits if result.judged else ()
        charts = response_charts(result.start.mask, curves, (float(f[0]), float(f[-1])), margins)
        charts += [*_phase_charts(result, fit), residual_chart(fit)]
        figures += titled(charts, fit.measurement.name) if len(result.measurements) > 1 else charts
    return [*figures, *_changes(result)]
