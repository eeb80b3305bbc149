"""A smooth stand-in for the yield, and the local search that centring makes on it.

The cost is ln(failures / passes) on one fixed sample of units, each of which passes a limit by a logistic function of
its margin. It has a slope whether no unit passes or none fails.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy.optimize import LinearConstraint, minimize
from scipy.special import expit, logsumexp

from tuner.base.arrays import Reals
from tuner.built_units import Production, Stream
from tuner.tolerance.inspection import Inspector
from tuner.tuning.problem import Problem

_FEWEST_UNITS, _MOST_DRAWS = (250, 600), 4_000_000  # the fewest for a slow circuit, and for a quick one
_ENOUGH = 40  # units of the rarer verdict, to see where the edge of the mask lies
_SHARP, _SOFT = 0.1, 0.3  # the logistic's width, in standard deviations of a limit's margin
_NUDGE = 2e-4  # of a parameter's scale, for its slope
_LEAST_CURVATURE = 4.0  # keeps a first step within half a scale
_MOST_STRIDES, _WORTH_A_STRIDE = 4, 0.1


class Evaluation(NamedTuple):
    """The cost of a row, its units' margins (L, N), and how fast the cost falls with each of them."""

    row: Reals
    cost: float
    margins: Reals
    rates: Reals


class _Enough(Exception):
    """A search has had its evaluations."""


