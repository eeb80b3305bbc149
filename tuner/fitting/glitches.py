"""Where a sweep is not smooth: a point that is far off, and the jump where an analyser changes band."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tuner.base.arrays import Complexes, Flags, Reals
from tuner.fitting.residual import white_noise

_LARGE = 0.05  # a smaller step may be a spur of the filter's own, unless it breaks reciprocity
_STANDS_OUT, _JUMPS_OUT = 6.0, 4.0
_REACHES = (3, 16)  # points to each side of a jump
_MOST_SHARE = 0.03


def glitches_in(residual: Complexes, measured: Flags) -> Flags:
    """Which frequencies (F,) of a residual (F, P²) hold a glitch. More than a few are no glitches."""
    padded = np.pad(residual, ((2, 2), (0, 0)), mode="reflect")
    neighbours = np.stack([padded[:-4], padded[1:-3], padded[3:-1], padded[4:]])
    middle = np.median(neighbours.real, axis=0) + 1j * np.median(neighbours.imag, axis=0)
    scatter = np.maximum(np.sort(np.abs(neighbours - middle), axis=0)[-2], white_noise(residual))
    size = np.abs(residual - middle)
    ports = round(len(measured) ** 0.5)
    reverse = np.arange(len(measured)).reshape(ports, ports).T.ravel()
    is_one_way = measured[reverse] & (size[:, reverse] < size / 3)
    found = ((size > _STANDS_OUT * scatter) & ((size > _LARGE) | (is_one_way & (size > _LARGE / 20)))).any(axis=1)
    return np.asarray(found & (found.sum() <= max(_MOST_SHARE * len(found), 1)))


def band_switch_in(f: Reals, residual: Complexes) -> float | None:
    """The frequency at which a residual (F, P²) jumps and stays, if it seems to."""
    found, strongest = None, _JUMPS_OUT
    for reach in (reach for reach in _REACHES if 6 * reach < len(f)):
        x = np.arange(2 * reach) - reach + 0.5
        step = np.sign(x) - x * np.abs(x).sum() / (x @ x)  # what a straight line leaves of a jump
        sizes = np.abs(sliding_window_view(residual, 2 * reach, axis=0) @ step)
        jumps = (sizes / (np.median(sizes, axis=0) + 1e-30)).max(axis=1)
        if jumps.max() > strongest:
            at = int(jumps.argmax()) + reach
            found, strongest = float(f[at - 1] + f[at]) / 2, float(jumps.max())
    return found
