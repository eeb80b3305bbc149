"""What happens when a screen is wrong although it is sure, and how unusual circuits are screened."""

import numpy as np
import pytest
import skrf

import tuner
from tests.circuits import DATA, TOLERANCED
from tests.reference import tables_of
from tuner.built_units import Production
from tuner.tolerance.inspection import Inspector
from tuner.tolerance.screen import Bounds, Grid
from tuner.verdict.margins import exact_margins


@pytest.mark.parametrize("error_db", [0.02, 2.0])
def test_a_screen_that_is_sure_and_wrong_is_caught_and_the_yield_is_right(monkeypatch, error_db):
    design = tuner.load(TOLERANCED["ellip_lp7"])
    right, honest = tuner.estimate_yield(design, 20_000, brief=True), Grid.bounds

    def flattering(grid, values, sampled=None):
        """Honest with the pilots, which come in small batches."""
        return Bounds(*(bound + error_db * (len(values) > 2000) for bound in honest(grid, values, sampled)))

    monkeypatch.setattr(Grid, "bounds", flattering)
    production = Production(design)
    unaudited = Inspector(production).estimates(production.values(production.deviations(0, 20_000)))
    assert np.count_nonzero(unaudited.min(axis=0) < 0) < right.tally.failed
    assert tuner.estimate_yield(design, 20_000, brief=True).tally.failed == right.tally.failed


def assert_screened_rightly(design, count=1500, **options):
    production = Production(design)
    inspector, values = Inspector(production, **options), production.values(production.deviations(2, count))
    exact = exact_margins(production.unit, values).margin_db.T
    margins = inspector.audited(lambda chosen: chosen.margins(values))
    assert np.array_equal(margins >= 0, exact >= 0)
    assert (margins < exact + 0.003).all()
    assert margins.min(axis=0) == pytest.approx(exact.min(axis=0), abs=0.1)
    return inspector, values


def test_a_crystal_filter_is_left_to_the_screen():
    inspector, values = assert_screened_rightly(tuner.load(DATA / "crystal4.toml"))
    assert np.isfinite(inspector.bounds(inspector.stages[0], values).least).mean() > 0.99


def test_a_hairpin_is_judged_on_a_response_surface():
    design = tuner.load(tuner.example("hairpin3"))
    inspector, _ = assert_screened_rightly(design, units=100_000)
    assert inspector.cost < Inspector(Production(design)).cost / 4


@pytest.mark.parametrize("noise", [0, 3e-3])
def test_a_measured_part_with_corners_and_noise(noise, tmp_path):
    tables, rng = tables_of(TOLERANCED["ellip_lp7"]), np.random.default_rng(0)
    f = np.linspace(0, 1.01 * max(limit.to_hz for limit in tuner.Design.from_dict(tables).mask), 401)
    s = np.exp(-2j * np.pi * f / f[-1])[:, None, None] * 0.995 * (1 - np.eye(2))
    s += noise * rng.standard_normal((len(f), 1, 1))
    skrf.Network(f=f, s=s, f_unit="Hz").write_touchstone(tmp_path / "cable")
    tables["ports"] = {"plug": 50, "out": 50}
    tables["elements"]["cable"] = {"type": "touchstone", "nodes": ["plug", "in"], "file": str(tmp_path / "cable.s2p")}
    assert_screened_rightly(tuner.Design.from_dict(tables), 400)


@pytest.mark.parametrize("name", ["diplexer5-p20", "match4-p20"])
def test_other_numbers_of_ports_with_data_sheet_parts(name):
    tables = tables_of(DATA / "kinds" / f"{name}.toml")
    for element in tables["elements"].values():
        element |= {"file": str(DATA / "kinds" / element["file"])} if "file" in element else {}
    tables["defaults"] = {
        "capacitor": {"q": 900, "tolerance": "0.3 %"},
        "inductor": {"srf": 9e10, "tolerance": "0.3 %"},
    }
    inspector, _ = assert_screened_rightly(tuner.tune(tuner.Design.from_dict(tables), method="local").design)
    assert inspector.stages


@pytest.mark.parametrize("is_low_pass", [True, False])
def test_a_ladder_of_order_25_is_screened_over_decades(is_low_pass):
    nodes, w, elements = ["in", *(f"n{i}" for i in range(11)), "out"], 2e8 * np.pi, {}
    shunt, series = ({"type": "capacitor", "c": 1 / (50 * w)}, {"type": "inductor", "l": 50 / w})[
        :: 1 if is_low_pass else -1
    ]
    for number, node in enumerate(nodes):
        elements[f"A{number}"] = shunt | {"nodes": [node, "gnd"]}
        elements |= {f"B{number}": series | {"nodes": [nodes[number - 1], node]}} if number else {}
    low, high = {"from": 0, "to": 3e7}, {"from": 4e8, "to": 1e11}
    passing, stopping = (low, high) if is_low_pass else (high, low)
    mask = [passing | {"max_insertion_loss": 0.1}, stopping | {"min_attenuation": 100}]
    defaults = {"capacitor": {"tolerance": "2 %"}, "inductor": {"tolerance": "2 %", "q": 5000}}
    design = tuner.Design.from_dict(
        {"ports": {"in": 50, "out": 50}, "defaults": defaults, "elements": elements, "mask": mask}
    )
    inspector, values = assert_screened_rightly(design, 300)
    assert np.isfinite(inspector.bounds(inspector.stages[0], values).least).mean() > 0.9
