import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tuner
from tests.bench import build, measure, save, sweep_of
from tests.circuits import CASES, UNITS
from tests.reference import nodal_s, tables_of

TABLES = tables_of(UNITS["coax3-trim"])
F = sweep_of(TABLES)
LC3 = {"C1": 25.406e-12, "L1": 4.154e-9, "C2": 2.419e-12, "L2": 43.636e-9, "C3": 25.406e-12, "L3": 4.154e-9}
LC3_NODES = {"C1": "a gnd", "L1": "a gnd", "C2": "a m", "L2": "m b", "C3": "b gnd", "L3": "b gnd"}


@pytest.fixture(scope="module")
def design():
    return tuner.load(UNITS["coax3-trim"])


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("fit")


def measured(folder, unit, seed=0, f=F, **options):
    return save(folder / f"unit{seed}.s2p", f, measure(unit, f, np.random.default_rng(seed), **options))


def lc3_tables(values):
    kinds = {"C": "capacitor", "L": "inductor"}
    elements = {n: {"type": kinds[n[0]], "nodes": LC3_NODES[n].split(), n[0].lower(): x} for n, x in values.items()}
    return {"format": 1, "ports": {"a": 50, "b": 50}, "elements": elements}


@pytest.mark.parametrize("seed", range(3))
def test_a_commercial_simulators_values_are_found_from_a_quarter_off(outside, seed):
    random = np.random.default_rng(seed)
    guess = tuner.Design.from_dict(lc3_tables({name: x * random.uniform(0.75, 1.25) for name, x in LC3.items()}))
    result = tuner.fit(guess, outside / "filters" / "lc3_450_550.s2p")
    assert list(result.values.values()) == pytest.approx(list(LC3.values()), rel=1e-5, abs=0)
    assert result.explained
    assert all(value.determined for value in result.fitted)


@settings(max_examples=5)
@given(seed=st.integers(0, 10**6), first=st.floats(0, 8e-9), second=st.floats(0, 8e-9))
def test_any_unit_behind_any_delays_is_reproduced(design, folder, seed, first, second):
    unit = build(TABLES, np.random.default_rng(seed), spread=2)
    result = tuner.fit(design, measured(folder, unit, seed, delays=(first, second)))
    assert result.measurements[0].delay_s == pytest.approx((first, second), abs=1e-12)
    assert result.fit_rms == pytest.approx(10 ** (-65 / 20), rel=0.06)
    # A fraction of a picosecond may pass between the fixture and the leads, so compare at the analyser's ports.
    turn = np.exp(-2j * np.pi * np.outer(F, np.subtract(result.measurements[0].delay_s, (first, second))))
    fitted = tuner.Design.from_toml(result.design.to_toml()).s(F) * turn[:, :, None] * turn[:, None, :]
    assert np.abs(fitted - nodal_s(unit, F)).max() < 0.002


def test_the_uncertainties_are_those_of_the_errors(design, folder):
    errors = []
    for seed in range(7):
        unit = build(TABLES, np.random.default_rng(seed))
        for value in tuner.fit(design, measured(folder, unit, seed)).fitted:
            element, _, key = value.name.partition(".")
            if key and value.determined:
                errors.append((value.value - unit["elements"][element][key]) / value.uncertainty)
    assert len(errors) >= 35
    assert 0.6 < np.std(errors) < 1.4
    assert np.abs(errors).max() < 4


def test_parasitics_and_q_are_found_in_a_design_of_literals(folder):
    unit, guess = build(TABLES), build(TABLES)
    guess["elements"]["Cjump"]["c"], guess["elements"]["Cleak"]["c"] = 0.001e-12, 0.0
    for name in ("Res1", "Res2", "Res3"):
        del guess["elements"][name]["q"]
    result = tuner.fit(tuner.Design.from_dict(guess), measured(folder, unit))
    found = [result.design.elements[n][key].value for n, key in (("Cjump", "c"), ("Cleak", "c"), ("Res2", "q"))]
    assert found == pytest.approx([0.012e-12, 0.002e-12, 340], rel=0.05, abs=0)


def test_capacitors_in_parallel_cannot_be_told_apart(folder):
    tables = lc3_tables(LC3)
    tables["elements"]["Cx"] = {"type": "capacitor", "nodes": ["a", "gnd"], "c": 20e-12}
    f = np.linspace(200e6, 800e6, 301)
    fitted = {v.name: v for v in tuner.fit(tuner.Design.from_dict(tables), measured(folder, tables, f=f)).fitted}
    assert (fitted["C1.c"].confused_with, fitted["Cx.c"].confused_with) == (("Cx.c",), ("C1.c",))
    assert fitted["C3.c"].determined
    assert fitted["C1.c"].uncertainty > 20 * fitted["C3.c"].uncertainty


def test_only_what_is_named_moves(design, folder):
    unit = build(TABLES)
    for name in ("Res1", "Res2", "Res3"):
        unit["elements"][name] |= {"er": 96.0, "q": 300.0}
    result = tuner.fit(design, measured(folder, unit, delays=(0, 0)), free=["er", "*.q"], delay=False)
    assert result.values == pytest.approx({"er": 96, "Res1.q": 300, "Res2.q": 300, "Res3.q": 300}, rel=2e-3)
    assert result.design.values == design.values | {"er": result.values["er"]}
    assert "Cjump.c" not in tuner.fit(design, measured(folder, unit), fixed="Cjump").values


