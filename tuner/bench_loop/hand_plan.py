"""Which trims to move, given that a hand misses each move by a share of its size.

The plan of the largest margin often has large moves that cancel each other, and their errors do not cancel. So plans
with smaller and fewer moves are tried too. Of those that reach a safe margin, the one that best bears the errors wins.
"""

from collections.abc import Collection, Iterator
from functools import cached_property

import numpy as np

from tuner.base.arrays import Reals
from tuner.circuit.circuit import Part
from tuner.retuning.result import Status
from tuner.retuning.trim_plan import TrimPlan, TrimPlanner, safe_margin
from tuner.verdict.margins import exact_margins

_DAMPINGS = (1e-5, 1e-3, 0.004, 0.015, 0.05)
_MOST_TRIED, _DRAWS = 12, 6
_PRICE, _PRICE_OF_ANOTHER = 0.06, 0.1  # in dB for each trim; and for one that the last plan did not have
_SPARED = 0.15  # of the best margin: so much may always be given up for smaller moves
_WORTH_DB, _SLIGHT_DB, _WORTH_ON_A_LOST_UNIT_DB = 0.1, 0.02, 0.5
_SHARES_ALONE = np.array([1.0, 0.3, 0.1, 0.0])
_OVERSHOOT = 2.5  # standard deviations of the hand's error


def overshoot(error: float) -> float:
    """The most that a hand with that rms error is taken to make of a move of 1."""
    return 1 + _OVERSHOOT * error


