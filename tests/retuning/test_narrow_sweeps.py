"""An antenna match that is swept over its own band alone. The unit and the analyser are simulated in closed form."""

import numpy as np
import pytest
import skrf

import tuner

F = np.linspace(14.1e6, 14.3e6, 201)
NOMINAL = {"C1": 390e-12, "C2": 99.8e-12, "L": 1.5e-6, "R": 12.6}
TABLES = {
    "ports": {"in": 50},
    "parameters": {
        name: {"value": value, "tolerance": "10 %"}
        | ({"trim": "both", "min": 0.7 * value, "max": 1.3 * value} if name[0] == "C" else {})
        for name, value in NOMINAL.items()
    },
    "elements": {
        "C1": {"type": "capacitor", "nodes": ["in", "gnd"], "c": "C1"},
        "C2": {"type": "capacitor", "nodes": ["in", "a"], "c": "C2"},
        "L": {"type": "inductor", "nodes": ["a", "b"], "l": "L"},
        "R": {"type": "resistor", "nodes": ["b", "gnd"], "r": "R"},
    },
    "mask": [{"from": F[0], "to": F[-1], "min_return_loss": 18}],
}


def s11(values):
    jw = 2j * np.pi * F
    y = 50 * (jw * values["C1"] + 1 / (1 / (jw * values["C2"]) + jw * values["L"] + values["R"]))
    return (1 - y) / (1 + y)


@pytest.mark.parametrize("seed", range(12))
def test_a_wrong_value_is_not_taken_for_a_long_cable_and_the_assurance_holds(seed):
    random = np.random.default_rng(seed)
    unit = {name: value * random.normal(1, 0.04) for name, value in NOMINAL.items()}
    errors = 0.013 * np.exp(2j * np.pi * random.random()) + 5e-4 * (random.normal(size=(len(F), 2)) @ [1, 1j])
    sweep = skrf.Network(f=F, f_unit="Hz", s=s11(unit) + errors, z0=50)
    (advice,) = tuner.retune(tuner.Design.from_dict(TABLES), sweep).units
    for adjustment in advice.adjustments:
        unit[adjustment.element] += adjustment.change
    assert abs(advice.to_dict()["delay_s"][0]) < 5e-9
    assert -20 * np.log10(np.abs(s11(unit)).max()) - 18 > advice.assured_margin_db - 0.05
