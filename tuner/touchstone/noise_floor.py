"""An analyser's noise floor, from the scatter of one trace.

Over a short stretch a network's response is the sum of a few turning phasors, however coarse the sweep, so the matrix
of its shifted copies has a low rank. Noise has full rank, and its singular values are nearly equal.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tuner.base.arrays import Complexes, Flags, Reals

HIGHEST_FLOOR = 0.01  # −40 dB: a trace that is rougher than this is the unit's own
_STRETCH, _SHIFTS, _HOP, _MOST_STRETCHES = 32, 8, 8, 400
_NEIGHBOURS = 6  # stretches on each side that share in a median
_FLAT = 3.0  # the most by which the lower singular values of noise differ
_STEADY = 3.0  # the most by which its size differs along a stretch
_UNEVEN = 30.0  # the most by which a floor differs over one sweep, as between an analyser's bands
# For noise of rms 1: the mean of the lower singular values, and the median of the second differences.
_SINGULAR, _COMPLEX_BEND, _REAL_BEND = 3.9, 2.04, 1.65


def noise_floor(trace: Complexes, *, has_phase: bool = True) -> Reals:
    """The rms of the complex noise at each point (F,). It is zero if the trace is too smooth or short to show any."""
    if len(trace) < _STRETCH:
        return np.zeros(len(trace))
    count = min(-(-(len(trace) - _STRETCH) // _HOP) + 1, _MOST_STRETCHES)
    starts = np.linspace(0, len(trace) - _STRETCH, count).round().astype(int)
    stretches = sliding_window_view(trace if has_phase else np.abs(trace), _STRETCH)[starts]
    size, is_flat, is_steady = _remainder(stretches)
    # One stray point has full rank too, but moves no median.
    bends = np.median(np.abs(np.diff(stretches, 2)), axis=1) / (_COMPLEX_BEND if has_phase else _REAL_BEND)
    scatter = np.minimum(size / _SINGULAR, 1.3 * bends)
    if not has_phase:
        # A magnitude shows one of the noise's two components, and less than that near zero.
        scatter /= np.interp(stretches.mean(axis=1) / (scatter + 1e-300), (2.6, 4.5), (0.463, 0.707))
        is_flat &= _remainder(stretches**2)[1]  # a power, too, is a few phasors
    is_noise = is_flat & is_steady & (scatter < min(HIGHEST_FLOOR, _UNEVEN * scatter.min()))
    if not is_noise.any():
        return np.zeros(len(trace))
    padded = np.pad(scatter[is_noise], _NEIGHBOURS, constant_values=np.nan)
    typical = np.nanmedian(sliding_window_view(padded, 2 * _NEIGHBOURS + 1), axis=1)
    floor = np.minimum(np.interp(starts, starts[is_noise], typical), 1.5 * scatter)
    return np.asarray(np.interp(np.arange(len(trace)), starts + _STRETCH / 2, floor))


def _remainder(stretches: Complexes | Reals) -> tuple[Reals, Flags, Flags]:
    """What is left when three phasors are taken away: its size, and whether it is flat and steady, as noise is.

    A resonance that the sweep barely samples has equal singular values too, but it lies in one place.
    """
    left, values, _ = np.linalg.svd(sliding_window_view(stretches, _SHIFTS, axis=1), full_matrices=False)
    lower = values[:, 3:]
    along = np.linalg.norm(left[..., 3:] * lower[:, None], axis=2)
    is_steady = along.max(axis=1) < _STEADY * np.percentile(along, 20, axis=1)
    return lower.mean(axis=1), lower[:, 0] < _FLAT * lower[:, -1], is_steady
