"""The units here are made by the formula of the coupling matrix, and not by the design's circuit."""

from dataclasses import replace

import numpy as np
import pytest

import tuner
from tuner.instruments import SourceOptions, SweepSource
from tuner.touchstone import Measurement

F0, WIDTH, Q = 2e9, 40e6, 4000


class Cavities(SweepSource):
    """With a `load_match`, they are on a one-path analyser."""

    def __init__(self, m, load_match=0.0):
        super().__init__("simulated cavities", SourceOptions())
        self.m, self.load_match, self.random = m.copy(), load_match, np.random.default_rng(0)

    def shift(self, resonator, hertz):
        self.m[resonator, resonator] -= 2 * hertz / WIDTH

    def s(self, f):
        inner = np.diag(np.r_[0, np.ones(len(self.m) - 2), 0])
        omega = (f / F0 - F0 / f) * F0 / WIDTH - 1j * F0 / (WIDTH * Q)
        a = np.linalg.inv(self.m + omega[:, None, None] * inner - 1j * (np.eye(len(self.m)) - inner))
        return -2j * a[:, [0, -1]][:, :, [0, -1]] - np.eye(2)

    def _sweep(self, stimulus):
        f = stimulus.completed(None).frequencies()
        s = self.s(f) + 1e-4 * (self.random.normal(size=(len(f), 2, 2, 2)) @ [1, 1j])
        measured, is_one_path = np.ones((2, 2), bool), bool(self.load_match)
        if is_one_path:
            s[:, 1, 0] /= 1 - s[:, 1, 1] * self.load_match
            s[:, 0, 0] += s[:, 0, 1] * self.load_match * s[:, 1, 0]
            s[:, :, 1], measured[:, 1] = 0, False
        return Measurement(f, s, np.full((len(f), 2), 50 + 0j), self.name, measured, one_path=is_one_path)


@pytest.fixture(scope="module")
def designed():
    numbers = {"center": F0, "bandwidth": WIDTH, "order": 4, "return_loss": "22 dB", "unloaded_q": Q}
    return tuner.synthesize({"filter": {"technology": "matrix", "zeros": ["2040 MHz"], "topology": "1-3", **numbers}})


def test_each_resonator_and_coupling_is_shown_against_its_target(designed):
    unit = Cavities(designed.matrix)
    unit.shift(2, 1.5e6)
    unit.m[[3, 4], [4, 3]] *= 1.04
    with tuner.bench(designed.design, unit) as bench:
        sweep = bench.sweep()
    off = {needle.name: needle for needle in sweep.matrix if not needle.settled}
    assert len(sweep.matrix) == 4 + 5 + 1
    assert set(off) == {"resonator 2", "coupling 3-4"}
    assert off["resonator 2"].change == pytest.approx(-1.5e6, abs=0.1e6)
    assert off["coupling 3-4"].value / off["coupling 3-4"].target == pytest.approx(1.04, abs=0.005)
    assert sweep.instruction.startswith("f2: lower by 1.")


@pytest.mark.parametrize("stray", [0.0, 0.02])
def test_a_unit_far_from_tune_is_brought_in(designed, stray):
    unit, random = Cavities(designed.matrix), np.random.default_rng(1)
    unit.m[[1, 4], [4, 1]] = stray
    for resonator, hertz in enumerate([12e6, -25e6, 30e6, -8e6], start=1):
        unit.shift(resonator, hertz)
    with tuner.bench(designed.design, unit, stepped=True) as bench:
        sweep = bench.sweep()
        assert sweep.next_step.name == "f3"
        while sweep.steps and sweep.number < 10:
            for name, request in sweep.requests.items():
                unit.shift(int(name[1]), request.change * random.normal(1, 0.2))
            sweep = bench.sweep()
    assert sweep.met
    assert np.abs(unit.s(np.linspace(1981e6, 2019e6, 201))[:, 0, 0]).max() < 10 ** (-19 / 20)


@pytest.mark.parametrize(("load_match", "far_hz"), [(0.07j, 3e6), (-0.07j, 3e6), (0.07j, 25e6)])
def test_a_turned_unit_is_not_passed_on_the_strength_of_its_tolerances(designed, load_match, far_hz):
    unit = Cavities(designed.matrix, load_match)
    for resonator, hertz in enumerate([4e6, -5e6, far_hz, 2.5e6], start=1):
        unit.shift(resonator, hertz)
    limit = next(own for own in designed.design.mask if own.kind == "min_return_loss")
    with tuner.bench(designed.design, unit, stepped=True) as bench:
        while (sweep := bench.sweep()).steps and sweep.number < 6:
            for name, request in sweep.requests.items():
                unit.shift(int(name[1]), request.change)
    worst = np.abs(unit.s(np.linspace(limit.from_hz, limit.to_hz, 201))[:, [0, 1], [0, 1]]).max()
    assert sweep.least_margin_db < -20 * np.log10(worst) - limit.level
    assert not sweep.met
    assert "load match" in sweep.instruction


def test_no_trim_that_is_left_alone_has_a_target_that_would_do_harm(designed):
    """The loss would be less with all resonators higher, but any one of them alone spoils the return loss."""
    limit = replace(designed.design.mask[0], from_hz=1985e6, to_hz=2019e6)
    mask = replace(limit, kind="max_insertion_loss", level=1.5), replace(limit, kind="min_return_loss", level=18)
    with tuner.bench(replace(designed.design, mask=mask), Cavities(designed.matrix)) as bench:
        sweep = bench.sweep()
    assert sweep.met
    for needle in sweep.needles:
        unit = Cavities(designed.matrix)
        unit.shift(int(needle.name[1]), needle.change)
        assert np.abs(unit.s(np.linspace(1985e6, 2019e6, 201))[:, 0, 0]).max() < 10 ** (-18 / 20)
