"""The figures of `design`."""

from dataclasses import replace

from tuner.circuit.mask import Limit
from tuner.report.figures import GREY, Drawing, Figure
from tuner.report.matrix_design import coupling_sketch, matrix_figures
from tuner.report.response import design_curve
from tuner.report.schematic import schematic
from tuner.report.terminal_plots import text_response, text_schematic
from tuner.report.tuning import design_figures
from tuner.synthesis.designed_filter import DesignedFilter
from tuner.synthesis.matrix.result import MatrixDesign


def synthesis_sketch(result: DesignedFilter) -> str:
    """The schematic and the response, for the terminal."""
    drawing = coupling_sketch(result) if isinstance(result, MatrixDesign) else text_schematic(result.design)
    return "\n".join([*drawing, *text_response(result.design, result.skirts_hz)])


def synthesis_figures(result: DesignedFilter) -> list[Figure]:
    """The schematic, and the response with and without loss over the mask and both skirts."""
    design = result.design
    skirts = Limit("min_attenuation", *result.skirts_hz, 0.0)
    band = Limit("max_insertion_loss", *result.passband_hz, 0.0)
    drawn = (*design.mask, skirts, band)  # only to choose the frequencies
    curves = [
        design_curve("lossless", replace(result.lossless, mask=drawn), GREY, "dash"),
        design_curve("design", replace(design, mask=drawn)),
    ]
    if not any(limit.is_passband for limit in design.mask):  # for the close-ups, and the span of the delay
        design = replace(design, mask=(*design.mask, Limit("max_ripple", *result.passband_hz, 0.0)))
    figures = design_figures(design, curves, result.limits, (float(curves[1].f[0]), float(curves[1].f[-1])))
    if isinstance(result, MatrixDesign):
        return matrix_figures(result, figures)
    return [*schematic(design), *sorted(figures, key=lambda figure: not isinstance(figure, Drawing))]
