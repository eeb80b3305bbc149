"""The figures of a fitted coupling matrix, in the bench's terms."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from tuner.base.arrays import Complexes, Reals
from tuner.coupling.extraction.order import OrderEvidence
from tuner.coupling.matrix import CouplingMatrix, LowpassMapping, Pair
from tuner.coupling.topology import pair_name
from tuner.touchstone import Measurement

_CLEAR_DIAGONAL = 0.08  # of the normalised matrix


@dataclass(frozen=True, eq=False, repr=False)
class FittedMatrix:
    """Nodes are 0 (source), 1 … n (resonators) and n + 1 (load)."""

    measurement: Measurement
    model: CouplingMatrix
    band: LowpassMapping
    """What `matrix` is normalised to, and `offset_hz` taken from."""
    deviations: Reals
    """One standard deviation of each entry of `matrix`, in its upper triangle."""
    topology: str
    crosses: tuple[Pair, ...]
    """The cross couplings that belong to the filter. Any others are strays."""
    solution: int
    solutions: int
    """How many matrices of this topology have this response. `solution` tells which this is, from 1."""
    zeros_hz: Reals
    """The transmission zeros that show as notches. Those that shape only the group delay are left out."""
    fit_rms: float
    """The rms error of complex S, over the measured parameters and `fit_span_hz`."""
    fit_span_hz: tuple[float, float]
    order_evidence: OrderEvidence
    gaps: tuple[Pair, ...] = ()
    """The main couplings that the topology lacks, as a box section does."""

    @property
    def order(self) -> int:
        return self.model.order

    @property
    def center_hz(self) -> float:
        return self.band.center

    @property
    def bandwidth_hz(self) -> float:
        return self.band.width

    @property
    def matrix(self) -> Reals:
        """(n + 2, n + 2), with a positive main line. A resonator above the centre has a negative entry."""
        return self.model.rebased(self.band).m

    @property
    def resonator_hz(self) -> Reals:
        return self.model.resonator_hz

    @property
    def offset_hz(self) -> Reals:
        return self.resonator_hz - self.center_hz

    @property
    def resonator_uncertainty_hz(self) -> Reals:
        """One standard deviation."""
        return self.deviations.diagonal()[1:-1] * self.bandwidth_hz / 2

    @property
    def coupling(self) -> Reals:
        """The n − 1 coefficients k of the main line."""
        return self.model.coupling

    @property
    def coupling_slope(self) -> float:
        """The power of the frequency with which the couplings grow: zero unless a plain ladder shows otherwise."""
        return self.model.band.slope

    @property
    def external_q(self) -> Reals:
        return self.model.external_q

    @property
    def unloaded_q(self) -> float:
        """Of the resonators' mean loss; infinite if there is none."""
        return self.model.unloaded_q

    @property
    def resonator_q(self) -> Reals:
        """Each resonator's unloaded Q. They are all equal unless the data show otherwise."""
        return self.model.resonator_q

    @property
    def strays(self) -> tuple[Pair, ...]:
        present = [*self.model.cross_places, *(pair for pair in self.gaps if self.model.m[pair])]
        return tuple(sorted((p for p in present if p not in self.crosses), key=lambda p: -abs(self.model.m[p])))

    @property
    def cross_couplings(self) -> dict[str, float]:
        """Each coefficient by its name, such as "2-5"."""
        return self._named(self.crosses)

    @property
    def stray_couplings(self) -> dict[str, float]:
        """The largest first."""
        return self._named(self.strays)

    @property
    def delay_s(self) -> Reals:
        """The delay that was removed at each port, one way."""
        return np.asarray(self.model.lines[1] / (np.pi * self.model.band.width))

    @property
    def port_loss_db(self) -> Reals:
        """The loss that was removed at each port, one way."""
        return np.asarray(self.model.lines[2] * 20 / np.log(10))

    @property
    def is_asymmetric(self) -> bool:
        """Whether it has a trisection or another diagonal coupling, and so needs offsets by design."""
        return any((b - a) % 2 == 0 and abs(self.model.m[a, b]) > _CLEAR_DIAGONAL for a, b in self.crosses)

    def s(self, f: ArrayLike) -> Complexes:
        """The fitted S-parameters (F, 2, 2) at `f` in Hz, above zero, with the ports' phase and delay."""
        return self.model.s(np.atleast_1d(np.asarray(f, dtype=float)))

    def _named(self, pairs: Iterable[Pair]) -> dict[str, float]:
        return {pair_name(pair, self.order): float(self.model.coefficients[pair]) for pair in pairs}
