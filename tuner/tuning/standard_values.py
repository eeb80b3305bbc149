"""Parts that come only in standard values, with the continuous ones retuned around them.

The search is branch and bound. A node lets each part lie anywhere between two of its standard values, and what a local
search then reaches is taken as a bound on every choice in between.
"""

import heapq
import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from tuner.base.arrays import Reals
from tuner.base.results import signed_db
from tuner.tuning.goals import LargestMargin, RatedPoint, Relaxation
from tuner.tuning.problem import Problem

_LISTED_IF_RETUNED, _LISTED_IF_NOT = 40, 300_000  # combinations few enough to try them all
_EFFORT_IF_MISSED = 4  # times the goal's usual number of nodes, while the bounds still allow a met mask
_ON_A_VALUE = 1e-7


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

    def choose(self, optima: Sequence[Reals], effort: float = 1.0) -> None:
        """Find the best parts near these optima, which ignore the steps. Each gets half of the effort that is left."""
        first = optima[0]
        self.retuned(self.nearest(first), first)
        combinations = math.prod(map(len, self.values.values()))
        if combinations <= _LISTED_IF_RETUNED:
            for choice in itertools.product(*(range(len(values)) for values in self.values.values())):
                self.retuned(choice, first)
            return
        nodes = int(effort * self.goal.most_nodes)
        for number, row in enumerate(optima, 1):
            share = nodes if number == len(optima) else nodes // 2
            nodes -= min(_BranchAndBound(self, row).run(share), share)
        if combinations <= _LISTED_IF_NOT and not self.continuous.names:
            self._sift(first)
        else:
            self.climb()

    def _sift(self, row: Reals) -> None:
        """Try every combination. A grid can only flatter a margin, so most need only a coarse one."""
        rows = np.tile(row, (math.prod(map(len, self.values.values())), 1))
        rows[:, list(self.columns.values())] = np.stack(np.meshgrid(*self.values.values()), -1).reshape(len(rows), -1)
        f = self.problem.cells().f
        for grid in (f[:: len(f) // 10 + 1], f[::3]):
            bounds = self.problem.grid_scores(rows, grid) if len(rows) else np.empty(0)
            order = np.argsort(-bounds, kind="stable")
            order = order[~self.goal.rules_out(bounds[order], self.best)]
            rows, bounds = rows[order], bounds[order]
        for candidate, bound in zip(rows, bounds, strict=True):
            if self.goal.rules_out(bound, self.best):
                return
            self.retuned(self.nearest(candidate), candidate)

    def climb(self) -> None:
        """Try each part one value up and down, for as long as that gains: no search here is a proof."""
        best = None
        while best is not self.best:
            best, choice = self.best, self.nearest(self.best.point.row)
            for (place, values), step in itertools.product(enumerate(self.values.values()), (-1, 1)):
                if 0 <= choice[place] + step < len(values):
                    self.retuned((*choice[:place], choice[place] + step, *choice[place + 1 :]), best.point.row)


class _BranchAndBound:
    """It dives to the better half of each split, and then goes on from the most promising node that is left."""

    def __init__(self, standard: StandardValues, row: Reals) -> None:
        problem = self._problem = standard.problem
        self._standard, self._row, variables = standard, row, problem.variables
        places = {problem.names.index(name): values for name, values in standard.values.items()}
        self._steps = {place: variables.of_values(place, values) for place, values in places.items()}
        self._effects = variables.slopes(variables.of(row)) / problem.effect_scales(row)

    def _is_promising(self, node: Relaxation) -> bool:
        return node.merit > self._standard.best.merit + self._standard.goal.tie

    def _relaxed(self, node: Relaxation) -> Relaxation:
        return self._standard.goal.relax(self._problem, self._row, node, self._standard.best.merit)

    def _halves(self, node: Relaxation) -> Iterator[Relaxation]:
        """Split at the part whose step changes the response most. There is no split if each is on a standard value."""
        widest = 0.0, 0, 0
        for place, steps in self._steps.items():
            z = node.z[place]
            above = min(int(steps.searchsorted(z)), len(steps) - 1)
            if min(steps[above] - z, z - steps[above - 1]) > _ON_A_VALUE:
                widest = max(widest, ((steps[above] - steps[above - 1]) * self._effects[place], place, above))
        size, place, above = widest
        if size:
            low, high = node.low.copy(), node.high.copy()
            high[place], low[place] = self._steps[place][above - 1 : above + 1]
            yield self._relaxed(node._replace(high=high))
            yield self._relaxed(node._replace(low=low))

    def run(self, most: int) -> int:
        """Returns the number of nodes that it took."""
        standard, variables = self._standard, self._problem.variables
        low, high = variables.low.copy(), variables.high.copy()
        for place, steps in self._steps.items():
            low[place], high[place] = steps[[0, -1]]
        root = self._relaxed(Relaxation(math.inf, variables.of(self._row), low, high))
        waiting, diving, nodes = [(-root.merit, 0, root)], list[Relaxation](), 0
        while waiting or diving:
            node = diving.pop() if diving else heapq.heappop(waiting)[-1]
            if not self._is_promising(node):
                continue
            if nodes >= most * (_EFFORT_IF_MISSED if standard.best.point.score < 0 < root.merit else 1):
                break
            halves = sorted(self._halves(node), key=lambda half: half.merit)
            nodes += len(halves)
            if halves:
                heapq.heappush(waiting, (-halves[0].merit, nodes, halves[0]))
                diving.append(halves[1])
            if not halves or standard.goal.is_cost:
                row = variables.placed(node.z, self._row)
                standard.retuned(standard.nearest(row), row)
            words = f"standard values; best {signed_db(standard.best.point.score)}"
            self._problem.effort.report(min(nodes / max(most, 1), 1.0), words)
        return nodes
