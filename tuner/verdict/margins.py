"""Each limit's margin over its continuous band and over the design's temperatures. Every command's verdict is this."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tuner.base.arrays import Flags, Integers, Reals
from tuner.circuit.temperature import ROOM_CELSIUS
from tuner.design import Design
from tuner.verdict.traces import traces_of, watched
from tuner.verdict.worst_point import Margins, band_margins

_MOST_STEPS = 65
_MOST_TURN, _MOST_CHANGE = 0.5, 0.5  # over one step: of the denominator in radians, and of a trace relative to its size
_SHALLOW_DB = 1e-4
_ZOOMS, _ZOOM_POINTS = 4, 7


class Drift(NamedTuple):
    """The temperatures (K,) at which a design is judged, and what each multiplies its values by (K, P).

    A lobe that drifts out of a band is worst just as it crosses the edge, between two steps, and another lobe may hide
    that. So `watched` is the design with a further limit at each edge. `owners` has, for each of its limits, the number
    of the design's own limit that it belongs to.
    """

    celsius: Reals
    factors: Reals
    watched: Design
    owners: Integers

    def in_turn(self, values: Reals) -> Reals:
        """The rows `values`, each at the next of the temperatures."""
        return np.asarray(values * self.factors[np.arange(len(values)) % len(self.factors)])

    def folded(self, margins: Reals) -> Reals:
        """The least of the margins (L′, …) that belong to each limit. One that is unknown makes it unknown."""
        return np.array([margins[self.owners == limit].min(axis=0) for limit in range(self.owners.max() + 1)])


def _with_edges(design: Design) -> tuple[Design, Integers]:
    edges = [
        (number, replace(limit, from_hz=edge, to_hz=edge, ports=ports))
        for number, limit in enumerate(design.mask)
        if limit.from_hz < limit.to_hz and not limit.is_spread
        for edge in (limit.from_hz, limit.to_hz)
        for ports in ([(port,) for port in limit.ports] if limit.kind == "min_return_loss" else [limit.ports])
        if edge > 0
    ]
    watched = replace(design, mask=(*design.mask, *(limit for _, limit in edges)))
    vars(watched)["solver"] = design.solver
    return watched, np.array([*range(len(design.mask)), *(number for number, _ in edges)])


def _factors(design: Design, celsius: Reals) -> Reals:
    tempcos = np.array([parameter.tempco for parameter in design.parameters.values()])
    return np.asarray(1 + (celsius[..., None] - ROOM_CELSIUS) * tempcos)


def drift_of(design: Design) -> Drift:
    """Steps so fine that no resonance crosses a band's edge unseen. A design without a range has one, at 25 °C."""
    if "_drift" not in vars(design):
        vars(design)["_drift"] = _steps(design)
    drift: Drift = vars(design)["_drift"]
    return drift


def _steps(design: Design) -> Drift:
    low, high = design.temperature or (ROOM_CELSIUS, ROOM_CELSIUS)
    if low == high or not any(design.parameters[name].tempco for name in design.used):
        celsius = np.array([low if low == high else np.clip(ROOM_CELSIUS, low, high)])
        return Drift(celsius, _factors(design, celsius), design, np.arange(len(design.mask)))
    traces, celsius = traces_of(design.mask), np.linspace(low, high, _MOST_STEPS)
    edges = np.r_[traces.from_hz, traces.to_hz]
    s, _, denominator = design.solver.solve(design.row * _factors(design, celsius), edges, denominator=True)
    at = np.r_[traces.band, traces.band + len(traces.to_hz)]
    paths = np.nan_to_num(watched(s, traces)[:, at, np.tile(traces.quantity, 2)])
    limits = [design.mask[limit] for limit in np.tile(traces.limit, 2)]
    allowed = [10 ** (-limit.level / 20) if limit.kind.startswith("min") else 0.0 for limit in limits]
    with np.errstate(all="ignore"):
        turns = np.nan_to_num(np.abs(np.angle(denominator[1:] / denominator[:-1]))).max(axis=1)
        changes = np.nan_to_num(np.abs(np.diff(paths, axis=0)) / np.maximum(np.abs(paths).max(axis=0), allowed)).max(
            axis=1
        )
    strain, stride = np.maximum(turns / _MOST_TURN, changes / _MOST_CHANGE), _MOST_STEPS // 2
    while stride > 1 and strain.reshape(-1, stride).sum(axis=1).max() > 1:
        stride //= 2
    return Drift(celsius[::stride], _factors(design, celsius[::stride]), *_with_edges(design))


