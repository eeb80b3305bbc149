"""Topologies with a gap in the main line."""

import numpy as np
import pytest

import tuner
from tests.coupling.simulated import Filter
from tests.synthesis.matrices import CENTER, WIDTH, decibels, designed, response

BOX = "1-2,1-3,2-4,3-4"


@pytest.mark.parametrize(
    ("order", "zeros", "topology", "gaps"),
    [
        (4, [1.8], BOX, [2]),
        (7, [1.5, -1.7], BOX + ",5-7", [2]),
        (2, [3], "S-1,S-2,1-L,2-L", [1]),
        (6, [1.4, 1.9], "1-2,1-3,2-4,3-4,3-5,4-6,5-6", [2, 4]),
    ],
    ids=["box", "box and trisection", "doublet", "extended box"],
)
def test_a_design_has_the_response_and_only_the_listed_couplings(order, zeros, topology, gaps):
    result = designed(order, zeros, topology=topology)
    omega = np.linspace(-1, 1, 401)
    assert decibels(response(result.matrix, omega)[0]).max() == pytest.approx(-20, abs=1e-3)
    assert decibels(result.design.s(result.zeros_hz)[:, 1, 0]).max() < -150
    assert decibels(response(result.matrix, zeros)[1]).max() < -150
    assert (np.flatnonzero(result.matrix.diagonal(1) == 0).tolist(), result.topology) == (gaps, topology)
    assert set(result.cross_couplings) <= set(topology.split(","))


def test_a_box_has_one_negative_coupling_and_mirrors_its_zero_by_tuning_alone():
    above, below = (designed(4, [zero], topology=BOX).matrix for zero in (1.8, -1.8))
    assert np.argwhere(np.triu(above, 1) < 0).tolist() == [[2, 4]]
    np.testing.assert_allclose(np.abs(above), np.abs(below), atol=1e-8)
    np.testing.assert_allclose(above.diagonal(), -below.diagonal(), atol=1e-8)


@pytest.mark.parametrize(("solution", "stray"), [(1, 0), (2, 0), (1, -0.003)])
def test_a_box_is_tuned_towards_its_design(solution, stray):
    target = designed(4, [1.8], topology=BOX, solution=solution, unloaded_q=3000)
    unit = Filter(target.matrix).coupled((3, 3, 0.2), (1, 3, 0.05), (1, 4, stray))
    found = tuner.extract(unit.measured(points=121), against=target.design)
    assert (found.topology, found.reference.solution) == (BOX, solution)
    np.testing.assert_allclose(found.matrix, unit.m, atol=3e-3)
    assert [(turn.direction, turn.name) for turn in found.adjustments] == [("raise", "3"), ("weaken", "1-3")]
    assert tuner.extract(unit.measured(points=121), against=found.design).topology == BOX


def test_a_box_is_extracted_without_a_target():
    known = Filter(designed(4, [-1.5], topology=BOX).matrix)
    found = tuner.extract(known.measured(points=121), order=4, topology=BOX, center=CENTER, bandwidth=WIDTH)
    np.testing.assert_allclose(found.matrix, known.m, atol=1e-3)


@pytest.mark.parametrize("topology", ["1-2,1-3", "S-1,1-2,2-3,3-4,4-L,1-3", "3-4,1-3"])
def test_naming_main_couplings_leaves_no_resonator_a_dead_end(topology):
    assert designed(4, [1.8], topology=topology).topology == "1-3"


def test_a_coupling_to_spare_is_remarked_on():
    assert BOX in designed(4, [1.8], topology="1-3,2-4").notes[0]
