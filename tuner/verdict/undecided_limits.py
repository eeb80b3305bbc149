"""Where a measurement does not decide a limit: because of noise, a glitch, a coarse sweep or a missing trace."""

import math
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from tuner.base.arrays import Reals
from tuner.base.results import signed_db
from tuner.base.units import HERTZ, SECOND, show
from tuner.circuit.mask import Limit
from tuner.touchstone import Measurement
from tuner.touchstone.noise_floor import HIGHEST_FLOOR, noise_floor
from tuner.verdict.glitches import without_glitch
from tuner.verdict.measured_margins import MeasuredTrace, measured_traces, needed_entry
from tuner.verdict.traces import FLOOR, worst_and_margin

_CLEAR = 56.0  # a reading this far above the floor's rms, 35 dB, is taken as it stands
_CHANCE = 2e-3  # that noise alone passes for a failure, in one band
_FLOOR_ERROR = 1.1  # how far the floor may lie above its estimate
_HIDDEN = 1.5  # times the floor's rms: how much of a failure noise can hide at one point
_CLEAR_DELAY = 0.01  # of the limit: less scatter than this decides nothing
_WINDOWS = (1, 3, 9, 27, 81)
_MOST_GLITCHES = 2
_MORE_BENT = 2.0  # a skirt bends more sharply than a parabola
_COARSE = 0.5  # the share by which a slope changes from one step to the next
_ON_A_POINT, _SLIGHT_DB, _FEW_DELAYS = 1e-3, 0.1, 24


class Doubt(NamedTuple):
    """`cause` is None if the measurement decides the limit."""

    cause: str | None = None
    floor_db: float | None = None
    notes: tuple[str, ...] = ()


def doubt_of(limit: Limit, measurement: Measurement, floor_db: float | None = None) -> Doubt:
    """`floor_db` is the floor of a transmission, if the user knows it."""
    traces = measured_traces(limit, measurement)
    if not traces:
        return Doubt("not measured", notes=(f"To judge {limit}, measure {needed_entry(limit)} too.",))
    places: list[str] = []
    while (
        _margin(limit, traces) < 0 and len(places) < _MOST_GLITCHES and (found := _mended(limit, measurement, traces))
    ):
        measurement, traces = found[0], measured_traces(limit, found[0])
        places.append(found[1])
    stated = 0.0 if floor_db is None or limit.kind != "min_attenuation" else 10 ** (floor_db / 20)
    noise = (
        _noisy_delay(limit, measurement, traces) if limit.is_delay else _noisy_level(limit, measurement, traces, stated)
    )
    margin = _margin(limit, traces)
    if not places:
        return noise if noise.cause else _steep_edge(limit, measurement, traces) or noise
    note = (
        f"{' and '.join(places)} jumps away from its neighbours. It is a glitch, or a resonance narrower than the "
        f"sweep's step. Without it, {limit} has a margin of {signed_db(margin)}. Sweep again, with more points there."
    )
    return Doubt(noise.cause or ("glitch" if margin >= 0 else None), noise.floor_db, (note, *noise.notes))


def _margin(limit: Limit, traces: list[MeasuredTrace]) -> float:
    return float(worst_and_margin(limit, np.array([trace.levels[trace.worst] for trace in traces]))[1])


def _steep_edge(limit: Limit, measurement: Measurement, traces: list[MeasuredTrace]) -> Doubt | None:
    """A band's edge is read off a straight line between two points, but the true curve may give the other verdict."""
    if len(measurement.f) < 4:
        return None
    margin = _margin(limit, traces)
    otherwise = _delay_within if limit.is_delay else partial(_other_edges, is_failing=margin < 0)
    other = _margin(limit, [trace._replace(levels=otherwise(measurement, trace)) for trace in traces])
    if (other < 0) == (margin < 0) or abs(other - margin) < _SLIGHT_DB:
        return None
    note = f"The verdict on {limit} depends on what lies between two points at the band's edge."
    return Doubt("few points", notes=(f"{note} Sweep with more points, or put one at the edge.",))


