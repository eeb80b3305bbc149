"""How many resonators a measurement shows, judged by the error of the fit at each order."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tuner.coupling.extraction import first_guess
from tuner.coupling.extraction.samples import BandSamples
from tuner.coupling.extraction.transversal_fit import TransversalFits
from tuner.coupling.matrix import LowpassMapping

MAX_ORDER = 20
GOOD_RMS = 0.02
POOR_RMS = 0.04

_REACH = 2.5
_WIDE_REACH = 8.0
_CLEAR_GAIN = 1.3  # by which a real resonator divides the part of the error that is not noise
_SURE_GAIN = 3.0
_NEGLIGIBLE = 5e-4  # of S, rms


@dataclass(frozen=True)
class OrderEvidence:
    """Why this order, and how sure that is."""

    given: bool
    """The user named the order."""
    sure: bool
    """One resonator fewer fits far worse, and one more brings nothing."""
    errors: dict[int, float]
    """The rms error of the best fit at this order and its neighbours, over one and the same span."""


def search_for(
    sweep: BandSamples, band: LowpassMapping, wider: LowpassMapping, order: int | None
) -> tuple[TransversalFits, int]:
    """The stretch of the sweep that holds every resonance, and the order: the one given, or the one that fits."""
    tried: list[tuple[TransversalFits, int]] = []
    for search in _stretches(sweep, band, wider):
        found = order or best_order(search)
        tried.append((search, found))
        if _is_good(search, found) and (order or not _gains(search, found + 1)):
            break
    if good := [entry for entry in tried if _is_good(*entry)]:
        return max(good, key=lambda entry: entry[1])
    return min(tried, key=lambda entry: (not is_seen(*entry), entry[0].error(entry[1])))


def _stretches(sweep: BandSamples, band: LowpassMapping, wider: LowpassMapping) -> Iterator[TransversalFits]:
    choices = [(band, _REACH), (band, _WIDE_REACH)]
    if wider.width > 1.4 * band.width:
        choices.insert(0, (wider, _REACH))
    ends = set()
    for centred_on, reach in choices:
        search = TransversalFits(sweep, centred_on, reach)
        if (span := tuple(search.samples.f[[0, -1]])) not in ends:
            ends.add(span)
            yield search


def _is_good(search: TransversalFits, order: int) -> bool:
    return is_seen(search, order) and search.error(order) <= GOOD_RMS


def best_order(search: TransversalFits) -> int:
    order = _rough_order(search)
    while order < highest_order(search.samples):
        # The error can stay as it is for one more resonator, and then drop.
        steps = (1, 2) if search.error(order) > GOOD_RMS or search.samples.is_one_way else (1,)
        higher = next((order + step for step in steps if is_seen(search, order + step)), None)
        if higher is None or higher > highest_order(search.samples):
            break
        order = higher
    while order > 1 and not is_seen(search, order) and search.error(order - 1) < max(GOOD_RMS, 2 * search.error(order)):
        order -= 1
    return order


def highest_order(samples: BandSamples) -> int:
    return max(min(MAX_ORDER, len(samples.f) // 3), 1)


def is_seen(search: TransversalFits, order: int) -> bool:
    """The data show as many resonators as this: the last one is needed, and all resonate within the stretch."""
    return _gains(search, order) and search.holds_every_pole(order)


def evidence(search: TransversalFits, order: int, *, given: bool) -> OrderEvidence:
    errors = {n: search.error(n) for n in (order - 1, order, order + 1) if np.isfinite(search.error(n))}
    sure = errors.get(order - 1, np.inf) > _SURE_GAIN * errors[order] and not is_seen(search, order + 1)
    return OrderEvidence(given, bool(sure), errors)


def _gains(search: TransversalFits, order: int) -> bool:
    if not _fits_better(search, order) or search.error(order) > GOOD_RMS / 2:
        search.try_growing(order)
    if _fits_better(search, order):
        search.try_shrinking(order - 1)  # lest a search that failed there pass for proof
    return _fits_better(search, order)


def _fits_better(search: TransversalFits, order: int) -> bool:
    before, after = search.error(order - 1) ** 2, search.error(order) ** 2
    if not np.isfinite(after):
        return False
    smooth = max(after - search.sweep.noise**2, 0)
    chance = 30 * after / search.samples.traces.size
    return bool(before - after > max((_CLEAR_GAIN**2 - 1) * smooth, chance, _NEGLIGIBLE**2))


def _rough_order(search: TransversalFits) -> int:
    """The last pole that brings a rational function much nearer to the data."""
    rough, before = 1, 1.0
    for order in range(1, highest_order(search.samples) + 1):
        error = first_guess.rational_misfit(search.samples, search.band, order, search.skirt_delays)
        if error < before / 2:
            rough = order
        before = min(before, error)
        if before < max(GOOD_RMS / 10, 1.1 * search.sweep.noise):
            return order
    return rough
