"""The figures of `fullwave`, `refine`, `curves`, `calibrate` and `case`."""

from typing import Any

import numpy as np

from tuner.base.arrays import Reals
from tuner.fullwave.calibration import Calibration
from tuner.fullwave.design_curves import DesignCurves
from tuner.fullwave.shield_case import CaseResult
from tuner.fullwave.space_mapping import RefineResult
from tuner.report.figures import BLUE, GREEN, GREY, ORANGE, RED, Chart, Figure, axis
from tuner.report.response import MASK_FILL, design_curve, measured_curve
from tuner.report.tuning import design_figures
from tuner.verdict.check import CheckResult


def _trace(name: str, x: Reals, y: Reals, colour: str, mode: str = "lines") -> dict[str, Any]:
    return {
        "name": name,
        "x": x,
        "y": y,
        "mode": mode,
        "line": {"color": colour},
        "marker": {"color": colour, "size": 6},
    }


def full_wave_figures(result: CheckResult) -> list[Figure]:
    assert result.measurement is not None
    curves = [design_curve("fast model", result.design, GREY, "dash"), measured_curve("full-wave", result.measurement)]
    return design_figures(result.design, curves)


def refine_figures(result: RefineResult) -> list[Figure]:
    first, best = result.runs[0].measurement, result.measurement
    assert first is not None and best is not None
    curves = [measured_curve("run 1", first, BLUE if result.confirmed and best is first else ORANGE)]
    if best is not first:
        number = [run.measurement is best for run in result.runs].index(True) + 1
        curves.append(measured_curve(f"run {number}", best))
    name = "aligned model" if result.confirmed else "next, predicted"
    curves.append(design_curve(name, result.mapped, GREEN, "dot"))
    return design_figures(result.design, curves)


def curve_figures(curves: DesignCurves) -> list[Figure]:
    panels = (
        ("Resonant frequency", "arm length L (mm)", curves.length, "frequency (MHz)", curves.frequency_hz / 1e6),
        ("External Q", "tap position P (mm)", curves.tap, "Qe", curves.external_q),
        ("Coupling", "gap S (mm)", curves.gap, "k (%)", 100 * curves.coupling),
    )
    return [
        Chart(
            title,
            [_trace(curves.source, 1e3 * x, y, BLUE, "lines+markers")],
            {"xaxis": axis(across), "yaxis": axis(up)},
        )
        for title, across, x, up, y in panels
    ]


def calibration_figures(result: Calibration) -> list[Figure]:
    charts: list[Figure] = []
    for quantity, f, measured, fitted in result.traces:
        traces = [
            _trace("measured", f / 1e6, measured, GREY, "markers"),
            _trace("calibrated", f / 1e6, fitted, BLUE),
        ]
        layout = {"xaxis": axis("frequency (MHz)"), "yaxis": axis(quantity), "showlegend": True}
        charts.append(Chart(quantity[0].upper() + quantity[1:], traces, layout))
    return charts


def case_figures(result: CaseResult) -> list[Figure]:
    start, stop = (edge / 1e6 for edge in result.mask_hz)
    modes = np.array([mode.hz / 1e6 for mode in result.modes])
    top = 1.15 * max(stop, modes[min(3, len(modes) - 1)])
    traces = [
        _trace("", modes, np.array(["box modes"] * len(modes)), RED, "markers"),
        _trace("", np.array([result.cutoff_hz / 1e6, top]), np.array(["waveguide"] * 2), ORANGE, "lines+markers"),
    ]
    mask = {"type": "rect", "x0": start, "x1": stop, "yref": "paper", "y0": 0, "y1": 1, "fillcolor": MASK_FILL + "1f"}
    layout = {
        "xaxis": axis("frequency (MHz)", range=[0, top]),
        "yaxis": axis("", type="category", range=[-0.5, 1.5], ticksuffix=" "),
        "shapes": [mask | {"line": {"width": 0}}],
        "showlegend": False,
        "height": 220,
    }
    return [Chart("The case against the mask", traces, layout, "The mask's span is shaded.")]
