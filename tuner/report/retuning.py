"""The figures of `retune`, and its advice as CSV."""

from collections import Counter
from pathlib import PurePath

from tuner.design import Design
from tuner.report.csv_text import csv_text
from tuner.report.figures import GREEN, ORANGE, RED, Chart, Figure, axis, bar_chart, label
from tuner.report.fitting import measured_and_fitted, residual_chart, titled
from tuner.report.response import design_curve, response_charts
from tuner.retuning.result import RetuneResult, UnitAdvice

_UNITS_DRAWN = 12
_NAMES_SHOWN = 30


def _unit_charts(result: RetuneResult, unit: UnitAdvice) -> list[Chart]:
    """In a batch, each unit gets one row of two: close-ups, unless it has a fault to look for."""
    assert unit.fit is not None
    curves = measured_and_fitted(unit.fit)
    curves += [] if unit.trimmed is None else [design_curve("predicted", unit.trimmed, GREEN)]
    charts = response_charts(result.design.mask, curves)
    if len(result.units) == 1:
        return [*charts, residual_chart(unit.fit)]
    if unit.confident:
        return titled(charts[2:4] if len(charts) >= 4 else charts[:2], unit.file)
    return titled([charts[0], charts[1] if unit.fit.agreement.is_noise else residual_chart(unit.fit)], unit.file)


def _margins_chart(units: tuple[UnitAdvice, ...]) -> Chart:
    numbers, names = list(range(1, len(units) + 1)), [label(PurePath(unit.file).name) for unit in units]
    series = (
        ("now", ORANGE, "circle", [unit.margin_db for unit in units]),
        ("predicted", GREEN, "diamond", [unit.predicted_margin_db if unit.adjustments else None for unit in units]),
    )
    traces = [
        {
            "name": name,
            "mode": "markers",
            "x": numbers,
            "y": y,
            "marker": {"color": colour, "symbol": symbol, "size": 8},
        }
        | {"text": names, "hovertemplate": "%{text}: %{y:.3f} dB"}
        for name, colour, symbol, y in series
    ]
    named = {"tickvals": numbers, "ticktext": names, "tickangle": -45, "ticklabeloverflow": "allow"}
    ticks = named if len(units) <= _NAMES_SHOWN else {}
    layout = {"xaxis": axis("unit", **ticks), "yaxis": axis("margin (dB)", zeroline=True, zerolinecolor=RED)}
    caption = f"The mask is met above the red line. Up to {_UNITS_DRAWN} units are drawn below, faults first."
    return Chart("Margins", traces, layout | {"showlegend": True}, caption)


def _trimmed_fields(design: Design) -> list[tuple[str, str]]:
    trims = {name for name, parameter in design.parameters.items() if parameter.trim}
    return [(name, key) for name, e in design.elements.items() for key in e.fields if e[key].names & trims]


def _parts_chart(result: RetuneResult) -> Chart:
    touched = Counter(name for unit in result.units for name in {a.element for a in unit.adjustments})
    return bar_chart(
        "How often each part is trimmed", {n: touched[n] for n, _ in _trimmed_fields(result.design)}, "units"
    )


def retune_figures(result: RetuneResult) -> list[Figure]:
    fitted = [unit for unit in result.units if unit.fit is not None]
    drawn = sorted(fitted, key=lambda unit: (unit.confident, not unit.adjustments))[:_UNITS_DRAWN]
    overview = [_margins_chart(result.units), _parts_chart(result)] if len(result.units) > 1 and fitted else []
    return [*overview, *(chart for unit in drawn for chart in _unit_charts(result, unit))]


def advice_csv(result: RetuneResult) -> str:
    """A row for each unit, with a column for each field that can be trimmed: its change in SI units."""
    fields, rows = _trimmed_fields(result.design), []
    for unit in result.units:
        changes = {(adjustment.element, adjustment.field): adjustment.change for adjustment in unit.adjustments}
        margins = [None if margin is None else round(margin, 4) for margin in unit.margins.values()]
        sizes = [changes.get(field, 0.0 if unit.confident or changes else None) for field in fields]
        words = "; ".join(map(str, unit.adjustments)), unit.reason, " ".join(unit.notes)
        rows.append([unit.file, unit.status, *margins, *sizes, *words])
    columns = [f"{name}.{key}" for name, key in fields]
    return csv_text(["file", "status", *result.units[0].margins, *columns, "advice", "reason", "notes"], rows)
