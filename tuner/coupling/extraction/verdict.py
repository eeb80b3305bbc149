"""How well the measured filter works. A good fit says nothing about that."""

from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from tuner.base.errors import InputError
from tuner.base.results import Note, Opening, signed_db
from tuner.base.units import HERTZ, show_span
from tuner.circuit.mask import Mask, mask_span
from tuner.coupling.extraction.samples import BandSamples
from tuner.coupling.matrix import CouplingMatrix
from tuner.touchstone import Measurement

if TYPE_CHECKING:
    from tuner.verdict.check import LimitMargin

Span = tuple[float, float]

_UNCLEAR = "No difference from the target stands out from the noise. Check the calibration, and measure again."
_POOR_MATCH_DB = 10.0
_NOISE_PEAKS = 5.0  # times the rms
_FINE_OMEGAS, _LEAST_STEP = np.linspace(-3, 3, 6001), 1e-4
_CLEARLY_WORSE = 0.1  # in |S11|, which is the whole reflection of a filter with 20 dB


class MaskMargin(NamedTuple):
    """The smallest margin of a measurement. Unless it `is_whole`, `cure` says how to measure the rest of the mask."""

    margin_db: float
    is_whole: bool
    limits: "tuple[LimitMargin, ...]"
    cure: str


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

    noise = _NOISE_PEAKS * BandSamples.of(measurement).noise
    measurement = _smoothed(measurement, model, noise)
    margins: list[LimitMargin] = []
    is_quiet, is_swept = all(limit.is_passband or 10 ** (-limit.level / 20) > noise for limit in mask), True
    for limit in mask:
        low, high = max(limit.from_hz, measurement.f[0]), min(limit.to_hz, measurement.f[-1])
        is_swept &= bool(np.allclose([low, high], [limit.from_hz, limit.to_hz], rtol=1e-12, atol=0))
        with suppress(InputError):
            if low <= high:
                covered = replace(limit, from_hz=float(low), to_hz=float(high))
                margins += limit_margins((limit,), measured_margins((covered,), measurement)[0])
    known = tuple(own for own in margins if np.isfinite(own.margin_db))
    if not known:
        return None
    cures = [] if is_swept else [f"sweep {show_span(*mask_span(mask), HERTZ)}"]
    cures += [] if is_quiet else ["lower the noise with a narrower IF bandwidth"]
    cures = cures or ["sweep with more points"] * (len(known) < len(mask))
    return MaskMargin(min(own.margin_db for own in known), not cures, known, ", and ".join(cures))


def _smoothed(measurement: Measurement, model: CouplingMatrix, noise: float) -> Measurement:
    """With the fit in place of each point that it explains, and also between two such points.

    A straight line between the points of a coarse sweep would cut across a steep skirt.
    """
    f, measured = measurement.f, measurement.measured
    fitted = model.s(np.maximum(f, 1e-6 * model.band.center))
    is_near = np.abs(fitted - measurement.s) < noise
    is_explained = np.asarray((is_near | ~measured).all(axis=(1, 2)))
    extra = model.band.hertz(_FINE_OMEGAS)
    extra = extra[(extra > f[0]) & (extra < f[-1])]
    after = np.searchsorted(f, extra)
    is_apart = np.minimum(f[after] - extra, extra - f[after - 1]) > model.band.width * _LEAST_STEP
    extra, after = (each[is_apart & is_explained[after - 1] & is_explained[after]] for each in (extra, after))
    return replace(
        measurement,
        f=np.insert(f, after, extra),
        s=np.insert(np.where(measured & is_near, fitted, measurement.s), after, model.s(extra) * measured, axis=0),
        z0=np.insert(measurement.z0, after, measurement.z0[after], axis=0),
    )


def _where(match: PassbandMatch) -> str:
    return f"The match is worst at {match.at_hz / 1e6:.7g} MHz, at port {match.port + 1}."


def verdict_alone(match: PassbandMatch, band: str, suspect: str | None) -> Opening:
    """With no target, nothing says that the filter is right; but a poor match says that it is not."""
    figure = f"worst return loss is {match.return_loss_db:.1f} dB from {band}."
    reason = f"This passband is estimated from the couplings. {_where(match)}"
    action = "To see what to turn, add --against with a design or a good filter's measurement."
    if not match.is_clearly_worse:
        return Opening(Note(f"The filter's {figure}"), reason, action)
    reason = " ".join(filter(None, (reason, suspect)))
    return Opening(Note(f"The filter is poorly matched: its {figure}", "bad"), reason, action)


def verdict_against(target: str, match: PassbandMatch, band: str, mask: MaskMargin | None, step: str | None) -> Opening:
    """`step` is the first thing to do, if anything was found."""
    if mask is not None:
        return _verdict_on_mask(target, mask, step)
    levels = (
        f"its worst return loss from {band} is {match.return_loss_db:.1f} dB, and the target's {match.target_db:.1f} dB"
    )
    if match.is_clearly_worse:
        return Opening(Note(f"The filter does NOT match {target}: {levels}.", "bad"), _where(match), step or _UNCLEAR)
    if step:
        return Opening(Note(f"The filter differs from {target}: {levels}.", "warning"), _where(match), step)
    return Opening(Note(f"The filter matches {target}: {levels}.", "good"), _where(match), "Nothing to turn.")


def _verdict_on_mask(target: str, mask: MaskMargin, step: str | None) -> Opening:
    from tuner.verdict.check import reason_of

    margin, reason = signed_db(mask.margin_db), reason_of(mask.limits)
    if mask.margin_db < 0:
        words = f"The filter does NOT meet the mask of {target}: the margin is {margin}."
        return Opening(Note(words, "bad"), reason, step or _UNCLEAR)
    if mask.is_whole:
        rest = "You need not turn anything, though the filter differs from the target." if step else "Nothing to turn."
        return Opening(Note(f"The filter meets the mask of {target}, with a margin of {margin}.", "good"), reason, rest)
    words = f"The filter meets the mask of {target} where the sweep shows it, with a margin of {margin}."
    action = f"{step or 'Nothing to turn.'} To check the whole mask, {mask.cure}."
    return Opening(Note(words, "warning" if step else "good"), reason, action)
