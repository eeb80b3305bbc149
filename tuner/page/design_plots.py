"""The plots of a circuit."""

from typing import Any

import numpy as np

from tuner.circuit.temperature import show_celsius
from tuner.design import Design
from tuner.page.frequencies import drawn_frequencies, merged
from tuner.page.plots import plot_spans, plots
from tuner.page.screen import Span, Zooms
from tuner.report.response import Curve
from tuner.verdict.check import CheckResult

_KEPT_VIEWS = 8


def design_curves(design: Design, check: CheckResult | None, span: Span, zooms: Zooms) -> list[Curve]:
    """At each end of its range of temperatures, and then as its values are. They pass through each worst point."""
    spans = {*plot_spans(design.mask, len(design.ports), span), *zooms.values()}
    row = design.solver.inputs(design.row)  # a printed element's fields are solved once
    f = merged(drawn_frequencies(design, spans, row), np.array([own.at_hz for own in check.limits] if check else []))
    drifts, curves = any(parameter.tempco for parameter in design.parameters.values()), []
    for celsius, style in dict(zip(design.temperature or (), ("cold", "hot") * drifts, strict=False)).items():
        s = design.solver.s(design.at_temperature(celsius).row, f)[0]
        curves.append(Curve(f"at {show_celsius(celsius)}", f, s, style))
    return [*curves, Curve("at 25 °C" if curves else "now", f, design.solver.s(row, f)[0], "now")]


class DesignPlots:
    """Keeps those of the last design, as each browser has zoomed them."""

    def __init__(self) -> None:
        self._design: Design | None = None
        self._views: dict[object, list[Any]] = {}

    def of(self, design: Design, check: CheckResult | None, span: Span, zooms: Zooms) -> list[Any]:
        if design is not self._design or len(self._views) > _KEPT_VIEWS:
            self._design, self._views = design, {}
        if (view := (span, *sorted(zooms.items()))) not in self._views:
            self._views[view] = plots(design, design_curves(design, check, span, zooms), check, span, zooms)
        return self._views[view]
