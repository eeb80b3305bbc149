"""What a search works on: the parameters that may move, their bounds, the best point so far, and the effort spent."""

import math
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from tuner.base.arrays import Reals
from tuner.base.results import Progress
from tuner.circuit.expression import Expression, Name
from tuner.circuit.wiring import stores_negative_energy
from tuner.design import Design
from tuner.tuning.constraints import Cells
from tuner.tuning.variables import Variables
from tuner.verdict.margins import drift_of, exact_margins
from tuner.verdict.traces import trace_values, traces_of, worst_and_margin

_EFFECT = 0.2


class OutOfTime(Exception):
    """The time limit has passed. The best point so far is still the problem's."""


@dataclass
class Effort:
    """Counts evaluations (solves of one set of values, with or without the gradient), and watches the clock."""

    time_limit: float | None = None
    progress: Progress | None = None
    evaluations: int = 0
    started: float = field(default_factory=time.perf_counter)

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self.started

    def spend(self, evaluations: int = 1) -> None:
        if self.time_limit is not None and self.seconds > self.time_limit:
            raise OutOfTime
        self.evaluations += evaluations

    def report(self, share: float, words: str) -> None:
        if self.progress is not None:
            self.progress(max(share, self.seconds / self.time_limit if self.time_limit else 0.0), words)


class DesignPoint(NamedTuple):
    """Values for all of a design's parameters (P,), and the margin of each limit there (L,).

    `score` is what a search maximises: the smallest margin, once weighted.
    """

    row: Reals
    margins: Reals
    score: float


def weighted(margins: Any, weights: Reals) -> Any:
    """A weight of 2 halves a margin and doubles a shortfall, so it never changes whether a limit is met."""
    return np.where(margins >= 0, margins / weights, margins * weights)


