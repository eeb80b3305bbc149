"""The worst point of each limit over its continuous band, for one design or many."""

from typing import NamedTuple

import numpy as np

from tuner.base.arrays import Integers, Reals
from tuner.circuit.mask import Mask
from tuner.design import Design
from tuner.solver.lanes import WIDTH
from tuner.verdict.adaptive_sweep import Sweep, frequency_rows, sweep
from tuner.verdict.traces import Traces, trace_values, traces_of, worst_and_margin

_FLAT = 1e-5  # a peak is found once its neighbours are this close, relatively; it then errs by under 2e-5 dB
_ZOOMS_AT_AN_EDGE, _MOST_ZOOMS = 2, 12
_DESIGNS_AT_ONCE = 256


class Peaks(NamedTuple):
    """Every local worst point (K,): its design, its trace, its frequency and the level there."""

    owner: Integers
    trace: Integers
    f: Reals
    level: Reals


class Margins(NamedTuple):
    """For N designs and L limits, each (N, L): the margin in dB, the worst value, and its frequency."""

    margin_db: Reals
    worst: Reals
    at_hz: Reals


def find_peaks(design: Design, values: Reals) -> Peaks:
    traces = traces_of(design.mask)
    samples = sweep(design, values, traces)
    trace, index, start, stop = _brackets(samples, traces)
    peaks = Peaks(samples.owner[index], trace, samples.f[index], samples.levels[index, traces.quantity[trace]])
    _zoom(design, values, peaks, start, stop)
    return peaks


def _brackets(samples: Sweep, traces: Traces) -> tuple[Integers, Integers, Reals, Reals]:
    """The trace and the sample of each local worst point, with the frequencies on either side."""
    is_new = (np.diff(samples.band) != 0) | (np.diff(samples.owner) != 0)
    is_first, is_last = np.r_[True, is_new], np.r_[is_new, True]
    found = []
    for trace, (band, quantity, sign) in enumerate(zip(traces.band, traces.quantity, traces.sign, strict=True)):
        index = np.flatnonzero(samples.band == band)
        badness = np.nan_to_num(sign * samples.levels[index, quantity], nan=np.inf)
        rising = badness[1:] > badness[:-1]
        index = index[(is_first[index] | np.r_[True, rising]) & (is_last[index] | np.r_[~rising, True])]
        found.append((np.full(len(index), trace), index))
    owners, index = (np.concatenate(column) for column in zip(*found, strict=True))
    return owners, index, samples.f[index - ~is_first[index]], samples.f[index + ~is_last[index]]


def _zoom(design: Design, values: Reals, peaks: Peaks, start: Reals, stop: Reals) -> None:
    """Move each peak to the top of its bracket, in place."""
    traces = traces_of(design.mask)
    active = np.flatnonzero(stop > start)
    start, stop = start[active], stop[active]
    for zoom in range(1, _MOST_ZOOMS + 1):
        if not active.size:
            return
        f, rows, trace = frequency_rows(start, stop), np.arange(len(active)), peaks.trace[active]
        levels = trace_values(design.solver, values[peaks.owner[active]], f, traces).levels[
            rows, :, traces.quantity[trace]
        ]
        sign = traces.sign[trace]
        best = np.argmax(sign[:, None] * levels, axis=1)
        before, after, top = np.maximum(best - 1, 0), np.minimum(best + 1, WIDTH - 1), levels[rows, best]
        better = ~(sign * top <= sign * peaks.level[active])
        peaks.f[active[better]], peaks.level[active[better]] = f[rows, best][better], top[better]
        steep = np.maximum(abs(top - levels[rows, before]), abs(top - levels[rows, after])) > _FLAT * abs(top)
        going = steep & ((after - before == 2) | (zoom < _ZOOMS_AT_AN_EDGE))
        active, start, stop = active[going], f[rows, before][going], f[rows, after][going]


def margins_of(mask: Mask, peaks: Peaks) -> Margins:
    """The worst of each design's peaks, limit by limit. A circuit that has no answer fails."""
    traces = traces_of(mask)
    count = len(traces.limit)
    key, badness = peaks.owner * count + peaks.trace, traces.sign[peaks.trace] * peaks.level
    order = np.lexsort((badness, key))
    worst = order[np.r_[np.diff(key[order]) != 0, True]].reshape(-1, count)
    columns = []
    for number, limit in enumerate(mask):
        own = worst[:, traces.limit == number]
        level, margin = worst_and_margin(limit, peaks.level[own])
        place = badness[own].argmax(axis=1) if limit.kind == "min_return_loss" else int(limit.kind == "max_ripple")
        columns.append((np.nan_to_num(margin, nan=-np.inf), level, peaks.f[own[np.arange(len(own)), place]]))
    return Margins(*(np.stack(column, axis=1) for column in zip(*columns, strict=True)))


def exact_margins(design: Design, values: Reals) -> Margins:
    """The margins of the continuous bands for each row of `values` (N, P)."""
    batches = (values[at : at + _DESIGNS_AT_ONCE] for at in range(0, len(values), _DESIGNS_AT_ONCE))
    parts = [margins_of(design.mask, find_peaks(design, batch)) for batch in batches]
    return Margins(*(np.concatenate(column) for column in zip(*parts, strict=True)))
