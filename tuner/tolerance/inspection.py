"""Judges units as their continuous bands would, with as few frequencies as that takes.

Each unit meets a coarse screen. One that it cannot be sure of goes on to finer ones, and at last to the exact search.
A pilot batch picks the screens, which bears on the speed alone: every verdict rests on that unit's own bounds.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from tuner.base.arrays import Flags, Reals
from tuner.solver.element_models import netlist_of
from tuner.solver.screen_kernels import WINDOW
from tuner.tolerance.built_units import Production, Stream
from tuner.tolerance.screen import BandSurvey, Bounds, Screen, survey
from tuner.verdict.worst_point import exact_margins

_PRECISION_DB = 0.5  # the widest bounds on a unit's margin; the estimate is far closer
_ROUNDING_DB = 1e-5
NO_ANSWER_DB = 400.0  # by this much a unit fails whose circuit has no finite response
_PILOT_UNITS = 256
_GROWTH, _REFINEMENT = 1.25, 3
_MOST_POINTS_IN_A_BAND, _MOST_POINTS = 400, 4000
# Costs, in solves of a cascade at one frequency.
_NODAL_COST, _DELAY_COST, _EXACT_COST = 4, 8, 6000
_CROSS_SECTION_NS = 300_000  # a printed element's fields are solved anew for each unit

# From a screen's bounds to the limits (L, N) that it leaves open.
Question = Callable[[Bounds], Flags]


def _open_margins(bounds: Bounds) -> Flags:
    """The verdict is in doubt, or the limit may be the unit's worst and its margin is vague."""
    most, _, least, rough = bounds
    is_decided = (least > _ROUNDING_DB) | (most < -_ROUNDING_DB)
    return np.asarray(rough | ~is_decided | (least < most.min(axis=0) - _PRECISION_DB))


def _open_verdicts(bounds: Bounds) -> Flags:
    """The limit may fail, on a unit that no other is sure to fail."""
    return np.asarray((bounds.rough | ~(bounds.least > _ROUNDING_DB)) & ~(bounds.most < -_ROUNDING_DB).any(axis=0))


def _open_estimates(bounds: Bounds) -> Flags:
    return bounds.rough | np.isnan(bounds.estimate)


class Inspector:
    """Judges rows (N, P) of `production.unit`. It is quickest near the design's values, or near the row `nominal`.

    `cost` is the work for a typical unit, in nanoseconds of a common processor. Budgets are set by it and not by a
    clock, so that a seed always gives the same answer.
    """

    def __init__(self, production: Production, nominal: Reals | None = None) -> None:
        self.unit = unit = production.unit
        row = production.spread(nominal)[0][None]
        pilot = production.values(production.deviations(0, _PILOT_UNITS, Stream.PILOT), nominal)
        bands = survey(unit, row)
        counts = _cheapest_counts(lambda count: Screen(unit, row, bands, [count] * len(bands)), bands, pilot)
        self.screens: list[Screen] = []
        points = 0.0
        for level in range(4):
            screen = Screen(unit, row, bands, [(count - 1) * _REFINEMENT**level + 1 for count in counts])
            if self.screens and len(screen.f) > _MOST_POINTS:
                break
            left = pilot[_open_margins(screen.bounds(pilot)).any(axis=0)] if len(pilot) else pilot
            price = len(screen.f) * ((1 if screen.is_cascade else _NODAL_COST) + _DELAY_COST * screen.traces.has_delay)
            if not self.screens or len(pilot) < 8 or (len(pilot) - len(left)) * _EXACT_COST > len(pilot) * price:
                self.screens.append(screen)
                pilot, points = left, points + price * len(pilot) / _PILOT_UNITS
        self.cost = 300 + (points + _EXACT_COST * len(pilot) / _PILOT_UNITS) * (3 + 0.7 * len(unit.elements))
        self.cost += _CROSS_SECTION_NS * len(netlist_of(unit).derived)
        groups = [np.flatnonzero(self.screens[0].band_of == band) for band in range(len(bands))]
        self._bands = [(limits, replace(unit, mask=tuple(unit.mask[i] for i in limits))) for limits in groups]

    def affordable(self, seconds: float) -> int:
        """How many units can be judged in about that time."""
        return int(1e9 * seconds / self.cost)

    def round_count(self, seconds: float, most: int) -> int:
        """Likewise, but 1, 2 or 5 times a power of ten, from 1000 up to `most`."""
        counts = (digit * 10**power for power in range(3, 10) for digit in (1, 2, 5))
        limit = max(min(self.affordable(seconds), most), 1000)
        return int(max(count for count in counts if count <= limit))

    def margins(self, values: Reals) -> Reals:
        """Each limit's margin in dB (L, N). Every sign is that of the continuous band."""
        return self._judge(values, _open_margins)

    def estimates(self, values: Reals) -> Reals:
        """Like `margins`, but smooth in the values, and not to be trusted within a tenth of a dB of zero."""
        return self._judge(values, _open_estimates)

    def passes(self, values: Reals) -> Flags:
        """Whether each unit meets the mask. This is quicker for units that are far from it."""
        return np.asarray((self._judge(values, _open_verdicts) >= 0).all(axis=0))

    def _judge(self, values: Reals, is_open: Question, level: int = 0) -> Reals:
        bounds = self.screens[level].bounds(values)
        margins, doubts = bounds.estimate, is_open(bounds)
        if level + 1 < len(self.screens):
            left = np.flatnonzero(doubts.any(axis=0))
            if left.size:
                margins[:, left] = self._judge(values[left], is_open, level + 1)
            return margins
        for limits, design in self._bands:
            left = np.flatnonzero(doubts[limits].any(axis=0))
            if left.size:
                with np.errstate(invalid="ignore"):
                    exact = exact_margins(design, values[left]).margin_db.T
                margins[np.ix_(limits, left)] = np.maximum(exact, -NO_ANSWER_DB)
        return margins


def _cheapest_counts(screen_of: Callable[[int], Screen], bands: Sequence[BandSurvey], pilot: Reals) -> list[int]:
    """For each band, the number of points that costs least, counting the units that it sends on."""
    best, costs, count = np.full(len(bands), WINDOW), np.full(len(bands), np.inf), WINDOW
    while count < min(costs.max(), _MOST_POINTS_IN_A_BAND):
        screen = screen_of(count)
        is_open = _open_margins(screen.bounds(pilot))
        shares = np.array([is_open[screen.band_of == band].any(axis=0).mean() for band in range(len(bands))])
        # A band that is mostly open would stay so on the next screen, too.
        cost = count + (_REFINEMENT + 1) * (count + 20) * shares / (1.02 - shares)
        best[cost < costs], costs = count, np.minimum(cost, costs)
        count = int(np.ceil(count * _GROWTH))
    return [int(count) for count in best]
