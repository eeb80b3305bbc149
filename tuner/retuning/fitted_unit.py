"""The status and the trims for a unit whose fit is believed."""

from dataclasses import replace

import numpy as np

from tuner.base.arrays import Reals
from tuner.base.errors import quoted
from tuner.base.results import signed_db
from tuner.fitting.analyser import TWO_PORT
from tuner.fitting.fitted_measurement import level
from tuner.fitting.residual import white_noise
from tuner.retuning import instructions
from tuner.retuning.assured_margin import SURE, Forecaster
from tuner.retuning.result import Status, UnitAdvice
from tuner.retuning.trim_plan import SAFE_DB, TrimPlan, TrimPlanner, free_travel, safe_margin, travel
from tuner.retuning.unit_fit import UnitFit
from tuner.verdict.check import CheckResult
from tuner.verdict.measured_margins import lies_between_points

_GOOD_ENOUGH = 0.6  # of the default safe margin: a unit that is sure of this is not worth touching
MOST_NAMED = 3
_WORTH_DB = 0.5
_CLEAR_OF_NOISE, _NOISE_POINTS = 0.5, 16  # a floor must be 6 dB under a limit, as judged from so many points or more
_HOPE = 2 / 3  # of what the assured margin allows for: so much luck may yet save a unit
AS_LOW_AS = "the margin may be as low as"  # the bench puts its own figure after these words
LOOK_BESIDE = "look there for a part that is wrong, missing or not connected"


