"""The figures of `check`, `tune` and their kin."""

from typing import TYPE_CHECKING

from tuner.design import Design
from tuner.report.figures import BLUE, GREY, ORANGE, Chart, Figure, axis, bar_chart
from tuner.report.response import Curve, design_curve, measured_curve, response_charts, temperature_curves
from tuner.verdict.check import CheckResult

if TYPE_CHECKING:
    from tuner.tuning.parasitics import ParasiticsResult
    from tuner.tuning.result import TuneResult
    from tuner.tuning.trade_off import FrontResult


def _ideal(design: Design) -> list[Curve]:
    return [design_curve("ideal", design.ideal(), GREY, "dash")] if design.parasitics() else []


def design_figures(design: Design, curves: list[Curve]) -> list[Figure]:
    """What every page about a design opens with: these curves over its mask."""
    figures: list[Figure] = [*response_charts(design.mask, curves)]
    if any(element.type == "hairpin" for element in design.elements.values()):
        from tuner.report.layout_drawing import layout_drawings

        figures += layout_drawings(design)
    return figures


def check_figures(result: CheckResult) -> list[Figure]:
    design = result.design
    if result.measurement is not None:
        curves = [design_curve("design", design, GREY, "dash")] if design.elements else []
        curves.append(measured_curve("measured", result.measurement))
    else:
        curves = [*_ideal(design), design_curve("circuit", design, BLUE if result.met else ORANGE)]
        curves += temperature_curves(design)
    return design_figures(design, curves)


def tune_figures(result: "TuneResult") -> list[Figure]:
    before = result.before.design
    start = design_curve("degraded" if before.parasitics() else "before", before, ORANGE)
    return design_figures(
        result.design,
        [*_ideal(before), start, design_curve("tuned", result.design), *temperature_curves(result.design)],
    )


def parasitics_figures(result: "ParasiticsResult") -> list[Figure]:
    unit = "margin won by removing it (dB)"
    figures: list[Figure] = [bar_chart("As it stands", {cost.name: cost.cost_db for cost in result.costs}, unit)]
    tuned = {cost.name: cost.tuned_cost_db for cost in result.costs if cost.tuned_cost_db is not None}
    return [*figures, bar_chart("After tuning", tuned, unit)] if tuned else figures


def front_figures(result: "FrontResult") -> list[Figure]:
    x, y = zip(*map(result.margins, result.points), strict=True)
    marker = {"size": 9, "color": [BLUE if point.met else ORANGE for point in result.points]}
    trace = {"x": x, "y": y, "mode": "lines+markers", "line": {"color": GREY}, "marker": marker}
    layout = {
        name: axis(f"margin of {result.design.mask[limit].requirement} (dB)", zeroline=True, hoverformat=".3f")
        for name, limit in (("xaxis", result.first), ("yaxis", result.second))
    }
    return [Chart("Trade-off", [trace], layout, "Blue designs meet the whole mask.")]
