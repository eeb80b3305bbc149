"""Noise, glitches and missing traces decide nothing, and excuse no real failure. All measurements are simulated."""

from pathlib import Path

import numpy as np
import pytest
import skrf

import tuner
from tests.circuits import CASES, DATA, FAULTS
from tuner.circuit.mask import mask_span
from tuner.touchstone.noise_floor import noise_floor

FLOOR = 10 ** (-70 / 20)
STOPBAND = 'from = "40 MHz"\nto = "90 MHz"\nmin_attenuation = '


def noise(points, seed=0):
    return np.random.default_rng(seed).normal(size=(points, 2)) @ [1, 1j] * FLOOR / np.sqrt(2)


def lowpass(points, leak_db=-120):
    f = np.linspace(1e6, 100e6, points)
    return f, (1 + 1.4j * f / 1e7 - (f / 1e7) ** 2) ** -8 + 10 ** (leak_db / 20) * np.exp(-2j * f / 1e7)


@pytest.fixture
def judge(tmp_path):
    def judged(limit, f, s21, **options):
        (tmp_path / "mask.toml").write_text(f"[ports]\nin = 50\nout = 50\n[[mask]]\n{limit}\n")
        trace = tuner.read_measurement({"S21": skrf.Network(f=f, s=s21, f_unit="Hz")})
        return tuner.check(tmp_path / "mask.toml", trace, **options)

    return judged


def test_a_stopband_under_the_floor_is_neither_a_failure_nor_a_pass(cli):
    line = "check", FAULTS / "noise-floor.toml", "--measured", FAULTS / "noise-floor.s2p"
    result, shown = cli(*line, "--json").json, cli(*line)
    assert [limit["status"] for limit in result["limits"]] == ["pass", "pass", "noise", "noise", "pass", "noise"]
    assert result["met"] is None and result["status"] == "noise"
    assert result["decided_margin_db"] == pytest.approx(0.237, abs=0.02)
    assert result["limits"][2]["noise_floor_db"] == pytest.approx(-70, abs=1)
    assert shown.exit_code == 1 and "cannot decide 3 of 6 limits (noise)" in shown.stdout and "NOT" not in shown.stdout


@pytest.mark.parametrize("has_phase", [True, False])
@pytest.mark.parametrize("leak_db", [-120, -40])
def test_the_floor_is_found_on_each_side_of_a_band_switch(has_phase, leak_db):
    f, s21 = lowpass(1001, leak_db)
    floor = noise_floor(s21 + noise(1001) * np.where(f < 60e6, 1, 5), has_phase=has_phase)
    np.testing.assert_allclose([floor[350:550].mean(), floor[650:].mean()], [FLOOR, 5 * FLOOR], rtol=0.2)


@pytest.mark.parametrize("shown", [np.asarray, np.abs])
@pytest.mark.parametrize("points", [101, 801])
@pytest.mark.parametrize(
    ("unit_db", "limit_db", "status"),
    [
        (-120, 80, "noise"),
        (-71, 70, "noise"),
        (-50.3, 50, "noise"),
        (-120, 55, "pass"),
        (-60, 70, "fail"),
        (-48, 50, "fail"),
        (-29.9, 30, "fail"),
    ],
)
def test_only_what_noise_can_explain_is_called_noise(judge, shown, points, unit_db, limit_db, status):
    f, s21 = lowpass(points, unit_db)
    found = {judge(f"{STOPBAND}{limit_db}", f, shown(s21 + noise(points, seed))).status for seed in range(8)}
    assert found == {status}


def test_a_floor_that_averaging_has_smoothed_must_be_stated(judge):
    f, s21 = lowpass(401)
    spur = 10 ** (-50 / 20) / (1 + 1j * (f - 60e6) / 1e6)

    def averaged(s):
        return np.sqrt(np.mean([abs(s + noise(401, seed)) ** 2 for seed in range(30)], axis=0))

    unstated = judge(f"{STOPBAND}75", f, averaged(s21))
    assert unstated.status == "fail" and "--floor" in unstated.notes[-1]
    assert judge(f"{STOPBAND}75", f, averaged(s21), floor_db=-70).status == "noise"
    assert judge(f"{STOPBAND}75", f, averaged(s21 + spur), floor_db=-70).status == "fail"
    assert judge(f"{STOPBAND}55", f, averaged(s21), floor_db=-70).status == "pass"
    with pytest.raises(tuner.InputError, match="the floor is"):
        judge(f"{STOPBAND}75", f, s21, floor_db=-3)


def test_a_narrow_spur_above_a_noisy_stopband_fails(judge):
    f, s21 = lowpass(401)
    spur = 10 ** (-50 / 20) / (1 + 1j * (f - 60.1e6) / 0.4e6)
    assert judge(f"{STOPBAND}75", f, s21 + spur + noise(401)).status == "fail"


