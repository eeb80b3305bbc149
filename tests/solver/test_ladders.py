"""Ladders of any series-parallel arms take the ABCD kernel, and agree with a cascade of closed forms."""

import itertools

import numpy as np
import pytest

import tuner
from tests.circuits import KINDS
from tests.reference import C0, nodal_s, tables_of
from tests.solver.netlists import two_port
from tuner.circuit.mask import mask_span
from tuner.solver.sampler import Sampler

F = np.geomspace(1e7, 3e9, 37)
W = 2 * np.pi * F
LINES = [("line", {"z0": 60, "length": 0.03}), ("line", {"z0": 40, "length": 0.05, "er": 2.5, "q": 30})]
PARTS = [
    ("resistor", {"r": 70}),
    ("capacitor", {"c": 3e-12}),
    ("capacitor", {"c": 8e-12, "esr": 0.2, "esl": 1e-9}),
    ("capacitor", {"c": 5e-12, "q": 200, "srf": 3e9}),
    ("inductor", {"l": 9e-9}),
    ("inductor", {"l": 22e-9, "srf": 2e9}),
    ("inductor", {"l": 22e-9, "q": 60, "q_at": 9e8}),
    ("inductor", {"l": 22e-9, "q": 40, "esr": 0.3, "cp": 1e-13}),
    ("crystal", {"fs": 5e7, "lm": 1e-4, "rm": 12, "c0": 3e-12}),
    ("resonator", {"z0": 12, "length": 0.01, "er": 20, "q": 300}),
]


def propagation(x):
    return W * np.sqrt(x.get("er", 1)) / C0 * x["length"] * (1j + 0.5 / x.get("q", np.inf))


def impedance(kind, x):
    loss = 1 / x.get("q", np.inf)
    if kind == "resistor":
        return x["r"] + 0 * W
    if kind == "resonator":
        return x["z0"] / (np.pi / 4 * loss - 1j / np.tan(propagation(x).imag))
    if kind == "crystal":
        return 1 / (1 / (x["rm"] + 1j * W * x["lm"] * (1 - (x["fs"] / F) ** 2)) + 1j * W * x["c0"])
    ringing = (F / x.get("srf", np.inf)) ** 2
    if kind == "capacitor":
        return x.get("esr", 0) + 1j * W * x.get("esl", 0) + (loss - 1j + 1j * ringing) / (W * x["c"])
    coil = x.get("esr", 0) + W * x["l"] * (1j + loss * np.sqrt(x.get("q_at", F) / F))
    return 1 / (1 / coil + 1j * W * x.get("cp", 0) + 1j * ringing / (W * x["l"]))


def matrix(*entries):
    return np.stack(np.broadcast_arrays(*entries, W)[:4], axis=-1).reshape(-1, 2, 2)


