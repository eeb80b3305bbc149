"""The worst point of each limit over its continuous band, for one design or many.

Each band is cut into panels. `solver/panel_kernel.py` searches a panel or divides it, until none is left.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from tuner.base.arrays import Complexes, Flags, Integers, Reals
from tuner.base.errors import InputError
from tuner.base.units import DECIBEL
from tuner.circuit.mask import Mask
from tuner.circuit.temperature import ROOM_CELSIUS
from tuner.design import Design
from tuner.solver.panel_kernel import CONSTANTS, ENTRY, GRID, GRID_POINTS, IS_DELAY, NODES, ORDER, panel_kernel
from tuner.verdict.first_panels import corners_of, first_panels
from tuner.verdict.traces import FLOOR, trace_values, traces_of, worst_and_margin

# Divisions of one design's bands: for a check, and for a job that judges many designs.
MAX_PANELS, MAX_PANELS_IN_A_SEARCH = 60_000, 400

_FINEST = 1e-11  # of a band's upper edge
_NEGLIGIBLE, _NOISE = 1e-8, 1e-14  # errors in S: relative to a limit's level, and in any case
_SUSPICIOUS = 40  # divisions, after which rounding errors are looked for
_NUDGE, _SPOILT, _NOISE_MARGIN = 1e-15, 1e-7, 30.0
_DESIGNS_AT_ONCE, _PANELS_AT_ONCE, _CORNERS_AT_ONCE = 1024, 1024, 100_000


class Peaks(NamedTuple):
    """Local worst points (K,): the design, the trace, the frequency and the level there."""

    owner: Integers
    trace: Integers
    f: Reals
    level: Reals


class Margins(NamedTuple):
    """For N designs and L limits, each (N, L): the margin in dB, the worst value, and its frequency and temperature."""

    margin_db: Reals
    worst: Reals
    at_hz: Reals
    at_celsius: Reals


@lru_cache(maxsize=64)
def _trace_table(mask: Mask, ports: int) -> tuple[Integers, Reals]:
    """The kernel's `traces` and `floors`."""
    traces = traces_of(mask)
    curves = list(zip(traces.band.tolist(), traces.quantity.tolist(), strict=True))
    twins = [curves.index(curve) for curve in curves]
    columns = traces.band, traces.entries(ports), traces.is_delay, traces.sign, 0 * traces.band, twins
    levels = [10 ** (-limit.level / 20) if limit.dimension == DECIBEL else 0.0 for limit in mask]
    return np.stack(columns, axis=1), np.maximum(_NEGLIGIBLE * np.array(levels), _NOISE)[traces.limit]


