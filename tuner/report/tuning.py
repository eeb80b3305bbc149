"""The figures of `check`, `tune` and their kin."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from tuner.base.results import gain_db, signed_db
from tuner.design import Design
from tuner.report.figures import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    Axis,
    Bar,
    Bars,
    Box,
    Chart,
    Dot,
    Figure,
    Layer,
    Line,
    Span,
)
from tuner.report.response import Curve, design_curve, measured_curve, temperature_curves
from tuner.report.response_charts import design_charts
from tuner.verdict.check import CheckResult, LimitMargin

if TYPE_CHECKING:
    from tuner.tuning.parasitics import ParasiticsResult
    from tuner.tuning.result import TuneResult
    from tuner.tuning.trade_off import FrontResult

_EVERYWHERE = -np.inf, np.inf


def _ideal(design: Design) -> list[Curve]:
    return [design_curve("without parasitics", design.ideal(), GREY, "dash")] if design.parasitics() else []


def design_figures(
    design: Design, curves: Sequence[Curve], margins: Sequence[LimitMargin], span: Span | None = None
) -> list[Figure]:
    """What every page about a design has: these curves over its mask, with the worst points of the last one."""
    figures = design_charts(design, curves, margins, span)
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
        curves = [*_ideal(design), *temperature_curves(design), design_curve("as given", design)]
    return design_figures(design, curves, result.limits)


def tune_figures(result: "TuneResult") -> list[Figure]:
    before, tuned = result.before.design, result.design
    curves = [*_ideal(before), design_curve("as given", before, ORANGE), *temperature_curves(tuned)]
    return design_figures(tuned, [*curves, design_curve("tuned", tuned)], result.limits)


def parasitics_figures(result: "ParasiticsResult") -> list[Figure]:
    given = {cost.name: cost.cost_db for cost in result.costs}
    tuned = {cost.name: cost.tuned_cost_db for cost in result.costs if cost.tuned_cost_db is not None}
    return [
        Bars(
            f"Margin won by removing it, {when}",
            [Bar(name, db, gain_db(db), BLUE if round(db, 3) >= 0 else ORANGE) for name, db in costs.items()],
            "An orange bar means that the parasitic helps." * (min(costs.values()) <= -5e-4),
        )
        for when, costs in (("after tuning", tuned), ("as it stands", given))
        if costs
    ]


def front_figures(result: "FrontResult") -> list[Figure]:
    x, y = np.array(sorted(map(result.margins, result.points))).T
    rules = [Box("", (0, 0), _EVERYWHERE, "none", INK), Box("", _EVERYWHERE, (0, 0), "none", INK)]
    dots = [
        Dot(name, a, b, colour, f"A {signed_db(a)}, B {signed_db(b)}")
        for point in result.points
        for a, b in [result.margins(point)]
        for name, colour in [("meets the whole mask", GREEN) if point.met else ("misses the mask", ORANGE)]
    ]
    first, second = (result.design.mask[limit] for limit in (result.first, result.second))
    layers: list[Layer] = [*rules, Line("", x, y, GREY, "thin"), *dots]
    return [Chart("Trade-off", Axis("margin A", "dB"), Axis("margin B", "dB"), layers, f"A: {first}. B: {second}.")]
