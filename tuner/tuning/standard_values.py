"""Parts that come only in standard values, with the continuous ones retuned around them."""

import heapq
import itertools
import math
from collections.abc import Mapping

import numpy as np

from tuner.base.arrays import Reals
from tuner.base.results import signed_db
from tuner.tuning.constraints import Cells
from tuner.tuning.goals import LargestMargin, RatedPoint
from tuner.tuning.problem import Problem

_MOST_NODES = 300
_LISTED_IF_RETUNED, _LISTED_IF_NOT = 40, 300_000  # combinations few enough to try them all
_TIE = 1e-4

Ranges = Mapping[str, tuple[int, int]]


class StandardValues:
    """The standard values of a problem's discrete parameters, and the best design made of them so far."""

    def __init__(self, problem: Problem, goal: LargestMargin) -> None:
        parameters = problem.design.parameters
        self.problem, self.goal = problem, goal
        self.values = {name: parameters[name].standard_values() for name in problem.names if parameters[name].discrete}
        self.columns = {name: problem.design.solver.columns[name] for name in self.values}
        self.continuous = problem.narrowed([name for name in problem.names if name not in self.values])
        self.best = goal.rate(problem.assess(self.snapped(problem.start)))
        self._tried: dict[tuple[int, ...], RatedPoint] = {}

    def nearest(self, row: Reals) -> tuple[int, ...]:
        return tuple(int(np.abs(values - row[self.columns[name]]).argmin()) for name, values in self.values.items())

    def placed(self, choice: tuple[int, ...], row: Reals) -> Reals:
        moved = row.copy()
        moved[list(self.columns.values())] = [values[i] for values, i in zip(self.values.values(), choice, strict=True)]
        return moved

    def snapped(self, row: Reals) -> Reals:
        return self.placed(self.nearest(row), row)

    def offer(self, candidate: RatedPoint) -> RatedPoint:
        """Keep a design in standard values if it is the best so far."""
        if candidate.merit > self.best.merit:
            self.best = candidate
        return candidate

    def retuned(self, choice: tuple[int, ...], row: Reals) -> RatedPoint:
        """The design with this choice of parts, and its continuous values tuned from those in `row`."""
        if choice not in self._tried:
            self.problem.effort.spend(0)
            self._tried[choice] = self.offer(self.goal.improve(self.continuous, self.placed(choice, row)))
        return self._tried[choice]

    def choose(self, relaxed: Reals) -> bool:
        """Find the best parts, given the optimum that ignores their steps. False if there were too many to settle."""
        self.retuned(self.nearest(relaxed), relaxed)
        combinations = math.prod(map(len, self.values.values()))
        if combinations <= _LISTED_IF_NOT and not self.continuous.names:
            self._sift(relaxed)
            return True
        if combinations <= _LISTED_IF_RETUNED:
            for choice in itertools.product(*(range(len(values)) for values in self.values.values())):
                self.retuned(choice, relaxed)
            return True
        is_settled = self._branch_and_bound(relaxed)
        self.climb()
        return is_settled

    def _sift(self, row: Reals) -> None:
        """Try every combination. A grid can only flatter a margin, so most need no closer look."""
        rows = np.tile(row, (math.prod(map(len, self.values.values())), 1))
        rows[:, list(self.columns.values())] = np.stack(np.meshgrid(*self.values.values()), -1).reshape(len(rows), -1)
        bounds = self.problem.grid_scores(rows, self.problem.cells().f[::3])
        for index in np.argsort(-bounds, kind="stable"):
            if self.goal.rules_out(bounds[index], self.best):
                return
            self.retuned(self.nearest(rows[index]), rows[index])

    def _relaxed(self, ranges: Ranges, row: Reals) -> RatedPoint:
        """The optimum with each discrete parameter anywhere between two of its values."""
        spans = {name: (self.values[name][low], self.values[name][high]) for name, (low, high) in ranges.items()}
        moved = row.copy()
        for name, span in spans.items():
            moved[self.columns[name]] = np.clip(row[self.columns[name]], *span)
        bounds = {name: span for name, span in (self.problem.bounds | spans).items() if span[0] < span[1]}
        return self.goal.improve(Problem(self.problem.design, bounds, self.problem.effort), moved)

    def _branch_and_bound(self, row: Reals) -> bool:
        """Split the most promising range at the value that is furthest off, until none can beat the best design."""
        scales = dict(zip(self.problem.names, self.problem.effect_scales(row), strict=True))
        heap: list[tuple[float, int, Ranges, Reals]] = [
            (-math.inf, 0, {n: (0, len(v) - 1) for n, v in self.values.items()}, row)
        ]
        for node in range(1, _MOST_NODES):
            if not heap or -heap[0][0] <= self.best.merit + _TIE:
                return True
            _, _, ranges, row = heapq.heappop(heap)
            self.problem.effort.report(node / _MOST_NODES, f"standard values; best {signed_db(self.best.point.score)}")
            self.retuned(self.nearest(row), row)
            snapped = self.snapped(row)
            offsets = {name: abs(row - snapped)[at] / scales[name] for name, at in self.columns.items()}
            name = max(offsets, key=lambda name: offsets[name])
            if offsets[name] < 1e-6:
                continue
            (low, high), above = ranges[name], int(np.searchsorted(self.values[name], row[self.columns[name]]))
            for side, half in enumerate(((low, above - 1), (above, high))):
                if half[0] <= half[1]:
                    merit, point = self._relaxed({**ranges, name: half}, row)
                    heapq.heappush(heap, (-merit, 2 * node + side, {**ranges, name: half}, point.row))
        return False

    def climb(self) -> None:
        """Try each part one value up and down, for as long as that gains: no search here is a proof."""
        best = None
        while best is not self.best:
            best, choice = self.best, self.nearest(self.best.point.row)
            for (place, values), step in itertools.product(enumerate(self.values.values()), (-1, 1)):
                if 0 <= choice[place] + step < len(values):
                    self.retuned((*choice[:place], choice[place] + step, *choice[place + 1 :]), best.point.row)
