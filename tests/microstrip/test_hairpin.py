import warnings

import numpy as np
import pytest
import skrf

import tuner
from tests.microstrip.boards import TABLE7_RESULTS, hairpin, shape, with_fields
from tuner.microstrip import case_modes
from tuner.microstrip.geometry import Board
from tuner.solver.element_models import require_valid_models
from tuner.synthesis.hairpin_curves import scratch_design, without_loss

F = np.linspace(1.5e9, 2.8e9, 261)


@pytest.fixture(scope="module")
def table7():
    return tuner.load(tuner.example("hairpin3"))


def test_table_7_lies_near_the_full_wave_results(table7):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        center, width, zero = shape(F, table7.s(F))
    assert 1970 < center < 2035 and 135 < width < 205 and 2400 < zero < 2750


def test_with_the_same_metal_it_is_close_to_the_fdtd_result(table7):
    theirs = skrf.Network(TABLE7_RESULTS / "table7-fdtd.s2p")
    center, width, zero = shape(F, with_fields(table7, thickness=0, conductivity=1e20).s(F))
    their_center, their_width, their_zero = shape(theirs.f, theirs.s)
    assert center == pytest.approx(their_center, rel=0.003)
    assert (width, zero) == pytest.approx((their_width, their_zero), rel=0.03)


@pytest.mark.filterwarnings("ignore::tuner.TunerWarning")
@pytest.mark.parametrize("order", [1, 3, 4])
def test_a_random_hairpin_conserves_power_and_turns_round(order):
    random = np.random.default_rng(order)
    lengths, gaps = tuple(random.uniform(0.019, 0.021, order)), tuple(random.uniform(2e-4, 3e-3, order - 1))
    sizes = {"tap": random.uniform(1e-3, 7e-3), "width": random.uniform(5e-4, 3e-3)}
    forward = hairpin(lengths=lengths, gaps=gaps, **sizes)
    s = scratch_design(without_loss(forward), 50, {}).s(F)
    assert s.conj().mT @ s == pytest.approx(np.broadcast_to(np.eye(2), s.shape), abs=1e-7)
    lossy = scratch_design(forward, 50, {}).s(F)
    assert np.linalg.norm(lossy, 2, axis=(1, 2)).max() < 1
    backward = scratch_design(hairpin(lengths=lengths[::-1], gaps=gaps[::-1], **sizes), 50, {}).s(F)
    assert backward[:, ::-1, ::-1] == pytest.approx(lossy, abs=1e-7)


def test_the_gradient_is_that_of_a_far_larger_step(table7):
    _, gradient = table7.gradient(F)
    for slope, (name, value) in zip(gradient, table7.values.items(), strict=True):
        above, below = table7.s(F, {name: value * np.array([1 + 1e-4, 1 - 1e-4])})
        assert np.abs(slope - (above - below) / (2e-4 * value)).max() < 1e-3 * np.abs(slope).max()


def test_a_batch_equals_its_members_and_an_impossible_one_has_no_response(table7):
    s = table7.s(F, {"S": [0.8e-3, -1e-3, 1.2e-3, 0.8e-3]})
    assert s[2] == pytest.approx(table7.with_values({"S": 1.2e-3}).s(F), abs=1e-9)
    assert np.array_equal(s[0], s[3]) and np.isnan(s[1, :, 1, 0]).all()


def test_a_crowd_of_boards_agrees_with_each_solved_alone(table7):
    random = np.random.default_rng(0)
    values = {name: table7.values[name] * random.normal(1, 0.03, 150) for name in ("S", "W", "er", "h")}
    values["S"][0] *= 2  # beyond the cubic's reach
    crowd, alone = table7.s(F, values)[:20], table7.s(F, {name: column[:20] for name, column in values.items()})
    assert 1e-9 < np.abs(crowd - alone).max() < 3e-4


