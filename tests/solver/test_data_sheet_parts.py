"""Parts as data sheets give them, against their closed forms."""

import numpy as np
import pytest

import tuner
from tests.reference import C0

F = np.geomspace(1e6, 6e9, 61)
W = 2 * np.pi * F


def parallel(z, farads):
    return 1 / (1 / z + 1j * W * farads)


IMPEDANCES = [
    ("inductor", {"l": 22e-9, "q": 60}, W * 22e-9 * (1j + 1 / 60)),
    ("inductor", {"l": 22e-9, "q": 60, "q_at": 9e8}, 1j * W * 22e-9 + 2 * np.pi * 9e8 * 22e-9 / 60 * np.sqrt(F / 9e8)),
    ("inductor", {"l": 22e-9, "srf": 2e9}, parallel(1j * W * 22e-9, 1 / ((4e9 * np.pi) ** 2 * 22e-9))),
    ("inductor", {"l": 22e-9, "q": 40, "esr": 0.3, "cp": 1e-13}, parallel(0.3 + W * 22e-9 * (1j + 1 / 40), 1e-13)),
    ("capacitor", {"c": 5e-12, "q": 200}, (1 / 200 - 1j) / (W * 5e-12)),
    ("capacitor", {"c": 1e-7, "q": 50, "esr": 0.02}, 0.02 + (1 / 50 - 1j) / (W * 1e-7)),
    ("capacitor", {"c": 5e-12, "q": 200, "srf": 3e9}, (1 / 200 - 1j + 1j * (F / 3e9) ** 2) / (W * 5e-12)),
    (
        "crystal",
        {"fs": F[10] * (1 - 3e-6), "lm": 0.02, "rm": 12, "c0": 3e-12},
        parallel(12 + 1j * W * 0.02 * (1 - (F[10] * (1 - 3e-6) / F) ** 2), 3e-12),
    ),
]


def design_of(ports, **elements):
    """Every number becomes a parameter."""
    parameters = {}
    for name, element in elements.items():
        numbers = {key: value for key, value in element.items() if isinstance(value, int | float)}
        parameters |= {f"{name}_{key}": value for key, value in numbers.items()}
        elements[name] = element | {key: f"{name}_{key}" for key in numbers}
    return tuner.Design.from_dict({"ports": ports, "parameters": parameters, "elements": elements})


def assert_gradient_is_that_of_differences(design, f=F):
    _, gradient = design.gradient(f)
    for (name, value), exact in zip(design.values.items(), gradient, strict=True):
        step, noise = (1e-9, 1e-5) if name.endswith("fs") else (1e-5, 1e-8)
        up, down = (design.s(f, {name: value * (1 + way * step)}) for way in (1, -1))
        assert exact * value == pytest.approx((up - down) / (2 * step), rel=1e-4, abs=noise), name


@pytest.mark.parametrize(("kind", "fields", "z"), IMPEDANCES)
def test_in_series_and_as_a_load(kind, fields, z):
    series = design_of({"in": 50, "out": 50}, X={"type": kind, "nodes": ["in", "out"], **fields})
    load = design_of({"in": 75}, X={"type": kind, "nodes": ["in", "gnd"], **fields})
    assert series.s(F)[:, 1, 0] == pytest.approx(100 / (100 + z), abs=1e-9)
    assert load.s(F)[:, 0, 0] == pytest.approx((z - 75) / (z + 75), abs=1e-9)
    assert np.isfinite(series.s([0.0])).all()
    assert_gradient_is_that_of_differences(series)
    assert_gradient_is_that_of_differences(load)


@pytest.mark.parametrize(("length", "q"), [(0.1, 150), (3.0, 20), (300.0, 5)])
def test_a_lossy_line(length, q):
    line = {"type": "line", "nodes": ["in", "out"], "z0": 75, "length": length, "er": 2.1, "q": q}
    design, reflection = design_of({"in": 50, "out": 50}, T=line), 0.2
    passed = np.exp(-W * np.sqrt(2.1) / C0 * length * (1j + 1 / (2 * q)))
    s, echo = design.s(F), 1 - (reflection * passed) ** 2
    assert s[:, 1, 0] == pytest.approx(passed * (1 - reflection**2) / echo, abs=1e-9)
    assert s[:, 0, 0] == pytest.approx(reflection * (1 - passed**2) / echo, abs=1e-9)
    assert abs(design.s([0.0])[0, 1, 0]) == pytest.approx(1)
    assert_gradient_is_that_of_differences(design)


@pytest.mark.parametrize("ratio", [2.0, -0.3])
def test_a_transformer_between_ports_and_with_a_floating_load(ratio):
    through = design_of(
        {"in": 50, "out": 50}, T={"type": "transformer", "nodes": ["in", "gnd", "out", "gnd"], "ratio": ratio}
    )
    reflection, transmission = (1 - ratio**2) / (1 + ratio**2), 2 * ratio / (1 + ratio**2)
    assert through.s(np.r_[0, F]) == pytest.approx(
        np.tile([[reflection, transmission], [transmission, -reflection]], (62, 1, 1)), abs=1e-9
    )
    floating = design_of(
        {"in": 50},
        T={"type": "transformer", "nodes": ["in", "gnd", "a", "b"], "ratio": ratio},
        L={"type": "inductor", "nodes": ["a", "b"], "l": 1e-8, "esr": 200},
    )
    z = (200 + 1j * W * 1e-8) / ratio**2
    assert floating.s(F)[:, 0, 0] == pytest.approx((z - 50) / (z + 50), abs=1e-9)
    assert_gradient_is_that_of_differences(through)
    assert_gradient_is_that_of_differences(floating)


def test_the_ideal_circuit_loses_its_self_resonance_and_keeps_its_q():
    design = design_of(
        {"in": 50, "out": 50}, L={"type": "inductor", "nodes": ["in", "out"], "l": 22e-9, "q": 60, "srf": 2e9}
    )
    ideal = tuner.Design.from_toml(design.ideal().to_toml())
    assert ideal.s(F)[:, 1, 0] == pytest.approx(100 / (100 + IMPEDANCES[0][2]), abs=1e-9)


@pytest.mark.parametrize(
    ("fields", "cause"),
    [({"srf": 1e9, "cp": 1e-13}, "srf sets cp"), ({"q_at": 1e9}, "it has no q"), ({"q": 0}, "more than zero")],
)
def test_fields_that_disagree_are_refused(fields, cause):
    with pytest.raises(tuner.InputError, match=cause):
        design_of({"in": 50}, L={"type": "inductor", "nodes": ["in", "gnd"], "l": 1e-8, **fields})
