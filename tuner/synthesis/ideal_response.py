"""Choosing a plan on paper: thousands of prototypes with lossy resonators are held against the mask at once."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from tuner.base.arrays import Integers, Reals
from tuner.circuit.mask import Limit
from tuner.synthesis.filter_keys import NARROWEST
from tuner.synthesis.filter_plan import FilterPlan
from tuner.synthesis.prototype import POWER_NEPER_DB, ripple_factor
from tuner.synthesis.specification import Specification
from tuner.tuning.problem import weighted
from tuner.verdict.traces import worst_and_margin

USUAL_RIPPLE_DB = 0.1
_RIPPLES_DB = (1e-4, 3.0)
_WIDEST = 1.5  # 3 dB bandwidth over centre
_GRID = (9, 25, 7)
_ZOOMS = 4


class PlanSpace:
    """The plans of one order that keep what the user gave, as points (N, 3).

    The coordinates are the centre's offset in half-widths, and the logarithms of the 3 dB width and of the ripple.
    These hardly affect each other, as ripple and ripple bandwidth would. One that is given has `low` = `high`.
    """

    def __init__(self, specification: Specification, order: int) -> None:
        self.specification, self.order = specification, order
        offsets = (-1.0, 1.0) if specification.center_hz is None else (0.0, 0.0)
        widths = np.log(_width_range(specification)) if specification.bandwidth_hz is None else (0.0, 0.0)
        self.ripple_db = specification.ripple_db
        # With no passband nothing would hold the ripple down, and with one resonator it only rescales the width.
        if specification.passband is None or (order == 1 and specification.bandwidth_hz is None):
            self.ripple_db = self.ripple_db or USUAL_RIPPLE_DB
        ripples = (0.0, 0.0) if self.ripple_db or specification.is_butterworth else np.log(_RIPPLES_DB)
        self.low, self.high = np.array([offsets, widths, ripples]).T

    @property
    def free(self) -> Integers:
        return np.flatnonzero(self.high > self.low)

    def numbers(self, points: Reals) -> tuple[Reals, Reals, Reals]:
        """Each point's centre and bandwidth in Hz, and its ripple factor ε (1 for Butterworth)."""
        given, (offset, width, ripple) = self.specification, points.T
        epsilon = np.sqrt(np.expm1(np.exp(ripple) / POWER_NEPER_DB))
        if self.ripple_db or given.is_butterworth:
            epsilon[:] = 1.0 if given.is_butterworth else ripple_factor(self.ripple_db or 0.0)
        skirt = np.cosh(np.arccosh(np.maximum(1 / epsilon, 1.0)) / self.order)
        bandwidth = np.full(len(points), given.bandwidth_hz) if given.bandwidth_hz else np.exp(width) / skirt
        half_width = np.minimum(bandwidth * skirt / (2 * given.middle_hz), _WIDEST / 2)
        return given.middle_hz * np.exp(offset * half_width), bandwidth, epsilon

    def external_q(self, points: Reals) -> Reals:
        center, bandwidth, epsilon = self.numbers(points)
        gamma = 1.0 if self.specification.is_butterworth else np.sinh(np.arcsinh(1 / epsilon) / self.order)
        return 2 * math.sin(math.pi / (2 * self.order)) / gamma * center / bandwidth

    def plan(self, point: Reals) -> FilterPlan:
        center, bandwidth, _ = (float(number[0]) for number in self.numbers(point[None]))
        ripple = None if self.specification.is_butterworth else self.ripple_db or math.exp(point[2])
        return FilterPlan(self.order, center, bandwidth, ripple)

    def grid(self, low: Reals, high: Reals, counts: tuple[int, ...]) -> Reals:
        axes = [np.linspace(a, b, count if b > a else 1) for a, b, count in zip(low, high, counts, strict=True)]
        return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, 3)

    @property
    def step(self) -> Reals:
        """The spacing of the first grid."""
        return np.asarray((self.high - self.low) / (np.array(_GRID) - 1))


def _width_range(specification: Specification) -> tuple[float, float]:
    """The 3 dB widths in Hz that are worth trying: from about the passband's to about the gap between stopbands."""
    middle, (start, stop) = specification.middle_hz, specification.passband or (0.0, 0.0)
    stopping = [limit for limit in specification.mask if not limit.is_passband and limit.level > 3]
    below = max((limit.to_hz for limit in stopping if limit.to_hz < middle), default=-math.inf)
    above = min((limit.from_hz for limit in stopping if limit.from_hz > middle), default=math.inf)
    nearest = min(middle - below, above - middle, middle)
    narrowest = min(max(0.7 * (stop - start), 1e-3 * nearest, 10 * NARROWEST * middle), _WIDEST * middle / 4)
    return narrowest, min(max(above - below, 2 * narrowest), _WIDEST * middle)


