import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tuner import InputError
from tuner.base import units
from tuner.base.units import in_unit, parse_quantity, parse_unit, show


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
    ("low", "high", "text"),
    [
        (1e6, 30e6, "1 MHz to 30 MHz"),
        (1e5, 30e6, "100 kHz to 30 MHz"),
        (7e6, 7e6, "7000 kHz"),
        (0, 1e3, "0 Hz to 1000 Hz"),
    ],
)
def test_a_span_has_one_unit_where_both_ends_suit_it(low, high, text):
    assert units.show_span(low, high, units.HERTZ) == text
