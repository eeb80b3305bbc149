"""The frequencies at which the page draws a design."""

import math
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from tuner.base.arrays import Reals
from tuner.base.errors import InputError
from tuner.base.units import FARAD, HENRY, HERTZ, METRE, SPEED_OF_LIGHT, show_span
from tuner.circuit.mask import Limit
from tuner.design import Design
from tuner.page.screen import Span
from tuner.report.response import whole_span, within_data
from tuner.verdict.worst_point import resolving_frequencies

_POINTS, _MOST_RESOLVING = 301, 600
_SEARCH_POINTS = 20_001
_CLUSTER = 1.8  # edges within this ratio of the first are one band's; a line's next passband lies at twice or more
_NO_SCALE = 0.0, 1e9  # for a circuit of resistors, which looks the same everywhere


def drawn_frequencies(design: Design, spans: Iterable[Span], row: Reals | None = None) -> Reals:
    """An even grid over each span, and the points that draw each narrow resonance of the design, or of `row`."""
    covered = [(start, stop) for start, stop in {within_data(design, *span) for span in spans} if start < stop]
    grids = [np.linspace(*span, _POINTS) for span in covered]
    start, stop = min(span[0] for span in covered), max(span[1] for span in covered)
    watching = replace(design, mask=(Limit("min_return_loss", start, stop, 60.0, ports=(0,)),))
    vars(watching)["solver"] = design.solver
    with suppress(InputError):  # too many resonances to follow, and more than a screen could show
        grids.append(resolving_frequencies(watching, design.row if row is None else row, _MOST_RESOLVING))
    return merged(*grids)


def merged(*grids: Reals) -> Reals:
    f = np.unique(np.concatenate(grids))
    return f[np.diff(f, prepend=-1.0) > 1e-10 * f]  # between closer points a phase has no slope


def chosen_span(design: Design, start: float | None, stop: float | None) -> Span:
    """An end that is not given is the mask's or, without a mask, lies around the circuit's first band."""
    if start is None or stop is None:
        usual = _around_mask(design) if design.mask else _first_band(design)
        start, stop = usual[0] if start is None else start, usual[1] if stop is None else stop
    if stop - start <= 1e-9 * stop:
        raise InputError(f"the plots would run from {show_span(start, stop, HERTZ)}; put the start below the end")
    low, high = within_data(design, start, stop)
    if low >= high:
        data = show_span(*within_data(design, 0, math.inf), HERTZ)
        raise InputError(f"the design's measured parts have data only from {data}; choose frequencies there")
    return low, high


def _around_mask(design: Design) -> Span:
    """A mask of one band alone, such as an antenna's, would hide a resonance that lies beside it."""
    start, stop = whole_span(design)
    if len({(limit.from_hz, limit.to_hz) for limit in design.mask}) > 1:
        return start, stop
    return max(start - 1.5 * (stop - start), 0.0), stop + 1.5 * (stop - start)


def _natural_frequencies(design: Design) -> Iterator[tuple[float, bool]]:
    """Where each part's reactance is the port's, or its line a quarter wave; and whether it resonates sharply there."""
    values, ohms = design.values, design.impedances[0]
    for element in design.elements.values():
        if element.data is not None:
            yield float(element.data.f[-1]), False
        for key, expression in element.fields.items():
            field, value = element.kind.fields[key], float(expression.evaluate(values))
            if field.parasitic or element.parasitic or not 0 < value < math.inf:
                continue
            if field.dimension == FARAD:
                yield 1 / (2 * math.pi * ohms * value), False
            elif field.dimension == HENRY and key != "lm":
                yield ohms / (2 * math.pi * value), False
            elif field.dimension == METRE and key.startswith("length"):
                yield SPEED_OF_LIGHT / (4 * value), False
            elif key == "fs":
                yield value, True


def _first_band(design: Design) -> Span:
    """Around the lowest frequencies at which the power that the first port passes on crosses half of its range."""
    natural = list(_natural_frequencies(design))
    if not natural:
        return _NO_SCALE
    sharp = [hertz for hertz, is_sharp in natural if is_sharp]
    low, high = min(natural)[0] / 100, max(natural)[0] * 5
    low, high = within_data(design, *((0.99 * min(sharp), 1.01 * max(sharp)) if sharp else (low, high)))
    if low >= high:
        return within_data(design, 0, math.inf)
    f = np.geomspace(low, high, _SEARCH_POINTS)
    s = np.nan_to_num(np.abs(design.s(f)[:, :, 0])) ** 2
    passed = s[:, 1] if len(design.ports) > 1 else 1 - s[:, 0]
    # A lossy passband must not be passed over for a stronger, spurious one above it.
    edges = f[1:][np.diff(passed > passed.min() + 0.25 * np.ptp(passed))]
    if not edges.size or np.ptp(passed) < 1e-9:
        return within_data(design, *((low, high) if sharp else (0.0, high)))
    first, last = edges[0], edges[edges < _CLUSTER * edges[0]][-1]
    if first == last:
        return within_data(design, *((low, high) if sharp else (0.0, 3 * first)))
    width = max(last - first, 2 * first * (f[1] / f[0] - 1))
    step = 10.0 ** math.floor(math.log10(width))
    start, stop = max(step * math.floor((first - 2 * width) / step), 0), step * math.ceil((last + 2 * width) / step)
    return within_data(design, start, stop)
