"""How well the measured filter works. A good fit says nothing about that."""

from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from tuner.base.errors import InputError
from tuner.base.results import Note, Opening, signed_db
from tuner.circuit.mask import Mask
from tuner.coupling.extraction.samples import BandSamples
from tuner.coupling.matrix import CouplingMatrix
from tuner.touchstone import Measurement

if TYPE_CHECKING:
    from tuner.verdict.check import LimitMargin

Span = tuple[float, float]

_POOR_MATCH_DB = 10.0
_NOISE_PEAKS = 5.0  # times the rms
_CLEARLY_WORSE = 0.1  # in |S11|, which is the whole reflection of a filter with 20 dB


class MaskMargin(NamedTuple):
    """The smallest margin of a measurement. Unless it `is_whole`, the sweep's ends or noise hide some of the mask."""

    margin_db: float
    is_whole: bool
    limits: "tuple[LimitMargin, ...]"


class PassbandMatch(NamedTuple):
    """The worst return loss over `span_hz`, of the unit and of its target. The unit's is at `port` and `at_hz`."""

    span_hz: Span
    return_loss_db: float
    port: int
    at_hz: float
    target_db: float | None

    @property
    def is_clearly_worse(self) -> bool:
        if self.target_db is None:
            return self.return_loss_db < _POOR_MATCH_DB
        return bool(10 ** (-self.return_loss_db / 20) > 10 ** (-self.target_db / 20) + _CLEARLY_WORSE)


def worst_return_loss(measurement: Measurement, span_hz: Span) -> tuple[float, int, float]:
    """In dB, at the ports that were measured, and as far as the sweep reaches. With its port and its frequency."""
    f = measurement.f
    points = np.r_[span_hz, f[(f > span_hz[0]) & (f < span_hz[1])]]
    sizes = np.array([np.interp(points, f, np.abs(measurement.s[:, port, port])) for port in (0, 1)])
    port, point = np.unravel_index(sizes.argmax(), sizes.shape)
    return (
        float(-20 * np.log10(np.clip(sizes.max(), 1e-10, 1))) + 0.0,
        int(port),
        float(points[point].clip(f[0], f[-1])),
    )


def mask_margin(mask: Mask, measurement: Measurement, model: CouplingMatrix) -> MaskMargin | None:
    """Over what the sweep covers, since one for extraction seldom reaches a stopband's far end.

    Where the matrix explains a point to within the noise it stands in for it, so that noise fails no stopband.
    """
    from tuner.verdict.check import limit_margins
    from tuner.verdict.measured_margins import measured_margins

    noise, s = _NOISE_PEAKS * BandSamples.of(measurement).noise, measurement.s
    fitted = model.s(np.maximum(measurement.f, 1e-6 * model.band.center))
    measurement = replace(measurement, s=np.where(measurement.measured & (np.abs(fitted - s) < noise), fitted, s))
    margins: list[LimitMargin] = []
    is_whole = all(limit.is_passband or 10 ** (-limit.level / 20) > noise for limit in mask)
    for limit in mask:
        low, high = max(limit.from_hz, measurement.f[0]), min(limit.to_hz, measurement.f[-1])
        is_whole &= bool(np.allclose([low, high], [limit.from_hz, limit.to_hz], rtol=1e-12, atol=0))
        with suppress(InputError):
            if low <= high:
                covered = replace(limit, from_hz=float(low), to_hz=float(high))
                margins += limit_margins((limit,), measured_margins((covered,), measurement)[0])
    known = tuple(own for own in margins if np.isfinite(own.margin_db))
    return (
        MaskMargin(min(own.margin_db for own in known), is_whole and len(known) == len(mask), known) if known else None
    )


def _where(match: PassbandMatch) -> str:
    return f"The match is worst at {match.at_hz / 1e6:.7g} MHz, at port {match.port + 1}."


def verdict_alone(match: PassbandMatch, band: str, suspect: str | None) -> Opening:
    """With no target, nothing says that the filter is right; but a poor match says that it is not."""
    figure = f"worst return loss is {match.return_loss_db:.1f} dB from {band}, the band that its couplings suit."
    action = "Give --against a target to see what to turn."
    if not match.is_clearly_worse:
        return Opening(Note(f"The filter's {figure}"), _where(match), action)
    reason = " ".join(filter(None, (_where(match), suspect)))
    return Opening(Note(f"The filter is poorly matched: its {figure}", "bad"), reason, action)


def verdict_against(target: str, match: PassbandMatch, band: str, mask: MaskMargin | None, turn: str | None) -> Opening:
    """`turn` is the first thing to turn, if there is any."""
    advice, reason = (
        f"First {turn}." if turn else "No single difference is large and sure enough to turn.",
        _where(match),
    )
    if mask is not None:
        from tuner.verdict.check import reason_of

        margin, reason = signed_db(mask.margin_db), reason_of(mask.limits)
        if mask.margin_db < 0:
            words = f"The filter does NOT meet the mask of {target}: the margin is {margin}."
            return Opening(Note(words, "bad"), reason, advice)
        if mask.is_whole:
            rest = (
                "It differs a little from the target's matrix, but need not be turned." if turn else "Nothing to turn."
            )
            return Opening(
                Note(f"The filter meets the mask of {target}, with a margin of {margin}.", "good"), reason, rest
            )
    levels = (
        f"its worst return loss from {band} is {match.return_loss_db:.1f} dB, and the target's {match.target_db:.1f} dB"
    )
    partly = " It meets the mask as far as the sweep shows, but its ends or its noise hide a part." * (mask is not None)
    if match.is_clearly_worse and mask is None:
        return Opening(Note(f"The filter does NOT match {target}: {levels}.", "bad"), reason, advice)
    if turn:
        return Opening(Note(f"The filter differs from {target}: {levels}.{partly}", "warning"), reason, advice)
    return Opening(Note(f"The filter matches {target}: {levels}.{partly}", "good"), reason, "Nothing to turn.")
