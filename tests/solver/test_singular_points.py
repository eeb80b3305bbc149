"""Where a textbook formula divides by zero, the circuit still has an answer."""

import numpy as np
import pytest

import tuner
from tests.reference import C0, nodal_s
from tests.solver.netlists import random_netlist, two_port

THROUGH, OPEN, SHORT = np.array([[0, 1], [1, 0]]), np.eye(2), -np.eye(2)
F0 = 1e9
HALF_WAVE = {"z0": 31.0, "length": C0 / F0 / 2}
QUARTER_WAVE = {"z0": 31.0, "length": C0 / F0 / 4}
COIL, CAPACITOR = {"l": 1 / (2 * np.pi * F0) ** 2 / 1e-12}, {"c": 1e-12}
WIRE = ("resistor", "in", "out", {"r": 0})


@pytest.mark.parametrize(
    ("f", "expected", "elements"),
    [
        (0, OPEN, [("capacitor", "in", "a", CAPACITOR), ("capacitor", "a", "out", CAPACITOR)]),
        (0, THROUGH, [("inductor", "in", "out", COIL), ("inductor", "in", "out", COIL)]),
        (0, THROUGH, [("inductor", "in", "out", COIL), ("capacitor", "in", "out", CAPACITOR)]),
        (0, THROUGH, [("line", "in", "out", HALF_WAVE)]),
        (0, SHORT, [WIRE, ("resonator", "in", "gnd", QUARTER_WAVE), ("inductor", "out", "gnd", COIL)]),
        (
            0,
            OPEN,
            [("capacitor", "in", "a", CAPACITOR), ("line", "a", "b", HALF_WAVE), ("capacitor", "b", "out", CAPACITOR)],
        ),
        (F0, -THROUGH, [("line", "in", "out", HALF_WAVE)]),
        (F0, -THROUGH, [("line", "in", "out", HALF_WAVE), ("line", "in", "out", HALF_WAVE)]),
        (2 * F0, THROUGH, [("line", "in", "out", HALF_WAVE), ("capacitor", "in", "out", CAPACITOR)]),
        (F0, THROUGH, [("line", "in", "out", {"z0": 20, "length": 0})]),
        (F0, THROUGH, [("inductor", "in", "a", COIL), ("capacitor", "a", "out", CAPACITOR)]),
        (F0, THROUGH, [("capacitor", "in", "out", CAPACITOR | {"esl": COIL["l"]})]),
        (F0, OPEN, [("inductor", "in", "out", COIL | {"cp": 1e-12})]),
        (F0, OPEN, [("inductor", "in", "out", COIL), ("capacitor", "in", "out", CAPACITOR)]),
        (F0, THROUGH, [WIRE, ("resonator", "in", "gnd", QUARTER_WAVE)]),
        (F0, SHORT, [WIRE, ("resonator", "in", "gnd", HALF_WAVE)]),
        (F0, SHORT, [WIRE, ("line", "in", "open", QUARTER_WAVE)]),
        (F0, SHORT, [WIRE, ("inductor", "in", "a", COIL), ("capacitor", "a", "gnd", CAPACITOR)]),
        (F0, OPEN, [("capacitor", "in", "out", {"c": 0})]),
        (F0, OPEN, [("inverter", "in", "out", {"j": 0})]),
        (F0, THROUGH, [("inductor", "in", "out", {"l": 0})]),
    ],
)
def test_closed_forms(f, expected, elements):
    design = tuner.Design.from_dict(two_port(*elements))
    for grid in ([f], np.full(20, float(f))):
        assert abs(design.s(grid) - expected).max() < 1e-9
        assert abs(design.gradient(grid)[0] - expected).max() < 1e-9


def test_zero_hertz_is_the_limit_from_above():
    for seed in range(150):
        design = tuner.Design.from_dict(random_netlist(seed, ladder=seed % 2))
        s = design.s(np.r_[0.0, np.geomspace(1e-4, 1e-3, 19)])
        assert abs(s[0] - s[1]).max() < 1e-7, seed
        assert np.isfinite(design.gradient([0.0])[1]).all(), seed


def test_a_long_ladder_does_not_overflow():
    nodes = ["in", *(f"n{i}" for i in range(120)), "out"]
    couplings = [("capacitor", *nodes[i : i + 2], {"c": 1e-14}) for i in range(121)]
    tables = two_port(*couplings, *(("resonator", node, "gnd", QUARTER_WAVE) for node in nodes[1:-1]))
    f = np.linspace(1e6, 2e8, 16)
    assert abs(tuner.Design.from_dict(tables).s(f) - nodal_s(tables, f)).max() < 1e-9


def test_the_slope_at_a_short_circuit_is_exact():
    tables = two_port(("resistor", "in", "out", {"r": "R"}), parameters={"R": 0})
    assert tuner.Design.from_dict(tables).gradient([F0])[1][0, 0] == pytest.approx(np.array([[1, -1], [-1, 1]]) / 100)


@pytest.mark.parametrize("short", [("capacitor", {"c": 1.0}), ("resistor", {"r": 1e-9}), ("inductor", {"l": 1e-20})])
def test_a_near_short_costs_no_digits(short):
    tank = ("resonator", "a", "gnd", QUARTER_WAVE), ("capacitor", "a", "out", CAPACITOR)
    design = tuner.Design.from_dict(
        two_port((short[0], "in", "b", short[1]), ("capacitor", "b", "a", CAPACITOR), *tank)
    )
    f = np.linspace(0.5e9, 1.5e9, 50)
    assert abs(design.gradient(f)[0] - nodal_s(two_port(("capacitor", "in", "a", CAPACITOR), *tank), f)).max() < 5e-11
