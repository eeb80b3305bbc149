"""Every unit here is built, measured, trimmed and judged by the independent model."""

import copy
import csv

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize_scalar

import tuner
from tests.bench import build, measure, save, sweep_of, trimmed, true_margin
from tests.circuits import CASES, UNITS
from tests.reference import dense_margin, tables_of

TRIM, GRIND, SIX = (tables_of(UNITS[name]) for name in ("coax3-trim", "coax3-grind", "coax6-trim"))


@pytest.fixture(scope="module")
def advise(tmp_path_factory):
    path = tmp_path_factory.mktemp("retune") / "unit.s2p"

    def run(tables, unit, /, *, f=None, noise_db=-65.0, margin_db=None, **form):
        f = sweep_of(tables) if f is None else f
        save(path, f, measure(unit, f, np.random.default_rng(1), noise_db=noise_db), **form)
        return tuner.retune(tuner.Design.from_dict(tables), path, margin_db=margin_db).to_dict()["units"][0]

    return run


def built(tables, seed, **options):
    return build(tables, np.random.default_rng(seed), **options)


def changed(unit, element, field, change):
    return trimmed(unit, [{"element": element, "field": field, "change": change}])


def assert_saved(unit, advice, within=0.1):
    margin = true_margin(trimmed(unit, advice["adjustments"]))
    assert advice["confident"]
    assert margin >= 0
    assert advice["predicted_margin_db"] == pytest.approx(margin, abs=within)


@pytest.mark.parametrize("tables", [TRIM, GRIND, SIX], ids=["trim", "grind", "six"])
@settings(max_examples=3)
@given(seed=st.integers(0, 10**6))
def test_one_round_saves_a_unit(advise, tables, seed):
    unit = built(tables, seed)
    advice = advise(tables, unit)
    assert_saved(unit, advice, 0.15)
    assert advice["margin_db"] == pytest.approx(true_margin(unit), abs=0.05)
    assert tables is not GRIND or all(adjustment["change"] < 0 for adjustment in advice["adjustments"])


@pytest.mark.parametrize(
    "options",
    [
        {"f": np.linspace(0.5e9, 3e9, 201)},
        {"f": np.linspace(1e5, 6e9, 1601)},
        {"noise_db": -45.0},
        {"noise_db": -300.0},
        {"ohms": 75.0},
        {"one_way": True},
    ],
    ids=["coarse", "wide", "noisy", "clean", "75 ohm", "one way"],
)
def test_other_ways_of_measuring(advise, options):
    unit = built(TRIM, 5, spread=2)
    assert true_margin(unit) < -3
    assert_saved(unit, advise(TRIM, unit, **options))


def test_the_form_of_the_file_does_not_matter(advise):
    tables, unit = SIX, built(SIX, 0)
    forms = zip(("RI", "MA", "DB"), ("Hz", "GHz", "GHz"), (12, 6, 6), strict=True)
    first, *others = (advise(tables, unit, form=a, unit=b, digits=c)["adjustments"] for a, b, c in forms)
    assert first
    assert others == [first, first]


def test_a_unit_that_passes_well_is_left_alone(advise):
    advice = advise(TRIM, build(TRIM))
    assert (advice["status"], advice["adjustments"]) == ("pass", [])


def best_alone(unit, name, around_um=0.0):
    """The best change of one resonator in metres, and the margin that it gives."""

    def shortfall(um):
        return -dense_margin(changed(unit, name, "length", um * 1e-6), points=61)

    best = minimize_scalar(shortfall, bounds=(around_um - 60, around_um + 60), options={"xatol": 0.2})
    return best.x * 1e-6, -best.fun


@pytest.mark.parametrize(("error_um", "words"), [(31, "shorten by"), (-180, "lengthen by")])
def test_one_wrong_part_is_the_one_that_is_touched(advise, error_um, words):
    unit = changed(build(TRIM), "Res2", "length", error_um * 1e-6)
    (adjustment,) = advise(TRIM, unit)["adjustments"]
    assert adjustment["change"] == pytest.approx(best_alone(unit, "Res2", -error_um)[0], abs=1.5e-6)
    assert adjustment["text"] == f"Res2: {words} {abs(adjustment['change']) * 1e6:g} µm"


def test_two_parts_are_touched_only_where_no_one_would_do(advise):
    unit = changed(changed(build(TRIM), "Res1", "length", 25e-6), "Res3", "length", -25e-6)
    assert [adjustment["element"] for adjustment in advise(TRIM, unit)["adjustments"]] == ["Res1", "Res3"]
    assert all(best_alone(unit, name)[1] < 0.5 for name in ("Res1", "Res2", "Res3"))


