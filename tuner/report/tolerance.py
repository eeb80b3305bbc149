"""The figures of `yield` and `center`: the envelope of responses, the margin's histogram, and the causes."""

from typing import TYPE_CHECKING

import numpy as np

from tuner.base.arrays import Reals
from tuner.built_units import Production
from tuner.report.figures import BLUE, INK, ORANGE, PALETTE, RED, Axis, Bar, Bars, Box, Chart, Envelope, Figure, Line
from tuner.report.response import Curve, Panel, design_curve, response_panels
from tuner.report.response_charts import panel_chart
from tuner.report.worst_points import marked
from tuner.tolerance.failure_causes import SCALES, Causes
from tuner.tolerance.monte_carlo import Histogram
from tuner.tolerance.result import YieldResult, counted, percent
from tuner.verdict.margins import drift_of

if TYPE_CHECKING:
    from tuner.tolerance.centring import CenterResult

_DRAWN_UNITS, _DRAWN_POINTS = 1000, 1_000_000
_BARS, _MOST_CAUSES = 70, 20


def _envelope(result: YieldResult, panel: Panel, units: Panel) -> Chart:
    f, y = units.lines[0][0].f, np.array([line for _, line in units.lines])
    lowest, low, high, highest = np.percentile(np.nan_to_num(y), [0, 5, 95, 100], axis=0) / panel.y_unit[0]
    x = f / panel.x_unit[0]
    areas = [
        Envelope("all" if len(y) == 1 else f"all of {counted(len(y))}", x, lowest, highest, BLUE + "2b"),
        Envelope("the middle 90 %", x, low, high, BLUE + "4d"),
    ]
    panel = marked(panel, [result.deciding])
    marks = [mark._replace(text=mark.text.replace("margin", "nominal")) for mark in panel.marks]
    return panel_chart(panel._replace(marks=marks), areas)


def envelope_charts(result: YieldResult, others: tuple[Curve, ...] = ()) -> list[Chart]:
    """The nominal response over those of the study's first units, which take the design's temperatures in turn."""
    design, production = result.design, Production(result.design)
    nominal = design_curve("nominal", design)
    count = min(result.samples, _DRAWN_UNITS, _DRAWN_POINTS // len(nominal.f) // 100 * 100 or 20)
    count = min(count, max(4 * count // len(design.ports) ** 2, 20))
    values = drift_of(production.unit).in_turn(production.values(production.deviations(result.seed, count)))
    s = production.unit.solver.s(values, nominal.f)
    units = response_panels(design.mask, [Curve("", nominal.f, own) for own in s])
    panels = response_panels(design.mask, [*others, nominal])
    return [_envelope(result, *pair) for pair in zip(panels, units, strict=True)]


def _bars(margins: Histogram, width: float) -> tuple[Reals, Reals]:
    """The middle of each bar, and its share of the units in %. An edge lies at 0 dB."""
    filled = margins.counts > 0
    bars, which = np.unique(np.floor(margins.centres[filled] / width), return_inverse=True)
    return (bars + 0.5) * width, 100 * np.bincount(which, margins.counts[filled]) / margins.counts.sum()


def histogram_chart(result: YieldResult, before: YieldResult | None = None) -> Chart:
    shown = [study.margins for study in (result, before) if study is not None]
    span = max(m.quantile(1) for m in shown) - min(m.quantile(1e-4) for m in shown)
    width = max(2.0 ** np.ceil(np.log2(max(span, 0.1) / _BARS)), *(margins.width for margins in shown))

    def box(name: str, x: float, y: float, colour: str) -> Box:
        return Box(name, (x - width / 2, x + width / 2), (0, y), colour, tip=f"{x:.2f} dB: {y:.3g} % of the units")

    boxes = []
    if before is not None:
        name = f"as given ({percent(before.yield_, before.samples)} pass)"
        boxes += [box(name, x, y, ORANGE + "80") for x, y in zip(*_bars(before.margins, width), strict=True)]
    for x, y in zip(*_bars(result.margins, width), strict=True):
        boxes.append(box("fail", x, y, RED + "d0") if x < 0 else box("pass", x, y, BLUE + "d0"))
    up = Axis("share of the units", "%", (0, 1.06 * max(own.y[1] for own in boxes)))
    caption = f"Each unit's smallest margin, for {counted(result.samples)}."
    edge = Box("", (0, 0), (0, np.inf), "none", INK)
    return Chart("Spread of the margin", Axis("margin", "dB"), up, [*boxes, edge], caption)


def _shares_chart(result: YieldResult, causes: Causes) -> Bars:
    bars = [
        Bar(f"{cause.source.name} {cause.source.show(result.design)}", cause.share, f"{100 * cause.share:.0f} %")
        for cause in causes.ranked[:_MOST_CAUSES]
    ]
    blamed = counted(causes.blamed, "" if causes.basis == "any" else f"{causes.basis} ")
    caption = f"Each tolerance in turn was set to zero, to see how the margins of {blamed} change."
    return Bars(f"Causes: share of {causes.subject}", bars, caption)


def _sizes_chart(causes: Causes) -> Chart:
    x, ranked = np.array(SCALES), zip(causes.ranked, PALETTE, strict=False)
    lines = [Line(cause.source.name, x, 100 * np.array(cause.yields), colour) for cause, colour in ranked]
    lines += [Line("all together", x, 100 * np.array(causes.together), INK, "dot")] * (len(lines) > 1)
    caption = f"Each curve changes one tolerance and keeps the others. All use the same {counted(causes.units)}."
    across = Axis("times its present size", "", (SCALES[0], SCALES[-1]))
    return Chart("Yield against each tolerance's size", across, Axis("yield", "%"), lines, caption)


def yield_figures(result: YieldResult) -> list[Figure]:
    """The causes come first if the tolerances are what makes units fail."""
    spread: list[Figure] = [*envelope_charts(result), histogram_chart(result)]
    if result.causes is None:
        return spread
    causes: list[Figure] = [_shares_chart(result, result.causes)]
    causes += [_sizes_chart(result.causes)] if np.ptp(result.causes.together) > 0 else []
    return [*causes, *spread] if result.causes.basis == "failed" else [*spread, *causes]


def center_figures(result: "CenterResult") -> list[Figure]:
    before = design_curve("as given", result.before.design, ORANGE, "dash")
    return [*envelope_charts(result, (before,)), histogram_chart(result, result.before)]
