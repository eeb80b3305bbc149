"""Margins are the worst over the range of temperatures, in every job."""

import numpy as np
import pytest

import tuner
from tests.circuits import CASES, UNITS
from tests.reference import dense_margin, tables_of, values_of
from tests.tolerance.designs import centred_tables
from tuner.built_units import Production
from tuner.tolerance.inspection import Inspector
from tuner.verdict.margins import exact_margins

build = tuner.Design.from_dict


def drifting(tables, tempco="8 ppm"):
    entry = tables["parameters"]["er"]
    tables["parameters"]["er"] = (entry if isinstance(entry, dict) else {"value": entry}) | {"tempco": tempco}
    return tables | {"temperature": {"from": -40, "to": "85 °C"}}


def by_brute_force(tables, values, tempco):
    values = values_of(tables) | values
    return min(
        (dense_margin(tables, values | {"er": values["er"] * (1 + tempco * (celsius - 25))}, 601), celsius)
        for celsius in np.linspace(-40, 85, 51)
    )


def test_check_and_tune():
    tables = drifting(tables_of(CASES["coax3-parasitic"]), "30 ppm/K")
    tuned = tuner.tune(build(tables))
    margin, _ = by_brute_force(tables, tuned.values, 30e-6)
    assert tuned.margin_db == pytest.approx(margin, abs=2e-3)
    at_room = tuner.tune(tuner.load(CASES["coax3-parasitic"]))
    result = tuner.check(build(tables).with_values(at_room.values))
    margin, celsius = by_brute_force(tables, at_room.values, 30e-6)
    assert result.margin_db == pytest.approx(margin, abs=2e-3)
    assert margin + 0.5 < tuned.margin_db < at_room.margin_db
    assert f"at {celsius:g} °C" in result.verdict().text
    assert tuner.Design.from_toml(tuned.design.to_toml()) == tuned.design


@pytest.mark.parametrize("q", [300, 30_000])
def test_a_notch_that_crosses_the_band_at_a_middle_temperature(q):
    """It is on the frequency at 47 °C, where the loss is that of its resistance alone."""
    coil, hertz = 5 * q / (2 * np.pi * 1e8), 1e8 / np.sqrt(1 + 200e-6 * 22)
    trap = {"type": "capacitor", "nodes": ["a", "gnd"], "c": 1 / ((2e8 * np.pi) ** 2 * coil), "esl": "L", "esr": 5}
    tables = {"ports": {"a": 50, "b": 50}, "temperature": {"from": -40, "to": 85}}
    tables["parameters"] = {"L": {"value": coil, "tempco": "200 ppm", "tolerance": "0.01 %"}}
    tables["elements"] = {"X": trap, "R": {"type": "resistor", "nodes": ["a", "b"], "r": 0}}
    design = build(tables | {"mask": [{"at": hertz, "max_insertion_loss": 15.5}]})
    (limit,) = tuner.check(design).limits
    assert limit.worst == pytest.approx(20 * np.log10(6), abs=2e-3)
    assert limit.to_dict()["at_celsius"] == pytest.approx(47, abs=0.2)
    assert tuner.estimate_yield(design, 300, brief=True).yield_ == 0


def test_each_unit_is_judged_over_the_range():
    production = Production(build(drifting(centred_tables(), "25 ppm")))
    values = production.values(production.deviations(0, 600))
    column, unit = production.unit.solver.columns["er"], production.unit.at_temperature(25)
    factors = np.where(np.arange(values.shape[1]) == column, 1 + 25e-6 * np.linspace(-65, 60, 21)[:, None], 1)
    worst = np.min([exact_margins(unit, values * own).margin_db.min(axis=1) for own in factors], axis=0)
    assert 0.01 < np.mean(worst < 0) < 0.95
    assert Inspector(production).margins(values).min(axis=0) == pytest.approx(worst - 0.049, abs=0.052)
    centred = tuner.center(production.design, 5000)
    assert centred.before.yield_ < centred.yield_


def test_retuning_assures_a_margin_over_the_range():
    design = build(drifting(tables_of(UNITS["coax3-trim"])))
    unit = tuner.simulate(design, seed=3)
    (advice,) = tuner.retune(design, unit.measure()).units
    trimmed = unit.trimmed(advice.adjustments).circuit
    assert advice.status == "trim"
    assert tuner.check(trimmed).margin_db == pytest.approx(advice.predicted_margin_db, abs=0.05)
    assert (
        0
        < advice.assured_margin_db
        < tuner.check(trimmed).margin_db
        < tuner.check(trimmed.at_temperature(25)).margin_db
    )


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"temperature": {"from": 85, "to": -40}}, "swap them"),
        ({"temperature": {"from": "233 K", "to": 85}}, "not a temperature"),
        ({"temperature": {"from": -40}}, "to is missing"),
    ],
)
def test_a_bad_range_is_refused(change, cause):
    with pytest.raises(tuner.InputError, match=cause):
        build(drifting(centred_tables()) | change)


def test_a_tempco_without_its_unit_is_refused():
    with pytest.raises(tuner.InputError, match="125 ppm"):
        build(drifting(centred_tables(), 125))
