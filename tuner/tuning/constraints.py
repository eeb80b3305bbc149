"""The mask as smooth constraints: each band is cut into cells, and each cell is held at its own worst frequency.

That frequency is found afresh at every step. The slope at a maximum does not depend on how the maximum moves, so
the optimiser gets exact gradients of a fixed number of constraints, and loses nothing between grid points.
"""

import math
from typing import NamedTuple

import numpy as np

from tuner.base.arrays import Flags, Integers, Reals
from tuner.design import Design
from tuner.solver import cell_kernels as kernels
from tuner.solver.cell_kernels import GAPS_IN_A_CELL, constraint_kernel, vertex_kernel
from tuner.solver.lanes import WIDTH
from tuner.solver.repeated_solve import RepeatedSolve
from tuner.solver.row_operations import padded
from tuner.tuning.grids import band_points, nudges
from tuner.verdict.margins import drift_of
from tuner.verdict.traces import traces_of
from tuner.verdict.worst_point import find_peaks

NEPER_DB = 20 / math.log(10)
_MOST_CELLS, _MOST_TEMPERATURES = 120, 9
_BEST = np.empty(0)


class Constraints(NamedTuple):
    """To first order, a step keeps the score if rows·step ≥ floors. `floors` (M,) is minus each cell's slack.

    A step moves the G variables, then the centre of each limit on a spread, then the score in nepers. `rows` is padded.
    """

    rows: Reals
    floors: Reals


