"""Ports that are not 50 Ω, diplexers, wrong parts and noisy sweeps. All units and analysers are simulated."""

import numpy as np
import pytest
import skrf

import tuner
from tests.bench import Analyser, build, measure, save, sweep_of, trimmed, true_margin
from tests.circuits import OTHER_UNITS, UNITS
from tests.reference import nodal_s, number, tables_of

pytestmark = pytest.mark.filterwarnings("ignore::tuner.TunerWarning")

LOWPASS = tables_of(UNITS["lowpass7-trim"])


def tank_pair():
    """A band-pass for 145 MHz, from 50 Ω to 200 Ω."""

    def part(kind, nodes, value, **fields):
        return {"type": kind, "nodes": nodes.split(), {"capacitor": "c", "inductor": "l"}[kind]: value, **fields}

    def trimmer(picofarads):
        return {"value": picofarads * 1e-12, "min": 8e-12, "max": 22e-12, "tolerance": "10 %", "trim": "both"}

    return {
        "ports": {"in": 50, "out": 200},
        "parameters": {"Ca": trimmer(14.49), "Cb": trimmer(16.85), "L": {"value": 60e-9, "tolerance": "3 %"}},
        "elements": {
            "Cin": part("capacitor", "in a", 4.7e-12),
            "L1": part("inductor", "a gnd", "L", q=200),
            "C1": part("capacitor", "a gnd", "Ca"),
            "Ck": part("capacitor", "a b", 1.1e-12),
            "L2": part("inductor", "b gnd", "L", q=200),
            "C2": part("capacitor", "b gnd", "Cb"),
            "Cout": part("capacitor", "b out", 2.55e-12),
        },
        "mask": [{"from": 143e6, "to": 147e6, "max_insertion_loss": 2.0, "min_return_loss": 12.0}],
    }


def advice_for(tables, file):
    return tuner.retune(tuner.Design.from_dict(tables), file).units[0]


def assert_saved(unit, advice):
    after = true_margin(trimmed(unit, advice.to_dict()["adjustments"]))
    assert advice.status == "trim"
    assert true_margin(unit) < 0 <= after
    assert after >= advice.assured_margin_db - 0.05


@pytest.mark.parametrize("kind", ["one-path", "two-port"])
def test_a_filter_for_200_ohms_is_retuned_from_a_sweep_at_50_behind_cables(tmp_path, kind):
    tables, random, f = tank_pair(), np.random.default_rng(3), np.linspace(110e6, 180e6, 101)
    unit = build(tables, random)
    s = Analyser(kind, random).measure(unit | {"ports": {"in": 50, "out": 50}}, f)
    advice = advice_for(tables, save(tmp_path / "unit.s2p", f, s))
    assert_saved(unit, advice)
    assert advice.fit.agreement.is_noise
    # The curves of the report are those between the design's own ports.
    true = np.abs(nodal_s(unit, advice.fit.measurement.f)[:, 1, 0])
    assert np.abs(advice.fit.s[:, 1, 0]) == pytest.approx(true, abs=0.03)
    assert np.abs(advice.fit.measurement.s[:, 1, 0]) == pytest.approx(true, abs=0.06)


def test_a_diplexer_is_joined_from_one_sweep_of_each_arm(tmp_path):
    f, random = np.linspace(1e8, 5e8, 21), np.random.default_rng(0)
    s = 0.3 * random.uniform(size=(len(f), 3, 3)) * np.exp(6j * random.uniform(size=(len(f), 3, 3)))
    low, high = (save(tmp_path / f"{arm}.s2p", f, s[:, ends][:, :, ends]) for arm, ends in enumerate([[0, 1], [2, 0]]))
    whole = tuner.read_measurement(f"1,2={low}+3,1={high}")
    assert whole.measured.tolist() == [[True, True, True], [True, True, False], [True, False, True]]
    assert whole.s == pytest.approx(s * whole.measured, abs=1e-8)
    assert not whole.one_path
    with pytest.raises(tuner.InputError, match="two different ports"):
        tuner.read_measurement(f"1,2={low}+3,3={high}")


@pytest.mark.parametrize("factor", [1e-4, 10])
def test_a_missing_capacitor_or_one_of_the_wrong_decade_is_named(tmp_path, factor):
    tables = tables_of(OTHER_UNITS["elliptic7-trim"])
    f = sweep_of(tables, 101)
    shunt = "C5"
    unit = build(tables, random := np.random.default_rng(1))
    unit["elements"][shunt]["c"] *= factor
    advice = advice_for(tables, save(tmp_path / "unit.s2p", f, measure(unit, f, random)))
    assert advice.status == "cannot be saved"
    assert advice.reason.split("look first at ")[1].startswith(f"{shunt} (")


