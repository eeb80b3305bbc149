"""Sine, cosine, cotangent and the exponential from arithmetic alone, because the library's do not vectorise.

Angles are in half turns (θ/π), which makes the range reduction exact. Their errors are below 1e-15.
"""

import math
from typing import Any

from tuner.solver.compiling import inlined
from tuner.solver.lanes import Lanes, larger, nearest, parity, power_of_two, reciprocal


def _lambert_convergent(depth: int) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """tan(πx) ≈ x·P(x²)/Q(x²), from Lambert's continued fraction x/(1 − x²/(3 − x²/(5 − …)))."""

    def coefficient(k: int) -> float:
        ways = math.factorial(2 * depth - k) / (math.factorial(depth - k) * math.factorial(k))
        return math.pow(-1, k // 2) * (2 * math.pi) ** k * ways * math.factorial(depth) / math.factorial(2 * depth)

    return tuple(map(coefficient, range(1, depth + 1, 2))), tuple(map(coefficient, range(0, depth + 1, 2)))


_TAN_ABOVE, _TAN_BELOW = _lambert_convergent(11)
_SINE = tuple((-1) ** k * math.pi ** (2 * k + 1) / math.factorial(2 * k + 1) for k in range(12))
_COSINE = tuple((-1) ** k * math.pi ** (2 * k) / math.factorial(2 * k) for k in range(12))
_EXP = tuple(1 / math.factorial(k) for k in range(12))
_EXP_LOW, _EXP_HIGH = _EXP[:6], _EXP[6:]
_SINE_LOW, _SINE_HIGH, _COSINE_LOW, _COSINE_HIGH = _SINE[:6], _SINE[6:], _COSINE[:6], _COSINE[6:]


@inlined
def _quintic(x: Lanes, c: Any) -> Lanes:
    return c[0] + x * (c[1] + x * (c[2] + x * (c[3] + x * (c[4] + x * c[5]))))


@inlined
def tangent_fraction(half_turns: Lanes) -> tuple[Lanes, Lanes]:
    """The sine and the cosine, times a common factor that jumps at each odd quarter turn."""
    x = half_turns - nearest(half_turns)
    return x * _quintic(x * x, _TAN_ABOVE), _quintic(x * x, _TAN_BELOW)


@inlined
def cotangent(half_turns: Lanes) -> Lanes:
    sine, cosine = tangent_fraction(half_turns)
    return cosine * reciprocal(sine)


@inlined
def tanh_fraction(x: Lanes) -> tuple[Lanes, Lanes]:
    """sinh x and cosh x, times a common factor near 1: a convergent at x/8, doubled three times.

    Their ratio is good to 1e-9 up to x = 1, and to 1e-7 for any loss that leaves a signal.
    """
    x2 = x * x * (1 / 64)
    above, below = x * (1 / 8) * (1 + x2 * (1 / 15)), 1 + x2 * 0.4
    for _ in range(3):
        above, below = 2 * above * below, above * above + below * below
    return above, below


@inlined
def sine_and_cosine(half_turns: Lanes) -> tuple[Lanes, Lanes]:
    whole = nearest(half_turns)
    x, sign = half_turns - whole, parity(whole)
    x2 = x * x
    x6 = x2 * x2 * x2
    sine = x * (_quintic(x2, _SINE_LOW) + x6 * x6 * _quintic(x2, _SINE_HIGH))
    cosine = _quintic(x2, _COSINE_LOW) + x6 * x6 * _quintic(x2, _COSINE_HIGH)
    return sign * sine, sign * cosine


@inlined
def decay(x: Lanes) -> Lanes:
    """exp(−x), for x from 0 up. Its error is below 1e-14."""
    x = larger(-x, -600.0)
    whole = nearest(x * (1 / math.log(2)))
    rest = x - whole * math.log(2)
    cube = rest * rest * rest
    return (_quintic(rest, _EXP_LOW) + cube * cube * _quintic(rest, _EXP_HIGH)) * power_of_two(whole)
