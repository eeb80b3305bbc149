"""The roots of the four classical low-pass responses, with the cutoff at 1 rad/s."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import ellipj, ellipkm1, elliprf

from tuner.base.arrays import Complexes, Reals

RESPONSES = ("chebyshev", "elliptic", "butterworth", "bessel")
NORMALIZATIONS = ("phase", "mag", "delay")


class EqualRipple(NamedTuple):
    """A characteristic function K that ripples between −1 and 1 up to 1 rad/s: |S21|² = 1/(1 + ε²K²).

    `discrimination` is 1 over the least |K| in the stopband. It is 0 for Chebyshev's response, which is the elliptic
    one's limit. `nulls` and `zeros` are the finite frequencies above 0 at which K is 0 and infinite, and `peaks` those
    at which the loss turns in either band. `modulus` is the cutoff over the stopband's edge.
    """

    order: int
    discrimination: float
    modulus: float
    quarter_period: float
    nulls: Reals
    zeros: Reals
    peaks: Reals

    def squared(self, x: float) -> float:
        """K² at ω² = x."""
        nulls, zeros = self.nulls**2, self.zeros**2
        even = np.prod((x - nulls) / (1 - nulls)) * np.prod((1 - zeros) / (x - zeros))
        return float(even**2 * (x if self.order % 2 else 1.0))

    def poles(self, epsilon: float) -> Complexes:
        """The left half-plane's roots of 1 + ε²K²."""
        n, k1, m = self.order, self.discrimination, self.modulus**2
        places = np.arange(1 - n, n, 2) / n
        if not k1:
            return np.asarray(1j * np.sin(places * math.pi / 2 + 1j * math.asinh(1 / epsilon) / n))
        # Carlson's form of the integral keeps its digits where the modulus is nearly 1.
        depth = elliprf(epsilon**2, epsilon**2 + k1**2, 1 + epsilon**2) / (n * ellipkm1(1 - k1**2))
        s, c, d, _ = ellipj(places * self.quarter_period, m)
        sv, cv, dv, _ = ellipj(depth * self.quarter_period, 1 - m)
        return np.asarray((-c * d * sv * cv + 1j * s * dv) / (cv**2 + m * (s * sv) ** 2))


def _log_nome(modulus: float) -> float:
    return float(-math.pi * ellipkm1(modulus**2) / ellipkm1(1 - modulus**2))


def _modulus(log_nome: float) -> float:
    """As a product of Jacobi's, which converges for every nome that a filter has."""
    powers = np.exp(log_nome * np.arange(1, 2 * math.ceil(20 / -log_nome) + 3))
    return min(float(4 * math.exp(log_nome / 2) * np.prod((1 + powers[1::2]) / (1 + powers[::2])) ** 4), 1 - 1e-12)


def discrimination_of(order: int, modulus: float) -> float:
    """That of the elliptic response whose stopband begins at 1/`modulus`."""
    return _modulus(order * _log_nome(modulus))


@lru_cache(maxsize=64)
def equal_ripple(order: int, discrimination: float = 0.0) -> EqualRipple:
    modulus = _modulus(_log_nome(discrimination) / order) if discrimination else 0.0
    quarter_period = float(ellipkm1(1 - modulus**2))
    turns = ellipj(np.arange(order, 0, -1) / order * quarter_period, modulus**2)[0]
    peaks, nulls = turns[::2], turns[1::2]
    if not discrimination:
        return EqualRipple(order, 0.0, 0.0, quarter_period, nulls, np.zeros(0), peaks)
    zeros, lobes = 1 / (modulus * nulls), 1 / (modulus * peaks)
    return EqualRipple(order, discrimination, modulus, quarter_period, nulls, zeros, np.r_[peaks, lobes])


def butterworth_poles(order: int) -> Complexes:
    return np.asarray(-np.exp(0.5j * math.pi * np.arange(1 - order, order, 2) / order))


@lru_cache(maxsize=256)
def bessel_roots(order: int, normalization: str, passed: float) -> tuple[Complexes, Complexes]:
    """The poles and the reflection zeros, where the share `passed` of the power goes through at 0 Hz."""
    n, f = order, math.factorial
    # In whole numbers, so that |E|² comes out exact: its terms nearly cancel.
    e = [f(2 * n - k) // (2 ** (n - k) * f(k) * f(n - k)) for k in range(n + 1)]
    pairs = [range(max(0, 2 * m - n), min(2 * m, n) + 1) for m in range(n + 1)]
    power = [sum((-1) ** (m + k) * e[k] * e[2 * m - k] for k in own) for m, own in enumerate(pairs)]
    scale = e[0] ** (1 / n)  # which is the phase normalisation
    poles = np.roots([e[k] * scale**k / e[0] for k in range(n, -1, -1)]).astype(complex)
    rise = [power[m] / power[0] * scale ** (2 * m) for m in range(n, 0, -1)]
    reflection_zeros = -np.sqrt(-np.roots([*rise, 1 - passed]).astype(complex))
    half_power = np.roots([*rise, -1.0])
    cutoffs = {"phase": 1.0, "delay": 1 / scale, "mag": math.sqrt(half_power[half_power.imag == 0].real.max())}
    return poles / cutoffs[normalization], reflection_zeros / cutoffs[normalization]
