"""What is left out is chosen from the mask, and what is given is kept."""

import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tuner
from tests.synthesis.specifications import (
    COAXIAL,
    LUMPED,
    TABLE_1,
    TEXTBOOK,
    band,
    centre_and_width,
    loss_db,
    passband,
    reference_margin,
    specification,
    stopband,
)

PASS, BELOW, ABOVE = TABLE_1
LOSSLESS = {"z0": 7.34, "er": 92}
WIDE = [passband(240, 320, 2, 15), stopband(100, 180, 40), stopband(420, 900, 40)]


def test_table_1s_mask_alone():
    result = tuner.synthesize(tuner.example("coax-mask-spec"))
    assert result.order == 3
    assert result.margin_db >= 1.6
    assert reference_margin(result.design) == pytest.approx(result.margin_db, abs=1e-3)
    assert result.tried[2] < 0


@pytest.mark.parametrize(
    "tables",
    [
        specification(mask=[PASS, BELOW]),
        specification(mask=[PASS, stopband(1300, 1470, 45), stopband(1650, 1700, 20)], resonator=LOSSLESS),
        specification(mask=[band(1492.5, 1507.5, max_insertion_loss=4), BELOW, ABOVE]),
        specification(mask=[{"at": 1.5e9, "max_insertion_loss": 3}, {"at": 1.6e9, "min_attenuation": 50}]),
        specification(mask=[PASS | {"max_ripple": 0.25}, BELOW, ABOVE]),
        specification(ports=(50, 75)),
        specification(LUMPED, WIDE, resonator={"l": 20e-9, "q": 150}),
    ],
    ids=["one-sided", "lopsided", "no return loss", "at", "ripple limit", "unequal ports", "wide"],
)
def test_the_order_is_the_lowest_that_the_tuner_can_make_do(tables):
    result = tuner.synthesize(tables)
    assert result.met
    assert reference_margin(result.design) == pytest.approx(result.margin_db, abs=5e-3)
    lower = tuner.synthesize(tables | {"filter": tables["filter"] | {"order": result.order - 1}})
    assert not tuner.tune(lower.design, method="local").met
    assert lower.notes[-1] == f"The mask can be met at order {result.order}: leave order out of [filter]."


def test_one_resonator_does_where_there_is_no_stopband():
    result = tuner.synthesize(specification(mask=[PASS]))
    assert (result.order, result.coupling, result.met) == (1, (), True)
    assert "no stopband" in result.notes[0]


def test_stopbands_alone_choose_the_order():
    result = tuner.synthesize(specification(mask=[BELOW, stopband(1550, 1700, 40)], center=1.5e9, bandwidth=24e6))
    assert result.order == 4  # 0.1 dB Chebyshev at x = 4.1: 32 dB for three resonators, and 50 dB for four


def test_a_limit_on_group_delay_is_heeded():
    result = tuner.synthesize(specification(mask=[PASS | {"max_group_delay": "18 ns"}, BELOW, ABOVE]))
    f = np.linspace(1492.5e6, 1507.5e6, 301)
    assert result.met
    assert np.max(-np.diff(np.unwrap(np.angle(result.design.s(f)[:, 1, 0]))) / np.diff(2 * np.pi * f)) < 18e-9


@settings(max_examples=15)
@given(st.booleans(), st.integers(2, 12), st.floats(0.005, 0.1), st.sampled_from([50, 75]))
def test_a_corrected_filter_has_its_band_edges_and_ripple(is_lumped, order, share, load):
    resonator = {"l": 4e-9, "q": 400} if is_lumped else {"z0": 15, "er": 38, "q": 900}
    # The ripple is left out, and with no passband in the mask it is 0.1 dB.
    given = {"center": 1e9, "bandwidth": share * 1e9, "order": order}
    tables = specification(LUMPED if is_lumped else COAXIAL, [stopband(100, 300, 10)], (50, load), resonator, **given)
    result = tuner.synthesize(tables)
    low = 1e9 * (np.hypot(1, share / 2) - share / 2)
    loss = loss_db(result.design, np.linspace(low, low + share * 1e9, 201))
    assert result.method == "corrected"
    assert [loss[0], loss.max(), loss[-1]] == pytest.approx([0.1] * 3, rel=0.02)


