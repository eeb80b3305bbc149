import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tuner import InputError
from tuner.base import units
from tuner.base.units import parse_quantity
from tuner.circuit.expression_parser import parse_expression

NAMES = {"C12": units.FARAD, "len": units.METRE, "k": None}
VALUES = {"C12": 2e-13, "len": 5e-3, "k": 3.0}


@pytest.mark.parametrize(
    ("text", "value", "dimension"),
    [
        ("0.5 * C12 + 0.02 pF", 1.2e-13, units.FARAD),
        ("C12 - 1e-13", 1e-13, units.FARAD),
        ("len/2 - 1mm", 1.5e-3, units.METRE),
        ("-2^2 + 2^3^2 / 4 / 2", 60, None),
        ("sqrt(8 nH / C12)", 200, units.OHM),
        ("0.1 pF / 1 mm * len * (1 + 10 %)", 5.5e-13, units.FARAD),
        ("k ** 2 × pi", 9 * math.pi, None),
    ],
)
def test_arithmetic(text, value, dimension):
    parsed = parse_expression(text, NAMES)
    assert (parsed.expression.evaluate(VALUES), parsed.dimension) == (pytest.approx(value, rel=1e-12), dimension)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("C12 + len", "do not add"),
        ("2 C12", r"2 \* C12"),
        ("Cx", "not a parameter"),
        ("(C12", "closing bracket"),
        ("2 ^ k", "exponent"),
        ("__import__('os')", "not a function"),
        ("(" * 100 + "k" + ")" * 100, "64 levels"),
        ("k" + "+k" * 100, "64 levels"),
        ("-" * 1500 + "k", "64 levels"),
        ("k" * 5000, "2000 characters"),
    ],
)
def test_bad_expressions_name_their_fault(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_expression(text, NAMES)


PIECES = [*NAMES, *"0123456789.,eE+-*/^()% ²µ", "pF", "mm", "sqrt(", "pi", "1e308", "**", "\n", "\x00"]


@settings(max_examples=600)
@given(st.one_of(st.text(max_size=20), st.lists(st.sampled_from(PIECES), max_size=14).map("".join)))
def test_any_text_gives_a_value_or_one_short_message(text):
    for parse in (
        lambda: parse_quantity(text).value,
        lambda: parse_expression(text, NAMES).expression.evaluate(VALUES),
    ):
        try:
            outcome = parse()
        except InputError as error:
            outcome = str(error)
        assert isinstance(outcome, float) or (len(outcome) < 300 and "\n" not in outcome)
