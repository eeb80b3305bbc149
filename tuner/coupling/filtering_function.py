"""The generalised Chebyshev response, and the matrix that has it, worked out on roots alone.

|S21|² = 1/(1 + ε²·C²). With Ω = (z + 1/z)/2, C is (H + 1/H)/2, and H is an all-pass function of z with one factor for
each resonator. The roots of H = constant are the eigenvalues of a nearly unitary matrix, so they keep their digits at
any order, which the coefficients of a polynomial do not.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from tuner.base.arrays import Complexes, Reals


def in_disc(omega: ArrayLike) -> Complexes:
    """The z of each Ω that lies within the unit circle. The passband becomes the circle, and infinity its centre."""
    values = np.asarray(omega, dtype=complex)
    return np.asarray(1 / (values + np.sqrt(values - 1) * np.sqrt(values + 1)))


@dataclass(frozen=True, eq=False)
class FilteringFunction:
    """One response of order n, or several along leading axes."""

    zeros: Complexes
    """The z of each transmission zero, with 0 for those at infinity and complex ones in conjugate pairs: (…, n)."""
    return_loss_db: Reals
    """(…)."""

    @classmethod
    def of(cls, order: int, return_loss_db: float, zeros: ArrayLike = ()) -> "FilteringFunction":
        """`zeros` are values of Ω."""
        finite = in_disc(zeros)
        return cls(np.r_[finite, np.zeros(order - len(finite))], np.array(return_loss_db))

    @cached_property
    def epsilon(self) -> Reals:
        """The ripple factor: (…, 1)."""
        return np.asarray(np.expm1(self.return_loss_db * np.log(10) / 10) ** -0.5)[..., None]

    @cached_property
    def roots(self) -> Complexes:
        """Where ε·C = j. Those above the real axis are the even mode's poles, and the others mirror the odd mode's."""
        order, level = self.zeros.shape[-1], 1j * np.exp(np.arcsinh(1 / self.epsilon))
        # Each factor (1 − a*·z)/(z − a) is one state of a cascade. `signal` weighs the states and the input.
        gain, through = np.sqrt(1 - np.abs(self.zeros) ** 2), -self.zeros.conj()
        states = np.zeros((*self.zeros.shape, order + 1), dtype=complex)
        signal = np.zeros((*self.zeros.shape[:-1], order + 1), dtype=complex)
        signal[..., -1] = 1
        for k in range(order):
            states[..., k, :] = gain[..., k, None] * signal
            states[..., k, k] = self.zeros[..., k]
            signal *= through[..., k, None]
            signal[..., k] = gain[..., k]
        feedback = signal[..., :-1] / (level - signal[..., -1:])
        z = np.linalg.eigvals(states[..., :-1] + states[..., -1:] * feedback[..., None, :])
        return np.asarray((z + 1 / z) / 2)

    @cached_property
    def poles(self) -> Complexes:
        """As values of Ω, above the real axis."""
        return np.asarray(self.roots.real + 1j * np.abs(self.roots.imag))

    def transmission(self, omega: Complexes) -> Reals:
        """|S21| at (…, F). Resonators that all have the loss δ give that at Ω − jδ."""
        at = np.concatenate([np.ones_like(omega[..., :1]), omega], axis=-1)[..., None]
        level = np.abs(np.prod((1 - self._reciprocals * at) / (at - self.poles[..., None, :]), axis=-1))
        return np.asarray(level[..., 1:] / level[..., :1] / np.hypot(1, self.epsilon))

    def reflection_ratio(self, omega: Complexes) -> Reals:
        """|S11/S21|, which is ε·|C|."""
        z, zeros = in_disc(omega)[..., None], self.zeros[..., None, :]
        all_pass = np.prod((z - zeros) / (1 - zeros * z), axis=-1)
        return np.asarray(self.epsilon * np.abs(all_pass + 1 / all_pass) / 2)

    def delay(self, omega: Complexes) -> Reals:
        """The group delay of S21, in radians for each unit of Ω."""
        at = omega[..., None]
        terms = 1 / (at - self.poles[..., None, :]) + self._reciprocals / (1 - self._reciprocals * at)
        return np.asarray(terms.imag.sum(axis=-1))

    @cached_property
    def _reciprocals(self) -> Complexes:
        """1/Ω of each zero."""
        return np.asarray(2 * self.zeros / (1 + self.zeros**2))[..., None, :]

    def monic_epsilon(self) -> float:
        """The ε of the textbooks' S21 = P/(ε·E), in which both polynomials have a leading coefficient of 1."""
        finite = self._reciprocals[self._reciprocals != 0]
        return float(np.hypot(1, self.epsilon[0]) * np.abs(np.prod(1 - 1 / finite) / np.prod(1 - self.poles)))

    def transversal_matrix(self) -> Reals:
        """The (n + 2, n + 2) matrix in which each resonator is an even or an odd mode, and joins source to load."""
        order, far = len(self.zeros), np.prod(-self.zeros).real
        direct = -np.tan(np.arctan(2 * far / (self.epsilon[0] * (1 + far**2))) / 2)  # zero unless every zero is finite
        is_even = self.roots.imag > 0
        (even, even_feeds), (odd, odd_feeds) = (
            _modes(self.poles[is_even], direct),
            _modes(self.poles[~is_even], -direct),
        )
        m = np.zeros((order + 2, order + 2))
        m[0, 1:] = np.r_[even_feeds, odd_feeds, direct]
        m[1:-1, -1] = np.r_[even_feeds, -odd_feeds]
        return np.asarray(m + m.T + np.diag(np.r_[0, even, odd, 0]))


def _modes(poles: Complexes, susceptance: float) -> tuple[Reals, Reals]:
    """The offsets of the resonators of a lossless one-port with these poles, and their couplings to each of two ports.

    `susceptance` lies across the port. The Hermitian matrix is the one that the port's load makes triangular.
    """
    feed = np.sqrt(poles.imag)
    above = np.triu(1j * np.outer(feed, feed), 1)
    offsets, shapes = np.linalg.eigh(above + above.conj().T - np.diag(poles.real) + susceptance * np.outer(feed, feed))
    return offsets, np.abs(feed @ shapes) * np.sqrt((1 + susceptance**2) / 2)
