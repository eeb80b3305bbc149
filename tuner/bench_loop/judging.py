"""`retune`'s verdict on a fitted unit, made stricter for a unit that is turned until it just passes."""

import numpy as np

from tuner.base.arrays import Reals
from tuner.bench_loop.hand_plan import HandPlanner
from tuner.retuning.advice import FittedUnit
from tuner.retuning.assured_margin import SURE, Forecast, Forecaster
from tuner.retuning.result import Status, UnitAdvice
from tuner.retuning.trim_plan import TrimPlan, travel
from tuner.retuning.unit_fit import UnitFit
from tuner.verdict.check import CheckResult

_POINTS_IN_A_BAND = 40
_DIRECTIONS = np.exp(2j * np.pi * np.arange(24) / 24)


class _StrictForecaster(Forecaster):
    """A tuned filter reflects so little that an error at right angles to its reflection counts too. The slope of the
    magnitude does not show that, so this takes the point of the error's ellipse that is farthest from zero.
    """

    def _as_it_is(self, row: Reals) -> Forecast:
        expected, assured = super()._as_it_is(row)
        for number, limit in enumerate(self.mask):
            if limit.kind == "min_return_loss":
                f, ports = np.unique(np.linspace(limit.from_hz, limit.to_hz, _POINTS_IN_A_BAND)), list(limit.ports)
                s, gradient, _ = self.model.design.solver.solve(row[None], f, self.model.names)
                own, slopes = (
                    s[0][:, ports, ports].ravel(),
                    gradient[0][..., ports, ports].reshape(len(gradient[0]), -1),
                )
                mixed = self.covariance @ slopes
                power, skew = np.sum(slopes.conj() * mixed, axis=0).real, np.sum(slopes * mixed, axis=0)
                variances = (power + (skew * _DIRECTIONS[:, None] ** 2).real) / 2
                worst = np.max((own * _DIRECTIONS[:, None]).real + SURE * np.sqrt(np.abs(variances)))
                assured[number] = np.fmin(assured[number], -20 * np.log10(max(worst, 1e-15)) - limit.level)
        return Forecast(expected, assured)


class BenchUnit(FittedUnit):
    """It stops at the surest plan, since the moves are then planned for a hand."""

    def __init__(self, unit: UnitFit, raw: CheckResult | None, margin_db: float | None) -> None:
        super().__init__(unit, raw, margin_db, _StrictForecaster(unit))
        self._best: TrimPlan | None = None

    def _surest(self, best: TrimPlan) -> TrimPlan:
        self._best = super()._surest(best)
        return self._best

    def _finished(self, best: TrimPlan) -> TrimPlan:
        return best

    def _nearest(self, status: Status, best: TrimPlan | None) -> list[str]:
        return []  # at the bench these are moves, and no note

    def hand_planner(self, advice: UnitAdvice) -> HandPlanner:
        """After `advice`. Where the unit needs a trim's very end, the trims may go there."""
        planner, best = self.planner, self._best or self.planner.best(thorough=False)
        if best.forecast.expected_db < 0 <= (advice.best_margin_db or -1.0):
            planner = self._planner(travel(self.trim_model, self.now))
            best = planner.best(thorough=False)
        return HandPlanner(planner, self.untouched, best, advice.status, self.margin_db)
