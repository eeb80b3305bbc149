"""A screen: margins from a few frequencies, with bounds that say when those are not enough.

Between two samples a trace is taken as a parabola, whose bulge comes from the six nearest samples; their higher
differences bound its error. That holds only while no resonance hides in a gap, which the denominator would betray:
it is compared, gap by gap, with that of the nominal circuit, which is known to hide none.
"""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Chebyshev, polynomial

from tuner.base.arrays import Complexes, Flags, Reals
from tuner.design import Design
from tuner.solver.lanes import WIDTH
from tuner.solver.screen_kernels import DENOMINATOR, ROWS, WINDOW, gathering_kernel, judging_kernel, screening_kernel
from tuner.verdict.adaptive_sweep import sweep
from tuner.verdict.traces import DELAY, FLOOR, THROUGH, trace_values, traces_of, worst_and_margin

_POINTS_AT_ONCE = 12_000  # units × frequencies: their levels stay in the processor's cache
_ROUGH = 0.5  # a change of the denominator over a gap, relative to the nominal one's
_MOST_TURN = 0.7  # radians of the nominal denominator over a gap; a hidden resonance would add π
_CLIFF = 2.0  # the ratio of |S21|² over a gap
_SAFETY, _SAFETY_AT_AN_END = 2.0, 4.0
_TRACKING_POINTS = 193


class BandSurvey(NamedTuple):
    """At the frequencies `f`: how far the nominal denominator has turned, and the share of points that lie below."""

    f: Reals
    turn: Reals
    share: Reals

    def grid(self, count: int) -> Reals:
        return np.interp(np.linspace(0, 1, count), self.share, self.f) if len(self.f) > 1 else self.f

    def is_resolved(self, grid: Reals) -> bool:
        return bool((np.diff(np.interp(grid, self.f, self.turn)) < _MOST_TURN).all())


def survey(design: Design, row: Reals) -> list[BandSurvey]:
    """Each band of the mask, with its points crowded where the circuit with the values `row` (1, P) moves fast."""
    traces = traces_of(design.mask)
    samples, bands = sweep(design, row, traces), []
    for number, (start, stop) in enumerate(zip(traces.from_hz, traces.to_hz, strict=True)):
        even = np.unique(np.linspace(start, stop, _TRACKING_POINTS))
        f = np.union1d(even, samples.f[samples.band == number])
        phase = np.angle(design.solver.solve(row, f, denominator=True).denominator[0])
        turn = np.r_[0, np.cumsum(np.abs(np.diff(np.unwrap(np.nan_to_num(phase)))))]
        passes = any(design.mask[limit].is_passband for limit in traces.limit[traces.band == number])
        bands.append(BandSurvey(f, turn, _shares(f, even, np.interp(even, f, turn), 1.0 if passes else 0.5)))
    return bands


def _shares(f: Reals, even: Reals, turn: Reals, power: float) -> Reals:
    """A smooth map of the band onto 0 to 1. Outside a passband, the root of the phase's rate is 1/distance to it."""
    if len(even) < _TRACKING_POINTS:
        return np.linspace(0, 1, len(f))
    rate = Chebyshev.fit((even[1:] + even[:-1]) / 2, np.log(np.diff(turn) + 1e-7), 4)
    density = np.exp(power * rate((f[1:] + f[:-1]) / 2))
    below = np.r_[0, np.cumsum(density * np.diff(f))]
    return np.asarray(0.85 * below / below[-1] + 0.15 * (f - f[0]) / (f[-1] - f[0]))


@cache
def _stencils() -> Reals:
    """For each place of a gap in its window, the weights of its bulge, the bulge's tilt, and its last two terms."""

    def bulge(gap: int, count: int, t: float = 0.5) -> Reals:
        x = np.arange(WINDOW) - gap
        near, weights = np.argsort(np.abs(x - 0.5), kind="stable")[:count], np.zeros(WINDOW)
        weights[near] = polynomial.polyvander(t, count - 1)[0] @ np.linalg.inv(
            polynomial.polyvander(x[near], count - 1)
        )
        weights[gap : gap + 2] -= 1 - t, t
        return weights / (t * (1 - t))

    def rows(gap: int) -> list[Reals]:
        cubic, quartic, quintic = (bulge(gap, count) for count in (4, 5, 6))
        tilt = bulge(gap, 6, 0.75) - bulge(gap, 6, 0.25)
        safety = _SAFETY if 0 < gap < WINDOW - 2 else _SAFETY_AT_AN_END
        return [quintic, tilt, safety * (quartic - cubic), safety * (quintic - quartic)]

    return np.array([rows(gap) for gap in range(WINDOW - 1)])


class Bounds(NamedTuple):
    """Each limit's margin in dB (L, N): at most, as estimated, and at least. They do not hold where `rough`."""

    most: Reals
    estimate: Reals
    least: Reals
    rough: Flags


