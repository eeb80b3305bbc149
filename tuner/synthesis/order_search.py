"""The lowest order that meets the mask; failing that, the order that comes nearest."""

import math
from collections.abc import Mapping, Sequence

from tuner.base.results import Progress
from tuner.synthesis.one_order import Candidate, OneOrder
from tuner.synthesis.specification import Specification
from tuner.synthesis.technology import Technology, Unrealisable

MAX_CHOSEN_ORDER = 20
_WORTH_A_RESONATOR_DB = 0.1
_OUT_OF_REACH_DB = -6.0  # an order that misses by more, on paper too, gets no second look
_ORDER_APART_DB = 1.0  # how much worse a start is for each order that it lies away
_LONGEST_STRIDE = 4
_FALLING_ORDERS = 3


def orders_of(specification: Specification, technology: Technology) -> Sequence[int]:
    """The orders to choose from."""
    if specification.order is not None:
        return [specification.order]
    return [order for order in technology.orders if order <= MAX_CHOSEN_ORDER]


def _nearest(scores: Mapping[int, float]) -> int:
    """Where to start if all orders miss the mask on paper. Each further resonator must earn its place."""
    return max(scores, key=lambda order: scores[order] - _WORTH_A_RESONATOR_DB * order)


class OrderSearch:
    """Starts where an ideal model says, and then believes only real circuits.

    The best margin rises with the order until loss pulls it down, so a few failures in a row end a walk.
    """

    def __init__(self, specification: Specification, technology: Technology, progress: Progress | None = None) -> None:
        self.patience, self.progress = technology.patience, progress
        self.orders = orders_of(specification, technology)
        self.searches = {order: OneOrder(specification, technology, order) for order in self.orders}
        self.found: dict[int, Candidate] = {}
        self.refusals: dict[int, Unrealisable] = {}

    def best(self, *, thorough: bool = True) -> Candidate:
        """Raises Unrealisable if nothing of any order can be built."""
        start = self._first_guess()
        self._climb(start)
        self._descend(self._leader() if self.found else start)
        if not self.found:
            raise self.refusals[start]
        settled: set[int] = set()
        while thorough and (doubtful := self._doubtful() - settled):
            order = min(doubtful)
            settled.add(order)
            self._score(order, thorough=True)
        return self.found[self._leader()]

    def _first_guess(self) -> int:
        scores: dict[int, float] = {}
        for order in self.orders:
            scores[order] = self.searches[order].ideal_score
            if scores[order] >= 0:
                return order
            if order > max(scores, key=scores.__getitem__) + _FALLING_ORDERS:
                break
        return _nearest(scores)

    def _score(self, order: int, *, thorough: bool = False) -> float:
        if order not in self.refusals and (thorough or order not in self.found):
            if self.progress is not None:
                self.progress(len(self.found) / (len(self.found) + 3), f"order {order}")
            nearness = {
                other: found.score - _ORDER_APART_DB * abs(other - order) for other, found in self.found.items()
            }
            self.searches[order].neighbour = self.found[max(nearness, key=nearness.__getitem__)] if nearness else None
            try:
                self.found[order] = self.searches[order].thorough if thorough else self.searches[order].quick
            except Unrealisable as refusal:
                self.refusals[order] = refusal
            else:
                lower = max((found.score for other, found in self.found.items() if other < order), default=-math.inf)
                if self.found[order].score < lower + _OUT_OF_REACH_DB / 2:  # a bad start, most likely
                    self.found[order] = self.searches[order].thorough
        return self.found[order].score if order in self.found else -math.inf

    def _leader(self) -> int:
        meeting = [order for order, candidate in self.found.items() if candidate.score >= 0]
        if meeting:
            return min(meeting)
        return max(self.found, key=lambda order: self.found[order].score)

    def _climb(self, order: int) -> None:
        """Upwards until the mask is met, in strides where it is far."""
        best_order, best, failures, stride = order, self._score(order), 0, 1
        while best < 0 and failures < self.patience and order < self.orders[-1]:
            order = min(order + stride, self.orders[-1])
            score, stride = self._score(order), 1
            rate = (score - best) / (order - best_order) if order in self.found else 0.0
            if rate > _WORTH_A_RESONATOR_DB or (rate > 0 and score + rate * (self.orders[-1] - order) >= 0):
                best_order, best, failures = order, score, 0
                stride = min(max(math.floor(-score / rate), 1), _LONGEST_STRIDE)
            elif order in self.found:
                failures += 1

    def _descend(self, start: int) -> None:
        failures = 0
        for order in range(start - 1, self.orders[0] - 1, -1):
            self._score(order)
            failures = 0 if not self.found or self._leader() == order else failures + 1
            if failures >= self.patience:
                return

    def _doubtful(self) -> set[int]:
        """The leader, and the orders that could take its place if they were searched as well as it."""
        leader = self._leader()
        score = self.found[leader].score
        if score < 2 * _OUT_OF_REACH_DB:
            return set()
        below, above = range(leader - self.patience, leader), range(leader + 1, leader + self.patience + 1)
        rivals = [order for order in (below if score >= 0 else (*below, *above)) if order in self.orders]
        hopes = {order: max(self._score(order), self.searches[order].ideal_score) for order in rivals}
        return {leader, *(order for order, hope in hopes.items() if hope > min(score, 0.0) + _OUT_OF_REACH_DB)}
