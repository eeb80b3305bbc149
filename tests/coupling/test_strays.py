"""`extract --against` on units with a coupling that their topology lacks."""

from dataclasses import replace

import numpy as np
import pytest

import tuner
from tests.coupling.simulated import Filter
from tests.synthesis.matrices import CENTER, WIDTH, decibels, designed, hertz, matrix_tables, response
from tests.synthesis.specifications import passband, stopband

QUADRUPLETS = {"order": 8, "zeros": [-1.336, 1.336, 0.754j], "return_loss": 25, "topology": "1-4,5-8"}
TRISECTIONS = {"order": 7, "zeros": [1.49, 1.76], "return_loss": 18.5, "topology": "1-3,4-6"}


def turned(unit, found):
    m = unit.m.copy()
    for turn in (turn for turn in found.adjustments if not turn.stray):
        if turn.kind == "resonator":
            m[int(turn.name), int(turn.name)] -= 2 * turn.change / WIDTH
            continue
        a, b = ({"S": 0, "L": len(m) - 1}.get(end) if end in "SL" else int(end) for end in turn.name.split("-"))
        m[a, b] = m[b, a] = m[a, b] * (turn.target / turn.value) ** (-0.5 if turn.kind == "external_q" else 1)
    return Filter(m, q=unit.q)


@pytest.mark.parametrize("size", [0.01, -0.02])
def test_a_stray_does_not_make_the_sections_swap(size):
    target = designed(**QUADRUPLETS)
    unit = Filter(target.matrix).coupled((2, 4, size), (6, 6, 0.03))
    found = tuner.extract(unit.measured(points=161), against=target.design)
    np.testing.assert_allclose(found.matrix, unit.m, atol=2 * abs(size))
    assert found.fit_rms < 2e-4
    assert found.stray_couplings


def test_a_stray_that_joins_two_notches_does_not_hide_a_detuned_resonator():
    target = designed(**TRISECTIONS)
    unit = Filter(target.matrix).coupled((2, 5, 0.004), (7, 7, 0.05))
    found = tuner.extract(unit.measured(points=161, noise=1e-5), against=replace(target.design, mask=()))
    first = found.adjustments[0]
    assert (first.part, first.change) == ("resonator 7", pytest.approx(0.05 * WIDTH / 2, rel=0.1))


def test_the_turns_make_up_for_a_stray():
    def margin(m):
        matched, stopped = response(m, np.linspace(-0.9, 0.9, 801))[0], response(m, np.linspace(1.3, 3, 801))[1]
        return min(-decibels(matched).max() - 22, -decibels(stopped).max() - level)

    plain = designed(**QUADRUPLETS).matrix
    level = -decibels(response(plain, np.linspace(1.3, 3, 801))[1]).max() - 0.6
    edges = hertz([-0.9, 0.9, 1.3, 3]) / 1e6
    mask = [passband(*edges[:2], 1, 22), stopband(*edges[2:], level)]
    target = tuner.synthesize(matrix_tables(**QUADRUPLETS) | {"mask": mask})
    unit = Filter(plain, q=1e9).coupled((2, 4, -0.02))
    assert margin(unit.m) < -0.5
    found = tuner.extract(unit.measured(points=161, noise=1e-5), against=target.design)
    assert "make up for" in str(found)
    assert margin(turned(unit, found).m) > 0


def test_a_coarse_sweep_is_not_judged_by_a_straight_line_across_the_skirt():
    plain = designed(**TRISECTIONS).matrix
    level = -decibels(response(plain, np.linspace(1.46, 3, 801))[1]).max()
    mask = [passband(1982, 2018, 1, 15), stopband(*hertz([1.46, 6]) / 1e6, level - 0.5)]
    target = tuner.synthesize(matrix_tables(**TRISECTIONS) | {"mask": mask})
    found = tuner.extract(Filter(plain, CENTER, q=1e9).measured(points=81, noise=1e-6), against=target.design)
    assert found.mask_margin.margin_db == pytest.approx(0.5, abs=0.03)
    assert "To check the whole mask, sweep 1982 MHz to 2123" in found.opening().action
