"""What a ladder's tolerances leave of it, and what `design` does about that."""

import pytest

import tuner
from tests.synthesis.specifications import ladder, passband, stopband
from tests.synthesis.test_real_ladders import designed

WOUND = {"inductor_q": 200, "inductor_cp": "1 pF", "inductor_series": "any", "capacitor_series": "E12"}
WOUND |= {"tolerance": "5 %"}
AMPLIFIER = [passband(7, 7.2, 0.4, 20), stopband(14, 30, 35)], (12.5, 50)
EASY = [passband(0, 10, 1, 7), stopband(40, 60, 25)]


def fresh_yield(result):
    return tuner.estimate_yield(result.design, 5000, seed=7, brief=True).yield_


def test_a_low_yield_is_said_and_its_cure_works():
    fewest = tuner.synthesize(ladder(*AMPLIFIER, parts=WOUND))
    assert (fewest.met, fewest.coils) == (True, 1)
    assert fewest.to_dict()["yield"] == pytest.approx(fresh_yield(fewest), abs=0.03)
    assert 'add min_yield = "95 %"' in fewest.notes[-1]
    sturdy = tuner.synthesize(ladder(*AMPLIFIER, parts=WOUND, min_yield="95 %"))
    assert (sturdy.met, sturdy.coils, sturdy.notes) == (True, 2, ())
    assert fresh_yield(sturdy) > 0.94


def test_a_yield_out_of_reach_is_said():
    result = tuner.synthesize(ladder(*AMPLIFIER, parts=WOUND, min_yield="95 %", order=3))
    assert result.met
    assert "reaches min_yield" in result.notes[-1]
    assert "leave order out" in result.notes[-1]


def test_the_values_are_centred():
    assert fresh_yield(designed("bandstop-fm")) > 0.9  # those of the largest margin give 76 %


def test_a_capacitor_more_is_taken_for_the_yield_but_no_coil():
    result = tuner.synthesize(ladder([passband(1240, 1300, 1, 15), stopband(2480, 3900, 30)], parts={}))
    assert result.coils == 1
    assert fresh_yield(result) > 0.9


def test_a_given_response_is_left_only_for_min_yield():
    tables = {"response": "butterworth", "order": 3, "cutoff": 12.8e6, "parts": WOUND | {"series": "any"}}
    kept, moved = (tuner.synthesize(ladder(EASY, **tables, **more)) for more in ({}, {"min_yield": "99 %"}))
    assert (kept.method, moved.method) == ("fitted", "tuned")
    assert fresh_yield(kept) < 0.98 < fresh_yield(moved)


@pytest.mark.parametrize("keys", [{}, {"parts": {"tolerance": 0}}, {"parts": {}, "order": 1}])
def test_there_is_no_yield_without_tolerances_or_when_the_mask_is_missed(keys):
    assert tuner.synthesize(ladder(EASY, **keys)).to_dict()["yield"] is None


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        (ladder(EASY, min_yield="95 %"), "needs parts with a tolerance"),
        (ladder(EASY, min_yield=95, parts={}), "9500 %"),
        (ladder([], type="lowpass", response="bessel", order=3, cutoff=1e6, parts={}, min_yield=0.9), "needs a mask"),
    ],
)
def test_a_yield_that_means_nothing_is_refused(tables, words):
    with pytest.raises(tuner.InputError, match=words):
        tuner.synthesize(tables)