@np.errstate(invalid="ignore")
def lowest_between(margins: Reals) -> Reals:
    """How low margins (K, …) at even steps may dip in each gap (K − 1, …): by twice what their bend suggests."""
    bends = np.diff(margins, 2, axis=0)
    bulge = np.maximum(np.concatenate([bends[:1], bends]), np.concatenate([bends, bends[-1:]]))
    depth = np.fmax(bulge - np.abs(np.diff(margins, axis=0)), 0) / 4
    return np.asarray(np.minimum(margins[1:], margins[:-1]) - depth)


def exact_margins(design: Design, values: Reals, wanted: Flags | None = None) -> Margins:
    """For each row of `values` (N, P), which are those at 25 °C. `wanted` is as for `band_margins`."""
    if design.temperature is None:
        return band_margins(design, values, wanted)
    celsius, factors, watching, owners = drift_of(design)
    rows = (factors[:, None] * values).reshape(len(celsius) * len(values), -1)
    if wanted is not None:  # an edge has no panels, so it costs nothing
        extra = len(traces_of(watching.mask).to_hz) - wanted.shape[1]
        wanted = np.tile(np.pad(wanted, ((0, 0), (0, extra))), (len(celsius), 1))
    each = np.array(band_margins(watching, rows, wanted)).reshape(4, len(celsius), len(values), -1)
    each[-1] = celsius[:, None, None]
    worst = np.take_along_axis(each, each[:1].argmin(axis=1, keepdims=True), axis=1)[:, 0]
    if len(celsius) > 1:
        floors = lowest_between(each[0])
        gap, unit, limit = np.nonzero(floors < worst[0][:, owners] - _SHALLOW_DB)
        if unit.size:
            found = _dips(watching, values[unit], limit, celsius[gap], celsius[gap + 1])
            for dip in np.argsort(-found[0]):
                if found[0, dip] < worst[0, unit[dip], owners[limit[dip]]]:
                    worst[:, unit[dip], owners[limit[dip]]] = found[:, dip]
    return Margins(*worst[:, :, : len(design.mask)])


def _dips(design: Design, values: Reals, limit: Integers, low: Reals, high: Reals) -> Reals:
    """The columns of `Margins` (4, M) at the worst temperature between `low` and `high`, for one limit of each row."""
    traces, rows = traces_of(design.mask), np.arange(len(values))
    bands = traces.band_of_limit[limit]
    wanted = np.repeat(bands[:, None] == np.arange(len(traces.to_hz)), _ZOOM_POINTS, axis=0)
    for _ in range(_ZOOMS):
        celsius = np.linspace(low, high, _ZOOM_POINTS, axis=1)
        drifted = (values[:, None] * _factors(design, celsius)).reshape(celsius.size, -1)
        each = np.array(band_margins(design, drifted, wanted)).reshape(4, *celsius.shape, -1)
        each = np.take_along_axis(each, limit[None, :, None, None], axis=3)[..., 0]
        each[-1] = celsius
        best = each[0].argmin(axis=1)
        low, high = celsius[rows, np.maximum(best - 1, 0)], celsius[rows, np.minimum(best + 1, _ZOOM_POINTS - 1)]
    return np.asarray(each[:, rows, best])
