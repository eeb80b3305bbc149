"""Following one unit from sweep to sweep."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from tuner.base.arrays import Reals
from tuner.bench_loop.adviser import BenchAdviser
from tuner.bench_loop.hand import Hand, Request
from tuner.bench_loop.hand_plan import HandPlanner
from tuner.bench_loop.matrix_needles import MatrixTarget
from tuner.bench_loop.needle import Needle, zone
from tuner.bench_loop.result import BenchSweep
from tuner.bench_loop.trims import Trim, tolerances_of, trims_of
from tuner.design import Design
from tuner.retuning import instructions
from tuner.retuning.result import Adjustment, Status, UnitAdvice
from tuner.retuning.trim_model import TrimModel
from tuner.retuning.trim_plan import TrimPlan
from tuner.touchstone import Measurement

_CUT_SHORT = "a trim that goes only one way is made in several steps, so that none can go too far"


class UnitTracker:
    """Advises on each sweep in the light of the last good one. Only one thread may use it."""

    def __init__(self, adviser: BenchAdviser, *, paced: bool) -> None:
        self._adviser, self._paced, self.trims = adviser, paced, trims_of(adviser.design)
        self._by_part = {trim.part: trim for trim in self.trims}
        self._tolerances = tolerances_of(TrimModel(adviser.design))
        self._matrix = MatrixTarget.of(adviser.design, self.trims)
        self.hand = Hand(self.trims, paced=paced)
        self.begin_unit()

    def begin_unit(self) -> None:
        self._adviser.begin_unit()
        self._asked: dict[str, Request] = {}
        self.hand.forget_moves()

    def advise(self, measurement: Measurement, made: Mapping[Trim, float] | None = None) -> BenchSweep:
        """`made` holds the moves since the last sweep, if they are known. If not, the advice may have been followed."""
        made = {} if made is None and not self._paced else made
        advice, moves = self._adviser.follow(measurement, None if made is None else {t.part: made[t] for t in made})
        moved = {self._by_part[part].name: move for part, move in moves.trims.items()}
        if moves.is_another_unit:
            self._asked = {}
            self.hand.forget_moves()
        if advice.unit_fit is None or advice.status == "poor fit":
            blank = BenchSweep(measurement=measurement, advice=advice, per_turn=self.hand.rates)
            return blank if self._matrix is None else self._matrix.extracted(blank, self.hand)
        news = self.hand.observe(moved, self._asked)
        planner = HandPlanner(advice.unit_fit, advice, self._adviser.margin_db, self.hand.error)
        trim_model = planner.trim_model
        trims = [self._by_part[part] for part in trim_model.parts]
        destination = planner.destination([trim.part for trim in trims if trim.name in self._asked])
        plan = planner.next_moves(destination, np.array([self._tolerances[trim.part] for trim in trims]))
        self._asked = {
            trims[i].name: self.hand.request(trims[i].name, float(plan.changes[i])) for i in planner.order(plan)
        }
        places = zip(trims, planner.now.tolist(), planner.targets(destination).tolist(), strict=True)
        needles = {trim.name: self._needle(trim, value, target) for trim, value, target in places}
        fitted, aim = _design(trim_model, planner.row), _design(trim_model, destination.row)
        status, reason = _status(advice, planner, destination, plan)
        self._adviser.last = advice = replace(
            advice,
            status=status,
            reason=reason,
            predicted_margin_db=plan.forecast.expected_db,
            assured_margin_db=plan.forecast.assured_db,
            adjustments=self._adjustments(planner, plan, needles),
            notes=(*news, *(note for note in advice.notes if not note.startswith("The most that trimming"))),
            trimmed=_design(trim_model, plan.row) if plan.changes.any() else None,
        )
        return BenchSweep(
            measurement=measurement,
            advice=advice,
            least_margin_db=planner.untouched.forecast.assured_db,
            needles=tuple(needles[trim.name] for trim in self.trims),
            steps=tuple(needles[name] for name in self._asked),
            requests=self._asked,
            matrix=() if self._matrix is None else self._matrix.needles(fitted),
            moved=moved,
            per_turn=self.hand.rates,
            fitted=fitted,
            aim=aim,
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

    def _adjustments(
        self, planner: HandPlanner, plan: TrimPlan, needles: Mapping[str, Needle]
    ) -> tuple[Adjustment, ...]:
        """`retune`'s, in the needles' order and words."""
        ranks, found = list(self._asked), []
        for adjustment in instructions.adjustments(planner.trim_model, planner.row, plan.changes):
            own = {t.part.parameter: needles[t.name] for t in self.trims if t.part.element == adjustment.element}
            own = {parameter: own[parameter] for parameter in adjustment.trims}
            words = [n.words if n.name == adjustment.element else str(n) for n in own.values()]
            turns = {parameter: needle.turns for parameter, needle in own.items() if needle.turns}
            rank = min(ranks.index(needle.name) for needle in own.values())
            found.append((rank, replace(adjustment, words="; ".join(words), turns=turns)))
        return tuple(adjustment for _, adjustment in sorted(found, key=lambda pair: pair[0]))


def _design(trim_model: TrimModel, row: Reals) -> Design:
    return trim_model.unit.with_values(dict(zip(trim_model.unit.solver.names, row.tolist(), strict=True)))


def _status(advice: UnitAdvice, planner: HandPlanner, destination: TrimPlan, plan: TrimPlan) -> tuple[Status, str]:
    """`retune`'s status and reason, for this plan in place of its own. It is never made more confident."""
    least = f"the margin may be as low as {plan.forecast.assured_db:+.2f} dB"
    if advice.status in ("pass", "cannot be saved"):
        return advice.status, advice.reason
    if advice.status != "trim":
        reason = advice.reason
        if reason.startswith("the margin may be as low as"):
            reason = least + "".join(reason.partition(", as ")[1:])
        is_clear = plan.changes.any() and planner.planner.has_clear_direction(destination)
        return "try" if is_clear else "uncertain", reason
    if plan.forecast.assured_db >= 0:
        return "trim" if plan.changes.any() else "pass", ""
    if not plan.changes.any():
        return "uncertain", least
    return "try", _CUT_SHORT if destination.forecast.assured_db >= 0 else least