class SmoothedYield:
    """Of rows of the design's nominal values near `row`. One evaluation, or one slope, takes about `seconds`."""

    def __init__(self, production: Production, problem: Problem, row: Reals, seed: int, seconds: float) -> None:
        self.production, self.problem = production, problem
        self.inspector = Inspector(production, row)
        self.scales = problem.effect_scales(row)
        affordable, fewest = (
            self.inspector.affordable(seconds),
            int(np.clip(self.inspector.affordable(0.02), *_FEWEST_UNITS)),
        )
        self._most_active = int(np.clip(affordable // len(problem.names), fewest // 2, 4000))
        most = int(np.clip(affordable, fewest, _MOST_DRAWS // len(production.variables) + fewest))
        deviations = production.deviations(seed, most, Stream.SEARCH)
        margins = self._margins(deviations, row)
        fails = margins.min(axis=0) < 0
        rarer = np.cumsum(fails if fails.mean() < 0.5 else ~fails)
        # Units far from the edge cost no slopes, so there may be as many as put enough near it.
        count = max(int(np.searchsorted(rarer, self._most_active / 3)), fewest)
        if fails.mean() > 0.5 and rarer[-1] < _ENOUGH:
            count = max(self._most_active, fewest)
        self.deviations = deviations[:count]
        low, high = np.percentile(margins[:, :4000], [16, 84], axis=1)
        self.spreads = np.maximum((high - low) / 2, 1e-3)[:, None]
        self.widths = self.spreads * (_SHARP if rarer[:count][-1] >= _ENOUGH else _SOFT)

    def _margins(self, deviations: Reals, row: Reals) -> Reals:
        size = self.production.block_size
        blocks = (deviations[start : start + size] for start in range(0, len(deviations), size))
        return np.hstack([self.inspector.estimates(self.production.values(block, row)) for block in blocks])

    def evaluate(self, row: Reals) -> Evaluation:
        margins = self._margins(self.deviations, row)
        z = np.minimum(margins / self.widths, 500)
        log_passes = (np.minimum(z, 0) - np.log1p(np.exp(-np.minimum(np.abs(z), 500)))).sum(axis=0)
        log_failed, log_passed = math.log(-np.expm1(log_passes).sum()), float(logsumexp(log_passes))
        weights = np.exp(log_passes - log_failed) + np.exp(log_passes - log_passed)
        return Evaluation(row, log_failed - log_passed, margins, weights * expit(-z) / self.widths)

    def __call__(self, row: Reals) -> float:
        return self.evaluate(row).cost if self.problem.is_physical(row) else math.inf

    def slopes(self, here: Evaluation, free: Sequence[int]) -> tuple[Reals, Reals]:
        """The cost's gradient by the scaled free parameters, and a guess at its curvature.

        Differences of whole units follow tolerances that grow with the nominal value, and any kind of limit.
        """
        row, _, margins, rates = here
        importance = (rates * self.spreads).sum(axis=0)
        active = np.flatnonzero(importance > 1e-4 * importance.max())
        active = active[np.argsort(-importance[active], kind="stable")[: self._most_active]]
        slopes = np.empty((len(free), len(margins), len(active)))
        for slope, index in zip(slopes, free, strict=True):
            moved, column = row.copy(), self.problem.columns[index]
            nudge = _NUDGE if row[column] + _NUDGE * self.scales[index] <= self.problem.high[index] else -_NUDGE
            moved[column] += nudge * self.scales[index]
            slope[:] = (self._margins(self.deviations[active], moved) - margins[:, active]) / nudge
        flat, rates = slopes.reshape(len(free), -1), rates[:, active]
        return -flat @ rates.ravel(), (flat * (rates / self.spreads).ravel()) @ flat.T

    def lowered(self, row: Reals, free: Sequence[int], evaluations: int) -> tuple[float, Reals]:
        """The least cost found from `row`, and its row. `free` are places in `problem.names`."""
        start = self.evaluate(row)
        if not free or not start.rates.any():
            return self(row), row
        return _CentringSteps(self, start, free, evaluations).run()

    def probed(self, row: Reals) -> Reals:
        """Stride along each parameter that has a tolerance, for as long as that helps.

        No slope shows a cliff, such as a narrow resonance that crosses into a band in some of the units.
        """
        least, problem = self(row), self.problem
        if least < -math.log(len(self.deviations)):
            return row  # no unit of the sample fails
        for index, name in enumerate(problem.names):
            sources = [source for source in self.production.sources if source.parameter == name]
            column = problem.columns[index]
            width = sum(source.of(problem.design).at(row[column]) for source in sources)
            for stride in (width / 2, -width / 2) if width else ():
                for _ in range(_MOST_STRIDES):
                    moved = row.copy()
                    moved[column] = np.clip(row[column] + stride, problem.low[index], problem.high[index])
                    if not (value := self(moved)) < least - _WORTH_A_STRIDE:
                        break
                    least, row = value, moved
        return row


class _CentringSteps:
    """SLSQP's view. In its variables the cost curves about equally every way, so that it needs few steps."""

    def __init__(self, smoothed: SmoothedYield, start: Evaluation, free: Sequence[int], evaluations: int) -> None:
        self.smoothed, self.problem, self.free, self.left = smoothed, smoothed.problem, free, evaluations
        self.origin, self.last = start.row, start
        self.best = start.cost if self.problem.is_physical(start.row) else math.inf, start.row
        self.gradient, curvature = smoothed.slopes(start, free)
        sizes, directions = np.linalg.eigh(curvature)
        self.whitening = directions / np.sqrt(np.maximum(sizes, 0) + _LEAST_CURVATURE + np.linalg.norm(self.gradient))
        here = self._guards(np.zeros(len(free)))
        self.guard_sizes = 1e-300 + sum(np.abs(self._guards(z) - here) for z in np.eye(len(free)))

    def _row(self, z: Reals) -> Reals:
        x = self.origin[self.problem.columns]
        x[self.free] += self.smoothed.scales[self.free] * (self.whitening @ z)
        return self.problem.placed(x, self.origin)

    def _guards(self, z: Reals) -> Reals:
        named = self.problem.named(self._row(z))
        return np.array([guard.evaluate(named) for guard in self.problem.guards], dtype=np.float64)

    def _slack(self, z: Reals) -> Reals:
        return np.asarray(np.clip(self._guards(z), -1e6 * self.guard_sizes, 1e6 * self.guard_sizes) / self.guard_sizes)

    def _value(self, z: Reals) -> float:
        row = self._row(z)
        if (row != self.last.row).any():
            if not self.left or not np.isfinite(row).all():
                raise _Enough
            self.last, self.left = self.smoothed.evaluate(row), self.left - 1
            if self.last.cost < self.best[0] and self.problem.is_physical(row):
                self.best = self.last.cost, row
        return self.last.cost

    def _slope(self, z: Reals) -> Reals:
        self._value(z)
        gradient = self.smoothed.slopes(self.last, self.free)[0] if z.any() else self.gradient
        return np.asarray(gradient @ self.whitening)

    def run(self) -> tuple[float, Reals]:
        problem, free = self.problem, self.free
        ends = (
            ((end - self.origin[problem.columns]) / self.smoothed.scales)[free] for end in (problem.low, problem.high)
        )
        constraints: list[object] = [LinearConstraint(self.whitening, *ends)]
        if problem.guards:
            constraints.append({"type": "ineq", "fun": lambda z: self._slack(z) - 1e-4})
        with suppress(_Enough):
            start = np.zeros(len(free))
            minimize(self._value, start, jac=self._slope, method="SLSQP", constraints=constraints, tol=1e-3)
        return self.best
