"""An extraction in words and tables."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from tuner.base.results import Block, Listing, Note, Opening, sentence
from tuner.coupling.equivalent_circuit import design_bandwidth
from tuner.coupling.extraction.comparison import MatrixAdjustment, is_another_filter
from tuner.coupling.extraction.order import GOOD_RMS
from tuner.coupling.extraction.verdict import verdict_against, verdict_alone
from tuner.coupling.listings import coupling_hz, coupling_listing, megahertz, show_q

if TYPE_CHECKING:
    from tuner.coupling.extraction.result import Extraction

_FAR_OFF = 0.05  # of the bandwidth


class Remark(str):
    """A note that explains the figures, and warns of nothing."""


def details(result: "Extraction") -> list[Block]:
    couplings = coupling_listing(result.model, result.band, result.topology, result.crosses, result.strays)
    notes = [Note(sentence(note), "plain" if isinstance(note, Remark) else "warning") for note in result.notes]
    return [_resonators(result), couplings, Note(_losses_and_zeros(result)), _order(result), _fit(result), *notes]


def opening(result: "Extraction") -> Opening:
    match = result.passband_match
    band = " to ".join(megahertz(result.band, f) for f in match.span_hz) + " MHz"
    if result.reference is None:
        opening = verdict_alone(match, band, _suspect(result))
    else:
        name = Path(result.reference.measurement.name).name
        opening = verdict_against(name, match, band, result.mask_margin, _advice(result, result.reference))
    return opening._replace(reason=opening.reason + " The fit is only fair." * (result.fit_rms > GOOD_RMS))


def _advice(result: "Extraction", target: "Extraction") -> str | None:
    if is_another_filter(result.model, target.model):
        return "Check both files before you turn anything: the target may be for another filter."
    if result.cure or not result.adjustments:
        return result.cure or None
    turn = result.adjustments[0]
    if turn.direction == "reverse":
        return f"First reverse the sign of {turn.part}."
    now, wanted = _ends_hz(result, turn)
    return f"First {turn.direction} {turn.part} by {megahertz(result.band, abs(wanted - now))} MHz."


def _suspect(result: "Extraction") -> str | None:
    """A resonator far from the centre, unless the filter's zeros may call for that."""
    k = int(np.abs(result.offset_hz).argmax())
    if result.is_asymmetric or abs(result.offset_hz[k]) < _FAR_OFF * design_bandwidth(result.model):
        return None
    return (
        f"Resonator {k + 1} is the farthest from the centre, at {megahertz(result.band, result.offset_hz[k], '+')} MHz."
    )


def _fit(result: "Extraction") -> Note:
    low, high = (megahertz(result.band, f) for f in result.fit_span_hz)
    figure = f"rms error {result.fit_rms:.2g} from {low} to {high} MHz"
    if result.fit_rms <= GOOD_RMS:
        return Note(f"The matrix fits the measurement well: {figure}.")
    return Note(f"The fit is only fair, so the values are approximate: {figure}.", "warning")


def _resonators(result: "Extraction") -> Listing:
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


def _losses_and_zeros(result: "Extraction") -> str:
    zeros = ", ".join(megahertz(result.band, f) for f in result.zeros_hz)
    delays = " and ".join(f"{round(delay * 1e9, 2) + 0.0:.2f}" for delay in result.delay_s)
    slope = f" The couplings change with frequency, as f^{result.coupling_slope:.1f}." if result.coupling_slope else ""
    return (
        f"Unloaded Q: {show_q(result.unloaded_q)}. Transmission zeros: {zeros + ' MHz' if zeros else 'none'}. "
        f"Cable delay removed at ports 1 and 2: {delays} ns.{slope}"
    )


def _order(result: "Extraction") -> Note:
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


def what_to_turn(result: "Extraction") -> list[Listing]:
    rows = []
    for turn in result.adjustments:
        now, target = _ends_hz(result, turn)
        sizes = (megahertz(result.band, hertz) for hertz in (abs(target - now), now, target))
        rows.append([turn.part, turn.direction, *sizes])
    header = ["what", "which way", "by (MHz)", "now (MHz)", "target (MHz)"]
    return [Listing("What to turn, the most important first", header, rows, labels=2)] if rows else []


def _ends_hz(result: "Extraction", turn: MatrixAdjustment) -> tuple[float, float]:
    """Where it is and where it should be: a resonator's frequency, or a coupling's bandwidth."""
    if turn.kind == "resonator":
        return turn.value, turn.target
    power = -0.5 if turn.kind == "external_q" else 1
    now, target = (coupling_hz(turn.name, value**power, result.band) for value in (turn.value, turn.target))
    return now, target
