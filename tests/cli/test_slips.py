"""Slips that a hurried user makes, at the command line and in Python."""

import os
from pathlib import Path

import numpy as np
import pytest

import tuner
from tests.circuits import CASES
from tuner.base.errors import InputError, TunerWarning

COAX = CASES["coax3-parasitic"]


def divider(parameter, resistance):
    return tuner.Design.from_dict(
        {
            "format": 1,
            "ports": {"in": 50, "out": 50},
            "parameters": {"R": parameter},
            "elements": {"R1": {"type": "resistor", "nodes": ["in", "out"], "r": resistance}},
            "mask": [{"at": "1 GHz", "max_insertion_loss": "1 dB"}],
        }
    )


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["tune", COAX, "-o", "unit.s2p"], "end the name in .toml"),
        (["tune", COAX, "-o", "r.html", "--report", "r.html"], "end the name in .toml"),
        (["tune", COAX, "-o", "-"], "give the name of a file"),
        (["tune", COAX, "-o", "new/"], "this is a folder"),
        (["tune", COAX, "--time-limit", "1min"], "in seconds"),
        (["check", "x" * 300], "check the name"),
        (["export", COAX, "-o", "x.s2p", "--from", "2GHz"], "--from (2000 MHz) must be below"),
        (["export", COAX, "-o", "x.dxf", "--report", "r.html"], "hairpin"),
    ],
)
def test_a_slip_is_refused_and_nothing_is_written(cli, arguments, words):
    result = cli(*arguments)
    assert (result.exit_code, list(Path().iterdir())) == (2, [])
    assert words in result.stderr


def test_a_read_only_file_is_not_replaced(cli, monkeypatch):
    Path("kept.toml").write_text("kept", encoding="utf-8")
    monkeypatch.setattr(os, "access", lambda path, mode: Path(path).name != "kept.toml")  # root may write anything
    assert "read-only" in cli("example", "coax3-parasitic", "-o", "kept.toml").stderr
    assert Path("kept.toml").read_text(encoding="utf-8") == "kept"


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [(' MHz"', '"', "mask ends at 1700 Hz"), ('min_return_loss = "15 dB"', "max_group_delay = 40", "delay ≤ 40 s")],
)
def test_a_mask_without_its_units_gets_a_warning(tmp_path, old, new, words):
    (tmp_path / "d.toml").write_text(COAX.read_text(encoding="utf-8").replace(old, new), encoding="utf-8")
    with pytest.warns(TunerWarning, match=words):
        tuner.load(tmp_path / "d.toml")


def test_a_sweep_without_its_unit_gets_a_warning(cli):
    assert "ends at 1600 Hz" in cli("export", COAX, "-o", "x.csv", "--from", "1400", "--to", "1600").stderr


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda d: tuner.check("filter.toml"), "tuner.load"),
        (lambda d: tuner.estimate_yield(tuner.check(d)), r"its \.design"),
        (lambda d: tuner.check(d.with_values({"R": -10})), "r comes to -10 ohm"),  # it would pass, with gain
        (lambda d: d.with_values({"R": -10}).to_toml(), "r comes to -10 ohm"),
        (lambda d: d.with_values({"R": np.nan}), "one finite number"),
        (lambda d: d.with_values({"R": "5 ohm"}), "one finite number"),
        (lambda d: tuner.tune(d, seed=None), "the seed"),
        (lambda d: tuner.tune(d, trials=0), "trials"),
        (lambda d: tuner.rank_parasitics(d, seed=-1), "the seed"),
    ],
)
def test_python_refuses_what_a_file_would(call, words):
    with pytest.raises(InputError, match=words):
        call(divider({"value": 20, "min": 1, "max": 30}, "R"))


def test_bounds_that_allow_only_a_negative_part_give_no_pass():
    with pytest.raises(InputError, match="possible value"):
        tuner.tune(divider({"value": 40, "min": 1, "max": 10}, "R - 20"))


def test_a_margin_that_is_far_out_of_reach_gives_the_largest():
    result = tuner.tune(divider({"value": 20, "min": 1, "max": 30}, "R"), goal="least-change", keep_margin_db=1e20)
    assert result.margin_db == pytest.approx(1 - 20 * np.log10(1.01))


@pytest.mark.parametrize(
    ("old", "new", "words"), [('"gnd"', '"0"', "not grounded"), ('["n1", "gnd"]', '["N1", "gnd"]', "two nodes")]
)
def test_node_names_that_spice_reads_otherwise_get_a_warning(tmp_path, old, new, words):
    text = COAX.read_text(encoding="utf-8").replace(old, new).replace('["n1", "n3"]', '["N1", "n3"]', "N1" in new)
    (tmp_path / "d.toml").write_text(text, encoding="utf-8")
    with pytest.warns(TunerWarning, match=words):
        tuner.load(tmp_path / "d.toml")


def two_port(elements, limit, parameters=None):
    tables = {"ports": {"in": 50, "out": 50}, "parameters": parameters or {}, "elements": elements, "mask": [limit]}
    return tuner.Design.from_dict({"format": 1, **tables})


def test_the_delay_of_a_blocking_capacitor_is_right_down_to_0_hz():
    block = {"C": {"type": "capacitor", "nodes": ["in", "out"], "c": "1 pF"}}
    result = tuner.check(two_port(block, {"from": 0, "to": "1 GHz", "max_group_delay_variation": "1 ns"}))
    tau = 100 * 1e-12
    assert result.limits[0].worst == pytest.approx(tau - tau / (1 + (2e9 * np.pi * tau) ** 2), rel=1e-3)


def test_tuning_keeps_mutuals_possible():
    """Three coils in series have no inductance left at k = −0.5; below that they would cancel the fourth."""
    nodes = ["in", "a", "b", "c", "out"]
    parts = {f"L{n}": {"type": "inductor", "nodes": nodes[n : n + 2], "l": "10 nH"} for n in range(4)}
    parts |= {f"M{n}": {"type": "mutual", "inductors": [f"L{n}", f"L{(n + 1) % 3}"], "k": "k"} for n in range(3)}
    design = two_port(parts, {"at": "1 GHz", "max_insertion_loss": "1 dB"}, {"k": {"value": 0, "min": -0.9, "max": 0}})
    result = tuner.tune(design)
    assert not result.met
    assert result.values["k"] == pytest.approx(-0.5, abs=0.05)


def test_the_delay_of_a_bridged_low_pass_is_right_down_to_0_hz():
    """At 0 Hz it is L/(2·R0) + C·R0/2, and falls from there."""
    parts = {
        "L1": {"type": "inductor", "nodes": ["in", "a"], "l": "1 nH"},
        "L2": {"type": "inductor", "nodes": ["a", "out"], "l": "1 nH"},
        "L3": {"type": "inductor", "nodes": ["in", "out"], "l": "2 nH"},
        "C": {"type": "capacitor", "nodes": ["a", "gnd"], "c": "10 pF"},
    }
    result = tuner.check(two_port(parts, {"from": 0, "to": "100 MHz", "max_group_delay": "1 ns"}))
    assert result.limits[0].worst == pytest.approx(1e-9 / 100 + 10e-12 * 25, rel=1e-3)
