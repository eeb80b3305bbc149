"""From one unit's measurement to a verdict and its adjustments."""

import os
import re
from contextlib import suppress
from dataclasses import replace

import numpy as np

from tuner.base.arrays import Reals
from tuner.base.errors import InputError, quoted
from tuner.base.results import sentence, signed_db
from tuner.base.units import HERTZ, show
from tuner.circuit.mask import mask_span
from tuner.design import Design
from tuner.fitting.analyser import TWO_PORT, analyser_named
from tuner.fitting.fitted_measurement import level, misfit_words, noise_cure, without_points
from tuner.fitting.residual import BOARD_MISFIT, white_noise
from tuner.fitting.uncertainty import cut, near_the_mask
from tuner.retuning import instructions
from tuner.retuning.assured_margin import SURE, Forecaster
from tuner.retuning.result import Status, UnitAdvice
from tuner.retuning.second_round import SecondRound, second_round
from tuner.retuning.trim_model import require_trims
from tuner.retuning.trim_plan import SAFE_DB, TrimPlan, TrimPlanner, free_travel, safe_margin, travel
from tuner.retuning.unit_fit import UnitFit, UnitFitter
from tuner.touchstone import Measurement, MeasurementSource, read_for_fitting
from tuner.verdict.check import CheckResult, check
from tuner.verdict.worst_point import require_few_resonances

_GOOD_ENOUGH = 0.6  # of the default safe margin: a unit that is sure of this is not worth touching
_MOST_NAMED = 3
_WORTH_DB = 0.5
_CLEAR_OF_NOISE, _NOISE_POINTS = 0.5, 16  # a floor must be 6 dB under a limit, as judged from so many points or more
_HOPE = 2 / 3  # of what the assured margin allows for: so much luck may yet save a unit
_LOOK_BESIDE = "look there for a part that is wrong, missing or not connected"
# An error's message follows the file's name, and so may start with a verb.
_NO_SUBJECT = re.compile(r"^(?=(?:is|has|holds|covers|runs|does|would|varies) )")


class Adviser:
    """Advises on units of `design`, to be sure of `margin_db` or by default of a safe margin.

    It keeps what all units share, so a loop that advises after each sweep should keep one.
    """

    def __init__(
        self,
        design: Design,
        margin_db: float | None = None,
        analyser: str | None = None,
        span: tuple[float, float] | None = None,
    ) -> None:
        require_trims(design)
        require_few_resonances(design, design.row)
        self.design, self.margin_db, self.analyser, self.span = design, margin_db, analyser, span
        self._fitter = UnitFitter(design, analyser_named(analyser))

    def __call__(self, source: MeasurementSource, previous: UnitAdvice | None = None) -> UnitAdvice:
        """`previous` is the last advice for the same unit. Bad input in a measurement is a verdict, and no error."""
        try:
            return self._advise(read_for_fitting(source, self.design.impedances), previous)
        except InputError as error:
            line = f"line {error.line}: " if error.line else ""
            name = os.fspath(source) if isinstance(source, str | os.PathLike) else str(source.name or "network")
            return UnitAdvice(name, "bad file", line + _NO_SUBJECT.sub("the file ", error.message).rstrip("."))

    def _fit(self, measurement: Measurement, previous: UnitAdvice | None) -> SecondRound:
        def fitted(part: Measurement) -> SecondRound:
            return SecondRound(self._fitter(part)) if previous is None else second_round(self._fitter, part, previous)

        found = fitted(measurement)
        near = None if found.fit.sweep.explained else near_the_mask(measurement, self.design)
        if near is not None and (narrow := fitted(near)).fit.sweep.agreement.rms < found.fit.sweep.agreement.rms / 2:
            note = f"Only the sweep up to {show(near.f[-1], HERTZ, 3)} was fitted. Above it, the design does not match."
            return narrow._replace(notes=(*narrow.notes, note))
        return found

    def _raw(self, measurement: Measurement) -> CheckResult | None:
        """The verdict of the data alone, on the limits that the sweep can judge."""
        try:
            measurement = measurement.renormalised(self.design.impedances)
        except InputError:  # only the fitted circuit can be taken to the design's impedances
            return None
        seen = measurement.measured | measurement.measured.T
        first, last = self.span or (0.0, np.inf)
        mask = tuple(
            limit
            for limit in self.design.mask
            if first <= limit.from_hz and limit.to_hz <= last and (measurement.has_phase or not limit.is_delay)
            if (seen.diagonal()[list(limit.ports)].any() if limit.kind == "min_return_loss" else seen[limit.ports])
        )
        if not mask:
            return None
        try:
            measurement.require_cover(*mask_span(mask))
        except InputError as error:
            error.message += ". To use this sweep as it is, give its ends as --from and --to"
            raise
        return check(replace(self.design, mask=mask), measurement)

    def _advise(self, measurement: Measurement, previous: UnitAdvice | None) -> UnitAdvice:
        raw = self._raw(measurement)
        unit, notes, _ = self._fit(cut(measurement, self.design, self.span), previous)
        if unit.sweep.glitch_hz and raw is not None:
            with suppress(InputError):  # a glitch at an end of the sweep leaves the mask uncovered
                raw = self._raw(without_points(measurement, np.isin(measurement.f, unit.sweep.glitch_hz)))
        raw_db = None if raw is None else raw.margin_db
        advice = UnitAdvice(
            measurement.name, "poor fit", "", raw_db, raw_db, notes=notes, fit=unit.sweep, unit_fit=unit
        )
        advice = replace(advice, measured_limits=raw.limits if raw else ())
        if doubt := _doubt(unit):
            return replace(advice, reason=doubt, notes=tuple(map(sentence, measurement.notes)))
        return self._judge(unit, raw).advice(advice)

    def _judge(self, unit: UnitFit, raw: CheckResult | None) -> "FittedUnit":
        return FittedUnit(unit, raw, self.margin_db, Forecaster(unit))


