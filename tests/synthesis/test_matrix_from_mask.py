"""Choosing a matrix's order and zeros, and saying why there is none."""

import random
import re

import numpy as np
import pytest

import tuner
from tests.synthesis.matrices import decibels, from_mask, hertz, matrix_tables, response
from tests.synthesis.specifications import band, passband, stopband

PASSBAND = passband(1980, 2020, 1.0, 20)
ONE_STEEP_SIDE = [PASSBAND, stopband(1800, 1930, 25), stopband(2032, 2200, 45)]


def formula_margin(result, mask, q):
    data, margins = result.to_dict(), []
    center, width = data["center_hz"], data["bandwidth_hz"]
    for entry in mask:
        f = np.linspace(entry["from"], entry["to"], 2001)
        s11, s21 = map(decibels, response(result.matrix, (f - center**2 / f - 1j * center / q) / width))
        if "min_attenuation" in entry:
            margins.append(-s21.max() - entry["min_attenuation"])
        else:
            margins += [entry["max_insertion_loss"] + s21.min(), -s11.max() - entry["min_return_loss"]]
    return min(margins)


def test_zeros_go_to_the_steep_side_and_save_resonators():
    result, plain = (from_mask(ONE_STEEP_SIDE, unloaded_q=5000, **given) for given in ({}, {"max_zeros": 0}))
    assert 0 < result.margin_db == pytest.approx(formula_margin(result, ONE_STEEP_SIDE, 5000), abs=2e-3)
    assert plain.met
    assert result.order <= plain.order - 3
    assert (result.zeros_hz > 2020e6).all()
    assert not from_mask(ONE_STEEP_SIDE, unloaded_q=5000, order=result.order - 1).met


def test_without_zeros_or_loss_the_order_is_scipys():
    from scipy.signal import cheb1ord

    mask = [band(*hertz([-1, 1]) / 1e6, min_return_loss=20), stopband(hertz(1.7) / 1e6, 2300, 50)]
    assert from_mask(mask, max_zeros=0).order == cheb1ord(1, 1.7, -10 * np.log10(0.99), 50, analog=True)[0]


def test_a_named_topology_is_kept():
    result = from_mask(ONE_STEEP_SIDE, unloaded_q=5000, topology="1-3,3-5")
    assert formula_margin(result, ONE_STEEP_SIDE, 5000) > 0
    assert set(result.cross_couplings) == {"1-3", "3-5"}


def test_given_zeros_are_moved_for_a_quadruplet_and_the_band_is_fitted_to_them():
    mask = [PASSBAND, stopband(2038, 2045, 30), stopband(1955, 1962, 30)]
    result = from_mask(mask, order=4, topology="1-4", zeros=["1960 MHz", "2040 MHz"])
    assert result.zeros_hz == pytest.approx([1960e6, 2040e6], abs=0.7e6)
    assert 0 < formula_margin(result, mask, np.inf) == pytest.approx(result.tried[4], abs=0.01)


def test_a_mask_with_no_stopband_is_remarked_on():
    assert any("no stopband" in note for note in from_mask([PASSBAND]).notes)


def test_a_q_that_is_too_low_is_named_with_one_that_will_do():
    result = from_mask(ONE_STEEP_SIDE, unloaded_q=500, order=5)
    q = re.fullmatch(r"Loss is the cause.* about (\d+):.*", result.opening().action)[1]
    assert not result.met
    assert from_mask(ONE_STEEP_SIDE, unloaded_q=float(q), order=5).met


def test_a_limit_on_the_delay_brings_a_complex_pair():
    flat = band(1990, 2010, max_group_delay_variation="0.3 ns")
    result = from_mask([PASSBAND, flat, stopband(1800, 1955, 35), stopband(2045, 2200, 35)], order=6)
    assert result.met
    assert result.to_dict()["complex_zeros"]


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (matrix_tables(6, [1.5, 2], topology="1-3"), "can make 1 zero, not 2, because each zero needs"),
        (matrix_tables(6, [1.5], topology="inline"), "can make no zeros"),
        (matrix_tables(6, [1j], topology="1-3,4-6"), "no complex pairs.*add a quadruplet"),
        (matrix_tables(6, [1.5, 2], topology="2-5"), "no diagonal coupling.*add [23]-[45]"),
        (matrix_tables(6, [1.5], topology="5-7"), "no coupling 5-7"),
        (matrix_tables(6, [1.5, -2], topology="1-3,4-6", solution=3), "no solution 3: this topology has 2"),
        (matrix_tables(2, [1.5, 2, 3]), "at most 2 zeros"),
        (matrix_tables(4, [0.5]), "lies in the passband"),
        (matrix_tables(6, [-2.5, 2], topology="2-5"), "move the zeros to"),
        (matrix_tables(4, [1.5, 2], topology="1-2,1-3,2-4,3-4"), '"1-2,1-3,2-4,3-4" can make 1 zero'),
        (matrix_tables(4, Qu=3000), 'did you mean "unloaded_q"'),
        ({"filter": matrix_tables(4)["filter"] | {"zeros": ["40 MHz"]}}, "far from the passband.*an offset"),
        ({"filter": matrix_tables(4)["filter"] | {"zeros": ["+2040 MHz"]}}, "leave out its sign"),
        ({"filter": matrix_tables(4)["filter"] | {"zeros": ["1.5j"]}}, "omega = 1.5"),
        ({"filter": {"technology": "matrix", "zeros": ["±40 MHz"]}, "mask": [PASSBAND]}, "give center"),
        (
            {
                "filter": {"technology": "matrix"},
                "mask": [band(1980, 2020, min_return_loss=20), stopband(2010, 2100, 45)],
            },
            "leave a gap",
        ),
        (matrix_tables(31), "order 1 to 30"),
        (matrix_tables(4, type="lowpass"), "bandpass"),
        ({"filter": matrix_tables(4)["filter"] | {"zeros": [1.5]}}, "has no unit.*omega = 1.5"),
        ({"filter": {"technology": "matrix", "order": 4}}, "give center, bandwidth, return_loss"),
        ({"filter": {"technology": "matrix"}, "mask": [passband(1, 30, 1, 15), stopband(60, 90, 30)]}, "low-pass"),
    ],
)
def test_what_cannot_be_made_is_refused_with_the_reason(tables, message):
    with pytest.raises(tuner.InputError, match=message):
        tuner.synthesize(tables)


def test_any_odd_value_gives_a_design_or_a_message():
    odd = [0, -1, 1e30, 1e-30, 0.5, 3, "", "x", "2 GHz", "1-3", True, [], [[]], ["2.1 GHz"] * 3, {}, [{"sigma": 1}]]
    keys = [*matrix_tables(4)["filter"], "topology", "solution", "unloaded_q", "max_zeros", "ripple"]
    draw, made = random.Random(0), 0
    for _ in range(150):
        tables = matrix_tables(5, [1.5])
        tables["filter"][draw.choice(keys)] = draw.choice(odd)
        try:
            made += bool(np.isfinite(tuner.synthesize(tables).matrix).all())
        except tuner.InputError as error:
            assert "filter" in str(error)
    assert made > 5


def test_a_missed_mask_names_the_key_to_leave_out():
    assert from_mask(ONE_STEEP_SIDE, order=3).opening().action.startswith("Leave `order` out")
    assert from_mask(ONE_STEEP_SIDE).met
