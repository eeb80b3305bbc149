"""Batches of simulated units: broken ones among good ones, a second round, and what is written about them."""

import csv
from pathlib import Path

import numpy as np
import pytest

import tuner
from tests.bench import build, measure, save, trimmed, true_margin

pytestmark = pytest.mark.filterwarnings("ignore::tuner.TunerWarning")

F = np.linspace(110e6, 180e6, 101)


def tanks():
    """A band-pass for 145 MHz. Each tank has a fixed capacitor beside its trimmer."""

    def part(kind, nodes, value, **fields):
        return {"type": kind, "nodes": nodes.split(), {"capacitor": "c", "inductor": "l"}[kind]: value, **fields}

    parameters = {
        "Ct": {"value": 6.5e-12, "min": 2e-12, "max": 11e-12, "tolerance": "25 %", "trim": "both"},
        "Cf": {"value": 8e-12, "tolerance": "1 %"},
        "Ck": {"value": 1.1e-12, "tolerance": "3 %"},
        "L": {"value": 60e-9, "tolerance": "1 %"},
    }
    elements = {"Cin": part("capacitor", "in n1", 4.7e-12), "C12": part("capacitor", "n1 n2", "Ck")}
    for n in "12":
        elements[f"L{n}"] = part("inductor", f"n{n} gnd", "L", esr=0.27)
        elements[f"C{n}"] = part("capacitor", f"n{n} gnd", "Cf")
        elements[f"T{n}"] = part("capacitor", f"n{n} gnd", "Ct")
    elements["Cout"] = part("capacitor", "n2 out", 4.7e-12)
    mask = [{"from": 143e6, "to": 147e6, "max_insertion_loss": 2.0, "min_return_loss": 12.0}]
    return {"ports": {"in": 50, "out": 50}, "parameters": parameters, "elements": elements, "mask": mask}


def unit_with(seed=0, **farads):
    unit = build(tanks(), np.random.default_rng(seed))
    for name, value in farads.items():
        unit["elements"][name]["c"] = value
    return unit


def swept(path, unit, seed=0, **options):
    Path(path).parent.mkdir(exist_ok=True)
    return save(Path(path), F, measure(unit, F, np.random.default_rng(seed)), **options)


@pytest.fixture(scope="module")
def design():
    return tuner.Design.from_dict(tanks())


@pytest.mark.parametrize(("setting", "statuses"), [(8.2e-12, {"poor fit"}), (9.2e-12, {"try", "uncertain"})])
def test_a_missing_capacitor_is_not_taken_for_a_trimmer_that_is_set_low(tmp_path, design, setting, statuses):
    unit = unit_with(C1=1e-16, T1=setting)  # the trimmer would need 14.5 pF, and its max is 11 pF
    (advice,) = tuner.retune(design, swept(tmp_path / "unit.s2p", unit)).units
    assert advice.status in statuses
    assert "Ct of T1" in advice.reason and "its min is 2 pF" in advice.reason


def test_a_trimmer_that_is_really_at_its_min_is_trimmed(tmp_path, design):
    unit = unit_with(T1=2e-12)
    (advice,) = tuner.retune(design, swept(tmp_path / "unit.s2p", unit)).units
    assert advice.status == "trim"
    assert true_margin(trimmed(unit, advice.to_dict()["adjustments"])) > 0


def test_a_broken_unit_is_left_out_of_the_mean_design(tmp_path, design):
    units = [*map(unit_with, range(4)), unit_with(4, C12=0.33e-12)]
    result = tuner.fit(design, [swept(tmp_path / f"u{n}.s2p", unit, n) for n, unit in enumerate(units)])
    good = np.mean([unit["elements"]["C12"]["c"] for unit in units[:4]])
    assert result.values["Ck"] == pytest.approx(good, rel=0.015, abs=0)
    (note,) = [note for note in result.notes if "left out of the means" in note]
    assert "u4.s2p" in note and "Ck is far" in note


