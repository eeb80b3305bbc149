"""The closed forms behind the generated cases, against scipy's filters and published tables."""

import numpy as np
import pytest
from scipy import signal

from tests import prototypes

W = np.linspace(0.01, 3, 300)


def transmission(arms, w):
    """|S21| of a ladder that starts with a shunt capacitor, between 1 Ω ports."""
    volts = amps = np.ones(len(w), complex)
    for i, (g, partner) in reversed(list(enumerate(arms))):
        arm = 1j * w * g / (1 - w**2 * g * partner)
        volts, amps = (volts + arm * amps, amps) if i % 2 else (volts, amps + arm * volts)
    return abs(2 / (volts + amps))


def test_chebyshev_agrees_with_matthaei_s_tables():
    assert prototypes.chebyshev(4, 0.1) == pytest.approx([1, 1.1088, 1.3061, 1.7703, 0.8180, 1.3554], abs=2e-4)


def test_a_singly_terminated_ladder_without_ripple_is_butterworth_s():
    assert prototypes.singly_terminated(3, 1e-12) == pytest.approx([3 / 2, 4 / 3, 1 / 2], abs=1e-3)


@pytest.mark.parametrize(("order", "attenuation"), [(3, 25), (5, 40), (7, 55), (11, 80)])
def test_elliptic_ladders_have_scipy_s_response(order, attenuation):
    z, p, k = signal.ellipap(order, -10 * np.log10(0.99), attenuation)
    zeros = np.sort(z.imag[z.imag > 0])[::-1]
    arms = prototypes.ladder_with_zeros(order, [*zeros[::2], *zeros[1::2][::-1]], 20)
    assert transmission(arms, W) == pytest.approx(abs(signal.freqs_zpk(z, p, k, W)[1]), abs=1e-5)


def test_elliptic_zeros_agree_with_zverev_s_tables():
    assert prototypes.elliptic_zeros(5, 2) == pytest.approx([3.250805, 2.089247], abs=1e-5)


@pytest.mark.parametrize("order", range(3, 9))
def test_bessel_ladders_have_scipy_s_response(order):
    wanted = abs(signal.freqs_zpk(*signal.besselap(order, norm="mag"), W)[1])
    assert transmission(prototypes.bessel(order), W) == pytest.approx(wanted, abs=1e-7)


@pytest.mark.parametrize(
    ("order", "sections", "cross"),
    [
        (3, {1: [-2]}, {(1, 3)}),
        (8, {1: [1.2, -1.2], 5: [1.5, 1.9]}, {(1, 4), (2, 4), (5, 8), (6, 8)}),
        (8, {2: [1.2, -1.2, 1.6, -1.6]}, {(2, 7), (3, 6)}),
        (20, {3: [1.1], 14: [-1.15]}, {(3, 5), (14, 16)}),
    ],
)
def test_coupling_matrices_have_their_topology_zeros_and_return_loss(order, sections, cross):
    m, ports = prototypes.coupling_matrix(order, sections, 22), np.diag([1, *[0] * order, 1])

    def inverse(w):
        return np.linalg.inv(m - 1j * ports + np.multiply.outer(w, np.eye(order + 2) - ports))

    found = {(int(i), int(j)) for i, j in zip(*np.nonzero(np.triu(m, 2)), strict=True)}
    assert found == cross
    assert abs(inverse(np.concatenate(list(sections.values())))[:, -1, 0]).max() < 1e-8
    assert -20 * np.log10(abs(1 + 2j * inverse(np.linspace(-1, 1, 401))[:, 0, 0]).max()) == pytest.approx(22, abs=1e-4)
