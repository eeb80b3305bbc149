"""What an extraction found, in the bench's terms."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from tuner.base.arrays import Complexes, Reals
from tuner.base.results import Block, Listing, Note, Opening, Result, sentence
from tuner.circuit.mask import Mask, mask_span
from tuner.coupling.equivalent_circuit import EquivalentCircuit, design_bandwidth, placeholder_mask, suited_band
from tuner.coupling.extraction.comparison import MatrixAdjustment, is_another_filter
from tuner.coupling.extraction.order import GOOD_RMS, OrderEvidence
from tuner.coupling.extraction.verdict import (
    MaskMargin,
    PassbandMatch,
    mask_margin,
    verdict_against,
    verdict_alone,
    worst_return_loss,
)
from tuner.coupling.listings import coupling_hz, coupling_listing, megahertz, show_q
from tuner.coupling.matrix import CouplingMatrix, LowpassMapping, Pair
from tuner.coupling.topology import pair_name
from tuner.touchstone import Measurement

if TYPE_CHECKING:
    from tuner.design import Design

_FAR_OFF = 0.05  # of the bandwidth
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

        notes = ["Inverters are constant, so cross couplings stand in for the slope of this filter's couplings."]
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
        return _opening(self)

    def findings(self) -> list[Block]:
        return [*_what_to_turn(self)]

    def details(self) -> list[Block]:
        couplings = coupling_listing(self.model, self.band, self.topology, self.crosses, self.strays)
        blocks: list[Block] = [_resonators(self), couplings, Note(_losses_and_zeros(self)), _order(self), _fit(self)]
        return [*blocks, *(Note(sentence(note), "warning") for note in self.notes)]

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


def _opening(result: Extraction) -> Opening:
    match = result.passband_match
    band = " to ".join(megahertz(result.band, f) for f in match.span_hz) + " MHz"
    if result.reference is None:
        opening = verdict_alone(match, band, _suspect(result))
    else:
        first = None
        for turn in result.adjustments[:1]:
            now, target = _ends_hz(result, turn)
            first = f"{turn.direction} {turn.part} by {megahertz(result.band, abs(target - now))} MHz"
        if is_another_filter(result.model, result.reference.model):
            first = "check both files: this may be another filter"
        name = Path(result.reference.measurement.name).name
        opening = verdict_against(name, match, band, result.mask_margin, first)
    return opening._replace(reason=opening.reason + " The fit is only fair." * (result.fit_rms > GOOD_RMS))


def _suspect(result: Extraction) -> str | None:
    """A resonator far from the centre, unless the filter's zeros may call for that."""
    k = int(np.abs(result.offset_hz).argmax())
    if result.is_asymmetric or abs(result.offset_hz[k]) < _FAR_OFF * design_bandwidth(result.model):
        return None
    return (
        f"Resonator {k + 1} is the farthest from the centre, at {megahertz(result.band, result.offset_hz[k], '+')} MHz."
    )


def _fit(result: Extraction) -> Note:
    low, high = (megahertz(result.band, f) for f in result.fit_span_hz)
    figure = f"rms error {result.fit_rms:.2g} from {low} to {high} MHz"
    if result.fit_rms <= GOOD_RMS:
        return Note(f"The matrix fits the measurement well: {figure}.")
    return Note(f"The fit is only fair, so take the values as a guide: {figure}.", "warning")


def _resonators(result: Extraction) -> Listing:
    header = ["resonator", "frequency (MHz)", "offset (MHz)", "± (MHz)"]
    rows = [
        [
            str(number),
            megahertz(result.band, f),
            megahertz(result.band, f - result.center_hz, "+"),
            megahertz(result.band, sigma),
        ]
        for number, (f, sigma) in enumerate(zip(result.resonator_hz, result.resonator_uncertainty_hz, strict=True), 1)
    ]
    if np.ptp(result.model.loss) > 0:
        header.append("unloaded Q")
        rows = [[*row, show_q(q)] for row, q in zip(rows, result.resonator_q, strict=True)]
    return Listing(f"Resonators, about a centre of {megahertz(result.band, result.center_hz)} MHz", header, rows)


def _losses_and_zeros(result: Extraction) -> str:
    zeros = ", ".join(megahertz(result.band, f) for f in result.zeros_hz)
    delays = " and ".join(f"{round(delay * 1e9, 2) + 0.0:.2f}" for delay in result.delay_s)
    slope = f" Couplings vary as f^{result.coupling_slope:.1f}." if result.coupling_slope else ""
    return (
        f"Unloaded Q: {show_q(result.unloaded_q)}. Transmission zeros: {zeros + ' MHz' if zeros else 'none'}. "
        f"Delay removed at the ports: {delays} ns.{slope}"
    )


def _order(result: Extraction) -> Note:
    evidence = result.order_evidence
    errors = ", ".join(f"{error:.2g} at order {order}" for order, error in evidence.errors.items())
    if evidence.given:
        verdict = "as given" if result.reference is None else "as in the reference"
        verdict += ", and the data agree" if evidence.sure else ", but the data leave it in doubt"
    else:
        verdict = (
            "chosen by the fit, and sure"
            if evidence.sure
            else "chosen by the fit, but not sure: give the order, or sweep wider"
        )
    return Note(f"Order {result.order}, {verdict} (rms error {errors}).", "plain" if evidence.sure else "warning")


def _what_to_turn(result: Extraction) -> list[Listing]:
    rows = []
    for turn in result.adjustments:
        now, target = _ends_hz(result, turn)
        sizes = (megahertz(result.band, hertz) for hertz in (abs(target - now), now, target))
        rows.append([turn.part, turn.direction, *sizes])
    header = ["what", "which way", "by (MHz)", "now (MHz)", "target (MHz)"]
    return [Listing("What to turn, the most important first", header, rows, labels=2)] if rows else []


def _ends_hz(result: Extraction, turn: MatrixAdjustment) -> tuple[float, float]:
    """Where it is and where it should be: a resonator's frequency, or a coupling's bandwidth."""
    if turn.kind == "resonator":
        return turn.value, turn.target
    power = -0.5 if turn.kind == "external_q" else 1
    now, target = (coupling_hz(turn.name, value**power, result.band) for value in (turn.value, turn.target))
    return now, target
