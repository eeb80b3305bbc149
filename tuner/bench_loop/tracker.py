"""Following one unit from sweep to sweep."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from tuner.base.arrays import Reals
from tuner.base.results import sentence
from tuner.bench_loop.adviser import BenchAdviser
from tuner.bench_loop.by_extraction import ExtractedUnit, Extractor
from tuner.bench_loop.hand import Hand, Request
from tuner.bench_loop.hand_plan import HandPlanner, overshoot
from tuner.bench_loop.matrix_needles import MatrixTarget
from tuner.bench_loop.needle import Needle, zone
from tuner.bench_loop.no_unit import is_only_cables
from tuner.bench_loop.result import BenchSweep
from tuner.bench_loop.trims import Trim, tolerances_of, trims_of
from tuner.circuit.circuit import Part
from tuner.design import Design
from tuner.retuning import instructions
from tuner.retuning.fitted_unit import AS_LOW_AS
from tuner.retuning.result import Adjustment, Status, UnitAdvice
from tuner.retuning.trim_model import TrimModel
from tuner.retuning.trim_plan import TrimPlan
from tuner.touchstone import Measurement

_CLEAR = 3.0  # tolerances by which an extracted value must change, to count as a move
_JUMP = 0.3  # in |S|
_RAW = "The margin is that of the raw data, with no allowance for the analyser's errors."
_EXTRACTED = "this is from the unit's extracted matrix, so the margin after it is not known"
_ONE_WAY = "the sweep does not show all that the mask asks; check the unit both ways with `tuner check`"
_NO_TRIM = "each trim is at the design's value; look at the couplings, and at the loss"
_ONLY_CABLES = "the sweep is flat; check that the unit is connected, and that it is tuned inside the sweep"
_CUT_SHORT = "a trim that goes only one way is made in several steps, so that none can go too far"


class UnitTracker:
    """Advises on each sweep in the light of those before. Only one thread may use it."""

    def __init__(self, adviser: BenchAdviser, *, paced: bool) -> None:
        self._adviser, self._paced, self.trims = adviser, paced, trims_of(adviser.design)
        self._by_part = {trim.part: trim for trim in self.trims}
        self._trim_model = TrimModel(adviser.design)
        self._tolerances = tolerances_of(self._trim_model)
        self._matrix = MatrixTarget.of(adviser.design)
        self._extractor = None if self._matrix is None else Extractor(self._matrix, self.trims)
        self.hand = Hand(self.trims, paced=paced)
        self.begin_unit()

    def begin_unit(self) -> None:
        self._adviser.begin_unit()
        self.hand.forget_moves()
        self._asked: dict[str, Request] = {}
        self._extracted: ExtractedUnit | None = None
        self._circuit_fails = False

    def advise(self, measurement: Measurement, made: Mapping[Part, float] | None = None) -> BenchSweep:
        """`made` holds the moves since the last sweep, if they are known. If not, the advice may have been followed."""
        if is_only_cables(self._adviser.design, measurement):
            advice = UnitAdvice(measurement.name, "poor fit", _ONLY_CABLES, notes=measurement.notes)
            return BenchSweep(measurement=measurement, advice=advice, per_turn=self.hand.rates)
        extractor, is_cold = self._extractor, _has_jumped(self._adviser.last, measurement)
        extracted = extractor(measurement) if extractor and is_cold else None  # far quicker than a fit from afar
        if extracted is not None and (extracted.is_far or self._circuit_fails):
            self._adviser.begin_unit(is_turned=True)
            return self._by_extraction(measurement, extracted)
        start = None if extracted is None else {trim.part: value for trim, value in extracted.values.items()}
        advice, moves = self._adviser.follow(measurement, {} if made is None and not self._paced else made, start)
        is_believed = advice.unit_fit is not None and advice.status != "poor fit"
        if extractor and advice.fit is not None and not (is_believed and advice.fit.explained):
            extracted = extracted if is_cold else extractor(measurement)
            if extracted is not None:
                self._adviser.begin_unit(is_turned=True)
                self._circuit_fails = not extracted.is_far
                return self._by_extraction(measurement, extracted)
        if advice.unit_fit is None or not is_believed:
            return BenchSweep(measurement=measurement, advice=advice, per_turn=self.hand.rates)
        if moves.is_another_unit:
            self._asked = {}
            self.hand.forget_moves()
        planner = self._adviser.planner(advice)
        moved = {self._by_part[part].name: move for part, move in moves.trims.items()}
        self._extracted = None
        return self._by_fit(measurement, advice, planner, moved)

    def _by_fit(
        self, measurement: Measurement, advice: UnitAdvice, planner: HandPlanner, moved: dict[str, float]
    ) -> BenchSweep:
        news, trim_model = self.hand.observe(moved, self._asked), planner.trim_model
        trims = [self._by_part[part] for part in trim_model.parts]
        destination = planner.destination(self.hand.error, [trim.part for trim in trims if trim.name in self._asked])
        plan = planner.next_moves(
            destination, self.hand.error, np.array([self._tolerances[trim.part] for trim in trims])
        )
        self._ask({trims[i]: float(plan.changes[i]) for i in planner.order(plan)})
        places = zip(trims, planner.now.tolist(), planner.targets(destination).tolist(), strict=True)
        needles = {trim.name: self._needle(trim, value, target) for trim, value, target in places}
        status, reason = _status(advice, planner, destination, plan)
        self._adviser.last = advice = replace(
            advice,
            status=status,
            reason=reason,
            predicted_margin_db=plan.forecast.expected_db,
            assured_margin_db=plan.forecast.assured_db,
            adjustments=self._adjustments(trim_model, planner.row, needles),
            notes=(*news, *advice.notes),
            trimmed=_design(trim_model, plan.row) if plan.changes.any() else None,
        )
        fitted = _design(trim_model, planner.row)
        return replace(
            self._result(measurement, advice, needles, moved),
            least_margin_db=planner.untouched.forecast.assured_db,
            matrix=() if self._matrix is None else self._matrix.needles_of(fitted),
            fitted=fitted,
            aim=_design(trim_model, destination.row),
        )

    def _by_extraction(self, measurement: Measurement, unit: ExtractedUnit) -> BenchSweep:
        before, self._extracted = {} if self._extracted is None else self._extracted.values, unit
        shifts = {trim: unit.values[trim] - value for trim, value in before.items()}
        moved = {t.name: shift for t, shift in shifts.items() if abs(shift) > _CLEAR * self._tolerances[t.part]}
        news, raw = self.hand.observe(moved, self._asked), self._adviser.raw_verdict(measurement)
        is_met = raw is not None and raw.margin_db >= 0
        possible = {} if is_met else {trim: self._possible(trim, change) for trim, change in unit.changes.items()}
        self._ask({trim: change for trim, change in possible.items() if change})
        needles = {t.name: self._needle(t, value, t.parameter.value) for t, value in unit.values.items()}
        is_whole = raw is not None and len(raw.limits) == len(self._adviser.design.mask) and not measurement.one_path
        status: Status = "try" if self._asked else "pass" if is_met and is_whole else "uncertain"
        margin_db, row = None if raw is None else raw.margin_db, self._trim_model.unit.row[0].copy()
        for part, column in zip(self._trim_model.parts, self._trim_model.columns, strict=True):
            row[column] = unit.values.get(self._by_part[part], row[column])
        advice = UnitAdvice(
            measurement.name,
            status,
            _EXTRACTED if self._asked else "" if status == "pass" else _ONE_WAY if is_met else _NO_TRIM,
            margin_db,
            margin_db,
            adjustments=self._adjustments(self._trim_model, row, needles),
            notes=(*news, *measurement.notes, _RAW, *map(sentence, unit.extraction.notes)),
        )
        matrix = () if self._matrix is None else self._matrix.needles(unit.extraction.model)
        return replace(self._result(measurement, advice, needles, moved), matrix=matrix, aim=self._adviser.design)

    def _possible(self, trim: Trim, change: float) -> float:
        """As much of a move as the trim's way and its steps allow, in round numbers."""
        way, step = trim.parameter.trim, trim.parameter.trim_step
        if way != "both":
            change *= (way == ("up" if change > 0 else "down")) / overshoot(self.hand.error)
        return step * round(change / step) if step else float(f"{change:.2g}")

    def _ask(self, changes: Mapping[Trim, float]) -> None:
        self._asked = {trim.name: self.hand.request(trim.name, change) for trim, change in changes.items()}

    def _result(
        self, measurement: Measurement, advice: UnitAdvice, needles: Mapping[str, Needle], moved: dict[str, float]
    ) -> BenchSweep:
        return BenchSweep(
            measurement=measurement,
            advice=advice,
            needles=tuple(needles[trim.name] for trim in self.trims if trim.name in needles),
            steps=tuple(needles[name] for name in self._asked),
            requests=self._asked,
            moved=moved,
            per_turn=self.hand.rates,
        )

    def _needle(self, trim: Trim, value: float, target: float) -> Needle:
        request, tolerance = self._asked.get(trim.name), self._tolerances[trim.part]
        digits = int(np.clip(np.log10(max(abs(value) / tolerance, 1)) + 2.5, 3, 10))
        return Needle(
            name=trim.name,
            value=value,
            target=target,
            value_text=trim.parameter.show(value, digits),
            target_text=trim.parameter.show(target, digits),
            tolerance=zone(tolerance, target - value, is_settled=request is None),
            step=trim.parameter.trim_step or float(f"{tolerance:.0e}"),
            words="" if request is None else self.hand.words(trim.name, request),
            turns=None if request is None else request.turns,
            way=trim.parameter.trim,
        )

    def _adjustments(self, trim_model: TrimModel, row: Reals, needles: Mapping[str, Needle]) -> tuple[Adjustment, ...]:
        """What was asked for as `retune` gives it, but in the needles' order and words."""
        ranks, found = list(self._asked), []
        asked = (self._asked.get(self._by_part[part].name) for part in trim_model.parts)
        changes = np.array([0.0 if request is None else request.change for request in asked])
        for adjustment in instructions.adjustments(trim_model, row, changes):
            own = {name: needles[self._by_part[Part(adjustment.element, name)].name] for name in adjustment.trims}
            words = [n.words if n.name == adjustment.element else str(n) for n in own.values()]
            turns = {parameter: needle.turns for parameter, needle in own.items() if needle.turns}
            rank = min(ranks.index(needle.name) for needle in own.values())
            found.append((rank, replace(adjustment, words="; ".join(words), turns=turns)))
        return tuple(adjustment for _, adjustment in sorted(found, key=lambda pair: pair[0]))