def test_a_trim_that_is_fitted_far_outside_its_range_gives_no_advice(tmp_path):
    tables, f = tank_pair() | {"ports": {"in": 50, "out": 50}}, np.linspace(50e6, 250e6, 201)
    unit = build(tables)
    unit["elements"]["C1"]["c"] *= 4
    advice = advice_for(tables, save(tmp_path / "unit.s2p", f, measure(unit, f, np.random.default_rng(0))))
    assert (advice.status, advice.adjustments) == ("poor fit", ())
    assert "Ca of C1" in advice.reason


@pytest.mark.parametrize(("under_db", "is_sure"), [(-3, False), (15, True)])
def test_a_stopband_under_the_noise_is_not_assured(tmp_path, under_db, is_sure):
    f, deepest = sweep_of(LOWPASS), max(number(entry.get("min_attenuation", 0)) for entry in LOWPASS["mask"])
    s = measure(build(LOWPASS), f, np.random.default_rng(0), noise_db=-deepest - under_db)
    advice = advice_for(LOWPASS, save(tmp_path / "unit.s2p", f, s))
    assert advice.confident == is_sure
    assert ("noise floor" in advice.reason) != is_sure


def test_a_lone_trace_is_not_taken_to_be_free_of_errors():
    """The parts of a match can take up a smooth error entirely, and must then be known less well."""
    tables = {
        "ports": {"in": 50},
        "parameters": {"C": 400e-12, "L": 0.91e-6, "R": 11.6, "Cs": 187e-12},
        "elements": {
            "C1": {"type": "capacitor", "nodes": ["in", "gnd"], "c": "C"},
            "L1": {"type": "inductor", "nodes": ["in", "a"], "l": "L"},
            "R1": {"type": "resistor", "nodes": ["a", "b"], "r": "R"},
            "C2": {"type": "capacitor", "nodes": ["b", "gnd"], "c": "Cs"},
        },
    }
    f, random = np.linspace(12e6, 16e6, 101), np.random.default_rng(0)
    true = nodal_s(tables, f)
    # A source match and a directivity that together look like a small capacitor across the port.
    stray = 2j * np.pi * f[:, None, None] * 2e-12 * 25
    shown = (true - stray * (1 + true)) / (1 + stray * (1 + true)) + 1e-4 * random.normal(size=(101, 1, 1, 2)) @ [1, 1j]
    result = tuner.fit(tuner.Design.from_dict(tables), skrf.Network(f=f, s=shown, f_unit="Hz"))
    assert abs(result.values["C"] - 400e-12) < 3 * result.uncertainties["C"]


def test_an_inverters_trim_is_given_as_a_hand_can_make_it(tmp_path):
    tables = tank_pair()
    tables["parameters"] = {"Ca": 15.59e-12, "Cb": 17.95e-12, "L": 60e-9}
    tables["parameters"]["k"] = {"value": 0.055, "min": 0.02, "max": 0.09, "trim": "both"}
    tables["elements"]["Ck"] = {"type": "inverter", "nodes": ["a", "b"], "j": "k * 18.2 mS"}
    design = tuner.Design.from_dict(tables)
    (move,) = (
        tuner.retune(design, design.with_values({"k": 0.035}).network(np.linspace(110e6, 180e6, 101)))
        .units[0]
        .adjustments
    )
    assert str(move) == f"Ck: raise k by {move.trims['k']:g}"
    assert 0.035 + move.trims["k"] == pytest.approx(0.055, abs=0.008)


def test_a_narrow_band_between_two_points_of_a_smooth_response_is_judged_on_the_fitted_circuit(tmp_path):
    random, f = np.random.default_rng(1), np.linspace(0.95e6, 60.95e6, 101)
    assert not np.any((f >= 7e6) & (f <= 7.3e6))
    unit = next(u for u in (build(LOWPASS, random) for _ in range(20)) if true_margin(u) < -0.5)
    advice = advice_for(LOWPASS, save(tmp_path / "unit.s2p", f, Analyser("two-port", random).measure(unit, f)))
    assert_saved(unit, advice)
    assert any("does not cover 7000 to 7300 kHz" in note for note in advice.notes)


def test_a_passband_that_the_sweep_steps_over_is_refused_with_the_step_that_it_needs(tmp_path):
    tables, f = tank_pair(), np.linspace(10e6, 1010e6, 51)
    advice = advice_for(tables, save(tmp_path / "unit.s2p", f, nodal_s(tables | {"ports": {"in": 50, "out": 50}}, f)))
    assert advice.status == "bad file" and "at most 4000 kHz apart" in advice.reason
