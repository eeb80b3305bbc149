"""The frequencies of an export: an even sweep, with more points wherever the response moves between two of them."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from tuner.base.arrays import Reals
from tuner.base.errors import InputError
from tuner.circuit.mask import Limit
from tuner.design import Design
from tuner.verdict.worst_point import resolving_frequencies

EVEN_POINTS = 1001
MOST_POINTS = 10_001
_TOLERANCE = 0.01  # of each S-parameter's size, for a straight line between neighbours
_FAINT = 1e-4  # -80 dB; what is smaller is held to the tolerance of this size
_FINEST = 1e-10  # of the frequency, so that a file's digits keep neighbours apart


def _resonances(design: Design, start: float, stop: float) -> Reals:
    """Frequencies that step over no resonance, however narrow."""
    everywhere = Limit("min_return_loss", start, stop, 10.0, ports=(0,))
    with suppress(InputError):  # there are too many to follow
        return resolving_frequencies(replace(design, mask=(everywhere,), temperature=None), design.row, MOST_POINTS)
    return np.empty(0)


def export_frequencies(design: Design, start: float, stop: float) -> Reals:
    """Steps are halved, the worst first, until another tool may draw straight lines between the points."""
    f = np.linspace(start, stop, EVEN_POINTS)
    s, narrow = design.s(f), _resonances(design, start, stop)
    narrow = narrow[(start < narrow) & (narrow < stop)]
    at_narrow = design.s(narrow) if len(narrow) else s[:0]
    while len(f) < MOST_POINTS:
        middles, steps = (f[:-1] + f[1:]) / 2, np.diff(f)
        at_middles = design.s(middles)
        probes, exact = np.concatenate([middles, narrow]), np.concatenate([at_middles, at_narrow])
        left = (np.searchsorted(f, probes) - 1).clip(0, len(steps) - 1)
        share = ((probes - f[left]) / np.maximum(steps[left], 1e-300))[:, None, None]
        miss = np.abs(s[left] + share * (s[left + 1] - s[left]) - exact) / np.maximum(np.abs(exact), _FAINT)
        worst = np.zeros(len(steps))
        np.maximum.at(worst, left, np.nan_to_num(miss).max(axis=(1, 2)))
        coarse = np.flatnonzero((worst > _TOLERANCE) & (steps > _FINEST * stop))
        if not len(coarse):
            break
        halved = np.sort(coarse[np.argsort(-worst[coarse])[: MOST_POINTS - len(f)]])
        f, s = np.insert(f, halved + 1, middles[halved]), np.insert(s, halved + 1, at_middles[halved], axis=0)
    return f


def starved_passband(design: Design, f: Reals) -> Limit | None:
    """A passband that lies inside the sweep, and in which the sweep has next to no points."""
    for limit in design.mask:
        inside = np.count_nonzero((limit.from_hz <= f) & (f <= limit.to_hz))
        if limit.is_passband and f[0] <= limit.from_hz < limit.to_hz <= f[-1] and inside < min(5, len(f) / 20):
            return limit
    return None
