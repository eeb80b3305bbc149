"""A screen: the margins of many units from a few frequencies each, with bounds that say when those are not enough.

It interpolates the denominator of the response and each numerator, which have no poles, and divides afterwards. So it
sees a lobe between two zeros, and a narrow resonance, although it solves the circuit at neither.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from tuner.base.arrays import Reals
from tuner.design import Design
from tuner.solver.lanes import WIDTH
from tuner.solver.sampler import Sampler
from tuner.solver.screen_kernel import DIFFERENCE, LARGER, RATIO, screen_kernel
from tuner.tolerance.interpolation import choose_samples, regress
from tuner.tolerance.screen_grid import NEAR_DC, BandGrid, Ratio, survey, windows_of, with_neighbours
from tuner.verdict.traces import FLOOR, traces_of

REFINEMENT = 3  # of the fine grid over the coarse one
_SURVEYED_PILOTS = 32
_PILOTS_FOR_A_SAMPLE = 2.5
_ERROR = 1e-4  # of an extreme's spread among the pilots
_SAMPLES_AT_ONCE = 24_000  # they stay in the processor's cache


class Bounds(NamedTuple):
    """Each limit's margin in dB (L, N): at the most, as estimated, and at the least. What is unknown is NaN."""

    most: Reals
    estimate: Reals
    least: Reals

    def widened(self, slack: Reals) -> "Bounds":
        return Bounds(self.most + slack, self.estimate, self.least - slack) if slack.any() else self


class _Band(NamedTuple):
    """A band that can be screened, and the places of its fine grid among all."""

    number: int
    ratios: list[Ratio]
    grid: BandGrid
    places: slice


class Screen:
    """Learns from the rows `pilots` of `design`. The first are the most like the units to come.

    `samples` are the frequencies at which each unit is solved, for `cost` nanoseconds.
    `grids` are the coarse and the fine one; there are none if no band can be screened.
    """

    def __init__(self, design: Design, pilots: Reals) -> None:
        self.design, self.traces = design, traces_of(design.mask)
        top = self.traces.to_hz.max() or 1.0
        stops = np.where(self.traces.to_hz > 0, self.traces.to_hz, NEAR_DC**1.5 * top)
        starts = np.where(self.traces.from_hz > 0, self.traces.from_hz, NEAR_DC * stops)
        starts = np.where(self.traces.to_hz > 0, starts, stops)
        self._entries = entries = self.traces.entries(len(design.ports))
        is_delay = self.traces.is_delay
        powers, timed = np.unique(entries[~is_delay]).tolist(), np.unique(entries[is_delay]).tolist()
        self.sampler = Sampler(design.solver, powers, timed, pilots[:1], np.r_[starts, stops])
        inputs, grids = design.solver.inputs(pilots), [np.empty((0, 1 + bool(timed)))]
        self.bands: list[_Band] = []
        for number, edges in enumerate(zip(starts.tolist(), stops.tolist(), strict=True)):
            ratios, first = self._ratios(number), sum(map(len, grids))
            if grid := survey(self.sampler, inputs[:_SURVEYED_PILOTS], *edges, ratios):
                grids.append(with_neighbours(self.sampler, grid.points(REFINEMENT)))
                self.bands.append(_Band(number, ratios, grid, slice(first, first + len(grids[-1]))))
        self.grids: list[Grid] = []
        if self.bands:
            self._learn(inputs, np.concatenate(grids))

    def ratio_of(self, trace: int) -> tuple[int, int]:
        """The channels above and below."""
        entry = self._entries[trace]
        if self.traces.is_delay[trace]:
            return self.sampler.weight_channel(entry) + 1, self.sampler.weight_channel(entry)
        return self.sampler.power_channel(entry), 0

    def _ratios(self, band: int) -> list[Ratio]:
        signs: dict[tuple[int, int], set[int]] = {}
        for trace in np.flatnonzero(self.traces.band == band).tolist():
            signs.setdefault(self.ratio_of(trace), set()).add(int(self.traces.sign[trace]))
        return [Ratio(*channels, tuple(signs[channels])) for channels in sorted(signs, key=lambda pair: pair[::-1])]

    @np.errstate(all="ignore")
    def _learn(self, inputs: Reals, f: Reals) -> None:
        at = self.sampler.scaled(f)
        curves = self.sampler.curves(inputs, at)
        is_sound = np.isfinite(curves.sum(axis=(0, 2)))
        if is_sound.sum() < len(inputs) / 2:
            return
        curves = curves if is_sound.all() else curves[:, is_sound]
        coarse = np.concatenate([np.arange(len(f))[band.places][::REFINEMENT] for band in self.bands])
        usual, allowed = np.ones(curves.shape[::2]), np.full(curves.shape[::2], np.inf)
        for below in {ratio.below for band in self.bands for ratio in band.ratios}:
            # Each pilot counts alike, whatever the size of its denominator.
            own = slice(below, below + 2) if below else slice(1 + len(self.sampler.powers))
            curves[own] /= (curves[below][:, coarse] / curves[below, 0, coarse]).mean(axis=1, keepdims=True) + 1e-300
            usual[own] = curves[below, :_SURVEYED_PILOTS].mean(axis=0) + 1e-300
        for _, ratios, _, places in self.bands:
            for above, below, signs in ratios:
                y = curves[above, :_SURVEYED_PILOTS, places] / curves[below, :_SURVEYED_PILOTS, places]
                for sign in signs:
                    extremes = (sign * y).max(axis=1)
                    level = np.abs(extremes).mean() + 1e-300
                    share = _ERROR * np.clip(extremes.std() / level, 0.01, 1)
                    for channel, error in ((above, share * level), (below, share)):
                        allowed[channel, places] = np.minimum(allowed[channel, places], error * usual[channel, places])
        most = int(curves.shape[1] / _PILOTS_FOR_A_SAMPLE)
        chosen = coarse[choose_samples(np.ascontiguousarray(curves[:, :, coarse]), allowed[:, coarse], most)]
        self.samples, self.cost = at.taken(chosen), len(chosen) * self.sampler.cost
        fits = [regress(channel[:, chosen], channel / size) for channel, size in zip(curves, usual, strict=True)]
        self.whitening = np.array([fit.whitening for fit in fits])
        weights, errors = np.array([fit.weights for fit in fits]), np.array([fit.errors for fit in fits])
        self.grids = [Grid(self, f[:, 0], weights, errors, allowed / usual, stride) for stride in (REFINEMENT, 1)]

    def solved(self, inputs: Reals, room: Reals) -> Reals:
        return self.sampler.fill(inputs, self.samples, room)


