"""Fits through an imperfect analyser, of designs that lack something, and of real boards."""

import importlib

import numpy as np
import pytest

import tuner
from tests.bench import Analyser, build, measure, mirrored, save, saved
from tests.circuits import BOARDS, FAULTS, UNITS
from tests.reference import tables_of

LOWPASS = tables_of(UNITS["lowpass7-trim"])
F = np.linspace(1e6, 30e6, 201)


@pytest.fixture(scope="module")
def design():
    return tuner.load(UNITS["lowpass7-trim"])


@pytest.mark.parametrize("layout", [None, "pair", "both ways", "magnitudes", "S21 alone", "spectrum analyser"])
def test_the_uncertainty_covers_the_error_in_every_layout(design, tmp_path, layout):
    random = np.random.default_rng(3)
    unit, analyser = build(LOWPASS, random), Analyser("one-path", random)
    file = saved(tmp_path, F, analyser.measure(unit, F), layout)
    if layout == "both ways":
        file = f"{file}+{save(tmp_path / 'back.s2p', F, analyser.measure(mirrored(unit), F))}"
    result = tuner.fit(design, file)
    assert result.explained and not result.suspects
    assert abs(result.values["L2"] - unit["elements"]["Lb"]["l"]) < 3 * result.uncertainties["L2"] < 0.2e-6


def lacking(name):
    unit, elements = build(LOWPASS), {}
    if name == "lead inductance":
        elements = {own: unit["elements"][own] | {"esl": 25e-9} for own in ("Ca", "Cb", "Cc", "Cd")}
    if name == "coil capacitance":
        elements = {own: unit["elements"][own] | {"cp": 12e-12} for own in ("La", "Lb", "Lc")}
    if name == "leakage from port to port":
        elements = {"leak": {"type": "capacitor", "nodes": ["in", "out"], "c": 8e-12}}
    return unit | {"elements": unit["elements"] | elements}


@pytest.mark.parametrize("name", ["lead inductance", "coil capacitance", "leakage from port to port"])
def test_what_the_design_lacks_is_named(design, tmp_path, name):
    s = Analyser("two-port", np.random.default_rng(0)).measure(lacking(name), F)
    result = tuner.fit(design, save(tmp_path / "u.s2p", F, s))
    (found,) = result.suspects
    assert found == name or f"The data cannot tell {found} from {name}." in result.notes


def test_a_fixture_cannot_stand_in_for_the_filter():
    result = tuner.fit(tuner.load(FAULTS / "fixture-gain.toml"), FAULTS / "fixture-gain.s2p")
    (sweep,) = result.measurements
    assert result.values["Cs"] == pytest.approx(4.7e-12, rel=0.05, abs=0)
    assert sweep.loss_db == (0, 0)
    written = tuner.Design.from_toml(result.design.to_toml()).s(sweep.measurement.f)
    assert np.abs(20 * np.log10(np.abs(written[:, 1, 0] / sweep.measurement.s[:, 1, 0]))).max() < 3
    assert any("taken as the errors" in note for note in result.notes)


def test_an_amplifier_is_no_fixture(design, tmp_path):
    s = 1.3 * measure(build(LOWPASS), F, np.random.default_rng(0))
    result = tuner.fit(design, save(tmp_path / "u.s2p", F, s), starts=2, free="L2")
    assert not result.explained and min(result.measurements[0].loss_db) >= 0


def test_a_fit_resumes_from_the_previous_one(design, monkeypatch):
    unit = tuner.simulate(design, seed=3, analyser="two-port")
    first = tuner.fit(design, unit.measure())
    monkeypatch.setattr(importlib.import_module("tuner.fitting.fit"), "best_optimum", None)
    second = tuner.fit(design, unit.turned("Lb", "l", 50e-9).measure(), previous=first)
    assert second.values["L2"] - first.values["L2"] == pytest.approx(50e-9, rel=0.1)


def line_on_a_board(er, width, **fields):
    strip = {"type": "microstrip", "er": "er", "height": 1.5e-3, **fields}
    elements = {
        "T1": strip | {"nodes": ["in", "a"], "width": width + 5e-3, "length": 20e-3},
        "T2": strip | {"nodes": ["a", "out"], "width": width, "length": 30e-3},
    }
    tables = {"format": 1, "ports": {"in": 50, "out": 50}, "parameters": {"er": er}, "elements": elements}
    return tuner.Design.from_dict(tables)


def test_a_board_moves_by_its_material_and_etching_and_a_loss_can_start_at_zero():
    sweep = line_on_a_board(4.2, 0.95e-3, tan_delta=0.02).network(np.linspace(0.1e9, 3e9, 61))
    result = tuner.fit(line_on_a_board(4.5, 1e-3, tan_delta=0.0), sweep, analyser="ideal", delay=False)
    assert not any("length" in name for name in result.values)
    found = [result.values[name] for name in ("er", "T2.width", "T1.tan_delta")]
    assert found == pytest.approx([4.2, 0.95e-3, 0.02], rel=0.02)


def test_a_hand_built_filter_on_a_nanovna(outside):
    result = tuner.fit(tuner.load(BOARDS / "pi3_nanovna.toml"), outside / "boards" / "pi3_nanovna.s2p")
    assert [result.values[name] for name in ("Ca", "L", "Cb")] == pytest.approx(
        [332e-12, 1.03e-6, 353e-12], rel=0.05, abs=0
    )
    assert result.explained and result.fit_rms < 0.043
    assert np.abs(np.diff(result.measurements[0].residual, 2, axis=0)).max() < 0.003  # no false band switch


@pytest.mark.filterwarnings("ignore::tuner.TunerWarning")
def test_a_stub_filter_on_fr4_keeps_its_drawn_lengths(outside):
    design = tuner.load(BOARDS / "stub5.toml")
    result = tuner.fit(design, outside / "boards" / "stub5.s2p", starts=2)
    (sweep,), written = result.measurements, tuner.Design.from_toml(result.design.to_toml())
    assert result.explained and result.fit_rms < 0.014
    assert 4.2 < result.values["er"] < 4.9 and 0.01 < result.values["td"] < 0.025
    assert abs(sweep.thru_delay_s) == pytest.approx(35e-12, abs=10e-12)
    assert all(written.values[name] == design.values[name] for name in ("l0", "l1", "l2", "b1", "b2", "b3"))
    assert np.abs(written.s(sweep.measurement.f) - sweep.s).max() < 0.005


def test_a_stepped_line_gives_the_er_of_plain_lines_on_the_same_board(outside):
    result = tuner.fit(tuner.load(BOARDS / "stepped.toml"), outside / "boards" / "stepped.s2p", span=(0, 3e9), starts=2)
    assert result.explained and result.values["er"] == pytest.approx(4.52, abs=0.1)
