import numpy as np
import pytest

import tuner
from tests.microstrip.boards import TABLE7_RESULTS
from tuner.fullwave.model_alignment import align_model, shifted
from tuner.touchstone import read_two_port

F = np.linspace(1.4e9, 2.7e9, 521)


def simulated_board(design, **shifts):
    """Another board than the model's, behind unequal cables, with leakage that the model cannot have, and noise."""
    network = shifted(design, shifts).network(F)
    turn = np.exp(-2j * np.pi * F[:, None] * [0.31e-9, 1.2e-9])
    noise = np.random.default_rng(0).normal(0, 5e-4, (len(F), 2, 2, 2)) @ [1, 1j]
    network.s = (network.s + 0.002j * (1 - np.eye(2))) * turn[:, :, None] * turn[:, None, :] + noise
    return network


@pytest.mark.parametrize("name", ["table7-fdtd", "table7-fem"])
def test_the_model_aligns_with_real_full_wave_results(table7, name):
    assert align_model(table7, read_two_port(TABLE7_RESULTS / f"{name}.s2p")).rms < 0.01


def test_alignment_finds_which_end_is_detuned(table7):
    shifts = align_model(table7, read_two_port(simulated_board(table7, length1=0.3e-3, er=-0.3))).shifts
    assert shifts["length1"] - shifts["length3"] == pytest.approx(0.3e-3, rel=0.1)


def test_the_loop_brings_a_far_off_board_into_the_mask(table7):
    def solver(design):
        return simulated_board(design, er=0.4, gap1=0.2e-3, gap2=0.2e-3, tap=-0.5e-3, length2=-0.2e-3)

    result = tuner.refine(table7, solver=solver, margin_db=2)
    assert result.runs[0].margin_db < -8 and len(result.runs) <= 3 and result.confirmed
    assert tuner.check(result.design, solver(result.design)).margin_db == result.margin_db >= 2


def test_a_loop_that_goes_wrong_ends_with_its_best_run(table7):
    drifts = iter([0.0, 0.5])
    result = tuner.refine(table7, solver=lambda design: simulated_board(design, er=next(drifts)), runs=2)
    assert len(result.runs) == 2 and result.margin_db == result.runs[0].margin_db > result.runs[1].margin_db
    assert not result.met and result.design.values == table7.values


def test_a_prediction_is_never_a_pass(cli):
    cli("example", "hairpin3", "-o", "h.toml")
    measured = TABLE7_RESULTS / "table7-fdtd.s2p"
    result = cli("refine", "h.toml", "--measured", measured, "-o", "next.toml", "--mapped", "m.toml", "--json")
    assert result.exit_code == 1 and not result.json["met"] and not result.json["confirmed"]
    assert tuner.load("next.toml").values == result.json["values"] != tuner.load("h.toml").values
    assert tuner.check(tuner.load("m.toml")).margin_db == pytest.approx(result.json["predicted_margin_db"], abs=0.2)
    assert result.json["predicted_margin_db"] > 3


def test_a_dead_board_is_refused(table7):
    network = table7.network(F)
    network.s[:, [0, 1], [1, 0]] *= 1e-3
    with pytest.raises(tuner.InputError, match="shows no passband"):
        tuner.refine(table7, network)


def test_another_filters_file_is_refused(table7):
    wire = table7.network(F)
    wire.s = np.broadcast_to([[0, 1], [1, 0]], wire.s.shape)
    with pytest.raises(tuner.InputError, match="is not the response of this filter"):
        tuner.refine(table7, wire)


def test_the_curves_follow_the_textbook(table7):
    curves = tuner.design_curves(table7)
    half_wave = 299792458 / 2 / np.sqrt(2.95) / curves.frequency_hz
    assert half_wave == pytest.approx(2 * curves.length + 3.5e-3, rel=0.01)
    tapped = np.pi / 2 / np.sin(np.pi * (curves.tap + 1.5e-3) / 43.2e-3) ** 2
    assert curves.external_q == pytest.approx(tapped, rel=0.1)
    assert np.all(np.diff(curves.coupling) < 0)
    assert curves.coupling[curves.gap == 1.01e-3] == pytest.approx(0.0713, rel=0.15)  # from Hiratsuka's paper


def test_a_case_is_judged_by_the_mask(cli):
    cli("example", "hairpin3", "-o", "h.toml")
    assert cli("case", "h.toml").exit_code == 0
    large = cli("case", "h.toml", "--length", "120mm", "--width", "70mm", "--json")
    assert large.exit_code == 1 and [mode["in_mask"] for mode in large.json["modes"][:2]] == [True, False]
    assert "does not fit" in cli("case", "h.toml", "--width", "10mm").stderr


def test_metres_of_cable_do_not_spoil_the_alignment(table7):
    network = table7.network(F)
    turn = np.exp(-2j * np.pi * F[:, None] * [15e-9, 10e-9])
    network.s = network.s * turn[:, :, None] * turn[:, None, :]
    assert align_model(table7, read_two_port(network)).rms < 0.001
