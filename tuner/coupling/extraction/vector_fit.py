"""Vector fitting in the low-pass variable s = jΩ.

scikit-rf's vector fit pairs every pole with its conjugate. An asymmetric filter's low-pass poles have no such partners.
"""

import numpy as np

from tuner.base.arrays import Complexes, Reals

_ROUNDS = 8
_LEAST_DAMPING = 1e-5


def first_poles(order: int) -> Complexes:
    return np.asarray(-0.3 / order + 1j * np.cos(np.pi * (np.arange(order) + 0.5) / order))


def basis(omega: Reals, poles: Complexes, degree: int = 0) -> Complexes:
    """A column 1/(s − pole) for each pole, then polynomials up to `degree`, the constant first."""
    fractions = 1 / (1j * omega[:, None] - poles)
    return np.hstack([fractions, np.polynomial.chebyshev.chebvander(omega / np.abs(omega).max(), degree)])


def misfit(omega: Reals, traces: Complexes, poles: Complexes, degree: int = 0) -> Reals:
    """The rms error of the best fit to each trace (T, F) on these poles."""
    q, _ = np.linalg.qr(basis(omega, poles, degree))
    return np.asarray(np.sqrt(np.mean(np.abs(traces - traces @ q.conj() @ q.T) ** 2, axis=1)))


def common_poles(omega: Reals, traces: Complexes, poles: Complexes, degree: int) -> Complexes:
    """Move `poles` to those that all `traces` share. The polynomial takes up what delay is left in them."""
    for _ in range(_ROUNDS):
        moved = _relocated(omega, traces, poles, degree)
        settled = np.abs(moved[:, None] - poles).min(axis=1).max() < 1e-3
        poles = moved
        if settled:
            break
    return poles


def _relocated(omega: Reals, traces: Complexes, poles: Complexes, degree: int) -> Complexes:
    """One relaxed step: find σ with a mean of 1 such that σ·trace has these poles. Its zeros are better ones."""
    columns = basis(omega, poles, degree)
    q, _ = np.linalg.qr(columns)
    sigma_basis = columns[:, : len(poles) + 1]
    products = traces[:, :, None] * sigma_basis
    unexplained = (products - q @ (q.conj().T @ products)).reshape(-1, len(poles) + 1)
    system = np.vstack([unexplained, sigma_basis.mean(axis=0) * np.sqrt(len(omega))])
    wanted = np.zeros(len(system))
    wanted[-1] = 1
    sigma = np.linalg.lstsq(system, wanted)[0]
    zeros = np.linalg.eigvals(np.diag(poles) - sigma[:-1] / (sigma[-1] or 1e-12))
    return np.asarray(-np.maximum(np.abs(zeros.real), _LEAST_DAMPING) + 1j * zeros.imag)