def test_tuning_meets_the_mask_and_the_file_reads_back(table7, tmp_path):
    result = tuner.tune(table7, method="local")
    result.design.save(tmp_path / "tuned.toml")
    assert not tuner.check(table7).met
    assert tuner.check(tuner.load(tmp_path / "tuned.toml")).margin_db == pytest.approx(result.margin_db) and result.met


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"gap2": 0.04e-3}, "gap2 is under 0.05 times"),
        ({"er": 30}, "er is outside 2 to 13"),
        ({"lid": 1e-3}, "lid is under 2 times"),
        ({"thickness": 1e-6}, "3 skin depths"),
        ({"wall": 0.025}, "the case is a waveguide above"),
        ({"wall": 0.03, "feed_length": 0.05}, "the case resonates within the mask"),
    ],
)
def test_it_warns_outside_its_range(table7, fields, words):
    with pytest.warns(tuner.TunerWarning) as caught:
        require_valid_models(with_fields(table7, **fields))
    assert any(words in str(warning.message) for warning in caught)


def test_it_warns_when_first_solved_and_when_moved_values_are_checked(table7):
    with pytest.warns(tuner.TunerWarning, match="er is outside"):
        with_fields(table7, er=15).s(F)
    with pytest.warns(tuner.TunerWarning, match="er is outside"):
        tuner.check(table7.with_values({"er": 15}))


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('gap2 = "S"', "", "gap2 is missing"),
        ('length2 = "L2"', "", "length2 is missing"),
        ('gap2 = "S"', 'gap2 = "S"\ngap3 = "S"', "length4 is missing"),
        ('tap = "P"', 'tap = "19 mm"', "h.toml:28: element filter: the tap lies too far"),
        ('width = "W"', "width = 2", "check the units"),
        ('er = "er"', "er = 1", "keep it from 1.01"),
    ],
)
def test_a_geometry_that_cannot_be_is_refused(cli, table7, tmp_path, old, new, words):
    (tmp_path / "h.toml").write_text(table7.to_toml().replace(old, new), encoding="utf-8")
    result = cli("check", "h.toml")
    assert result.exit_code == 2 and words in result.stderr


def test_an_empty_and_a_full_case_have_the_textbook_modes():
    for board, er in ((Board(er=4, height=1e-8, lid=0.01), 1), (Board(er=4, height=0.01, lid=1e-9), 4)):
        speed = 299792458 / np.sqrt(er)
        assert case_modes.cutoff(board, 0.04) == pytest.approx(speed / 0.08, rel=1e-5)
        for mode in case_modes.box_modes(board, 0.06, 0.04)[:8]:
            assert mode.hz == pytest.approx(speed / 2 * np.hypot(mode.along / 0.06, mode.across / 0.04), rel=1e-5)


def test_a_low_case_is_two_capacitors_in_series():
    board = Board(er=4, height=1e-3, lid=3e-3)
    assert case_modes.cutoff(board, 0.2) == pytest.approx(299792458 / 0.4 * np.sqrt((1 / 4 + 3) / 4), rel=1e-3)
    assert case_modes.widest(board, case_modes.cutoff(board, 0.05)) == pytest.approx(0.05, rel=1e-4)


def test_strips_that_cannot_be_solved_are_refused_with_their_sizes(table7):
    with pytest.raises(tuner.InputError, match=r"element filter: strips 2 mm wide .* 25\.4 .m high"):
        tuner.check(with_fields(table7, height=25.4e-6))


@pytest.mark.parametrize(("slip", "words"), [({"gap1": 1}, "gap1 is over 12"), ({"feed_length": 8}, "unit missing")])
def test_a_layout_in_metres_is_not_written_in_silence(table7, tmp_path, slip, words):
    with pytest.warns(tuner.TunerWarning) as caught:
        tuner.export(with_fields(table7, **slip), tmp_path / "layout.svg")
    assert any(words in str(warning.message) for warning in caught)
