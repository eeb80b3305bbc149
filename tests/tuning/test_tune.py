import itertools
import json
import math

import numpy as np
import pytest

import tuner
from tests.circuits import CASES, DATA
from tests.reference import dense_margin, nodal_s, tables_of, values_of
from tests.solver.netlists import two_port

BEST_KNOWN = json.loads((DATA / "cases" / "best-known.json").read_text(encoding="utf-8"))
MAIN = CASES["coax3-parasitic"]
build = tuner.Design.from_dict


@pytest.mark.parametrize("case", CASES)
def test_each_case_reaches_the_best_known_margin(case, tmp_path):
    result = tuner.tune(tuner.load(CASES[case]))
    result.design.save(tmp_path / "tuned.toml")
    assert result.margin_db > BEST_KNOWN[case]["best_margin_db"] - 0.02
    assert result.margin_db == pytest.approx(dense_margin(tables_of(tmp_path / "tuned.toml")), abs=0.005)
    assert result.margin_db == tuner.check(tuner.load(tmp_path / "tuned.toml")).margin_db
    assert all(p.bounds[0] <= p.value <= p.bounds[1] for p in result.design.parameters.values())


def test_the_main_example_is_quick():
    assert tuner.tune(tuner.load(MAIN)).evaluations < 60


@pytest.mark.parametrize("method", ["local", "optuna", "differential-evolution"])
def test_each_method_finds_the_chebyshev_transformer(method):
    """Two sections over a 3:1 band: the ripple is k = (10 − 1)/(2√10)/T2(√2), and |Γ|² = k²/(1 + k²)."""
    ripple = 9 / (2 * math.sqrt(10)) / 3
    result = tuner.tune(tuner.load(CASES["transformer2"]), method=method, trials=6 if method == "optuna" else None)
    assert result.margin_db == pytest.approx(10 * math.log10(1 + ripple**-2) - 7, abs=1e-3)


def test_the_answer_depends_on_the_seed_alone_and_not_on_names_or_units():
    text = CASES["coax4-far"].read_text(encoding="utf-8")
    other = text.replace(' pF"', 'e3 fF"').replace(' mm"', 'e-3 m"').replace(' MHz"', 'e-3 GHz"').replace("l1", "zz")
    first, again, renamed = (tuner.tune(tuner.Design.from_toml(t), seed=5) for t in (text, text, other))
    assert list(first.values.values()) == list(again.values.values()) == list(renamed.values.values())


def test_each_goal_wins_by_its_own_measure():
    design, f = tuner.load(MAIN), np.linspace(1477.5e6, 1522.5e6, 200)
    results = {goal: tuner.tune(design, goal=goal) for goal in ("margin", "ideal", "least-change")}
    ideal = abs(nodal_s(tables_of(tuner.example("coax3-table4")), f, design.values))
    distance = {goal: np.linalg.norm(abs(r.design.s(f)) - ideal) for goal, r in results.items()}
    change = {goal: np.linalg.norm(r.design.row / design.row - 1) for goal, r in results.items()}
    assert all(result.met for result in results.values())
    assert (min(distance, key=distance.get), min(change, key=change.get)) == ("ideal", "least-change")
    assert tuner.tune(design, goal="least-change", keep_margin_db=0.5).margin_db == pytest.approx(0.5, abs=0.005)


def test_least_change_leaves_a_passing_design_alone():
    design = tuner.load(tuner.example("coax3-table4"))
    assert tuner.tune(design, goal="least-change").design.to_toml() == design.to_toml()


def attenuator(loss, attenuation, **bounds):
    """A series resistor: its loss is 20·log10(1 + R/100) at every frequency."""
    mask = [{"at": 1e9, "max_insertion_loss": 10} | loss, {"at": 1e9, "min_attenuation": 4} | attenuation]
    parameters = {"R": {"value": 10, "min": 1, "max": 900} | bounds}
    return build(two_port(("resistor", "in", "out", {"r": "R"}), parameters=parameters, mask=mask))


