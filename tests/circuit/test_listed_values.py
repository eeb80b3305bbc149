"""A list in place of a series: only the values that the user owns."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

import tuner
from tuner.base.units import HENRY, show

OWNED = ["470 pF", "47 pF", "0.1 nF", "220 pF", "100 pF"]
FARADS = [47e-12, 100e-12, 220e-12, 470e-12]
MASK = [
    {"from": "14 MHz", "to": "14.35 MHz", "max_insertion_loss": "0.5 dB"},
    {"at": "42 MHz", "min_attenuation": "15 dB"},
]


def pi_section(series=OWNED, value="10 pF"):
    elements = {
        "C1": {"type": "capacitor", "nodes": ["in", "gnd"], "c": value},
        "L2": {"type": "inductor", "nodes": ["in", "out"], "l": "560 nH"},
        "C3": {"type": "capacitor", "nodes": ["out", "gnd"], "c": value},
    }
    tables = {"ports": {"in": 50, "out": 50}, "defaults": {"capacitor": {"series": series}}, "mask": MASK}
    return tuner.Design.from_dict(tables | {"elements": elements})


def margin_by_hand(c1, c3):
    def loss(f):
        y1, z, y3 = (2j * np.pi * f * size for size in (50 * c1, 560e-9 / 50, 50 * c3))
        return 20 * np.log10(abs(2 + z + (y1 + y3) * (1 + z) + y1 * z * y3) / 2)

    return min(0.5 - loss(np.linspace(14e6, 14.35e6, 201)).max(), loss(42e6) - 15)


def test_tuning_takes_the_best_of_the_listed_values_and_the_list_is_saved():
    result = tuner.tune(pi_section())
    assert set(result.values.values()) <= set(FARADS)
    best = max(itertools.starmap(margin_by_hand, itertools.product(FARADS, repeat=2)))
    assert result.margin_db == pytest.approx(best, abs=1e-4)
    for design in (result.design, replace(result.design, title="written out whole")):
        assert list(tuner.Design.from_toml(design.to_toml()).parameters["C1"].standard_values()) == FARADS


@pytest.mark.parametrize("owned", [FARADS, [220e-12]])
def test_a_ladder_is_made_of_the_listed_values(owned):
    parts = {"capacitor_series": owned, "inductor_series": "any", "inductor_q": 150}
    result = tuner.synthesize({"filter": {"technology": "lumped", "parts": parts}, "mask": MASK})
    assert result.met
    assert {value for name, value in result.values.items() if name.startswith("C")} <= set(owned)


@pytest.mark.parametrize(
    ("series", "words"),
    [
        ([], "lists 0 values"),
        (["47 pF", "1 nH"], "is an inductance"),
        (["47 pF", "0 pF"], "more than zero"),
        (["47 pF", 100], "100 has no unit"),
        ([47, 100], "47 has no unit"),
    ],
)
def test_a_bad_list_is_refused(series, words):
    with pytest.raises(tuner.InputError, match=words):
        pi_section(series)


def test_one_list_for_coils_and_capacitors_is_refused():
    with pytest.raises(tuner.InputError, match="write capacitor_series or inductor_series"):
        tuner.synthesize({"filter": {"technology": "lumped", "parts": {"series": OWNED}}, "mask": MASK})


def test_coils_are_shown_as_they_are_sold():
    assert [show(size, HENRY) for size in (0.35e-9, 160e-9, 2.2e-6, 470e-6)] == [
        "0.35 nH",
        "160 nH",
        "2.2 µH",
        "470 µH",
    ]
