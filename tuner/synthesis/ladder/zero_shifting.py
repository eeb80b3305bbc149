"""From a low-pass response to its ladder: Darlington's method, with zero shifting for the tanks.

Each step subtracts nearly equal polynomials, and in all they cost a digit for each 10 dB of attenuation and more for a
steep skirt. So the work is done in 100 digits. The roots need only be floats: E is computed afresh from F and P, so
that the three describe a lossless network exactly.
"""

from collections.abc import Iterator, Sequence
from decimal import Context, Decimal, localcontext
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tuner.base.arrays import Complexes
from tuner.synthesis.ladder.arms import Arm
from tuner.synthesis.ladder.low_pass import LowPass

# Decimal coefficients, the constant first.
Polynomial = NDArray[Any]

_PRECISION = Context(prec=100)
_SETTLED, _MOST_STEPS = Decimal("1e-40"), 60  # Newton's next error is the square of its step
_ZERO, _ONE = Decimal(0), Decimal(1)


def _monic(roots: Complexes) -> Polynomial:
    """With these roots, which are real or in conjugate pairs."""
    product = np.array([_ONE])
    for root in roots.tolist():
        real, imaginary = Decimal(root.real), Decimal(root.imag)
        if abs(root.imag) <= 1e-12 * abs(root):
            product = np.convolve(product, np.array([-real, _ONE]))
        elif imaginary > 0:
            product = np.convolve(product, np.array([real**2 + imaginary**2, -2 * real, _ONE]))
    return product


def _mirrored(p: Polynomial) -> Polynomial:
    """p(−s)."""
    return np.array([-term if power % 2 else term for power, term in enumerate(p)])


def _power(p: Polynomial) -> Polynomial:
    """p(s)·p(−s), as a polynomial in s²."""
    return np.convolve(p, _mirrored(p))[::2]


def _spectral_factor(power: Polynomial, e: Polynomial) -> Polynomial:
    """The stable E with E(s)·E(−s) = `power`, by Newton's method from a stable start (Wilson's iteration)."""
    n = len(e) - 1
    for _ in range(_MOST_STEPS):
        padded = np.r_[np.full(n, _ZERO), 2 * e, np.full(n, _ZERO)]
        hurwitz = np.array([_mirrored(padded[n + 2 * row : 2 * row : -1]) for row in range(n)])
        system = np.c_[hurwitz, (power - _power(e))[:n]]
        for row in range(n):  # a Hurwitz matrix needs no pivoting
            pivot = system[row, row:] / system[row, row]
            system[:, row:] -= np.outer(system[:, row], pivot)
            system[row, row:] = pivot
        e = e + np.r_[system[:, -1], _ZERO]
        if np.abs(system[:, -1] / e[:n]).max() < _SETTLED:
            break
    return e


def _residue(above: Polynomial, below: Polynomial, x: Decimal) -> Decimal:
    """The real part of above/(s·below) at s² = −x."""
    even_a, odd_a, even_b, odd_b = (
        sum(term * (-x) ** power for power, term in enumerate(p[start::2])) for p in (above, below) for start in (0, 1)
    )
    return Decimal((odd_a * even_b - even_a * odd_b) / (even_b**2 + x * odd_b**2))


def _remainder(above: Polynomial, below: Polynomial, slope: Decimal, x: Decimal) -> Polynomial:
    """(above − slope·s·below)/(s² + x), which divides exactly."""
    left = above - np.r_[_ZERO, slope * below]
    for power in range(len(left) - 1, 1, -1):
        left[power - 2] -= x * left[power]
    return np.asarray(left[2:])


def _arms(above: Polynomial, below: Polynomial, zeros: Sequence[float]) -> Iterator[Arm]:
    """Of the admittance above/below. Some of each shunt capacitor is left, so that a tank makes the next zero."""
    for zero in zeros:
        x = Decimal(zero) ** 2
        c = _residue(above, below, x)
        above = _remainder(above, below, c, x)
        elastance = _residue(below, above, x)
        below = _remainder(below, above, elastance, x)
        yield Arm(is_shunt=True, c=float(c))
        yield Arm(is_shunt=False, l=float(elastance / x), c=float(1 / elastance), is_parallel=True)
    for number in range(len(below)):
        value = above[-1] / below[-1]
        above, below = below, (above - np.r_[_ZERO, value * below])[:-2]
        yield Arm(is_shunt=False, l=float(value)) if number % 2 else Arm(is_shunt=True, c=float(value))


def _sequences(zeros: Sequence[float]) -> list[tuple[float, ...]]:
    """Orders of the zeros. One near the passband makes an end's capacitor negative, so first they go in the middle."""
    falling = sorted(zeros, reverse=True)
    nested = [*falling[::2], *falling[1::2][::-1]]
    return list(dict.fromkeys(tuple(order) for order in (nested, nested[::-1], falling, falling[::-1])))


def shunt_first(response: LowPass, ratio: float) -> list[Arm] | None:
    """The ladder from 1 ohm to `ratio` ohms that begins with a capacitor. Its smallest value may be negative.

    A ratio above 1 turns the sign of S11 at 0 Hz, so an odd number of its zeros must be mirrored. An even order can do
    that only if it has real ones, as Bessel's response may. Otherwise the answer is None.
    """
    roots = -response.reflection_zeros if ratio > 1 else response.reflection_zeros
    if ratio > 1 and len(roots) % 2 == 0:
        real = np.flatnonzero((roots.imag == 0) & (roots.real > 0))
        if not real.size:
            return None
        roots[real[roots[real].real.argmax()]] *= -1
    with localcontext(_PRECISION):
        f = _monic(roots)
        through = _power(Decimal(response.gain) * _monic(np.r_[1j * response.zeros, -1j * response.zeros]))
        power = _power(f)
        power[: len(through)] += through
        e = _spectral_factor(power, _monic(response.poles))
        ladders = [list(_arms(e + f, (e - f)[:-1], zeros)) for zeros in _sequences(response.zeros.tolist())]
    return max(ladders, key=lambda arms: round(min(value for arm in arms for value in arm.values.values()), 9))