class Grid:
    """The kernel's tables for every `stride`th point of a screen's fine grid `f`. `cost` is in ns for a unit."""

    def __init__(self, screen: Screen, f: Reals, weights: Reals, errors: Reals, allowed: Reals, stride: int) -> None:
        self.screen, self.points, self.cost = screen, 0, 100.0
        slots: dict[tuple[int, int, int], int] = {}
        curves, sizes, tables, windows = [], [], [], []
        for number, ratios, _, places in screen.bands:
            own = slice(places.start, places.stop, stride)
            for channel, signs in _in_order(ratios):
                for sign in signs:
                    slots[number, channel, sign] = len(slots) + 1
                # The last terms are left out where they add little to the error.
                tails = np.sqrt(np.cumsum(weights[channel, ::-1, own] ** 2, axis=0))[::-1].max(axis=1)
                error = errors[channel, own].max()
                terms = max(int(np.sum(tails > max(0.3 * error, 3 * allowed[channel, own].min()))), 1)
                count, pair = len(f[own]), [slots.get((number, channel, sign), -1) for sign in (1, -1)]
                curves.append([channel, self.points, count, terms, *pair])
                sizes.append(error + tails[terms:].max(initial=0))
                padded = np.pad(weights[channel, :terms, own], ((0, 0), (0, count % 2)))
                tables.append(padded.reshape(terms, -1, 2).transpose(1, 0, 2).ravel())
                self.cost += count * (0.8 + 0.07 * terms)
            windows.append(windows_of(f[own]))
            self.points += len(f[own])
        self._tables = np.array(curves), np.array(sizes), np.concatenate(tables), np.concatenate(windows)
        self._limits = _limit_tables(screen, slots)

    def bounds(self, values: Reals, sampled: Callable[[Reals, Reals], Reals] | None = None) -> Bounds:
        """For each row of `values`. In place of the solver, `sampled` may put their samples into a given room."""
        rows = values if sampled else self.screen.design.solver.inputs(values)
        screen, padded = self.screen, -(-len(rows) // WIDTH) * WIDTH
        step = WIDTH * max(_SAMPLES_AT_ONCE // (WIDTH * screen.whitening[:, 0].size), 64 if sampled else 16)
        room = screen.sampler.room(min(step, padded), len(screen.samples.f))
        bounds = np.empty((3, len(screen.design.mask), padded))
        for start in range(0, len(rows), step):
            samples = (sampled or screen.solved)(rows[start : start + step], room)
            screen_kernel(samples, screen.whitening, *self._tables, *self._limits, start, bounds)
        return Bounds(*bounds[:, :, : len(rows)])


def _in_order(ratios: Sequence[Ratio]) -> list[tuple[int, tuple[int, ...]]]:
    """A band's curves as channels and signs, each denominator before its numerators."""
    return list({channel: signs for a, b, own in ratios for channel, signs in ((b, ()), (a, own))}.items())


def _limit_tables(screen: Screen, slots: dict[tuple[int, int, int], int]) -> tuple[np.ndarray, Reals]:
    """The kernel's `limits` and `scales`, which say in its terms what `worst_and_margin` does."""
    traces, per_neper = screen.traces, 10 / math.log(10)
    limits, scales = [], []
    for limit, own in zip(screen.design.mask, traces.of_limit, strict=True):
        first, last = (
            slots.get((traces.band[trace], screen.ratio_of(trace)[0], traces.sign[trace]), 0)
            for trace in (own.start, own.stop - 1)
        )
        how = {"max_ripple": RATIO, "max_group_delay_variation": DIFFERENCE}.get(limit.kind, LARGER)
        limits.append([how, first, last])
        if traces.is_delay[own.start]:
            scales.append([20 * math.log10(limit.level), -2 * per_neper, FLOOR * limit.level])
        else:
            offset = limit.level if limit.kind.startswith("max") else -limit.level
            scales.append([offset, -per_neper * traces.sign[own.start], FLOOR**2])
    return np.array(limits), np.array(scales)
