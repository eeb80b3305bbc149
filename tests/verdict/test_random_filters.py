"""The exact search and the yield screen, on built units of filters with transmission zeros, against dense sweeps."""

import numpy as np
import pytest

import tuner
from tests.circuits import FAULTS, TOLERANCED
from tests.dense_sweep import by_reference, by_solver, dense_margins
from tests.random_filters import KINDS, random_filter
from tests.reference import tables_of
from tuner.built_units import Production
from tuner.tolerance.inspection import Inspector
from tuner.verdict.margins import exact_margins

pytestmark = pytest.mark.filterwarnings("ignore::tuner.TunerWarning")
FILTERS = [*TOLERANCED, *(f"{kind} {seed}" for kind in KINDS for seed in range(4))]


def tables_for(name):
    return tables_of(TOLERANCED[name]) if name in TOLERANCED else random_filter(name[:-2], int(name[-1]))


@pytest.mark.parametrize("name", FILTERS)
def test_the_search_finds_what_a_plain_dense_sweep_finds(name):
    tables = tables_for(name)
    production = Production(tuner.Design.from_dict(tables))
    values = production.values(2 * production.deviations(0, 3))
    dense = dense_margins(by_reference(tables, production, values), production.unit.mask, 801)
    assert exact_margins(production.unit, values).margin_db == pytest.approx(dense, abs=2e-3)


@pytest.mark.parametrize("name", FILTERS)
def test_no_screened_unit_has_more_margin_than_a_dense_sweep_gives_it(name):
    production = Production(tuner.Design.from_dict(tables_for(name)))
    values = production.values(production.deviations(0, 150))
    dense = dense_margins(by_solver(production, values), production.unit.mask, 801).min(axis=1)
    screened = Inspector(production).margins(values).min(axis=0)
    assert (screened < dense + 0.003).all()
    assert (screened > dense - 0.1).all()
    assert np.array_equal(screened >= 0, dense >= 0)


def test_a_lobe_between_two_zeros_is_found():
    result = tuner.check(tuner.load(FAULTS / "lobe-missed.toml"))
    assert result.margin_db == pytest.approx(-0.401, abs=1e-3)
    assert not result.met


def test_a_design_with_a_lobe_over_its_limit_has_next_to_no_yield():
    path = FAULTS / "yield-of-nothing.toml"
    production, result = Production(tuner.load(path)), tuner.estimate_yield(tuner.load(path), 20_000, brief=True)
    assert result.yield_ < 0.001
    values = production.values(production.deviations(0, 20_000))
    lucky = values[Inspector(production).passes(values)]
    assert len(lucky) == result.samples - result.tally.failed
    assert dense_margins(by_reference(tables_of(path), production, lucky), production.unit.mask, 801).min() > 0


def test_the_yield_of_a_textbook_elliptic_low_pass():
    result = tuner.estimate_yield(tuner.load(FAULTS / "yield-elliptic.toml"), 200_000, brief=True)
    assert result.yield_ == pytest.approx(0.897, abs=0.004)


def test_centring_does_not_climb_into_a_lobe():
    result = tuner.center(tuner.load(TOLERANCED["cm_6p2z"]), 20_000)
    production = Production(result.design)
    values = production.values(production.deviations(1, 400))
    dense = dense_margins(by_solver(production, values), production.unit.mask, 801).min(axis=1)
    assert result.yield_ > result.before.yield_ + 0.1
    assert result.yield_ == pytest.approx(np.mean(dense >= 0), abs=0.07)
