import math

import numpy as np
import pytest
from scipy.stats import norm

import tuner
from tests.tolerance.designs import loss_db, resistors
from tuner.tolerance.failure_causes import SCALES


@pytest.fixture(scope="module")
def causes():
    """The sum's variance is 2·1² from A's parts, 2² from its lot, and 3² from B."""
    parameters = {"A": {"value": 20, "tolerance": 3, "lot_tolerance": 3}, "B": {"value": 20, "tolerance": 9}}
    return tuner.estimate_yield(resistors(parameters, ["A", "A", "50 ohm - B"], below=75), 20_000).causes


def test_shares_are_those_of_the_variance(causes):
    assert [cause.source.name for cause in causes.ranked] == ["B", "A (lot)", "A"]
    assert [cause.share for cause in causes.ranked] == pytest.approx([9 / 15, 4 / 15, 2 / 15], abs=0.025)


def test_yield_against_size(causes):
    scales = np.array(SCALES)
    assert causes.ranked[0].yields == pytest.approx(norm.cdf(5 / np.sqrt(6 + 9 * scales**2)), abs=0.015)
    assert causes.together == pytest.approx(norm.cdf(5 / math.sqrt(15) / (scales + 1e-9)), abs=0.015)


def test_the_worst_corner(causes):
    assert causes.corner.is_proven
    assert causes.corner.worst.margin_db == pytest.approx(loss_db(75) - loss_db(70 + 6 + 6 + 9))
    assert {(v.source.name, sign) for v, sign in causes.corner.signs.items()} == {("A", 1), ("A (lot)", 1), ("B", -1)}


def test_the_worst_corner_names_each_part_once():
    parameters = {"A": {"value": 20, "tolerance": 3, "lot_tolerance": 3}, "B": {"value": 20, "tolerance": 9}}
    design = resistors(parameters, ["A", "50 ohm - B"], below=55)
    first, second = design.elements
    text = repr(tuner.estimate_yield(design, 200))
    assert f"high end of their tolerance: {first}, the whole lot of A." in text
    assert f"low end of their tolerance: {second}." in text


def test_centring_is_not_advised_where_a_trim_goes_the_wrong_way():
    trim = {"value": 50, "min": 30, "max": 70, "tolerance": 9, "trim": "up"}
    result = tuner.estimate_yield(resistors({"A": trim}, ["A"], below=51), 200)
    assert result.trimming.saved == 0 < result.trimming.tried
    assert "Trimming saves too few" in result.opening().action and "center" not in result.opening().action


def test_the_worst_of_too_many_corners_is_searched_for():
    parameters = {f"P{i}": {"value": 2, "tolerance": 0.5} for i in range(24)}
    fields = [name if i % 2 else f"4 ohm - {name}" for i, name in enumerate(parameters)]
    result = tuner.estimate_yield(resistors(parameters, fields, below=49), 500)
    assert not result.causes.corner.is_proven
    assert result.causes.corner.worst.margin_db == pytest.approx(loss_db(49) - loss_db(60))
    assert "12 more" in repr(result)


def test_no_tolerance_is_blamed_for_a_design_that_misses_its_mask():
    parameters = {"A": {"value": 30, "tolerance": 1}, "B": {"value": 30, "tolerance": 2}}
    result = tuner.estimate_yield(resistors(parameters, ["A", "B"], below=40), 5000)
    assert [cause.share for cause in result.causes.ranked] == pytest.approx([0.8, 0.2], abs=0.03)
    assert "the margin's spread" in repr(result)
    assert "misses the mask" in repr(result)