def order_of(design: Design, tuned: int) -> int:
    """A generous guess at how many ripples a passband has."""
    return max(len({node for element in design.elements.values() for node in element.nodes}) - 1, tuned // 2)


class Cells:
    """For the parameters `names`. `fineness` multiplies the number of cells.

    `rates` (L, 2) has the margin that each limit needs for each dB of score, when it is met and when it is missed.
    """

    def __init__(self, design: Design, names: tuple[str, ...], rates: Reals, fineness: int = 1) -> None:
        self.design, self.names, self.traces = design, names, traces_of(design.mask)
        self.columns = np.array([design.solver.columns[name] for name in names], dtype=np.int64)
        grids = self._grids(fineness)
        self.f = np.concatenate(grids)
        # Each cell is held at each temperature. A spread is one limit at one temperature.
        factors = drift_of(design).factors
        self.factors = factors[:: max((len(factors) - 1) // (_MOST_TEMPERATURES - 1), 1)]
        self._drift = self.factors[:, self.columns]
        self.trace, self._table = self._cells(grids)
        self.limit = self.traces.limit[self.trace]
        self._sizes = self._limit_sizes(rates)[self.trace]
        spreads = int(self._table[:, kernels.SPREAD].max()) + 1
        self.size = len(names) + spreads + 1
        self._centres, self._badness = np.empty((spreads, 2)), np.empty(len(self.limit))
        f, places = np.resize(self.f, max(len(self.f), WIDTH)), max(len(self.limit) // len(self.factors), WIDTH)
        if self.traces.delays:
            f = np.r_[
                f, f + nudges(f, np.abs(np.diff(f, append=f[-2]))) * np.where(np.isin(f, self.traces.to_hz), -1, 1)
            ]
        self._grid = RepeatedSolve(
            design.solver, names, np.tile(f, (len(self.factors), 1)), gradient=False, is_fixed=True
        )
        worst = np.full((len(self.factors), places * (2 if self.traces.delays else 1)), self.f[-1])
        self._worst = RepeatedSolve(design.solver, names, worst)

    def _grids(self, fineness: int) -> list[Reals]:
        mask, traces, order = self.design.mask, self.traces, order_of(self.design, len(self.names))
        passbands = {band for band, limit in zip(traces.band, traces.limit, strict=True) if mask[limit].is_passband}
        grids = []
        for band, has_width in enumerate(traces.to_hz > traces.from_hz):
            count = (
                fineness * min(2 * order + 2 if band in passbands else 3 * order // 2 + 3, _MOST_CELLS)
                if has_width
                else 1
            )
            points = np.arange(count * GAPS_IN_A_CELL + 1) / GAPS_IN_A_CELL
            grids.append(np.interp(points, np.arange(count + 1), band_points(mask, band, count + 1)))
        return grids

    def _cells(self, grids: list[Reals]) -> tuple[Integers, Integers]:
        """Each cell's trace, and the kernels' table."""
        mask, traces = self.design.mask, self.traces
        offsets = np.cumsum([0, *map(len, grids)])
        firsts = [np.arange(offsets[band], offsets[band + 1] - 1, GAPS_IN_A_CELL) for band in traces.band]
        trace = np.repeat(np.arange(len(firsts)), [len(first) for first in firsts])
        row, place = np.divmod(np.arange(len(self.factors) * len(trace)), len(trace))
        trace = trace[place]
        is_logarithm = np.array([limit.kind in ("max_insertion_loss", "max_ripple") for limit in mask])[traces.limit]
        measure = np.where(traces.is_delay, kernels.DELAY, np.where(is_logarithm, kernels.LOGARITHM, kernels.MAGNITUDE))
        is_spread, limit = np.array([limit.is_spread for limit in mask]), traces.limit[trace]
        spread = np.where(is_spread[limit], (is_spread.cumsum() - 1)[limit] + is_spread.sum() * row, -1)
        entry = traces.entries(len(self.design.ports))
        columns = np.concatenate(firsts)[place], entry[trace], measure[trace], traces.sign[trace], row, place, spread
        return trace, np.stack(columns, axis=1)

    def _limit_sizes(self, rates: Reals) -> Reals:
        sizes = []
        for number, sign in zip(self.traces.limit.tolist(), self.traces.sign.tolist(), strict=True):
            limit = self.design.mask[number]
            gain, allowance = sign * (2.0 if limit.is_spread else 1.0), 0.0
            if limit.is_delay:
                gain /= max(limit.level, 1e-30)
            elif limit.kind.startswith("min"):
                gain *= 10 ** (min(limit.level, 300) / 20)
            else:
                allowance = limit.level / NEPER_DB
            sizes.append((gain, allowance, *rates[number], math.nan))
        return np.array(sizes)

    @property
    def centres(self) -> Reals:
        """For each limit on a spread, the shift that last loaded its upper and its lower trace alike."""
        return self._centres[:, 0]

    @property
    def is_ratio(self) -> Flags:
        """Which cells are posed as a ratio to their limit. The others are in nepers."""
        return np.asarray(self._table[:, kernels.MEASURE] != kernels.LOGARITHM)

    def room(self) -> Constraints:
        return Constraints(np.zeros((len(self.limit), padded(self.size))), np.zeros(len(self.limit)))

    def evaluate(
        self,
        row: Reals,
        slopes: Reals,
        out: Constraints,
        *,
        given: Reals = _BEST,
        floors_db: Reals | None = None,
        thorough: bool = False,
    ) -> float:
        """The score of `row` in dB, or NaN. `slopes` are those of each value by its variable.

        Limits that have a margin in `floors_db` (L,; NaN for none) need only keep it, and are no part of the score.
        The step starts from the centres and the score that are `given`, or else from the best ones.
        A `thorough` look also follows resonances that are too narrow for the grid, at many times the cost.
        """
        values, grid, worst, sizes = row * self.factors, self._grid, self._worst, self._sizes
        grid(values)
        vertex_kernel(grid.s, grid.f, self._table, worst.f, self._badness)
        for step in range(len(values) if thorough else 0):
            self._follow_peaks(values[step, None], step)
        worst(values)
        if floors_db is not None:
            sizes = sizes.copy()
            sizes[:, kernels.FLOOR] = floors_db[self.limit] / NEPER_DB
        chain = slopes * self._drift
        return NEPER_DB * constraint_kernel(
            worst.s, worst.ds, worst.f, self._table, sizes, chain, given, self._centres, *out
        )

    def _follow_peaks(self, values: Reals, step: int) -> None:
        peaks, table, f = find_peaks(self.design, values), self._table, self._worst.f[step]
        tops, badness = self.f[table[:, kernels.FIRST] + GAPS_IN_A_CELL], self._badness
        for trace, at, level in zip(peaks.trace, peaks.f, peaks.level, strict=True):
            cell = np.argmax((self.trace == trace) & (table[:, kernels.ROW] == step) & (tops >= at))
            own = table[cell, kernels.SIGN] * (level if self.traces.is_delay[trace] else level**2)
            if own >= badness[cell]:
                place = table[cell, kernels.PLACE]
                moved = (
                    max(at, self.f[table[cell, kernels.FIRST]]) if table[cell, kernels.MEASURE] == kernels.DELAY else at
                )
                f[place :: len(f) // 2 if self.traces.delays else len(f)] += moved - f[place]
                badness[cell] = own