def test_a_q_that_is_fitted_as_lossless_replaces_the_designs(tmp_path):
    lossy, unit = tanks(), build(tanks())
    for coil in ("L1", "L2"):
        del lossy["elements"][coil]["esr"], unit["elements"][coil]["esr"]
        lossy["elements"][coil]["q"] = 200
    result = tuner.fit(tuner.Design.from_dict(lossy), swept(tmp_path / "unit.s2p", unit, one_way=True))
    assert result.judged.margin_db == pytest.approx(true_margin(unit), abs=0.05)
    assert "1000000000" not in repr(result)


def test_a_batch_has_a_second_round(cli, design):
    design.save("filter.toml")
    units = {"a.s2p": unit_with(T1=5e-12), "b.s2p": unit_with(T2=8e-12)}
    files = [swept(f"one/{name}", unit) for name, unit in units.items()]
    first = cli("retune", "filter.toml", *files, "--json", "--workers", 1).json["units"]
    swept("two/a.s2p", units["a.s2p"], 1)  # it was forgotten
    done = trimmed(units["b.s2p"], first[1]["adjustments"])
    again = [swept("two/b.s2p", done, 1), "two/a.s2p", swept("two/new.s2p", done, 2)]
    for files, previous in ((again, "one"), (again[:2], "one/*.s2p")):
        second = cli("retune", "filter.toml", *files, "--previous", previous, "--json", "--workers", 1).json["units"]
        assert [unit["status"] for unit in second] == ["pass", "trim", "pass"][: len(files)]
        assert [any("moved" in note for note in unit["notes"]) for unit in second[:2]] == [False, True]
    for previous, cure in (("one/a.s2p", "give it the folder"), (".", "the same name in both rounds")):
        refused = cli("retune", "filter.toml", *again, "--previous", previous)
        assert refused.exit_code == 2 and cure in refused.stderr


def test_the_worst_limit_is_written_and_a_shared_note_is_said_once(cli, design):
    design.save("filter.toml")
    unit = unit_with(T1=5e-12)
    files = [swept("a.s2p", unit, one_way=True), swept("b.s2p", unit, 1, one_way=True), swept("c.s2p", unit)]
    narrow = save(Path("d.s2p"), F[:50], measure(unit, F[:50], np.random.default_rng(0)), one_way=True)
    text = cli("retune", "filter.toml", *files, narrow, "-o", "advice.csv", "--workers", 1).stdout
    assert text.count("S12 and S22") == 1 and "a.s2p, b.s2p: S12 and S22 were not measured" in text
    assert "Bad file: the file covers" in text and "--from and --to" in text
    with Path("advice.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    worst = cli("retune", "filter.toml", "c.s2p", "--json").json["units"][0]["worst_limit"]
    assert worst["margin_db"] == pytest.approx(true_margin(unit), abs=0.05)
    assert rows[2]["worst_limit"] == worst["text"] == "return loss ≥ 12 dB (143 to 147 MHz)"
    assert float(rows[2]["worst_at_hz"]) == pytest.approx(worst["at_hz"]) and rows[3]["worst_limit"] == ""


def test_each_cure_for_a_one_path_sweep_at_another_impedance_works(cli):
    tables = tanks() | {"ports": {"in": 50, "out": 60}}
    tuner.Design.from_dict(tables).save("filter.toml")
    unit = build(tables)
    s = measure(unit | {"ports": {"in": 50, "out": 50}}, F, np.random.default_rng(0), delays=[0, 0])
    save(Path("forward.s2p"), F, s, one_way=True)
    save(Path("backward.s2p"), F, s[:, ::-1, ::-1], one_way=True)
    refused = cli("check", "filter.toml", "--measured", "forward.s2p")
    assert refused.exit_code == 2 and "forward.s2p+backward.s2p" in refused.stderr and "tuner fit" in refused.stderr
    joined = cli("check", "filter.toml", "--measured", "forward.s2p+backward.s2p", "--json").json
    fitted = tuner.fit(tuner.load("filter.toml"), "forward.s2p").judged
    assert [joined["margin_db"], fitted.margin_db] == pytest.approx([true_margin(unit)] * 2, abs=0.1)
