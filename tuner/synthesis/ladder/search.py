"""The ladder with the fewest coils that meets the mask; failing that, the one that comes nearest."""

import heapq
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from tuner.base.results import Progress
from tuner.synthesis.ladder import real_parts
from tuner.synthesis.ladder.arms import Ladder, coils_of, values_of
from tuner.synthesis.ladder.buildable import awkward_parts, no_ladder
from tuner.synthesis.ladder.few_values import from_few_values, has_few_values
from tuner.synthesis.ladder.paper_margins import PaperMask
from tuner.synthesis.ladder.plan import LadderPlan
from tuner.synthesis.ladder.plan_search import PlanSearch, RatedPlan
from tuner.synthesis.ladder.real_parts import CLOSE, FAR, NEAR, Built
from tuner.synthesis.ladder.specification import MAX_ORDER, LadderSpecification
from tuner.synthesis.ladder.tolerances import best_yield
from tuner.synthesis.mask_type import stopping

_PATIENCE = 3  # orders in a row that bring no gain
_WORTH_AN_ORDER_DB = 0.02
_BEYOND_TUNING_DB = -10.0  # on paper
_MOST_ROUNDINGS, _MOST_WITH_FEW_VALUES = 6, 9
_MOST_CENTRED = 2  # unless a yield is asked for
_WORTH_MORE_PARTS = 0.05  # of yield
_SOUND_YIELD = 0.5
_LOWEST_ELLIPTIC = 3  # below it there is no finite zero


class Candidate(NamedTuple):
    """One response and order: ideal ladders to start from, the likeliest first, and the best score on paper."""

    starts: list[tuple[LadderPlan, Ladder]]
    score: float

    @property
    def cost(self) -> tuple[int, int, int]:
        plan, ladder = self.starts[0]
        return coils_of(ladder), plan.order, len(values_of(ladder))


def _has_stalled(scores: list[float]) -> bool:
    """The margin rises with the order until loss pulls it down."""
    earlier, lately = scores[:-_PATIENCE], scores[-_PATIENCE:]
    return bool(earlier) and max(lately) < min(max(earlier) + _PATIENCE * _WORTH_AN_ORDER_DB, 0.0)


