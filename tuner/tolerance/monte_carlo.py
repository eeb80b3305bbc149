"""The Monte Carlo itself: blocks of units are drawn, judged and counted, and then forgotten.

A block's units depend only on the seed and its number, and a tally holds whole counts. So the answer is the same
wherever, and in whatever company, each block is run.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

import numpy as np

from tuner.base.arrays import Integers, Reals
from tuner.built_units import Production, Stream
from tuner.solver.threads import shared, thread_count
from tuner.tolerance.inspection import NO_ANSWER_DB, Inspector

KEPT_FAILURES = 2000
_BINS = 4096
_BLOCKS_FOR_EACH_THREAD = 4


def confidence_interval(passed: int, count: int) -> tuple[float, float]:
    """Clopper and Pearson's, which holds the true share at least 95 % of the time, even if no unit fails."""
    from scipy.special import betaincinv

    low = float(betaincinv(passed, count - passed + 1, 0.025)) if passed else 0.0
    high = float(betaincinv(passed + 1, count - passed, 0.975)) if passed < count else 1.0
    return low, high


@dataclass(frozen=True)
class Histogram:
    """The units' margins in dB. Bin i starts at (`first` + i)·`width`; the end bins also hold all beyond them."""

    first: int
    width: float
    counts: Integers
    lowest: float
    highest: float

    @property
    def centres(self) -> Reals:
        return np.clip((self.first + 0.5 + np.arange(len(self.counts))) * self.width, self.lowest, self.highest)

    @property
    def mean(self) -> float:
        return float(np.average(self.centres, weights=self.counts))

    @property
    def deviation(self) -> float:
        """The standard deviation."""
        return math.sqrt(np.average((self.centres - self.mean) ** 2, weights=self.counts))

    def quantile(self, share: float) -> float:
        """The margin below which that share of the units lies."""
        return float(self.centres[np.searchsorted(np.cumsum(self.counts), max(share * self.counts.sum(), 0.5))])

    def __add__(self, other: "Histogram") -> "Histogram":
        extremes = min(self.lowest, other.lowest), max(self.highest, other.highest)
        return Histogram(self.first, self.width, self.counts + other.counts, *extremes)


class Tally(NamedTuple):
    """`by_limit` (L,) counts the units that miss each limit. `failures` are the first failed units' deviations."""

    units: int
    failed: int
    by_limit: Integers
    margins: Histogram
    failures: Reals

    def joined(self, later: "Tally") -> "Tally":
        room = KEPT_FAILURES - len(self.failures)
        return Tally(
            self.units + later.units,
            self.failed + later.failed,
            self.by_limit + later.by_limit,
            self.margins + later.margins,
            np.concatenate([self.failures, later.failures[:room]]) if room else self.failures,
        )


class MonteCarlo:
    """All that it takes to tally any block of one study, here or on another machine."""

    def __init__(self, production: Production, inspector: Inspector, units: int, seed: int) -> None:
        self.production, self.inspector, self.units, self.seed = production, inspector, units, seed
        self.blocks = range(-(-units // production.block_size))
        pilot = inspector.margins(production.values(production.deviations(0, 256, Stream.PILOT))).min(axis=0)
        pilot = np.where(pilot > -NO_ANSWER_DB, pilot, pilot.max())
        self._width = 2.0 ** math.ceil(math.log2(max(4 * np.ptp(pilot), 0.25) / _BINS))
        self._first = round((pilot.min() + pilot.max()) / 2 / self._width) - 2 * _BINS // 3  # the long tail is below

    def _block(self, index: int) -> Tally:
        size = self.production.block_size
        deviations = self.production.block(self.seed, index, min(size, self.units - index * size))
        margins = self.inspector.margins(self.production.values(deviations))
        least = margins.min(axis=0)
        failed = np.flatnonzero(least < 0)
        bins = np.clip(np.floor(least / self._width) - self._first, 0, _BINS - 1).astype(np.int64)
        counts = np.bincount(bins, minlength=_BINS)
        histogram = Histogram(self._first, self._width, counts, float(least.min()), float(least.max()))
        by_limit = np.array([np.count_nonzero(row < 0) for row in margins])
        return Tally(len(least), len(failed), by_limit, histogram, deviations[failed[:KEPT_FAILURES]])

    def tally(self, blocks: Iterable[int]) -> Tally:
        return reduce(Tally.joined, map(self._block, blocks))

    def on_threads(self) -> Iterator[Tally]:
        """The tallies of all blocks, in order."""
        stride = _BLOCKS_FOR_EACH_THREAD * thread_count() if thread_count() > 1 else 1
        for start in self.blocks[::stride]:
            yield from self._shared(self.blocks[start : start + stride])

    def _shared(self, blocks: range) -> Iterator[Tally]:
        pieces = dict(shared(lambda at: (at.start, self.tally(blocks[at])), len(blocks)))
        return (pieces[start] for start in sorted(pieces))
