"""The figures of `fullwave`, `refine`, `curves`, `calibrate` and `case`."""

import math

from tuner.fullwave.calibration import Calibration
from tuner.fullwave.design_curves import DesignCurves
from tuner.fullwave.shield_case import CaseResult
from tuner.fullwave.space_mapping import RefineResult
from tuner.report.figures import BLUE, GREEN, GREY, ORANGE, RED, Axis, Box, Chart, Dot, Figure, Layer, Line
from tuner.report.response import design_curve, measured_curve
from tuner.report.tuning import design_figures
from tuner.verdict.check import CheckResult


def full_wave_figures(result: CheckResult) -> list[Figure]:
    assert result.measurement is not None
    curves = [design_curve("fast model", result.design, GREY, "dash"), measured_curve("full-wave", result.measurement)]
    return design_figures(result.design, curves, result.limits)


def refine_figures(result: RefineResult) -> list[Figure]:
    first, best = result.runs[0].measurement, result.measurement
    assert first is not None and best is not None
    number = [run.measurement is best for run in result.runs].index(True) + 1
    curves = [] if best is first else [measured_curve("run 1", first, ORANGE)]
    curves.append(design_curve("aligned model" if result.confirmed else "next, predicted", result.mapped, GREEN, "dot"))
    return design_figures(result.design, [*curves, measured_curve(f"run {number}", best)], result.limits)


def curve_figures(curves: DesignCurves) -> list[Figure]:
    panels = (
        ("Resonant frequency", "arm length L", curves.length, Axis("frequency", "MHz"), curves.frequency_hz / 1e6),
        ("External Q", "tap position P", curves.tap, Axis("Qe"), curves.external_q),
        ("Coupling", "gap S", curves.gap, Axis("k", "%"), 100 * curves.coupling),
    )
    return [
        Chart(
            title,
            Axis(across, "mm"),
            up,
            [Line("", 1e3 * x, y), *(Dot("", *at) for at in zip(1e3 * x, y, strict=True))],
        )
        for title, across, x, up, y in panels
    ]


def calibration_figures(result: Calibration) -> list[Figure]:
    charts: list[Figure] = []
    for quantity, f, measured, fitted in result.traces:
        name, _, unit = quantity.partition(" (")
        lines = [Line("measured", f / 1e6, measured, ORANGE), Line("calibrated", f / 1e6, fitted, BLUE, "dash")]
        charts.append(Chart(name[0].upper() + name[1:], Axis("frequency", "MHz"), Axis(name, unit.rstrip(")")), lines))
    return charts


def case_figures(result: CaseResult) -> list[Figure]:
    start, stop = (edge / 1e6 for edge in result.mask_hz)
    top = 1.15 * max(stop, result.modes[min(3, len(result.modes) - 1)].hz / 1e6)
    cutoff = result.cutoff_hz / 1e6
    layers: list[Layer] = [
        Box("the mask's span", (start, stop), (-math.inf, math.inf), BLUE + "24"),
        Box("the case is a waveguide", (cutoff, math.inf), (-math.inf, math.inf), ORANGE + "24", ORANGE),
        *(
            Dot(
                "box modes",
                mode.hz / 1e6,
                mode.along,
                RED,
                f"mode {mode.along}, {mode.across}: {mode.hz / 1e6:.0f} MHz",
            )
            for mode in result.modes
            if mode.hz / 1e6 < top
        ),
    ]
    most = max(layer.y for layer in layers if isinstance(layer, Dot))
    across, up = Axis("frequency", "MHz", (0, top)), Axis("half waves along the case", "", (-0.5, most + 0.5), True)
    return [Chart("The case against the mask", across, up, layers)]
