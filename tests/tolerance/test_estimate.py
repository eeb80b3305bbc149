import math
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binom, irwinhall, norm

import tuner
from tests.tolerance.designs import loss_db, resistors, tuned
from tuner.built_units import Production
from tuner.tolerance.inspection import Inspector
from tuner.tolerance.monte_carlo import MonteCarlo, confidence_interval
from tuner.tolerance.result import percent

UNIFORM = {"distribution": "uniform"}
# Two parts of R = 20 Ω in series must stay under 42 Ω.
CLOSED_FORMS = {
    "part": ({"tolerance": 3}, norm.cdf(2 / math.sqrt(2))),
    "lot": ({"lot_tolerance": 3}, norm.cdf(1)),
    "part and lot": ({"tolerance": "15 %", "lot_tolerance": 1.5}, norm.cdf(2 / math.sqrt(3))),
    "uniform part": ({"tolerance": 3} | UNIFORM, 1 - (4 / 6) ** 2 / 2),
    "uniform lot": ({"lot_tolerance": "10 %"} | UNIFORM, 0.75),
    "uniform part and lot": ({"tolerance": 2, "lot_tolerance": 1} | UNIFORM, irwinhall(3).cdf(2)),
}


def assert_yield(design, truth):
    result = tuner.estimate_yield(design, 100_000, brief=True)
    assert result.yield_ == pytest.approx(truth, abs=4 * math.sqrt(truth * (1 - truth) / result.samples))


@pytest.mark.parametrize(("keys", "truth"), CLOSED_FORMS.values(), ids=CLOSED_FORMS)
def test_the_yield_is_the_closed_form(keys, truth):
    assert_yield(resistors({"R": {"value": 20} | keys}, ["R", "R"], below=42), truth)


def test_expressions_mix_the_distributions():
    parameters = {"A": {"value": 10, "tolerance": 1} | UNIFORM, "B": {"value": 5, "tolerance": 3}}
    truth = norm.cdf(1 - 2 * np.linspace(-1, 1, 100_001)).mean()
    assert_yield(resistors(parameters, ["2 * A + B"], below=26), truth)


def test_two_fields_of_one_element_share_a_draw():
    part = {"type": "inductor", "nodes": ["in", "out"], "esr": "k * 30 ohm", "l": "k * 40 nH"}
    mask = [{"at": 1e9 / (2 * math.pi), "max_insertion_loss": 20 * math.log10(abs(1 + 1.1 * (0.3 + 0.4j)))}]
    tables = {"ports": {"in": 50, "out": 50}, "parameters": {"k": {"value": 1, "tolerance": "30 %"}}}
    assert_yield(tuner.Design.from_dict({"format": 1, "elements": {"L": part}, "mask": mask} | tables), norm.cdf(1))


def test_failures_by_limit_and_the_spread():
    result = tuner.estimate_yield(
        resistors({"R": {"value": 40, "tolerance": 3}}, ["R"], below=41, above=38), brief=True
    )
    assert result.tally.by_limit / result.samples == pytest.approx(norm.sf([1, 2]), abs=0.004)
    result = tuner.estimate_yield(resistors({"R": {"value": 40, "tolerance": 3}}, ["R"], below=41), brief=True)
    assert result.margins.deviation == pytest.approx(20 / math.log(10) / 140, rel=0.01)
    assert result.margins.quantile(norm.cdf(-2)) == pytest.approx(loss_db(41) - loss_db(42), abs=0.003)


def test_the_interval_covers_the_truth_in_95_of_100_seeds():
    keys, truth = CLOSED_FORMS["part and lot"]
    production = Production(resistors({"R": {"value": 20} | keys}, ["R", "R"], below=42))
    run, covered = MonteCarlo(production, Inspector(production), 1000, 0), 0
    for run.seed in range(500):
        low, high = confidence_interval(1000 - run.tally(run.blocks).failed, 1000)
        covered += low <= truth <= high
    assert 0.93 <= covered / 500 <= 0.98


@given(st.integers(1, 60), st.floats(0, 1))
def test_the_interval_never_covers_less_than_it_says(count, truth):
    intervals = [confidence_interval(passed, count) for passed in range(count + 1)]
    covering = [passed for passed, (low, high) in enumerate(intervals) if low <= truth <= high]
    assert binom.pmf(covering, count, max(truth, 1e-200)).sum() >= 0.95 - 1e-9


def test_no_failures_still_leave_a_doubt():
    result = tuner.estimate_yield(resistors({"R": {"value": 20, "tolerance": 1}}, ["R"], below=40), 1000)
    assert result.yield_ == 1
    assert result.interval == pytest.approx((0.025 ** (1 / 1000), 1))
    assert result.causes.basis == "weakest"


@given(st.integers(2, 10**9), st.data())
def test_only_all_reads_as_100_percent(units, data):
    failed = data.draw(st.sampled_from([1, units - 1]) | st.integers(1, units - 1))
    assert 0 < float(percent(1 - failed / units, units).removesuffix(" %")) < 100


def test_the_tuned_filter_yields_64_percent():
    assert tuner.estimate_yield(tuned(), brief=True).yield_ == pytest.approx(0.643, abs=0.008)


def test_a_seed_gives_one_answer_on_any_threads(monkeypatch):
    def answer(threads, seed):
        monkeypatch.setattr("numba.config.NUMBA_NUM_THREADS", threads)
        result = tuner.estimate_yield(tuned(), 90_000, seed=seed, brief=True)
        return result.to_dict() | {"seconds": 0, "seed": 0, "failures": result.tally.failures.tolist()}

    assert answer(1, 7) == answer(3, 7) != answer(1, 8)


def test_memory_does_not_grow_with_the_count(monkeypatch):
    monkeypatch.setattr("numba.config.NUMBA_NUM_THREADS", 1)
    design, peaks = resistors({"R": {"value": 40, "tolerance": 3}}, ["R"], below=41), []
    for units in (1, 100_000, 1_000_000):
        tracemalloc.start()
        tuner.estimate_yield(design, units, brief=True)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.05 * peaks[1]


@pytest.mark.parametrize(("ohms", "expected"), [(20, 1), (50, 0)])
def test_without_tolerances_all_units_are_the_design(ohms, expected):
    with pytest.warns(tuner.TunerWarning, match="no part has a tolerance"):
        result = tuner.estimate_yield(resistors({}, [ohms], below=40), 100)
    assert result.yield_ == expected
    assert result.margins.mean == pytest.approx(loss_db(40) - loss_db(ohms))


def test_no_part_is_drawn_negative():
    with pytest.warns(tuner.TunerWarning, match='"R" reaches values that no part can have'):
        result = tuner.estimate_yield(resistors({"R": {"value": 1, "tolerance": 30}}, ["R"], below=10), 1000)
    assert result.margins.highest == pytest.approx(loss_db(10))


def test_a_unit_with_no_response_fails():
    design = resistors({"k": {"value": 1, "tolerance": 3}}, ["sqrt(k) * 1 ohm"], below=40)
    assert tuner.estimate_yield(design, 4000).yield_ == pytest.approx(norm.cdf(1), abs=0.025)


@pytest.mark.parametrize("options", [{"samples": 0}, {"samples": 2.5}, {"samples": 10**11}, {"seed": -1}])
def test_bad_counts_are_refused(options):
    with pytest.raises(tuner.InputError, match="whole number"):
        tuner.estimate_yield(tuned(), **options)