class HandPlanner:
    """For one fitted unit. Each `error` is the rms share by which the hand misses. Arrays (T,) are by trim."""

    def __init__(
        self, planner: TrimPlanner, untouched: TrimPlan, best: TrimPlan, status: Status, margin_db: float | None
    ) -> None:
        self.planner, self.trim_model, self.row, self.now = planner, planner.trim_model, planner.row, planner.now
        self.untouched, self.best, self.status, self.margin_db = untouched, best, status, margin_db

    @cached_property
    def overlaps(self) -> Reals:
        trims = self.trim_model.trims
        return self.trim_model.overlaps(self.best.row)[np.ix_(trims, trims)]

    def destination(self, error: float, last: Collection[Part]) -> TrimPlan:
        """Where the trims should end. `last` holds those of the plan before, which are preferred."""
        if self.status == "pass":
            return self.untouched
        options = self._options()
        scores = self._scores(options)
        top, expected = scores.max(), self.best.forecast.expected_db
        spared = 0.0 if self.margin_db is not None and top >= self.margin_db else _SPARED * abs(expected)
        options = options[scores >= min(top - max(spared, _SLIGHT_DB), self._safe_db(top))]
        is_new = np.array([part not in last for part in self.trim_model.parts])
        prices = (options != 0) @ np.where(is_new, _PRICE_OF_ANOTHER, _PRICE) * np.clip(expected, 0.3, 1.0)
        shaken = options**2 @ self.overlaps.diagonal()
        few = np.union1d(np.argsort(shaken)[: _MOST_TRIED // 2], np.lexsort((shaken, prices))[: _MOST_TRIED // 2])
        draws = np.random.default_rng(0).standard_normal((_DRAWS, len(self.now)))
        draws /= np.sqrt(np.mean(draws**2, axis=0))
        made = options[few, None] * np.maximum(1 + error * np.r_[draws, -draws], 0)
        likely = self._scores(made.reshape(-1, len(self.now))).reshape(len(few), -1).mean(axis=1)
        plan = self.planner.plan(options[few[np.argmax(likely - prices[few])]])
        if (self.trim_model.steps * plan.changes).any():
            plan = self.planner.rounded(plan, self._safe_db(top))
        return plan if self._is_worth_it(plan) else self.untouched

    def _safe_db(self, top: float) -> float:
        return safe_margin(self.best, self.margin_db) if top > 0 else top

    def _options(self) -> Reals:
        """The changes (N, T) of the best plan, and of those that are near it but smaller."""
        smaller = [changes for damping in _DAMPINGS for changes in self._ever_fewer(damping)]
        options = np.clip([self.best.changes, *smaller], self.planner.low, self.planner.high)
        return np.where(np.abs(options) > 1e-9 * np.abs(self.now), options, 0.0)

    def _ever_fewer(self, damping: float) -> Iterator[Reals]:
        """Damped least squares on the best plan's response, each time without the trim that is least missed."""
        scale = np.sqrt(self.overlaps.diagonal()) + 1e-100
        overlaps = self.overlaps / np.outer(scale, scale)
        pull, chosen = overlaps @ (self.best.changes * scale), np.flatnonzero(self.best.changes)
        while chosen.size:
            inverse = np.linalg.inv(overlaps[np.ix_(chosen, chosen)] + damping * np.eye(len(chosen)))
            moves = np.zeros(len(scale))
            moves[chosen] = inverse @ pull[chosen]
            yield moves / scale
            chosen = np.delete(chosen, np.argmin(moves[chosen] ** 2 / inverse.diagonal()))

    def _scores(self, changes: Reals) -> Reals:
        """About the assured margin after each row of changes, in a small part of a forecast's time."""
        trim_model, rows = self.trim_model, np.tile(self.row, (len(changes), 1))
        ends = np.minimum(trim_model.low, self.now), np.maximum(trim_model.high, self.now)
        rows[:, trim_model.columns] = np.clip(self.now + changes, *ends)
        margins = exact_margins(trim_model.unit, rows).margin_db - self._reserves_db
        return np.asarray(np.nan_to_num(margins.min(axis=1), nan=-1e3))

    @cached_property
    def _reserves_db(self) -> Reals:
        forecast = self.planner.forecaster.without_rivals(self.best.row)
        return np.asarray(forecast.expected - forecast.assured)

    def _is_worth_it(self, plan: TrimPlan) -> bool:
        """Each fit differs a little from the last, so without this a unit would be turned for ever."""
        now, then = self.untouched.forecast, plan.forecast
        if self.status == "cannot be saved":
            return then.expected_db > now.expected_db + _WORTH_ON_A_LOST_UNIT_DB
        if now.expected_db < 0:
            return then.expected_db > now.expected_db + _SLIGHT_DB
        if now.assured_db < (self.margin_db or 0.0) <= then.assured_db:
            return then.assured_db > now.assured_db + _SLIGHT_DB
        return then.assured_db > now.assured_db + max(_WORTH_DB, (then.expected_db - then.assured_db) / 3)

    def next_moves(self, destination: TrimPlan, error: float, tolerances: Reals) -> TrimPlan:
        """What to ask for now, in round numbers. A one-way trim goes only so far that an overshoot does no harm."""
        sizes, steps = np.abs(destination.changes), self.trim_model.steps
        if not sizes.any():
            return destination
        safe = np.minimum(sizes, (sizes + tolerances / 2) / overshoot(error))
        sizes = np.where(self.trim_model.ways == "both", sizes, safe)
        in_steps = steps * np.maximum(np.floor(sizes / np.where(steps > 0, steps, 1) + 1e-6), sizes > 0)
        scales = np.array([float(self.trim_model.unit.parameters[name].unit.scale) for name in self.trim_model.names])
        for digits in (2, 3, 4):
            tidy = scales * [float(f"{size:.{digits}g}") for size in sizes / scales]
            changes = np.sign(destination.changes) * np.where(steps > 0, in_steps, tidy)
            plan = self.planner.plan(np.array([float(f"{change:.9e}") for change in changes]))
            kept_db = destination.forecast.assured_db - _WORTH_DB
            if (sizes < np.abs(destination.changes)).any() or plan.forecast.assured_db >= kept_db:
                break
        return plan

    def targets(self, destination: TrimPlan) -> Reals:
        """For a trim that is to be left alone: where it alone would do the most good, once the others are done."""
        alone = self.overlaps @ (self.best.changes - destination.changes) / (self.overlaps.diagonal() + 1e-100)
        alone = np.clip(alone, self.trim_model.low - self.now, self.trim_model.high - self.now)
        # Where all trims should move together, one that went the whole way alone would only do harm.
        tried = _SHARES_ALONE[:, None, None] * np.diag(np.where(destination.changes != 0, 0.0, alone))
        scores = self._scores((destination.changes + tried).reshape(-1, len(alone))).reshape(tried.shape[:2])
        shares = _SHARES_ALONE[np.argmax(scores >= scores[-1] - _SLIGHT_DB, axis=0)]
        return np.asarray(self.now + destination.changes + shares * tried[0].diagonal())

    def order(self, plan: TrimPlan) -> list[int]:
        """The trims that the plan moves, by how much each changes the response."""
        effects = np.abs(plan.changes) * np.sqrt(self.overlaps.diagonal())
        return [int(i) for i in np.argsort(-effects, kind="stable") if plan.changes[i]]
