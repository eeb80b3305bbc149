"""The margins of a measurement, which is known at its own frequencies only."""

import numpy as np

from tuner.base.arrays import Reals
from tuner.base.errors import InputError
from tuner.base.units import HERTZ, show
from tuner.circuit.mask import Limit, Mask, mask_span
from tuner.touchstone import Measurement
from tuner.verdict.traces import FLOOR, traces_of
from tuner.verdict.worst_point import Margins, Peaks, margins_of

_FEW_POINTS = 8
_HOLE = 10  # times the usual spacing


def measured_margins(mask: Mask, measurement: Measurement) -> tuple[Margins, tuple[str, ...]]:
    """The margins at the measured points and the interpolated band edges, with what the user should know."""
    measurement.require_cover(*mask_span(mask))
    notes = [*measurement.notes, *(note for limit in mask for note in _coarseness(limit, measurement))]
    traces, f, found = traces_of(mask), measurement.f, []
    for trace, (limit, sign) in enumerate(zip(traces.limit, traces.sign, strict=True)):
        start, stop = mask[limit].from_hz, mask[limit].to_hz
        points = np.r_[start, f[(f > start) & (f < stop)], stop]
        entry = int(traces.rows[traces.quantity[trace]]), int(traces.columns[traces.quantity[trace]])
        levels = np.asarray(np.interp(points, f, _levels(measurement, entry, mask[limit])))
        worst = np.argmax(sign * levels)
        found.append((0, trace, points[worst], levels[worst]))
    for ports in (limit.ports for limit in mask if limit.kind == "min_return_loss"):
        if len(seen := [port for port in ports if measurement.measured[port, port]]) < len(ports):
            notes.append(f"Return loss is judged at port {seen[0] + 1} alone: the other was not measured.")
    return margins_of(mask, Peaks(*map(np.array, zip(*found, strict=True)))), tuple(dict.fromkeys(notes))


def _levels(measurement: Measurement, entry: tuple[int, int], limit: Limit) -> Reals:
    """A quantity at each frequency, from the other direction or port where it was not measured itself."""
    others = [(port, port) for port in limit.ports] if entry[0] == entry[1] else [entry[::-1]]
    entries, is_delay = [own for own in (entry, *others) if measurement.measured[own]], limit.is_delay
    if not entries or (is_delay and len(measurement.f) < 2):
        cure = f"measure S{entry[0] + 1}{entry[1] + 1} over the band"
        raise InputError(f"holds nothing by which to judge {limit}; {cure}", measurement.name)
    s = measurement.s[:, entries[0][0], entries[0][1]]
    if is_delay:
        return np.asarray(-np.gradient(np.unwrap(np.angle(s)), 2 * np.pi * measurement.f))
    return np.maximum(np.abs(s), FLOOR)


def _coarseness(limit: Limit, measurement: Measurement) -> list[str]:
    """Refuse a band that the sweep steps over, and remark on one that it barely samples."""
    f, width = measurement.f, limit.to_hz - limit.from_hz
    slack = 1e-12 * limit.to_hz
    gaps = np.diff(f)[(f[1:] > limit.from_hz + slack) & (f[:-1] < limit.to_hz - slack)]
    inside = np.count_nonzero((f >= limit.from_hz - slack) & (f <= limit.to_hz + slack))
    if not gaps.size:
        return []
    is_hole = gaps.max() > max(width / 2, _HOLE * np.median(np.diff(f)))
    if is_hole or (width > 0 and inside == 0):
        gap = f"has a gap of {show(gaps.max(), HERTZ, 4)} in its sweep at {limit.band}"
        raise InputError(f"{gap}, so it does not cover the mask; measure more points there", measurement.name)
    if width > 0 and inside < _FEW_POINTS:
        return [f"Only {inside} measured points lie in {limit.band}; a worse one may lie between them."]
    if gaps.max() > max(width / _FEW_POINTS, _HOLE * np.median(np.diff(f))):
        return [f"The sweep skips {show(gaps.max(), HERTZ, 4)} of {limit.band}; a worse point may lie there."]
    return []
