"""Frequencies that miss no resonance, however narrow.

S is a ratio whose denominator is smooth, and zero at each pole. A resonance far too narrow to show in S between
two samples still turns the denominator by half a circle from one to the next; two of them make it dip beside that
gap. So any gap over which the denominator changes much is divided, with its neighbours, until none is left.
"""

from typing import NamedTuple

import numpy as np

from tuner.base.arrays import Complexes, Flags, Integers, Reals
from tuner.base.errors import InputError
from tuner.design import Design
from tuner.solver.lanes import WIDTH
from tuner.verdict.traces import DELAY, THROUGH, Traces, trace_values

MAX_SWEEP_POINTS = 1_000_000  # for each design

_FIRST_PANELS = 4
_ROUGH = 0.5  # a change of the denominator, relative to the smaller end
_CLEAR_OF_NOISE = 1e-6  # of |S21|
_FINEST = 1e-11  # of the band's upper edge
# Uneven, so that a long line cannot turn the denominator by whole circles in every gap.
PANEL = np.linspace(0, 1, WIDTH) + 0.012 * np.sin(np.arange(WIDTH) ** 2) * (np.arange(WIDTH) % (WIDTH - 1) > 0)


class Sweep(NamedTuple):
    """Samples (M,), sorted by design, band and frequency, with the quantities (M, 3 or 4) at each."""

    owner: Integers
    band: Integers
    f: Reals
    levels: Reals


def frequency_rows(start: Reals, stop: Reals) -> Reals:
    """A row of `WIDTH` frequencies from each start to its stop, both exact."""
    f = start[:, None] + (stop - start)[:, None] * PANEL
    f[:, -1] = stop
    return f


def rough_gaps(denominator: Complexes) -> Flags:
    """The gaps (N, F − 1) between neighbouring frequencies in which S may do what its samples do not show."""
    size = np.abs(denominator)
    rough = np.abs(np.diff(denominator)) > _ROUGH * np.minimum(size[:, 1:], size[:, :-1])
    widened = rough.copy()
    widened[:, 1:] |= rough[:, :-1]
    widened[:, :-1] |= rough[:, 1:]
    return widened


def _first_panels(design: Design, start: float, stop: float) -> Reals:
    """Rows that cover a band, and hold each frequency at which a tabulated part has a corner."""
    edges = np.linspace(start, stop, _FIRST_PANELS + 1 if stop > start else 2)
    rows = frequency_rows(edges[:-1], edges[1:])
    corners = [e.data.f[(e.data.f > start) & (e.data.f < stop)] for e in design.elements.values() if e.data is not None]
    if not corners:
        return rows
    f = np.unique(np.concatenate([rows.ravel(), *corners]))
    starts = np.arange(0, max(len(f) - 1, 1), WIDTH - 1)
    return np.asarray(f.take(starts[:, None] + np.arange(WIDTH), mode="clip"))


def sweep(design: Design, values: Reals, traces: Traces) -> Sweep:
    """Sample each band of `traces` for each row of `values`."""
    first = [_first_panels(design, *edges) for edges in zip(traces.from_hz, traces.to_hz, strict=True)]
    bands = len(first)
    band = np.repeat(np.arange(bands), [len(rows) for rows in first])
    track = (bands * np.arange(len(values))[:, None] + band).ravel()
    f = np.tile(np.concatenate(first), (len(values), 1))
    is_timed = np.isin(np.arange(bands), traces.band[traces.quantity == DELAY])
    found, count = [], 0
    while len(f):
        count += f.size
        if count > MAX_SWEEP_POINTS * len(values):
            with design.locating_errors():
                raise InputError("the mask spans too many resonances to follow; check the units of lengths and bands")
        reading = trace_values(design.solver, values[track // bands], f, traces, denominator=True)
        found.append((np.repeat(track, WIDTH), f.ravel(), reading.levels.reshape(f.size, -1)))
        divisible = np.diff(f) > _FINEST * traces.to_hz[track % bands, None]
        rough = rough_gaps(reading.denominator)
        if is_timed.any():  # the delay has a spike at each zero of S21 too
            is_clear = is_timed[track % bands, None] & (reading.levels[..., THROUGH] > _CLEAR_OF_NOISE)
            rough |= rough_gaps(reading.s[..., 1, 0] * reading.denominator) & is_clear[:, 1:] & is_clear[:, :-1]
        row, gap = np.nonzero(rough & divisible)
        track, f = track[row], frequency_rows(f[row, gap], f[row, gap + 1])
    track, f, levels = (np.concatenate(column) for column in zip(*found, strict=True))
    order = np.lexsort((f, track))
    order = order[np.r_[True, (np.diff(f[order]) != 0) | (np.diff(track[order]) != 0)]]
    return Sweep(track[order] // bands, track[order] % bands, f[order], levels[order])
