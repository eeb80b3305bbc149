"""The best filter of one order that keeps what the user gave."""

from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from tuner.base.arrays import Reals
from tuner.design import Design
from tuner.synthesis.band_correction import Correction, Corrector
from tuner.synthesis.filter_plan import FilterPlan
from tuner.synthesis.final_tuning import polished, score_of
from tuner.synthesis.ideal_response import PlanSpace, merit, ranked_points
from tuner.synthesis.specification import Specification
from tuner.synthesis.technology import Technology, Unrealisable

_SAME_QE = 0.04  # a plan whose external Q is this near to a refused one's is not tried
_STARTS = 6
_HAS_A_MIDDLE = 3  # the lowest such order
_FAR_OFF_DB = -15.0  # no trial is spent on a plan that misses by more
_AS_EXPECTED_DB = 0.3  # a polished design this near to the ideal model's needs no second start,
_NEAR_DB = 0.5  # unless it misses the mask by less than this
_REFUSED_DB, _UNCORRECTED_DB = 1e4, 1e3  # how far the search ranks such plans below the others


class Candidate(NamedTuple):
    """`score` is the smallest weighted margin in dB, and `method` is as in `SynthesisResult`."""

    plan: FilterPlan
    design: Design
    score: float
    method: str


class _Trial(NamedTuple):
    rank: float
    point: Reals
    values: Mapping[str, float]
    correction: Correction | None


class OneOrder:
    """An ideal model picks a plan, trials on the real circuit improve it, and the tuner polishes the values.

    The tuner would move a given bandwidth or ripple, so with one of those the corrected plan is the answer.
    """

    def __init__(self, specification: Specification, technology: Technology, order: int) -> None:
        self.specification, self.technology = specification, technology
        self.space = PlanSpace(specification, order)
        self.may_polish = not (specification.bandwidth_hz or specification.ripple_db or specification.is_butterworth)
        self._circuit: Design | None = None
        self._corrector: Corrector
        self._best: _Trial | None = None
        self._is_starting = technology.trials > 0
        #: The best filter so far of an order near this one.
        self.neighbour: Candidate | None = None
        self._resized: Mapping[str, float] | None = None

    @cached_property
    def ranking(self) -> tuple[Reals, Reals]:
        return ranked_points(self.space, self.technology.unloaded_q(self.specification.middle_hz))

    @property
    def ideal_score(self) -> float:
        return float(self.ranking[1][0])

    @cached_property
    def quick(self) -> Candidate:
        """A first answer, good enough to compare orders by. Raises Unrealisable if no plan can be built."""
        self._start()
        self._is_starting = False
        assert self._best is not None
        if not self.may_polish and max(self._best.rank, self.ideal_score) > _FAR_OFF_DB:
            self._refine(self.technology.trials // 3, 1.0)
        return self._finished()

    @cached_property
    def thorough(self) -> Candidate:
        """The answer after all the trials that the technology affords."""
        first, before = self.quick, self._best
        if self._resized is not None:
            return first
        if self.may_polish and first.score > self.ideal_score - _AS_EXPECTED_DB and not -_NEAR_DB < first.score < 0:
            return first
        for size in (1.0,) if self.may_polish else (1.0, 0.3):  # a start for the tuner need not be exact
            self._refine(self.technology.trials // (4 if self.may_polish else 2), size)
        if self._best is before:
            return first
        second = self._finished()
        return second if second.score > first.score - 1e-3 and (second.score >= 0 or first.score < 0) else first

    def _start(self) -> None:
        """Build the best plan that can be built, or a few if the first cannot be corrected."""
        points, refusals, starts = self.ranking[0], [], 0
        qe = np.log(self.space.external_q(points))
        while len(points):
            point, is_unlike = points[0], np.abs(qe - qe[0]) > _SAME_QE
            points, qe = points[is_unlike], qe[is_unlike]
            try:
                rank = self._try(point)
            except Unrealisable as refusal:
                refusals.append(refusal)
                continue
            starts += 1
            if rank > -_UNCORRECTED_DB / 2 or self._resized or starts > min(_STARTS, self.technology.trials):
                return
        if not starts:
            raise refusals[0]

    def _try(self, point: Reals) -> float:
        """Build and simulate the plan at `point`, keep it if it is the best so far, and return its rank in dB."""
        plan = self.space.plan(point)
        textbook = self.technology.values(plan)
        if self._circuit is None:
            self._circuit = self.technology.design(plan, textbook)
            self._corrector = Corrector(self.technology.lossless(self._circuit), (*textbook,), self.technology.values)
        correction = self._correction(plan, np.array(list(textbook.values())))
        values = dict(zip(textbook, correction.values.tolist(), strict=True)) if correction else textbook
        self._circuit = self._circuit.with_values(values)  # which hands on its solver
        rank = float(merit(score_of(self._circuit), point[0])) - (0.0 if correction else _UNCORRECTED_DB)
        if self._best is None or rank > self._best.rank:
            self._best = _Trial(rank, point, values, correction)
        return rank

    def _correction(self, plan: FilterPlan, textbook: Reals) -> Correction | None:
        if self.specification.is_textbook:
            return None
        if self._best is not None and self._best.correction is not None:
            return self._corrector.correct(plan, textbook, self._best.correction)
        direct = self._corrector.correct(plan, textbook)
        if direct or not self._is_starting:
            return direct
        # The band is too wide for the formulas. The tuner needs only a start, and another order gives that at once.
        if self.may_polish and (near := self.neighbour) and near.plan.order >= _HAS_A_MIDDLE:
            self._resized = self.technology.resized(near.design.values, near.plan.order, plan.order)
        return None if self._resized else self._corrector.widen_to(plan, textbook)

    def _refine(self, trials: int, size: float) -> None:
        """Nelder and Mead's search from the best point, with a first simplex of `size` half-steps of the grid."""
        assert self._best is not None
        space, origin, free = self.space, self._best.point, self.space.free
        if not free.size or trials <= free.size + 1:
            return
        steps = size * space.step / 2 * np.where(2 * origin > space.low + space.high, -1, 1)

        def shortfall(moves: Reals) -> float:
            point = origin.copy()
            point[free] += moves * steps[free]
            inside = np.clip(point, space.low, space.high)
            with suppress(Unrealisable):
                return float(np.abs(point - inside).sum() - self._try(inside))
            return _REFUSED_DB

        simplex = np.r_[np.zeros((1, free.size)), np.eye(free.size)]
        options = {"initial_simplex": simplex, "maxfev": trials, "xatol": 0.01, "fatol": 2e-3}
        minimize(shortfall, simplex[0], method="Nelder-Mead", options=options)

    def _finished(self) -> Candidate:
        """The best plan so far as a file, polished if it may be, and judged with its values as they are written."""
        assert self._best is not None
        plan, values = self.space.plan(self._best.point), self._resized or self._best.values
        design, method = self.technology.design(plan, values), "corrected" if self._best.correction else "textbook"
        if self.may_polish:
            is_given = self.specification.center_hz is not None
            design, method = polished(self.technology, plan, design, (*values,), keep_center=is_given), "polished"
        return Candidate(plan, design, score_of(design), method)
