"""Letting the stopband count. Zeros lie where S21 is far too small to move a plain sum of squares."""

from dataclasses import replace

import numpy as np

from tuner.base.arrays import Reals
from tuner.coupling.extraction.least_squares import MatrixFit, refine_matrix
from tuner.coupling.extraction.samples import BandSamples

_RELATIVE_BELOW = 0.1  # under this |S21|, a model's error is taken to shrink with the signal
_DEPTHS = (1e-6, 1e-4, 1e-2)  # how far down to trust S21, from the boldest to the most careful
_TOLERATED_RISE = 1.3


def with_stopband(samples: BandSamples, plain: MatrixFit) -> tuple[BandSamples, MatrixFit]:
    """Weighted samples and their fit, as deep into the stopband as leaves the passband well fitted."""
    error = samples.rms(plain.model)
    envelope = np.sqrt(_smoothed(np.abs(samples.transmission) ** 2))
    for depth in _DEPTHS:
        share = np.clip(np.maximum(envelope, depth) / _RELATIVE_BELOW, 0, 1)
        expected = np.hypot(samples.noise, error * share)
        weighted, fit = _refit(samples, plain, error, expected)
        # Leakage that no coupling matrix has must not bend the rest.
        missed = np.sqrt(_smoothed(np.abs(samples.errors(fit.model)[-1]) ** 2))
        weighted, fit = _refit(samples, fit, error, np.maximum(expected, missed))
        if samples.rms(fit.model) <= _TOLERATED_RISE * error + 1e-4:
            return weighted, fit
    return samples, plain


def _refit(samples: BandSamples, fit: MatrixFit, error: float, expected: Reals) -> tuple[BandSamples, MatrixFit]:
    weights = np.ones(samples.traces.shape)
    weights[-1] = np.maximum(error / np.maximum(expected, 1e-30), 1)
    weighted = replace(samples, weights=weights)
    return weighted, refine_matrix(weighted, fit.model, fit.free, uneven_loss=fit.uneven_loss)


def _smoothed(power: Reals) -> Reals:
    half = max(len(power) // 80, 1)
    return np.convolve(np.pad(power, half, mode="edge"), np.full(2 * half + 1, 1 / (2 * half + 1)), mode="valid")