def _has_jumped(last: UnitAdvice | None, measurement: Measurement) -> bool:
    """Whether the sweep is very unlike the last one that was fitted."""
    if last is None or last.fit is None or last.fit.measurement.ports != measurement.ports:
        return True
    before = last.fit.as_measured
    return bool(np.abs(np.abs(measurement.interpolated(before.f)) - np.abs(before.s)).max() > _JUMP)


def _design(trim_model: TrimModel, row: Reals) -> Design:
    return trim_model.unit.with_values(dict(zip(trim_model.unit.solver.names, row.tolist(), strict=True)))


def _status(advice: UnitAdvice, planner: HandPlanner, destination: TrimPlan, plan: TrimPlan) -> tuple[Status, str]:
    """`retune`'s status and reason, for this plan in place of its own. It is never made more confident."""
    least = f"{AS_LOW_AS} {plan.forecast.assured_db:+.2f} dB"
    if advice.status in ("pass", "cannot be saved"):
        return advice.status, advice.reason
    if advice.status != "trim":
        reason = advice.reason
        if reason.startswith(AS_LOW_AS):
            reason = least + "".join(reason.partition(", as ")[1:])
        is_clear = plan.changes.any() and planner.planner.has_clear_direction(destination)
        return "try" if is_clear else "uncertain", reason
    if plan.forecast.assured_db >= 0:
        return "trim" if plan.changes.any() else "pass", ""
    if not plan.changes.any():
        return "uncertain", least
    return "try", _CUT_SHORT if destination.forecast.assured_db >= 0 else least
