"""The exact derivatives of microstrip elements, against differences of S."""

import numpy as np
import pytest

import tuner
from tuner.microstrip.cross_section_cache import CROWD
from tuner.solver.pivoted import solve_pivoted

F = np.linspace(0.3e9, 6e9, 19)
BOARD = {"er": 4.3, "height": 0.8e-3, "tan_delta": 0.01, "thickness": 30e-6, "conductivity": 4e7, "lid": 6e-3}
SIZES = {
    "microstrip": (2, {"width": 1.1, "length": 17}),
    "microstrip_stub": (1, {"width": 2.3, "length": 9}),
    "microstrip_gap": (2, {"width": 1.5, "gap": 0.2}),
    "microstrip_step": (2, {"width1": 0.6, "width2": 3}),
    "microstrip_tee": (3, {"width1": 1.5, "width2": 1.1, "width3": 2}),
    "microstrip_via": (1, {"diameter": 0.4, "width": 1.5}),
    "coupled_microstrip": (4, {"width": 1.2, "gap": 0.3, "length": 14}),
    "hairpin": (
        2,
        {"length1": 19, "length2": 20, "gap1": 0.6, "tap": 4, "width": 1.5, "spacing": 2}
        | {"feed_width": 1.4, "feed_length": 6},
    ),
}


def alone(kind, **changes):
    """The element between its ports, with each field a parameter."""
    terminals, millimetres = SIZES[kind]
    fields = {key: 1e-3 * size for key, size in millimetres.items()} | BOARD | changes
    ports = [f"p{number}" for number in range(terminals)]
    element = {"type": kind, "nodes": ports, **{key: f"my_{key}" for key in fields}}
    parameters = {f"my_{key}": value for key, value in fields.items()}
    return tuner.Design.from_dict(
        {"ports": dict.fromkeys(ports, 50), "parameters": parameters, "elements": {"E": element}}
    )


def assert_slopes(design, f=F, values=None):
    values = design.values | (values or {})
    s, gradient = design.gradient(f, values)
    assert s == pytest.approx(design.s(f, values), abs=1e-9)
    for (name, value), slope in zip(values.items(), gradient, strict=True):
        far, near = (
            np.subtract(*design.s(f, values | {name: value * np.array([1 + step, 1 - step])})) / (2 * step)
            for step in (2e-4, 1e-4)
        )
        expected = (4 * near - far) / 3
        assert abs(slope * value - expected).max() < 1e-6 * abs(expected).max() + 1e-7, name


@pytest.mark.parametrize("kind", SIZES)
def test_each_field_of_each_element(kind):
    assert_slopes(alone(kind))


@pytest.mark.parametrize(
    ("kind", "planned", "solved"),
    [
        ("microstrip_step", {"width2": 0.6e-3}, {"my_width2": 2e-3}),
        ("microstrip", {"tan_delta": 0, "thickness": 0}, {"my_tan_delta": 0.02, "my_thickness": 50e-6}),
        ("microstrip", {"lid": 100.0}, {"my_lid": 2e-3}),
    ],
)
def test_a_slope_that_is_zero_at_the_files_values_is_not_forgotten(kind, planned, solved):
    assert_slopes(alone(kind, **planned), values=solved)


def test_strips_so_far_apart_that_their_modes_are_alike():
    assert_slopes(alone("coupled_microstrip", gap=30e-3, lid=2e-3))


def test_parameters_reach_several_elements_through_expressions():
    board = {"er": "er", "height": "1 mm"}
    elements = {
        "A": {"type": "microstrip", "nodes": ["in", "a"], "width": "2 * w", "length": "l + w", **board},
        "B": {"type": "microstrip_stub", "nodes": ["a"], "width": "w", "length": "l / sqrt(er)", **board},
        "C": {"type": "capacitor", "nodes": ["a", "out"], "c": "c * er"},
    }
    parameters = {"c": "1 pF", "w": "1 mm", "l": "12 mm", "er": 3.5}
    design = tuner.Design.from_dict({"ports": {"in": 50, "out": 75}, "parameters": parameters, "elements": elements})
    assert_slopes(design)
    assert design.gradient(F, wrt=["l", "c", "l"])[1] == pytest.approx(design.gradient(F)[1][[2, 0, 2]], rel=1e-9)


@pytest.mark.parametrize("kind", ["coupled_microstrip", "microstrip_tee", "hairpin"])
def test_the_pivoted_solve_has_the_same_slopes(kind):
    design, f = alone(kind), np.array([2e5, 1e9, 2.2e9])  # at the first, a line is nearly a short circuit
    solver = design.solver
    inputs = solver.inputs(np.repeat(design.row, len(f), axis=0), solver.names)
    found = solve_pivoted(solver.netlist, inputs, f, solver.names)[1].swapaxes(0, 1)
    sizes = design.row[0, :, None, None, None]
    assert found * sizes == pytest.approx(design.gradient(f)[1] * sizes, abs=1e-7)
    assert_slopes(design, np.array([0.0, 1e9]))


@pytest.mark.parametrize(("designs", "error"), [(3, 1e-8), (2 * CROWD, 5e-3)])
def test_a_batch_has_the_slopes_of_its_members(designs, error):
    design, wrt = alone("coupled_microstrip"), ["my_gap", "my_length", "my_er"]
    gaps = np.r_[np.linspace(0.295e-3, 0.305e-3, designs), -1e-3]
    s, gradient = design.gradient(F, {"my_gap": gaps}, wrt=wrt)
    assert np.array_equal(s, design.s(F, {"my_gap": gaps}), equal_nan=True)
    assert np.isnan(gradient[-1]).all()
    for slope, expected in zip(gradient[1], design.gradient(F, {"my_gap": gaps[1]}, wrt=wrt)[1], strict=True):
        assert abs(slope - expected).max() < error * abs(expected).max()
