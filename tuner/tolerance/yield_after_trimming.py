"""The yield after trimming: each failed unit's trimmed parts are moved until it meets the mask, or cannot.

A unit starts where, to first order, it has the response of the best-trimmed nominal unit. From there all units climb
a softened minimum of their margins together, by damped Newton steps. Only the exact search counts one as saved.
"""

from dataclasses import replace

import numpy as np

from tuner.base.arrays import Flags, Reals
from tuner.built_units import Production
from tuner.tolerance.inspection import Inspector
from tuner.tolerance.result import COVERED, Trimming, TrimRange
from tuner.tuning.constraints import NEPER_DB
from tuner.tuning.local_search import maximise_margin
from tuner.tuning.problem import Problem
from tuner.verdict.margins import exact_margins
from tuner.verdict.traces import trace_values
from tuner.verdict.worst_point import resolving_frequencies

_STEPS, _PATIENCE = 60, 8
_BATCH, _MOST_POINTS = 100, 1000
# In units × frequencies × (trims + 1): a second or so in all, and what fits the processor's cache.
_EFFORT, _WORK_AT_ONCE = 5_000_000, 40_000


class Trimmer:
    """Trims rows (N, P) of `production.unit`, whose true values it knows."""

    def __init__(self, production: Production, inspector: Inspector) -> None:
        self.unit = unit = production.unit
        self.spent = 0
        self.parts = tuple(part for part in production.parts if unit.parameters[part.name].trim)
        self.problem = Problem(unit, {part.name: production.reach_of(part) for part in self.parts})
        self.target = self._best_nominal()
        cells = self.problem.cells()
        self.traces, self._factors = cells.traces, cells.factors
        grids = [self._grid(inspector, band) for band in range(len(self.traces.to_hz))]
        edges = np.cumsum([0, *map(len, grids)])
        self.f, self._points = np.concatenate(grids), [slice(*edges[band : band + 2]) for band in self.traces.band]
        self.scales = self.problem.effect_scales(self.target)

    def _grid(self, inspector: Inspector, band: int) -> Reals:
        """The frequencies at which the climb watches a band."""
        for screened in inspector.screen.bands:
            if screened.number == band:
                return screened.grid.points(2)
        f = resolving_frequencies(self.unit, self.target[None], _MOST_POINTS)
        return f.compress((f >= self.traces.from_hz[band]) & (f <= self.traces.to_hz[band]))

    def _best_nominal(self) -> Reals:
        best = maximise_margin(self.problem, self.problem.start, tolerance_db=1e-3)
        if best.score >= 0:
            return best.row
        from tuner.tuning.tune import tune

        bounds = {name: self.problem.bounds.get(name, (None, None)) for name in self.unit.parameters}
        parameters = {
            name: replace(parameter, min=bounds[name][0], max=bounds[name][1], series=None, step=None)
            for name, parameter in self.unit.parameters.items()
        }
        tuned = tune(replace(self.unit.with_parts_fixed(), parameters=parameters))
        return tuned.design.row[0] if tuned.margin_db > best.margins.min() else best.row

    @property
    def work(self) -> int:
        return len(self.f) * (len(self.parts) + 1) * len(self._factors)

    def trim(self, built: Reals) -> tuple[Reals, Flags]:
        """The trimmed rows, and whether each meets the mask."""
        columns, ways = self.problem.columns, np.array([self.unit.parameters[part.name].trim for part in self.parts])
        own = built[:, columns]
        low = np.where(ways == "up", own, np.minimum(self.problem.low, own))
        high = np.where(ways == "down", own, np.maximum(self.problem.high, own))
        values = built.copy()
        values[:, columns] = np.clip(self._compensated(built), low, high)
        saved = self._passes(values)
        left, size = np.flatnonzero(~saved), max(_WORK_AT_ONCE // self.work, 8)
        for start in range(0, len(left), size):
            some = left[start : start + size]
            values[some], saved[some] = self._climb(values[some], low[some], high[some])
        return values, saved

    def _passes(self, values: Reals) -> Flags:
        passes = np.asarray((exact_margins(self.unit, values).margin_db >= 0).all(axis=1))
        named = dict(zip(self.unit.solver.names, values.T, strict=True))
        for guard in self.problem.guards:
            passes &= guard.evaluate(named) >= 0
        return passes

    def _compensated(self, built: Reals) -> Reals:
        """The trims (N, G) that best undo, in complex S, what the other parts' deviations do to the target."""
        columns, solver = self.problem.columns, self.unit.solver
        gradient = solver.solve(self.target[None], self.f, solver.names).gradient[0]
        effects = np.nan_to_num(np.ascontiguousarray(gradient).reshape(len(gradient), -1).view(np.float64))
        others = built - self.target
        others[:, columns] = 0
        undo = np.linalg.lstsq(effects[columns].T * self.scales, effects.T, rcond=1e-3)[0]
        return np.asarray(self.target[columns] - self.scales * (others @ undo.T))

    def _constraints(self, values: Reals) -> tuple[Reals, Reals]:
        """Each trace's margin in dB at each frequency (N, M), and its slopes (N, G, M) by the scaled trims."""
        self.spent += len(values) * self.work
        each = [self._constraints_as_they_are(values * factors) for factors in self._factors]
        return np.concatenate([margins for margins, _ in each], axis=1), np.concatenate([s for _, s in each], axis=2)

    def _constraints_as_they_are(self, values: Reals) -> tuple[Reals, Reals]:
        reading = trace_values(self.unit.solver, values, self.f, self.traces, self.problem.names)
        margins, slopes = [], []
        for number, quantity, sign, points in zip(
            self.traces.limit, self.traces.quantity, self.traces.sign, self._points, strict=True
        ):
            limit = self.unit.mask[number]
            y, dy = reading.levels[:, points, quantity], reading.slopes[:, :, points, quantity]
            if not limit.is_delay:
                y, dy = NEPER_DB * np.log(y), NEPER_DB * dy / y[:, None]
            y, dy, allowed = sign * y, sign * dy, -sign * limit.level
            if limit.is_delay or limit.kind == "max_ripple":
                allowed = limit.level
            if limit.is_spread:  # measured from the opposite extreme
                rows, opposite = np.arange(len(y)), y.argmin(axis=1)
                y, dy = y - y[rows, opposite][:, None], dy - dy[rows, :, opposite][:, :, None]
            gain = NEPER_DB / limit.level if limit.is_delay else 1.0
            margins.append(gain * (allowed - y))
            slopes.append(-gain * dy)
        slope = np.nan_to_num(np.concatenate(slopes, axis=2)) * self.scales[:, None]
        return np.nan_to_num(np.concatenate(margins, axis=1), nan=-1e3), slope

    def _climb(self, values: Reals, low: Reals, high: Reals) -> tuple[Reals, Flags]:
        columns, count = self.problem.columns, len(values)
        margins, slopes = self._constraints(values)
        damping, stalled, saved = np.full(count, 30.0), np.zeros(count), np.zeros(count, bool)
        for _ in range(_STEPS):
            at = np.flatnonzero(~saved & (stalled < _PATIENCE))
            if not at.size:
                break
            x, shortfall = values[at][:, columns], np.abs(margins[at].min(axis=1))
            softness = np.clip(0.2 * shortfall, 0.005, 1.0)
            step = _newton_step(margins[at], slopes[at], softness, damping[at], x <= low[at], x >= high[at])
            trial = values[at]
            trial[:, columns] = np.clip(x + step * self.scales, low[at], high[at])
            new_margins, new_slopes = self._constraints(trial)
            gain = _soft_minimum(new_margins, softness)[0] - _soft_minimum(margins[at], softness)[0]
            better = gain > 0
            moved = at[better]
            values[moved], margins[moved], slopes[moved] = trial[better], new_margins[better], new_slopes[better]
            damping[at] *= np.where(better, 0.4, 5.0)
            stalled[at] = np.where(gain > 0.02 * shortfall, 0, stalled[at] + 1)
            hopeful = moved[margins[moved].min(axis=1) >= 0]
            if hopeful.size:
                saved[hopeful] = self._passes(values[hopeful])
        return values, saved


def _soft_minimum(margins: Reals, softness: Reals) -> tuple[Reals, Reals]:
    """Its value for each unit, and the weight of each margin in it."""
    least = margins.min(axis=1)
    weights = np.exp(np.maximum((least[:, None] - margins) / softness[:, None], -50))
    total = weights.sum(axis=1)
    return least - softness * np.log(total), weights / total[:, None]


def _newton_step(
    margins: Reals, slopes: Reals, softness: Reals, damping: Reals, at_low: Flags, at_high: Flags
) -> Reals:
    """Up the soft minimum. A trim that presses against the end of its travel stays there."""
    weights = _soft_minimum(margins, softness)[1]
    gradient = (slopes @ weights[:, :, None])[:, :, 0]
    is_free = ~(at_low & (gradient < 0) | at_high & (gradient > 0))
    scatter = (slopes - gradient[:, :, None]) * np.sqrt(weights / softness[:, None])[:, None] * is_free[:, :, None]
    curvature = scatter @ scatter.transpose(0, 2, 1) + (damping[:, None, None] + 1e-3) * np.eye(slopes.shape[1])
    return np.asarray(np.linalg.solve(curvature, (gradient * is_free)[:, :, None])[:, :, 0])


def trim_failures(production: Production, inspector: Inspector, failures: Reals) -> Trimming:
    """Trim as many of these failed units (their deviations) as a fixed effort allows."""
    if not len(failures):
        return Trimming(0, 0, ())
    trimmer = Trimmer(production, inspector)
    built, tried, batches = production.values(failures[: max(inspector.affordable(0.1), _BATCH)]), 0, []
    while tried < len(built) and trimmer.spent < _EFFORT:
        batch = built[tried : tried + _BATCH]
        trimmed, saved = trimmer.trim(batch)
        batches.append((trimmed - batch)[saved][:, trimmer.problem.columns])
        tried += len(batch)
    changes = np.concatenate(batches)
    if not len(changes):
        return Trimming(tried, 0, ())
    lows, highs = np.quantile(changes, [(1 - COVERED) / 2, (1 + COVERED) / 2], axis=0).tolist()
    return Trimming(tried, len(changes), tuple(map(TrimRange, trimmer.parts, lows, highs)))
