"""A circuit that is not reciprocal gets its gradient by differences, also where a value is zero."""

import numpy as np
import pytest

import tuner

F = np.linspace(1e8, 2e8, 20)


@pytest.mark.parametrize(
    ("part", "impedance_slope"),
    [({"type": "inductor", "l": "1e-12 + x"}, 2j * np.pi * F), ({"type": "inductor", "l": 1e-12, "esr": "x"}, 1.0)],
)
def test_a_series_part_behind_a_matched_amplifier(part, impedance_slope, tmp_path):
    rows = "".join(f"{hertz} 0 0 3 0 0.1 0 0 0\n" for hertz in (1e7, 1e9))
    (tmp_path / "amplifier.s2p").write_text(f"# Hz S RI R 50\n{rows}")
    amplifier = {"type": "touchstone", "nodes": ["in", "a"], "file": str(tmp_path / "amplifier.s2p")}
    elements = {"A": amplifier, "R": {"type": "resistor", "nodes": ["a", "b"], "r": 20}}
    elements["X"] = part | {"nodes": ["b", "out"]}
    design = tuner.Design.from_dict({"ports": {"in": 50, "out": 50}, "parameters": {"x": 0}, "elements": elements})
    # S21 = 3 · 100 / (100 + Z)
    assert design.gradient(F)[1][0, :, 1, 0] == pytest.approx(-300 / 120**2 * impedance_slope, rel=1e-3)
