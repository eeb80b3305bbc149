import pytest

import tuner
from tuner.tuning.conflicts import pressed_side


def shunt(value, low, high):
    return tuner.Design.from_dict(
        {
            "ports": {"a": 50},
            "parameters": {"C": {"value": value, "min": low, "max": high}},
            "elements": {
                "C": {"type": "capacitor", "nodes": ["a", "gnd"], "c": "C"},
                "L": {"type": "inductor", "nodes": ["a", "gnd"], "l": "50 nH"},
                "R": {"type": "resistor", "nodes": ["a", "gnd"], "r": 52},
            },
            "mask": [{"at": "1 GHz", "min_return_loss": "20 dB"}],
        }
    )


@pytest.mark.parametrize(
    ("value", "low", "high", "side"),
    [
        ("0.5 pF", "1 fF", "1 uF", None),
        ("0.5 pF", 0, "1 mF", None),
        ("1.01 fF", "1 fF", "1 uF", None),
        ("1 fF", "1 fF", "1 uF", "min"),
        ("1.0000004 pF", "1 pF", "3 pF", "min"),
        (1e-28, 0, "3 pF", "min"),
        ("0.9999996 uF", "1 fF", "1 uF", "max"),
        ("1.0000005 pF", "1 pF", "1.000001 pF", None),
    ],
)
def test_a_value_is_at_a_bound_only_if_it_is_there(value, low, high, side):
    assert pressed_side(shunt(value, low, high), "C") == side


def test_a_tiny_value_in_a_wide_range_is_not_marked():
    result = tuner.tune(shunt("1 pF", "1 fF", "1 uF"))
    assert result.values["C"] == pytest.approx(0.5066e-12, rel=0.01, abs=0) and "at min" not in repr(result)
    assert "at min" in repr(tuner.tune(shunt("1 pF", "0.6 pF", "1 uF")))