def test_a_larger_margin_can_be_asked_for(advise):
    assert "out of reach" in advise(TRIM, build(TRIM), margin_db=5.0)["notes"][-1]
    unit = built(TRIM, 0)
    plain, asked = advise(TRIM, unit), advise(TRIM, unit, margin_db=1.4)
    assert true_margin(trimmed(unit, asked["adjustments"])) > true_margin(trimmed(unit, plain["adjustments"]))


def test_a_one_way_cut_is_shorter_when_the_fit_is_less_sure(advise):
    unit = built(GRIND, 3)
    sure, unsure = (advise(GRIND, unit, noise_db=level) for level in (-90.0, -33.0))
    cuts = [-sum(adjustment["change"] for adjustment in advice["adjustments"]) for advice in (sure, unsure)]
    assert 0 < cuts[1] < cuts[0]
    assert true_margin(trimmed(unit, unsure["adjustments"])) >= unsure["assured_margin_db"] > 0


@pytest.mark.parametrize("way", ["both", "up"])
def test_trimmer_capacitors_with_no_tolerance(advise, way):
    tables = tables_of(CASES["lc3-jump"])
    for name, value in tuner.tune(tuner.load(CASES["lc3-jump"]), method="local").values.items():
        tables["parameters"][name] |= {"value": value} | ({"trim": way} if name.startswith("Ct") else {})
    unit = changed(changed(built(tables, 0), "Cp1", "c", -5e-12), "Cp2", "c", -3e-12)
    advice = advise(tables, unit)
    assert_saved(unit, advice)
    assert way == "both" or all(adjustment["change"] > 0 for adjustment in advice["adjustments"])


def test_a_trim_inside_an_expression_is_given_as_the_fields_change(advise):
    tables = copy.deepcopy(TRIM)
    tables["parameters"]["screw"] = {"value": "0 mm", "min": "-0.4 mm", "max": "0.4 mm", "trim": "both"}
    for name in ("Res1", "Res2", "Res3"):
        tables["parameters"][tables["elements"][name]["length"]].pop("trim", None)
        tables["elements"][name]["length"] += " - 0.5 * screw"
    unit = built(tables, 0)
    advice = advise(tables, unit)
    assert_saved(unit, advice)
    assert advice["adjustments"]
    assert all(a["change"] == pytest.approx(-0.5 * a["parameters"]["screw"]) for a in advice["adjustments"])


def test_limits_on_ripple_and_group_delay_are_kept():
    tables = copy.deepcopy(TRIM)
    tables["mask"][0] |= {"max_ripple": "0.6 dB", "max_group_delay_variation": "3 ns"}
    design = tuner.Design.from_dict(tables)
    unit = tuner.simulate(design, seed=1)
    advice = tuner.retune(design, unit.measure()).units[0]
    assert advice.status == "trim"
    margin = tuner.check(unit.trimmed(advice.adjustments).circuit).margin_db
    assert 0 < margin == pytest.approx(advice.predicted_margin_db, abs=0.05)


@pytest.mark.parametrize(
    ("tables", "fault", "words"),
    [
        (GRIND, ("Res2", "length", -150e-6), "too short, and can only be trimmed down"),
        (TRIM, ("Ca", "c", 0.06e-12), "C12 of Ca (+3"),
    ],
)
def test_a_unit_that_cannot_be_saved_is_told_why(advise, tables, fault, words):
    advice = advise(tables, changed(build(tables), *fault))
    assert (advice["status"], advice["adjustments"]) == ("cannot be saved", [])
    assert advice["predicted_margin_db"] < 0
    assert words in advice["reason"]


def test_a_trim_does_not_pass_its_range(advise):
    tables = copy.deepcopy(GRIND)
    tables["parameters"]["l2"]["min"] = "5.14 mm"
    advice = advise(tables, build(tables))
    assert advice["status"] == "cannot be saved"
    assert "would pass its min of 5.14 mm" in advice["reason"]


def test_another_filter_gets_a_warning_and_no_advice(advise):
    with pytest.warns(tuner.TunerWarning, match="poor fit"):
        advice = advise(TRIM, build(SIX))
    assert (advice["status"], advice["adjustments"], advice["predicted_margin_db"]) == ("poor fit", [], None)


def test_a_small_leak_that_the_design_lacks_is_no_pass(advise):
    unit = build(SIX)
    unit["elements"]["leak"] = {"type": "resistor", "nodes": ["in", "out"], "r": 10e3}
    advice = advise(SIX, unit)
    assert true_margin(unit) < 0
    assert not advice["confident"]
    assert advice["margin_db"] < 0


