"""`retune`'s adviser, with a memory of the unit that is on the bench."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tuner.base.arrays import Reals
from tuner.base.errors import InputError
from tuner.bench_loop.fitters import Fitters
from tuner.bench_loop.hand_plan import HandPlanner
from tuner.bench_loop.judging import BenchUnit
from tuner.bench_loop.unit_history import UnitHistory
from tuner.circuit.circuit import Part
from tuner.design import Design
from tuner.fitting.residual import BOARD_MISFIT
from tuner.fitting.uncertainty import near_the_mask
from tuner.retuning.advice import Adviser
from tuner.retuning.result import Adjustment, UnitAdvice
from tuner.retuning.second_round import SecondRound, likely_values
from tuner.retuning.trim_model import undoing
from tuner.retuning.unit_fit import UnitFit
from tuner.touchstone import Measurement, read_for_ports
from tuner.verdict.check import CheckResult

_SURE = 3.0  # standard deviations
_OTHER_UNIT = 60.0  # in χ², of the values that have no trim
_AS_ADVISED = 0.25  # the most that moves against the advice may have of the change's power
_NARROWED, _AS_BEFORE = 0.8, 1.3
_ANOTHER_UNIT = "More than the trims has changed since the last sweep. If this is another unit, begin a new one."


class Moves(NamedTuple):
    """The trims that have surely moved, in SI units; and whether what cannot be trimmed has changed too."""

    trims: dict[Part, float]
    is_another_unit: bool = False


class BenchAdviser(Adviser):
    last: UnitAdvice | None = None
    """The latest advice that was given on a believed fit."""
    _history: UnitHistory | None = None

    def __init__(
        self, design: Design, margin_db: float | None, analyser: str | None, span: tuple[float, float] | None
    ) -> None:
        super().__init__(design, margin_db, analyser, span)
        self._fitters = Fitters(self._fitter)

    def begin_unit(self, *, is_turned: bool = False) -> None:
        """If it `is_turned`, its trims are known not to be as they were built."""
        self.last = self._history = None
        self._fitter = self._fitters.turned if is_turned else self._fitters.as_built

    def follow(
        self, measurement: Measurement, made: Mapping[Part, float] | None, start: Mapping[Part, float] | None = None
    ) -> tuple[UnitAdvice, Moves]:
        """`made` holds the moves that are known of. With None, the last advice is expected to have been followed.

        `start` holds where the trims are thought to be, for a unit's first fit.
        """
        last, history, fitter, self._start = self.last, self._history, self._fitter, start
        self._moves, self._expects_advice = Moves({}), made is None
        if last is not None and made is not None:
            known = (Adjustment(part.element, "", x, {part.parameter: x}, "") for part, x in made.items())
            last = replace(last, adjustments=tuple(known))
        advice = self(measurement, last)
        if advice.status in ("poor fit", "bad file"):  # a hand was moving, or a cable was off
            self._history, self._fitter, self._moves = history, fitter, Moves({})
        return advice, self._moves

    def raw_verdict(self, measurement: Measurement) -> CheckResult | None:
        """That of the data alone, if they cover the mask."""
        with suppress(InputError):
            return self._raw(read_for_ports(measurement, self.design.impedances))
        return None

    def planner(self, advice: UnitAdvice) -> HandPlanner:
        """For the unit that `advice` was just given on."""
        return self._judged.hand_planner(advice)

    def _judge(self, unit: UnitFit, raw: CheckResult | None) -> BenchUnit:
        self._judged = BenchUnit(unit, raw, self.margin_db)
        return self._judged

    def _fit(self, measurement: Measurement, previous: UnitAdvice | None) -> SecondRound:
        """Together with the unit's history if it can be; or else alone, which begins a new history."""
        if previous is None and self._start is not None:
            values = {name: value for part, value in self._start.items() for name in (part.name, part.parameter)}
            return self._begun(measurement, SecondRound(self._fitter(measurement, backwards=False, start=values)))
        if previous is None or (earlier := previous.unit_fit) is None:
            return self._begun(measurement, self._afresh(measurement))
        # The last fit may have left out what lies far above the mask.
        if earlier.sweep.measurement.f[-1] < _NARROWED * measurement.f[-1]:
            measurement = near_the_mask(measurement, self.design) or measurement
        start, history = likely_values(earlier, previous, measurement), self._history
        joint = history.followed(measurement, earlier, start) if history else None
        own = joint or self._fitter.again(measurement, earlier, start)
        if joint is None and history and own.sweep.explained:
            joint = history.refined(own)
        if joint is not None and history:
            self._moves = Moves(history.moves)
            if not self._expects_advice:
                return SecondRound(joint)
            if _is_as_advised(joint, history.moves, previous):  # so it is the right way round
                return SecondRound(joint._replace(may_be_backwards=earlier.may_be_backwards and not history.moves))
        elif _is_worse(earlier, own) or _has_other_parts(earlier, own):
            afresh = self._afresh(measurement)
            if afresh.fit.sweep.explained and _has_other_parts(earlier, afresh.fit):
                self._moves = Moves({}, is_another_unit=True)
                return self._begun(measurement, afresh._replace(notes=(*afresh.notes, _ANOTHER_UNIT)))
            if _is_worse(earlier, own):
                return self._begun(measurement, afresh)
        found = super()._fit(measurement, previous) if self._expects_advice else SecondRound(own)
        if found.is_mirrored:
            self._moves = Moves({})
            return self._begun(measurement, found)
        if joint is not None:
            return found._replace(fit=joint)
        self._moves = Moves(_moved(earlier, found.fit))
        return self._begun(measurement, found)

    def _afresh(self, measurement: Measurement) -> SecondRound:
        """If the unit is not as it was built, someone may have turned its trims anywhere in their ranges."""
        found = super()._fit(measurement, None)
        if found.fit.sweep.agreement.is_within(BOARD_MISFIT) or self._fitter is self._fitters.turned:
            return found
        turned = self._fitters.turned(measurement)
        return SecondRound(turned) if turned.sweep.explained else found

    def _begun(self, measurement: Measurement, found: SecondRound) -> SecondRound:
        """That fit is now the first of the unit's history."""
        found = found._replace(fit=self._fitters.without_false_certainty(found.fit, measurement))
        if self._fitters.takes_as_turned(found.fit):
            self._fitter = self._fitters.turned
        history = UnitHistory(found.fit)
        refined = history.refined(found.fit) if found.fit.sweep.explained else None
        self._history = refined and history
        return found._replace(fit=refined or found.fit)


