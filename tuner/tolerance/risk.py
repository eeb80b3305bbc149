"""A smooth stand-in for the yield, and the local search that centring makes on it.

The risk is ln(failures / passes) on one fixed sample of units, each of which passes a limit by a logistic function of
its margin. It has a slope whether no unit passes or none fails.
"""

import math
from collections.abc import Sequence
from contextlib import suppress

import numpy as np
from scipy.optimize import LinearConstraint, minimize
from scipy.special import expit, logsumexp

from tuner.circuit.arrays import Reals
from tuner.tolerance.inspection import Inspector
from tuner.tolerance.production import Production, Stream
from tuner.tuning.cells import Cells
from tuner.tuning.local import effect_scales
from tuner.tuning.problem import Problem

_FEWEST_UNITS, _MOST_DRAWS = 600, 4_000_000
_ENOUGH = 40  # units of the rarer verdict, to see where the edge of the mask lies
_SHARP, _SOFT = 0.1, 0.3  # the logistic's width, in standard deviations of a limit's margin
_NUDGE = 2e-4  # of a parameter's scale, for its slope


class _Enough(Exception):
    """A search has had its evaluations."""


class Risk:
    """Of rows of the design's nominal values near `row`. One evaluation, or one slope, takes about `seconds`."""

    def __init__(self, production: Production, problem: Problem, row: Reals, seed: int, seconds: float) -> None:
        self.production, self.problem = production, problem
        self.inspector = Inspector(production, row)
        self.scales = effect_scales(problem, row, Cells(problem))
        affordable = self.inspector.affordable(seconds)
        self._most_active = int(np.clip(affordable // len(problem.names), _FEWEST_UNITS // 2, 4000))
        most = int(np.clip(affordable, _FEWEST_UNITS, _MOST_DRAWS // len(production.variables) + _FEWEST_UNITS))
        deviations = production.deviations(seed, most, Stream.SEARCH)
        margins = self._margins(deviations, row)
        fails = margins.min(axis=0) < 0
        rarer = np.cumsum(fails if fails.mean() < 0.5 else ~fails)
        # Units far from the edge cost no slopes, so there may be as many as put enough near it.
        count = max(int(np.searchsorted(rarer, self._most_active / 3)), _FEWEST_UNITS)
        if fails.mean() > 0.5 and rarer[-1] < _ENOUGH:
            count = max(self._most_active, _FEWEST_UNITS)
        self.deviations = deviations[:count]
        low, high = np.percentile(margins[:, :4000], [16, 84], axis=1)
        self.spreads = np.maximum((high - low) / 2, 1e-3)[:, None]
        self.widths = self.spreads * (_SHARP if rarer[:count][-1] >= _ENOUGH else _SOFT)

    def _margins(self, deviations: Reals, row: Reals) -> Reals:
        size = self.production.block_size
        blocks = (deviations[start : start + size] for start in range(0, len(deviations), size))
        return np.hstack([self.inspector.estimates(self.production.values(block, row)) for block in blocks])

    def _evaluate(self, row: Reals) -> tuple[float, Reals, Reals]:
        """The risk, the margins (L, N), and how fast the risk falls with each of them."""
        margins = self._margins(self.deviations, row)
        z = np.minimum(margins / self.widths, 500)
        log_passes = (np.minimum(z, 0) - np.log1p(np.exp(-np.minimum(np.abs(z), 500)))).sum(axis=0)
        log_failed, log_passed = math.log(-np.expm1(log_passes).sum()), float(logsumexp(log_passes))
        weights = np.exp(log_passes - log_failed) + np.exp(log_passes - log_passed)
        return log_failed - log_passed, margins, weights * expit(-z) / self.widths

    def __call__(self, row: Reals) -> float:
        named = self.problem.named(row)
        return self._evaluate(row)[0] if all(g.evaluate(named) >= 0 for g in self.problem.guards) else math.inf

    def _slopes(self, row: Reals, free: Sequence[int], margins: Reals, rates: Reals) -> tuple[Reals, Reals]:
        """The risk's gradient by the scaled free parameters, and a guess at its curvature.

        Differences of whole units follow tolerances that grow with the nominal value, and any kind of limit.
        """
        importance = (rates * self.spreads).sum(axis=0)
        active = np.flatnonzero(importance > 1e-4 * importance.max())
        active = active[np.argsort(-importance[active], kind="stable")[: self._most_active]]
        slopes = np.empty((len(free), len(margins), len(active)))
        for slope, index in zip(slopes, free, strict=True):
            moved, column = row.copy(), self.problem.columns[index]
            nudge = _NUDGE if row[column] + _NUDGE * self.scales[index] <= self.problem.high[index] else -_NUDGE
            moved[column] += nudge * self.scales[index]
            slope[:] = (self._margins(self.deviations[active], moved) - margins[:, active]) / nudge
        slopes, rates = slopes.reshape(len(free), -1), rates[:, active]
        return -slopes @ rates.ravel(), (slopes * (rates / self.spreads).ravel()) @ slopes.T

    def lowered(self, row: Reals, free: Sequence[int], evaluations: int) -> tuple[float, Reals]:
        """The least risk found from `row`, and its row. `free` are places in `problem.names`."""
        first = self._evaluate(row)
        best, last, spent = (self(row) if self.problem.guards else first[0], row), (row, first), 0
        if not free or not first[2].any():
            return best
        gradient, curvature = self._slopes(row, free, *first[1:])
        # In these variables the risk curves about equally every way, and SLSQP needs few steps.
        sizes, directions = np.linalg.eigh(curvature)
        whitening = directions / np.sqrt(np.maximum(sizes, 0) + 4 + np.linalg.norm(gradient))
        columns, scales = self.problem.columns[free], self.scales[free]
        low, high = self.problem.low[free], self.problem.high[free]

        def placed(z: Reals) -> Reals:
            moved = row.copy()
            moved[columns] = np.clip(row[columns] + scales * (whitening @ z), low, high)
            return moved

        def value(z: Reals) -> float:
            nonlocal best, last, spent
            moved = placed(z)
            if (moved != last[0]).any():
                if (spent := spent + 1) > evaluations:
                    raise _Enough
                last = moved, self._evaluate(moved)
            if last[1][0] < best[0] and guards(z).min(initial=0) > -1e-6:
                best = last[1][0], moved
            return last[1][0]

        def slope(z: Reals) -> Reals:
            value(z)
            return np.asarray((self._slopes(last[0], free, *last[1][1:])[0] if z.any() else gradient) @ whitening)

        def raw_guards(z: Reals) -> Reals:
            named = self.problem.named(placed(z))
            return np.array([guard.evaluate(named) for guard in self.problem.guards], dtype=np.float64)

        reach = 1e-300 + sum(np.abs(raw_guards(z) - raw_guards(0 * z)) for z in np.eye(len(free)))

        def guards(z: Reals) -> Reals:
            return np.asarray(np.minimum(raw_guards(z) / reach, 1e6) - 1e-4)

        constraints: list[object] = [
            LinearConstraint(whitening, (low - row[columns]) / scales, (high - row[columns]) / scales)
        ]
        constraints += [{"type": "ineq", "fun": guards}] if self.problem.guards else []
        with suppress(_Enough):
            minimize(value, np.zeros(len(free)), jac=slope, method="SLSQP", constraints=constraints, tol=1e-3)
        return best
