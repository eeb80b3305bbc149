"""`extract --against`: a target that stands still, and a verdict on the filter."""

import numpy as np
import pytest

import tuner
from tests.coupling.simulated import Filter, chebyshev_matrix
from tests.synthesis.matrices import designed, hertz, matrix_tables
from tests.synthesis.specifications import passband, stopband

CLOSE_ZEROS = {"order": 6, "zeros": [1.5, 1.7], "topology": "1-3,4-6", "unloaded_q": 3000}
PLAIN = Filter(chebyshev_matrix(4))


@pytest.mark.parametrize("solution", [1, 2])
def test_a_design_stands_still_though_the_units_zeros_pass_each_other(solution):
    target = designed(**CLOSE_ZEROS, solution=solution)
    for resonator, shift in ((2, 0.4), (2, -0.4), (5, 0.4)):
        unit = Filter(target.matrix).coupled((resonator, resonator, shift))
        found = tuner.extract(unit.measured(points=161, noise=1e-5), against=target.design)
        np.testing.assert_allclose(found.reference.matrix, target.matrix, atol=1e-8)
        assert (found.topology, found.reference.solution) == ("1-3,4-6", solution)
        assert [(turn.name, turn.target) for turn in found.adjustments] == [
            (str(resonator), pytest.approx(target.resonator_hz[resonator - 1]))
        ]


def test_a_unit_is_found_among_more_solutions_than_are_numbered():
    target = designed(13, [1.3, 1.4, 1.8, -1.8, -1.5, -1.3], topology="1-3,3-5,5-7,7-9,9-11,11-13")
    unit = Filter(target.matrix).coupled((2, 2, -0.25))
    found = tuner.extract(unit.measured(points=201, noise=1e-9), against=target.design)
    assert [turn.part for turn in found.adjustments] == ["resonator 2"]


def test_a_measured_target_stands_still(outside):
    good, given = outside / "filters" / "coax9_step6.s2p", {"order": 9, "topology": "1-3,4-6,7-9"}
    found = [tuner.extract(good.with_name(f"coax9_step{step}.s2p"), against=good, **given) for step in (1, 3)]
    first, third = (next(turn.target for turn in each.adjustments if turn.name == "2") for each in found)
    assert first == third


def test_a_wrecked_filter_is_not_called_good_because_it_fits():
    unit = PLAIN.coupled((2, 2, 1.0)).measured(points=161)
    alone, compared = (tuner.extract(unit, order=4, against=good) for good in (None, PLAIN.measured(points=161)))
    assert max(alone.fit_rms, compared.fit_rms) < 1e-3
    assert [each.summary()[0].tone for each in (alone, compared)] == ["bad"] * 2
    assert "Resonator 2 is the farthest" in alone.opening().reason
    assert "First raise resonator 2 by 19.90 MHz" in compared.opening().action
    assert tuner.extract(PLAIN.measured(points=161), order=4).summary()[0].tone == "plain"


def test_loss_is_named_when_nothing_is_detuned():
    tables = matrix_tables(4, (), 22) | {"mask": [passband(1981, 2019, 0.5, 18)]}
    found = tuner.extract(Filter(PLAIN.m, q=500).measured(points=101), against=tables)
    assert not found.adjustments
    assert any("loss is the cause" in note for note in found.notes)


def test_every_turn_is_in_megahertz():
    unit = PLAIN.coupled((3, 3, -0.2), (1, 2, 0.1), (0, 1, 0.05))
    table = tuner.extract(unit.measured(points=161), against=PLAIN.measured(points=161)).findings()[0]
    port = 40 * (unit.m[0, 1] ** 2 - PLAIN.m[0, 1] ** 2)
    expected = {"resonator 3": 4.0, "coupling 1-2": 4.0, "port coupling S-1": port}
    assert {row[0]: float(row[2]) for row in table.rows} == pytest.approx(expected, abs=0.02)


def test_the_verdict_is_the_masks_and_noise_fails_no_stopband():
    tables = matrix_tables(4, (), 22, unloaded_q=3000)

    def verdict(unit, level, **sweep):
        mask = [passband(1981, 2019, 1, 18), stopband(*hertz([9, 11]) / 1e6, level)]
        found = tuner.extract(unit.measured(**{"span": (-12, 12)} | sweep), against=tables | {"mask": mask})
        return found.summary()[0].tone, found.to_dict()["margin_db"] > 0, found.to_dict()["covers_mask"]

    assert verdict(PLAIN, 60, noise=1e-5) == ("good", True, True)
    assert verdict(PLAIN, 60, noise=2e-3) == ("good", True, False)
    assert verdict(PLAIN, 60, span=(-4, 4)) == ("good", True, False)
    assert verdict(PLAIN.coupled((2, 2, 0.2)), 60, noise=1e-5) == ("bad", False, True)


@pytest.mark.parametrize(("order", "cure"), [(3, "is for this filter$"), (5, "a resonator is far off tune")])
def test_a_target_of_another_order_is_not_cured_by_giving_the_order(order, cure):
    with pytest.raises(tuner.InputError, match=f"shows 4 resonators, but the target .* has {order}; .*{cure}"):
        tuner.extract(PLAIN.measured(points=101), against=designed(order).design)


def test_the_folded_form_is_a_warning_only_where_advice_depends_on_it():
    def tones(unit, **given):
        blocks = tuner.extract(unit.measured(points=161), order=unit.order, **given).details()
        return [block.tone for block in blocks if "built in another way" in getattr(block, "text", "")]

    good = Filter(designed(5, [1.6]).matrix)
    assert tones(good) == ["plain"]
    assert tones(good, against=good.measured(points=161)) == []
    assert tones(good.coupled((1, 1, 0.2)), against=good.measured(points=161)) == ["warning"]
    assert tones(Filter(designed(4, [-2, 2]).matrix)) == []
