"""A low-pass response that an LC ladder between two given resistances can have.

At 0 Hz a ladder is a wire, so its loss there is the ports' mismatch. A classical response is fitted to that in one of
two ways. It is lowered as a whole, by a flat loss. Or its frequency axis is bent, so that 0 Hz falls where the response
has the right loss. The bend keeps the cutoff and the heights of all ripples. It also takes the highest zero of an even
elliptic response to infinity, where every ladder has one.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import brentq

from tuner.base.arrays import Complexes, Reals
from tuner.synthesis.ladder.responses import EqualRipple, bessel_roots, butterworth_poles

_NO_LOSS = 1 - 1e-10


class LowPass(NamedTuple):
    """S21 = gain·P/E and S11 = ±F/E, where E, F and P are monic and have these roots. The cutoff is 1 rad/s.

    `zeros` holds the frequencies of P's pairs, and `peaks` those at which the loss turns. `passed` is the most power
    that goes through. `bend` is the classical response's ω² that has been moved to 0 Hz.
    """

    poles: Complexes
    reflection_zeros: Complexes
    zeros: Reals
    gain: float
    peaks: Reals
    passed: float
    bend: float = 0.0


def mismatch(ratio: float) -> float:
    """|S11/S21|² of a wire between resistances in this ratio."""
    return (ratio - 1) ** 2 / (4 * ratio)


def _gain(poles: Complexes, zeros: Reals, ratio: float) -> float:
    return float(np.prod(np.abs(poles)) / np.prod(zeros**2) / math.sqrt(1 + mismatch(ratio)))


def butterworth(order: int, ratio: float) -> LowPass:
    passed, poles, none = 1 / (1 + mismatch(ratio)), butterworth_poles(order), np.zeros(0)
    return LowPass(poles, poles * (1 - passed) ** (0.5 / order), none, _gain(poles, none, ratio), none, passed)


def bessel(order: int, normalization: str, ratio: float) -> LowPass:
    passed, none = 1 / (1 + mismatch(ratio)), np.zeros(0)
    poles, reflection_zeros = bessel_roots(order, normalization, passed)
    return LowPass(poles, reflection_zeros, none, _gain(poles, none, ratio), none, passed)


def _bend(shape: EqualRipple, wanted: float, used_from: float | None) -> float:
    """The ω² at which K² is `wanted`, or as near to that as the bend may go."""
    if shape.order % 2:  # K² rises from 0 to 1
        if used_from is None or not wanted or shape.order == 1:
            return 0.0
        start, end = 0.0, float(shape.peaks[shape.order // 2] ** 2)
    else:  # K² rises from 0 at the lowest null to 1 at 0 Hz, and on beyond it
        unused = min(used_from or 0.0, 0.99) ** 2
        start, end = float(shape.nulls[-1] ** 2), -unused / (1 - unused)
    if shape.squared(end) <= wanted:
        return end
    return float(brentq(lambda x: shape.squared(x) - wanted, start, end, xtol=1e-15)) if wanted else start


def rippled(shape: EqualRipple, epsilon: float, ratio: float, used_from: float | None = None) -> LowPass:
    """A Chebyshev or elliptic response.

    With no `used_from`, it keeps the classical shape wherever a ladder can have that. Otherwise it is bent in place of
    a flat loss, as far as keeps its ripple from that frequency up.
    """
    is_even = shape.order % 2 == 0
    bend = _bend(shape, mismatch(ratio) / epsilon**2, used_from)
    passed = min((1 + epsilon**2 * shape.squared(bend)) / (1 + mismatch(ratio)), 1.0)
    zeros, last = (shape.zeros[:-1], shape.zeros[-1] ** -2) if is_even and shape.zeros.size else (shape.zeros, 0.0)

    def bent(x: Any) -> Any:
        return (x - bend) / (1 - bend) * (1 - last) / (1 - x * last)

    def moved(roots: Complexes) -> Complexes:
        return np.asarray(-np.sqrt(-bent(-(roots**2))))

    if passed < _NO_LOSS:
        reflection_zeros = moved(shape.poles(epsilon / math.sqrt(1 - passed)))
    else:
        nulls = 1j * np.sqrt(np.maximum(bent(shape.nulls**2), 0.0))
        reflection_zeros = np.r_[nulls, -nulls, [] if is_even else [-math.sqrt(-bent(0.0))]]
    poles, zeros = moved(shape.poles(epsilon)), np.sqrt(bent(zeros**2))
    peaks = np.sqrt(np.abs(bent(np.r_[0.0, shape.peaks] ** 2)))
    return LowPass(poles, reflection_zeros, zeros, _gain(poles, zeros, ratio), peaks, passed, bend)
