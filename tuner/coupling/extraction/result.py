"""What an extraction found, in the bench's terms."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from tuner.base.arrays import Complexes, Reals
from tuner.base.results import Block, Opening, Result
from tuner.circuit.mask import Mask, mask_span
from tuner.coupling.equivalent_circuit import EquivalentCircuit, placeholder_mask, suited_band
from tuner.coupling.extraction import wording
from tuner.coupling.extraction.comparison import MatrixAdjustment
from tuner.coupling.extraction.order import OrderEvidence
from tuner.coupling.extraction.verdict import (
    MaskMargin,
    PassbandMatch,
    mask_margin,
    worst_return_loss,
)
from tuner.coupling.matrix import CouplingMatrix, LowpassMapping, Pair
from tuner.coupling.topology import pair_name
from tuner.touchstone import Measurement

if TYPE_CHECKING:
    from tuner.design import Design

_CLEAR_DIAGONAL = 0.08  # of the normalised matrix


@dataclass(frozen=True, eq=False, repr=False)
class Extraction(Result):
    """A coupling matrix fitted to a measurement. Nodes are 0 (source), 1 … n (resonators) and n + 1 (load)."""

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
    notes: tuple[str, ...] = ()
    reference: "Extraction | None" = None
    adjustments: tuple[MatrixAdjustment, ...] = ()
    """What to turn to reach `reference`, the largest first."""
    mask: Mask = ()
    """That of a reference design."""
    constant: "Extraction | None" = None
    """The same response from constant couplings, if those here have a slope."""
    gaps: tuple[Pair, ...] = ()
    """The main couplings that the topology lacks, as a box section does."""
    cure: str = ""
    """What to do about a missed mask, if turning towards `reference` will not meet it."""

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

    @cached_property
    def passband_match(self) -> PassbandMatch:
        """Over the mask's passband, or else the band that the couplings of the target, or its own, suit."""
        target, passing = self.reference or self, [limit for limit in self.mask if limit.is_passband]
        span = mask_span(passing) if passing else suited_band(target.model, target.center_hz)
        wanted = None if self.reference is None else worst_return_loss(target.measurement, span)[0]
        return PassbandMatch(span, *worst_return_loss(self.measurement, span), wanted)

    @cached_property
    def mask_margin(self) -> MaskMargin | None:
        """Of the measurement itself, if the target has a mask."""
        return mask_margin(self.mask, self.measurement, self.model) if self.mask else None

    @cached_property
    def design(self) -> "Design":
        """The matrix as a circuit, without the lines at its ports."""
        from tuner.design import Design

        notes = ["The filter's couplings change with frequency. Here, small cross couplings have the same effect."]
        own, target, measurement = self.constant or self, self.reference or self, self.measurement
        z_in, z_out = np.abs(measurement.z0[np.abs(measurement.f - own.center_hz).argmin()])
        circuit = EquivalentCircuit(own.model, own.bandwidth_hz, own.crosses, own.strays, {"in": z_in, "out": z_out})
        text = circuit.design_text(
            title=f"{own.order}-pole coupling matrix extracted from {Path(measurement.name).name}",
            mask=self.mask or placeholder_mask(target.model, target.band),
            is_placeholder=not self.mask,
            comments=notes if self.constant else [],
        )
        return Design.from_toml(text)

    def s(self, f: ArrayLike) -> Complexes:
        """The fitted S-parameters (F, 2, 2) at `f` in Hz, above zero, with the ports' phase and delay."""
        return self.model.s(np.atleast_1d(np.asarray(f, dtype=float)))

    def opening(self) -> Opening:
        return wording.opening(self)

    def findings(self) -> list[Block]:
        return [*wording.what_to_turn(self)]

    def details(self) -> list[Block]:
        return wording.details(self)

    def to_dict(self) -> dict[str, Any]:
        keys = (
            *("order", "resonator_hz", "coupling", "external_q", "unloaded_q", "fit_rms", "fit_span_hz"),
            *("center_hz", "bandwidth_hz", "offset_hz", "resonator_uncertainty_hz", "resonator_q"),
            *("topology", "solution", "solutions", "cross_couplings", "stray_couplings", "zeros_hz", "matrix"),
            *("coupling_slope", "delay_s", "port_loss_db", "notes"),
        )
        data = {"file": self.measurement.name} | {key: getattr(self, key) for key in keys}
        data["order_evidence"] = asdict(self.order_evidence)
        data |= {"passband_hz": self.passband_match.span_hz, "return_loss_db": self.passband_match.return_loss_db}
        if self.reference is not None:
            data["margin_db"], data["covers_mask"] = (self.mask_margin or (None, None))[:2]
            data["against"] = self.reference.to_dict()
            data["adjustments"] = [asdict(a) | {"change": a.change, "direction": a.direction} for a in self.adjustments]
        return {key: value.tolist() if isinstance(value, np.ndarray) else value for key, value in data.items()}

    def _named(self, pairs: Iterable[Pair]) -> dict[str, float]:
        return {pair_name(pair, self.order): float(self.model.coefficients[pair]) for pair in pairs}