def test_a_weight_shares_out_the_margin_and_the_shortfall():
    assert [m.margin_db for m in tuner.tune(attenuator({"weight": 2}, {})).limits] == pytest.approx([4, 2], abs=1e-3)
    missed = tuner.tune(attenuator({"weight": 2}, {"min_attenuation": 16}))
    assert [m.margin_db for m in missed.limits] == pytest.approx([-2, -4], abs=1e-3)


def test_a_pressed_bound_is_priced():
    result = tuner.tune(attenuator({}, {}, max=50))
    ((name, side, step, gain),) = result.diagnosis.pressed
    assert (result.met, name, side) == (False, "R", "max")
    assert gain == pytest.approx(20 * math.log10(1 + step / 150), rel=0.01)


def test_conflicting_limits_are_named_and_their_prices_come_true():
    tables = tables_of(CASES["coax4-impossible"])
    result = tuner.tune(build(tables))
    gains = {(conflict.limit.kind, conflict.limit.level): conflict.gain for conflict in result.diagnosis.conflicts}
    assert set(gains) == {("min_return_loss", 17), ("min_attenuation", 52)}
    tables["mask"][2]["min_attenuation"] = 51.8
    won = tuner.tune(build(tables), method="local").margin_db - result.margin_db
    assert won == pytest.approx(0.2 * gains["min_attenuation", 52], rel=0.05)
    assert "not a proof" in repr(result)


def test_an_expression_is_never_tuned_to_a_negative_part():
    parameters = {"a": {"value": 30, "min": 1, "max": 50}, "b": {"value": 10, "min": 1, "max": 50}}
    mask = [{"at": 1e9, "max_insertion_loss": 1}]
    result = tuner.tune(build(two_port(("resistor", "in", "out", {"r": "a - b"}), parameters=parameters, mask=mask)))
    assert 0 <= result.values["a"] - result.values["b"] < 0.01


def test_ripple_and_delay_limits_are_tuned_for():
    tables = tables_of(MAIN)
    free = tuner.tune(build(tables)).values
    tables["mask"][0] |= {"max_ripple": "0.2 dB", "max_group_delay_variation": "0.7 ns"}
    result = tuner.tune(build(tables))
    s = nodal_s(tables, f := np.linspace(1492.5e6, 1507.5e6, 2001), result.values)[:, 1, 0]
    assert not tuner.check(build(tables).with_values(free)).met
    assert result.met
    assert np.ptp(20 * np.log10(abs(s))) <= 0.2
    assert np.ptp(np.gradient(np.unwrap(np.angle(s)), 2 * np.pi * f)) <= 0.7e-9


def test_a_narrow_spur_is_not_passed_over_but_moved_out_of_the_band():
    tables, coil = tables_of(MAIN), 1e-3
    inside, outside = (1 / (2 * np.pi * f) ** 2 / coil for f in (1690e6, 1750e6))
    tables["parameters"]["Cspur"] = {"value": inside, "min": outside, "max": inside * 1.05}
    tables["elements"]["Ls"] = {"type": "inductor", "nodes": ["in", "s"], "l": coil, "esr": 30}
    tables["elements"]["Cs"] = {"type": "capacitor", "nodes": ["s", "out"], "c": "Cspur"}
    result = tuner.tune(build(tables))
    assert result.margin_db > 1.59
    assert 1 / (2 * np.pi * math.sqrt(coil * result.values["Cspur"])) > 1700e6


@pytest.mark.parametrize("method", ["auto", "optuna"])
def test_standard_values_match_an_exhaustive_search_with_retuning(method):
    tables = tables_of(MAIN)
    tables["parameters"]["Ce"] |= {"series": "E24", "min": "0.5 pF", "max": "0.95 pF"}
    tables["parameters"]["C12"] |= {"step": "0.02 pF", "min": "0.14 pF", "max": "0.26 pF"}
    result, margins = tuner.tune(build(tables), method=method), {}
    for parts in itertools.product(
        [0.51, 0.56, 0.62, 0.68, 0.75, 0.82, 0.91], [0.14, 0.16, 0.18, 0.2, 0.22, 0.24, 0.26]
    ):
        tables["parameters"] |= {"Ce": f"{parts[0]} pF", "C12": f"{parts[1]} pF"}
        margins[parts] = tuner.tune(build(tables), method="local").margin_db
    assert (result.values["Ce"] * 1e12, result.values["C12"] * 1e12) == pytest.approx(max(margins, key=margins.get))
    assert result.margin_db == pytest.approx(max(margins.values()), abs=1e-3)


