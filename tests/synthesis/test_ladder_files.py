"""What a ladder's specification may say, and what it is told when it says something else."""

import random

import pytest

import tuner
from tests.synthesis.specifications import LUMPED, band, ladder, passband, specification, stopband

MASK = [passband(1, 30, 1, 12), stopband(90, 200, 25)]
NUMBERS = {"type": "lowpass", "order": 3, "cutoff": "30 MHz", "ripple": 0.1}


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (ladder(MASK, type="low-pas"), 'did you mean "lowpass"'),
        (ladder(MASK, type="highpass"), 'cannot give attenuation.*write type = "lowpass"'),
        (ladder([*MASK, passband(40, 50, 1, 10), stopband(33, 35, 20)]), "no one type"),
        (ladder([*MASK, passband(40, 50, 1, 10), stopband(33, 35, 20), passband(300, 400, 1, 10)]), "two stopbands"),
        (ladder([], cutoff=30e6), "type is missing"),
        (ladder([], type="lowpass", cutoff=30e6), "no mask to choose order and ripple from"),
        (ladder(MASK[:1], type="lowpass"), "no stopband to choose cutoff"),
        (ladder([], **NUMBERS, response="elliptic"), "to choose attenuation"),
        (ladder([], type="bandstop", order=3, bandwidth=1e6, ripple=1), "center is missing"),
        (ladder(MASK, type="lowpass", center=30e6), "takes cutoff, not center"),
        (ladder(MASK, type="bandpass", cutoff=30e6), "takes center and bandwidth"),
        (ladder(MASK, cutoff=30), "cutoff is 30 Hz, far from the mask"),
        (ladder(MASK, order=21), "order 1 to 20"),
        (ladder(MASK, response="bessel", ripple=1), "Bessel response has no ripple"),
        (ladder(MASK, response="chebyshev", attenuation=40), "floor of an elliptic"),
        (ladder(MASK, attenuation=-40), "not from 3 to 200"),
        (ladder(MASK, normalization="mag"), "is for response"),
        (ladder(MASK, parts={"inductor_Q": 70}), 'did you mean "inductor_q"'),
        (ladder(MASK, parts={"inductor_q": 0}), "too low"),
        (ladder(MASK, parts={"tolerance": 5}), 'write it like "5 %"'),
        (ladder(MASK, parts={"capacitor_esl": 0.5}), "check its unit"),
        (ladder([], (50, 75), **NUMBERS | {"order": 4}, first="shunt"), r"shunt arm at the higher one \(75 ohm"),
        (ladder([], **NUMBERS | {"order": 1}, first="shunt"), "both ports on one node"),
        (specification(type="lowpass"), 'only technology = "lumped"'),
        (specification(mask=MASK), 'technology = "lumped" and type = "lowpass"'),
        (specification(response="elliptic"), "only an LC ladder"),
        (specification(LUMPED, parts={}), "remove one of the two"),
        (specification(NUMBERS), "technology is missing"),
    ],
)
def test_bad_input_is_told_its_cure(tables, message):
    with pytest.raises(tuner.InputError, match=message):
        tuner.synthesize(tables)


def test_adding_type_to_a_resonators_specification_gives_a_ladder_of_that_q():
    result = tuner.synthesize(specification(LUMPED, MASK, type="lowpass"))
    assert result.met
    assert result.design.elements["L2"]["q"].evaluate({}) == 150


def test_ports_may_have_the_names_of_inner_nodes():
    tables = ladder([], **NUMBERS | {"order": 5})
    expected = tuner.synthesize(tables).design.s([40e6])
    assert tuner.synthesize(tables | {"ports": {"n2": 50, "m2": 50}}).design.s([40e6]) == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(4))
def test_any_mixture_of_keys_gives_a_design_or_one_message(seed):
    rng, made = random.Random(seed), 0
    choices = {
        "type": ["lowpass", "highpass", "bandpass", "bandstop", 3],
        "response": ["elliptic", "bessel", "butterworth", "chebyshev"],
        "cutoff": ["30 MHz", 1e6, [1, 2]],
        "center": ["60 MHz"],
        "bandwidth": ["300 %", "1 MHz"],
        "ripple": [1e-6, 0.1, 10],
        "attenuation": [14, 200],
        "first": ["shunt", "series"],
        "parts": [{"series": "any"}, "E24"],
    }
    limits = [*MASK, band(0, 0, max_insertion_loss=1), stopband(0, 0.1, 20), band(300, 400, max_ripple=1)]
    for _ in range(12):
        given = {key: rng.choice(values) for key, values in choices.items() if rng.random() < 0.2}
        mask = [limit for limit in limits if rng.random() < (0.9 if limit in MASK else 0.2)]
        try:
            result = tuner.synthesize(ladder(mask, (50, rng.choice([50, 60])), order=rng.randint(1, 4), **given))
        except tuner.InputError as error:
            message = str(error)
        else:
            made, message = made + 1, ""
            assert min(result.values.values()) > 0
            assert result.to_dict()["order"] == result.order
        assert "\n" not in message
    assert made