class Screen:
    """Solves `design` at `counts` points in each of `bands`. `row` (1, P) is the nominal circuit, as surveyed."""

    def __init__(self, design: Design, row: Reals, bands: Sequence[BandSurvey], counts: Sequence[int]) -> None:
        self.design, self.traces = design, traces_of(design.mask)
        grids = [band.grid(count) for band, count in zip(bands, counts, strict=True)]
        self.f, self.edges = np.concatenate(grids), np.cumsum([0, *map(len, grids)])
        self._table = np.stack([self.traces.band, self.traces.quantity, self.traces.sign], axis=1)
        self.band_of = self.traces.band[np.unique(self.traces.limit, return_index=True)[1]]
        self._timed_bands = np.unique(self.traces.band[self.traces.quantity == DELAY])
        timed = np.isin(np.arange(len(grids)), self._timed_bands)
        self._timed = np.flatnonzero(np.repeat(timed, np.diff(self.edges)))
        self._program = design.solver.abcd_program
        denominator = self._denominator(row)
        if self._program is not None and not (np.abs(np.log(np.abs(denominator) + 1e-300)) < 300).all():
            self._program = None  # the general solver rescales as it goes
            denominator = self._denominator(row)
        resolved = [band.is_resolved(grid) for band, grid in zip(bands, grids, strict=True)]
        with np.errstate(all="ignore"):
            expected = np.where(np.repeat(resolved, np.diff(self.edges)), np.roll(denominator, -1) / denominator, 1.0)
        self._expected = np.stack([expected.real, expected.imag], axis=1)

    @property
    def is_cascade(self) -> bool:
        return self._program is not None

    def _denominator(self, row: Reals) -> Complexes:
        real, imaginary = self._levels(row, _aligned((1, len(self.f), ROWS, WIDTH)))[0, :, DENOMINATOR:, 0].T
        return np.stack([real, imaginary], axis=1).view(np.complex128)[:, 0]

    def _levels(self, values: Reals, room: Reals) -> Reals:
        levels = room[: -(-len(values) // WIDTH)]
        if self._program is not None:
            screening_kernel(*self._program, values, self.f, levels)
        else:
            s, _, denominator = self.design.solver.solve(values, self.f, denominator=True)
            gathering_kernel(np.ascontiguousarray(s), np.ascontiguousarray(denominator), levels)
        if self._timed.size:
            delay = trace_values(self.design.solver, values, self.f[self._timed], self.traces).levels[..., DELAY]
            lanes = np.minimum(np.arange(len(levels) * WIDTH), len(values) - 1).reshape(-1, WIDTH)
            levels[:, :, DELAY][:, self._timed] = delay[lanes].transpose(0, 2, 1)
        return levels

    def bounds(self, values: Reals) -> Bounds:
        """For each row of `values` (N, P)."""
        groups = -(-len(values) // WIDTH)
        step = max(min(_POINTS_AT_ONCE // (WIDTH * len(self.f)), groups), 1)
        room = _aligned((step, len(self.f), ROWS, WIDTH))
        peaks, roughness = (
            np.empty((len(self._table), 3, groups * WIDTH)),
            np.empty((len(self.edges) - 1, groups * WIDTH)),
        )
        for start in range(0, len(values), step * WIDTH):
            levels = self._levels(values[start : start + step * WIDTH], room)
            judging_kernel(levels, self.edges, self._table, _stencils(), self._expected, start, peaks, roughness)
            for band in self._timed_bands:
                near_a_zero = _has_cliffs(levels[:, self.edges[band] : self.edges[band + 1], THROUGH])
                roughness[band, start : start + near_a_zero.size][near_a_zero] = np.inf
        rough = ~(roughness[:, : len(values)] < _ROUGH**2)
        most, estimate, least = self._margins(peaks[..., : len(values)])
        return Bounds(most, estimate, least, rough[self.band_of])

    def _margins(self, peaks: Reals) -> Reals:
        margins = np.empty((3, len(self.design.mask), peaks.shape[-1]))
        for peak, quantity in zip(peaks, self.traces.quantity, strict=True):
            if quantity != DELAY:
                np.sqrt(np.maximum(peak, FLOOR**2, out=peak), out=peak)
        firsts = np.searchsorted(self.traces.limit, np.arange(len(self.design.mask) + 1))
        for number, limit in enumerate(self.design.mask):
            margins[:, number] = worst_and_margin(
                limit, np.moveaxis(peaks[firsts[number] : firsts[number + 1]], 0, -1)
            )[1]
        return margins


def _has_cliffs(power: Reals) -> Flags:
    """For each lane of |S21|² (groups, F, WIDTH): whether a zero may be near, with its spike of delay."""
    here, there = power[:, :-1], power[:, 1:]
    return np.asarray((np.maximum(here, there) > _CLIFF * np.minimum(here, there)).any(axis=1)).ravel()


def _aligned(shape: tuple[int, ...]) -> Reals:
    """An empty array in which no lanes straddle two lines of the cache."""
    size = int(np.prod(shape))
    memory = np.empty(size + 8)
    return memory[-(memory.ctypes.data // 8) % 8 :][:size].reshape(shape)
