"""From a mask: the fewest resonators that meet it, then the fewest zeros, then the largest margin."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from tuner.base.arrays import Reals
from tuner.base.errors import InputError
from tuner.base.results import Progress
from tuner.coupling.filtering_function import in_disc
from tuner.coupling.sections import sections_of
from tuner.synthesis.matrix.plan import Kind, MatrixPlanSpace, count_of
from tuner.synthesis.matrix.plan_fit import FINE, ROUGH, FittedPlan, SampledMask, fit_plan
from tuner.synthesis.matrix.realisation import realise
from tuner.synthesis.matrix.specification import MatrixSpecification

MAX_CHOSEN_ORDER = 20
WORTH_A_RESONATOR_DB, _WORTH_A_ZERO_DB = 0.1, 0.02
_FALLING_ORDERS, _FALLING_ZEROS = 3, 2
_WORTH_DIAGONALS_DB = 0.2
_ROUNDS, _SETTLED = 6, 2e-5
_NEARLY_MET_DB = -0.05
_WITHIN_REACH_DB = -6.0
_PAIR_RADIUS = 0.42  # puts a complex pair at Ω = ±j, where it flattens the delay over half the band
_MIRRORED: tuple[Kind, ...] = ("mirrored notches", "central pair")


def _merit(fitted: FittedPlan) -> tuple[bool, float]:
    """Of plans that miss the mask, each further resonator or zero must earn its place."""
    order, zeros = fitted.space.order, count_of(fitted.space.kinds)
    if fitted.score >= 0:
        return True, -order - zeros / 100 + math.tanh(fitted.score / 100) / 100
    return False, fitted.score - WORTH_A_RESONATOR_DB * order - _WORTH_A_ZERO_DB * zeros


class PlanSearch:
    """Each order starts from the zeros of the one below, and gains more where its margin is worst."""

    def __init__(self, specification: MatrixSpecification, progress: Progress | None = None) -> None:
        self.specification, self.progress = specification, progress
        self.found: dict[int, FittedPlan] = {}

    def best(self) -> FittedPlan:
        orders, last = self._orders(), None
        for order in orders:
            if self.progress is not None:
                self.progress(len(self.found) / (len(self.found) + 3), f"order {order}")
            last = self.found[order] = self._of_order(order, last)
            leader = max(self.found.values(), key=_merit)
            if last.score >= 0 or (order >= leader.space.order + _FALLING_ORDERS and not self._has_hope(last, leader)):
                break
        leader = self._symmetric_if_as_good(self._with_fewest_zeros(max(self.found.values(), key=_merit)))
        leader = self._as_built(fit_plan(leader.space, leader.point, FINE), FINE) or leader
        self.found[leader.space.order] = leader
        return leader

    def _has_hope(self, last: FittedPlan, leader: FittedPlan) -> bool:
        """Whether the last gain, kept up, would meet the mask, or a far higher order does better.

        A tight limit on loss makes all margins small, and a steep skirt hides the gain of the first few orders.
        """
        order = last.space.order
        if last.score + (last.score - self.found[order - 1].score) * (MAX_CHOSEN_ORDER - order) >= 0:
            return True
        return any(_merit(self._plain(higher)) > _merit(leader) for higher in range(MAX_CHOSEN_ORDER, order, -4))

    def _orders(self) -> list[int]:
        """Those in which the topology exists, and has room for the given zeros."""
        specification = self.specification
        if specification.order:
            return [specification.order]
        nodes = [int(end) for ends in specification.named or () for end in ends if end.isdigit()]
        zeros = sum(zero.multiplicity for zero in specification.zeros or ())
        lowest = max([1, *nodes, zeros + 2 if zeros and specification.named is None else 0])
        if lowest > MAX_CHOSEN_ORDER:
            fault = f"[filter]: these zeros or this topology need more than {MAX_CHOSEN_ORDER} resonators"
            raise InputError(f"{fault}; give the order", keys=("filter",))
        orders = list(range(lowest, MAX_CHOSEN_ORDER + 1))
        roomy = [
            order
            for order in orders
            if (crosses := specification.crosses(order)) is None
            or sum(s.capacity for s in sections_of(crosses)) >= zeros
        ]
        return roomy or orders[:1]

    def _allows(self, order: int, kinds: tuple[Kind, ...]) -> bool:
        specification, crosses = self.specification, self.specification.crosses(order)
        if specification.zeros is not None:
            return not kinds
        if crosses is None:  # with two fewer zeros than resonators, each port has one coupling
            most = max(order - 2, 0) if specification.max_zeros is None else min(specification.max_zeros, order)
            return count_of(kinds) <= most and not set(kinds) & set(_MIRRORED)
        sections, mirrored = sections_of(crosses), sum(kind in _MIRRORED for kind in kinds)
        free = [section.capacity for section in sections if not section.is_symmetric]
        return (
            count_of(kinds) <= (order if specification.max_zeros is None else specification.max_zeros)
            and mirrored <= sum(section.capacity // 2 for section in sections if section.is_symmetric)
            and count_of(kinds) - 2 * mirrored <= sum(free)
            and kinds.count("pair") <= sum(capacity // 2 for capacity in free)
        )

    def _fit(self, order: int, kinds: tuple[Kind, ...], start: Reals) -> FittedPlan:
        """Only a close look can say that the mask is met."""
        fitted = fit_plan(MatrixPlanSpace(self.specification, order, kinds), start)
        return fit_plan(fitted.space, fitted.point, FINE) if _NEARLY_MET_DB < fitted.score < 0.5 else fitted

    def _plain(self, order: int) -> FittedPlan:
        """With no zeros but the given ones."""
        return self._fit(order, (), MatrixPlanSpace(self.specification, order).first_point())

    def _as_built(self, fitted: FittedPlan, density: int = ROUGH) -> FittedPlan | None:
        """With its chosen zeros where the topology can have them; None if it cannot come near."""
        sections = sections_of(self.specification.crosses(fitted.space.order) or ())
        if not fitted.space.kinds or all(section.is_complete for section in sections):
            return fitted
        for _ in range(_ROUNDS):
            plan = fitted.space.plan(fitted.point)
            try:
                zeros = realise(plan, replace(self.specification, solution=None)).plan.zeros
            except InputError:
                return None
            if np.abs(zeros / plan.zeros - 1).max() < _SETTLED:
                return fitted
            fitted = fit_plan(fitted.space.shifted(fitted.point, zeros), fitted.point, density)
        return None

    def _of_order(self, order: int, below: FittedPlan | None) -> FittedPlan:
        starts: list[FittedPlan | None] = [self._plain(order)]
        if below is not None and self._allows(order, below.space.kinds):
            starts.append(self._as_built(self._fit(order, below.space.kinds, below.point)))
        best = fitted = max(filter(None, starts), key=_merit)
        # A named topology is going to be built, so each of its sections gets its zeros.
        is_filled, failures = self.specification.named is not None, 0
        while is_filled or (best.score < 0 and failures < _FALLING_ZEROS):
            grown = sorted(self._with_one_more(fitted), key=lambda each: -each.score)
            if (built := next(filter(None, (self._as_built(self._exchanged(each)) for each in grown)), None)) is None:
                break
            fitted = built
            failures = 0 if _merit(fitted) > _merit(best) else failures + 1
            best = max(best, fitted, key=(lambda each: each.score) if is_filled else _merit)
        return best

    def _with_one_more(self, fitted: FittedPlan) -> Iterator[FittedPlan]:
        space = fitted.space
        for kind, coordinates in self._new_zeros(fitted):
            if self._allows(space.order, kinds := (*space.kinds, kind)):
                yield self._fit(space.order, kinds, np.r_[fitted.point, coordinates])

    def _new_zeros(self, fitted: FittedPlan) -> Iterator[tuple[Kind, tuple[float, float]]]:
        """A notch just beyond the worst point of each side's stopbands, and a pair if the mask limits the delay."""
        mask, band = self.specification.mask, fitted.space.plan(fitted.point).band
        margins, deciding = SampledMask(fitted.space, ROUGH).margins(fitted.point)
        omega = band.lowpass(np.concatenate([f[:, 0] for f in deciding]))
        is_stop = np.repeat([not limit.is_passband for limit in mask], [len(f) for f in deciding])
        for side in (-1, 1):
            if (own := np.flatnonzero(is_stop & (side * omega > 0))).size:
                worst = max(abs(omega[own[margins[own].argmin()]]), 1.01)
                radius = float(np.arctanh(in_disc(1 + 1.15 * (worst - 1)).real))
                yield "notch", (side * radius, 0.0)
                yield "mirrored notches", (radius, 0.0)
        if any(limit.is_delay or limit.is_spread for limit in mask):
            yield "pair", (_PAIR_RADIUS, math.pi / 2)
            yield "central pair", (_PAIR_RADIUS, math.pi / 2)

    def _with_one_fewer(self, fitted: FittedPlan) -> Iterator[FittedPlan]:
        """Without the farthest zero of each kind and side."""
        kinds, zeros = fitted.space.kinds, fitted.point[3:].reshape(-1, 2)
        farthest = {(kinds[k], zeros[k, 0] > 0): k for k in np.argsort(-np.abs(zeros[:, 0]))}
        for k in farthest.values():
            start = np.r_[fitted.point[:3], np.delete(zeros, k, axis=0).ravel()]
            yield self._fit(fitted.space.order, kinds[:k] + kinds[k + 1 :], start)

    def _exchanged(self, fitted: FittedPlan) -> FittedPlan:
        """A near miss may only have a zero in the wrong place."""
        if not (_WITHIN_REACH_DB < fitted.score < 0 and len(fitted.space.kinds) > 1):
            return fitted
        if any(self._allows(fitted.space.order, (*fitted.space.kinds, kind)) for kind in ("notch", *_MIRRORED)):
            return fitted
        rivals = [more for fewer in self._with_one_fewer(fitted) for more in self._with_one_more(fewer)]
        return max([fitted, *rivals], key=lambda each: each.score)

    def _symmetric_if_as_good(self, fitted: FittedPlan) -> FittedPlan:
        """A folded filter with a symmetric response needs no diagonal couplings, and no resonator is offset."""
        kinds, radii = fitted.space.kinds, fitted.point[3::2]
        notches = radii[[kind == "notch" for kind in kinds]]
        below, above = (np.sort(side * notches[side * notches > 0]) for side in (-1, 1))
        if self.specification.named is not None or not kinds or len(below) != len(above):
            return fitted
        zeros = [(_MIRRORED[0], radius) for radius in (below + above) / 2]
        zeros += [(_MIRRORED[1], radius) for kind, radius in zip(kinds, radii, strict=True) if kind == "pair"]
        start = np.r_[fitted.point[:3], np.ravel([(radius, 0.0) for _, radius in zeros])]
        symmetric = self._fit(fitted.space.order, tuple(kind for kind, _ in zeros), start)
        return symmetric if symmetric.score >= max(fitted.score / 2, fitted.score - _WORTH_DIAGONALS_DB, 0) else fitted

    def _with_fewest_zeros(self, fitted: FittedPlan) -> FittedPlan:
        while fitted.space.kinds and self.specification.named is None:
            fewer = max(self._with_one_fewer(fitted), key=_merit)
            if _WITHIN_REACH_DB < fewer.score < 0 and fewer.space.kinds:
                rivals = [more for least in self._with_one_fewer(fewer) for more in self._with_one_more(least)]
                fewer = max(
                    [fewer, *(r for r in rivals if count_of(r.space.kinds) < count_of(fitted.space.kinds))], key=_merit
                )
            if _merit(fewer) <= _merit(fitted):
                break
            fitted = fewer
        return fitted