def test_a_design_of_standard_values_only_matches_an_exhaustive_search():
    tables = tables_of(CASES["transformer2"])
    tables["parameters"] |= {"l1": "75 mm", "l2": "75 mm"}
    for name in ("Z1", "Z2"):
        tables["parameters"][name]["series"] = "E12"
    ohms = [47, 56, 68, 82, 100, 120, 150, 180, 220, 270, 330, 390, 470, 560]
    best = max(itertools.product(ohms, ohms), key=lambda z: dense_margin(tables, {"Z1": z[0], "Z2": z[1]}, 101))
    assert tuple(tuner.tune(build(tables)).values[name] for name in ("Z1", "Z2")) == best


@pytest.mark.parametrize("method", ["auto", "optuna", "differential-evolution"])
def test_an_interrupted_search_gives_its_best_so_far(method):
    calls = itertools.count()

    def interrupt(share, words):
        if next(calls) == 1:
            raise KeyboardInterrupt

    result = tuner.tune(tuner.load(CASES["coax7-far"]), method=method, progress=interrupt)
    assert result.stopped == "interrupted"
    assert result.margin_db > result.margin_before_db + 5


def test_with_no_time_at_all_the_file_is_left_as_it_is():
    result = tuner.tune(tuner.load(MAIN), time_limit=0)
    assert (result.stopped, result.values) == ("time limit", pytest.approx(values_of(tables_of(MAIN)), rel=1e-12))


def test_parasitics_are_ranked_by_what_tuning_cannot_undo():
    tables = tables_of(MAIN)
    costs = {cost.name: cost for cost in tuner.rank_parasitics(build(tables)).costs}
    assert next(iter(costs)) == "Cjump"
    assert costs["Cpad2"].tuned_cost_db == pytest.approx(0, abs=2e-3)  # a length absorbs it
    del tables["elements"]["Cpad2"]
    assert costs["Cpad2"].cost_db == pytest.approx(dense_margin(tables) + 7.466, abs=1e-3)


def test_the_front_of_an_attenuator_is_a_straight_line():
    front = tuner.trade_off(attenuator({}, {}), 1, 2, points=5)
    margins = np.array([front.margins(point) for point in front.points])
    assert margins[:, 0] == pytest.approx(np.linspace(-3, 9, 5), abs=0.01)
    assert margins.sum(axis=1) == pytest.approx(6)


def transformer(return_loss_db, **z):
    return build(
        {
            "ports": {"in": 50, "out": 150},
            "parameters": {"Z": {"value": 68, "min": 50, "max": 150} | z},
            "elements": {"T": {"type": "line", "nodes": ["in", "out"], "z0": "Z", "length": "74.948 mm"}},
            "mask": [{"from": "990 MHz", "to": "1010 MHz", "min_return_loss": return_loss_db}],
        }
    )


def test_a_miss_with_standard_values_says_whether_the_steps_are_to_blame():
    """At the band's edge a quarter-wave line of √(50·150) Ω reflects (100 / 2√7500)·sin(0.005·π): 40.85 dB down."""
    near, far = (tuner.tune(transformer(level, series="E6")).to_dict() for level in (30, 50))
    assert near["stepless_margin_db"] == pytest.approx(10.85, abs=0.02)
    assert [conflict["gain_db_per_db"] for conflict in far["conflicts"]] == pytest.approx([1], abs=0.01)


def test_a_filter_that_must_absorb_its_stopband_is_tuned_from_wide_ranges():
    tables = tables_of(DATA / "faults" / "absorptive.toml")
    assert all(tuner.tune(build(tables), seed=seed).margin_db > 0.18 for seed in range(2))
