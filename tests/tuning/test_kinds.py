"""Filters of many kinds, tuned with no options and judged by the independent dense sweep."""

import numpy as np
import pytest

import tuner
from tests.circuits import FAULTS, KINDS, known_answers
from tests.dense_sweep import reference_margins
from tests.reference import tables_of

SAMPLE = [
    "notch3-p20",
    "notch3-mid",
    "bandstop5-mid",
    "ellip_hp7-mid",
    "ellip_lp9_strays-text",
    "ellip_bp5-mid",
    "cm_8p4z_folded-allpole",
    "dualband_cm6-mid",
    "wideband9-mid",
    "delay_bessel_bp5-mid",
    "crystal4-mid",
    "stepped7-mid",
    "match4-mid",
    "diplexer5-mid",
]


@pytest.mark.parametrize("name", SAMPLE)
def test_each_kind_reaches_its_known_margin_and_reports_the_true_one(name, monkeypatch):
    monkeypatch.chdir(KINDS[name].parent)
    result = tuner.tune(tuner.load(KINDS[name]))
    margin = reference_margins(tables_of(KINDS[name]), result.values, points=801).min()
    assert margin > known_answers()[name]["known_margin_db"] - 0.02
    assert result.margin_db == pytest.approx(margin, abs=0.002)


def test_thirteen_parts_end_on_e24_values_that_meet_the_mask():
    e24 = [10, 11, 12, 13, 15, 16, 18, 20, 22, 24, 27, 30, 33, 36, 39, 43, 47, 51, 56, 62, 68, 75, 82, 91, 100]
    path = KINDS["stock_e24_ellip9-text"]
    result = tuner.tune(tuner.load(path))
    values = np.array([result.values[name] for name, p in result.design.parameters.items() if p.discrete])
    digits = values / 10 ** np.floor(np.log10(values) - 1)
    assert len(values) == 13
    assert np.isclose(digits[:, None], e24).any(axis=1).all()
    assert reference_margins(tables_of(path), result.values, points=801).min() > 0.48


def test_the_order_of_parts_and_limits_in_the_file_does_not_decide():
    tables = tables_of(KINDS["notch3-p20"])
    backwards = {key: dict(reversed(tables[key].items())) for key in ("parameters", "elements")}
    first, second = (tuner.Design.from_dict(t) for t in (tables, tables | backwards | {"mask": tables["mask"][::-1]}))
    assert tuner.tune(second).margin_db == pytest.approx(tuner.tune(first).margin_db, abs=0.02)


def test_trimmers_are_left_near_the_middle():
    result = tuner.tune(tuner.load(FAULTS / "trimmers.toml"))
    assert [result.values[name] for name in ("Tr1", "Tr2")] == pytest.approx([4e-12, 4e-12], abs=0.81e-12)
    assert result.margin_db > 1.5


def test_a_trim_is_not_centred_at_the_cost_of_the_mask():
    tables = {
        "ports": {"in": 50, "out": 200},
        "parameters": {"Z": {"value": 200, "min": 95, "max": 400, "trim": "both"}},
        "elements": {"T": {"type": "line", "nodes": ["in", "out"], "z0": "Z", "length": "75 mm"}},
        "mask": [{"from": "900 MHz", "to": "1100 MHz", "min_return_loss": "15 dB"}],
    }
    assert tuner.tune(tuner.Design.from_dict(tables)).values["Z"] == pytest.approx(100, abs=0.5)