def _doubt(unit: UnitFit) -> str:
    """Why the fit is not to be believed, if it is not. A smaller misfit is allowed for in the forecast."""
    agreement = unit.sweep.agreement
    if not agreement.is_within(BOARD_MISFIT):
        cure = "check that it is this filter's file, and the calibration; `tuner fit` may find what the design lacks"
        return (
            f"the design does not explain the measurement ({misfit_words(agreement)}); {noise_cure(agreement) or cure}"
        )
    if stray := instructions.impossible_trims(unit.trim_model, unit.estimate):
        fault = f"the design fits only with {', '.join(stray[:_MOST_NAMED])}, which is far outside the range"
        return f"{fault}; {_LOOK_BESIDE}"
    foreign = instructions.foreign_values(unit.trim_model.model, unit.estimate)
    if len(foreign) > 1:
        fault = (
            f"the measurement fits only with values far from the design's, such as {', '.join(foreign[:_MOST_NAMED])}"
        )
        return f"{fault}; is a part wrong or missing, or is it another filter?"
    return ""


class FittedUnit:
    """One unit whose fit is believed."""

    def __init__(self, unit: UnitFit, raw: CheckResult | None, margin_db: float | None, forecaster: Forecaster) -> None:
        trim_model, estimate = unit.trim_model, unit.estimate
        self.unit, self.raw, self.margin_db = unit, raw, margin_db
        self.trim_model, self.estimate, self.fit, self.row = trim_model, estimate, unit.sweep, unit.row
        self.now = self.row[trim_model.columns]
        self.forecaster = forecaster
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
                f"the margin may be as low as {signed_db(plan.forecast.assured_db)}{self._why()}",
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
            culprits = instructions.untrimmed_culprits(self.trim_model.model, self.estimate, 2.0)[:_MOST_NAMED]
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
            return f"the fit needs {', '.join(stray[:_MOST_NAMED])}; {_LOOK_BESIDE}"
        wild = instructions.wild_parasitics(
            self.trim_model.model, self.estimate, has_misfit=not self.fit.agreement.is_noise
        )
        if not wild or not plan.changes.any():
            return ""
        fault = f"the fit needs {', '.join(wild[:_MOST_NAMED])}, so the design may lack an element"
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
        if unseen := [
            limit for limit in self.trim_model.design.mask if limit.from_hz < reach[0] or limit.to_hz > reach[1]
        ]:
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
            notes.append(f"Far from the design's values: {', '.join(parts[:_MOST_NAMED])}.")
        if strays := instructions.far_strays(model, self.estimate):
            fault = f"The loss or the parasitics are far from the design's, most of all {strays[0]}."
            notes.append(f"{fault} The advice allows for that. If many units show it, the design may lack something.")
        return notes
