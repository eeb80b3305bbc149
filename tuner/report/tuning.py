"""The figures of `check`, `tune` and their kin."""

from tuner.report.figures import BLUE, GREY, ORANGE, Figure
from tuner.report.response import Curve, design_curve, measured_curve, response_charts
from tuner.solver.design import Design
from tuner.tuning.check import CheckResult


def _ideal(design: Design) -> list[Curve]:
    return [design_curve("ideal", design.ideal(), GREY, "dash")] if design.parasitics() else []


def design_figures(design: Design, curves: list[Curve]) -> list[Figure]:
    """What every page about a design opens with: these curves over its mask."""
    figures: list[Figure] = [*response_charts(design.mask, curves)]
    if any(element.type == "hairpin" for element in design.elements.values()):
        from tuner.report.layout import layout_drawings

        figures += layout_drawings(design)
    return figures


def check_figures(result: CheckResult) -> list[Figure]:
    design = result.design
    if result.measurement is not None:
        curves = [design_curve("design", design, GREY, "dash"), measured_curve("measured", result.measurement)]
    else:
        curves = [*_ideal(design), design_curve("circuit", design, BLUE if result.met else ORANGE)]
    return design_figures(design, curves)


def tuning_curves(before: Design, after: Design) -> list[Curve]:
    start = design_curve("degraded" if before.parasitics() else "before", before, ORANGE)
    return [*_ideal(before), start, design_curve("tuned", after)]
