"""The panels with which the worst-point search starts. A panel is a row: design, band, from, to."""

import numpy as np

from tuner.base.arrays import Flags, Reals
from tuner.design import Design
from tuner.verdict.traces import Traces, watched

_FEW_CORNERS = 24
_EVEN_POINTS = 64
_NEARLY_WORST = 0.1  # relatively; a local worst point this near to the worst may be wanted too


def corners_of(design: Design) -> Reals:
    """The frequencies at which a tabulated part has a corner, which no polynomial follows."""
    tables = [element.data.f for element in design.elements.values() if element.data is not None]
    return np.unique(np.concatenate(tables)) if tables else np.empty(0)


def first_panels(design: Design, values: Reals, traces: Traces, wanted: Flags | None, *, every_peak: bool) -> Reals:
    """For each row of `values`, in the bands that are `wanted` (N, B). A band of one frequency has none."""
    corners, panels = corners_of(design), [np.empty((0, 4))]
    for band, (start, stop) in enumerate(zip(traces.from_hz.tolist(), traces.to_hz.tolist(), strict=True)):
        designs = np.arange(len(values)) if wanted is None else np.flatnonzero(wanted[:, band])
        if start == stop or not designs.size:
            continue
        edges = np.array([start, (start + stop) / 2, stop])
        if corners.size:
            edges = np.union1d(edges, corners[(corners > start) & (corners < stop)])
        if len(edges) > _FEW_CORNERS and not traces.is_delay[traces.band == band].any():
            edges = np.union1d(edges, np.linspace(start, stop, _EVEN_POINTS))
            owner, gap = _gaps_that_matter(design, values[designs], traces, band, edges, _NEARLY_WORST * every_peak)
        else:
            owner, gap = np.divmod(np.arange(len(designs) * (len(edges) - 1)), len(edges) - 1)
        panels.append(np.array([designs[owner], np.full(len(gap), band), edges[gap], edges[gap + 1]]).T)
    return np.concatenate(panels)


def _gaps_that_matter(
    design: Design, values: Reals, traces: Traces, band: int, edges: Reals, slack: float
) -> tuple[np.ndarray, ...]:
    """The designs and the gaps that may hold a worst point, from S at each gap's ends and in its middle."""
    f = np.interp(np.arange(2 * len(edges) - 1) / 2, np.arange(len(edges)), edges)
    s, _, denominator = design.solver.solve(values, f, denominator=True)
    size = np.abs(denominator)
    is_smooth = np.abs(np.diff(denominator)) < 0.2 * np.minimum(size[:, 1:], size[:, :-1])
    matters = ~(is_smooth[:, ::2] & is_smooth[:, 1::2])
    for quantity, sign in zip(traces.quantity[traces.band == band], traces.sign[traces.band == band], strict=True):
        ratio = watched(s, traces)[..., quantity]
        before, after, level = ratio[:, :-1:2], ratio[:, 2::2], sign * np.abs(ratio)
        reach = 2 * np.abs(ratio[:, 1::2] - (before + after) / 2)
        if sign < 0:  # a chord passes nearer to zero than its ends do
            chord = np.abs(after - before) + 1e-300
            reach += chord * np.minimum(chord / (np.minimum(np.abs(before), np.abs(after)) + 1e-300), 1) / 2
        top, best = np.maximum(level[:, :-1:2], level[:, 2::2]), level.max(axis=1, keepdims=True)
        beside = np.pad(top, ((0, 0), (1, 1)), mode="edge")
        is_nearly_worst = (top >= np.maximum(beside[:, 2:], beside[:, :-2])) & (top > best - slack * np.abs(best))
        matters |= ~(top + reach < best) | is_nearly_worst
    return np.nonzero(matters)
