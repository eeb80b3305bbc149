"""Ladders of ideal parts, solved by the reference solver and held against scipy.signal and published tables."""

import numpy as np
import pytest
from scipy import signal

import tuner
from tests.reference import nodal_s
from tests.synthesis.specifications import band, ladder, passband, stopband, written

TYPES = ("lowpass", "highpass", "bandpass", "bandstop")
LEVELS = {"butterworth": {}, "bessel": {}, "chebyshev": {"ripple": 0.1}, "elliptic": {"ripple": 0.1, "attenuation": 60}}
F = np.geomspace(1.01e6, 99e6, 151)
LOW, HIGH = 8e6, 12.5e6


def textbook(kind, response, order, ports=(50, 50), **changes):
    edges = {"center": 10e6, "bandwidth": HIGH - LOW} if kind.startswith("band") else {"cutoff": 10e6}
    given = {"type": kind, "response": response, "order": order, **edges, **LEVELS[response], **changes}
    return tuner.synthesize(ladder([], ports, **given))


def through(result, f=F):
    return np.abs(nodal_s(written(result.design), f)[:, 1, 0])


def scipys(kind, response, order, norm="phase"):
    edges = [LOW / 1e6, HIGH / 1e6] if kind.startswith("band") else 10.0
    family = f"bessel_{norm}" if response == "bessel" else {"chebyshev": "cheby1"}.get(response, response)
    roots = signal.iirfilter(order, edges, 0.1, 60, kind, analog=True, ftype=family, output="zpk")
    return np.abs(signal.freqs_zpk(*roots, F / 1e6)[1])


def even_load(ripple_db):
    epsilon = np.sqrt(10 ** (ripple_db / 10) - 1)
    return 50 * (np.hypot(1, epsilon) - epsilon) ** 2