def _is_worse(before: UnitFit, after: UnitFit) -> bool:
    """A misfit that the last sweep had too is no reason to search afresh."""
    is_as_before = not before.sweep.explained and after.sweep.agreement.rms < _AS_BEFORE * before.sweep.agreement.rms
    return not (after.sweep.explained or is_as_before)


def _change(before: UnitFit, after: UnitFit) -> Reals:
    earlier = before.values
    return np.array([value - earlier.get(name, value) for name, value in after.values.items()])


def _moved(before: UnitFit, after: UnitFit) -> dict[Part, float]:
    """A fit alone may put a part of a move down to another value with the same effect. The trim gets that back."""
    trim_model = after.trim_model
    gain = undoing(trim_model.overlaps(after.row), trim_model.trims)
    doubts = np.sqrt(2 * np.abs(np.sum(gain @ after.estimate.covariance * gain, axis=1)))
    moves = zip(trim_model.parts, (gain @ _change(before, after)).tolist(), doubts, strict=True)
    return {part: move for part, move, doubt in moves if abs(move) > _SURE * doubt}


def _has_other_parts(before: UnitFit, after: UnitFit) -> bool:
    covariance = 2 * after.estimate.covariance
    fixed = np.setdiff1d(np.flatnonzero(covariance.diagonal() > 0), after.trim_model.trims)
    scale = np.sqrt(covariance.diagonal()[fixed])
    correlation = covariance[np.ix_(fixed, fixed)] / np.outer(scale, scale) + 0.02 * np.eye(len(fixed))
    change = _change(before, after)[fixed] / scale
    return bool(change @ np.linalg.solve(correlation, change) > _OTHER_UNIT)


def _is_as_advised(fit: UnitFit, moved: Mapping[Part, float], advice: UnitAdvice) -> bool:
    """Whether the trims went the way that was advised, however far. If not, the unit may be the other way round."""
    trim_model = fit.trim_model
    advised = {Part(a.element, name): change for a in advice.adjustments for name, change in a.trims.items()}
    moves, asked = (np.array([each.get(part, 0.0) for part in trim_model.parts]) for each in (moved, advised))
    powers = moves**2 * trim_model.overlaps(fit.row).diagonal()[trim_model.trims]
    return not advised or bool(powers[moves * asked <= 0].sum() <= _AS_ADVISED * powers.sum())
