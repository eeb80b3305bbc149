"""Advice from analysers that have errors, and from the parts of a sweep that people keep. All units are simulated."""

import numpy as np
import pytest

import tuner
from tests.bench import FORMS, Analyser, build, rounds_of, save, trimmed, true_margin
from tests.circuits import BOARDS, FAULTS, OTHER_UNITS, UNITS
from tests.reference import tables_of


def first_round(path, folder, seed, *how):
    return rounds_of(tables_of(path), tuner.load(path), folder, seed, *how, most=1)[0]


def assert_saved(round_):
    assert round_.before_db < 0 <= round_.after_db
    assert round_.advice.status == "trim"
    assert round_.after_db >= round_.advice.assured_margin_db - 0.05


@pytest.mark.parametrize("kind", ["two-port", "one-path"])
@pytest.mark.parametrize("name", ["coax3-trim", "lowpass7-trim", "elliptic7-trim", "traps-trim"])
def test_one_round_saves_a_unit_and_the_file_tells_the_analyser(tmp_path, name, kind):
    round_ = first_round((UNITS | OTHER_UNITS)[name], tmp_path, 3, kind)
    assert_saved(round_)
    assert round_.advice.fit.analyser.name == kind


@pytest.mark.parametrize("form", FORMS)
def test_errors_of_other_forms(tmp_path, form):
    assert_saved(first_round(UNITS["coax3-trim"], tmp_path, 1, "one-path", form))


@pytest.mark.parametrize("layout", ["pair", "both ways", "magnitudes", "S21 alone", "spectrum analyser"])
def test_what_people_keep_of_a_sweep(tmp_path, layout):
    round_ = first_round(UNITS["lowpass7-trim"], tmp_path, 3, "one-path", None, layout)
    assert round_.before_db < min(0, round_.after_db - 0.5)
    assert not round_.is_broken
    assert round_.advice.status in (["trim"] if layout in ("pair", "both ways") else ["trim", "try"])


@pytest.mark.parametrize(("seed", "layout"), [(1, None), (8, "impedance")])
def test_a_narrow_sweep_of_an_antenna_is_not_put_down_to_a_long_cable(tmp_path, seed, layout):
    round_ = first_round(OTHER_UNITS["antenna-trim"], tmp_path, seed, "two-port", None, layout)
    assert_saved(round_)
    assert abs(round_.advice.fit.delay_s[0]) < 2e-9


def test_the_far_ports_delay_is_not_fixed_half_turns_away(tmp_path):
    assert_saved(first_round(UNITS["coax6-trim"], tmp_path, 20, "one-path"))


@pytest.mark.parametrize("name", ["coax3-trim", "coax3-grind"])
def test_a_large_load_match_that_hardly_turns_breaks_no_assurance(name, tmp_path):
    round_ = first_round(UNITS[name], tmp_path, 25, "one-path")
    assert round_.after_db >= max(round_.advice.assured_margin_db - 0.05, 0)


def test_swr_alone_gives_no_false_assurance(tmp_path):
    round_ = first_round(OTHER_UNITS["antenna-trim"], tmp_path, 8, "one-path", None, "SWR")
    assert round_.advice.status in ("try", "uncertain")


@pytest.mark.parametrize(
    ("file", "henries", "margin_db"), [("load-match", 1.91e-6, 0.085), ("load-match-pass", 1.9e-6, -0.069)]
)
def test_an_uncorrected_load_match_breaks_no_assurance(file, henries, margin_db):
    tables = tables_of(UNITS["lc3-trim"])
    tables["parameters"]["L"]["value"] = henries
    unit = build(tables)
    (advice,) = tuner.retune(tuner.load(UNITS["lc3-trim"]), FAULTS / f"{file}.s2p").to_dict()["units"]
    assert true_margin(unit) == pytest.approx(margin_db, abs=0.001)
    assert (advice["status"], advice["margin_db"]) == ("trim", pytest.approx(margin_db, abs=0.1))
    assert true_margin(trimmed(unit, advice["adjustments"])) >= advice["assured_margin_db"] > 0.5


def test_a_glitch_is_named_and_left_out():
    tables = tables_of(UNITS["lowpass7-trim"])
    tables["parameters"] |= {"L1": 1.2 * 1.35e-6, "L2": 1.2 * 1.55e-6}
    unit = build(tables)
    (advice,) = tuner.retune(tuner.load(UNITS["lowpass7-trim"]), FAULTS / "glitch.s2p").to_dict()["units"]
    assert true_margin(unit) == pytest.approx(0.185, abs=0.001)
    assert list(advice["glitch_hz"]) == [21.3e6]
    assert any("glitch was left out, at 21.3 MHz" in note for note in advice["notes"])
    assert advice["margin_db"] == pytest.approx(0.185, abs=0.15)
    assert true_margin(trimmed(unit, advice["adjustments"])) >= advice["assured_margin_db"] > 0


def test_a_stated_class_of_analyser_and_a_span_are_used(cli, tmp_path):
    tables, random = tables_of(UNITS["lowpass7-trim"]), np.random.default_rng(3)
    unit, f = build(tables, random), np.linspace(1e6, 60e6, 401)
    s = Analyser("two-port", random).measure(unit, f)
    s[f > 35e6, 1, 0] += 0.2
    arguments = "retune", UNITS["lowpass7-trim"], save(tmp_path / "u.s2p", f, s), "--to", "30MHz", "--json"
    good, poor = (cli(*arguments, "--analyser", name).json["units"][0] for name in ("two-port", "scalar"))
    assert (good["analyser"], poor["analyser"]) == ("two-port", "scalar")
    assert true_margin(trimmed(unit, good["adjustments"])) >= good["assured_margin_db"] > 0
    assert cli(*arguments, "--from", "40MHz").exit_code == 2


@pytest.mark.parametrize("analyser", ["two-port", "one-path", "scalar"])
def test_a_simulated_analyser_has_the_errors_of_its_class(analyser):
    design = tuner.load(UNITS["coax3-trim"])
    unit = tuner.simulate(design, seed=2, analyser=analyser)
    first, second = (unit.measure(sweep=sweep, noise_db=-100) for sweep in (0, 1))
    error = np.median(np.abs(np.abs(first.s[:, 0, 0]) - np.abs(unit.circuit.s(first.f)[:, 0, 0])))
    assert 0.002 < error < {"two-port": 0.02, "one-path": 0.04, "scalar": 0.09}[analyser]
    assert 0 < np.median(np.abs(first.s - second.s)[:, :, 0]) < 1e-4
    assert first.s[:, :, 1].any() == (analyser == "two-port")
    assert first.s.imag.any() == (analyser != "scalar")


def test_a_real_filter_whose_capacitors_are_low_is_told_the_most_that_its_coil_can_do(outside):
    design = tuner.load(BOARDS / "pi3_nanovna.toml")
    (advice,) = tuner.retune(design, outside / "boards" / "pi3_nanovna.s2p").units
    assert advice.status == "cannot be saved"
    assert "attenuation" in advice.reason and "Ca of C2 (-1" in advice.reason
    assert any("L1: raise l by 0.2" in note for note in advice.notes)
