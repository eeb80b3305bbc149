"""The goals that weigh each limit, and a goal of the user's own."""

import math

import numpy as np
import pytest

import tuner
from tests.circuits import TOLERANCED
from tests.dense_sweep import reference_margins
from tests.reference import nodal_s, number, tables_of

LOSS_DB, ATTENUATION_DB = 2.0, 10.0


def shunt_capacitor():
    """|S21|² = 1 / (1 + (π·f·C·50)²), so that more C trades loss at 1 MHz for attenuation at 10 MHz."""
    return tuner.Design.from_dict(
        {
            "ports": {"in": 50, "out": 50},
            "parameters": {"C": {"value": "1 nF", "min": "0.5 nF", "max": "20 nF"}},
            "elements": {
                "C": {"type": "capacitor", "nodes": ["in", "gnd"], "c": "C"},
                "W": {"type": "line", "nodes": ["in", "out"], "z0": 50, "length": "1 mm"},
            },
            "mask": [
                {"from": "0.5 MHz", "to": "1 MHz", "max_insertion_loss": LOSS_DB},
                {"from": "10 MHz", "to": "20 MHz", "min_attenuation": ATTENUATION_DB},
            ],
        }
    )


def loss_db(hertz, farads):
    return 10 * math.log10(1 + (math.pi * hertz * farads * 50) ** 2)


def test_the_relative_goal_gives_each_limit_the_same_share_of_its_own_size():
    farads = tuner.tune(shunt_capacitor(), goal="relative").values["C"]
    assert 1 - loss_db(1e6, farads) / LOSS_DB == pytest.approx(loss_db(1e7, farads) / ATTENUATION_DB - 1, abs=1e-3)


def test_the_tolerance_goal_lets_far_more_units_pass_than_the_largest_margin():
    tables, passing = tables_of(TOLERANCED["ellip_lp7"]), {}
    entries = tables["parameters"].items()
    shares = {name: float(entry["tolerance"].rstrip("%")) / 100 for name, entry in entries if "tolerance" in entry}
    for goal in ("margin", "tolerance"):
        values, rng = tuner.tune(tuner.Design.from_dict(tables), goal=goal).values, np.random.default_rng(0)
        units = ({name: values[name] * rng.normal(1, share / 3) for name, share in shares.items()} for _ in range(40))
        passing[goal] = sum(reference_margins(tables, values | unit, points=61).min() >= 0 for unit in units)
    assert passing["tolerance"] >= 36
    assert passing["margin"] <= 20


def test_the_tolerance_goal_needs_tolerances():
    with pytest.raises(tuner.InputError, match="needs tolerances"):
        tuner.tune(shunt_capacitor(), goal="tolerance")


@pytest.mark.parametrize(
    "goal", [lambda f, s: -abs(s[:, 1, 0]).mean(), lambda network: 1e-9 * network.s11.s_mag.max()], ids=["s", "network"]
)
def test_an_own_goal_is_minimised_as_far_as_the_mask_allows(goal):
    result = tuner.tune(shunt_capacitor(), goal=goal, keep_margin_db=0.5)
    assert loss_db(1e7, result.values["C"]) == pytest.approx(ATTENUATION_DB + 0.5, abs=0.005)
    assert result.to_dict()["goal"] == "own"


def test_an_own_goal_sees_the_frequencies_that_were_asked_for():
    def three_db(f, s):
        assert f.tolist() == [2e6]
        return (abs(s[0, 1, 0]) ** 2 - 0.5) ** 2

    result = tuner.tune(shunt_capacitor(), goal=three_db, goal_frequencies=[2e6])
    assert result.values["C"] == pytest.approx(1 / (math.pi * 2e6 * 50), rel=2e-3)


def test_an_own_goal_moves_a_zero_to_where_it_is_wanted():
    tables = tables_of(TOLERANCED["ellip_lp7"])
    hertz = 1.3 * number(next(entry for entry in tables["mask"] if "min_attenuation" in entry)["from"])
    design = tuner.Design.from_dict(tables)
    plain, own = tuner.tune(design), tuner.tune(design, goal=lambda f, s: abs(s[0, 1, 0]), goal_frequencies=[hertz])
    before, after = (abs(nodal_s(tables, np.array([hertz]), result.values)[0, 1, 0]) for result in (plain, own))
    assert own.met
    assert after < before / 2


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"goal": lambda f, s: abs(s[:, 0, 0])}, "return one real number"),
        ({"goal": lambda f, s: s[0, 0, 0]}, "return one real number"),
        ({"goal": lambda f, s: None}, "return one real number"),
        ({"goal": lambda f, s: math.nan}, "not finite"),
        ({"goal": lambda: 0.0}, "takes the frequencies and S"),
        ({"goal": 3}, "or a function of f and s"),
        ({"goal_frequencies": [1e6]}, "for a goal of your own"),
        ({"goal": lambda f, s: 0.0, "storage": "sqlite:///search.db"}, "leave out storage"),
    ],
)
def test_a_goal_that_cannot_be_used_is_refused(options, words):
    with pytest.raises(tuner.InputError, match=words):
        tuner.tune(shunt_capacitor(), **options)