def _roots(order: int, epsilon: Reals, is_butterworth: bool) -> Iterator[tuple[Reals, Reals, float]]:
    """For each pole −σ + jω of the prototype: σ, ω, and the frequency of a reflection zero."""
    spread = np.arcsinh(1 / epsilon) / order
    for angle in (np.arange(order) + 0.5) * math.pi / order:
        if is_butterworth:
            yield epsilon * math.sin(angle), epsilon * math.cos(angle), 0.0
        else:
            yield np.sinh(spread) * math.sin(angle), np.cosh(spread) * math.cos(angle), math.cos(angle)


def ideal_response(space: PlanSpace, points: Reals, f: Reals, unloaded_q: float) -> tuple[Reals, Reals, Reals]:
    """|S21|, |S11| and the group delay, each (N, F). Like resonators' loss moves every root by f0/(BW·Q)."""
    center, bandwidth, epsilon = (number[:, None] for number in space.numbers(points))
    x = np.clip((f / center - center / f) * center / bandwidth, -1e4, 1e4)
    loss = np.minimum(center / (bandwidth * unloaded_q), 1e4)
    is_butterworth = space.specification.is_butterworth
    poles, zeros, slope = np.ones_like(x), np.ones_like(x), np.zeros_like(x)
    for sigma, omega, zero in _roots(space.order, epsilon, is_butterworth):
        distance = (sigma + loss) ** 2 + (x - omega) ** 2
        poles *= distance
        zeros *= loss**2 + (x - zero) ** 2
        slope += (sigma + loss) / distance
    gain = 1.0 if is_butterworth else 2.0 ** (1 - space.order) / epsilon
    delay = slope * (1 + (center / f) ** 2) / (2 * math.pi * bandwidth)
    return gain / np.sqrt(poles), np.sqrt(zeros / poles) + 1e-20, delay


def _samples(limit: Limit, middle_hz: float, count: int) -> Reals:
    if not limit.is_passband:  # the skirts only fall
        return np.array([max(min(max(middle_hz, limit.from_hz), limit.to_hz), 1e-6 * middle_hz)])
    return np.unique(limit.from_hz + (limit.to_hz - limit.from_hz) * np.sin(np.linspace(0, math.pi / 2, count)) ** 2)


def merit(scores: Any, offsets: Any) -> Reals:
    """Among nearly equal margins, the plan that is centred on the passband wins. The sign of a score stays."""
    return np.asarray(scores - np.where(scores > 0, 0.1, 1e-3) * np.abs(scores * offsets))


def ideal_scores(space: PlanSpace, points: Reals, unloaded_q: float) -> Reals:
    """The `merit` in dB of each plan's smallest weighted margin."""
    mask = space.specification.mask
    bands = {(limit.from_hz, limit.to_hz) for limit in mask if limit.is_passband}
    count = max(2, (3 * space.order + 8) // max(len(bands), 1))
    samples = [_samples(limit, space.specification.middle_hz, count) for limit in mask]
    f = np.unique(np.concatenate(samples))
    through, reflected, delay = ideal_response(space, points, f, unloaded_q)
    scores = np.full(len(points), math.inf)
    for limit, own in zip(mask, samples, strict=True):
        trace = reflected if limit.kind == "min_return_loss" else delay if limit.is_delay else through
        levels = trace[:, np.searchsorted(f, own)]
        extremes = np.stack([levels.max(axis=1), levels.min(axis=1)], axis=1)
        margins = worst_and_margin(limit, extremes[:, 1:] if limit.kind == "max_insertion_loss" else extremes)[1]
        scores = np.minimum(scores, weighted(margins, np.array(limit.weight)))
    return merit(scores, points[:, 0])


def ranked_points(space: PlanSpace, unloaded_q: float) -> tuple[Reals, Reals]:
    """Points all over the space and crowded round its optimum, the best first, with their scores in dB."""
    points = space.grid(space.low, space.high, _GRID)
    scores = ideal_scores(space, points, unloaded_q)
    for zoom in range(_ZOOMS):
        best, reach = points[scores.argmax()], space.step / 2**zoom
        near = space.grid(np.maximum(best - reach, space.low), np.minimum(best + reach, space.high), (7, 7, 5))
        points, scores = np.r_[points, near], np.r_[scores, ideal_scores(space, near, unloaded_q)]
    ranks = np.argsort(-scores, kind="stable")
    return points[ranks], scores[ranks]