def test_a_spur_at_one_point_is_no_pass(tmp_path):
    f = sweep_of(SIX)
    s = measure(build(SIX), f, np.random.default_rng(0))
    s[40, [0, 1], [1, 0]] = 0.012
    advice = tuner.retune(tuner.load(UNITS["coax6-trim"]), save(tmp_path / "spur.s2p", f, s)).units[0]
    assert not advice.confident
    assert advice.margin_db == pytest.approx(-20 * np.log10(0.012) - 43, abs=0.1)


def test_a_parasitic_that_stands_in_for_a_missing_coupling_is_not_trusted(advise):
    unit = built(SIX, 0)
    unit["elements"]["stray"] = {"type": "capacitor", "nodes": ["n1", "n4"], "c": 3e-15}
    advice = advise(SIX, unit)
    assert advice["status"] == "try"
    assert "may lack an element" in advice["reason"]


def write_units(folder, tables, units):
    f = sweep_of(tables)
    return [save(folder / name, f, measure(unit, f, np.random.default_rng(0))).name for name, unit in units.items()]


def test_a_bad_file_has_its_own_row_and_the_rest_go_on(cli, tmp_path):
    files = write_units(tmp_path, TRIM, {"=good.s2p": build(TRIM), "é 1.s2p": built(TRIM, 0), "cut.s2p": build(TRIM)})
    (tmp_path / "cut.s2p").write_bytes((tmp_path / "cut.s2p").read_bytes()[:-60])
    run = cli("retune", UNITS["coax3-trim"], *files, "absent.s2p", "--json", "-o", "a.csv", "--report", "a.html")
    assert run.exit_code == 2
    assert [unit["status"] for unit in run.json["units"]] == ["pass", "trim", "bad file", "bad file"]
    assert "truncated" in run.stderr
    rows = list(csv.DictReader((tmp_path / "a.csv").read_text(encoding="utf-8-sig").splitlines()))
    assert [row["file"] for row in rows] == ["'=good.s2p", "é 1.s2p", "cut.s2p", "absent.s2p"]
    assert all(float(rows[1][f"{a['element']}.length"]) == a["change"] for a in run.json["units"][1]["adjustments"])
    page = (tmp_path / "a.html").read_text(encoding="utf-8")
    assert all(f'data-name="{curve}"' in page for curve in ("measured", "fitted", "after trimming"))


def test_exit_status(cli, tmp_path):
    good, lost = write_units(
        tmp_path, GRIND, {"a.s2p": build(GRIND), "b.s2p": changed(build(GRIND), "Res1", "length", -2e-4)}
    )
    assert cli("retune", UNITS["coax3-grind"], good).exit_code == 0
    assert cli("retune", UNITS["coax3-grind"], good, lost).exit_code == 1
    assert "nothing can be trimmed" in cli("retune", CASES["coax3-parasitic"], good).stderr
    assert "ends in .csv" in cli("retune", UNITS["coax3-grind"], "-o", good, lost).stderr


def test_processes_give_the_same_advice_in_the_same_order(tmp_path):
    files = [tmp_path / name for name in write_units(tmp_path, TRIM, {f"{n}.s2p": built(TRIM, n) for n in range(3)})]
    design = tuner.load(UNITS["coax3-trim"])
    assert tuner.retune(design, files, workers=2).to_dict() == tuner.retune(design, files).to_dict()


def test_simulated_units_say_so_and_pass_once_trimmed(cli, tmp_path):
    design = tuner.example("coax3-trim")
    assert cli("simulate", design, "-o", "u.s2p", "-n", 2, "--json").json == {"files": ["u0.s2p", "u1.s2p"]}
    assert "Simulated" in (tmp_path / "u1.s2p").read_text(encoding="utf-8").splitlines()[0]
    assert cli("check", design, "--measured", "u1.s2p").exit_code == 1
    cli("simulate", design, "-o", "again.s2p", "--seed", 1, "--trimmed")
    assert cli("check", design, "--measured", "again.s2p").exit_code == 0


def test_a_unit_drowned_in_noise_is_told_to_average(advise):
    with pytest.warns(tuner.TunerWarning, match="poor fit"):
        advice = advise(TRIM, built(TRIM, 1), noise_db=-15)
    assert advice["status"] == "poor fit" and "too noisy" in advice["reason"]


def test_a_simulated_sweep_that_is_of_no_use_is_not_written_in_silence(cli, tmp_path):
    start = "simulate", UNITS["coax3-trim"], "-o", "u.s2p"
    narrow = cli(*start, "--trimmed", "--from", "1490MHz", "--to", "1510MHz")
    assert narrow.exit_code == 2 and "cannot be trimmed" in narrow.stderr and not (tmp_path / "u.s2p").exists()
    assert "is a unit missing" in cli(*start, "--from", 1300, "--to", 1700).stderr
