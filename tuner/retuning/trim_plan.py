"""Which parts to trim on one fitted unit, and by how much."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tuner.base.arrays import Reals
from tuner.retuning.assured_margin import Forecast, Forecaster
from tuner.retuning.trim_model import TrimModel, undoing
from tuner.tuning.local_search import maximise_margin
from tuner.tuning.method_auto import auto_search
from tuner.tuning.problem import DesignPoint
from tuner.verdict.margins import exact_margins

SAFE_DB = 0.5

_KEPT_SETS, _TRIED_SETS = 6, 4
_HOPELESS_DB = -8.0  # a first-order start that is this bad is not worth a search
_TOLERANCE_DB = 1e-5
_LOST_IN_ROUNDING_DB = 0.1
_RESERVE_ROUNDS, _SLIGHT_RESERVE_DB, _KEPT = 2, 0.1, 0.3
_CLEAR = 1.5  # standard deviations
_SHORT_BY = (2.0, 1.0, 0.5)  # standard deviations of a one-way cut

Chosen = tuple[int, ...]


class TrimPlan(NamedTuple):
    """The unit's values (P,) once trimmed, each trim's change (T,), and what that will give."""

    row: Reals
    changes: Reals
    forecast: Forecast


class TrimPlanner:
    """For the fitted unit `row` (P,), whose trims must end within `low` and `high` (T,)."""

    def __init__(self, trim_model: TrimModel, row: Reals, forecaster: Forecaster, low: Reals, high: Reals) -> None:
        self.trim_model, self.row, self.forecaster = trim_model, row, forecaster
        self.now = now = row[trim_model.columns]
        self.low, self.high = low - now, high - now
        self._reserves_db: Reals | None = None

    def plan(self, changes: Reals) -> TrimPlan:
        row = self._moved(changes)
        return TrimPlan(row, changes, self.forecaster(row))

    def _moved(self, changes: Reals) -> Reals:
        row = self.row.copy()
        row[self.trim_model.columns] += changes
        return row

    def _changes(self, point: DesignPoint) -> Reals:
        return np.asarray(np.clip(point.row[self.trim_model.columns] - self.now, self.low, self.high))

    def _climb(self, changes: Reals, chosen: Chosen | None = None) -> DesignPoint:
        problem = self.trim_model.problem(self.now + self.low, self.now + self.high, chosen, self._reserves_db)
        return maximise_margin(problem, self._moved(np.clip(changes, self.low, self.high)), tolerance_db=_TOLERANCE_DB)

    def best(self, *, thorough: bool = True) -> TrimPlan:
        """The largest margin, with every trim free. If that fails the mask, a `thorough` search looks everywhere."""
        self._reserves_db = None
        best = self._climb(self.trim_model.compensated(self.row) - self.now)
        if best.score < 0 and thorough:
            problem = self.trim_model.problem(self.now + self.low, self.now + self.high)
            best = max(best, auto_search(problem, self.row, 0), key=lambda point: point.score)
        return self.plan(self._changes(best))

    def surest(self, best: TrimPlan) -> TrimPlan:
        """The largest assured margin. Some limits are known less well than others, and so need more to spare."""
        own = self.forecaster.without_rivals(best.row)
        for number in range(2 * _RESERVE_ROUNDS):
            reserves_db, kept = own.expected - own.assured, self._reserves_db
            change_db = np.ptp(reserves_db if kept is None else reserves_db - kept)
            is_nearly_sure = -_SLIGHT_RESERVE_DB < own.assured_db < 0  # then even a slight gain is worth a search
            if not is_nearly_sure and (number >= _RESERVE_ROUNDS or change_db < _SLIGHT_RESERVE_DB):
                break
            self._reserves_db = reserves_db
            plan = self.plan(self._changes(self._climb(best.changes)))
            surer = self.forecaster.without_rivals(plan.row)
            if surer.assured_db <= own.assured_db or surer.expected_db < min(own.expected_db, 0) + _KEPT * max(
                own.expected_db, 0
            ):
                self._reserves_db = kept
                break
            best, own = plan, surer
        return best

    def has_clear_direction(self, plan: TrimPlan) -> bool:
        """Whether the plan changes the response by more than the fit is unsure of it."""
        overlaps, trims = self.trim_model.overlaps(plan.row), self.trim_model.trims
        move = plan.changes @ overlaps[np.ix_(trims, trims)] @ plan.changes
        is_large = move > _CLEAR**2 * np.sum(overlaps * self.forecaster.covariance)
        return bool(is_large and self.forecaster.helps_every_rival(self.row, plan.row))

    def fewest(self, best: TrimPlan, safe_db: float) -> TrimPlan:
        """A plan that is sure of `safe_db` and touches as few parts as can be found to do it."""
        for likeliest in self._ever_smaller_sets(best):
            starts = np.array([self._moved(start) for _, start in likeliest])
            is_hopeful = exact_margins(self.trim_model.unit, starts).margin_db.min(axis=1) > _HOPELESS_DB
            for chosen, start in itertools.compress(likeliest, is_hopeful):
                point = self._climb(start, chosen)
                if point.margins.min() >= safe_db:
                    plan = self.plan(self._changes(point))
                    if plan.forecast.assured_db >= safe_db:
                        best = plan
                        break
            else:
                break
        return best

    def _ever_smaller_sets(self, best: TrimPlan) -> Iterator[list[tuple[Chosen, Reals]]]:
        """For each size, the sets of trims that to first order come nearest to the best response, and their changes."""
        overlaps = self.trim_model.overlaps(best.row)[np.ix_(self.trim_model.trims, self.trim_model.trims)]

        def nearest(chosen: Chosen) -> Reals:
            changes = np.zeros(len(overlaps))
            changes[list(chosen)] = undoing(overlaps, np.array(chosen)) @ best.changes
            return np.asarray(np.clip(changes, self.low, self.high))

        def distortion(changes: Reals) -> float:
            return float((changes - best.changes) @ overlaps @ (changes - best.changes))

        kept = [tuple(np.flatnonzero(self.low < self.high).tolist())]
        while len(kept[0]) > 1:
            smaller = dict.fromkeys(chosen[:i] + chosen[i + 1 :] for chosen in kept for i in range(len(chosen)))
            ranked = sorted(((chosen, nearest(chosen)) for chosen in smaller), key=lambda pair: distortion(pair[1]))
            kept = [chosen for chosen, _ in ranked[:_KEPT_SETS]]
            yield ranked[:_TRIED_SETS]

    def stopped_short(self, plan: TrimPlan, safe_db: float) -> TrimPlan:
        """A one-way cut cannot be undone, so it stops short by its own uncertainty, as far as the margin allows."""
        chosen = np.flatnonzero(plan.changes)
        is_one_way = self.trim_model.ways[chosen] != "both"
        if not is_one_way.any():
            return plan
        gain = undoing(self.trim_model.overlaps(plan.row), self.trim_model.trims[chosen])
        doubt = np.zeros(len(plan.changes))
        doubt[chosen] = is_one_way * np.sqrt(np.abs(np.sum(gain @ self.forecaster.covariance * gain, axis=1)))
        for deviations in _SHORT_BY:
            short = self.plan(np.sign(plan.changes) * np.maximum(np.abs(plan.changes) - deviations * doubt, 0))
            if short.forecast.assured_db >= safe_db:
                return short
        return plan

    def _in_steps(self, plan: TrimPlan) -> TrimPlan:
        """Whole steps for each trim that has a least one, the coarsest first. The others make up for each."""
        steps, trims = self.trim_model.steps, self.trim_model.trims
        stepped, loose = np.flatnonzero(steps * plan.changes), plan.changes != 0
        if not stepped.size:
            return plan
        effects = steps * np.sqrt(self.trim_model.overlaps(plan.row).diagonal()[trims])
        for i in stepped[np.argsort(-effects[stepped])]:
            loose[i], options = False, []
            count = plan.changes[i] / steps[i]
            for size in {float(f"{steps[i] * whole:.9e}") for whole in (np.floor(count), np.ceil(count))}:
                if self.low[i] <= size <= self.high[i]:
                    changes = np.where(np.arange(len(steps)) == i, size, plan.changes)
                    if loose.any():
                        point = self._climb(changes, tuple(np.flatnonzero(loose).tolist()))
                        changes = np.where(loose, self._changes(point), changes)
                    options.append(self.plan(changes))
            plan = max(options, key=lambda option: option.forecast.assured_db)
        return plan

    def rounded(self, plan: TrimPlan, safe_db: float) -> TrimPlan:
        """With as few digits as keep the margin. A one-way cut, or one at the end of its range, is rounded down."""
        plan = self._in_steps(plan)
        sizes = np.abs(plan.changes)
        effects = np.sqrt(self.trim_model.overlaps(plan.row).diagonal()[self.trim_model.trims])
        scales = np.array([float(self.trim_model.unit.parameters[name].unit.scale) for name in self.trim_model.names])
        least = max(plan.forecast.assured_db - _LOST_IN_ROUNDING_DB, min(safe_db, plan.forecast.assured_db - 1e-3))
        for effect in 0.3 * 10.0 ** -np.arange(0, 5, 0.5):
            steps = scales * 10 ** np.floor(
                np.log10(np.minimum(effect / (effects + 1e-100), sizes / 5 + 1e-100) / scales)
            )
            nearest, shorter = (np.sign(plan.changes) * steps * way(sizes / steps) for way in (np.round, np.floor))
            may_pass = (self.trim_model.ways == "both") & (nearest >= self.low) & (nearest <= self.high)
            changes = np.where(self.trim_model.steps > 0, plan.changes, np.where(may_pass, nearest, shorter))
            tidy = self.plan(np.array([float(f"{x:.9e}") for x in changes]))
            if tidy.forecast.assured_db >= least:
                return tidy
        return plan


def travel(trim_model: TrimModel, now: Reals, allowance: Reals | float = 0.0) -> tuple[Reals, Reals]:
    """Where each trim can go from `now`, staying `allowance` inside its range. It can always stay where it is."""
    low = np.where(trim_model.ways == "up", now, np.minimum(trim_model.low + allowance, now))
    high = np.where(trim_model.ways == "down", now, np.maximum(trim_model.high - allowance, now))
    return low, high


def free_travel(trim_model: TrimModel, now: Reals) -> tuple[Reals, Reals]:
    """Both ways, and well past the ends of each range."""
    low, high, span = (
        np.minimum(trim_model.low, now),
        np.maximum(trim_model.high, now),
        trim_model.high - trim_model.low,
    )
    return np.where(low >= 0, np.maximum(low - span, low / 2), low - span), high + span


def safe_margin(best: TrimPlan, wanted_db: float | None) -> float:
    """What to be sure of: as asked, or by default half a dB; but no more than this unit leaves room for."""
    room = max(best.forecast.assured_db, 0.0)
    return min(SAFE_DB, 2 / 3 * room) if wanted_db is None else min(wanted_db, 0.95 * room)