def test_a_band_too_wide_for_the_formulas_is_still_corrected():
    given = {"center": 280e6, "bandwidth": 84e6, "order": 11}
    design = tuner.synthesize(specification(LUMPED, [stopband(50, 100, 10)], resonator={"l": 20e-9}, **given)).design
    assert loss_db(design, np.linspace(241.2e6, 325.1e6, 401)).max() == pytest.approx(0.1, rel=0.02)


@pytest.mark.parametrize(
    "given", [{"bandwidth": 22e6}, {"ripple": 0.02}, {"ripple": 0.05, "center": 1501e6, "order": 4}]
)
def test_what_is_given_is_kept(given):
    result = tuner.synthesize(specification(**given))
    plan = result.plan
    numbers = {"center": plan.center_hz, "bandwidth": plan.bandwidth_hz, "ripple": plan.ripple_db, "order": plan.order}
    assert result.met and numbers | given == numbers
    centre, width = centre_and_width(result.design, 1.02 * plan.ripple_db, plan.center_hz, 0.6 * plan.bandwidth_hz)
    assert centre == pytest.approx(plan.center_hz, abs=0.005 * width)
    assert width == pytest.approx(plan.bandwidth_hz, rel=0.01)


def test_the_tuner_keeps_a_given_centre():
    mask = [band(1492.5, 1507.5, max_insertion_loss=3), stopband(1300, 1470, 20)]
    free, held = (tuner.synthesize(specification(mask=mask, **g)) for g in ({}, {"center": 1.5e9}))
    assert held.method == "polished" and held.met
    assert centre_and_width(held.design, 3, 1.5e9, 40e6)[0] == pytest.approx(1.5e9, abs=0.3e6)
    assert centre_and_width(free.design, 3, 1.5e9, 100e6)[0] > 1.503e9


def test_a_textbook_filter_moves_its_centre_only_to_meet_the_mask():
    given = {key: value for key, value in TEXTBOOK.items() if key != "center"}
    mask = [PASS, stopband(1300, 1465, 25)]
    assert not tuner.synthesize(specification(mask=mask, **TEXTBOOK)).met
    moved = tuner.synthesize(specification(mask=mask, **given))
    assert moved.met
    assert moved.values == tuner.synthesize(specification(mask=mask, center=moved.plan.center_hz, **given)).values


def test_the_q_that_is_advised_meets_the_mask():
    missed = tuner.synthesize(specification(resonator=LOSSLESS | {"q": 100}))
    assert not missed.met
    q = float(re.search(r"Q of 100 is too low.*Q of about (\d+)", missed.notes[-1])[1])
    assert tuner.synthesize(specification(resonator=LOSSLESS | {"q": q})).met
    assert not tuner.synthesize(specification(resonator=LOSSLESS | {"q": 0.8 * q})).met


def test_a_hopeless_q_is_refused():
    with pytest.raises(tuner.InputError, match="Q of 10 is too low"):
        tuner.synthesize(specification(resonator=LOSSLESS | {"q": 10}))


@pytest.mark.parametrize(
    ("tables", "reason"),
    [
        (specification(**TEXTBOOK | {"ripple": 1}), "return loss of 6.9 dB"),
        (specification(**TEXTBOOK | {"bandwidth": 10e6}), "does not cover the mask's passband"),
        (specification(**TEXTBOOK | {"center": 1520e6}), "centre, 1520 MHz, lies outside"),
        (specification(mask=[PASS, stopband(1550, 5000, 25)], **TEXTBOOK), "pass again near 4500 MHz"),
    ],
)
def test_a_miss_has_its_reason(tables, reason):
    result = tuner.synthesize(tables)
    assert not result.met
    assert reason in " ".join(result.notes)


def test_a_bad_first_start_does_not_rule_an_order_out():
    mask = [passband(200, 400, 2, 12), stopband(10, 150, 37), stopband(600, 900, 27)]
    result = tuner.synthesize(specification(LUMPED, mask, resonator={"l": 30e-9, "q": 150}))
    assert (result.order, result.met) == (7, True)
    assert result.tried[6] < 0
