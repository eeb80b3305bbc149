"""The mask as smooth constraints: each band is cut into cells, and each cell is held at its own worst frequency.

That frequency is found afresh at every step. The slope at a maximum does not depend on how the maximum moves, so
the optimiser gets exact gradients of a fixed number of constraints, and loses nothing between grid points.
"""

import math
from typing import NamedTuple

import numpy as np

from tuner.base.arrays import Reals
from tuner.tuning.problem import Problem
from tuner.verdict.margins import drift_of
from tuner.verdict.traces import trace_values, traces_of
from tuner.verdict.worst_point import find_peaks

NEPER_DB = 20 / math.log(10)
_GAPS_IN_A_CELL = 6
NEAR_DC = 1e-5  # of a band's top
_MOST_CELLS, _MOST_TEMPERATURES = 120, 9


class Levels(NamedTuple):
    """For each of M constraints: the worst frequency, the quantity there, and its slopes (M, G)."""

    f: Reals
    level: Reals
    slopes: Reals


class Cells:
    """`thorough` cells also follow resonances that are too narrow for their grid, at several times the cost."""

    def __init__(self, problem: Problem, *, thorough: bool = False) -> None:
        self.problem, self.thorough = problem, thorough
        design = problem.design
        self.traces = traces = traces_of(design.mask)
        order = max(
            len({node for element in design.elements.values() for node in element.nodes}) - 1, len(problem.names) // 2
        )
        passbands = {
            band for band, limit in zip(traces.band, traces.limit, strict=True) if design.mask[limit].is_passband
        }
        grids = [
            _grid(start, stop, min(3 * order + 2 if band in passbands else order + 3, _MOST_CELLS))
            for band, (start, stop) in enumerate(zip(traces.from_hz, traces.to_hz, strict=True))
        ]
        # Solving at 0 Hz itself can be slow, and every trace is flat beside it.
        self.f = np.concatenate([np.maximum(grid, NEAR_DC * grid[-1]) for grid in grids])
        offsets = np.cumsum([0, *map(len, grids)])
        firsts = [np.arange(offsets[band], offsets[band + 1] - 1, _GAPS_IN_A_CELL) for band in traces.band]
        self.trace = np.repeat(np.arange(len(firsts)), [len(first) for first in firsts])
        self.points = np.concatenate(firsts)[:, None] + np.arange(_GAPS_IN_A_CELL + 1)
        # Each cell is held at each temperature. A spread is one limit at one temperature.
        self.factors = drift_of(design).factors
        self.factors = self.factors[:: max((len(self.factors) - 1) // (_MOST_TEMPERATURES - 1), 1)]
        step, cell = np.divmod(np.arange(len(self.factors) * len(self.trace)), len(self.trace))
        self.trace, self.points, self._step = self.trace[cell], self.points[cell], step
        self.limit, self.quantity, self.sign = (
            column[self.trace] for column in (traces.limit, traces.quantity, traces.sign)
        )
        self._rows, self._cell = np.arange(len(self.trace)), cell
        kinds = np.array([limit.kind for limit in design.mask])[self.limit]
        level = np.array([limit.level for limit in design.mask])[self.limit]
        # An upper limit on |S| is posed on |S| itself, because its dB has a pole at each null.
        self.is_ratio = (kinds != "max_insertion_loss") & (kinds != "max_ripple")
        self.is_spread = np.array([limit.is_spread for limit in design.mask])[self.limit]
        self._spread = self.limit + len(design.mask) * step
        self.spreads = np.unique(self._spread[self.is_spread])
        self.in_spread = (self._spread[:, None] == self.spreads).astype(float)
        self._gain: Reals = np.where(self.is_spread, 2.0, 1.0) * self.sign
        self._scale = np.where(
            traces.is_delay[self.trace], 1 / np.maximum(level, 1e-30), 10 ** (np.minimum(level, 300) / 20)
        )
        self._allowance = np.where(self.is_ratio, 0.0, level / NEPER_DB)

    def levels(self, row: Reals) -> Levels:
        solver, values = self.problem.design.solver, row * self.factors
        grid = trace_values(solver, values, self.f, self.traces).levels
        badness = self.sign[:, None] * grid[self._step[:, None], self.points, self.quantity[:, None]]
        f = self._vertices(badness)
        for step in range(len(values) if self.thorough else 0):
            self._follow_peaks(values[step, None], step, f, badness.max(axis=1))
        reading = trace_values(solver, values, f.reshape(len(values), -1), self.traces, self.problem.names)
        slopes = reading.slopes[self._step, :, self._cell, self.quantity]
        if self.problem.design.temperature is not None:
            slopes *= self.factors[:, self.problem.columns][self._step]
        return Levels(f, reading.levels[self._step, self._cell, self.quantity], slopes)

    def _vertices(self, badness: Reals) -> Reals:
        """In each cell, the top of the parabola through its worst sample and that one's neighbours."""
        worst, rows = badness.argmax(axis=1), self._rows
        middle = np.clip(worst, 1, _GAPS_IN_A_CELL - 1)
        before, here, after = badness[rows, middle - 1], badness[rows, middle], badness[rows, middle + 1]
        bend = 2 * here - before - after
        place = np.where(bend > 0, middle + (after - before) / np.maximum(2 * bend, 1e-200), worst)
        start, stop = self.f[self.points[:, 0]], self.f[self.points[:, -1]]
        share = np.clip(np.nan_to_num(place) / _GAPS_IN_A_CELL, 0, 1)
        return np.asarray(np.minimum(start + (stop - start) * share, stop))

    def _follow_peaks(self, values: Reals, step: int, f: Reals, badness: Reals) -> None:
        peaks = find_peaks(self.problem.design, values)
        for trace, at, level in zip(peaks.trace, peaks.f, peaks.level, strict=True):
            cell = np.argmax((self.trace == trace) & (self._step == step) & (self.f[self.points[:, -1]] >= at))
            if self.sign[cell] * level >= badness[cell]:
                f[cell], badness[cell] = max(at, self.f[self.points[cell, 0]]), self.sign[cell] * level

    def loads(self, levels: Levels) -> tuple[Reals, Reals]:
        """How heavily each constraint is loaded, and the slopes of that (M, G): a ratio to its limit, or nepers."""
        size = np.where(self.is_ratio, self._scale * levels.level, np.log(np.abs(levels.level) + 1e-300))
        rate = np.where(self.is_ratio, self._scale, 1 / (np.abs(levels.level) + 1e-300))
        return self._gain * size - self._allowance, (self._gain * rate)[:, None] * levels.slopes

    def centres(self, loads: Reals) -> Reals:
        """For each limit on a spread, the shift that loads its upper and its lower trace alike."""
        sides = [[loads[(self._spread == own) & (self.sign == sign)].max() for sign in (1, -1)] for own in self.spreads]
        return np.array([(upper - lower) / 2 for upper, lower in sides])

    def centred(self, loads: Reals, centres: Reals) -> Reals:
        return loads - self.sign * (self.in_spread @ centres) if centres.size else loads

    def margins_db(self, loads: Reals) -> Reals:
        """Each constraint's margin."""
        loads = self.centred(loads, self.centres(loads))
        return np.asarray(-NEPER_DB * np.where(self.is_ratio, np.log(np.maximum(loads, 1e-30)), loads))


def _grid(start: float, stop: float, cells: int) -> Reals:
    """Evenly spaced points in each cell. The cells crowd towards the band's edges, as ripples do."""
    count = cells if stop > start else 1
    edges = start + (stop - start) * (
        0.85 * np.sin(np.linspace(0, np.pi / 2, count + 1)) ** 2 + 0.15 * np.linspace(0, 1, count + 1)
    )
    edges[-1] = stop
    return np.asarray(np.interp(np.arange(count * _GAPS_IN_A_CELL + 1) / _GAPS_IN_A_CELL, np.arange(count + 1), edges))
