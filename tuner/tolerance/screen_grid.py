"""The frequencies at which a screen reads each band: close where the pilots' traces bend, and far apart elsewhere."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tuner.base.arrays import Reals
from tuner.solver.sampler import Sampler
from tuner.solver.screen_kernel import DOUBT, WINDOW, WINDOW_ROW

MOST_POINTS = 600  # in one band's coarse grid
NEAR_DC = 1e-6  # of a band's top: it stands for 0 Hz, beside which every trace is flat

_FIRST_POINTS, _MOST_ROUNDS = 33, 12
_TRACE_STEP, _POLE_STEP = 0.28, 0.25  # 16 points a lobe, and over 5 to the distance of a pole
_GROWTH = 0.22  # of a gap, from one to the next
_IGNORED_PILOTS = 2  # the most demanding ones: units like them go on to a finer grid
_DELAY_STEP = 1e-4  # of a gap
_NEXT_TERM, _SAFETY_AT_AN_END = 0.35, 2.0


class Ratio(NamedTuple):
    """A watched quantity, as one channel over another. `signs` has 1 if its top matters, and −1 if its bottom does."""

    above: int
    below: int
    signs: tuple[int, ...]


class BandGrid(NamedTuple):
    """`share` rises from 0 to 1 over the frequencies `f`, and `size` points are spread evenly over it."""

    f: Reals
    share: Reals
    size: int

    def points(self, refinement: int) -> Reals:
        return np.interp(np.linspace(0, 1, (self.size - 1) * refinement + 1), self.share, self.f)


def with_neighbours(sampler: Sampler, f: Reals) -> Reals:
    """One band's points as the sampler takes them. A neighbour lies inside the band, where a table has data."""
    if not sampler.timed:
        return f[:, None].copy()
    gaps = np.r_[np.diff(f), f[-2] - f[-1]] if len(f) > 1 else -1e-3 * f
    return np.stack([f, f + np.copysign(np.maximum(_DELAY_STEP * np.abs(gaps), 1e-14 * f), gaps)], axis=1)


@np.errstate(all="ignore")
def survey(sampler: Sampler, pilots: Reals, start: float, stop: float, ratios: Sequence[Ratio]) -> BandGrid | None:
    """The band's grid, or None if no affordable one follows it."""
    if stop - start <= 1e-12 * stop:
        return BandGrid(np.array([stop]), np.zeros(1), 1)
    f = np.linspace(start, stop, _FIRST_POINTS)
    curves = _surveyed(sampler, pilots, with_neighbours(sampler, f))
    for number in range(_MOST_ROUNDS):
        is_sound = np.isfinite(curves.sum(axis=(0, 2)))
        if is_sound.sum() < len(pilots) / 2:
            return None
        gap = _wanted_gaps(f, curves[:, is_sound], ratios)
        steps = np.diff(f) * 2 / (gap[1:] + gap[:-1])
        pieces = np.minimum(np.ceil(1.2 * steps), 4).astype(np.int64)
        if steps.sum() > MOST_POINTS:
            return None
        if pieces.max() == 1 or number == _MOST_ROUNDS - 1:
            break
        places = np.interp(np.arange(pieces.sum() + 1), np.r_[0, np.cumsum(pieces)], np.arange(len(f)))
        finer, is_new = np.interp(places, np.arange(len(f)), f), places % 1 != 0
        added = _surveyed(sampler, pilots, with_neighbours(sampler, finer)[is_new])
        f, curves = finer, np.insert(curves, np.ceil(places[is_new]).astype(np.int64), added, axis=2)
    if start <= NEAR_DC * stop:  # a trace is still flat a little further from 0 Hz, and is solved to more digits
        f[0] = max(start, min(3e-3 * gap[0], 0.1 * f[1]))
    return BandGrid(f, np.r_[0, np.cumsum(steps)] / steps.sum(), max(int(np.ceil(steps.sum())) + 1, WINDOW))


def _surveyed(sampler: Sampler, pilots: Reals, f: Reals) -> Reals:
    """The channels, and after them the logarithm of the factor by which the first was scaled."""
    at = sampler.scaled(f)
    return np.concatenate([sampler.curves(pilots, at), np.tile(np.log(2) * at.scales, (1, len(pilots), 1))])


def _bend(f: Reals, y: Reals) -> Reals:
    return np.asarray(np.abs(np.diff(np.diff(y) / np.diff(f))) * (2 / (f[2:] - f[:-2])))


def _wanted_gaps(f: Reals, curves: Reals, ratios: Sequence[Ratio]) -> Reals:
    demands = []
    for below in {ratio.below for ratio in ratios}:
        size = np.log(curves[below] + 1e-300) - (2 if below else 1) * curves[-1]
        # A resonance bends it on any axis. A power of the frequency, which is none, is straight on a logarithmic one.
        demands.append(np.minimum(_bend(f, size), _bend(np.log(f), size) / f[1:-1] ** 2) / _POLE_STEP**2)
    for above, below, signs in ratios:
        y = curves[above] / curves[below]
        flat = 0.02 if len(signs) == 1 else 1e-4  # a limit on a variation is relative to it
        span = np.ptp(y, axis=1, keepdims=True) + flat * np.abs(y).max(axis=1, keepdims=True) + 1e-300
        demands.append(_bend(f, y) / (span * _TRACE_STEP**2))
    demand = np.sort(np.nan_to_num(np.max(demands, axis=0)), axis=0)[max(-1 - _IGNORED_PILOTS, -curves.shape[1])]
    gap = np.minimum(demand[np.r_[0, : len(demand), -1]] ** -0.5, (f[-1] - f[0]) / (WINDOW - 1))
    rise = _GROWTH * (f - f[0])
    gap = np.minimum(np.minimum.accumulate(gap - rise) + rise, np.minimum.accumulate((gap + rise)[::-1])[::-1] - rise)
    return np.asarray(np.maximum(gap, 1e-12 * f[-1]))


def windows_of(f: Reals) -> Reals:
    """The kernel's `windows` for one band's points."""
    rows = np.zeros((len(f), WINDOW_ROW))
    if len(f) < WINDOW:
        return rows
    gap = np.arange(len(f) - 1)
    near = np.clip(gap - WINDOW // 2 + 1, 0, len(f) - WINDOW)[:, None] + np.arange(WINDOW)
    t = (f[near] - f[:-1, None]) / np.diff(f)[:, None] - 0.5
    rows[:-1, :DOUBT] = np.linalg.inv(t[:, :, None] ** np.arange(WINDOW)).reshape(len(gap), -1)
    # The error is the next power's coefficient times this product. Near a pole, coefficients fall by a steady ratio.
    rows[:-1, DOUBT] = _NEXT_TERM * np.abs(t.prod(axis=1))
    rows[[0, -2], DOUBT] *= _SAFETY_AT_AN_END
    return rows
