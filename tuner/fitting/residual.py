"""What a fit leaves over, told apart into the analyser's noise and the model's misfit."""

import math
from typing import NamedTuple

import numpy as np

from tuner.base.arrays import Complexes, Flags, Reals

QUIETEST = 3e-5  # −90 dB: no measurement, and no model, is taken to be better than this

# A model explains a measurement if its misfit in S is below these: about what a good calibration leaves.
MOST_MISFIT_RMS, MOST_MISFIT_PEAK = 0.008, 0.04
MOST_NOISE = 0.1

_WINDOWS = (1, 4, 16, 64)
_SIGNIFICANT = 4.2  # complex noise passes this many times its rms once in 50 million


class Agreement(NamedTuple):
    """In complex S: the rms of the whole residual, of the noise, and of the rest; and the largest misfit."""

    rms: float
    noise: float
    misfit: float
    peak: float
    peak_hz: float

    @property
    def is_noise(self) -> bool:
        """Nothing is left to explain."""
        return self.misfit <= max(0.4 * self.noise, 3 * QUIETEST) and self.peak <= 10 * QUIETEST

    @property
    def explained(self) -> bool:
        is_close = self.misfit <= max(MOST_MISFIT_RMS, 0.5 * self.noise) and self.peak <= MOST_MISFIT_PEAK
        return is_close and self.noise <= MOST_NOISE


def white_noise(residual: Complexes) -> Reals:
    """The rms of each column's noise, from the median of second differences, which a smooth misfit hardly moves."""
    power = np.abs(np.diff(residual, 2, axis=0)) ** 2
    return np.asarray(np.sqrt(np.median(power, axis=0) / (6 * math.log(2))))


def effective_variance(residual: Complexes) -> Reals:
    """For each column, the variance of white noise that would mislead a fit as much as this residual may.

    Noise averages out over neighbouring points and misfit does not, so a misfit counts many times over.
    """
    variance = np.mean(np.abs(residual) ** 2, axis=0)
    for blocks in (48, 12):
        width = len(residual) // blocks
        if width > 1:
            sums = residual[: blocks * width].reshape(blocks, width, -1).sum(axis=1)
            chance = 1 + 3 / math.sqrt(blocks)
            variance = np.maximum(variance, np.mean(np.abs(sums) ** 2, axis=0) / (width * chance))
    return np.asarray(np.maximum(variance, max(QUIETEST**2, 1e-3 * variance.max())))


def misfit_of(residual: Complexes) -> Complexes:
    """The residual (F, P²) where it stands out from the noise, alone or averaged with its neighbours; else zero."""
    count, noise = len(residual), white_noise(residual)
    threshold = _SIGNIFICANT * (1 + 2 / math.sqrt(count)) * noise
    sums, at = np.cumsum(np.r_[np.zeros_like(residual[:1]), residual], axis=0), np.arange(count)
    misfit = np.zeros_like(residual)
    for width in reversed(_WINDOWS):
        first, last = np.maximum(at - width // 2, 0), np.minimum(at - width // 2 + width, count)
        points = (last - first)[:, None]
        mean = (sums[last] - sums[first]) / points
        misfit = np.where(np.abs(mean) * np.sqrt(points) > threshold, mean, misfit)
    return misfit


def agreement_of(f: Reals, residual: Complexes, measured: Flags) -> Agreement:
    rms = math.sqrt(np.mean(np.abs(residual[:, measured]) ** 2))
    noise = min(math.sqrt(np.mean(white_noise(residual[:, measured]) ** 2)), rms)
    misfit = np.abs(misfit_of(residual)).max(axis=1)
    return Agreement(rms, noise, math.sqrt(rms**2 - noise**2), float(misfit.max()), float(f[misfit.argmax()]))
