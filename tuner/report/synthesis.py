"""The figures of `design`."""

from dataclasses import replace

from tuner.circuit.mask import Limit, mask_span
from tuner.report.figures import GREY, Drawing, Figure
from tuner.report.matrix_design import coupling_sketch, matrix_figures
from tuner.report.response import design_curve
from tuner.report.schematic import schematic
from tuner.report.terminal_plots import text_response, text_schematic
from tuner.report.tuning import design_figures
from tuner.synthesis.designed_filter import DesignedFilter
from tuner.synthesis.matrix.result import MatrixDesign

_WIDE, _FURTHER = 5.0, 4.0  # ratios of frequencies


def synthesis_sketch(result: DesignedFilter) -> str:
    """The schematic and the response, for the terminal."""
    drawing = coupling_sketch(result) if isinstance(result, MatrixDesign) else text_schematic(result.design)
    return "\n".join([*drawing, *text_response(result.design, _sketched_span(result))])


def _sketched_span(result: DesignedFilter) -> tuple[float, float]:
    """A wide filter's plot goes on to the end of its mask, to the harmonics. A narrow one would be lost in it."""
    (low, high), mask = result.skirts_hz, result.design.mask
    if not mask or high < _WIDE * low:
        return low, high
    start, stop = mask_span(mask)
    return max(min(low, start or low), low / _FURTHER), min(max(high, stop), high * _FURTHER)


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