@pytest.mark.parametrize("response", LEVELS)
@pytest.mark.parametrize("order", range(2, 16))
def test_a_ladder_has_scipys_response(response, order):
    if response == "elliptic" and order % 2 == 0:
        assert "No ladder has the classical" in textbook("lowpass", response, order).notes[0]
        return
    ports = (50, even_load(0.1) if response == "chebyshev" and order % 2 == 0 else 50)
    for kind in (TYPES[order // 2 % 4], TYPES[(order // 2 + 2) % 4]):
        result = textbook(kind, response, order, ports)
        assert through(result) == pytest.approx(scipys(kind, response, order), abs=1e-5)


@pytest.mark.parametrize("response", LEVELS)
@pytest.mark.parametrize("first", ["shunt", "series"])
@pytest.mark.parametrize("load", [50, 20, 75])
def test_either_form_is_lowered_by_the_ports_mismatch(response, first, load):
    result = textbook("lowpass", response, 5, (50, load), first=first)
    lowered = np.sqrt(4 * 50 * load) / (50 + load)
    assert through(result) == pytest.approx(lowered * scipys("lowpass", response, 5), abs=1e-5)
    assert ("C1" in result.values) == (first == "shunt")
    assert any("mismatch" in note for note in result.notes) == (load != 50)


@pytest.mark.parametrize("order", [2, 6, 14])
@pytest.mark.parametrize(("first", "load"), [("shunt", 75), ("series", 30)])
def test_an_even_bessel_ladder_may_have_its_shunt_end_at_the_lower_port(order, first, load):
    result = textbook("lowpass", "bessel", order, (50, load), first=first)
    lowered = np.sqrt(4 * 50 * load) / (50 + load)
    assert through(result) == pytest.approx(lowered * scipys("lowpass", "bessel", order), abs=1e-5)
    assert ("C1" in result.values) == (first == "shunt")


@pytest.mark.parametrize("load", [12.5, 330])
def test_a_band_pass_matches_unequal_ports_with_the_response_of_equal_ones(load):
    mask = [passband(10, 11.4, 0.1, 18), stopband(1, 7, 30), stopband(16, 50, 30)]
    equal, unequal = (tuner.synthesize(ladder(mask, (50, ohms), response="chebyshev")) for ohms in (50, load))
    assert (unequal.met, unequal.coils, len(unequal.values)) == (True, equal.coils, len(equal.values) + 1)
    assert through(unequal) == pytest.approx(through(equal), abs=1e-5)


@pytest.mark.parametrize("norm", ["mag", "delay"])
def test_bessels_other_normalisations(norm):
    result = textbook("lowpass", "bessel", 6, normalization=norm)
    assert through(result) == pytest.approx(scipys("lowpass", "bessel", 6, norm), abs=1e-5)
    assert norm != "mag" or result.half_power_hz == pytest.approx((10e6,), rel=1e-3)


@pytest.mark.parametrize("response", ["chebyshev", "elliptic"])
@pytest.mark.parametrize(("order", "load"), [(4, 50), (6, 45), (6, 56), (14, 50)])
def test_an_even_order_keeps_its_ripple_and_attenuation_between_any_ports(response, order, load):
    result = textbook("lowpass", response, order, (50, load))
    loss = -20 * np.log10(through(result, 10e6 * np.sin(np.linspace(0.01, np.pi / 2, 400))))
    assert (loss.min(), loss.max(), loss[-1]) == pytest.approx((0, 0.1, 0.1), abs=2e-4)
    assert result.coils == order // 2
    if response == "elliptic":
        lobes = through(result, np.geomspace(result.zeros_hz[0] * 1.0001, 1e9, 1500))
        assert 20 * np.log10(lobes.max()) == pytest.approx(-60, abs=0.01)


def test_the_values_are_those_of_the_tables():
    result = textbook("lowpass", "chebyshev", 5, (1, 1), cutoff=1e6 / (2 * np.pi), ripple=0.5)
    assert 1e6 * np.array([*result.values.values()]) == pytest.approx(
        [1.7058, 1.2296, 2.5408, 1.2296, 1.7058], abs=1e-4
    )


def test_a_negative_value_is_named_with_a_cure_that_works():
    with pytest.raises(tuner.InputError, match=r"arm \d would be negative.*raise attenuation to (\d+) dB") as refusal:
        textbook("lowpass", "elliptic", 7, ripple=0.01, attenuation=20)
    level = int(str(refusal.value).split("attenuation to ")[1].split()[0])
    assert min(textbook("lowpass", "elliptic", 7, ripple=0.01, attenuation=level).values.values()) > 0


def test_parts_that_cannot_be_bought_are_named():
    result = textbook("bandpass", "chebyshev", 3, center=435e6, bandwidth=4e6)
    assert "is too small to buy" in result.notes[0]
    assert "coupled resonators" in result.notes[0]


def random_mask(kind, rng):
    """The mask, and scipy's arguments for it."""
    loss, level, gap, inner = 10 ** rng.uniform(-1.3, 0.3), rng.uniform(30, 70), rng.uniform(1.4, 2.5), [10, 14]
    passes, stops = {"max_insertion_loss": loss}, {"min_attenuation": level}
    if kind == "lowpass":
        return [band(0, 10, **passes), band(10 * gap, 500, **stops)], (10, 10 * gap, loss, level)
    if kind == "highpass":
        return [band(0, 10, **stops), band(10 * gap, 500, **passes)], (10 * gap, 10, loss, level)
    outer = [10 / gap**0.3, 14 * gap ** rng.uniform(0.2, 0.5)]
    inside, outside = (passes, stops) if kind == "bandpass" else (stops, passes)
    mask = [band(0.1, outer[0], **outside), band(*inner, **inside), band(outer[1], 500, **outside)]
    return mask, (*((inner, outer) if kind == "bandpass" else (outer, inner)), loss, level)


@pytest.mark.parametrize("kind", TYPES)
@pytest.mark.parametrize(
    ("response", "order_of"),
    [("butterworth", signal.buttord), ("chebyshev", signal.cheb1ord), ("elliptic", signal.ellipord)],
)
def test_the_mask_decides_the_type_and_an_order_no_higher_than_scipys(kind, response, order_of):
    mask, arguments = random_mask(kind, np.random.default_rng([len(response), TYPES.index(kind)]))
    result, order = tuner.synthesize(ladder(mask, response=response)), order_of(*arguments, analog=True)[0]
    assert (result.type, result.met) == (kind, True)
    assert result.order <= (order if response == "butterworth" else order | 1)


def test_with_no_response_the_fewest_coils_win():
    mask = [passband(1, 30, 0.2, 16), stopband(45, 200, 55)]
    chosen, plain = (tuner.synthesize(ladder(mask, **given)) for given in ({}, {"response": "chebyshev"}))
    assert (chosen.response, chosen.coils, plain.coils) == ("elliptic", 3, 5)


def test_a_limit_on_delay_brings_in_the_smooth_responses():
    mask = [band(0.1, 10, max_insertion_loss=3.1, max_group_delay_variation=1e-9), stopband(45, 200, 40)]
    result = tuner.synthesize(ladder(mask))
    assert (result.response, result.met) == ("bessel", True)


def test_an_even_order_matches_unequal_ports_in_the_band_that_is_used():
    result = tuner.synthesize(ladder([passband(7, 7.3, 0.1, 20), stopband(14, 50, 35)], (12.5, 50)))
    assert result.met
    assert np.abs(nodal_s(written(result.design), np.linspace(7e6, 7.3e6, 31))[:, 0, 0]).max() < 0.1


def test_lossless_traps_leave_no_spike_in_the_stopband():
    mask = [
        band(0.4, 31.1, max_insertion_loss=0.034),
        stopband(41.95, 53.25, 69),
        band(68.1, 680, max_insertion_loss=0.034),
    ]
    assert tuner.check(tuner.Design.from_toml(tuner.synthesize(ladder(mask)).design.to_toml())).met
