"""What an extraction says about the filter: the verdict, the tables and the design."""

from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from tuner.base.arrays import Reals
from tuner.base.results import Block, Listing, Note, Opening, Result, sentence
from tuner.circuit.mask import Mask, mask_span
from tuner.coupling.equivalent_circuit import EquivalentCircuit, design_bandwidth, placeholder_mask, suited_band
from tuner.coupling.extraction.comparison import MatrixAdjustment, is_another_filter
from tuner.coupling.extraction.fitted_matrix import FittedMatrix
from tuner.coupling.extraction.order import GOOD_RMS
from tuner.coupling.extraction.verdict import (
    MaskMargin,
    PassbandMatch,
    mask_margin,
    verdict_against,
    verdict_alone,
    worst_return_loss,
)
from tuner.coupling.listings import coupling_hz, coupling_listing, megahertz, show_q

if TYPE_CHECKING:
    from tuner.design import Design

_FAR_OFF = 0.05  # of the bandwidth


class Remark(str):
    """A note that explains the figures, and warns of nothing."""


@dataclass(frozen=True, eq=False, repr=False)
class Extraction(FittedMatrix, Result):
    """A coupling matrix fitted to a measurement. Nodes are 0 (source), 1 … n (resonators) and n + 1 (load)."""

    notes: tuple[str, ...] = ()
    reference: "Extraction | None" = None
    adjustments: tuple[MatrixAdjustment, ...] = ()
    """What to turn to reach `reference`, the largest first."""
    mask: Mask = ()
    """That of a reference design."""
    constant: "Extraction | None" = None
    """The same response from constant couplings, if those here have a slope."""
    noise: Reals | None = None
    """`deviations` without the doubt about where the strays are. The turns meet a target wherever they are."""
    cure: str = ""
    """What to do about a missed mask, if turning the screws will not meet it."""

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

    def opening(self) -> Opening:
        return _opening(self)

    def findings(self) -> list[Block]:
        return [*_what_to_turn(self)]

    def details(self) -> list[Block]:
        return _details(self)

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


def _details(result: Extraction) -> list[Block]:
    couplings = coupling_listing(result.model, result.band, result.topology, result.crosses, result.strays)
    notes = [Note(sentence(note), "plain" if isinstance(note, Remark) else "warning") for note in result.notes]
    return [_resonators(result), couplings, Note(_losses_and_zeros(result)), _order(result), _fit(result), *notes]


def _opening(result: Extraction) -> Opening:
    match = result.passband_match
    band = " to ".join(megahertz(result.band, f) for f in match.span_hz) + " MHz"
    if result.reference is None:
        opening = verdict_alone(match, band, _suspect(result))
    else:
        name = Path(result.reference.measurement.name).name
        opening = verdict_against(name, match, band, result.mask_margin, _advice(result, result.reference))
    return opening._replace(reason=opening.reason + " The fit is only fair." * (result.fit_rms > GOOD_RMS))


def _advice(result: Extraction, target: Extraction) -> str | None:
    if is_another_filter(result.model, target.model):
        return "Check both files before you turn anything: the target may be for another filter."
    if result.cure or not result.adjustments:
        return result.cure or None
    turn = result.adjustments[0]
    if turn.direction == "reverse":
        return f"First reverse the sign of {turn.part}."
    now, wanted = _ends_hz(result, turn)
    return f"First {turn.direction} {turn.part} by {megahertz(result.band, abs(wanted - now))} MHz."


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
    return Note(f"The fit is only fair, so the values are approximate: {figure}.", "warning")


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
    return Listing(f"Resonators, with offsets from {megahertz(result.band, result.center_hz)} MHz", header, rows)


def _losses_and_zeros(result: Extraction) -> str:
    zeros = ", ".join(megahertz(result.band, f) for f in result.zeros_hz)
    delays = " and ".join(f"{round(delay * 1e9, 2) + 0.0:.2f}" for delay in result.delay_s)
    slope = f" The couplings change with frequency, as f^{result.coupling_slope:.1f}." if result.coupling_slope else ""
    return (
        f"Unloaded Q: {show_q(result.unloaded_q)}. Transmission zeros: {zeros + ' MHz' if zeros else 'none'}. "
        f"Cable delay removed at ports 1 and 2: {delays} ns.{slope}"
    )


def _order(result: Extraction) -> Note:
    evidence = result.order_evidence
    errors = ", ".join(f"{error:.2g} at order {order}" for order, error in evidence.errors.items())
    if evidence.given:
        verdict = "as given" if result.reference is None else "as in the target"
        verdict += ", and the data agree" if evidence.sure else ", but the data leave it in doubt"
    elif evidence.sure:
        verdict = "and the data show this clearly"
    else:
        verdict = "but the data leave it in doubt: give --order, or sweep a wider span"
    words = f"The order is {result.order}, {verdict}. The fit's rms error is {errors}."
    return Note(words, "plain" if evidence.sure else "warning")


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