def _other_edges(measurement: Measurement, trace: MeasuredTrace, *, is_failing: bool) -> Reals:
    """The levels, with each edge as far towards the other verdict as it may be."""
    levels, sizes = trace.levels.copy(), np.abs(measurement.s[:, *trace.entry])
    for end in (0, -1):
        options = trace.sign * _edge_levels(measurement.f, sizes, trace.f[end], may_jump=is_failing)
        levels[end] = max(trace.sign * (options.min() if is_failing else options.max()), FLOOR)
    return levels


def _delay_within(measurement: Measurement, trace: MeasuredTrace) -> Reals:
    """In a band of few points, the delays that take no phase from a point outside it."""
    return trace.levels[2:-2] if 4 < len(trace.f) < _FEW_DELAYS else trace.levels


def _edge_levels(f: Reals, sizes: Reals, edge: float, *, may_jump: bool) -> Reals:
    """What the magnitude at `edge` may be: near a parabola through three points, from either side.

    If the sweep is too coarse to follow the curve and it `may_jump`, it may also be that of either neighbour.
    """
    after = int(np.clip(np.searchsorted(f, edge), 1, len(f) - 1))
    pair, straight = slice(after - 1, after + 1), float(np.interp(edge, f, sizes))
    if np.abs(f[pair] - edge).min() < _ON_A_POINT * (f[after] - f[after - 1]):
        return np.array([straight])
    levels = [straight]
    for first in np.clip([after - 2, after - 1], 0, len(f) - 3):
        x, y = f[first : first + 3], sizes[first : first + 3]
        slopes = np.diff(y) / np.diff(x)
        levels.append(straight + _MORE_BENT * np.diff(slopes)[0] / (x[2] - x[0]) * np.prod(edge - f[pair]))
        if may_jump and np.ptp(slopes) > _COARSE * np.abs(slopes).max():
            levels += sizes[pair].tolist()
    return np.array(levels)


def _mended(limit: Limit, measurement: Measurement, traces: list[MeasuredTrace]) -> tuple[Measurement, str] | None:
    """The measurement without a glitch that makes the limit's margin worse, and where that was."""
    f, margin = measurement.f, _margin(limit, traces)
    for trace in traces:
        # A delay, or the level at a band's edge, comes from the points on either side.
        nearest = int(np.abs(f - trace.f[trace.worst]).argmin())
        for index in range(max(nearest - 1, 0), min(nearest + 2, len(f))):
            if (expected := without_glitch(f, measurement.s[:, *trace.entry], index)) is not None:
                mended = replace(measurement, s=measurement.s.copy())
                mended.s[index, *trace.entry] = expected
                if _margin(limit, measured_traces(limit, mended)) > margin:
                    return mended, f"S{trace.entry[0] + 1}{trace.entry[1] + 1} at {show(f[index], HERTZ, 7)}"
    return None


def _floor(measurement: Measurement, trace: MeasuredTrace) -> Reals:
    floor = noise_floor(measurement.s[:, *trace.entry], has_phase=measurement.has_phase)
    return np.asarray(np.interp(trace.f, measurement.f, floor))


def _means(values: np.ndarray, count: int) -> np.ndarray:
    return np.convolve(values, np.full(count, 1 / count), "valid")


