"""The figures of a designed coupling matrix."""

import numpy as np

from tuner.coupling.delay_steps import Port, step_reflection
from tuner.coupling.topology import main_line, pair_name
from tuner.report.figures import BLUE, INK, ORANGE, PALETTE, Chart, Drawing, Figure
from tuner.report.matrix_chart import matrix_chart
from tuner.report.response import Curve, Panel
from tuner.report.response_charts import panel_chart
from tuner.synthesis.matrix.result import MatrixDesign

_PITCH, _RADIUS, _RISE = 76, 15, 17  # between nodes; of a node; of an arc, for each resonator that it spans
_HALO = 'stroke="#fff" stroke-width="3" paint-order="stroke"'


def _node_names(result: MatrixDesign) -> list[str]:
    return ["S", *map(str, range(1, result.order + 1)), "L"]


def coupling_sketch(result: MatrixDesign) -> list[str]:
    """Which resonators are coupled, for the terminal."""
    cell = min(6, max(3, 78 // (result.order + 2)))
    fills = ["-" if entry else " " for entry in (*result.matrix.diagonal(1), 0)]
    rail = "".join(name.ljust(cell, fill) for name, fill in zip(_node_names(result), fills, strict=True))
    lines = ["Couplings", rail.rstrip()]
    for first, last in result.model.cross_places:
        sign = "positive" if result.matrix[first, last] > 0 else "negative"
        bridge = f"{'':{cell * first}}\\{'_' * (cell * (last - first) - 1)}/"
        lines.append(f"{bridge} {pair_name((first, last), result.order)}, {sign}")
    return [*lines, ""]


def matrix_figures(result: MatrixDesign, responses: list[Figure]) -> list[Figure]:
    """With the charts of the response in their place among them."""
    steps = [_steps(result, "source"), _steps(result, "load")] if result.order > 1 else []
    return [_diagram(result), *responses, matrix_chart(result.matrix, result.plan.band.width), *steps]


def _diagram(result: MatrixDesign) -> Drawing:
    m, crosses, names = result.matrix, result.model.cross_places, _node_names(result)
    width = _PITCH * len(names)
    x = (width + _PITCH * (2 * np.arange(len(names)) - len(names) + 1)) / 2
    rail = 30 + _RISE * max((last - first for first, last in crosses), default=0) + _RADIUS

    def text(at: float, y: float, words: str, colour: str = INK) -> str:
        return f'<text x="{at:g}" y="{y:g}" fill="{colour}" {_HALO}>{words}</text>'

    line = "".join(f"M{x[first]:g} {rail}H{x[last]:g}" for first, last in main_line(result.model))
    parts = [f'<path d="{line}" stroke="{INK}" stroke-width="1.6"/>']
    labels = []
    for first, last in crosses:
        colour, dash = (BLUE, "none") if m[first, last] > 0 else (ORANGE, "6 4")
        rise = _RISE * (last - first) + 6
        arc = f"M{x[first]:g} {rail}A{(x[last] - x[first]) / 2:g} {rise} 0 0 1 {x[last]:g} {rail}"
        parts.append(f'<path d="{arc}" fill="none" stroke="{colour}" stroke-width="1.6" stroke-dasharray="{dash}"/>')
        labels.append(text((x[first] + x[last]) / 2, rail - rise - 4, f"{m[first, last]:.3g}", colour))
    for k, name in enumerate(names):
        fill = "#e3eefb" if name.isdigit() else "#fff"
        parts.append(f'<circle cx="{x[k]:g}" cy="{rail}" r="{_RADIUS}" fill="{fill}" stroke="{INK}"/>')
        parts.append(f'<text x="{x[k]:g}" y="{rail + 4}" fill="{INK}">{name}</text>')
        parts += [text(x[k] - _PITCH / 2, rail + 16, f"{m[k - 1, k]:.3f}")] if k and m[k - 1, k] else []
    style = 'font-size="12" text-anchor="middle" role="img" aria-label="the couplings of the filter"'
    style += f' style="min-width:{0.54 * width:.0f}px;max-height:{1.35 * (rail + 30):.0f}px"'
    svg = f'<svg viewBox="0 0 {width} {rail + 30}" {style}>{"".join(parts + labels)}</svg>'
    return Drawing("Couplings", svg, "The numbers are entries of M. A dashed coupling is negative.")


def _steps(result: MatrixDesign, port: Port) -> Chart:
    """As far as the middle, where the steps from the other port take over."""
    f, lines = result.plan.band.hertz(np.linspace(-1.5, 1.5, 601)), []
    steps = [step for step in result.delay_steps if step.port == port][: (result.order + 1) // 2]
    for tuned, step in enumerate(steps, 1):
        reflection, delay = step_reflection(result.model, port, tuned, f)
        style = PALETTE[(tuned - 1) % len(PALETTE)], ("solid", "dash", "dot")[(tuned - 1) // len(PALETTE)]
        lines.append((Curve(f"resonator {step.resonator}", f, reflection, *style), 1e9 * delay))
    top = 1.3 * max(float(np.nanpercentile(np.abs(delay), 95)) for _, delay in lines)
    panel = Panel(
        f"Tuning steps from the {port}", "reflected delay (ns)", lines, [], (float(f[0]), float(f[-1])), (0.0, top)
    )
    return panel_chart(panel)._replace(
        caption="Each curve is the delay after you tune that resonator. The later ones are still shorted."
    )
