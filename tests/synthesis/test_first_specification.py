"""What a newcomer writes in a first specification, and is told."""

import pytest

import tuner
from tests.synthesis.specifications import ladder, passband, specification, stopband
from tuner.report.synthesis import synthesis_sketch

MASK = [passband(21, 21.45, 0.3, 20), stopband(36, 110, 45)]


@pytest.mark.parametrize("word", ["low-pass", "Low Pass"])
def test_a_type_may_be_written_as_the_output_writes_it(word):
    assert tuner.synthesize(ladder(MASK, type=word)).type == "lowpass"


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        (specification({"min_yield": 0.9}, MASK), 'add technology = "lumped" for coils'),
        (ladder(MASK) | {"parts": {"inductor_q": 100}}, r"write its heading as \[filter.parts\]"),
        (ladder(MASK) | {"order": 5}, r"order is in the wrong place; move it to the line below \[filter\]"),
        (ladder(MASK, parts={"min_yield": 0.9}), r"min_yield is in the wrong place; .* below \[filter\]"),
        (ladder([MASK[0], MASK[1] | {"min_yield": 0.9}]), r"min_yield is in the wrong place; .* below \[filter\]"),
        (ladder([MASK[0], MASK[1] | {"inductor_q": 90}]), r"below \[filter.parts\]"),
        (ladder(MASK, inductor_q=100), "it goes in parts"),
        (ladder(MASK, power="100 W"), "power handling is not calculated"),
        (ladder([MASK[0], MASK[1] | {"from": 36}]), "is a unit missing"),
    ],
)
def test_the_message_has_the_right_cure(tables, words):
    with pytest.raises(tuner.InputError, match=words):
        tuner.synthesize(tables)


def test_the_terminal_plot_reaches_the_last_harmonic_and_has_one_unit():
    axis = synthesis_sketch(tuner.synthesize(ladder(MASK))).splitlines()[-1].split()
    assert axis[1::2] == ["MHz"] * 3
    assert float(axis[4]) >= 110
