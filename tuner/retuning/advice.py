"""From one unit's measurement to a verdict and its adjustments."""

import os
from dataclasses import replace
from functools import cache, partial

import numpy as np

from tuner.base.arrays import Reals
from tuner.base.errors import InputError
from tuner.base.results import signed_db
from tuner.design import Design
from tuner.fitting.fitted_values import fitted_measurement
from tuner.fitting.multistart import Optimum, best_optimum, settled
from tuner.fitting.result import FittedMeasurement, misfit_words, noise_cure
from tuner.fitting.uncertainty import Estimate, cut, estimate_of, lacks_loss, samples_of
from tuner.retuning import instructions
from tuner.retuning.assured_margin import SURE, Forecaster
from tuner.retuning.result import Status, UnitAdvice
from tuner.retuning.trim_model import TrimModel, require_trims
from tuner.retuning.trim_plan import SAFE_DB, TrimPlan, TrimPlanner, free_travel, safe_margin, travel
from tuner.touchstone import Measurement, MeasurementSource, read_for_ports
from tuner.verdict.check import CheckResult, check
from tuner.verdict.worst_point import require_few_resonances

_GOOD_ENOUGH = 0.6  # of the default safe margin: a unit that is sure of this is not worth touching
_MOST_NAMED = 3
# Values with no tolerance are fitted as nearly exact, but forecast with this caution. If one is found this many
# deviations out, they are all doubted more.
_CAUTION, _TELLING, _WIDER_DOUBTS = 2.0, 2.2, (4.0, 15.0)


class Adviser:
    """Advises on units of `design`, to be sure of `margin_db` or by default of a safe margin."""

    def __init__(self, design: Design, margin_db: float | None = None) -> None:
        require_trims(design)
        require_few_resonances(design, design.row)
        self.design, self.margin_db = design, margin_db
        self._shop = cache(partial(TrimModel, design))
        self._shop(add_loss=False, doubt=1.0)  # a fault in the design is no unit's

    def __call__(self, source: MeasurementSource) -> UnitAdvice:
        """Bad input in a measurement is that unit's verdict, and no error."""
        try:
            return self._advise(read_for_ports(source, self.design.impedances))
        except InputError as error:
            line = f"line {error.line}: " if error.line else ""
            name = os.fspath(source) if isinstance(source, str | os.PathLike) else str(source.name or "network")
            return UnitAdvice(name, "bad file", line + error.message.rstrip("."))

    def _fit(self, measurement: Measurement) -> tuple[TrimModel, Optimum]:
        """If the data show that values with no tolerance are off, then those that they cannot show may be off too."""
        samples, add_loss = samples_of(measurement), lacks_loss(self.design, measurement)
        trim_model = self._shop(add_loss=add_loss, doubt=1.0)
        solution = best_optimum(trim_model.model, samples)
        for doubt in _WIDER_DOUBTS:
            model, state = trim_model.model, solution.state
            if not solution.explained or np.abs(state.causes[trim_model.is_unstated]).max(initial=0) < _TELLING:
                break
            trim_model = self._shop(add_loss=add_loss, doubt=doubt)
            start = state._replace(causes=trim_model.model.causes_of(model.effects @ state.causes))
            solution = settled(trim_model.model, solution.descent.data, start)
        return trim_model, solution

    def _advise(self, measurement: Measurement) -> UnitAdvice:
        raw = check(self.design, measurement)
        measurement = cut(measurement, self.design)
        trim_model, solution = self._fit(measurement)
        estimate = estimate_of(solution, np.where(trim_model.is_unstated, _CAUTION, 1.0))
        causes, fixtures = solution.state
        fit = fitted_measurement(trim_model.model, causes, measurement, fixtures[0], estimate.fixture_deviations[0])
        advice = UnitAdvice(measurement.name, "poor fit", "", raw.margin_db, raw.margin_db, fit=fit)
        if doubt := _doubt(trim_model, estimate, fit):
            return replace(advice, reason=doubt, notes=raw.notes)
        return _FittedUnit(trim_model, estimate, fit, raw, self.margin_db).advice(advice)


def _doubt(trim_model: TrimModel, estimate: Estimate, fit: FittedMeasurement) -> str:
    """Why the fit is not to be believed, if it is not."""
    if not fit.agreement.explained:
        cure = "check that it is this filter's file, the calibration, and that the design lacks no element"
        cure = noise_cure(fit.agreement) or cure
        return f"the design does not explain the measurement ({misfit_words(fit.agreement)}); {cure}"
    foreign = instructions.foreign_values(trim_model.model, estimate)
    if len(foreign) > 1:
        return (
            f"only values far from the design's fit, such as {', '.join(foreign[:_MOST_NAMED])}; is it another filter?"
        )
    return ""


