"""The response that a matrix is to have, and the numbers by which a search moves it."""

import copy
import math
from typing import Literal, NamedTuple

import numpy as np

from tuner.base.arrays import Complexes, Reals
from tuner.coupling.filtering_function import FilteringFunction, in_disc
from tuner.coupling.matrix import CouplingMatrix, LowpassMapping
from tuner.coupling.rotations import folded
from tuner.synthesis.filter_keys import NARROWEST
from tuner.synthesis.matrix.specification import FARTHEST_ZERO, NEAREST_ZERO, MatrixSpecification, Zero

USUAL_RETURN_LOSS_DB = 20.0
_RETURN_LOSSES_DB = (3.0, 50.0)
_WIDEST = 1.5  # bandwidth over centre
_NEAREST = 2.3  # a chosen zero's z is the tanh of a number up to this: Ω = 1.0002
_NEPER_DB = 20 / math.log(10)

# A notch or a complex pair anywhere; and the same mirrored about the centre, as a section with no diagonal makes them.
Kind = Literal["notch", "pair", "mirrored notches", "central pair"]


class MatrixPlan(NamedTuple):
    """`band` is the equiripple band, and `zeros` are values of Ω."""

    order: int
    band: LowpassMapping
    return_loss_db: float
    zeros: Complexes

    @property
    def function(self) -> FilteringFunction:
        return FilteringFunction.of(self.order, self.return_loss_db, self.zeros)

    def folded(self, unloaded_q: float = math.inf) -> CouplingMatrix:
        loss = np.full(self.order, 1 / (unloaded_q * self.band.fraction))
        return folded(CouplingMatrix(self.band, self.function.transversal_matrix(), loss, np.zeros((3, 2))))


def omegas_of(zeros: tuple[Zero, ...], center_hz: Reals, bandwidth_hz: Reals) -> Complexes:
    """The Ω (…, Z) of these zeros, in bands whose centres and widths are (…, 1)."""
    hz = np.array([zero.hz for zero in zeros for _ in range(zero.multiplicity)])
    sigma = np.array([side * zero.sigma_hz for zero in zeros for side in (1, -1)[: zero.multiplicity]])
    return np.asarray((hz - center_hz**2 / hz + 2j * sigma) / bandwidth_hz)


def count_of(kinds: tuple[Kind, ...]) -> int:
    """How many zeros these make."""
    return sum(1 if kind == "notch" else 2 for kind in kinds)


