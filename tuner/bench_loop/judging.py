"""`retune`'s verdict on a fitted unit, for a unit that a hand turns."""

from tuner.bench_loop.hand_plan import HandPlanner
from tuner.retuning.fitted_unit import FittedUnit
from tuner.retuning.result import Status, UnitAdvice
from tuner.retuning.trim_plan import TrimPlan, travel
from tuner.retuning.unit_fit import UnitFit
from tuner.verdict.check import CheckResult


class BenchUnit(FittedUnit):
    """It stops at the surest plan, since the moves are then planned for a hand."""

    def __init__(self, unit: UnitFit, raw: CheckResult | None, margin_db: float | None) -> None:
        super().__init__(unit, raw, margin_db)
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