class _Search:
    """Runs the search for the rows `values`. `panels` and `peaks` are kept only with `every_peak`."""

    def __init__(
        self,
        design: Design,
        values: Reals,
        wanted: Flags | None = None,
        *,
        every_peak: bool = False,
        most: int = MAX_PANELS,
    ) -> None:
        self.design, self.inputs, self.traces = design, design.solver.inputs(values), traces_of(design.mask)
        self.table, self.floors = _trace_table(design.mask, len(design.ports))
        self.orders = np.zeros(len(self.traces.to_hz), np.int64)
        self._cancel_zeros_at_dc()
        self.worst = np.zeros((len(values), len(self.table), 3))
        self.worst[..., 0], self.worst[..., 1] = self.traces.to_hz[self.traces.band], -np.inf
        self.peaks, self.panels = [np.empty((0, 4))], [np.empty((0, 4))]
        waiting = first_panels(design, self.inputs, self.traces, wanted, every_peak=every_peak)
        self.divisions, self.panels_of_band = np.zeros(len(values), np.int64), np.zeros_like(self.orders)
        while len(waiting):
            smaller = self._searched(waiting[-_PANELS_AT_ONCE:], every_peak)
            waiting = np.concatenate([waiting[:-_PANELS_AT_ONCE], smaller])
            if len(smaller):
                self.divisions += np.bincount(smaller[:, 0].astype(np.int64), minlength=len(values))
                if self.divisions.max() > most:
                    self._refuse(int(np.bincount(smaller[:, 1].astype(np.int64)).argmax()), most)

    def _cancel_zeros_at_dc(self) -> None:
        """A loop of coils, or a node between capacitors, gives D and each N a zero at 0 Hz that S does not have."""
        start, stop = self.traces.from_hz, self.traces.to_hz
        reaches = (start < 0.01 * stop) & (start == 0 if corners_of(self.design).size else True)
        if reaches.any():
            common, own = self.design.solver.orders_at_dc(_FINEST * stop[reaches].min())
            self.orders[reaches], self.table = common, self.table.copy()
            self.table[:, ORDER] = own[self.table[:, ENTRY]] * self.table[:, IS_DELAY] * reaches[self.traces.band]

    def _searched(self, panels: Reals, every_peak: bool) -> Reals:
        self.panels_of_band += np.bincount(panels[:, 1].astype(np.int64), minlength=len(self.orders))
        f = panels[:, 2:3] + (panels[:, 3:] - panels[:, 2:3]) * NODES
        s, _, denominator = self.design.solver.solve(self.inputs[panels[:, 0].astype(np.int64)], f, denominator=True)
        s, noise = s.reshape(*f.shape, -1), np.zeros((len(panels), len(self.table)))
        if (rows := np.flatnonzero(self.divisions[panels[:, 0].astype(np.int64)] > _SUSPICIOUS)).size:
            noise[rows], denominator[rows] = self._rounding(panels[rows], f[rows], s[rows], denominator[rows])
        peaks = np.empty((len(panels) * len(self.table) * GRID // 2 if every_peak else 0, 4))
        smaller = np.empty((len(panels) * GRID // 2, 4))
        bands = self.orders, _FINEST * self.traces.to_hz
        new_panels, new_peaks = panel_kernel(
            s,
            denominator,
            panels,
            self.table,
            self.floors,
            noise,
            *bands,
            CONSTANTS,
            self.worst,
            peaks,
            smaller,
        )
        if every_peak:
            self.peaks.append(peaks[:new_peaks].copy())
            self.panels.append(panels)
        return smaller[:new_panels]

    @np.errstate(all="ignore")
    def _rounding(self, panels: Reals, f: Reals, s: Complexes, denominator: Complexes) -> tuple[Reals, Complexes]:
        """Each trace's rounding error, from a second solve a few digits away; and the denominator to use.

        No division removes that error. Where it spoils the denominator, S alone is followed, as if that were constant.
        """
        inputs = self.inputs[panels[:, 0].astype(np.int64)]
        other, _, below = self.design.solver.solve(inputs, f * (1 - _NUDGE), denominator=True)
        entries, ratio = self.table[:, ENTRY], below / denominator
        changes = np.abs(other.reshape(s.shape) - s)[..., entries].max(axis=1) / np.abs(s[..., entries]).max(axis=1)
        is_spoilt = np.abs(ratio / ratio[:, -1:] - 1).max(axis=1, keepdims=True) > _SPOILT
        plain = (f / panels[:, 3:]) ** self.orders[panels[:, 1:2].astype(np.int64)]
        return np.nan_to_num(_NOISE_MARGIN * changes), np.where(is_spoilt, plain, denominator)

    def _refuse(self, band: int, most: int) -> None:
        limit = self.design.mask[self.traces.limit[self.traces.band == band][0]]
        job = "follow" if most == MAX_PANELS else "judge again and again"
        fault = f"the band {limit.band} holds too many resonances to {job}"
        with self.design.locating_errors():
            raise InputError(f"{fault}; check the units of its edges and of the lengths, or narrow it")

    def extremes(self) -> tuple[Reals, Reals]:
        """The frequency and the level (N, T) of each trace's worst point.

        A magnitude is solved there, so it is exact. A delay is the polynomials', which need no differences.
        """
        traces, f, found = self.traces, self.worst[..., 0], self.worst[..., 1]
        is_delay, is_unknown = traces.is_delay, found == -np.inf
        level = np.where(is_delay, traces.sign * found, np.maximum(np.sqrt(np.abs(found)), FLOOR))
        # Solving at 0 Hz can be slow, so it is left for a null, whose depth no polynomial tells.
        is_solved = is_unknown | (~is_delay & ((f > 0) | (level < 1e-4)) & ~np.isnan(found))
        timed = traces if (is_unknown & is_delay).any() else traces._replace(delays=0)
        at = np.where(is_solved, f, traces.to_hz[traces.band])
        levels = trace_values(self.design.solver, self.inputs, at, timed).levels
        solved = levels[:, np.arange(len(is_delay)), traces.quantity]
        return f, np.where(is_solved, solved, level)


def find_peaks(design: Design, row: Reals) -> Peaks:
    """Every local worst point of the one design `row` (1, P). Some are only the ends of panels."""
    search = _Search(design, row, every_peak=True)
    (f, level), (_, numbers, at, found) = search.extremes(), np.concatenate(search.peaks).T
    trace = numbers.astype(np.int64)
    found = np.where(search.traces.is_delay[trace], found, np.maximum(np.sqrt(np.abs(found)), FLOOR))
    others = at != f[0, trace]
    trace = np.r_[np.arange(f.size), trace[others]]
    return Peaks(0 * trace, trace, np.r_[f[0], at[others]], np.r_[level[0], found[others]])


def resolving_frequencies(design: Design, row: Reals, most: int) -> Reals:
    """Rising frequencies in the mask's bands that step over no resonance of `row` (1, P); about `most` at the most."""
    search = _Search(design, row, every_peak=True)
    _, _, start, stop = np.concatenate(search.panels).T
    points = GRID_POINTS[:: -(-len(start) * GRID // most) or 1] / 2 + 0.5
    grids = np.minimum(start[:, None] + (stop - start)[:, None] * points, stop[:, None])
    edges = search.traces.from_hz, search.traces.to_hz
    return np.unique(np.concatenate([grids.ravel(), search.worst[0, :, 0], *edges]))


def require_few_resonances(design: Design, row: Reals) -> Integers:
    """Refuse a mask that is too slow to judge thousands of times. Returns how many panels each band takes."""
    search = _Search(design, row, most=MAX_PANELS_IN_A_SEARCH)
    return search.panels_of_band


def _margins(mask: Mask, f: Reals, level: Reals) -> Margins:
    """From each trace's worst point (N, T). A circuit that has no answer fails."""
    traces, rows = traces_of(mask), np.arange(len(f))
    margin, worst, at = np.empty((3, len(f), len(mask)))
    for number, (limit, own) in enumerate(zip(mask, traces.of_limit, strict=True)):
        worst[:, number], margin[:, number] = worst_and_margin(limit, level[:, own])
        place = level[:, own].argmax(axis=1) if limit.kind == "min_return_loss" else int(limit.kind == "max_ripple")
        at[:, number] = f[rows, own.start + place]
    return Margins(np.where(np.isnan(margin), -np.inf, margin), worst, at, np.full(at.shape, ROOM_CELSIUS))


def margins_of(mask: Mask, peaks: Peaks) -> Margins:
    """The worst of each design's peaks, limit by limit."""
    traces = traces_of(mask)
    count = len(traces.limit)
    key, badness = peaks.owner * count + peaks.trace, traces.sign[peaks.trace] * peaks.level
    order = np.lexsort((badness, key))
    worst = order[np.r_[np.diff(key[order]) != 0, True]].reshape(-1, count)
    return _margins(mask, peaks.f[worst], peaks.level[worst])


@np.errstate(invalid="ignore")  # a search may try values at which there is no response
def band_margins(design: Design, values: Reals, wanted: Flags | None = None) -> Margins:
    """The margins of the continuous bands for each row of `values` (N, P).

    With `wanted` (N, B), only those bands of `traces_of` are searched, and the others' margins mean nothing.
    """
    size = max(min(_DESIGNS_AT_ONCE, _CORNERS_AT_ONCE // max(corners_of(design).size, 1)), 1)
    batches = (slice(at, at + size) for at in range(0, len(values), size))
    searches = (_Search(design, values[at], None if wanted is None else wanted[at]) for at in batches)
    parts = [_margins(design.mask, *search.extremes()) for search in searches]
    return parts[0] if len(parts) == 1 else Margins(*(np.concatenate(column) for column in zip(*parts, strict=True)))
