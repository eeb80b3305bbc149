"""The margins of a measurement, which is known at its own frequencies only."""

from typing import NamedTuple

import numpy as np

from tuner.base.arrays import Reals
from tuner.base.errors import InputError
from tuner.base.results import sentence
from tuner.base.units import HERTZ, show
from tuner.circuit.mask import Limit, Mask, mask_span
from tuner.touchstone import Measurement
from tuner.verdict.traces import FLOOR, traces_of
from tuner.verdict.worst_point import Margins, Peaks, margins_of

_FEW_POINTS = 8
_LOAD_MATCH = 0.05  # of a usual one-path analyser
_HOLE = 10  # times the usual spacing


class MeasuredTrace(NamedTuple):
    """What a limit watches in one entry of S: its levels at the band's edges and at the points between them."""

    entry: tuple[int, int]
    sign: int
    f: Reals
    levels: Reals

    @property
    def worst(self) -> int:
        return int(np.argmax(self.sign * self.levels))


def measured_margins(mask: Mask, measurement: Measurement) -> tuple[Margins, tuple[str, ...]]:
    """The margins at the measured points and the interpolated band edges, with what the user should know.

    A limit whose trace was not measured has NaN.
    """
    watched = [measured_traces(limit, measurement) for limit in mask]
    judged = tuple(limit for limit, traces in zip(mask, watched, strict=True) if traces)
    if not judged:
        raise InputError(
            f"holds nothing by which to judge {mask[0]}; measure {needed_entry(mask[0])}", measurement.name
        )
    measurement.require_cover(*mask_span(judged))
    notes = [*map(sentence, measurement.notes), *(note for limit in judged for note in _coarseness(limit, measurement))]
    for ports in (limit.ports for limit in judged if limit.kind == "min_return_loss"):
        if len(seen := [port for port in ports if measurement.measured[port, port]]) < len(ports):
            alone = f"Return loss is judged at port {seen[0] + 1} alone: the other was not measured."
            notes.append(f"{alone} In a unit with loss, it can be several dB worse there.")
    notes += [
        note for limit, traces in zip(mask, watched, strict=True) for note in _load_match(limit, traces, measurement)
    ]
    every = [trace for traces in watched for trace in traces]
    found = [(0, number, trace.f[trace.worst], trace.levels[trace.worst]) for number, trace in enumerate(every)]
    margins = np.full((len(Margins._fields), 1, len(mask)), np.nan)
    margins[..., [bool(traces) for traces in watched]] = margins_of(
        judged, Peaks(*map(np.array, zip(*found, strict=True)))
    )
    return Margins(*margins), tuple(dict.fromkeys(notes))


def watched_entry(limit: Limit) -> tuple[int, int]:
    """The row and the column in S. For a return loss, those of its first port."""
    return limit.ports[0 if limit.kind == "min_return_loss" else 1], limit.ports[0]


def needed_entry(limit: Limit) -> str:
    row, column = watched_entry(limit)
    return f"S{row + 1}{column + 1}"


def measured_traces(limit: Limit, measurement: Measurement) -> list[MeasuredTrace]:
    """From the other direction or port where an entry was not measured itself. Empty if neither was."""
    traces, f, found = traces_of((limit,)), measurement.f, []
    points = np.r_[limit.from_hz, f[(f > limit.from_hz) & (f < limit.to_hz)], limit.to_hz]
    for quantity, sign in zip(traces.quantity, traces.sign, strict=True):
        wanted = int(traces.rows[quantity]), int(traces.columns[quantity])
        others = [(port, port) for port in limit.ports] if wanted[0] == wanted[1] else [wanted[::-1]]
        entry = next((own for own in (wanted, *others) if measurement.measured[own]), None)
        if entry is None or (limit.is_delay and len(f) < 2):
            return []
        s = measurement.s[:, *entry]
        if limit.is_delay:
            measurement.require_phase(f"the limit {limit}")
        levels = -np.gradient(np.unwrap(np.angle(s)), 2 * np.pi * f) if limit.is_delay else np.maximum(np.abs(s), FLOOR)
        found.append(MeasuredTrace(entry, int(sign), points, np.asarray(np.interp(points, f, levels))))
    return found


def _load_match(limit: Limit, traces: list[MeasuredTrace], measurement: Measurement) -> list[str]:
    """The far port's own reflection comes back through the unit, and a one-path analyser does not remove it."""
    if not (measurement.one_path and limit.kind == "min_return_loss"):
        return []
    allowed, highs, lows = 10 ** (-limit.level / 20), [0.0], [0.0]
    for trace in traces:
        passed = np.delete(np.abs(measurement.s[:, :, trace.entry[0]]) ** 2, trace.entry[0], axis=1).sum(axis=1)
        error = _LOAD_MATCH * np.interp(trace.f, measurement.f, passed)
        highs.append((trace.levels + error).max())
        lows.append((trace.levels - error).max())
    if not max(lows) < allowed < max(highs):
        return []
    return [
        f"A one-path analyser does not correct the match of its port 2, which can change the verdict on {limit}. "
        "To be sure, measure the reflection again with a good load on the unit's far port."
    ]


def lies_between_points(limit: Limit, f: Reals) -> bool:
    """Whether the band lies wholly between two neighbouring points of a sweep."""
    slack = 1e-12 * limit.to_hz
    first, last = np.searchsorted(f, [limit.from_hz - slack, limit.to_hz + slack])
    return bool(limit.from_hz < limit.to_hz and 0 < first == last < len(f))


def _coarseness(limit: Limit, measurement: Measurement) -> list[str]:
    """Refuse a band that the sweep steps over, and remark on one that it barely samples."""
    f, width = measurement.f, limit.to_hz - limit.from_hz
    slack = 1e-12 * limit.to_hz
    gaps = np.diff(f)[(f[1:] > limit.from_hz + slack) & (f[:-1] < limit.to_hz - slack)]
    inside = np.count_nonzero((f >= limit.from_hz - slack) & (f <= limit.to_hz + slack))
    if not gaps.size:
        return []
    is_hole = gaps.max() > max(width / 2, _HOLE * np.median(np.diff(f)))
    if is_hole or lies_between_points(limit, f):
        gap = f"has a gap of {show(gaps.max(), HERTZ, 4)} in its sweep at {limit.band}"
        cure = "measure more points there" + f", at most {show(width, HERTZ, 4)} apart" * (not is_hole)
        raise InputError(f"{gap}, so it does not cover the mask; {cure}", measurement.name)
    if width > 0 and inside < _FEW_POINTS:
        if inside == 1:
            return [f"Only one measured point lies in {limit.band}; a worse one may lie beside it."]
        return [f"Only {inside} measured points lie in {limit.band}; a worse one may lie between them."]
    if gaps.max() > max(width / _FEW_POINTS, _HOLE * np.median(np.diff(f))):
        return [f"The sweep skips {show(gaps.max(), HERTZ, 4)} of {limit.band}; a worse point may lie there."]
    return []
