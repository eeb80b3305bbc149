import numpy as np
import pytest
from scipy.stats import norm

import tuner
from tests.circuits import UNITS
from tests.reference import tables_of
from tests.tolerance.designs import resistors
from tuner.built_units import Production
from tuner.tolerance.inspection import Inspector
from tuner.tolerance.yield_after_trimming import Trimmer
from tuner.tuning.local_search import maximise_margin
from tuner.tuning.problem import Problem
from tuner.verdict.margins import exact_margins


@pytest.mark.parametrize(("way", "reach"), [("both", (-3, 2)), ("down", (-1, 2)), ("up", (-3, 1))])
def test_the_saved_share_is_the_closed_form(way, reach):
    """The sum must lie within 1 Ω of 40. A strays with σ = 2 Ω, and T can go 1 Ω down or 2 Ω up."""
    parameters = {"A": {"value": 30, "tolerance": 6}, "T": {"value": 10, "min": 9, "max": 12, "trim": way}}
    result = tuner.estimate_yield(resistors(parameters, ["A", "T"], above=39, below=41), 3000)
    truth = norm.cdf(reach[1] / 2) - norm.cdf(reach[0] / 2)
    assert result.trimmed_yield == pytest.approx(truth, abs=0.035)
    assert result.trimmed_interval[0] < result.trimmed_yield < result.trimmed_interval[1]
    (trim,) = result.trimming.ranges
    assert trim.part == ("R1", "T")
    assert trim.low == pytest.approx(-1) if way != "up" else trim.low > 0
    assert trim.high == pytest.approx(2) if way != "down" else trim.high < 0


@pytest.mark.parametrize(
    "limits", [{}, {"max_ripple": 0.5, "max_group_delay": 33e-9, "max_group_delay_variation": 5e-9}]
)
def test_it_saves_the_units_that_the_tuner_could_and_only_grinds(limits):
    tables = tables_of(UNITS["coax3-grind"])
    tables["mask"][0] |= limits
    tables["parameters"]["Ce"]["tolerance"] = "25 %"
    production = Production(tuner.Design.from_dict(tables))
    trimmer, built = Trimmer(production, Inspector(production)), production.values(production.deviations(0, 60))
    trimmed, saved = trimmer.trim(built)
    assert 0.3 < saved.mean() < 0.95
    assert np.array_equal(exact_margins(production.unit, trimmed).margin_db.min(axis=1) >= 0, saved)
    columns = trimmer.problem.columns
    assert (trimmed <= built).all()
    assert np.array_equal(np.delete(trimmed, columns, axis=1), np.delete(built, columns, axis=1))
    for row, own in list(zip(trimmed[~saved], built[~saved], strict=True))[:8]:
        bounds = {name: (4.8e-3, own[column]) for name, column in zip(trimmer.problem.names, columns, strict=True)}
        assert maximise_margin(Problem(production.unit, bounds), row, tolerance_db=1e-3).score < 0.02


def test_a_trim_without_min_and_max_is_free():
    design = resistors({"T": {"value": 40, "tolerance": 9, "trim": "both"}}, ["T"], above=39, below=41)
    assert tuner.estimate_yield(design, 500).trimmed_yield == 1
