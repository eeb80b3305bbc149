"""The figures of `design`."""

from dataclasses import replace

from tuner.circuit.mask import Limit
from tuner.report.figures import BLUE, GREY, ORANGE, Drawing, Figure
from tuner.report.response import design_curve, response_charts
from tuner.report.schematic import schematic
from tuner.report.terminal_plots import text_response, text_schematic
from tuner.report.tuning import design_figures
from tuner.synthesis.filter_plan import FilterPlan
from tuner.synthesis.result import SynthesisResult


def _skirts(plan: FilterPlan) -> tuple[float, float]:
    """A span in Hz that shows the passband falling away on both sides."""
    reach = plan.skirt * max(6 / plan.order, 1) * 2
    return plan.frequency(-reach), min(plan.frequency(reach), 4 * plan.center_hz)


def synthesis_sketch(result: SynthesisResult) -> str:
    """The schematic and the response, for the terminal."""
    return "\n".join([*text_schematic(result.design), *text_response(result.design, _skirts(result.plan))])


def synthesis_figures(result: SynthesisResult) -> list[Figure]:
    """The schematic, and the response with and without loss over the mask and both skirts."""
    design, plan = result.design, result.plan
    skirts = Limit("min_attenuation", *_skirts(plan), 0.0)
    band = Limit("max_insertion_loss", plan.frequency(-1), plan.frequency(1), 0.0)
    drawn = (*design.mask, skirts, band)  # only to choose the frequencies
    curves = [
        design_curve("lossless", replace(result.lossless, mask=drawn), GREY, "dash"),
        design_curve("design", replace(design, mask=drawn), BLUE if result.met else ORANGE),
    ]
    charts = response_charts(design.mask, curves, (float(curves[1].f[0]), float(curves[1].f[-1])))
    layouts = [figure for figure in design_figures(design, curves) if isinstance(figure, Drawing)]
    return [*schematic(design), *layouts, *charts]