class _FittedUnit:
    """One unit whose fit is believed."""

    def __init__(
        self,
        trim_model: TrimModel,
        estimate: Estimate,
        fit: FittedMeasurement,
        raw: CheckResult,
        margin_db: float | None,
    ) -> None:
        self.trim_model, self.estimate, self.fit, self.raw, self.margin_db = trim_model, estimate, fit, raw, margin_db
        self.row = trim_model.model.row(estimate.values)[0]
        self.now = self.row[trim_model.columns]
        self.forecaster = Forecaster(trim_model.model, estimate.covariance, fit)
        self.planner = self._planner(travel(trim_model, self.now, SURE * estimate.deviations[trim_model.trims]))
        self.untouched = self.planner.plan(np.zeros(len(self.now)))

    def _planner(self, ranges: tuple[Reals, Reals]) -> TrimPlanner:
        return TrimPlanner(self.trim_model, self.row, self.forecaster, *ranges)

    def advice(self, blank: UnitAdvice) -> UnitAdvice:
        status, plan, best, reason = self._decide()
        if status in ("pass", "trim") and (doubt := self._unexplained_delay() or self._stand_ins(plan)):
            status, reason = "uncertain", doubt
        trimmed = self.trim_model.unit.with_values(
            dict(zip(self.trim_model.unit.solver.names, plan.row.tolist(), strict=True))
        )
        return replace(
            blank,
            status=status,
            reason=reason,
            margin_db=self.untouched.forecast.expected_db,
            predicted_margin_db=plan.forecast.expected_db,
            assured_margin_db=plan.forecast.assured_db,
            best_margin_db=None if best is None else best.forecast.expected_db,
            adjustments=instructions.adjustments(self.trim_model, self.row, plan.changes),
            notes=tuple(dict.fromkeys(self._notes(status, plan))),
            trimmed=trimmed if plan.changes.any() else None,
        )

    def _passes_well(self, safe_db: float) -> bool:
        return self.untouched.forecast.assured_db >= safe_db * (_GOOD_ENOUGH if self.margin_db is None else 1)

    def _decide(self) -> tuple[Status, TrimPlan, TrimPlan | None, str]:
        """The status, the plan to follow, the plan of the largest margin if that was sought, and the reason."""
        if self._passes_well(SAFE_DB if self.margin_db is None else self.margin_db):
            return "pass", self.untouched, None, ""
        best = self.planner.best()
        if self._passes_well(safe_margin(best, self.margin_db)):
            return "pass", self.untouched, best, ""
        if best.forecast.assured_db >= 0:
            return "trim", _finished(self.planner, best, self.margin_db), best, ""
        if best.forecast.expected_db >= 0:
            least = f"the margin may be as low as {signed_db(best.forecast.assured_db)}"
            reason = f"trimming should save it, but {least}; trim it as shown, and measure it again"
            return "uncertain", self.planner.rounded(best, 0.0), best, reason
        return self._beyond_reach(best)

    def _beyond_reach(self, best: TrimPlan) -> tuple[Status, TrimPlan, TrimPlan | None, str]:
        free = self._planner(free_travel(self.trim_model, self.now))
        ideal = free.best(thorough=False)
        if ideal.forecast.expected_db < 0:
            culprits = instructions.untrimmed_culprits(self.trim_model.model, self.estimate, 2.0)[:_MOST_NAMED]
            blame = f"; of what has no trim, farthest out: {', '.join(culprits)}" if culprits else ""
            blame += "; and the measurement shows something that the design lacks" * (not self.fit.agreement.is_noise)
            reason = f"even at the best trims, {instructions.binding_limit(self.trim_model, best)}{blame}"
            return "cannot be saved", self.untouched, best, reason
        to_the_ends = self._planner(travel(self.trim_model, self.now))
        daring = to_the_ends.best(thorough=False)
        if daring.forecast.expected_db >= 0:
            reason = "trimming should save it, but takes a part so near its min or max that it may run out of range"
            return "uncertain", to_the_ends.rounded(daring, 0.0), daring, reason
        needed = free.fewest(ideal, safe_margin(ideal, None))
        faults = instructions.out_of_reach(self.trim_model, self.now, needed) or instructions.binding_limit(
            self.trim_model, best
        )
        return "cannot be saved", self.untouched, best, faults

    def _unexplained_delay(self) -> str:
        """A forecast allows for misfit in the magnitudes alone, so group delay is held against the raw data."""
        pairs = zip(self.raw.limits, self.untouched.forecast.expected, strict=True)
        for measured, fitted in () if self.fit.agreement.is_noise else pairs:
            if measured.limit.is_delay and measured.margin_db < 0 <= fitted:
                return f"the measurement fails {measured.limit}, and the fitted circuit does not show why"
        return ""

    def _stand_ins(self, plan: TrimPlan) -> str:
        """A parasitic many times its size may mimic a missing element here, and yet not once the unit is trimmed."""
        wild = instructions.wild_parasitics(
            self.trim_model.model, self.estimate, has_misfit=not self.fit.agreement.is_noise
        )
        if not wild or not plan.changes.any():
            return ""
        fault = f"the fit needs {', '.join(wild[:_MOST_NAMED])}, so the design may lack an element"
        return f"{fault}; trim it as shown and measure it again, or mend the design with `tuner fit`"

    def _notes(self, status: Status, plan: TrimPlan) -> list[str]:
        notes = self.fit.notes()
        if not self.fit.measurement.measured.diagonal().all():
            notes.append("The return loss of the port that was not measured is that of the fitted circuit.")
        culprits = instructions.untrimmed_culprits(self.trim_model.model, self.estimate)
        if culprits and status != "cannot be saved":
            notes.append(f"Far from the design's values: {', '.join(culprits[:_MOST_NAMED])}.")
        if status in ("pass", "trim") and plan.forecast.assured_db < (self.margin_db or 0.0) - 1e-3:
            notes.append(f"The margin of {self.margin_db:g} dB that was asked for is out of reach.")
        if status == "pass" and self.raw.margin_db < 0:
            notes.append(f"The raw data miss the mask by {-self.raw.margin_db:.2f} dB, which is within their noise.")
        return notes


def _finished(planner: TrimPlanner, best: TrimPlan, wanted_db: float | None) -> TrimPlan:
    safe_db = safe_margin(best, wanted_db)
    return planner.rounded(planner.stopped_short(planner.fewest(best, safe_db), safe_db), safe_db)
