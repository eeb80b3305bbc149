"""Moving a plan's band, return loss and zeros to its largest margin, with the resonators' loss counted."""

import math
from typing import NamedTuple

import numpy as np

from tuner.base.arrays import Integers, Reals
from tuner.circuit.mask import Limit
from tuner.coupling.matrix import LowpassMapping
from tuner.synthesis.matrix.plan import MatrixPlanSpace, count_of
from tuner.tuning.problem import weighted
from tuner.verdict.traces import FLOOR, worst_and_margin

ROUGH, FINE = 6, 24  # frequencies in each stretch of a band
_UNIT = 0.05  # of a coordinate, which changes a margin by about a decibel
_STEP = 1e-6
_ITERATIONS = 60
_INTRUSION_DB = 1000.0
_POOR_MATCH_DB = 6.0


class FittedPlan(NamedTuple):
    """`score` is the smallest weighted margin in dB."""

    space: MatrixPlanSpace
    point: Reals
    score: float


def _frequencies(limit: Limit, home: LowpassMapping, count: int) -> Reals:
    """Crowded where the ripples are: at a passband's edges, and at the near end of a stopband."""
    low, high = (max(edge, 1e-6 * home.center) for edge in (limit.from_hz, limit.to_hz))
    spread = np.sin(np.linspace(0, math.pi / 2, count)) ** 2
    ends = home.lowpass(np.array([low, high]))
    if limit.is_passband or ends[0] * ends[1] <= 0:
        return np.asarray(low + (high - low) * spread)
    edge = min(1.0, 0.99 * np.abs(ends).min())
    first, last = (np.abs(ends) - edge) ** (-1 / 3)
    return home.hertz(np.sign(ends[0]) * (edge + (first + (last - first) * spread) ** -3))


