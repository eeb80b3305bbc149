"""Single points of a sweep that are far off, as when an analyser changes band or a connector is touched."""

import numpy as np

from tuner.base.arrays import Complexes, Flags
from tuner.fitting.residual import white_noise

_LARGE = 0.05  # a smaller step may be a spur of the filter's own, unless it breaks reciprocity
_STANDS_OUT = 6.0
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