def _noisy_level(limit: Limit, measurement: Measurement, traces: list[MeasuredTrace], stated: float) -> Doubt:
    """For a limit that asks for a small |S|. A `stated` floor may be a steady leak, or be smoothed by averaging."""
    if limit.kind not in ("min_attenuation", "min_return_loss"):
        return Doubt()
    allowed, floors = 10 ** (-limit.level / 20), []
    for trace in traces:
        is_over = trace.levels > allowed
        if trace.levels.max() + _HIDDEN * max(HIGHEST_FLOOR, stated) < allowed:
            continue
        floor = np.maximum(_floor(measurement, trace), stated)
        is_faint = trace.levels <= _CLEAR * floor
        is_coherent = measurement.has_phase and not stated
        if (is_over & ~is_faint).any() or (
            is_over.any() and _surely_over(allowed, measurement, trace, floor, is_coherent=is_coherent)
        ):
            may_be_floor = (
                limit.kind == "min_attenuation" and not (stated or is_coherent) and (is_over & is_faint).mean() > 0.7
            )
            advice = (
                f"The readings in {limit.band} may be the analyser's own floor. "
                "To find out, sweep with the unit taken out, and give that level as --floor."
            )
            return Doubt(notes=(advice,) * bool(may_be_floor))
        floors += floor[is_faint & (trace.levels + _HIDDEN * floor > allowed)].tolist()
    if not floors:
        return Doubt()
    floor_db = 20 * math.log10(np.median(floors))
    lower = max(floor_db + limit.level + 15, 10)
    note = (
        f"The analyser's noise floor, about {floor_db:.0f} dB, is too high to judge {limit}. "
        f"Lower the floor by {lower:.0f} dB: narrow the IF or resolution bandwidth, average, or raise the power."
    )
    return Doubt("noise", floor_db, (note,))


def _surely_over(
    allowed: float, measurement: Measurement, trace: MeasuredTrace, floor: Reals, *, is_coherent: bool
) -> bool:
    """Whether a unit just at the limit could not read so high: at one point, or in the mean of its neighbours."""
    from scipy.special import chndtrix

    f = measurement.f
    s = measurement.s[(f > trace.f[0]) & (f < trace.f[-1]), *trace.entry]
    sure, power = 1 - _CHANCE / len(trace.f), (_FLOOR_ERROR * floor) ** 2 + 1e-300

    def is_over(readings: Reals, noise: Reals, terms: int) -> bool:
        """The mean of `terms` powers has a non-central χ² distribution."""
        at = np.argmax((np.sqrt(readings) - allowed) / np.sqrt(noise))
        centre = min(2 * terms * allowed**2 / noise[at], 1e6)
        return bool(
            readings[at] > allowed**2 and 2 * terms * readings[at] / noise[at] > chndtrix(sure, 2 * terms, centre)
        )

    for count in (count for count in _WINDOWS if count == 1 or count <= len(s)):
        if is_over(_means(trace.levels**2, count), _means(power, count), count):
            return True
        # With phase, noise averages away and a steady leak does not.
        if count > 1 and is_coherent and is_over(np.abs(_means(s, count)) ** 2, _means(power[1:-1], count) / count, 1):
            return True
    return False


def _noisy_delay(limit: Limit, measurement: Measurement, traces: list[MeasuredTrace]) -> Doubt:
    """A delay is the difference of two phases, so the finer the sweep, the more of it is noise."""
    first, f = traces[0], measurement.f
    floor, size = _floor(measurement, first), np.interp(first.f, f, np.abs(measurement.s[:, *first.entry]))
    scatter = floor / (2 * np.maximum(size, 1e-20) * np.interp(first.f, f, 2 * np.pi * np.gradient(f)))
    if max(scatter[trace.worst] for trace in traces) < _CLEAR_DELAY * limit.level:
        return Doubt()
    reach = _FLOOR_ERROR * math.sqrt(2 * math.log(len(first.f) / _CHANCE)) * scatter
    best, worst = [], []
    for trace in traces:
        # Over a wider aperture all phases cancel but two at each end.
        counts = [count for count in _WINDOWS if count <= len(trace.f)]
        lows = (_means(trace.sign * trace.levels, n) - _means(reach, n) * (1 if n == 1 else 1.5 / n) for n in counts)
        best.append(trace.sign * max(low.max() for low in lows))
        worst.append(trace.sign * (trace.sign * trace.levels + scatter).max())
    if worst_and_margin(limit, np.array(best))[1] < 0 or worst_and_margin(limit, np.array(worst))[1] >= 0:
        return Doubt()
    note = (
        f"The analyser's noise scatters the delay by about {show(float(np.median(scatter)), SECOND, 2)}, which is too "
        f"much to judge {limit}. Sweep with fewer points, narrow the IF bandwidth, or average."
    )
    return Doubt("noise", 20 * math.log10(floor.max()), (note,))
