"""What an extraction found, in the bench's terms."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from tuner.circuit.arrays import Complexes, Reals
from tuner.circuit.mask import Mask
from tuner.circuit.results import Block, Result
from tuner.circuit.touchstone import Measurement
from tuner.measured.extraction import losses
from tuner.measured.extraction.comparison import Adjustment
from tuner.measured.extraction.equivalent import design_text
from tuner.measured.extraction.model import Band, Model, Pair
from tuner.measured.extraction.order import OrderEvidence
from tuner.measured.extraction.summary import summarise
from tuner.measured.extraction.topology import pair_name

if TYPE_CHECKING:
    from tuner.solver.design import Design


@dataclass(frozen=True, eq=False, repr=False)
class Extraction(Result):
    """A coupling matrix fitted to a measurement. Nodes are 0 (source), 1 … n (resonators) and n + 1 (load)."""

    measurement: Measurement
    model: Model
    band: Band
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
    notes: tuple[str, ...] = ()
    reference: "Extraction | None" = None
    adjustments: tuple[Adjustment, ...] = ()
    """What to turn to reach `reference`, the largest first."""
    mask: Mask = ()
    """That of a reference design."""
    constant: "Extraction | None" = None
    """The same response from constant couplings, if those here have a slope."""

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
        return self.model.coefficients.diagonal(1)[1:-1]

    @property
    def coupling_slope(self) -> float:
        """The power of the frequency with which the couplings grow: zero unless a plain ladder shows otherwise."""
        return self.model.band.slope

    @property
    def external_q(self) -> Reals:
        return np.asarray(self.model.coefficients.diagonal(1)[[0, -1]] ** -2.0)

    @property
    def unloaded_q(self) -> float:
        """Of the resonators' mean loss; infinite if there is none."""
        return losses.mean_q(self.model)

    @property
    def resonator_q(self) -> Reals:
        """Each resonator's unloaded Q. They are all equal unless the data show otherwise."""
        return losses.unloaded_q(self.model.loss, self.model)

    @property
    def strays(self) -> tuple[Pair, ...]:
        present = ((int(row), int(column)) for row, column in np.argwhere(np.triu(self.model.m, 2)))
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

    @cached_property
    def design(self) -> "Design":
        """The matrix as a circuit, without the lines at its ports."""
        from tuner.solver.design import Design

        return Design.from_toml(design_text(self))

    def s(self, f: ArrayLike) -> Complexes:
        """The fitted S-parameters (F, 2, 2) at `f` in Hz, above zero, with the ports' phase and delay."""
        return self.model.s(np.atleast_1d(np.asarray(f, dtype=float)))

    def summary(self) -> list[Block]:
        return summarise(self)

    def to_dict(self) -> dict[str, Any]:
        keys = (
            *("order", "resonator_hz", "coupling", "external_q", "unloaded_q", "fit_rms", "fit_span_hz"),
            *("center_hz", "bandwidth_hz", "offset_hz", "resonator_uncertainty_hz", "resonator_q"),
            *("topology", "solution", "solutions", "cross_couplings", "stray_couplings", "zeros_hz", "matrix"),
            *("coupling_slope", "delay_s", "port_loss_db", "notes"),
        )
        data = {"file": self.measurement.name} | {key: getattr(self, key) for key in keys}
        data["order_evidence"] = asdict(self.order_evidence)
        if self.reference is not None:
            data["against"] = self.reference.to_dict()
            data["adjustments"] = [asdict(a) | {"change": a.change, "direction": a.direction} for a in self.adjustments]
        return {key: value.tolist() if isinstance(value, np.ndarray) else value for key, value in data.items()}

    def _named(self, pairs: Iterable[Pair]) -> dict[str, float]:
        return {pair_name(pair, self.order): float(self.model.coefficients[pair]) for pair in pairs}