class SampledMask:
    """Each limit's band, cut into stretches shorter than a ripple. Each stretch gives the margin at its worst point."""

    def __init__(self, space: MatrixPlanSpace, density: int) -> None:
        self.space, self.mask = space, space.specification.mask
        zeros = count_of(space.kinds) + len(space.specification.zeros or ())
        self.f = []
        for limit in self.mask:
            kin = sum(other.kind == limit.kind for other in self.mask)
            stretches = 2 * (space.order if limit.is_passband else zeros) + 6
            stretches = max(min(stretches, 6 * stretches // kin), 2)
            shape = (stretches, density) if limit.to_hz > limit.from_hz else (1, 1)
            self.f.append(_frequencies(limit, space.home, shape[0] * shape[1]).reshape(shape))

    def _levels(self, points: Reals, frequencies: list[Reals]) -> list[Reals]:
        """What each limit watches, at its own frequencies: (…, *f.shape)."""
        function, (center, width) = self.space.function(points), self.space.bands(points)
        levels = []
        for limit, own in zip(self.mask, frequencies, strict=True):
            f = own.ravel()
            omega = np.asarray(f - center**2 / f - 1j * center / self.space.specification.unloaded_q, complex) / width
            if limit.is_delay:
                level = function.delay(omega) * (1 + (center / f) ** 2) / (2 * math.pi * width)
            else:
                level = function.transmission(omega) + FLOOR
            if limit.kind == "min_return_loss":
                level = np.asarray(level * function.reflection_ratio(omega) + FLOOR)
            levels.append(level.reshape(*points.shape[:-1], *own.shape))
        return levels

    def _margins(self, points: Reals, extremes: list[Reals]) -> Reals:
        margins = [
            weighted(_margin(limit, own), np.array(limit.weight))
            for limit, own in zip(self.mask, extremes, strict=True)
        ]
        return np.asarray(np.concatenate(margins, axis=-1) - _INTRUSION_DB * self.space.intrusion(points))

    def margins(self, point: Reals) -> tuple[Reals, list[Reals]]:
        """Those of all stretches in dB, and for each limit the frequencies that decide them."""
        levels = self._levels(point, self.f)
        places = [_worst_places(limit, own) for limit, own in zip(self.mask, levels, strict=True)]
        extremes = [own.ravel()[at] for own, at in zip(levels, places, strict=True)]
        return self._margins(point, extremes), [f.ravel()[at] for f, at in zip(self.f, places, strict=True)]

    def slopes(self, point: Reals, free: Integers, deciding: list[Reals]) -> Reals:
        """Of each margin (rows) by each free coordinate."""
        points = point + _STEP * np.vstack([np.zeros(len(point)), np.eye(len(point))[free]])
        margins = self._margins(points, self._levels(points, deciding))
        return np.asarray((margins[1:] - margins[0]).T / _STEP)


def _margin(limit: Limit, extremes: Reals) -> Reals:
    """A return loss cannot fall below 0 dB, so a hopeless search would give up the passband. That costs extra."""
    margin = worst_and_margin(limit, extremes)[1]
    if limit.kind == "min_return_loss":
        accepted = 1 - 10 ** (-min(limit.level, _POOR_MATCH_DB) / 10) + FLOOR
        margin += 10 * np.log10(np.clip((1 - extremes[..., 0] ** 2 + FLOOR) / accepted, FLOOR, 1))
    return np.asarray(margin)


def _worst_places(limit: Limit, levels: Reals) -> Integers:
    """A row for each margin, as `worst_and_margin` takes them. A spread holds each stretch against the whole band."""
    starts = np.arange(len(levels)) * levels.shape[1]
    highs, lows = starts + levels.argmax(axis=1), starts + levels.argmin(axis=1)
    if not limit.is_spread:
        return np.asarray((lows if limit.kind == "max_insertion_loss" else highs)[:, None])
    top, bottom = np.full_like(highs, levels.argmax()), np.full_like(lows, levels.argmin())
    return np.column_stack([np.r_[highs, top], np.r_[bottom, lows]])


@np.errstate(all="ignore")  # a wild step is simply not kept
def fit_plan(space: MatrixPlanSpace, start: Reals, density: int = ROUGH) -> FittedPlan:
    """The best plan near `start`, by SLSQP on the smallest margin."""
    from scipy.optimize import minimize

    mask, free, start = (
        SampledMask(space, density),
        np.flatnonzero(space.high > space.low),
        np.clip(start, space.low, space.high),
    )
    best = FittedPlan(space, start, -math.inf)
    last: dict[bytes, tuple[Reals, Reals, list[Reals]]] = {}

    def visit(x: Reals) -> tuple[Reals, Reals, list[Reals]]:
        nonlocal best
        if (key := x[:-1].tobytes()) not in last:
            point = start.copy()
            point[free] = np.clip(np.nan_to_num(x[:-1] * _UNIT), space.low[free], space.high[free])
            margins, deciding = mask.margins(point)
            margins = np.nan_to_num(margins, nan=-1e3, neginf=-1e3, posinf=1e3)
            best = max(best, FittedPlan(space, point, float(margins.min())), key=lambda fitted: fitted.score)
            last.clear()
            last[key] = point, margins, deciding
        return last[key]

    def jacobian(x: Reals) -> Reals:
        point, margins, deciding = visit(x)
        return np.column_stack([np.nan_to_num(mask.slopes(point, free, deciding)) * _UNIT, -np.ones(len(margins))])

    first = np.r_[start[free] / _UNIT, 0.0]
    first[-1] = visit(first)[1].min()
    if len(free):
        minimize(
            lambda x: -x[-1],
            first,
            jac=lambda x: -np.eye(len(x))[-1],
            method="SLSQP",
            bounds=[*zip(space.low[free] / _UNIT, space.high[free] / _UNIT, strict=True), (None, None)],
            constraints={"type": "ineq", "fun": lambda x: visit(x)[1] - x[-1], "jac": jacobian},
            options={"maxiter": _ITERATIONS, "ftol": 2e-3 if density == ROUGH else 1e-5},
        )
    return best
