"""How well the measured filter works. A good fit says nothing about that."""

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tuner.base.errors import InputError
from tuner.base.results import Note, signed_db
from tuner.circuit.mask import Mask
from tuner.coupling.extraction.samples import BandSamples
from tuner.coupling.matrix import CouplingMatrix
from tuner.touchstone import Measurement

Span = tuple[float, float]

_POOR_MATCH_DB = 10.0
_NOISE_PEAKS = 5.0  # times the rms
_CLEARLY_WORSE = 0.1  # in |S11|, which is the whole reflection of a filter with 20 dB


class MaskMargin(NamedTuple):
    """The smallest margin of a measurement. Unless it `is_whole`, the sweep's ends or noise hide some of the mask."""

    margin_db: float
    is_whole: bool


class PassbandMatch(NamedTuple):
    """The worst return loss over `span_hz`, of the unit and of its target."""

    span_hz: Span
    return_loss_db: float
    target_db: float | None

    @property
    def is_clearly_worse(self) -> bool:
        if self.target_db is None:
            return self.return_loss_db < _POOR_MATCH_DB
        return bool(10 ** (-self.return_loss_db / 20) > 10 ** (-self.target_db / 20) + _CLEARLY_WORSE)


def worst_return_loss(measurement: Measurement, span_hz: Span) -> float:
    """In dB, at the ports that were measured, and as far as the sweep reaches."""
    f = measurement.f
    points = np.r_[span_hz, f[(f > span_hz[0]) & (f < span_hz[1])]]
    worst = max(np.interp(points, f, np.abs(measurement.s[:, port, port])).max() for port in (0, 1))
    return float(-20 * np.log10(np.clip(worst, 1e-10, 1))) + 0.0


def mask_margin(mask: Mask, measurement: Measurement, model: CouplingMatrix) -> MaskMargin | None:
    """Over what the sweep covers, since one for extraction seldom reaches a stopband's far end.

    Where the matrix explains a point to within the noise it stands in for it, so that noise fails no stopband.
    """
    from tuner.verdict.measured_margins import measured_margins

    noise, s = _NOISE_PEAKS * BandSamples.of(measurement).noise, measurement.s
    fitted = model.s(np.maximum(measurement.f, 1e-6 * model.band.center))
    measurement = replace(measurement, s=np.where(measurement.measured & (np.abs(fitted - s) < noise), fitted, s))
    margins, is_whole = [], all(limit.is_passband or 10 ** (-limit.level / 20) > noise for limit in mask)
    for limit in mask:
        low, high = max(limit.from_hz, measurement.f[0]), min(limit.to_hz, measurement.f[-1])
        is_whole &= bool(np.allclose([low, high], [limit.from_hz, limit.to_hz], rtol=1e-12, atol=0))
        with suppress(InputError):
            if low <= high:
                covered = replace(limit, from_hz=float(low), to_hz=float(high))
                margins.append(float(measured_margins((covered,), measurement)[0].margin_db.min()))
    margins = [margin for margin in margins if np.isfinite(margin)]
    return MaskMargin(min(margins), is_whole and len(margins) == len(mask)) if margins else None


def verdict_alone(match: PassbandMatch, band: str, suspect: str | None) -> Note:
    """With no target, nothing says that the filter is right; but a poor match says that it is not."""
    figure = f"worst return loss is {match.return_loss_db:.1f} dB from {band}, the band that its couplings suit."
    if not match.is_clearly_worse:
        return Note(f"The filter's {figure} Give --against a target to see what to turn.")
    sentences = (f"The filter is poorly matched: its {figure}", suspect, "Give --against a target to see what to turn.")
    return Note(" ".join(filter(None, sentences)), "bad")


def verdict_against(target: str, match: PassbandMatch, band: str, mask: MaskMargin | None, turn: str | None) -> Note:
    """`turn` is the first thing to turn, if there is any."""
    advice = f"First {turn}." if turn else "No single difference is large and sure enough to turn."
    if mask is not None and mask.margin_db < 0:
        return Note(
            f"The filter does NOT meet the mask of {target}: the margin is {signed_db(mask.margin_db)}. {advice}", "bad"
        )
    if mask is not None and mask.is_whole:
        rest = "It differs a little from the target's matrix, but need not be turned." if turn else "Nothing to turn."
        return Note(
            f"The filter meets the mask of {target}, with a margin of {signed_db(mask.margin_db)}. {rest}", "good"
        )
    levels = (
        f"its worst return loss from {band} is {match.return_loss_db:.1f} dB, and the target's {match.target_db:.1f} dB"
    )
    partly = " It meets the mask as far as the sweep shows, but its ends or its noise hide a part." * (mask is not None)
    if match.is_clearly_worse and mask is None:
        return Note(f"The filter does NOT match {target}: {levels}. {advice}", "bad")
    if turn:
        return Note(f"The filter differs from {target}: {levels}.{partly} {advice}", "warning")
    return Note(f"The filter matches {target}: {levels}.{partly} Nothing to turn.", "good")