class Ladder:
    """A random one. Each method adds elements, and returns their closed form as a function of the parameters."""

    def __init__(self, seed):
        self.rng, self.elements, self.values = np.random.default_rng(seed), {}, {}
        self.nodes, self.sections = (f"m{number}" for number in itertools.count()), []
        for start, end in itertools.pairwise(["in", "a", "b", "c", "out"]):
            self.sections += [self.shunt(start), self.series(start, end)]
        self.sections.append(self.shunt("out"))
        order = self.rng.permutation(list(self.elements)).tolist()
        tables = {"parameters": self.values, "elements": {name: self.elements[name] for name in order}}
        self.design = tuner.Design.from_dict({"ports": {"in": 50, "out": 75}, **tables})

    def add(self, choices, nodes):
        name, (kind, fields) = f"E{len(self.elements)}", choices[self.rng.integers(len(choices))]
        self.values |= {f"{name}_{key}": value * self.rng.uniform(0.5, 2) for key, value in fields.items()}
        self.elements[name] = {"type": kind, "nodes": nodes, **{key: f"{name}_{key}" for key in fields}}
        return kind, lambda values: {key: values[f"{name}_{key}"] for key in fields}

    def arm(self, start, end, depth=2):
        if depth and self.rng.random() < 0.75:
            if self.rng.random() < 0.5:
                middle = next(self.nodes)
                one, other = self.arm(start, middle, depth - 1), self.arm(middle, end, depth - 1)
                return lambda values: one(values) + other(values)
            one, other = self.arm(start, end, depth - 1), self.arm(start, end, depth - 1)
            return lambda values: 1 / (1 / one(values) + 1 / other(values))
        if end == "gnd" and self.rng.random() < 0.3:
            way = self.rng.choice([1, -1])
            _, x = self.add(LINES, [start, end if way == 1 else next(self.nodes)])
            return lambda values: x(values)["z0"] * np.tanh(propagation(x(values))) ** way
        kind, x = self.add(PARTS, [start, end][:: self.rng.choice([1, -1])])
        return lambda values: impedance(kind, x(values))

    def shunt(self, node):
        z = self.arm(node, "gnd", 3)
        return lambda values: matrix(1, 0, 1 / z(values), 1)

    def series(self, start, end):
        chance = self.rng.random()
        if chance < 0.6:
            z = self.arm(start, end)
            return lambda values: matrix(1, z(values), 0, 1)
        if chance < 0.8:
            first, second, way = self.rng.choice([1, -1], 3)
            windings = [[start, "gnd"][::first], [end, "gnd"][::second]][::way]
            _, x = self.add([("transformer", {"ratio": 1.5})], [*windings[0], *windings[1]])
            return lambda values: first * second * matrix(x(values)["ratio"] ** -way, 0, 0, x(values)["ratio"] ** way)
        _, x = self.add(LINES, [start, end])

        def line(values):
            z0, turn = x(values)["z0"], propagation(x(values))
            return matrix(np.cosh(turn), z0 * np.sinh(turn), np.sinh(turn) / z0, np.cosh(turn))

        return line

    def s(self, values):
        *_, whole = itertools.accumulate((section(values) for section in self.sections), np.matmul)
        a, b, c, d = (whole.reshape(-1, 4) * [75, 1, 50 * 75, 50]).T
        passed = 2 * np.sqrt(50 * 75)
        return matrix(a + b - c - d, passed, passed, b + d - a - c) / (a + b + c + d)[:, None, None]


@pytest.mark.parametrize("seed", range(40))
def test_any_ladder_is_cascaded_and_agrees_with_closed_forms(seed):
    ladder = Ladder(seed)
    design, f = ladder.design, np.r_[0, F]
    assert design.solver.abcd_program is not None
    assert abs(design.s(F) - ladder.s(ladder.values)).max() < 1e-9
    assert abs(design.s(f) - design.solver.solve(design.row, f).s[0]).max() < 1e-9


@pytest.mark.parametrize("seed", range(6))
def test_its_derivatives_are_those_of_the_closed_forms(seed):
    ladder = Ladder(seed)
    for (name, value), exact in zip(ladder.design.values.items(), ladder.design.gradient(F)[1], strict=True):
        up, down = (ladder.s(ladder.values | {name: value * (1 + step)}) for step in (1e-6, -1e-6))
        assert exact * value == pytest.approx((up - down) / 2e-6, rel=1e-5, abs=1e-8), name


@pytest.mark.parametrize("kind", ["notch3", "bandstop5", "ellip_bp5", "ellip_hp11", "ellip_lp9", "crystal4"])
def test_filters_with_traps_and_tanks_are_cascaded(kind):
    design = tuner.load(path := KINDS[f"{kind}-p20"])
    f = np.linspace(*mask_span(design.mask), 101)[1:]
    assert design.solver.abcd_program is not None
    assert abs(design.s(f) - nodal_s(tables_of(path), f)).max() < 1e-9


def test_the_yield_screen_sees_no_poles_in_a_trap_of_a_resonator():
    """Its channels |D|² and |N|² must be smooth, even where the stubs have a pole or a zero."""
    design = tuner.Design.from_dict(
        two_port(
            ("capacitor", "in", "a", {"c": "1 pF"}),
            ("resonator", "a", "gnd", {"z0": 20, "length": 0.1}),
            ("line", "in", "out", {"z0": 60, "length": 0.05, "q": 40}),
            ("inductor", "out", "b", {"l": "5 nH"}),
            ("line", "b", "open", {"z0": 45, "length": 0.08, "q": 900}),
        )
    )
    f = 1.2e9 + 0.6e9 * np.polynomial.chebyshev.chebpts1(48)
    sampler = Sampler(design.solver, [2], [], design.row, f)
    at = sampler.scaled(f[:, None])
    below, above = sampler.curves(design.row, at)[:, 0] * 2.0**-at.scales
    assert above / below == pytest.approx(abs(design.s(f)[:, 1, 0]) ** 2, abs=1e-9)
    for channel in (below, above):
        smooth = np.polynomial.Chebyshev.fit(f, channel, 30)
        assert abs(smooth(f) - channel).max() < 1e-9 * channel.max()
