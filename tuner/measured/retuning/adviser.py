"""From one unit's measurement to a verdict and its adjustments."""

import os
from dataclasses import replace
from functools import cache, partial

import numpy as np

from tuner.circuit.arrays import Reals
from tuner.circuit.errors import InputError
from tuner.circuit.results import signed_db
from tuner.circuit.touchstone import Measurement, MeasurementSource, read_two_port
from tuner.measured.fitting.estimate import Estimate, cut, estimate_of, lacks_loss, samples_of
from tuner.measured.fitting.findings import fitted_measurement
from tuner.measured.fitting.result import FittedMeasurement, misfit_words, noise_cure
from tuner.measured.fitting.search import Solution, search, settled
from tuner.measured.retuning import wording
from tuner.measured.retuning.assurance import SURE, Forecaster
from tuner.measured.retuning.planning import SAFE_DB, Plan, Planner, free_travel, safe_margin, travel
from tuner.measured.retuning.result import Status, UnitAdvice
from tuner.measured.retuning.workshop import Workshop, require_trims
from tuner.solver.design import Design
from tuner.tuning.check import CheckResult, check

_GOOD_ENOUGH = 0.6  # of the default safe margin: a unit that is sure of this is not worth touching
_MOST_NAMED = 3
# Values with no tolerance are fitted as nearly exact, but forecast with this caution. If one is found this many
# deviations out, they are all doubted more.
_CAUTION, _TELLING, _WIDER_DOUBTS = 2.0, 2.2, (4.0, 15.0)


class Adviser:
    """Advises on units of `design`, to be sure of `margin_db` or by default of a safe margin."""

    def __init__(self, design: Design, margin_db: float | None = None) -> None:
        require_trims(design)
        self.design, self.margin_db = design, margin_db
        self._shop = cache(partial(Workshop, design))
        self._shop(add_loss=False, doubt=1.0)  # a fault in the design is no unit's

    def __call__(self, source: MeasurementSource) -> UnitAdvice:
        """Bad input in a measurement is that unit's verdict, and no error."""
        try:
            return self._advise(read_two_port(source, self.design.impedances))
        except InputError as error:
            line = f"line {error.line}: " if error.line else ""
            name = os.fspath(source) if isinstance(source, str | os.PathLike) else str(source.name or "network")
            return UnitAdvice(name, "bad file", line + error.message.rstrip("."))

    def _fit(self, measurement: Measurement) -> tuple[Workshop, Solution]:
        """If the data show that values with no tolerance are off, then those that they cannot show may be off too."""
        samples, add_loss = samples_of(measurement), lacks_loss(self.design, measurement)
        shop = self._shop(add_loss=add_loss, doubt=1.0)
        solution = search(shop.model, samples)
        for doubt in _WIDER_DOUBTS:
            model, state = shop.model, solution.state
            if not solution.explained or np.abs(state.causes[shop.is_unstated]).max(initial=0) < _TELLING:
                break
            shop = self._shop(add_loss=add_loss, doubt=doubt)
            start = state._replace(causes=shop.model.causes_of(model.effects @ state.causes))
            solution = settled(shop.model, solution.descent.data, start)
        return shop, solution

    def _advise(self, measurement: Measurement) -> UnitAdvice:
        raw = check(self.design, measurement)
        measurement = cut(measurement, self.design)
        shop, solution = self._fit(measurement)
        estimate = estimate_of(solution, np.where(shop.is_unstated, _CAUTION, 1.0))
        causes, fixtures = solution.state
        fit = fitted_measurement(shop.model, causes, measurement, fixtures[0], estimate.fixture_deviations[0])
        advice = UnitAdvice(measurement.name, "poor fit", "", raw.margin_db, raw.margin_db, fit=fit)
        if doubt := _doubt(shop, estimate, fit):
            return replace(advice, reason=doubt, notes=raw.notes)
        return _Unit(shop, estimate, fit, raw, self.margin_db).advice(advice)


def _doubt(shop: Workshop, estimate: Estimate, fit: FittedMeasurement) -> str:
    """Why the fit is not to be believed, if it is not."""
    if not fit.agreement.explained:
        cure = "check that it is this filter's file, the calibration, and that the design lacks no element"
        cure = noise_cure(fit.agreement) or cure
        return f"the design does not explain the measurement ({misfit_words(fit.agreement)}); {cure}"
    foreign = wording.foreign_values(shop.model, estimate)
    if len(foreign) > 1:
        return (
            f"only values far from the design's fit, such as {', '.join(foreign[:_MOST_NAMED])}; is it another filter?"
        )
    return ""


