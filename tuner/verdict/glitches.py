"""A glitch: one reading that its neighbours know nothing of.

A resonance is different even if only one point falls on it, since its skirts bend the points on either side.
"""

import numpy as np

from tuner.base.arrays import Complexes, Integers, Reals

_AROUND, _NEAR = 24, 4
_OVER_USUAL, _OVER_NEAR, _SKIRTS = 12.0, 5.0, 4.0
_LEAST = 1e-3  # of the reading: below this it is rounding


def without_glitch(f: Reals, trace: Complexes, index: int) -> complex | None:
    """What the neighbours say the point should be, if it is a glitch."""
    if len(f) <= _AROUND:
        return None
    others = _nearest(np.arange(max(index - _AROUND, 0), min(index + _AROUND + 1, len(f))), index, _AROUND)
    expected, jump = _interpolated(f, trace, index, others)
    if jump < _LEAST * abs(trace[index]):
        return None
    bends = np.array([_interpolated(f, trace, int(own), others)[1] for own in others])
    near, far = bends[:_NEAR].max(), np.percentile(bends[_NEAR:], 75)
    stands_alone = jump > max(_OVER_USUAL * np.median(bends), _OVER_NEAR * near)
    return expected if stands_alone and near <= _SKIRTS * far + 1e-9 * jump else None


def _nearest(points: Integers, index: int, count: int) -> Integers:
    others = points[points != index]
    return np.asarray(others[np.argsort(np.abs(others - index), kind="stable")[:count]])


def _interpolated(f: Reals, trace: Complexes, index: int, points: Integers) -> tuple[complex, float]:
    """The cubic through the four nearest points, and how far the reading is from it, in units of the noise's gain."""
    used = _nearest(points, index, 4)
    x = f[used] - f[index]
    weights = np.linalg.solve(np.vander(x / np.abs(x).max(), increasing=True).T, [1.0, 0, 0, 0])
    expected = complex(weights @ trace[used])
    return expected, abs(trace[index] - expected) / float(np.sqrt(1 + weights @ weights))
