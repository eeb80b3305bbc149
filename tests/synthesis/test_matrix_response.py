"""Coupling matrices with every number given, against the matrix formula and the books."""

import numpy as np
import pytest

import tuner
from tests.coupling.simulated import chebyshev_matrix
from tests.synthesis.matrices import CENTER, KINDS, WIDTH, decibels, designed, hertz, random_choice, response

BAND = np.cos(np.linspace(0, np.pi, 801))[::-1]


@pytest.mark.parametrize("order", [4, 7, 12, 20])
@pytest.mark.parametrize("kind", KINDS)
def test_a_matrix_and_its_circuit_have_the_return_loss_the_zeros_and_the_topology(kind, order):
    random = np.random.default_rng([order, KINDS.index(kind)])
    (zeros, topology), level = random_choice(kind, order, random), random.uniform(12, 35)
    result = designed(order, zeros, level, topology=topology)
    m = np.array(result.to_dict()["matrix"])
    s11, s21 = response(m, BAND)
    assert decibels(s11).max() == pytest.approx(-level, abs=1e-3)
    assert decibels(s11[[0, -1]]) == pytest.approx([-level, -level], abs=1e-3)
    assert decibels(response(m, [*zeros, *np.conj(zeros)])[1]).max(initial=-999) < -150
    circuit = tuner.Design.from_toml(result.design.to_toml())
    np.testing.assert_allclose(np.abs(circuit.s(hertz(BAND))[:, :, 0].T), np.abs([s11, s21]), atol=1e-6)
    if notches := sorted(zero.real for zero in zeros if not zero.imag):
        assert decibels(circuit.s(hertz(notches))[:, 1, 0]).max() < -150
    present = {f"{row}-{column}" for row, column in np.argwhere(np.triu(m, 2))}
    if topology == "folded":
        assert all(row + column in (order, order + 1, order + 2) for row, column in np.argwhere(np.triu(m, 2)))
    else:
        assert present == set(topology.split(","))


@pytest.mark.parametrize("order", [1, 2, 3, 8, 30])
def test_without_zeros_it_is_the_closed_form(order):
    np.testing.assert_allclose(designed(order, (), 22).matrix, chebyshev_matrix(order, 22), atol=1e-8)


def test_camerons_example():
    result = designed(4, [1.3217, 1.8082], 22)
    assert result.to_dict()["epsilon"] == pytest.approx(1.1548, abs=1e-4)
    far = np.array([1e4])  # S21 = P/(ε·E) falls as 1/(ε·Ω²)
    assert 1 / np.abs(response(result.matrix, far)[1] * far**2) == pytest.approx(1.1548, abs=5e-4)


def test_hong_and_lancasters_quadruplet():
    g1, g2, j1, j2 = 0.95449, 1.38235, -0.16271, 1.06062
    book = np.diag([g1**-0.5, (g1 * g2) ** -0.5, j2 / g2, (g1 * g2) ** -0.5, g1**-0.5], 1)
    book[1, 4] = j1 / g1
    for topology in ("folded", "1-4"):
        np.testing.assert_allclose(designed(4, [-2, 2], topology=topology).matrix, book + book.T, atol=1e-5)


def test_the_bench_figures_follow_from_the_matrix():
    data = designed(5, [1.5], topology="2-4").to_dict()
    m, fraction = np.array(data["matrix"]), WIDTH / CENTER
    assert data["coupling"] == pytest.approx(m.diagonal(1)[1:-1] * fraction)
    assert data["cross_couplings"] == pytest.approx({"2-4": m[2, 4] * fraction})
    assert data["external_q"] == pytest.approx(1 / (fraction * m.diagonal(1)[[0, -1]] ** 2))
    assert data["resonator_hz"] == pytest.approx(hertz(-m.diagonal()[1:-1]))
    assert (data["return_loss_db"], data["zeros_hz"]) == (pytest.approx(20, abs=1e-3), [pytest.approx(hertz(1.5))])


def test_the_delay_steps_of_a_ladder_are_sums_of_its_g_values():
    line = chebyshev_matrix(6, 20).diagonal(1)
    g = [line[0] ** -2]
    for entry in line[1:5]:
        g.append(1 / (entry**2 * g[-1]))
    expected = [4 * sum(g[k % 2 : k + 1 : 2]) / (2 * np.pi * WIDTH) for k in range(5)]
    steps = designed(6).to_dict()["delay_steps"]
    assert [step["delay_s"] for step in steps] == pytest.approx(2 * expected)
    assert [step["phase_deg"] for step in steps[:3]] == [180, 0, 180]


def test_a_complex_pair_flattens_the_delay():
    def spread(result):
        omega = np.linspace(-0.5, 0.5, 101)
        return np.ptp(np.diff(np.unwrap(np.angle(response(result.matrix, omega)[1]))))

    assert spread(designed(6, [1.05j])) < spread(designed(6)) / 3


def test_solutions_are_numbered_by_which_section_has_which_zero():
    for zeros in ([1.4, -1.6], [-1.6, 1.4], [-1.2, 2.5]):
        first, second = (designed(7, zeros, topology="1-3,5-7", solution=k) for k in (1, 2))
        assert first.matrix[1, 3] > 0 > first.matrix[5, 7]
        np.testing.assert_allclose(second.matrix, first.matrix[::-1, ::-1], atol=1e-8)


@pytest.mark.parametrize("kind", KINDS)
def test_synthesis_simulation_and_extraction_give_the_matrix_back(kind):
    zeros, topology = random_choice(kind, 7, np.random.default_rng(3))
    result = designed(7, zeros, topology=topology, unloaded_q=4000)
    unit = result.design.network(hertz(np.linspace(-4, 4, 201)))
    found = tuner.extract(unit, order=7, topology=topology, center=CENTER, bandwidth=WIDTH)
    np.testing.assert_allclose(found.matrix, result.matrix, atol=1e-6)
    assert found.unloaded_q == pytest.approx(4000, rel=1e-3)