@pytest.mark.parametrize("path", [*CASES.values(), *sorted((DATA / "toleranced").glob("*.toml"))], ids=lambda p: p.stem)
def test_a_coarse_simulation_shows_no_noise_or_glitch(path):
    design, judged = tuner.load(path), 0
    low, high = mask_span(design.mask)
    for points in (35, 51, 101, 401):
        network = design.network(np.linspace(0.95 * low, 1.05 * high, points))
        network.s *= np.exp(-2.2j * np.arange(points))[:, None, None]  # a cable that the sweep cannot follow
        for s in (network.s.copy(), abs(network.s)):
            network.s = s
            try:
                limits = tuner.check(design, network).limits
            except tuner.InputError:  # no point in a band, or no phase for a delay
                continue
            judged += 1
            assert {limit.doubt for limit in limits} <= {None, "few points"}
    assert judged


@pytest.mark.parametrize("at", [240, 400])
@pytest.mark.parametrize("size", [0, 1])
def test_a_glitch_is_named_but_hides_no_failure(judge, at, size):
    f, s21 = lowpass(401, -50)
    s21 += size * noise(401)
    s21[at] += 0.3
    band = STOPBAND.replace("90", "100")
    result = judge(f"{band}40", f, s21)
    assert result.status == "glitch" and not result.met and result.margin_db < -25
    assert f"S21 at {f[at] / 1e6:g} MHz jumps" in result.notes[-1]
    assert judge(f"{band}55", f, s21).status == "fail"


@pytest.mark.parametrize("width", [0.003, 0.03, 0.3, 3])
def test_a_resonance_on_one_point_is_no_glitch(judge, width):
    f, s21 = lowpass(401, -60)
    assert judge(f"{STOPBAND}40", f, s21 + 0.3 / (1 + 1j * (np.arange(401) - 240) / width)).status == "fail"


@pytest.mark.parametrize(("limit_ns", "status"), [(10.5, "noise"), (8, "fail"), (40, "pass")])
def test_noise_in_the_delay_of_a_fine_sweep(judge, limit_ns, status):
    f = np.linspace(99e6, 101e6, 201)
    line = np.exp(-2j * np.pi * f * 10e-9) + noise(201)
    assert judge(f'from = "99 MHz"\nto = "101 MHz"\nmax_group_delay = "{limit_ns} ns"', f, line).status == status


@pytest.mark.parametrize(("limit_db", "is_warned"), [(15, False), (19, True), (21, True), (28, False)])
def test_a_one_path_sweep_warns_where_the_load_match_can_decide(tmp_path, limit_db, is_warned):
    (tmp_path / "mask.toml").write_text(
        f"ports = {{a = 50, b = 50}}\nmask = [{{at = 2e6, min_return_loss = {limit_db}}}]"
    )
    network = skrf.Network(f=[1e6, 2e6, 3e6], s=np.tile([[0.1, 0], [0.99j, 0]], (3, 1, 1)), f_unit="Hz")
    assert (
        any("match of its port 2" in note for note in tuner.check(tmp_path / "mask.toml", network).notes) == is_warned
    )


def test_s21_alone_leaves_return_loss_open_and_a_mask_needs_no_circuit(cli):
    f, s21 = lowpass(201, -50)
    np.savetxt("unit.csv", np.c_[f, 20 * np.log10(abs(s21))], delimiter=",", header="Hz,S21 (dB)")
    mask = f'[ports]\nin = 50\nout = 50\n[[mask]]\nat = "2 MHz"\nmin_return_loss = 10\n[[mask]]\n{STOPBAND}'
    Path("mask.toml").write_text(f"{mask}45")
    result = cli("check", "mask.toml", "--measured", "unit.csv", "--json", "--report", "unit.html")
    assert result.exit_code == 1 and [own["status"] for own in result.json["limits"]] == ["not measured", "pass"]
    assert result.json["margin_db"] == pytest.approx(5, abs=1e-4) and "not measured" in Path("unit.html").read_text(
        "utf-8"
    )
    Path("mask.toml").write_text(f"{mask}55")
    assert "NOT met: the margin is -5.000 dB" in cli("check", "mask.toml", "--measured", "unit.csv").stdout
    assert "(noise" in cli("check", "mask.toml", "--measured", "unit.csv", "--floor", "-50dB").stdout.replace(
        "not measured, ", ""
    )
    assert "--measured" in cli("check", "mask.toml").stderr


@pytest.mark.parametrize("name", ["ellip_lp7", "ellip_hp11", "cm_6p2z", "stub7"])
def test_a_steep_skirt_between_two_points_fails_no_good_unit(name):
    design, doubts = tuner.load(DATA / "toleranced" / f"{name}.toml"), set()
    low, high = mask_span(design.mask)
    assert tuner.check(design).met
    for points in (51, 101, 201):
        result = tuner.check(design, design.network(np.linspace(0.95 * low, 1.05 * high, points)))
        assert result.status != "fail"
        assert ("needs no adjustment" in result.opening().action) == result.met
        doubts.add(result.status)
    assert "few points" in doubts
    assert tuner.check(design, design.network(np.linspace(0.95 * low, 1.05 * high, 20001))).met


def test_a_smooth_slope_between_two_points_still_fails(judge):
    f = np.linspace(1e6, 100e6, 41)
    result = judge(STOPBAND + '"40.2 dB"', f, 10 ** (-f / 20e6) + 0j)  # 40 dB at the edge
    assert (result.status, result.margin_db) == ("fail", pytest.approx(-0.2, abs=0.1))
