"""`retune`'s verdict on a fitted unit, made stricter for a unit that is turned until it just passes."""

import numpy as np

from tuner.base.arrays import Reals
from tuner.retuning.advice import _FittedUnit
from tuner.retuning.assured_margin import SURE, Forecast, Forecaster
from tuner.retuning.trim_plan import TrimPlan, TrimPlanner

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
                own, slopes = s[0][:, ports, ports].ravel(), gradient[0][..., ports, ports].reshape(len(gradient[0]), -1)
                mixed = self.covariance @ slopes
                power, skew = np.sum(slopes.conj() * mixed, axis=0).real, np.sum(slopes * mixed, axis=0)
                variances = (power + (skew * _DIRECTIONS[:, None] ** 2).real) / 2
                worst = np.max((own * _DIRECTIONS[:, None]).real + SURE * np.sqrt(np.abs(variances)))
                assured[number] = np.fmin(assured[number], -20 * np.log10(max(worst, 1e-15)) - limit.level)
        return Forecast(expected, assured)


class _BestOnly(TrimPlanner):
    """Keeps its surest plan, and does not make it smaller, since the moves are then planned for a hand."""

    found: TrimPlan | None = None

    def surest(self, best: TrimPlan) -> TrimPlan:
        self.found = super().surest(best)
        return self.found

    def fewest(self, best: TrimPlan, safe_db: float) -> TrimPlan: return best
    def stopped_short(self, plan, safe_db): return plan
    def rounded(self, plan, safe_db): return plan


class Judged(_FittedUnit):
    def _planner(self, ranges):
        self.forecaster = _StrictForecaster(self.unit)
        return _BestOnly(self.trim_model, self.row, self.forecaster, *ranges)
