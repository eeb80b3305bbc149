"""An extraction as tables and sentences."""

from typing import TYPE_CHECKING

import numpy as np

from tuner.circuit.results import Block, Listing, Note
from tuner.measured.extraction.comparison import Adjustment
from tuner.measured.extraction.model import Pair
from tuner.measured.extraction.order import GOOD_RMS
from tuner.measured.extraction.topology import pair_name

if TYPE_CHECKING:
    from tuner.measured.extraction.result import Extraction

_LISTED_STRAYS = 5


def summarise(result: "Extraction") -> list[Block]:
    blocks: list[Block] = [_resonators(result), _couplings(result), Note(_losses_and_zeros(result)), _order(result)]
    blocks += [Note(note[0].upper() + note[1:] + ".", "warning") for note in result.notes]
    if result.reference is not None:
        blocks.append(_what_to_turn(result, result.reference.measurement.name))
    low, high = (_megahertz(result, f) for f in result.fit_span_hz)
    is_good = result.fit_rms <= GOOD_RMS
    verdict = "The fit is good" if is_good else "The fit is only fair, so take the values as a guide"
    blocks.append(
        Note(f"{verdict}: rms error {result.fit_rms:.2g} from {low} to {high} MHz.", "good" if is_good else "warning")
    )
    return blocks


def _megahertz(result: "Extraction", hertz: float, sign: str = "") -> str:
    """To about a thousandth of the bandwidth."""
    decimals = max(3 - int(np.floor(np.log10(result.bandwidth_hz / 1e6))), 0)
    return f"{round(hertz / 1e6, decimals) + 0.0:{sign}.{decimals}f}"


def _q(q: float) -> str:
    return "lossless" if np.isinf(q) else f"{q:.0f}" if q >= 1000 else f"{q:.4g}"


def _resonators(result: "Extraction") -> Listing:
    header = ["resonator", "frequency (MHz)", "offset (MHz)", "± (MHz)"]
    rows = [
        [str(number), _megahertz(result, f), _megahertz(result, f - result.center_hz, "+"), _megahertz(result, sigma)]
        for number, (f, sigma) in enumerate(zip(result.resonator_hz, result.resonator_uncertainty_hz, strict=True), 1)
    ]
    if np.ptp(result.model.loss) > 0:
        header.append("unloaded Q")
        rows = [[*row, _q(q)] for row, q in zip(rows, result.resonator_q, strict=True)]
    return Listing(f"Resonators, about a centre of {_megahertz(result, result.center_hz)} MHz", header, rows)


def _couplings(result: "Extraction") -> Listing:
    def row(pair: Pair, role: str) -> list[str]:
        k, entry = result.model.coefficients[pair], f"{result.matrix[pair]:.4f}"
        if pair[0] == 0 or pair[1] > result.order:
            return [pair_name(pair, result.order), role, "", "", _q(k**-2) if role == "port" else "", entry]
        return [
            pair_name(pair, result.order),
            role,
            f"{100 * k:.4f}",
            _megahertz(result, k * result.center_hz),
            "",
            entry,
        ]

    rows = [row((k, k + 1), "main" if 0 < k < result.order else "port") for k in range(result.order + 1)]
    rows += [row(pair, "cross") for pair in result.crosses]
    rows += [row(pair, "stray") for pair in result.strays[:_LISTED_STRAYS]]
    title = f"Couplings ({result.topology}); M is normalised to {_megahertz(result, result.bandwidth_hz)} MHz"
    if len(result.strays) > _LISTED_STRAYS:
        title += f"; the largest {_LISTED_STRAYS} of {len(result.strays)} strays"
    return Listing(title, ["between", "role", "k (%)", "k·f0 (MHz)", "external Q", "M"], rows, labels=2)


def _losses_and_zeros(result: "Extraction") -> str:
    zeros = ", ".join(_megahertz(result, f) for f in result.zeros_hz)
    delays = " and ".join(f"{round(delay * 1e9, 2) + 0.0:.2f}" for delay in result.delay_s)
    slope = f" Couplings vary as f^{result.coupling_slope:.1f}." if result.coupling_slope else ""
    return (
        f"Unloaded Q: {_q(result.unloaded_q)}. Transmission zeros: {zeros + ' MHz' if zeros else 'none'}. "
        f"Delay removed at the ports: {delays} ns.{slope}"
    )


def _order(result: "Extraction") -> Note:
    evidence = result.order_evidence
    errors = ", ".join(f"{error:.2g} at order {order}" for order, error in evidence.errors.items())
    if evidence.given:
        verdict = "as given" if result.reference is None else "as in the reference"
        verdict += ", and the data agree" if evidence.sure else ", but the data leave it in doubt"
    else:
        verdict = "chosen by the fit, and sure" if evidence.sure else "chosen by the fit, but not sure: give the order"
    return Note(f"Order {result.order}, {verdict} (rms error {errors}).", "plain" if evidence.sure else "warning")


def _what_to_turn(result: "Extraction", reference: str) -> Block:
    if not result.adjustments:
        return Note(f"Nothing to turn: it matches {reference}.", "good")
    rows = [_turn(result, adjustment) for adjustment in result.adjustments]
    title = f"What to turn to match {reference}, the largest first"
    return Listing(title, ["what", "which way", "how far", "now", "target"], rows, labels=2)


def _turn(result: "Extraction", turn: Adjustment) -> list[str]:
    if turn.kind == "resonator":
        sizes = [f"{_megahertz(result, f)} MHz" for f in (abs(turn.change), turn.value, turn.target)]
        return [f"resonator {turn.name}", turn.direction, *sizes]
    if turn.kind == "external_q":
        return [
            f"port coupling {turn.name}",
            turn.direction,
            f"Q {turn.change:+.3g}",
            f"Q {_q(turn.value)}",
            f"Q {_q(turn.target)}",
        ]
    touches_port = turn.name[0] == "S" or turn.name[-1] == "L"
    far = (
        f"{100 * abs(turn.change):.4f} %"
        if touches_port
        else f"{_megahertz(result, abs(turn.change) * result.center_hz)} MHz"
    )
    return [f"coupling {turn.name}", turn.direction, far, *(f"{100 * k:.4f} %" for k in (turn.value, turn.target))]
