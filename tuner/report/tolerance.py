"""The figures of `yield` and `center`: the envelope of responses, the margin's histogram, and the causes."""

from typing import TYPE_CHECKING, Any

import numpy as np

from tuner.base.arrays import Reals
from tuner.built_units import Production
from tuner.report.figures import BLUE, ORANGE, PALETTE, RED, Chart, Figure, axis, bar_chart, label
from tuner.report.response import Curve, Panel, design_curve, panel_chart, response_panels
from tuner.tolerance.failure_causes import SCALES, Causes
from tuner.tolerance.monte_carlo import Histogram
from tuner.tolerance.result import YieldResult, counted, percent
from tuner.verdict.margins import drift_of

if TYPE_CHECKING:
    from tuner.tolerance.centring import CenterResult

_DRAWN_UNITS, _DRAWN_POINTS = 1000, 1_000_000
_BARS, _MOST_CAUSES = 70, 20
_INK = "#1d2733"


def _fill(x: Reals, low: Reals, high: Reals, name: str, colour: str) -> dict[str, Any]:
    outline = {"x": np.round(np.r_[x, x[::-1]], 7), "y": np.round(np.r_[low, high[::-1]], 3)}
    return {"name": name, "mode": "none", "fill": "toself", "fillcolor": colour, "hoverinfo": "skip", **outline}


def _envelope(panel: Panel, units: Panel) -> Chart:
    f, y = units.lines[0][0].f, np.array([line for _, line in units.lines])
    first, last = np.searchsorted(f, panel.span)
    shown = slice(max(first - 1, 0), last + 1)
    lowest, low, high, highest = np.percentile(np.nan_to_num(y[:, shown]), [0, 5, 95, 100], axis=0)
    x = f[shown] / panel.x_unit[0]
    fills = [
        _fill(x, lowest, highest, "all" if len(y) == 1 else f"all of {counted(len(y))}", BLUE + "2b"),
        _fill(x, low, high, "the middle 90 %", BLUE + "4d"),
    ]
    return panel_chart(panel, fills)


def envelope_charts(result: YieldResult, others: tuple[Curve, ...] = ()) -> list[Chart]:
    """The nominal response over those of the study's first units, which take the design's temperatures in turn."""
    design, production = result.design, Production(result.design)
    nominal = design_curve("nominal", design)
    count = min(result.samples, _DRAWN_UNITS, _DRAWN_POINTS // len(nominal.f) // 100 * 100 or 20)
    count = min(count, max(4 * count // len(design.ports) ** 2, 20))
    values = drift_of(production.unit).in_turn(production.values(production.deviations(result.seed, count)))
    s = production.unit.solver.s(values, nominal.f)
    units = response_panels(design.mask, [Curve("", nominal.f, own) for own in s])
    return [_envelope(*pair) for pair in zip(response_panels(design.mask, [*others, nominal]), units, strict=True)]


def _bars(margins: Histogram, width: float) -> tuple[Reals, Reals]:
    """The middle of each bar, and its share of the units in %. An edge lies at 0 dB."""
    filled = margins.counts > 0
    bars, which = np.unique(np.floor(margins.centres[filled] / width), return_inverse=True)
    return (bars + 0.5) * width, 100 * np.bincount(which, margins.counts[filled]) / margins.counts.sum()


def histogram_chart(result: YieldResult, before: YieldResult | None = None) -> Chart:
    shown = [study.margins for study in (result, before) if study is not None]
    span = max(m.quantile(1) for m in shown) - min(m.quantile(1e-4) for m in shown)
    width = max(2.0 ** np.ceil(np.log2(max(span, 0.1) / _BARS)), *(margins.width for margins in shown))
    style = {"type": "bar", "width": width, "hovertemplate": "%{x:.2f} dB: %{y:.3g} %<extra></extra>"}
    x, y = _bars(result.margins, width)
    traces = [
        {"name": name, "x": x[side], "y": y[side], "marker": {"color": colour}, **style}
        for name, side, colour in (("fail", x < 0, RED), ("pass", x >= 0, BLUE))
    ]
    if before is not None:
        x, y = _bars(before.margins, width)
        name = f"before ({percent(before.yield_, before.samples)} pass)"
        traces.append({"name": name, "x": x, "y": y, "marker": {"color": ORANGE}, "opacity": 0.5, **style})
    edge = {"type": "line", "x0": 0, "x1": 0, "yref": "paper", "y0": 0, "y1": 1, "line": {"color": _INK, "width": 1}}
    layout = {"xaxis": axis("margin (dB)"), "yaxis": axis("share of the units (%)"), "shapes": [edge]}
    caption = f"Each unit's smallest margin, for {counted(result.samples)}."
    return Chart("Spread of the margin", traces, layout | {"barmode": "overlay", "showlegend": True}, caption)


def _shares_chart(result: YieldResult, causes: Causes) -> Chart:
    ranked = causes.ranked[:_MOST_CAUSES]
    bars = {f"{cause.source.name} {cause.source.show(result.design)}": 100 * cause.share for cause in ranked}
    blamed = counted(causes.blamed, "" if causes.basis == "any" else f"{causes.basis} ")
    caption = f"From how the margins of {blamed} change without each tolerance."
    chart = bar_chart("Causes", bars, f"share of {causes.subject} (%)", caption)
    return chart._replace(layout={**chart.layout, "height": max(chart.layout["height"], 340)})


def _sizes_chart(causes: Causes) -> Chart:
    curves = [(cause.source.name, cause.yields) for cause in causes.ranked[: len(PALETTE)]]
    lines = [{"color": colour} for colour in PALETTE[: len(curves)]]
    if len(curves) > 1:
        curves, lines = [*curves, ("all together", causes.together)], [*lines, {"color": _INK, "dash": "dot"}]
    traces = [
        {"name": label(name), "x": SCALES, "y": 100 * np.array(yields), "line": line, "yhoverformat": ".1f"}
        for (name, yields), line in zip(curves, lines, strict=True)
    ]
    layout = {"xaxis": axis("times its present size"), "yaxis": axis("yield (%)"), "hovermode": "x unified"}
    caption = f"One tolerance is scaled and the others stay, on the same {counted(causes.units)}."
    return Chart("Yield against each tolerance's size", traces, layout | {"showlegend": True}, caption)


def yield_figures(result: YieldResult) -> list[Figure]:
    causes = [] if result.causes is None else [_shares_chart(result, result.causes), _sizes_chart(result.causes)]
    return [*envelope_charts(result), histogram_chart(result), *causes]


def center_figures(result: "CenterResult") -> list[Figure]:
    before = design_curve("nominal before", result.before.design, ORANGE, "dash")
    return [*envelope_charts(result, (before,)), histogram_chart(result, result.before)]