class MatrixPlanSpace:
    """The plans of one order with chosen zeros of these kinds, as points.

    The coordinates are the centre's offset in half-widths, the logarithm of the width, the return loss in nepers,
    and for each zero its radius and its angle in the disc of z. One that is fixed has `low` = `high`.
    `shift` moves each chosen zero in the disc, to where a topology that ties its zeros can have it.
    """

    def __init__(self, specification: MatrixSpecification, order: int, kinds: tuple[Kind, ...] = ()) -> None:
        self.specification, self.order, self.kinds = specification, order, kinds
        self.shift = np.zeros(count_of(kinds), dtype=complex)
        self.home, widths = _home_band(specification)
        levels = _RETURN_LOSSES_DB
        if not any(limit.kind == "min_return_loss" for limit in specification.mask):
            levels = USUAL_RETURN_LOSS_DB, levels[1]  # nothing else would keep the filter matched
        bounds = [
            (0.0, 0.0) if specification.center_hz else (-1.0, 1.0),
            (0.0, 0.0) if specification.bandwidth_hz else np.log(np.array(widths) / self.home.width),
            np.array([specification.return_loss_db] * 2 if specification.return_loss_db else levels) / _NEPER_DB,
        ]
        for kind in kinds:
            angles = {"pair": (0.1, math.pi - 0.1), "central pair": (math.pi / 2, math.pi / 2)}.get(kind, (0.0, 0.0))
            bounds += [(-_NEAREST if kind == "notch" else 1e-3, _NEAREST), angles]
        self.low, self.high = np.array(bounds).T

    def first_point(self) -> Reals:
        """For a space with no chosen zeros. The band keeps clear of the stopbands, as its ripple gives no slope."""
        stops = [(limit.from_hz, limit.to_hz) for limit in self.specification.mask if not limit.is_passband]
        nearest = np.array([max(min(max(self.home.center, low), high), 1e-6 * self.home.center) for low, high in stops])
        room = math.log(max(np.abs(self.home.lowpass(nearest)).min(initial=2.0), 0.1))
        width = min(0.02, room / 2) if room > 0 else room - 0.05
        wanted = [limit.level + 1 for limit in self.specification.mask if limit.kind == "min_return_loss"]
        return np.clip([0.0, width, max(wanted, default=USUAL_RETURN_LOSS_DB) / _NEPER_DB], self.low, self.high)

    def bands(self, points: Reals) -> tuple[Reals, Reals]:
        """The centres and the widths in Hz: (…, 1)."""
        width = self.home.width * np.exp(points[..., 1:2])
        return self.home.center * np.exp(points[..., :1] * width / (2 * self.home.center)), width

    def given_zeros(self, points: Reals) -> Complexes:
        return omegas_of(self.specification.zeros or (), *self.bands(points))

    def intrusion(self, points: Reals) -> Reals:
        """How far, in Ω, the band reaches over given notches: (…, 1)."""
        given = self.given_zeros(points)
        depth = np.maximum(NEAREST_ZERO + 1e-3 * (self.specification.band is None) - np.abs(given), 0)
        return np.asarray(np.sum(depth * (given.imag == 0), axis=-1, keepdims=True))

    def _chosen_zeros(self, points: Reals) -> Complexes:
        """In the disc."""
        zeros = [np.zeros((*points.shape[:-1], 0), dtype=complex)]
        for k, kind in enumerate(self.kinds):
            z = np.tanh(points[..., 3 + 2 * k, None]) * np.exp(1j * points[..., 4 + 2 * k, None])
            zeros += [z] if kind == "notch" else [z, -z if kind == "mirrored notches" else z.conj()]
        return np.asarray(np.concatenate(zeros, axis=-1) + self.shift)

    def shifted(self, point: Reals, zeros: Complexes) -> "MatrixPlanSpace":
        """The space in which this point has these chosen zeros, as Ω."""
        space = copy.copy(self)
        space.shift = self.shift + in_disc(zeros) - self._chosen_zeros(point)
        space.shift.imag[zeros.imag == 0] = 0
        return space

    def function(self, points: Reals) -> FilteringFunction:
        given = self.given_zeros(points)
        is_inside = (given.imag == 0) & (np.abs(given) < NEAREST_ZERO)
        given = in_disc(np.where(is_inside, np.copysign(NEAREST_ZERO, given.real), given))
        infinite = np.zeros((*points.shape[:-1], self.order - given.shape[-1] - count_of(self.kinds)))
        zeros = np.concatenate([given, self._chosen_zeros(points), infinite], axis=-1)
        return FilteringFunction(zeros, points[..., 2] * _NEPER_DB)

    def plan(self, point: Reals) -> MatrixPlan:
        center, width = (float(each[0]) for each in self.bands(point))
        chosen = self._chosen_zeros(point)
        chosen = np.where(np.abs(chosen) > 1 / FARTHEST_ZERO, chosen, 1 / FARTHEST_ZERO)
        zeros = np.r_[self.given_zeros(point), (chosen + 1 / chosen) / 2]
        return_loss = self.specification.return_loss_db or float(point[2] * _NEPER_DB)
        return MatrixPlan(self.order, LowpassMapping(center, width), return_loss, zeros)


def _home_band(specification: MatrixSpecification) -> tuple[LowpassMapping, tuple[float, float]]:
    """The band that a search starts from, and the least and the most width in Hz that it may try."""
    passband = specification.passband or specification.band
    assert passband is not None
    center = specification.center_hz or passband.center
    stopping = [limit for limit in specification.mask if not limit.is_passband and limit.level > 3]
    below = max((limit.to_hz for limit in stopping if limit.to_hz < center), default=0.0)
    above = min((limit.from_hz for limit in stopping if limit.from_hz > center), default=2 * center)
    covering = passband.width + 2 * abs(center - passband.center)
    width = covering if passband.width else max(covering, min(center - below, above - center) / 10)
    width = min(max(width, 10 * NARROWEST * center), _WIDEST * center)
    widths = (0.7 if passband.width else 0.1) * width, min(max(above - below, 2 * width), 30 * width, _WIDEST * center)
    return LowpassMapping(center, specification.bandwidth_hz or width), widths
