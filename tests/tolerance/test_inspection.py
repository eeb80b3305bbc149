import numpy as np
import pytest

import tuner
from tests.circuits import CASES, UNITS
from tests.reference import dense_margin, tables_of
from tests.tolerance.designs import centred_tables, tuned, with_trap
from tuner.built_units import Production
from tuner.tolerance.inspection import Inspector
from tuner.verdict.margins import exact_margins


def every_kind():
    tables = centred_tables()
    tables["mask"][0] |= {"max_ripple": 0.42, "max_group_delay": "28 ns", "max_group_delay_variation": "4 ns"}
    tables["mask"][1]["from"] = 0
    tables["mask"].append({"at": "1470 MHz", "min_attenuation": 18})
    return tuner.Design.from_dict(tables)


def with_leak():
    """A sharp resonator from input to output, which the tolerances bring into the upper stopband."""
    tables = centred_tables()
    tables["parameters"]["lx"] = {"value": "43.5 mm", "tolerance": "3 %"}
    tables["elements"] |= {end: {"type": "capacitor", "nodes": [end, "x"], "c": "0.003 pF"} for end in ("in", "out")}
    tables["elements"]["X"] = {"type": "resonator", "nodes": ["x", "gnd"], "z0": 10, "length": "lx", "q": 1e5}
    return tuner.Design.from_dict(tables)


DESIGNS = {
    "bridged": tuned,
    "overlapping": lambda: tuned("coax5-overlap", 2),
    "low-pass": lambda: tuned("lowpass7", 8),
    "lines": lambda: tuned("transformer2", 2),
    "scattered": lambda: tuner.load(UNITS["coax3-trim"]),
    "every kind of limit": every_kind,
    "a trap comes in": lambda: with_trap(1520e6, 1e5, "3 %"),
    "a broad trap comes in": lambda: with_trap(1520e6, 400, "3 %"),
    "a leak comes in": with_leak,
}


@pytest.mark.parametrize("name", DESIGNS)
def test_each_verdict_is_that_of_the_continuous_band(name):
    production = Production(DESIGNS[name]())
    inspector, values = Inspector(production), production.values(production.deviations(3, 1001))
    exact, margins = exact_margins(production.unit, values).margin_db.T, inspector.margins(values)
    passes = exact.min(axis=0) >= 0
    assert 0 < passes.mean() < 1
    assert np.array_equal(margins >= 0, exact >= 0)
    assert np.array_equal(inspector.passes(values), passes)
    assert margins.min(axis=0) == pytest.approx(exact.min(axis=0), abs=0.1)


@pytest.mark.parametrize(("hertz", "tolerance"), [(1500e6, "0.3 %"), (1600e6, "0.1 %")])
def test_a_narrow_resonance_in_the_passband_fails_the_unit_whatever_the_pilot_saw(hertz, tolerance):
    production = Production(with_trap(hertz, 1e6, tolerance))
    values = production.values(production.deviations(0, 100))
    resonances = np.linspace(1493e6, 1507e6, 100)
    values[:, production.unit.solver.columns["X:Lx"]] = 1 / ((2 * np.pi * resonances) ** 2 * 1.2e-18)
    assert not Inspector(production).passes(values).any()


def test_units_a_hair_from_the_limit_fall_on_the_right_side():
    production = Production(tuned())
    deviations = production.deviations(1, 100)
    inside, outside = np.zeros(100), np.full(100, 20.0)
    for _ in range(17):
        middle = (inside + outside) / 2
        passes = exact_margins(production.unit, production.values(deviations * middle[:, None])).margin_db.min(1) >= 0
        inside, outside = np.where(passes, middle, inside), np.where(passes, outside, middle)
    inspector = Inspector(production)
    assert inspector.passes(production.values(deviations * (inside - 1e-3)[:, None])).all()
    assert not inspector.passes(production.values(deviations * (outside + 1e-3)[:, None])).any()


def test_margins_agree_with_a_separate_nodal_solve():
    production, tables = Production(tuned()), tables_of(CASES["coax3-parasitic"])
    for part in production.parts:
        element = tables["elements"][part.element]
        element |= {key: part.name for key, raw in element.items() if raw == part.parameter}
    values = production.values(production.deviations(0, 20))
    dense = [dense_margin(tables, dict(zip(production.unit.parameters, row, strict=True)), 301) for row in values]
    assert Inspector(production).margins(values).min(axis=0) == pytest.approx(dense, abs=0.02)


def test_the_filter_needs_few_frequencies():
    assert len(Inspector(Production(tuned())).screen.samples.f) <= 12
