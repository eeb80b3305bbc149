"""The figures of `import`, by which the user sees that the right circuit was read."""

import math
from collections.abc import Iterator
from contextlib import suppress
from statistics import geometric_mean, median

from tuner.base.errors import InputError
from tuner.base.units import SPEED_OF_LIGHT
from tuner.design import Design
from tuner.importing.import_circuit import Imported
from tuner.report.export_sweep import export_frequencies
from tuner.report.figures import Figure, Span
from tuner.report.response import Curve
from tuner.report.response_charts import response_charts
from tuner.report.schematic import schematic

_BELOW, _ABOVE = 100, 3  # how far a guessed span reaches from where the parts act
_GUESSED = "The file has no .ac line, so these frequencies are a guess. To choose them, add one."


def _corners(design: Design) -> Iterator[tuple[str, float]]:
    """Each part's type, and where its reactance equals the ports' impedance, or where it is a quarter wave long."""
    ohms, values = geometric_mean(design.ports.values()), design.values
    for element in design.elements.values():
        x = {key: float(element[key].evaluate(values)) for key in element.kind.fields}
        if x.get("c", 0) > 0:
            yield "capacitor", 1 / (2 * math.pi * ohms * x["c"])
        elif x.get("l", 0) > 0:
            yield "inductor", ohms / (2 * math.pi * x["l"])
        elif x.get("length", 0) > 0:
            yield "line", SPEED_OF_LIGHT / (4 * x["length"] * math.sqrt(x["er"]))


def _guessed_span(design: Design) -> Span:
    corners: dict[str, list[float]] = {}
    for kind, hertz in _corners(design):
        corners.setdefault(kind, []).append(hertz)
    kinds = [corners["line"]] if "line" in corners else [*corners.values()] or [[1e8]]
    middle = geometric_mean(map(median, kinds))
    return middle / _BELOW, middle * _ABOVE


def import_figures(result: Imported) -> list[Figure]:
    """The schematic of a ladder, and the response over the netlist's own sweep."""
    design = result.design
    figures: list[Figure] = [*schematic(design)]
    with suppress(InputError):  # a circuit that cannot be solved is still imported, so that it can be mended
        span = result.span_hz or _guessed_span(design)
        f = export_frequencies(design, *span)
        first, *others = response_charts((), [Curve("imported", f, design.s(f))], span)
        figures += [first if result.span_hz else first._replace(caption=_GUESSED), *others]
    return figures
