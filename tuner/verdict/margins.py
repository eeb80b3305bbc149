"""Each limit's margin over its continuous band and over the design's temperatures. Every command's verdict is this."""

from typing import NamedTuple

import numpy as np

from tuner.base.arrays import Flags, Reals
from tuner.circuit.temperature import ROOM_CELSIUS
from tuner.design import Design
from tuner.verdict.traces import traces_of
from tuner.verdict.worst_point import Margins, band_margins

_MOST_STEPS = 65
_MOST_TURN, _MOST_CHANGE = 0.5, 0.2  # over one step: of the denominator in radians, and of S
_SHALLOW_DB = 1e-4
_ZOOMS, _ZOOM_POINTS = 4, 7


class Drift(NamedTuple):
    """The temperatures (K,) at which a design is judged, and what each multiplies its values by (K, P)."""

    celsius: Reals
    factors: Reals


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
        return Drift(celsius, _factors(design, celsius))
    traces, celsius = traces_of(design.mask), np.linspace(low, high, _MOST_STEPS)
    edges = np.union1d(traces.from_hz, traces.to_hz)
    s, _, denominator = design.solver.solve(design.row * _factors(design, celsius), edges[edges > 0], denominator=True)
    with np.errstate(all="ignore"):
        turns = np.nan_to_num(np.abs(np.angle(denominator[1:] / denominator[:-1]))).max(axis=1, initial=0)
    changes = np.nan_to_num(np.abs(np.diff(s, axis=0))).max(axis=(1, 2, 3), initial=0)
    strain, stride = np.maximum(turns / _MOST_TURN, changes / _MOST_CHANGE), _MOST_STEPS // 2
    while stride > 1 and strain.reshape(-1, stride).sum(axis=1).max() > 1:
        stride //= 2
    return Drift(celsius[::stride], _factors(design, celsius[::stride]))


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
    celsius, factors = drift_of(design)
    rows = (factors[:, None] * values).reshape(len(celsius) * len(values), -1)
    each = np.array(band_margins(design, rows, None if wanted is None else np.tile(wanted, (len(celsius), 1))))
    each = each.reshape(len(each), len(celsius), len(values), -1)
    each[-1] = celsius[:, None, None]
    worst = np.take_along_axis(each, each[:1].argmin(axis=1, keepdims=True), axis=1)[:, 0]
    if len(celsius) > 1:
        floors = lowest_between(each[0])
        unit, limit = np.nonzero(floors.min(axis=0) < worst[0] - _SHALLOW_DB)
        if unit.size:
            gap = floors.argmin(axis=0)[unit, limit]
            found = _dips(design, values[unit], limit, celsius[gap], celsius[gap + 1])
            worst[:, unit, limit] = np.where(found[0] < worst[0, unit, limit], found, worst[:, unit, limit])
    return Margins(*worst)


def _dips(design: Design, values: Reals, limit: np.ndarray, low: Reals, high: Reals) -> Reals:
    """The columns of `Margins` (4, M) at the worst temperature between `low` and `high`, for one limit of each row."""
    traces, rows = traces_of(design.mask), np.arange(len(values))
    bands = traces.band[[own.start for own in traces.of_limit]][limit]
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
