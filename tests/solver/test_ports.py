"""One to eight ports, against scikit-rf's Circuit."""

import numpy as np
import pytest
import skrf
from skrf.circuit import Circuit

import tuner
from tests.circuits import FAULTS, KINDS, known_answers
from tests.solver.test_data_sheet_parts import assert_gradient_is_that_of_differences, design_of


def by_scikit_rf(design, f):
    frequency, w, on_node = skrf.Frequency.from_f(f, unit="Hz"), 2 * np.pi * f, {}
    for node, ohms in design.ports.items():
        on_node[node] = [(Circuit.Port(frequency, f"port {node}", ohms), 0)]
    for name, element in design.elements.items():
        x, nodes = {key: element[key].evaluate(design.values) for key in element.kind.fields}, element.nodes
        if element.data is not None:
            part, nodes = element.data.network().interpolate(frequency, kind="linear"), nodes[: element.data.ports]
        else:
            z = x["r"] + 0 * w if "r" in x else x["esr"] + (1j * w * x["l"] if "l" in x else 1 / (1j * w * x["c"]))
            part = skrf.Network(
                frequency=frequency, s=np.moveaxis([[z, 100 + 0 * z], [100 + 0 * z, z]] / (z + 100), 2, 0)
            )
        part.name = name
        for number, node in enumerate(nodes):
            key = f"gnd {name}" if node == "gnd" else node
            on_node.setdefault(key, [(Circuit.Ground(frequency, key), 0)] if node == "gnd" else []).append(
                (part, number)
            )
    return Circuit(list(on_node.values())).network.s


def random_multiport(seed, count):
    rng, nodes = np.random.default_rng(seed), [f"n{i}" for i in range(count + 3)]
    pairs = [(node, str(rng.choice(nodes[:i]))) for i, node in enumerate(nodes) if i]
    pairs += [(node, "gnd") for node in nodes] + [rng.choice(nodes, 2, replace=False).tolist() for _ in range(2)]
    kinds = [("resistor", "r", 80.0), ("capacitor", "c", 3e-12), ("inductor", "l", 8e-9)]
    elements = {
        f"E{i}": {"type": kind, "nodes": list(pair), key: size * rng.uniform(0.3, 3)}
        for i, pair in enumerate(pairs)
        for kind, key, size in [kinds[rng.integers(3)]]
    }
    return design_of({node: float(rng.choice([25, 50, 75])) for node in nodes[:count]}, **elements)


@pytest.mark.parametrize("count", range(1, 9))
def test_random_circuits_agree_and_are_reciprocal_and_passive(count):
    design, f = random_multiport(count, count), np.linspace(1e8, 3e9, 21)
    s = design.s(np.r_[0, f])
    assert s.shape == (22, count, count)
    assert s[1:] == pytest.approx(by_scikit_rf(design, f), abs=1e-9)
    assert s == pytest.approx(s.mT, abs=1e-9)
    assert np.linalg.svd(s, compute_uv=False).max() < 1 + 1e-9
    assert_gradient_is_that_of_differences(design, f)


@pytest.mark.parametrize("name", [name for name in KINDS if name.startswith(("match", "diplexer"))])
def test_matches_and_diplexers_tune_to_their_known_margins(name):
    result = tuner.tune(tuner.load(KINDS[name]))
    assert result.margin_db > known_answers()[name]["known_margin_db"] - 1e-3
    design = result.design
    for found in result.limits:
        limit = found.limit
        f = np.union1d(np.linspace(limit.from_hz, limit.to_hz, 41), [found.at_hz])
        s = by_scikit_rf(design, f)
        assert design.s(f) == pytest.approx(s, abs=1e-9)
        entries = (
            s[:, limit.ports, limit.ports] if limit.kind == "min_return_loss" else s[:, limit.ports[1], limit.ports[0]]
        )
        loss = -20 * np.log10(abs(entries))
        assert found.worst == pytest.approx(loss.max() if limit.kind.startswith("max") else loss.min(), abs=1e-6)


def test_the_antenna_match_is_the_best_of_a_grid():
    design = tuner.load(FAULTS / "antenna.toml")
    c, coil = np.meshgrid(np.geomspace(1e-13, 1e-11, 20), np.linspace(1e-9, 5e-8, 500))
    best = abs(design.s(np.linspace(902e6, 928e6, 16), {"C": c.ravel(), "L": coil.ravel()})).max(axis=(1, 2, 3)).min()
    assert 0 <= tuner.tune(design).limits[0].worst + 20 * np.log10(best) < 0.2


def test_a_network_is_a_part_and_its_direction_counts():
    f = np.linspace(1e9, 2e9, 11)
    circulator = skrf.Network(f=f, f_unit="Hz", s=np.tile(0.9 * np.roll(np.eye(3), 1, axis=0), (11, 1, 1)))
    mask = [{"ports": ports, "from": 1e9, "to": 2e9, "min_attenuation": 20} for ports in (["a", "b"], ["b", "a"])]
    part = {"type": "touchstone", "nodes": ["a", "b", "c"], "file": circulator}
    design = tuner.Design.from_dict({"ports": dict.fromkeys("abc", 50), "elements": {"X": part}, "mask": mask})
    assert design.s(f) == pytest.approx(circulator.s, abs=1e-12)
    forward, backward = tuner.check(design).limits
    assert forward.worst == pytest.approx(-20 * np.log10(0.9))
    assert backward.worst > 200
    with pytest.raises(tuner.InputError, match="holds a network and no file"):
        design.to_toml()


@pytest.mark.parametrize("ports", [1, 2, 3])
def test_a_star_of_resistors_is_the_same_at_every_frequency_and_differs_between_designs(ports):
    """Nothing in it depends on the frequency, so the kernel adds its branches once for each design."""
    names = [f"p{number}" for number in range(ports)]
    elements = {f"R{name}": {"type": "resistor", "nodes": [name, "hub"], "r": "r"} for name in names}
    elements["Rhub"] = {"type": "resistor", "nodes": ["hub", "gnd"], "r": 80}
    design = tuner.Design.from_dict({"ports": dict.fromkeys(names, 50), "parameters": {"r": 10}, "elements": elements})
    r = np.array([5.0, 17.0, 60.0])
    z, one = r[:, None, None] * np.eye(ports) + 80, 50 * np.eye(ports)
    expected = (z - one) @ np.linalg.inv(z + one)
    s, _ = design.gradient(np.linspace(1e6, 1e9, 50), {"r": r})
    assert abs(s - expected[:, None]).max() < 1e-12