class Problem:
    """`bounds` maps each parameter that may move to its range; by default those with min and max.

    Each limit's margin counts in units of its own `yardsticks` (L,), which are 1 dB unless they are given.
    """

    def __init__(
        self,
        design: Design,
        bounds: Mapping[str, tuple[float, float]] | None = None,
        effort: Effort | None = None,
        yardsticks: Reals | None = None,
    ) -> None:
        if bounds is None:
            bounds = {name: p.bounds for name, p in design.parameters.items() if p.tunable and name in design.used}
        self.design, self.effort = design, effort or Effort()
        self.bounds = dict(bounds)
        self.names = tuple(bounds)
        self.columns = np.array([design.solver.columns[name] for name in bounds], dtype=np.int64)
        self.low, self.high = np.array(list(bounds.values()), dtype=np.float64).reshape(-1, 2).T
        self.weights = np.array([limit.weight for limit in design.mask])
        self.yardsticks = np.ones(len(design.mask)) if yardsticks is None else yardsticks
        self.guards = _guards(design, self.bounds)
        self._has_mutuals = any(element.inductors for element in design.elements.values())
        self.best: DesignPoint | None = None
        self._cells: dict[int, Cells] = {}

    def cells(self, fineness: int = 1) -> Cells:
        if fineness not in self._cells:
            rates = self.yardsticks[:, None] * np.stack([self.weights, 1 / self.weights], axis=1)
            self._cells[fineness] = Cells(self.design, self.names, rates, fineness)
        return self._cells[fineness]

    @cached_property
    def variables(self) -> Variables:
        return Variables(self.columns, self.low, self.high)

    def scores(self, margins: Reals) -> Reals:
        """What each margin (…, L) is worth. A design's score is the least of them."""
        return np.asarray(weighted(margins / self.yardsticks, self.weights))

    def effect_scales(self, row: Reals) -> Reals:
        """For each free parameter, the change that moves S by about `_EFFECT`. Units then do not matter."""
        gradient = self.design.solver.solve(row[None], self.cells().f, self.names).gradient[0]
        effect = np.sqrt(np.mean(np.abs(gradient) ** 2, axis=(1, 2, 3)))
        return np.asarray(1 / (np.nan_to_num(effect) / _EFFECT + 4 / np.maximum(self.high - self.low, 1e-100)))

    def within(self, bounds: Mapping[str, tuple[float, float]]) -> "Problem":
        """The same problem with other bounds, and a best point of its own."""
        return Problem(self.design, bounds, self.effort, self.yardsticks)

    def narrowed(self, names: Sequence[str]) -> "Problem":
        """The same problem with only these parameters free, and a best point of its own."""
        return self.within({name: self.bounds[name] for name in names})

    def placed(self, x: Reals, row: Reals | None = None) -> Reals:
        """`row`, or the design's own values, with the free parameters at `x` as far as their bounds allow."""
        moved = np.array(self.design.row[0] if row is None else row)
        moved[self.columns] = np.clip(x, self.low, self.high)
        return moved

    @property
    def start(self) -> Reals:
        return self.placed(self.design.row[0, self.columns])

    def named(self, row: Reals) -> dict[str, float]:
        return dict(zip(self.design.solver.names, row.tolist(), strict=True))

    def assess(self, row: Reals) -> DesignPoint:
        """Judge `row` over the continuous bands, and remember it if it is the best so far."""
        self.effort.evaluations += 1
        margins = exact_margins(self.design, row[None]).margin_db[0]
        score = float(self.scores(margins).min()) if self.is_physical(row) else -math.inf
        return self.offer(DesignPoint(row, margins, score))

    def is_physical(self, row: Reals) -> bool:
        """Whether every field, arithmetic included, has a value that a part can have."""
        if not self.guards and not self._has_mutuals:
            return True
        values = self.named(row)
        return all(g.evaluate(values) >= 0 for g in self.guards) and not stores_negative_energy(self.design, values)

    def grid_scores(self, rows: Reals, f: Reals) -> Reals:
        """Quick scores (N,) from the band edges and the frequencies `f` alone, and so never too low."""
        factors = drift_of(self.design).factors
        scores: Reals = np.array([self._grid_scores(rows * factors[step], f) for step in {0, len(factors) - 1}])
        return np.asarray(scores.min(axis=0))

    def _grid_scores(self, rows: Reals, f: Reals) -> Reals:
        traces = traces_of(self.design.mask)
        f = np.unique(np.r_[f, traces.from_hz, traces.to_hz])
        spans = [
            slice(np.searchsorted(f, a), np.searchsorted(f, b) + 1)
            for a, b in zip(traces.from_hz, traces.to_hz, strict=True)
        ]
        scores = []
        for batch in np.array_split(rows, -(-len(rows) * len(f) // 30_000)):
            self.effort.spend(len(batch))
            levels = trace_values(self.design.solver, batch, f, traces).levels
            each = zip(traces.band, traces.quantity, traces.sign, strict=True)
            extremes = np.stack(
                [sign * (sign * levels[:, spans[band], quantity]).max(1) for band, quantity, sign in each], 1
            )
            margins = [
                worst_and_margin(limit, extremes[:, traces.limit == n])[1] for n, limit in enumerate(self.design.mask)
            ]
            scores.append(self.scores(np.stack(margins, 1)).min(axis=1))
        return np.asarray(np.nan_to_num(np.concatenate(scores), nan=-1e6))

    def offer(self, point: DesignPoint) -> DesignPoint:
        if self.best is None or point.score > self.best.score:
            self.best = point
        return point


def _guards(design: Design, bounds: Mapping[str, tuple[float, float]]) -> list[Expression]:
    """What must stay at or above zero for each field to be physical, where the bounds alone do not see to it."""
    guards: list[Expression] = []
    for element in design.elements.values():
        for key, expression in element.fields.items():
            spec = element.kind.fields[key]
            if not expression.names & bounds.keys():
                continue
            low, high = bounds[expression.name] if isinstance(expression, Name) else (-math.inf, math.inf)
            guards += [expression - spec.lowest] if low < spec.lowest else []
            guards += [spec.highest - expression] if high > spec.highest else []
    return list(dict.fromkeys(guards))