class LadderSearch:
    """Goes through the responses and orders, the cheapest first. `tried` has the best that was built of each."""

    def __init__(self, specification: LadderSpecification, progress: Progress | None = None) -> None:
        self.specification, self.progress = specification, progress
        self.paper = PaperMask(specification.mask, specification.parts)
        self.tried: dict[tuple[str, int], Built] = {}
        self.relaxed: dict[tuple[str, int], Built] = {}
        self._gains: dict[str, list[float]] = {response: [] for response in specification.responses}
        self._refused: LadderPlan | None = None
        self._bred: set[LadderPlan] = set()

    def best(self, *, rounds_values: bool = True) -> Built:
        """Raises Unrealisable if there is no ladder at all. Without `rounds_values`, any value counts as on sale."""
        candidates, roundings = [], 0
        passed: list[Built] = []
        for candidate in heapq.merge(*map(self._candidates, self._gains), key=lambda each: each.cost):
            if passed and not self._may_follow(passed, candidate):
                break
            candidates.append(candidate)
            if self.progress is not None:
                self.progress(len(candidates) / (len(candidates) + 6), f"order {candidate.starts[0][0].order}")
            if self._is_promising(candidate):
                found = self._built(candidate, rounds_values=rounds_values)
                if found.score >= 0:
                    if not (rounds_values and self.specification.has_yield):
                        return found
                    passed.append(self._for_yield(found))
                    if passed[-1].yield_ >= self.specification.wanted_yield:
                        return passed[-1]
                roundings += self.specification.parts is not None
                if roundings >= (_MOST_WITH_FEW_VALUES if self._bred else _MOST_ROUNDINGS):
                    break
        if passed:
            return next(one for one in passed if all(one.yield_ + _WORTH_MORE_PARTS > each.yield_ for each in passed))
        if not candidates:
            assert self._refused is not None
            raise no_ladder(self.specification, self._refused)
        found = self._nearest(candidates, rounds_values=rounds_values)
        return self._for_yield(found) if found.score >= 0 and rounds_values and self.specification.has_yield else found

    def _may_follow(self, passed: list[Built], candidate: Candidate) -> bool:
        """A low yield is worth more capacitors, but more coils only if the user asks for a yield.

        A ladder far from its prototype may pass by a hair. That is no reason to stop, if most of its units would fail.
        """
        sound = [one for one in passed if one.plan not in self._bred or one.yield_ >= _SOUND_YIELD]
        if self.specification.min_yield is not None or not sound:
            return True
        return candidate.cost[0] <= coils_of(sound[0].ladder) and len(sound) < _MOST_CENTRED

    def _for_yield(self, built: Built) -> Built:
        built = self.tried[built.plan.response, built.plan.order] = best_yield(self.specification, built)
        return built

    def _candidates(self, response: str) -> Iterator[Candidate]:
        """In rising order, for as long as that brings a gain."""
        given, scores = self.specification, self._gains[response]
        # A given floor that is above the mask's stays there at every order.
        is_too_shallow = any(limit.level > (given.attenuation_db or math.inf) for limit in stopping(given.mask))
        lowest = _LOWEST_ELLIPTIC if response == "elliptic" and len(self._gains) > 1 else 1
        for order in [given.order] if given.order else range(lowest, MAX_ORDER + 1):
            rated = self._plans(response, order)
            if starts := [start for each in sorted(rated, key=lambda each: -each.score) for start in self._forms(each)]:
                scores.append(max(each.score for each in rated))
                yield Candidate(starts, scores[-1])
            elif is_too_shallow:
                scores.append(-math.inf)
            if (given.parts or is_too_shallow) and _has_stalled(scores):
                return

    def _plans(self, response: str, order: int) -> list[RatedPlan]:
        """A band-pass that its ports' mismatch spoils is planned for equal ports too, and then transformed."""
        given, (source, load) = self.specification, self.specification.impedances
        search = PlanSearch(given, self.paper, response, order)
        rated = [search.best(), *(search.on_a_reflection_zero() if self._is_free else ())]
        if given.type == "bandpass" and source != load and rated[0].score < 0:
            plan, score = PlanSearch(given.with_equal_ports(), self.paper, response, order).best()
            if score > rated[0].score and (plan := replace(plan, step=load / source)).ladders(given.first):
                rated.append(RatedPlan(plan, score))
        return rated

    @property
    def _is_free(self) -> bool:
        """Whether the tuner may make of the response whatever suits the mask."""
        return self.specification.parts is not None and not self.specification.fixes_shape

    def _forms(self, rated: RatedPlan) -> list[tuple[LadderPlan, Ladder]]:
        """Those with the fewest parts that cannot be bought, and then with the fewest coils."""
        given, plan = self.specification, rated.plan
        costs = {
            ladder: (len(list(awkward_parts(given, plan, ladder))), coils_of(ladder))
            for ladder in plan.ladders(given.first)
        }
        self._refused = self._refused if costs else plan
        return [(plan, ladder) for ladder, cost in costs.items() if cost == min(costs.values())]

    def _is_promising(self, candidate: Candidate) -> bool:
        if not self._is_free:
            return candidate.score >= 0
        return candidate.score > _BEYOND_TUNING_DB and self._relaxed(candidate).score >= 0

    def _relaxed(self, candidate: Candidate) -> Built:
        given, first = self.specification, candidate.starts[0][0]
        if (key := (first.response, first.order)) not in self.relaxed:
            starts = ((plan, real_parts.compensated(given, plan, ladder)) for plan, ladder in candidate.starts)
            found = max((real_parts.relaxed(given, *start, FAR) for start in starts), key=lambda each: each.score)
            self.relaxed[key] = found
            if self._is_free and first.order == max(order for name, order in self.relaxed if name == first.response):
                self._gains[first.response][-1] = found.score
        return self.relaxed[key]

    def _built(self, candidate: Candidate, *, rounds_values: bool, is_last: bool = False) -> Built:
        """A response that the user asked for is given up only as far as the mask needs."""
        given, (plan, ladder) = self.specification, candidate.starts[0]
        if given.parts is None:
            return self._kept(real_parts.judged(given, plan, ladder, "textbook"))
        if not self._is_free and not is_last:
            start = Built(plan, real_parts.compensated(given, plan, ladder), candidate.score, "tuned")
            if not rounds_values:
                return self._kept(real_parts.relaxed(given, plan, start.ladder, CLOSE))
            found = self._kept(real_parts.fitted(given, plan, ladder))
            return found if found.score >= 0 else self._kept(real_parts.tuned(given, start, CLOSE))
        start = self._relaxed(candidate)
        found = self._kept(real_parts.tuned(given, start, NEAR) if rounds_values else start)
        if found.score < 0 < start.score:
            found = self._kept(real_parts.retried(given, start))
        if found.score < 0 < start.score and has_few_values(given, start.ladder):
            self._bred.add(start.plan)
            found = self._kept(from_few_values(given, start))
        return found

    def _kept(self, built: Built) -> Built:
        key = built.plan.response, built.plan.order
        if key not in self.tried or built.score > self.tried[key].score:
            self.tried[key] = built
        return self.tried[key]

    def _nearest(self, candidates: list[Candidate], *, rounds_values: bool) -> Built:
        """When none meets the mask. The likeliest is built too, if it has not been."""

        def hope(candidate: Candidate) -> float:
            plan = candidate.starts[0][0]
            known = self.relaxed.get((plan.response, plan.order)) if self._is_free else None
            return (known.score if known else candidate.score) - _WORTH_AN_ORDER_DB * plan.order

        likeliest = max(candidates, key=hope)
        plan = likeliest.starts[0][0]
        if (plan.response, plan.order) not in self.tried:
            found = self._built(likeliest, rounds_values=rounds_values)
            if found.score >= 0:
                return found
        if self.specification.parts and not self._is_free:
            self._built(likeliest, rounds_values=rounds_values, is_last=True)
        return max(self.tried.values(), key=lambda built: built.score)