def test_two_sweeps_of_one_unit_are_one_circuit_and_two_units_are_not(design, folder):
    first, second = (build(TABLES, np.random.default_rng(seed)) for seed in (1, 2))
    wide = measured(folder, first, 1)
    same = tuner.fit(design, [wide, measured(folder, first, 2, np.linspace(1470e6, 1530e6, 401))])
    assert same.uncertainties["Res2.q"] < 0.6 * tuner.fit(design, wide).uncertainties["Res2.q"]
    different = tuner.fit(design, [wide, measured(folder, second, 3)])
    assert different.explained
    assert "different units" in different.notes[0]
    mean = (first["elements"]["Res2"]["q"] + second["elements"]["Res2"]["q"]) / 2
    assert different.values["Res2.q"] == pytest.approx(mean, abs=1)


def test_a_fixtures_loss_and_phase_are_taken_off_and_named(design, folder):
    s = measure(build(TABLES), F, np.random.default_rng(0)) * 10 ** (-0.3 / 20 * np.sqrt(F / 1.5e9))[:, None, None]
    result = tuner.fit(design, save(folder / "lossy.s2p", F, s * np.exp(0.6j)))
    assert result.measurements[0].loss_db == pytest.approx((0.15, 0.15), abs=0.005)
    assert result.values["Res1.q"] == pytest.approx(340, abs=2)
    assert any("a loss besides its delay" in note for note in result.notes)


def test_a_tabulated_part_limits_the_span(folder):
    f, tables = np.linspace(0, 1e9, 501), lc3_tables(LC3)
    line = {"ports": {"a": 50, "b": 50}, "elements": {"R": {"type": "resistor", "nodes": ["a", "b"], "r": 3.0}}}
    part = save(folder / "part.s2p", f[150:350], nodal_s(line, f[150:350]))
    tables["ports"] = {"in": 50, "b": 50}
    tables["elements"]["X"] = {"type": "resistor", "nodes": ["in", "a"], "r": 3.0}
    file = measured(folder, tables, f=f[1:])
    tables["elements"]["X"] = {"type": "touchstone", "nodes": ["in", "a"], "file": str(part)}
    tables["elements"]["C2"]["c"] *= 1.1
    assert tuner.fit(tuner.Design.from_dict(tables), file).values["C2.c"] == pytest.approx(LC3["C2"], rel=5e-3, abs=0)


def test_the_command_writes_the_users_file_and_a_page(cli, tmp_path):
    unit = build(TABLES)
    unit["elements"]["Cjump"]["c"] = 0.03e-12
    run = cli(
        "fit", tuner.example("coax3-trim"), measured(tmp_path, unit), "-o", "f.toml", "--json", "--report", "f.html"
    )
    assert (run.exit_code, run.json["explained"]) == (0, True)
    assert run.json["values"]["Cjump.c"] == pytest.approx(0.03e-12, rel=0.03, abs=0)
    text = (tmp_path / "f.toml").read_text(encoding="utf-8")
    assert text.startswith("# A production design")
    assert text.count('length = "l1",') == 2
    assert "Difference between the measurement and the fit" in (tmp_path / "f.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("other", [UNITS["coax6-trim"], CASES["coax4-jump"]], ids=["in the sweep", "outside it"])
def test_another_filter_is_not_explained(cli, tmp_path, other):
    file = measured(tmp_path, build(tables_of(other)))
    run = cli("fit", UNITS["coax3-trim"], file)
    assert run.exit_code == 0
    assert "does NOT explain" in run.stdout


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--free", "Res1.qq"], 'did you mean "Res1.q"'),
        (["--free", "Res1.length"], "name l1"),
        (["--free", "er", "--fix", "er"], "nothing is left"),
        (["--from", "1.5GHz", "--to", "1.505GHz"], "too few"),
        (["-o", "unit0.s2p"], " in .toml"),
    ],
)
def test_bad_requests_are_refused_with_the_cure(cli, tmp_path, arguments, words):
    run = cli("fit", UNITS["coax3-trim"], measured(tmp_path, build(TABLES)), *arguments)
    assert run.exit_code == 2
    assert words in run.stderr


def test_open_cables_are_not_explained_as_a_filter_without_its_end_capacitors(design):
    network = design.network(F[::4])
    network.s = np.eye(2) + np.random.default_rng(0).normal(0, 4e-4, (*network.s.shape, 2)) @ [1, 1j]
    result = tuner.fit(design, network, free=["Ce", "Cleak"])
    assert result.fit_rms < 0.001 and result.absurd == ("Ce",) and not result.explained


def test_a_span_without_its_unit_is_the_cause_that_is_named(design):
    with pytest.raises(tuner.InputError, match="only 0 of its points lie in the span"):
        tuner.fit(design, design.network(F), span=(1400, 1600))
