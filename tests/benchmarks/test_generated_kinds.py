"""The generated cases are what they claim to be, and the benchmark judges an answer fairly."""

import json
from collections import Counter

import numpy as np
import pytest

import tuner
from benchmarks.kinds.__main__ import write
from benchmarks.kinds.cases import SCHEDULE, case, scheduled
from benchmarks.tuning_cases import Answer, judged, quality, stored_kinds
from benchmarks.tuning_scipy import plain_slsqp
from tests.dense_sweep import reference_margins
from tests.reference import values_of

A_SEED_OF_EACH_FAMILY = {scheduled(seed)[0].__name__: seed for seed in range(100)}
STORED = {stored.name: stored for stored in stored_kinds()}


@pytest.mark.parametrize("seed", A_SEED_OF_EACH_FAMILY.values(), ids=A_SEED_OF_EACH_FAMILY)
def test_a_case_fails_at_its_start_and_meets_its_mask_at_the_known_values(seed):
    drawn = case(seed)
    design = tuner.Design.from_dict(drawn.tables)
    assert tuner.check(design).margin_db < 0
    margins = [limit.margin_db for limit in tuner.check(design.with_values(drawn.known_values)).limits]
    assert margins == pytest.approx([0.2] * len(margins), abs=1e-3)
    assert judged(drawn, Answer(drawn.known_values, 0.2, 0)).is_solved


def test_any_hundred_seeds_in_a_row_have_the_same_families_and_starts():
    assert Counter(map(scheduled, range(1234, 1334))) == Counter(SCHEDULE)


def test_written_files_are_the_cases_of_their_seeds(tmp_path):
    write(tmp_path, range(3, 6))
    answers = json.loads((tmp_path / "answers.json").read_text(encoding="utf-8"))
    for drawn in map(case, range(3, 6)):
        assert answers[drawn.name]["known_values"] == drawn.known_values
        written = tuner.load(tmp_path / f"{drawn.name}.toml").values
        assert dict(written) == pytest.approx(values_of(drawn.tables), rel=1e-12, abs=0)


@pytest.mark.parametrize("name", ["match4-mid", "diplexer5-mid", "delay_bessel_lp7-mid", "crystal4-mid"])
def test_the_dense_sweep_finds_the_stored_margins(name):
    stored = STORED[name]
    assert reference_margins(stored.tables, stored.known_values).min() == pytest.approx(0.2, abs=1e-3)


def test_a_false_report_is_named_as_a_miss():
    good, bad = STORED["match2-p20"], STORED["notch3-p20"]
    results = [judged(good, Answer(good.known_values, 0.2, 1)), judged(bad, Answer(values_of(bad.tables), 0.2, 1))]
    count, _, error, _ = quality("two", results)
    assert (count.value, count.unit, error.note) == (1, "of 2", bad.name)
    assert bad.name in count.note
    assert error.value == pytest.approx(0.2 - tuner.check(tuner.Design.from_dict(bad.tables)).margin_db, abs=1e-3)


@pytest.mark.parametrize(("name", "factor"), [("stock_e24_ellip5-text", 1.01), ("ellip_lp5-p20", 3)])
def test_a_value_that_is_not_sold_or_is_out_of_range_is_refused(name, factor):
    values = STORED[name].known_values
    with pytest.raises(AssertionError, match=r"C1 = .* is not allowed"):
        judged(STORED[name], Answer(values | {"C1": factor * values["C1"]}, 0.2, 0))


@pytest.mark.parametrize("name", ["match2-p20", "diplexer3-p20", "delay_bessel_lp5-p20", "cm_quadruplet-p20"])
def test_plain_scipy_is_a_rival_that_solves_easy_cases(name):
    outcome = judged(STORED[name], plain_slsqp(STORED[name].tables))
    assert outcome.is_solved
    assert np.isclose(outcome.answer.reported_db, outcome.margin_db, atol=0.05)
