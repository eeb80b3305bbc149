"""The analyser's error terms, as smooth functions of frequency, and what they do to S.

Each port that is driven has its own terms: directivity, crosstalk to the other ports, a match at every port, and
tracking for every wave that comes back.
"""

from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from tuner.base.arrays import Complexes, Flags, Reals
from tuner.fitting.analyser import Analyser
from tuner.fitting.fixture import FitSamples

# An error is a reflection behind some cable, so it turns over the sweep. Each band of ripple reaches so many turns.
RIPPLE_TURNS = (1.6, 5.0, 14.0, 32.0)
_FURTHER_BANDS = 0.7  # their size, against the first
_JUMP = 0.4  # to each side of a band switch
_NEGLIGIBLE = 2e-3


def _waves(x: Reals, band: int) -> Reals:
    turns = np.linspace(RIPPLE_TURNS[band - 1] if band else 0.0, RIPPLE_TURNS[band], 128)
    angle = 2 * np.pi * np.outer(turns, x - 0.5)
    return np.asarray(np.concatenate([np.cos(angle), np.sin(angle)]) / np.sqrt(len(turns)))


@cache
def _principal(band: int) -> Reals:
    """The few mixtures of a band's waves that make up nearly all of its ripple."""
    mixtures, sizes, _ = np.linalg.svd(_waves(np.linspace(0, 1, 48 << band), band), full_matrices=False)
    return np.asarray(mixtures[:, sizes > _NEGLIGIBLE * sizes[0]].T * (_FURTHER_BANDS if band else 1.0))


@lru_cache(maxsize=8)
def _band_of_ripples(x: bytes, band: int) -> Reals:
    return _principal(band) @ _waves(np.frombuffer(x), band)


def ripples(samples: FitSamples, bands: int, switch_hz: float | None) -> Reals:
    """Functions (K, F) whose sum, with random weights of rms 1, is an error term of rms about 1."""
    x = 0.5 + (samples.f - samples.centre_hz) / samples.span_hz
    first, *further = (_band_of_ripples(x.tobytes(), band) for band in range(bands))
    jump = [] if switch_hz is None else [first * _JUMP * np.sign(samples.f - switch_hz)]
    return np.concatenate([first, *jump, *further])


class Reading(NamedTuple):
    """For one driven port: what the analyser shows (P, F), and the steps to it that the derivatives need."""

    shown: Complexes
    outgoing: Complexes
    incoming: Complexes
    echoes: Complexes  # (P, P, F): from a wave that is added at the outputs to what is shown


class ErrorTerms:
    """For one sweep, seen from the filter's own ports through `fixture`.

    The weights of the ripples are (P, T, K), for each driven port and term. `sizes` (P, T) is their assumed rms.
    """

    def __init__(
        self,
        samples: FitSamples,
        fixture: Reals,
        analyser: Analyser,
        bands: int,
        switch_hz: float | None,
        steady: float = 0.0,
    ) -> None:
        self.ports = ports = samples.ports
        self.basis = ripples(samples, bands, switch_hz)
        if steady:
            self.basis = np.vstack([self.basis, np.full(len(samples.f), steady)])
        self.seen: Flags = samples.measured.reshape(ports, ports).T
        self.added, self.match, self.tracking = (slice(n * ports, (n + 1) * ports) for n in range(3))
        own = np.eye(ports, dtype=bool)
        matches = np.where(own, analyser.source_match, analyser.load_match) * self.seen.any(axis=1, keepdims=True)
        added = np.where(own, analyser.directivity, analyser.crosstalk) * self.seen
        self.sizes = np.hstack([added, matches, analyser.tracking * self.seen])
        turn = np.exp(1j * (samples.shapes()[:2].T @ fixture[:2]).imag).T
        self._shapes = np.ones((ports, 3 * ports, len(samples.f)), complex)
        self._shapes[:, self.added], self._shapes[:, self.match] = turn * turn[:, None], turn.conj() ** 2

    def fitted_to(self, weights: Complexes | None) -> Complexes:
        """Weights from another set of terms, or none, as far as these terms have them."""
        own = np.zeros((*self.sizes.shape, len(self.basis)), complex)
        if weights is not None:
            own[..., : weights.shape[-1]] = weights[..., : len(self.basis)]
        return np.asarray(own * (self.sizes > 0)[..., None])

    def without_crosstalk(self, weights: Complexes) -> Complexes:
        kept = weights.copy()
        kept[:, self.added] *= np.eye(self.ports)[..., None]
        return kept

    def scaled(self, weights: Complexes, port: int) -> Complexes:
        """The weights of one port's terms that are in use, each in its assumed rms."""
        used = self.sizes[port] > 0
        return np.asarray(weights[port, used] / self.sizes[port, used, None])

    def curves(self, weights: Complexes) -> Complexes:
        """Each term at each frequency, (P, T, F)."""
        return np.asarray((weights.real @ self.basis + 1j * (weights.imag @ self.basis)) * self._shapes)

    def reading(self, s: Complexes, terms: Complexes, port: int) -> Reading:
        """Of the circuit `s` (P, P, F), with that port's `terms` (T, F)."""
        echoes = _inverse(np.eye(self.ports)[:, :, None] - s * terms[self.match])
        outgoing = (echoes * s[:, port]).sum(axis=1)
        incoming, gain = terms[self.match] * outgoing, 1 + terms[self.tracking]
        incoming[port] += 1
        return Reading(gain * outgoing + terms[self.added], outgoing, incoming, gain[:, None] * echoes)

    def shown(self, s: Complexes, weights: Complexes) -> Complexes:
        """What the analyser shows of the circuit `s`; both are (F, P, P)."""
        if not self.sizes.any():
            return s
        shown, curves, by_entry = s.copy(), self.curves(weights), np.ascontiguousarray(s.transpose(1, 2, 0))
        for port in np.flatnonzero(self.seen.any(axis=1)).tolist():
            shown[:, :, port] = self.reading(by_entry, curves[port], port).shown.T
        return shown

    def slopes(self, s: Complexes, reading: Reading, port: int) -> Complexes:
        """Of what is shown, by each term that is in use, times its assumed size: (T′, P, F)."""
        own = np.broadcast_to(np.eye(self.ports)[:, :, None], s.shape)
        by_match = (reading.echoes[:, :, None] * s).sum(axis=1).transpose(1, 0, 2) * reading.outgoing[:, None]
        slopes = np.concatenate([own, by_match, own * reading.outgoing])
        used = self.sizes[port] > 0
        return np.asarray(slopes[used] * (self._shapes[port, used] * self.sizes[port, used, None])[:, None])


def _inverse(matrices: Complexes) -> Complexes:
    """Of matrices (P, P, F). For two ports the formula is ten times as fast as LAPACK."""
    if len(matrices) != 2:
        return np.asarray(np.linalg.inv(np.nan_to_num(matrices).transpose(2, 0, 1)).transpose(1, 2, 0))
    (a, b), (c, d) = matrices
    return np.asarray(np.array([[d, -b], [-c, a]]) / (a * d - b * c))
