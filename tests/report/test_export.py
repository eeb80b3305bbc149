import csv
import xml.etree.ElementTree as ET

import numpy as np
import pytest
import skrf

import tuner
from tests.circuits import CASES
from tests.reference import nodal_s, tables_of
from tests.solver.netlists import F, random_netlist
from tests.spice.ngspice import needs_ngspice, run_ngspice
from tuner.report.csv_text import csv_text

HOSTILE = "</title><script>x</script> $\\frac$ & 日本\n.control\nshell touch owned\n.endc\n# GHz Y"


@needs_ngspice
def test_ngspice_agrees_on_the_cases_and_on_random_netlists(tmp_path):
    for number, tables in enumerate([*map(tables_of, CASES.values()), *map(random_netlist, range(40))]):
        design = tuner.Design.from_dict(tables)
        tuner.export(design, tmp_path / "filter.cir", None if design.mask else F)
        f, s = run_ngspice(tmp_path / "filter.cir")
        assert len(f) >= len(F)
        assert abs(s - design.s(f)[:, :, 0]).max() < 1e-7, number


@needs_ngspice
def test_names_and_titles_stay_text_in_a_netlist(tmp_path):
    text = CASES["lc3-jump"].read_text(encoding="utf-8")
    for old, new in {'"n1"': '"0"', '"n2"': '"N 3"', '"n3"': '"n_3"', "Cs1 ": '"a\\n.end" ', "Cs2 ": "cs0 "}.items():
        assert old in text
        text = text.replace(old, new)
    (tmp_path / "odd.toml").write_text(text, encoding="utf-8")
    tuner.export(tuner.Design.from_dict(tables_of(tmp_path / "odd.toml") | {"title": HOSTILE}), tmp_path / "odd.cir")
    f, s = run_ngspice(tmp_path / "odd.cir")
    assert abs(s - nodal_s(tables_of(CASES["lc3-jump"]), f)[:, :, 0]).max() < 1e-7
    assert not (tmp_path / "owned").exists()


@pytest.mark.parametrize("case", ["coax3-parasitic", "transformer2"])
@pytest.mark.parametrize("suffix", [".s2p", ".ts"])
def test_touchstone_reads_back(tmp_path, case, suffix):
    design, path = tuner.Design.from_dict(tables_of(CASES[case]) | {"title": HOSTILE}), tmp_path / f"filter{suffix}"
    tuner.export(design, path)
    network = skrf.Network()
    network.read_touchstone(str(path))
    assert tuple(network.z0[0]) == design.impedances
    assert abs(network.s - nodal_s(tables_of(CASES[case]), network.f)).max() < 1e-9
    assert tuner.check(design, path).margin_db == pytest.approx(tuner.check(design).margin_db, abs=0.01)


def test_a_spreadsheet_holds_db_and_degrees(tmp_path):
    tuner.export(tuner.load(CASES["transformer2"]), tmp_path / "filter.csv", F)
    table = np.genfromtxt(tmp_path / "filter.csv", delimiter=",", names=True)
    s22 = 10 ** (table["s22_db"] / 20) * np.exp(1j * np.radians(table["s22_deg"]))
    assert s22 == pytest.approx(nodal_s(tables_of(CASES["transformer2"]), table["frequency_hz"])[:, 1, 1])


def test_a_formula_stays_text_in_a_spreadsheet():
    assert list(csv.reader(csv_text(["=1+1", 'a,"b"'], [[-1.5, "@x"]]).splitlines())) == [
        ["'=1+1", 'a,"b"'],
        ["-1.5", "'@x"],
    ]


@pytest.mark.filterwarnings("ignore:Glyph")
def test_a_title_stays_text_in_a_picture(tmp_path):
    design = tuner.Design.from_dict(tables_of(CASES["lowpass7"]) | {"title": HOSTILE})
    tuner.export(design, tmp_path / "filter.svg")
    assert HOSTILE.replace("\n", " ") in ET.parse(tmp_path / "filter.svg").getroot().itertext()


def test_an_unknown_suffix_is_refused(cli):
    result = cli("export", CASES["lowpass7"], "-o", "filter.sp2")
    assert result.exit_code == 2
    assert ".s2p" in result.stderr


@needs_ngspice
@pytest.mark.parametrize(
    "f", [[1e9], [1e9, 2e9], [1e9, 1.5e9, 2e9], [0, 1e9, 2e9, 3e9, 5e9, 7e9], np.geomspace(1e8, 1e9, 9)]
)
def test_ngspice_solves_at_any_frequencies(tmp_path, f):
    tuner.export(tuner.load(CASES["transformer2"]), tmp_path / "filter.cir", f)
    found, s = run_ngspice(tmp_path / "filter.cir")
    assert found == pytest.approx(f, rel=1e-11, abs=0.01)
    assert abs(s - nodal_s(tables_of(CASES["transformer2"]), found)[:, :, 0]).max() < 1e-7


@needs_ngspice
@pytest.mark.parametrize(
    "words",
    [
        "and or not eq ne gt lt ge",
        "le all allv alli ally AND Or probe_int_1",
        "value table frequency hertz time temper pi e",
        "i c ac dc source s11 v real",
        "gauss agauss unif aunif limit null GAUSS temp",
        "poly vol cur params db true yes Table",
    ],
)
def test_a_node_or_a_part_may_have_a_name_that_ngspice_keeps_for_itself(tmp_path, words):
    elements = {"R": {"type": "resistor", "nodes": ["hub", "gnd"], "r": 70}}
    for number, word in enumerate(words.split()):
        elements[word] = {"type": "transformer", "nodes": ["hub", "gnd", word, "gnd"], "ratio": 1 + number}
        elements[f"T{number}"] = {"type": "transformer", "nodes": [word, "gnd", f"m{number}", "gnd"], "ratio": 2}
        elements[f"J{number}"] = {"type": "inverter", "nodes": [word, f"m{number}"], "j": 0.01}
        elements[f"W{number}"] = {"type": "line", "nodes": [f"m{number}", word], "z0": 60, "length": 0.1, "q": 50}
        elements[f"C{number}"] = {"type": "capacitor", "nodes": ["hub", word], "c": 1e-12, "q": 40}
    design = tuner.Design.from_dict({"ports": dict.fromkeys(words.split(), 50), "elements": elements})
    tuner.export(design, tmp_path / "filter.cir", F)
    f, s = run_ngspice(tmp_path / "filter.cir")
    assert abs(s - design.s(f)[:, :, 0]).max() < 1e-7
