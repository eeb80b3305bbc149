"""Known filters come back from their simulated measurements."""

import numpy as np
import pytest

import tuner
from tests.coupling.simulated import Filter, capacitive_ladder, chebyshev_matrix, random_filter
from tests.synthesis.matrices import designed


def assert_recovered(found, known, within=0.01):
    assert found.order == known.order
    np.testing.assert_allclose(found.resonator_hz, known.resonator_hz, atol=within * known.width, rtol=0)
    np.testing.assert_allclose(found.coupling, known.coupling, rtol=2 * within)
    np.testing.assert_allclose(found.external_q, known.external_q, rtol=2 * within)
    assert found.unloaded_q == pytest.approx(known.q, rel=0.05)


@pytest.mark.parametrize("order", range(2, 13))
def test_random_matrices_are_recovered_with_their_order(order):
    random = np.random.default_rng(order)
    known = random_filter(order, random)
    delay = random.uniform(0, 0.5, 2) / known.width
    found = tuner.extract(known.measured(phase=random.uniform(0, 6, 2), delay=delay, noise=1e-3, points=301))
    assert_recovered(found, known)
    assert found.order_evidence.sure
    assert set(found.crosses) == set(map(tuple, np.argwhere(np.triu(known.m, 2)).tolist()))
    for pair in found.crosses:
        assert found.model.coefficients[pair] / known.fraction == pytest.approx(known.m[pair], abs=0.01)
    np.testing.assert_allclose(found.delay_s, delay, atol=0.005 / known.width)
    assert found.fit_rms == pytest.approx(1e-3, rel=0.15)
    assert (np.abs(found.resonator_hz - known.resonator_hz) < 5 * found.resonator_uncertainty_hz).all()


def test_one_resonator():
    known = Filter(np.array([[0, 0.8, 0], [0.8, 0.2, 0.6], [0, 0.6, 0]]))
    assert_recovered(tuner.extract(known.measured()), known)


@pytest.mark.parametrize("driven", [[1, 0], [0, 1]])
def test_one_way_data(driven):
    known = random_filter(5, np.random.default_rng(1), zeros=2)
    network = known.measured(points=201)
    network.s *= driven
    found = tuner.extract(network, order=5)
    assert_recovered(found, known)
    assert "not measured" in found.notes[0]


@pytest.mark.parametrize(("span", "points"), [((-1.5, 1.5), 101), ((-30, 60), 4001)])
def test_narrow_and_wide_sweeps(span, points):
    known = Filter(chebyshev_matrix(3)).coupled((2, 2, 0.1))
    assert_recovered(tuner.extract(known.measured(span=span, points=points)), known)


def test_an_end_resonator_far_outside_the_passband():
    known = Filter(chebyshev_matrix(5)).coupled((1, 1, -5.0))
    assert_recovered(tuner.extract(known.measured(span=(-9, 9), points=601)), known)


def test_a_poor_resonator_is_singled_out():
    q = np.array([3000, 3000, 600, 3000])
    found = tuner.extract(Filter(chebyshev_matrix(4), q=q).measured(), order=4)
    np.testing.assert_allclose(found.resonator_q, q, rtol=0.05)


def test_a_lossy_fixture_is_not_charged_to_the_resonators():
    known = Filter(chebyshev_matrix(4))
    network = known.measured()
    network.s *= 10 ** (-np.add.outer([0.5, 0.2], [0.5, 0.2]) / 20)
    found = tuner.extract(network, order=4)
    assert_recovered(found, known)
    np.testing.assert_allclose(found.port_loss_db, [0.5, 0.2], atol=0.01)


def test_a_trisection_has_its_zero_where_the_closed_form_puts_it():
    known = Filter(chebyshev_matrix(3)).coupled((1, 3, 0.4), (2, 2, -0.4))
    omega = known.m[1, 2] * known.m[2, 3] / known.m[1, 3] - known.m[2, 2]
    (zero,) = tuner.extract(known.measured(span=(-5, 5)), order=3).zeros_hz
    assert (zero / known.center - known.center / zero) / known.fraction == pytest.approx(omega, rel=1e-3)


@pytest.mark.parametrize(("order", "fraction"), [(3, 0.016), (8, 0.05)])
def test_a_capacitive_ladder_gets_no_false_cross_coupling(order, fraction):
    f = 1e9 * (1 + fraction * np.linspace(-2, 2, 301))
    ladder = tuner.Design.from_dict(capacitive_ladder(order, fraction))
    found = tuner.extract(ladder.network(f))
    assert (found.order, found.crosses, found.zeros_hz.size) == (order, (), 0)
    np.testing.assert_allclose(found.resonator_hz, 1e9, rtol=0.01 * fraction)
    np.testing.assert_allclose(found.coupling, fraction * chebyshev_matrix(order).diagonal(1)[1:-1], rtol=0.015)
    assert found.unloaded_q == pytest.approx(800, rel=0.02)
    np.testing.assert_allclose(np.abs(found.design.s(f)), np.abs(ladder.s(f)), atol=0.003)


@pytest.mark.parametrize("zeros", [[1.2, 1.6], [-1.3, 1.2, 1.6]], ids=["slow skirt", "high beyond the notches"])
def test_a_filter_whose_s21_stays_high_at_the_end_of_the_sweep(zeros):
    known = Filter(designed(3, zeros, 22).matrix)
    unit = known.measured(span=(-3, 3), points=121)
    assert abs(unit.s[0, 1, 0]) > 0.75
    found = tuner.extract(unit, center=known.center, bandwidth=known.width)
    np.testing.assert_allclose(found.matrix, known.m, atol=2e-3)
