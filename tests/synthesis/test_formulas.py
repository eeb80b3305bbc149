import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

import tuner
from tuner import synthesis


@pytest.mark.parametrize(
    ("order", "ripple_db", "published"),
    [
        (1, 0.1, [0.3052, 1.0]),
        (3, 0.1, [1.0316, 1.1474, 1.0316, 1.0]),
        (4, 0.1, [1.1088, 1.3062, 1.7704, 0.8181, 1.3554]),
        (5, 0.5, [1.7058, 1.2296, 2.5408, 1.2296, 1.7058, 1.0]),
    ],
)
def test_chebyshev_values_are_the_published_ones(order, ripple_db, published):
    assert synthesis.chebyshev(order, ripple_db) == pytest.approx([1.0, *published], abs=1e-4)


def ladder_transmission(g, x):
    """|S21| of the low-pass ladder that starts with a shunt capacitor."""
    immittance = 1 / g[-1] + 0j * x
    for reactance in g[-2:0:-1]:
        immittance = 1 / (immittance + 1j * x * reactance)
    return np.sqrt(4 * immittance.real) / np.abs(1 + immittance)


@given(st.integers(1, 25), st.floats(0.001, 3))
def test_prototypes_have_scipys_response(order, ripple_db):
    x = np.linspace(0, 1.2, 60)
    for g, roots in (
        (synthesis.chebyshev(order, ripple_db), signal.cheb1ap(order, ripple_db)),
        (synthesis.butterworth(order), signal.buttap(order)),
    ):
        assert ladder_transmission(g, x) == pytest.approx(np.abs(signal.freqs_zpk(*roots, x)[1]), abs=1e-6)


def test_ripple_and_return_loss_fix_each_other():
    assert synthesis.ripple_factor(0.1) == pytest.approx(0.15262, abs=1e-5)
    assert synthesis.return_loss_from_ripple(0.1) == pytest.approx(16.43, abs=0.005)
    assert synthesis.ripple_from_return_loss(20) == pytest.approx(-10 * math.log10(0.99))
    assert synthesis.chebyshev(4, return_loss_db=16.4277) == pytest.approx(synthesis.chebyshev(4, 0.1), rel=1e-5)


def test_the_formulas_give_tables_2_to_4():
    g, slope = synthesis.chebyshev(3, 0.1), synthesis.quarter_wave_slope(7.34)
    qe, k = synthesis.external_q(g, 0.016), synthesis.coupling(g, 0.016)
    assert qe == pytest.approx([64.472] * 2, abs=5e-4)
    assert k == pytest.approx([0.014707] * 2, abs=5e-7)
    j01, j12, *_ = synthesis.inverters(qe, k, slope)
    c01, c12 = synthesis.absorbed_end_capacitor(j01, 1.5e9), synthesis.coupling_capacitor(j12, 1.5e9)
    capacitors = np.array([synthesis.end_capacitor(j01, 1.5e9), c01, c12])
    assert capacitors * 1e12 == pytest.approx([0.63836, 0.58539, 0.16697], abs=5e-6)
    angles = [synthesis.resonator_angle(c, 1.5e9, slope) for c in (c01 + c12, 2 * c12)]
    assert np.degrees(angles) == pytest.approx([87.018, 88.676], abs=5e-4)
    assert [1e3 * synthesis.resonator_length(a, 1.5e9, 92) for a in angles] == pytest.approx([5.037, 5.133], abs=5e-4)
    assert synthesis.midband_loss(g, 0.016, 340) == pytest.approx(2.534, abs=0.05)  # the simulated loss


def test_impedance_of_a_body():
    assert synthesis.coaxial_impedance(3e-3, 1e-3, 92, shape="square") == pytest.approx(7.341, abs=5e-4)
    assert synthesis.coaxial_impedance(7e-3, 3.04e-3, 1) == pytest.approx(50.0, abs=0.02)  # the 7 mm air line


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("chebyshev", (0, 0.1)),
        ("chebyshev", (2.5, 0.1)),
        ("chebyshev", (3, 0)),
        ("chebyshev", (3, math.nan)),
        ("chebyshev", (3,)),
        ("butterworth", (-1,)),
        ("external_q", ((1, 2, 1), 0)),
        ("end_capacitor", (0.021, 1e9)),
        ("coaxial_impedance", (1e-3, 3e-3, 92)),
        ("lumped_slope", (-1e-9, 1e9)),
    ],
)
def test_a_formula_refuses_what_it_has_no_answer_for(name, arguments):
    with pytest.raises(tuner.InputError):
        getattr(tuner.synthesis, name)(*arguments)
