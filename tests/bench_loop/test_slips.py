"""What people do at a bench without telling it. The units are built, measured and judged by the tests' own solver."""

import numpy as np
import pytest

import tuner
from tests.circuits import UNITS
from tests.reference import tables_of
from tuner.bench_loop.hand import Hand
from tuner.bench_loop.trims import trims_of
from tuner.instruments import SourceOptions, SweepSource
from tuner.touchstone import Measurement


def lumped(ports, parts, trims, mask):
    """Each part is its name, two nodes, and its value in pF, nH or Ω."""
    kinds = {"C": ("capacitor", 1e-12), "L": ("inductor", 1e-9), "R": ("resistor", 1.0)}
    tables = {"format": 1, "ports": dict.fromkeys(ports, 50), "parameters": {}, "elements": {}, "mask": mask}
    for name, one, other, size in parts:
        kind, value = kinds[name[0]][0], size * kinds[name[0]][1]
        travel = {"trim": "both", "min": 0.7 * value, "max": 1.3 * value, "tolerance": "8 %"} if name in trims else {}
        tables["parameters"][name.lower()] = {"value": value, "tolerance": "3 %"} | travel
        tables["elements"][name] = {"type": kind, "nodes": [one, other], name[0].lower(): name.lower()}
    return tables


class Match(SweepSource):
    """C1 across the port, then C2 in series with an antenna, on an analyser with a steady directivity error."""

    def __init__(self, c2):
        super().__init__("simulated match", SourceOptions(ports=1))
        self.c2 = c2

    def s11(self, f):
        jw = 2j * np.pi * f
        y = 50 * (jw * 390e-12 + 1 / (1 / (jw * self.c2) + jw * 1.5e-6 + 12.6))
        return (1 - y) / (1 + y)

    def _sweep(self, stimulus):
        f = stimulus.completed(None).frequencies()
        s = self.s11(f) + 0.012 * np.exp(1j) + 3e-4 * (np.random.default_rng(0).normal(size=(len(f), 2)) @ [1, 1j])
        return Measurement(f, s[:, None, None], np.full((len(f), 1), 50 + 0j), self.name, np.ones((1, 1), bool))


@pytest.fixture(scope="module")
def match():
    parts = [("C1", "in", "gnd", 390), ("C2", "in", "a", 99.8), ("La", "a", "b", 1500), ("Ra", "b", "gnd", 12.6)]
    mask = [{"from": 14.1e6, "to": 14.3e6, "min_return_loss": 15}]
    return tuner.Design.from_dict(lumped(["in"], parts, ("C1", "C2"), mask))


@pytest.mark.parametrize("c2", [99e-12, 101e-12])
def test_a_narrow_sweep_that_hides_the_analysers_errors_still_allows_for_them(match, c2):
    unit = Match(c2)
    with tuner.bench(match, unit) as bench:
        sweep = bench.sweep()
    assert sweep.least_margin_db < -20 * np.log10(np.abs(unit.s11(np.linspace(14.1e6, 14.3e6, 201))).max()) - 15


@pytest.mark.parametrize("reflection", [1.0, -1.0, 0.0])
def test_an_open_a_short_or_a_load_gets_no_advice(match, reflection):
    unit = Match(100e-12)
    unit.s11 = lambda f: reflection * np.exp(-2j * np.pi * f * 8e-9)
    with tuner.bench(match, unit, from_hz=12e6, to_hz=16e6) as bench:
        sweep = bench.sweep()
    assert (sweep.advice.status, sweep.steps, sweep.met) == ("poor fit", (), False)
    assert "check that the unit is connected" in sweep.instruction


class LowPass(SweepSource):
    """An elliptic low-pass as a chain of ABCD matrices, on a one-path analyser whose errors turn slowly."""

    def __init__(self):
        super().__init__("simulated low-pass", SourceOptions())
        self.values, self.random = {}, np.random.default_rng(0)

    def s(self, f):
        w, chain = 2 * np.pi * f, np.eye(2)
        y = {n: w * x / (1 / 500 - 1j) if n[0] == "C" else 1 / (w * x * (1 / 120 + 1j)) for n, x in self.values.items()}
        for n in range(1, 6):
            step = np.tile(np.eye(2) + 0j, (len(f), 1, 1))
            step[:, n % 2, 1 - n % 2] = 50 * y[f"C{n}"] if n % 2 else 1 / (50 * (y[f"C{n}"] + y[f"L{n}"]))
            chain = chain @ step
        (a, b), (c, d) = chain.transpose(1, 2, 0)
        return np.array([a + b - c - d, 2 + 0 * a, -a + b - c + d]) / (a + b + c + d)

    def _sweep(self, stimulus):
        f = np.linspace(1e6, 110e6, 401)
        (s11, s21, s22), load = self.s(f), 0.06 * np.exp(1j - 2j * np.pi * f * 4e-9)
        s = np.zeros((len(f), 2, 2), complex)
        s[:, 0, 0], s[:, 1, 0] = 0.01 + s11 + s21**2 * load / (1 - s22 * load), s21 / (1 - s22 * load)
        s[:, :, 0] += (self.random.normal(size=(len(f), 2, 2)) @ [1, 1j]) * [5e-4, 2e-4]
        return Measurement(f, s, np.full((len(f), 2), 50 + 0j), self.name, s.any(axis=0), one_path=True)


def test_units_that_come_unannounced_are_not_tied_to_the_first():
    """The four trims and the analyser's errors can mimic most of what differs between two of these."""
    shunts = [("C1", "in", "gnd", 89.7), ("C3", "a", "gnd", 161.5), ("C5", "out", "gnd", 71.1)]
    traps = [("L2", "in", "a", 329.5), ("C2", "in", "a", 13.1), ("L4", "a", "out", 257), ("C4", "a", "out", 36.8)]
    mask = [{"from": 5e6, "to": 29e6, "min_return_loss": 19}, {"from": 52e6, "to": 100e6, "min_attenuation": 44}]
    tables, random = lumped(["in", "out"], shunts + traps, ("L2", "C2", "L4", "C4"), mask), np.random.default_rng(0)
    for name, element in tables["elements"].items():
        element["q"] = 120 if name[0] == "L" else 500
    unit = LowPass()
    with tuner.bench(tuner.Design.from_dict(tables), unit, stepped=True) as bench:
        for _ in range(6):
            for name, own in tables["parameters"].items():
                unit.values[name.upper()] = own["value"] * random.normal(1, 0.03 if "trim" in own else 0.01)
            for needle in bench.sweep().needles:
                assert needle.value == pytest.approx(unit.values[needle.name], rel=0.08, abs=0)


def test_a_screw_is_reversed_only_by_two_real_attempts_and_the_bench_says_so():
    tables = tables_of(UNITS["coax3-trim"])
    tables["parameters"]["l2"]["trim_per_turn"] = "0.05 mm"
    hand = Hand(trims_of(tuner.Design.from_dict(tables)), paced=True)

    def made(share):
        return hand.observe({"Res2": share * 20e-6}, {"Res2": hand.request("Res2", 20e-6)})

    made(-0.1), made(-1.0)
    assert hand.rates["Res2"] == pytest.approx(50e-6)
    assert "clockwise and anticlockwise are now swapped" in made(-1.0)[0]
    assert hand.rates["Res2"] == pytest.approx(-50e-6)
    made(-1.0)  # so those were slips
    assert hand.rates["Res2"] == pytest.approx(50e-6)
