import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tuner import InputError
from tuner.circuit import units
from tuner.circuit.parameter import parse_parameter
from tuner.circuit.parser import parse_expression
from tuner.circuit.units import in_unit, parse_quantity, parse_unit, show

NAMES = {"C12": units.FARAD, "len": units.METRE, "k": None}
VALUES = {"C12": 2e-13, "len": 5e-3, "k": 3.0}


@pytest.mark.parametrize(
    ("value", "dimension", "spellings"),
    [
        (
            6e-13,
            units.FARAD,
            ["0.6pF", "0,6 pF", "600 fF", "0.6 PF", ".6 pf", " 0.6\u00a0pF ", "6e-13 F", "０．６ pF", 6e-13],
        ),
        (50, units.OHM, ["50 Ω", "50 \u2126", "50 Ohms", "50ohm", "0.05 kΩ", "50 OHM", "50", 50]),
        (
            1.5e9,
            units.HERTZ,
            ["1500 Mhz", "1.5GHZ", "1500 mhz", "1,5 GHz", "1,500.0 MHz", "1.500,0 MHz", "1,500,000 kHz"],
        ),
        (15, units.DECIBEL, ["15 db", "15dB", "+15 DB"]),
        (254e-6, units.METRE, ["254 µm", "254 μm", "254um", "10 mil", "0.01 in", "0,254 mm"]),
        (0.003, units.NUMBER, ["0.3 %", "0,3%", "±0.3 %", "3000 ppm"]),
        (-0.02, units.SIEMENS, ["-20 mS", "−20 mS"]),
    ],
)
def test_spellings_of_one_quantity_are_the_same_float(value, dimension, spellings):
    assert {parse_quantity(text, dimension).value for text in spellings} == {value}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1,500 MHz", "ambiguous.*1.500 or 1500"),
        ("5 mHz", 'did you mean "MHz"'),
        ("1 MOHM", "not a unit"),
        ("1 MF", "not a unit"),
        ("0.6 p", "not a unit"),
        ("10² pF", "not a"),
        ("1.2.3 mm", "not a number"),
        ("1e999 F", "out of range"),
        ("1e99999999999999999999 F", "not a number"),
        (math.nan, "out of range"),
        (10**400, "out of range"),
        (True, "not a quantity"),
        ("", "not a quantity"),
    ],
)
def test_doubtful_quantities_are_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_quantity(text)


@given(st.floats(1e-20, 1e15), st.sampled_from([" pF", "mil", " MHz", " %", ""]))
def test_a_written_value_reads_back_exactly(value, suffix):
    assert parse_quantity(in_unit(value, parse_unit(suffix))).value == value


def test_values_are_shown_as_an_engineer_would():
    shown = [show(1.67e-13, units.FARAD), show(1.5e9, units.HERTZ), show(31e-6, units.METRE), show(50, units.OHM)]
    assert shown == ["0.167 pF", "1500 MHz", "31 µm", "50 ohm"]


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


def test_standard_values_are_those_of_iec_60063():
    def values(**keys):
        return parse_parameter({"value": 1, **keys}).standard_values().tolist()

    assert values(min=1, max=10, series="e12") == [1, 1.2, 1.5, 1.8, 2.2, 2.7, 3.3, 3.9, 4.7, 5.6, 6.8, 8.2, 10]
    assert values(min=95, max=110, series="E96") == [95.3, 97.6, 100, 102, 105, 107, 110]
    assert values(min="0.3 pF", max="0.46 pF", step="0.05 pF") == [3e-13, 3.5e-13, 4e-13, 4.5e-13]
