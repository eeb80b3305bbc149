import numpy as np
import pytest
import skrf
from skrf.media import DefinedGammaZ0, MLine

import tuner
from tests.microstrip.boards import TABLE7_RESULTS, with_fields
from tuner.microstrip.elements import hairpin_of

SWEEP = skrf.Frequency(0.1, 6, 301, "GHz")


def simulated_line(er, length, sweep=SWEEP, *, connectors=False):
    """scikit-rf's microstrip on a causal board that has `er` at 2 GHz, with noise."""
    media = MLine(
        sweep, z0_port=50, w=2e-3, h=1e-3, t=35e-6, ep_r=er, tand=0.015, rho=1 / 5.8e7, rough=0, f_epr_tand=2e9
    )
    line = media.line(length, "m")
    if connectors:
        air = DefinedGammaZ0(sweep, z0=50, gamma=2j * np.pi * sweep.f / 3e8)
        connector = air.line(0.015, "m") ** air.inductor(0.4e-9) ** air.shunt_capacitor(0.1e-12)
        line = connector**line ** connector.flipped()
    line.s = line.s + np.random.default_rng(round(length * 1e3)).normal(0, 0.002, (*line.s.shape, 2)) @ [1, 1j]
    return line


@pytest.mark.parametrize("er", [3.3, 4.37, 5.0])
def test_a_line_gives_the_hidden_board(table7, er):
    board = tuner.calibrate(table7, simulated_line(er, 0.1), line=0.1).board
    assert board.er == pytest.approx(er, rel=0.005) and board.tan_delta == pytest.approx(0.015, rel=0.15)


def test_a_narrow_sweep_of_a_long_line_keeps_its_whole_turns(table7):
    measured = simulated_line(4.4, 0.2, skrf.Frequency(1.95, 2.05, 51, "GHz"))
    assert tuner.calibrate(table7, measured, line=0.2).board.er == pytest.approx(4.4, rel=0.005)


def test_a_thru_removes_the_connectors_and_the_file_gets_the_board(cli):
    cli("example", "hairpin3", "-o", "h.toml")
    for name, length in (("long", 0.1), ("short", 0.02)):
        simulated_line(4.37, length, connectors=True).write_touchstone(name)
    found = cli(
        "calibrate", "h.toml", "long.s2p", "--thru", "short.s2p", "--line", "80mm", "-o", "r.toml", "--json"
    ).json
    assert found["er"] == pytest.approx(4.37, rel=0.005)
    design = tuner.load("r.toml")
    assert (design.values["er"], hairpin_of(design).board.tan_delta) == (found["er"], found["tan_delta"])


def test_a_resonator_that_openems_simulated_gives_its_board(table7):
    result = tuner.calibrate(
        with_fields(table7, thickness=0, conductivity=1e20), TABLE7_RESULTS / "resonator.s2p", resonator=0.041
    )
    assert result.board.er == pytest.approx(4.3, rel=0.005)
    assert result.board.tan_delta == pytest.approx(0.03, rel=0.1)


@pytest.mark.parametrize(
    ("strip", "words"),
    [
        ({}, "either a line"),
        ({"line": 0.1, "resonator": 0.1}, "either a line"),
        ({"line": 100}, "check its unit"),
        ({"line": 0.05}, "does not look like that strip"),
        ({"resonator": 0.1}, "shows no resonance"),
    ],
)
def test_the_wrong_strip_is_refused(table7, strip, words):
    with pytest.raises(tuner.InputError, match=words):
        tuner.calibrate(table7, simulated_line(4.2, 0.1), **strip)


def test_a_wrong_length_is_refused_though_a_whole_turn_makes_up_for_it(table7):
    with pytest.raises(tuner.InputError, match="does not look like that strip"):
        tuner.calibrate(table7, simulated_line(4.37, 0.1, skrf.Frequency(5, 6, 51, "GHz")), line=0.07)


@pytest.mark.parametrize(
    "line",
    [
        "calibrate h.toml board.s2p --line 100mm -o board.s2p",
        "refine h.toml --measured board.s2p -o board.s2p",
        "refine h.toml --measured board.s2p -o next.toml --mapped ./next.toml",
        "refine h.toml --measured board.s2p --mapped h.toml",
    ],
)
def test_neither_a_measurement_nor_true_dimensions_are_overwritten(cli, line):
    result = cli(*line.split())
    assert result.exit_code == 2 and " name " in result.stderr and "no such file" not in result.stderr
