"""Choosing a ladder's numbers on paper: the edges, ripple and attenuation that suit the mask best at one order."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize, minimize_scalar

from tuner.base.arrays import Reals
from tuner.circuit.mask import Limit
from tuner.synthesis.ideal_response import USUAL_RIPPLE_DB
from tuner.synthesis.ladder.arms import Transformation
from tuner.synthesis.ladder.paper_margins import PaperMask
from tuner.synthesis.ladder.plan import LadderPlan
from tuner.synthesis.ladder.responses import discrimination_of
from tuner.synthesis.ladder.specification import LEAST_DEPTH_DB, MAX_ATTENUATION_DB, LadderSpecification
from tuner.synthesis.mask_type import passing, stopping
from tuner.synthesis.prototype import POWER_NEPER_DB, ripple_factor

_EDGE, _CENTER, _RIPPLE, _DEPTH = range(4)
_EPSILONS = (ripple_factor(1e-4), 1.0)
_STEEPEST, _GENTLEST = 1.0001, 1e3  # the stopband's edge over the passband's
_MOST_EDGES = 3
_USED_SHARE = 0.5  # a passband that uses less of the prototype's than this may sit on one reflection zero
_HOPELESS_DB = -30.0
_UNBUILDABLE_DB = 1e3


class RatedPlan(NamedTuple):
    """`score` is as from `PaperMask.score`."""

    plan: LadderPlan
    score: float


class PlanSearch:
    """A point holds the logarithms of the cutoff, the centre, ε and the discrimination. What is given overrides them.

    The first two are relative to a reference band, against which the mask's own edges are measured too.
    """

    def __init__(self, specification: LadderSpecification, paper: PaperMask, response: str, order: int) -> None:
        self.specification, self.paper, self.response, self.order = specification, paper, response, order
        mask, center = specification.mask, specification.middle_hz if specification.has_center else None
        reference = specification.width_hz or center or max(limit.to_hz for limit in mask)
        self.reference = Transformation(specification.type, reference, center)
        passes, stops = [self._span(limit) for limit in passing(mask)], [self._span(limit) for limit in stopping(mask)]
        self.stop_edges = sorted({min(max(low, 1e-9), 1e9) for low, _ in stops}) or [2.0]
        # A band of one frequency, at the centre or at 0 Hz, has no width to start from.
        self.pass_edges = sorted({max(high, min(self.stop_edges[0] / _GENTLEST, 1)) for _, high in passes} or [1.0])
        self.used_from = min((low for low, _ in passes), default=0.0)
        self.has_ripple = response in ("chebyshev", "elliptic")
        is_free = [
            specification.width_hz is None,
            specification.has_center and specification.center_hz is None,
            self.has_ripple and specification.ripple_db is None and bool(passes),
            response == "elliptic" and specification.attenuation_db is None,
        ]
        self.free = np.flatnonzero(is_free)
        top = self.pass_edges[-1]
        widest = min(self.stop_edges[0], _GENTLEST * top)
        self.low = np.log([self.pass_edges[0] / 10, 0.5, _EPSILONS[0], 1e-12])
        self.high = np.log([3 * max(widest, top), 2.0, _EPSILONS[1], 0.5])

    def _span(self, limit: Limit) -> tuple[float, float]:
        """The lowest and highest of the prototype's frequencies in a limit's band."""
        hertz = np.clip([limit.from_hz, limit.to_hz, self.reference.center_hz or 0.0], limit.from_hz, limit.to_hz)
        omega = np.abs(self.reference.normalised(1j * np.maximum(hertz, 1e-6)))
        return float(omega.min()), float(omega.max())

    def _band(self, edge: float, shift: float = 1.0) -> Transformation:
        given, reference = self.specification, self.reference
        width = given.width_hz or reference.width_hz * (1 / edge if reference.is_inverted else edge)
        return Transformation(
            given.type, width, given.center_hz or (reference.center_hz and reference.center_hz * shift)
        )

    def plan(self, point: Reals) -> LadderPlan:
        given = self.specification
        edge, shift, epsilon, discrimination = np.exp(np.clip(point, self.low, self.high)).tolist()
        ripple = attenuation = None
        if self.has_ripple:
            ripple = given.ripple_db or (_level(epsilon) if _RIPPLE in self.free else USUAL_RIPPLE_DB)
        if ripple and self.response == "elliptic":
            chosen = min(
                max(_level(ripple_factor(ripple) / discrimination), ripple + LEAST_DEPTH_DB), MAX_ATTENUATION_DB
            )
            attenuation = given.attenuation_db or chosen
            ripple = given.ripple_db or min(ripple, attenuation / 2)
        used_from = self.used_from / (1.0 if given.width_hz else edge) if _RIPPLE in self.free else None
        band = self._band(edge, shift)
        return LadderPlan(
            self.response, self.order, band, given.impedances, ripple, attenuation, given.normalization, used_from
        )

    def _score(self, point: Reals) -> float:
        outside = np.abs(point - np.clip(point, self.low, self.high))[self.free].sum()
        return self.paper.score(self.plan(point)) - float(outside)

    def _buildable_score(self, point: Reals) -> float:
        return self._score(point) - (0.0 if self.plan(point).ladders(self.specification.first) else _UNBUILDABLE_DB)

    def _start(self, edge: float, stop_edge: float) -> Reals:
        """With the textbook's edges, and the best ripple for them. Without a ripple, the best cutoff."""
        edge = 1.0 if self.specification.width_hz else edge
        modulus = 1 / min(max(stop_edge / edge, _STEEPEST), _GENTLEST)
        point = np.log([edge, 1.0, 0.1, max(discrimination_of(self.order, modulus), 1e-12)])
        axis = _RIPPLE if self.has_ripple else _EDGE
        if axis in self.free:

            def shortfall(value: float) -> float:
                point[axis] = value
                return -self._score(point)

            # A cutoff far outside the band leaves the margins level, so a coarse scan comes first.
            scan = np.linspace(self.low[axis], self.high[axis], 7)
            best, step = min(scan, key=shortfall), scan[1] - scan[0]
            point[axis] = minimize_scalar(shortfall, bounds=(best - step, best + step), options={"xatol": 1e-5}).x
        return point

    def _refined(self, point: Reals, *, must_build: bool = False) -> Reals:
        """Nelder and Mead's search from `point`."""
        band, score = self.plan(point).band, self._buildable_score if must_build else self._score
        steps = np.array([0.2 / self.order, 0.1 * min(band.width_hz / band.middle_hz, 1) / self.order, 0.3, -0.4])
        moves = np.diag(steps)[self.free]
        simplex = np.r_[np.zeros((1, self.free.size)), np.eye(self.free.size)]
        options = {"initial_simplex": simplex, "maxfev": 40 * self.free.size, "xatol": 5e-3, "fatol": 1e-4}
        found = minimize(lambda x: -score(point + x @ moves), simplex[0], method="Nelder-Mead", options=options)
        return np.asarray(point + found.x @ moves)

    def _buildable(self, point: Reals) -> Reals:
        """A value comes out negative where the stopband is shallow for its ripple, so deepen it until none does."""
        step = np.array([0.0, 0.0, 0.0, -0.3]) if _DEPTH in self.free else np.array([0.0, 0.0, 0.15, 0.0])
        if self.response != "elliptic" or not {_RIPPLE, _DEPTH} & {*self.free.tolist()}:
            return point
        for count in range(30):
            if self.plan(moved := point + count * step).ladders(self.specification.first):
                return self._refined(moved, must_build=True) if count and self._score(point) >= 0 else moved
        return point

    def _rated(self, point: Reals) -> RatedPlan:
        plan = self.plan(self._buildable(point))
        return RatedPlan(plan, self.paper.score(plan))

    def best(self) -> RatedPlan:
        """The plan with the best margin that keeps its ripple over the whole passband."""
        if not self.free.size:
            return self._rated(np.zeros(4))
        edges = self.pass_edges[-_MOST_EDGES:] if self.has_ripple else self.pass_edges[-1:]
        stop_edges = self.stop_edges[: _MOST_EDGES if _DEPTH in self.free else 1]
        point = max((self._start(edge, stop) for edge in edges for stop in stop_edges), key=self._score)
        return self._rated(self._refined(point) if self._score(point) > _HOPELESS_DB else point)

    def on_a_reflection_zero(self) -> Iterator[RatedPlan]:
        """A narrow passband can sit on the highest reflection zero of a large ripple, which has a steeper skirt."""
        top = self.pass_edges[-1]
        if self.order > 1 and {_EDGE, _RIPPLE} <= {*self.free.tolist()} and self.used_from > (1 - _USED_SHARE) * top:
            edge = (self.used_from + top) / 2 / math.cos(math.pi / (2 * self.order))
            yield self._rated(self._refined(self._start(edge, self.stop_edges[0])))


def _level(epsilon: float) -> float:
    return POWER_NEPER_DB * math.log1p(epsilon**2)