class _Unit:
    """One unit whose fit is believed."""

    def __init__(
        self, shop: Workshop, estimate: Estimate, fit: FittedMeasurement, raw: CheckResult, margin_db: float | None
    ) -> None:
        self.shop, self.estimate, self.fit, self.raw, self.margin_db = shop, estimate, fit, raw, margin_db
        self.row = shop.model.row(estimate.values)[0]
        self.now = self.row[shop.columns]
        self.forecaster = Forecaster(shop.model, estimate.covariance, fit)
        self.planner = self._planner(travel(shop, self.now, SURE * estimate.deviations[shop.trims]))
        self.untouched = self.planner.plan(np.zeros(len(self.now)))

    def _planner(self, ranges: tuple[Reals, Reals]) -> Planner:
        return Planner(self.shop, self.row, self.forecaster, *ranges)

    def advice(self, blank: UnitAdvice) -> UnitAdvice:
        status, plan, best, reason = self._decide()
        if status in ("pass", "trim") and (doubt := self._unexplained_delay() or self._stand_ins(plan)):
            status, reason = "uncertain", doubt
        trimmed = self.shop.unit.with_values(dict(zip(self.shop.unit.solver.names, plan.row.tolist(), strict=True)))
        return replace(
            blank,
            status=status,
            reason=reason,
            margin_db=self.untouched.forecast.expected_db,
            predicted_margin_db=plan.forecast.expected_db,
            assured_margin_db=plan.forecast.assured_db,
            best_margin_db=None if best is None else best.forecast.expected_db,
            adjustments=wording.adjustments(self.shop, self.row, plan.changes),
            notes=tuple(dict.fromkeys(self._notes(status, plan))),
            trimmed=trimmed if plan.changes.any() else None,
        )

    def _passes_well(self, safe_db: float) -> bool:
        return self.untouched.forecast.assured_db >= safe_db * (_GOOD_ENOUGH if self.margin_db is None else 1)

    def _decide(self) -> tuple[Status, Plan, Plan | None, str]:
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

    def _beyond_reach(self, best: Plan) -> tuple[Status, Plan, Plan | None, str]:
        free = self._planner(free_travel(self.shop, self.now))
        ideal = free.best(thorough=False)
        if ideal.forecast.expected_db < 0:
            culprits = wording.untrimmed_culprits(self.shop.model, self.estimate, 2.0)[:_MOST_NAMED]
            blame = f"; of what has no trim, farthest out: {', '.join(culprits)}" if culprits else ""
            blame += "; and the measurement shows something that the design lacks" * (not self.fit.agreement.is_noise)
            reason = f"even at the best trims, {wording.binding_limit(self.shop, best)}{blame}"
            return "cannot be saved", self.untouched, best, reason
        to_the_ends = self._planner(travel(self.shop, self.now))
        daring = to_the_ends.best(thorough=False)
        if daring.forecast.expected_db >= 0:
            reason = "trimming should save it, but takes a part so near its min or max that it may run out of range"
            return "uncertain", to_the_ends.rounded(daring, 0.0), daring, reason
        needed = free.fewest(ideal, safe_margin(ideal, None))
        faults = wording.out_of_reach(self.shop, self.now, needed) or wording.binding_limit(self.shop, best)
        return "cannot be saved", self.untouched, best, faults

    def _unexplained_delay(self) -> str:
        """A forecast allows for misfit in the magnitudes alone, so group delay is held against the raw data."""
        pairs = zip(self.raw.limits, self.untouched.forecast.expected, strict=True)
        for measured, fitted in () if self.fit.agreement.is_noise else pairs:
            if measured.limit.kind.startswith("max_group_delay") and measured.margin_db < 0 <= fitted:
                return f"the measurement fails {measured.limit}, and the fitted circuit does not show why"
        return ""

    def _stand_ins(self, plan: Plan) -> str:
        """A parasitic many times its size may mimic a missing element here, and yet not once the unit is trimmed."""
        wild = wording.wild_parasitics(self.shop.model, self.estimate, has_misfit=not self.fit.agreement.is_noise)
        if not wild or not plan.changes.any():
            return ""
        fault = f"the fit needs {', '.join(wild[:_MOST_NAMED])}, so the design may lack an element"
        return f"{fault}; trim it as shown and measure it again, or mend the design with `tuner fit`"

    def _notes(self, status: Status, plan: Plan) -> list[str]:
        notes = self.fit.notes()
        if not self.fit.measurement.measured.diagonal().all():
            notes.append("The return loss of the port that was not measured is that of the fitted circuit.")
        culprits = wording.untrimmed_culprits(self.shop.model, self.estimate)
        if culprits and status != "cannot be saved":
            notes.append(f"Far from the design's values: {', '.join(culprits[:_MOST_NAMED])}.")
        if status in ("pass", "trim") and plan.forecast.assured_db < (self.margin_db or 0.0) - 1e-3:
            notes.append(f"The margin of {self.margin_db:g} dB that was asked for is out of reach.")
        if status == "pass" and self.raw.margin_db < 0:
            notes.append(f"The raw data miss the mask by {-self.raw.margin_db:.2f} dB, which is within their noise.")
        return notes


def _finished(planner: Planner, best: Plan, wanted_db: float | None) -> Plan:
    safe_db = safe_margin(best, wanted_db)
    return planner.rounded(planner.stopped_short(planner.fewest(best, safe_db), safe_db), safe_db)