class FittedUnit:
    """One unit whose fit is believed."""

    def __init__(self, unit: UnitFit, raw: CheckResult | None, margin_db: float | None) -> None:
        trim_model, estimate = unit.trim_model, unit.estimate
        self.unit, self.raw, self.margin_db = unit, raw, margin_db
        self.trim_model, self.estimate, self.fit, self.row = trim_model, estimate, unit.sweep, unit.row
        self.now = self.row[trim_model.columns]
        self.forecaster = Forecaster(unit)
        self.planner = self._planner(travel(trim_model, self.now, SURE * estimate.deviations[trim_model.trims]))
        self.untouched = self.planner.plan(np.zeros(len(self.now)))

    def _planner(self, ranges: tuple[Reals, Reals]) -> TrimPlanner:
        return TrimPlanner(self.trim_model, self.row, self.forecaster, *ranges)

    def advice(self, blank: UnitAdvice) -> UnitAdvice:
        status, plan, best, reason = self._decide()
        if status in ("pass", "trim") and (doubt := self._unexplained() or self._stand_ins(plan) or self._drowned()):
            status, reason = "uncertain", doubt
        if status in ("trim", "uncertain") and self.unit.may_be_backwards:
            port = quoted(next(iter(self.trim_model.design.ports)))
            cure = f"check that the analyser's port 1 is on the port {port}"
            status, reason = "uncertain", f"the unit may be connected backwards; {cure}"
        if status == "uncertain" and self.planner.has_clear_direction(plan):
            status = "try"
        trimmed = self.trim_model.unit.with_values(
            dict(zip(self.trim_model.unit.solver.names, plan.row.tolist(), strict=True))
        )
        return replace(
            blank,
            status=status,
            reason=reason,
            margin_db=self.untouched.forecast.expected_db,
            limit=self.trim_model.design.mask[int(self.untouched.forecast.expected.argmin())],
            predicted_margin_db=plan.forecast.expected_db,
            assured_margin_db=plan.forecast.assured_db,
            best_margin_db=None if best is None else best.forecast.expected_db,
            adjustments=instructions.adjustments(self.trim_model, self.row, plan.changes),
            notes=tuple(dict.fromkeys([*blank.notes, *self._notes(status, plan), *self._nearest(status, best)])),
            trimmed=trimmed if plan.changes.any() else None,
        )

    def _passes_well(self, safe_db: float) -> bool:
        return self.untouched.forecast.assured_db >= safe_db * (_GOOD_ENOUGH if self.margin_db is None else 1)

    def _decide(self) -> tuple[Status, TrimPlan, TrimPlan | None, str]:
        """The status, the plan to follow, the plan of the largest margin if that was sought, and the reason."""
        if self._passes_well(SAFE_DB if self.margin_db is None else self.margin_db):
            return "pass", self.untouched, None, ""
        best = self.planner.best()
        surest = self._surest(best)
        if self._passes_well(safe_margin(surest, self.margin_db)):
            return "pass", self.untouched, best, ""
        if surest.forecast.assured_db >= 0:
            plan = self._finished(surest)
            if plan.forecast.assured_db >= 0:
                return "trim" if plan.changes.any() else "pass", plan, best, ""
            if self.untouched.forecast.assured_db >= 0:
                return "pass", self.untouched, best, ""
            least = signed_db(plan.forecast.assured_db)
            return "uncertain", plan, best, f"in whole steps of the trims, the margin may be as low as {least}"
        expected, assured = self.forecaster.without_rivals(best.row)
        if (expected + _HOPE * (expected - assured)).min() >= 0 or self.unit.rivals or not self.fit.explained:
            plan = self.planner.rounded(surest, 0.0)
            return (
                "uncertain",
                plan,
                best,
                f"{AS_LOW_AS} {signed_db(plan.forecast.assured_db)}{self._why()}",
            )
        return self._beyond_reach(best)

    def _surest(self, best: TrimPlan) -> TrimPlan:
        return self.planner.surest(best)

    def _finished(self, best: TrimPlan) -> TrimPlan:
        planner, safe_db = self.planner, safe_margin(best, self.margin_db)
        return planner.rounded(planner.stopped_short(planner.fewest(best, safe_db), safe_db), safe_db)

    def _why(self) -> str:
        """What keeps the forecast from being surer."""
        if self.unit.rivals:
            return ", as other values fit the sweep as well; measure S11 with its phase too"
        if not self.fit.explained:
            return f", as the design does not explain all of the sweep ({self.fit.fault})"
        if self.fit.agreement.misfit > max(self.fit.agreement.noise, self.fit.analyser.tracking):
            return ", as the fit leaves a misfit"
        if not self.fit.measurement.has_phase or not self.fit.measurement.measured.diagonal().any():
            return ", as this sweep shows too little; measure S11 with its phase too"
        if self.fit.analyser.load_match > 3 * TWO_PORT.load_match and not self.fit.measurement.measured.all():
            return ", as the analyser's load match is not corrected; measure the unit both ways"
        return ""

    def _beyond_reach(self, best: TrimPlan) -> tuple[Status, TrimPlan, TrimPlan | None, str]:
        free = self._planner(free_travel(self.trim_model, self.now))
        ideal = free.best(thorough=False)
        if ideal.forecast.expected_db < 0:
            culprits = instructions.untrimmed_culprits(self.trim_model.model, self.estimate, 2.0)[:MOST_NAMED]
            words = [f"even with the best trims, {instructions.binding_limit(self.trim_model, best)}"]
            if culprits:
                words.append(f"Of the values with no trim, look first at {', '.join(culprits)}")
            if not self.fit.agreement.is_noise:
                words.append("The measurement also shows something that the design lacks")
            if self.trim_model.reference.score < 0:
                words.append("Note that the design itself misses its mask, however it is trimmed")
            reason = ". ".join(words)
            return "cannot be saved", self.untouched, best, reason
        to_the_ends = self._planner(travel(self.trim_model, self.now))
        daring = to_the_ends.best(thorough=False)
        if daring.forecast.expected_db >= 0:
            reason = "trimming should save the unit, but a part may reach its min or max first"
            return "uncertain", to_the_ends.rounded(daring, 0.0), daring, reason
        needed = free.fewest(ideal, safe_margin(ideal, None))
        faults = instructions.out_of_reach(self.trim_model, self.now, needed) or instructions.binding_limit(
            self.trim_model, best
        )
        return "cannot be saved", self.untouched, best, faults

    def _nearest(self, status: Status, best: TrimPlan | None) -> list[str]:
        """Whoever must use a unit that misses its mask still wants the most from it."""
        if status != "cannot be saved" or best is None:
            return []
        plan, now = self.planner.rounded(best, -np.inf), self.untouched.forecast.expected_db
        steps = "; ".join(map(str, instructions.adjustments(self.trim_model, self.row, plan.changes)))
        gain = f"from {signed_db(now)} to {signed_db(plan.forecast.expected_db)}"
        is_worth_it = plan.forecast.expected_db > now + _WORTH_DB
        return [f"Trimming can only raise the margin {gain}, with these steps. {steps}."] * is_worth_it

    def _unexplained(self) -> str:
        """A forecast allows for misfit in the magnitudes alone, so group delay is held against the raw data."""
        if not self.fit.explained:
            return f"the design does not explain all of the sweep ({self.fit.fault})"
        expected = dict(zip(self.trim_model.design.mask, self.untouched.forecast.expected, strict=True))
        for measured in () if self.raw is None or self.fit.agreement.is_noise else self.raw.limits:
            fitted = expected[measured.limit]
            if measured.limit.is_delay and measured.margin_db < 0 <= fitted:
                return f"the measurement fails {measured.limit}, and the fitted circuit does not show why"
        return ""

    def _drowned(self) -> str:
        """The fitted circuit has a stopband below the noise too, but a leak that the design lacks would not show."""
        f, measured = self.fit.measurement.f, self.fit.measurement.measured
        for limit in (limit for limit in self.trim_model.design.mask if limit.kind == "min_attenuation"):
            entry = next((own for own in (limit.ports[::-1], limit.ports) if measured[own]), None)
            outside = np.maximum(np.maximum(limit.from_hz - f, f - limit.to_hz), 0)
            if entry is None or limit.to_hz < f[0] or limit.from_hz > f[-1]:
                continue
            near = outside <= np.sort(outside)[:_NOISE_POINTS][-1]
            floor = float(white_noise(self.fit.residual[near, *entry]))
            if floor > _CLEAR_OF_NOISE * 10 ** (-limit.level / 20):
                fault = f"the noise floor, about {level(floor)}, could hide a leak that fails {limit}"
                return f"{fault}; narrow the IF bandwidth, average, or raise the power"
        return ""

    def _stand_ins(self, plan: TrimPlan) -> str:
        """A trim outside its range may stand in for a wrong part beside it, and then it has less travel than it seems.

        A parasitic many times its size may mimic a missing element here, and yet not once the unit is trimmed.
        """
        if plan.changes.any() and (stray := instructions.doubtful_trims(self.trim_model, self.estimate)):
            return f"the fit needs {', '.join(stray[:MOST_NAMED])}; {LOOK_BESIDE}"
        wild = instructions.wild_parasitics(
            self.trim_model.model, self.estimate, has_misfit=not self.fit.agreement.is_noise
        )
        if not wild or not plan.changes.any():
            return ""
        fault = f"the fit needs {', '.join(wild[:MOST_NAMED])}, so the design may lack an element"
        return f"{fault}; `tuner fit` may find which"

    def _notes(self, status: Status, plan: TrimPlan) -> list[str]:
        notes = self.fit.notes()
        if self.unit.is_backwards:
            where = f"the analyser's port 1 is on the port {quoted([*self.trim_model.design.ports][1])}"
            notes.append(f"The unit is connected backwards: {where}. The advice allows for that.")
        if self.unit.lacked:
            notes.append(f"The design lacks {' and '.join(self.unit.lacked)}, which was fitted too.")
        if not self.fit.measurement.measured.diagonal().all():
            notes.append("Where a return loss was not measured, it is computed from the fitted circuit.")
        f = self.fit.measurement.f
        reach = f[0] - (f[1] - f[0]), f[-1] + (f[-1] - f[-2])
        mask = self.trim_model.design.mask
        if unseen := [m for m in mask if m.from_hz < reach[0] or m.to_hz > reach[1] or lies_between_points(m, f)]:
            notes.append(
                f"The sweep does not cover {' and '.join(dict.fromkeys(limit.band for limit in unseen))}. "
                "There the margin is computed from the fitted circuit, and is not measured."
            )
        if status != "cannot be saved":
            notes += self._far_values()
        if status == "trim" and (now := self.untouched.forecast).expected_db >= 0:
            notes.append(f"Without the trims, the margin may be as low as {signed_db(now.assured_db)}.")
        if status in ("pass", "trim") and plan.forecast.assured_db < (self.margin_db or 0.0) - 1e-3:
            notes.append(f"The margin of {self.margin_db:g} dB that you asked for is out of reach.")
        if status == "pass" and self.raw is not None and self.raw.margin_db < 0:
            miss = f"The raw data miss the mask by {-self.raw.margin_db:.2f} dB"
            notes.append(f"{miss}, which is within the analyser's noise and errors.")
        return notes

    def _far_values(self) -> list[str]:
        model, notes = self.trim_model.model, []
        if parts := instructions.untrimmed_culprits(model, self.estimate, with_strays=False):
            notes.append(f"Far from the design's values: {', '.join(parts[:MOST_NAMED])}.")
        if strays := instructions.far_strays(model, self.estimate):
            fault = f"The loss or the parasitics are far from the design's, most of all {strays[0]}."
            notes.append(f"{fault} The advice allows for that. If many units show it, the design may lack something.")
        return notes
