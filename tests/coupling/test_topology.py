import numpy as np
import pytest

import tuner
from tests.coupling.simulated import Filter, chebyshev_matrix
from tuner.coupling.matrix import CouplingMatrix, LowpassMapping
from tuner.coupling.rotations import folded
from tuner.coupling.topology import folded_cross_couplings, main_entries

TRIPLETS = Filter(chebyshev_matrix(6)).coupled((1, 3, 0.35), (2, 2, -0.45), (4, 6, -0.25), (5, 5, 0.35))


@pytest.mark.parametrize("order", range(1, 13))
def test_folding_keeps_the_response_and_leaves_only_folded_entries(order):
    m = np.random.default_rng(order).normal(size=(order + 2, order + 2))
    m = m + m.T
    m[0, 0] = m[-1, -1] = 0
    full, f = (
        CouplingMatrix(LowpassMapping(1e9, 1e7), m, np.full(order, 0.02), np.zeros((3, 2))),
        np.linspace(0.98e9, 1.02e9, 21),
    )
    result = folded(full)
    np.testing.assert_allclose(result.s(f), full.s(f), atol=1e-9)
    present = set(map(tuple, np.argwhere(np.abs(np.triu(result.m)) > 1e-12).tolist()))
    assert present == {*main_entries(order), *folded_cross_couplings(order)}
    assert (result.m.diagonal(1) > 0).all()


def test_one_of_the_solutions_of_two_trisections_is_the_filter():
    found = [tuner.extract(TRIPLETS.measured(), order=6, topology="1-3, 4-6", solution=k) for k in (1, 2)]
    assert [each.solutions for each in found] == [2, 2]
    errors = sorted(np.abs(each.resonator_hz - TRIPLETS.resonator_hz).max() / TRIPLETS.width for each in found)
    assert errors[0] < 0.002 < 0.1 < errors[1]
    assert any("2 matrices" in note for note in found[0].notes)


def test_a_coupling_outside_the_topology_is_a_stray():
    unit = Filter(chebyshev_matrix(4)).coupled((1, 4, -0.01))
    found = tuner.extract(unit.measured(), order=4, topology="inline")
    assert found.cross_couplings == {}
    assert found.stray_couplings == pytest.approx({"1-4": -0.01 * unit.fraction}, rel=0.05)


def test_against_a_good_unit_only_the_faults_are_listed_and_the_largest_first():
    unit = TRIPLETS.coupled((5, 5, 0.3), (2, 3, 0.08), (0, 1, -0.04))
    found = tuner.extract(unit.measured(seed=1, phase=(2, 1)), topology=[(1, 3), (4, 6)], against=TRIPLETS.measured())
    turns = [(turn.kind, turn.name, turn.direction) for turn in found.adjustments]
    assert turns == [("resonator", "5", "raise"), ("coupling", "2-3", "weaken"), ("external_q", "S-1", "tighten")]
    changes = [0.15 * unit.width, -0.08 * unit.fraction, TRIPLETS.external_q[0] - unit.external_q[0]]
    assert [turn.change for turn in found.adjustments] == pytest.approx(changes, rel=0.02)
