"""What a fit leaves over, told apart into the analyser's noise and the model's misfit."""

import math
from typing import NamedTuple

import numpy as np

from tuner.base.arrays import Complexes, Flags, Reals

QUIETEST = 3e-5  # −90 dB: no measurement, and no model, is taken to be better than this

# The misfit in S, as an rms and at its peak, that is small for any circuit; and the most that a real board leaves.
SMALL_MISFIT, BOARD_MISFIT = (0.008, 0.04), (0.045, 0.2)
MOST_NOISE = 0.1

_MEDIAN_SQUARE = 0.455  # of a normal variable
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

    def is_within(self, most: tuple[float, float]) -> bool:
        is_close = self.misfit <= max(most[0], 0.5 * self.noise) and self.peak <= most[1]
        return is_close and self.noise <= MOST_NOISE


def white_noise(residual: Complexes) -> Reals:
    """The rms of each column's noise, from the median of second differences, which a smooth misfit hardly moves."""
    power = np.abs(np.diff(residual, 2, axis=0)) ** 2
    median = np.partition(power, len(power) // 2, axis=0)[len(power) // 2]
    return np.asarray(np.sqrt(median / (6 * (math.log(2) if residual.imag.any() else _MEDIAN_SQUARE))))


def effective_variance(residual: Complexes, measured: Flags) -> Reals:
    """For each column, the variance of white noise that would mislead a fit as much as this residual may.

    Noise averages out over neighbouring points and misfit does not, so a misfit counts many times over. Each column
    has its own noise, but they share the misfit: else the fit would match one exactly, and leave it all to another.
    """
    variance = np.mean(np.abs(residual) ** 2, axis=0)
    for blocks in (48, 12):
        width = len(residual) // blocks
        if width > 1:
            sums = residual[: blocks * width].reshape(blocks, width, -1).sum(axis=1)
            chance = 1 + 3 / math.sqrt(blocks)
            variance = np.maximum(variance, np.mean(np.abs(sums) ** 2, axis=0) / (width * chance))
    shared = np.maximum(variance - 2 * white_noise(residual) ** 2, 0)[measured].mean()
    return np.asarray(np.maximum(variance, max(QUIETEST**2, 1e-3 * variance.max(), shared)))


def misfit_of(residual: Complexes) -> Complexes:
    """The residual (F, P²) where it stands out from the noise, alone or averaged with its neighbours; else zero."""
    count, noise = len(residual), white_noise(residual)
    threshold = _SIGNIFICANT * (1 + 2 / math.sqrt(count)) * noise * (1.0 if residual.imag.any() else 1.35)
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
