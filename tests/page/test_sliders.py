import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import tuner
from tuner.circuit.parameter import parse_parameter
from tuner.page.history import History
from tuner.page.sliders import STEPS, Slider, sliders_of, typed_value

UNITS = st.sampled_from(["pF", "mm", "mil", "MHz", "%", ""])


@given(st.floats(-100, 100), st.floats(1e-4, 1e4), UNITS, st.integers(0, STEPS - 1))
def test_each_position_has_a_value_of_its_own_that_can_be_typed_back(low, width, unit, position):
    low = round(low, 6)
    parameter = parse_parameter({"value": f"{low} {unit}", "min": f"{low} {unit}", "max": f"{low + width} {unit}"})
    slider = Slider(parameter, *parameter.bounds)
    value = slider.value_at(position)
    assert parameter.min <= value < slider.value_at(position + 1) <= parameter.max
    assert slider.position_of(value) == position
    assert (slider.value_at(0), slider.value_at(STEPS)) == parameter.bounds
    text = parameter.show(value, 17 if position == 0 else 14)
    assert typed_value(parameter, text) == value


def test_a_wide_range_is_logarithmic_and_values_are_short():
    parameter = parse_parameter({"value": "5 pF", "min": "1 pF", "max": "100 pF"})
    slider = Slider(parameter, *parameter.bounds)
    assert [slider.value_at(position) for position in (250, 500)] == [3.162e-12, 10e-12]


def test_standard_values_are_the_only_positions():
    parameter = parse_parameter({"value": "2 pF", "min": "1 pF", "max": "5 pF", "series": "E6"})
    slider = Slider(parameter, *parameter.bounds)
    assert [slider.value_at(n) for n in range(slider.steps + 1)] == [1e-12, 1.5e-12, 2.2e-12, 3.3e-12, 4.7e-12]
    remarks = [slider.remark(value) for value in (2e-12, 2.2e-12, 6.8e-12)]
    assert remarks == ["not a standard value", "", "above its max"]


@pytest.mark.parametrize(
    ("written", "typed", "value"),
    [("3 pF", "4,7", 4.7e-12), ("3 pF", "1nF", 1e-9), ("30 mil", "10", 254e-6), (92, "91", 91), ("2 %", "3", 0.03)],
)
def test_a_bare_number_is_in_the_unit_that_is_shown(written, typed, value):
    assert typed_value(parse_parameter(written), typed) == value


def test_a_crystals_frequency_gets_a_slider_as_narrow_as_its_filter():
    design, f = tuner.load(tuner.example("crystal-ladder")), np.linspace(8.999e6, 9.005e6, 300)
    whole, fine = sliders_of(design, f), sliders_of(design, f, fine=True)
    assert 1e3 < whole["fs"].high - whole["fs"].low < 1e4
    assert fine["fs"].shown(design.with_values({"fs": fine["fs"].value_at(501)}).parameters["fs"]) != "9 MHz"
    assert (whole["Ck"].low, whole["Ck"].high) == design.parameters["Ck"].bounds
    assert 53e-12 < fine["Ck"].low < 56e-12 < fine["Ck"].high < 59e-12


def test_a_drag_is_undone_in_one_step():
    history = History(0)
    for state, gesture in ((1, "first"), (2, "first"), (3, "second"), (4, None), (5, None)):
        history.add(state, gesture)
    assert [history.undo() or history.present for _ in range(5)] == [4, 3, 2, 0, 0]
    history.redo()
    history.add(9, "first")
    assert (list(history.past), history.future) == ([0, 2], [])
