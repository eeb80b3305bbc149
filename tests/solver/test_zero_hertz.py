import numpy as np

import tuner


def test_the_denominator_keeps_one_scale_when_only_0_hz_is_solved_again():
    """Coils of 2 and 2 nH in parallel between the ports: the one pole is where jω·1 nH = −100 Ω."""
    coil = {"type": "inductor", "nodes": ["in", "out"], "l": "2 nH"}
    design = tuner.Design.from_dict({"format": 1, "ports": {"in": 50, "out": 50}, "elements": {"A": coil, "B": coil}})
    f = np.linspace(0, 2e10, 48)
    s, _, denominator = design.solver.solve(design.row, f, denominator=True)
    pole = 100 + 2j * np.pi * f * 1e-9
    np.testing.assert_allclose(s[0, :, 1, 0], 100 / pole, rtol=1e-9)
    rest = denominator[0, 1:] / (pole * f)[1:]  # the loop of coils adds a zero at 0 Hz
    np.testing.assert_allclose(rest, rest[0], rtol=1e-9)
