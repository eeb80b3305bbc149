"""The figures of `retune`, and its advice as CSV."""

from collections import Counter
from pathlib import PurePath

import numpy as np

from tuner.base.results import signed_db
from tuner.design import Design
from tuner.report.csv_text import csv_text
from tuner.report.figures import GREEN, ORANGE, RED, Axis, Bar, Bars, Box, Chart, Dot, Figure, Layer, Mark
from tuner.report.fitting import measured_and_fitted, residual_chart, titled
from tuner.report.response import design_curve
from tuner.report.response_charts import response_charts
from tuner.retuning.result import RetuneResult, UnitAdvice

_UNITS_DRAWN, _MOST_DOTS = 12, 1000


def _worst_in(chart: Chart) -> bool:
    span = chart.x.span or (-np.inf, np.inf)
    return any(isinstance(own, Mark) and own.is_worst and span[0] <= own.x <= span[1] for own in chart.layers)


def _unit_charts(result: RetuneResult, unit: UnitAdvice) -> list[Chart]:
    """In a batch, each unit gets one row of two: its worst point close up, and what else explains most."""
    assert unit.fit is not None
    curves = measured_and_fitted(unit.fit)
    curves += [] if unit.trimmed is None else [design_curve("after trimming", unit.trimmed, GREEN)]
    charts = response_charts(result.design.mask, curves, None, [unit.worst] if unit.worst else [], judged=0)
    if len(result.units) == 1:
        return [*charts, residual_chart(unit.fit)]
    worst = [chart for chart in charts if _worst_in(chart)][-1:]
    others = [chart for chart in charts if not _worst_in(chart)]
    if unit.confident:
        return titled([*worst, *others[::-1]][:2], unit.file)
    return titled([*worst, *[residual_chart(unit.fit)] * (not unit.fit.agreement.is_noise), *others][:2], unit.file)


def _margins_chart(units: tuple[UnitAdvice, ...]) -> Chart:
    layers: list[Layer] = [Box("", (-np.inf, np.inf), (0, 0), "none", RED)]
    for number, unit in enumerate(units[:_MOST_DOTS], 1):
        then = unit.predicted_margin_db if unit.adjustments else None
        for name, margin, colour in (("now", unit.margin_db, ORANGE), ("after trimming", then, GREEN)):
            if margin is not None:
                layers.append(Dot(name, number, margin, colour, f"{PurePath(unit.file).name}: {signed_db(margin)}"))
    caption = (
        f"The mask is met above the red line. Up to {_UNITS_DRAWN} units are drawn below, those with a problem first."
    )
    across = Axis("unit, in the order of the table", "", (0.5, min(len(units), _MOST_DOTS) + 0.5), is_whole=True)
    return Chart("Margins", across, Axis("margin", "dB"), layers, caption)


def _trimmed_fields(design: Design) -> list[tuple[str, str]]:
    trims = {name for name, parameter in design.parameters.items() if parameter.trim}
    return [(name, key) for name, e in design.elements.items() for key in e.fields if e[key].names & trims]


def _parts_chart(result: RetuneResult) -> Bars:
    touched = Counter(name for unit in result.units for name in {a.element for a in unit.adjustments})
    names = dict.fromkeys(name for name, _ in _trimmed_fields(result.design))
    bars = [Bar(name, touched[name], f"{touched[name]} of {len(result.units)} units") for name in names]
    return Bars("How often each part is trimmed", bars)


def retune_figures(result: RetuneResult) -> list[Figure]:
    fitted = [unit for unit in result.units if unit.fit is not None]
    drawn = sorted(fitted, key=lambda unit: (unit.confident, not unit.adjustments))[:_UNITS_DRAWN]
    overview: list[Figure] = (
        [_margins_chart(result.units), _parts_chart(result)] if len(result.units) > 1 and fitted else []
    )
    return [*overview, *(chart for unit in drawn for chart in _unit_charts(result, unit))]


def advice_csv(result: RetuneResult) -> str:
    """A row for each unit, with a column for each field that can be trimmed: its change in SI units."""
    fields, rows = _trimmed_fields(result.design), []
    for unit in result.units:
        changes = {(adjustment.element, adjustment.field): adjustment.change for adjustment in unit.adjustments}
        margins = [None if margin is None else round(margin, 4) for margin in unit.margins.values()]
        sizes = [changes.get(field, 0.0 if unit.confident or changes else None) for field in fields]
        words = "; ".join(map(str, unit.adjustments)), unit.reason, " ".join(unit.notes)
        worst = (str(unit.worst.limit), round(unit.worst.at_hz)) if unit.worst else (None, None)
        rows.append([unit.file, unit.status, *margins, *sizes, *words, *worst])
    columns = [f"{name}.{key}" for name, key in fields]
    columns += ["advice", "reason", "notes", "worst_limit", "worst_at_hz"]
    return csv_text(["file", "status", *result.units[0].margins, *columns], rows)
