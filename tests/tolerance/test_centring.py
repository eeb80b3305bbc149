import itertools
import math

import numpy as np
import pytest
from scipy.stats import norm

import tuner
from tests.circuits import CASES
from tests.tolerance.designs import resistors, with_trap
from tuner.built_units import Production, Stream


def window(nominal, sigma, low=30, high=50):
    return norm.cdf((high - nominal) / sigma) - norm.cdf((low - nominal) / sigma)


def centred(parameters, fields):
    return tuner.center(resistors(parameters, fields, above=30, below=50), 20_000)


def test_the_filter_goes_from_no_yield_to_over_99_9_percent():
    result = tuner.center(tuner.load(CASES["coax3-parasitic"]), 200_000)
    assert result.before.yield_ == 0
    assert result.interval[0] > 0.9994
    assert result.tally.failed == tuner.estimate_yield(result.design, 200_000, brief=True).tally.failed


def test_the_search_never_sees_the_reported_units():
    production = Production(tuner.load(CASES["coax3-parasitic"]))
    draws = np.array([production.deviations(0, 2000, stream).ravel() for stream in Stream])
    assert np.corrcoef(draws) == pytest.approx(np.eye(len(Stream)), abs=0.04)


def test_a_relative_tolerance_moves_with_the_nominal_value():
    nominals = np.linspace(30, 50, 2001)
    best = nominals[window(nominals, 0.2 * nominals).argmax()]
    result = centred({"R": {"value": 45, "min": 10, "max": 90, "tolerance": "60 %"}}, ["R"])
    assert best < 38.5
    assert result.design.values["R"] == pytest.approx(best, abs=0.8)


def test_bounds_hold():
    result = centred({"R": {"value": 60, "min": 20, "max": 36, "tolerance": 12}}, ["R"])
    assert result.design.values["R"] == pytest.approx(36)
    assert result.design.values["R"] <= 36
    assert result.yield_ == pytest.approx(window(36, 4), abs=0.01)


def test_no_field_is_made_negative():
    parameters = {"A": {"value": 20, "min": 0, "max": 60}, "B": {"value": 45, "tolerance": 9}}
    assert 10 <= centred(parameters, ["A - 10 ohm", "B"]).design.values["A"] < 10.1


def test_the_best_of_the_standard_values_is_found():
    parameters = {
        "A": {"value": 20, "min": 15, "max": 30, "series": "E6", "tolerance": 9},
        "B": {"value": 14, "min": 5, "max": 24, "step": 6, "tolerance": 9},
    }
    best = max(itertools.product((15, 22), (6, 12, 18, 24)), key=lambda pair: window(sum(pair), 18**0.5))
    assert tuple(centred(parameters, ["A", "B"]).design.values.values()) == best


def test_a_free_value_makes_up_for_a_standard_one():
    parameters = {"A": {"value": 25, "min": 20, "max": 40, "series": "E3", "tolerance": 12}}
    values = centred(parameters | {"B": {"value": 8, "min": 1, "max": 30}}, ["A", "B"]).design.values
    assert values == pytest.approx({"A": 22, "B": 18}, abs=0.4)


def test_a_narrow_resonance_is_moved_away_from_the_band(monkeypatch):
    monkeypatch.setattr("tuner.tolerance.centring._ROUNDS", [(0.004, 4)] * 2)
    result = tuner.center(with_trap(1520e6, 1e5, "3 %", min=0.85, max=1.1), 5000)
    assert result.before.yield_ < 0.97
    assert result.yield_ > 0.995


def test_without_tolerances_it_tunes():
    with pytest.warns(tuner.TunerWarning, match="no part has a tolerance"):
        assert centred({"R": {"value": 80, "min": 10, "max": 90}}, ["R"]).yield_ == 1


def test_nothing_to_move_is_refused():
    with pytest.raises(tuner.InputError, match="min and max"):
        centred({"R": {"value": 40, "tolerance": 1}}, ["R"])


def test_a_very_narrow_filter_keeps_the_digits_that_it_needs():
    """A series resonator 20 kHz wide at 10 GHz, which seven digits of its capacitance would detune."""
    coil = 100 / (2 * math.pi * 2e4)
    farads = 1 / ((2e10 * math.pi) ** 2 * coil)
    parameter = {"value": farads * (1 + 3e-7), "min": farads * 0.99999, "max": farads * 1.00001, "tolerance": "0.3 ppm"}
    part = {"type": "capacitor", "nodes": ["in", "out"], "c": "C", "esl": coil}
    mask = [{"from": 1e10 - 2e3, "to": 1e10 + 2e3, "min_return_loss": 10}]
    tables = {"ports": {"in": 50, "out": 50}, "parameters": {"C": parameter}, "elements": {"X": part}, "mask": mask}
    result = tuner.center(tuner.Design.from_dict(tables), 5000)
    assert result.design.values["C"] == pytest.approx(farads, rel=1e-8, abs=0)
    assert result.yield_ > result.before.yield_ + 0.3


def test_a_hopeless_mask_gets_the_tuned_design():
    part = {"R": {"value": 80, "min": 60, "max": 100, "tolerance": "1 %"}}
    result = tuner.center(resistors(part, ["R"], below=10), 1000)
    assert (result.yield_, result.design.values["R"]) == (0, pytest.approx(60))
