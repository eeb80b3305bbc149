"""Finding the passband in a sweep, however badly the filter is tuned."""

from dataclasses import dataclass

import numpy as np

from tuner.base.arrays import Flags, Integers, Reals
from tuner.base.errors import InputError
from tuner.coupling.extraction.samples import BandSamples
from tuner.coupling.matrix import LowpassMapping

_FEWEST_POINTS = 12
_HALF_POWER = 0.5**0.5
_RIVAL = 0.1  # a peak this high, beside the highest, may be the passband, and the highest a spurious one
_SHOULDER = 0.05  # a detuned filter still has resonances this far below its peak
_NOTCH = 0.2  # of the peak
_SKIRT_REFLECTION = 0.15  # above the ripples of a passband
_ABOVE_NOISE = 8.0
_TAIL = 0.6 * np.pi  # of a reflection's phase: what a tuned filter turns it by outside its band
_SEPARATE = 1.25  # peaks whose gap spans this ratio of frequencies are separate passbands


@dataclass(frozen=True)
class Passband:
    half_power: LowpassMapping
    """Between the outermost points 3 dB below the peak."""
    active: LowpassMapping
    """Wider: where the resonances are likely to be."""
    reflecting: LowpassMapping
    """Wider yet, if the reflections show resonances that pass next to nothing."""


def find_passband(samples: BandSamples, near_hz: float | None = None) -> Passband:
    """The lowest passband of the sweep, or the one nearest to `near_hz`."""
    f, level = samples.f, np.abs(samples.transmission)
    if len(f) < _FEWEST_POINTS:
        raise InputError(f"has only {len(f)} frequencies; sweep the passband and its skirts with 200 or more")
    if level.max() <= max(_ABOVE_NOISE * samples.noise, 1e-6):
        raise InputError("has no passband: S21 never rises out of the noise; check the cables, the span and the points")
    floor = _ABOVE_NOISE / 2 * samples.noise
    humps = _humps(f, level >= max(_RIVAL * level.max(), floor))
    closed = [hump for hump in humps if _falls_on_both_sides(level, hump)]
    if not closed and (inner := _between_notches(level)) is not None:
        level, closed = np.where(np.isin(np.arange(len(f)), inner), level, 0.0), [inner]
    if not closed and (_is_top_of_passband(f, level, samples.noise) or _ends_on_a_skirt(samples)):
        closed = humps
    is_low_pass = level[0] > _HALF_POWER * level.max() and f[0] < f[-1] / 10
    if not closed or (is_low_pass and near_hz is None):
        raise InputError(
            "has no passband: S21 does not fall on both sides of its peak; "
            "extraction is for band-pass filters, swept over the passband and both skirts"
        )
    hump = closed[0] if near_hz is None else min(closed, key=lambda hump: np.abs(f[hump] - near_hz).min())
    peak = level[hump].max()
    half_power = _edges(f, level, hump, _HALF_POWER * peak)
    around = next(wide for wide in _humps(f, level >= min(max(_SHOULDER * peak, floor), peak)) if wide[-1] >= hump[0])
    active = _active(_edges(f, level, hump, peak / 2), _edges(f, level, around, _SHOULDER * peak))
    return Passband(half_power, active, _reflecting(samples, active))


def _reflecting(samples: BandSamples, active: LowpassMapping) -> LowpassMapping:
    """Each resonance turns a reflection through a whole circle. This band holds all but the ends of that turning."""
    edges = list(active.hertz(np.array([-1.0, 1.0])))
    around = (samples.f > edges[0] / _SEPARATE) & (samples.f < edges[1] * _SEPARATE)
    f = samples.f[around]
    if len(f) < 4 * _FEWEST_POINTS:
        return active
    for trace in samples.traces[:-1, around]:
        lag, count = -np.unwrap(np.angle(trace)), len(f) // 10
        delay = min(np.polyfit(f[end] - f[0], lag[end], 1)[0] for end in (slice(count), slice(-count, None)))
        turned = lag - delay * f
        for inwards in (slice(None), slice(None, None, -1)):
            edges.extend(f[inwards][np.abs(turned[inwards] - turned[inwards][0]) > _TAIL][:1])
    return LowpassMapping.between(min(edges), max(edges))


def _active(top: LowpassMapping, shoulders: LowpassMapping) -> LowpassMapping:
    """The skirts of one or two resonators are so gentle that their shoulders say little."""
    edges = top.lowpass(shoulders.hertz(np.array([-1.0, 1.0])))
    low, high = top.hertz(np.clip(edges * 0.7, [-4, 1], [-1, 4]))
    return LowpassMapping.between(low, high)


def _humps(f: Reals, high: Flags) -> list[Integers]:
    """The indices of each group of high points, with the dips inside it."""
    points = np.flatnonzero(high)
    apart = (f[points[1:]] > _SEPARATE * f[points[:-1]]) & (np.diff(points) > 1)
    return [np.arange(group[0], group[-1] + 1) for group in np.split(points, np.flatnonzero(apart) + 1)]


def _falls_on_both_sides(level: Reals, hump: Integers) -> bool:
    ends = [end for end in (0, len(level) - 1) if end in (hump[0], hump[-1])]
    return bool((level[ends] < _HALF_POWER * level[hump].max()).all())


def _between_notches(level: Reals) -> Integers | None:
    """With nearly as many zeros as resonators, S21 comes back up beyond the notches. This is the hump within them."""
    is_high = level > _HALF_POWER * level.max()
    low = np.flatnonzero(level < _NOTCH * level.max())
    inner = np.arange(low[0], low[-1] + 1) if len(low) else low
    return inner if is_high[inner].any() else None


def _ends_on_a_skirt(samples: BandSamples) -> bool:
    """The skirt opposite several zeros is so gentle that a sweep can end before it reaches half power.

    Unlike a passband that is cut short, it reflects more and more over a long stretch.
    """
    level, reflected = np.abs(samples.transmission), np.abs(samples.traces[0])
    is_high = level > _HALF_POWER * level.max()
    if is_high[0] == is_high[-1] or samples.f[-1] > 2 * samples.f[0]:
        return False
    outwards = reflected[is_high][:: 1 if is_high[-1] else -1]
    skirt = outwards[np.linspace(0.7 * (len(outwards) - 1), len(outwards) - 1, 8).astype(int)]
    return bool((np.diff(skirt) > 0).all() and skirt[0] > _SKIRT_REFLECTION * reflected.max())


def _is_top_of_passband(f: Reals, level: Reals, noise: float) -> bool:
    """A narrow sweep of two or three resonators can end before their gentle skirts reach half power."""
    ends = level[[0, -1]]
    falls = (ends < 0.99 * level.max() - 4 * noise).all() and level.min() > 0.8 * ends.min() - 4 * noise
    return bool(falls and f[-1] < 1.5 * f[0])


def _edges(f: Reals, level: Reals, hump: Integers, threshold: float) -> LowpassMapping:
    """The outermost crossings of `threshold`, between the points."""
    first, last = hump[level[hump] >= threshold][[0, -1]]
    below, above = [max(first - 1, 0), first], [min(last + 1, len(f) - 1), last]
    return LowpassMapping.between(
        np.interp(threshold, level[below], f[below]), np.interp(threshold, level[above], f[above])
    )
