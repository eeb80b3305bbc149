"""The default sweep of an export has its points where the response moves."""

from pathlib import Path

import numpy as np
import pytest
import skrf

import tuner
from tests.circuits import CASES, DATA
from tests.reference import nodal_s, tables_of
from tests.spice.ngspice import needs_ngspice, run_ngspice
from tuner.report.export_sweep import EVEN_POINTS, MOST_POINTS, export_frequencies

CRYSTAL = DATA / "crystal4.toml"


def passband():
    return next((limit.from_hz, limit.to_hz) for limit in tuner.load(CRYSTAL).mask if limit.is_passband)


@pytest.mark.parametrize("span", [(), ("--from", "1MHz", "--to", "30MHz")])
def test_straight_lines_between_the_points_give_a_crystal_filters_passband(cli, span):
    assert "warning" not in cli("export", CRYSTAL, "-o", "x.s2p", *span).stderr
    network, f = skrf.Network(), np.linspace(*passband(), 301)
    network.read_touchstone("x.s2p")
    assert np.count_nonzero((f[0] <= network.f) & (network.f <= f[-1])) > 40 and len(network.f) < 1500
    drawn = np.interp(f, network.f, network.s[:, 1, 0])
    assert drawn == pytest.approx(nodal_s(tables_of(CRYSTAL), f)[:, 1, 0], rel=0.012)


@needs_ngspice
def test_ngspice_solves_at_the_same_points(cli):
    cli("export", CRYSTAL, "-o", "x.cir")
    cli("export", CRYSTAL, "-o", "x.csv")
    f, s = run_ngspice(Path("x.cir").absolute())
    assert f == pytest.approx(np.loadtxt("x.csv", delimiter=",", skiprows=1, usecols=0), rel=1e-11)
    assert abs(s - nodal_s(tables_of(CRYSTAL), f)[:, :, 0]).max() < 1e-6


def test_a_narrow_notch_outside_any_mask_is_found():
    trap = {"type": "crystal", "nodes": ["a", "gnd"], "fs": 7.123456e6, "lm": 30.0, "rm": 5}  # 0.15 Hz wide
    through = {"type": "resistor", "nodes": ["a", "b"], "r": 1}
    design = tuner.Design.from_dict({"ports": {"a": 50, "b": 50}, "elements": {"X": trap, "R": through}})
    f = export_frequencies(design, 1e6, 30e6)
    assert np.interp(7.123456e6, f, design.s(f)[:, 1, 0]) == pytest.approx(1 / 6.11, rel=0.012)


def test_a_smooth_response_keeps_an_even_sweep_and_a_wild_one_is_limited():
    assert export_frequencies(tuner.load(CASES["coax3-parasitic"]), 1.3e9, 1.7e9) == pytest.approx(
        np.linspace(1.3e9, 1.7e9, EVEN_POINTS)
    )
    cable = {"type": "line", "nodes": ["a", "b"], "z0": 75, "length": 300}
    design = tuner.Design.from_dict({"ports": {"a": 50, "b": 50}, "elements": {"T": cable}})
    f = export_frequencies(design, 0, 3e9)
    assert len(f) == MOST_POINTS and np.all(np.diff(f) > 0)


def test_a_sweep_that_is_asked_for_is_kept_with_a_warning(cli):
    assert "too few points to show the passband" in cli("export", CRYSTAL, "-o", "x.csv", "--points", 1001).stderr
    steps = np.diff(np.loadtxt("x.csv", delimiter=",", skiprows=1, usecols=0))
    assert steps == pytest.approx(np.full(1000, steps[0]))
