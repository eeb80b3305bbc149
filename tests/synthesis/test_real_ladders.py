"""Ladders of lossy parts in standard values."""

import csv
import json
from functools import cache
from xml.etree import ElementTree

import numpy as np
import pytest

import tuner
from tests.spice.ngspice import needs_ngspice, run_ngspice
from tests.synthesis.specifications import ladder, passband, stopband
from tuner.report.schematic import schematic
from tuner.report.terminal_plots import text_schematic

E24 = {10, 11, 12, 13, 15, 16, 18, 20, 22, 24, 27, 30, 33, 36, 39, 43, 47, 51, 56, 62, 68, 75, 82, 91}
JOBS = {"lowpass-40m": 2, "lowpass-2m": 2, "bandstop-fm": 4, "highpass-am": 3}
FORTY = [passband(7, 7.3, 0.3, 20), stopband(14, 50, 43)]
ANY = {"inductor_q": 180, "series": "any"}


@cache
def designed(name):
    return tuner.synthesize(tuner.example(f"{name}-spec"))


def is_e24(value):
    digits = f"{value:.6e}"
    return digits[3:8] == "00000" and int(digits[0] + digits[2]) in E24


@pytest.mark.parametrize("name", JOBS)
def test_the_common_jobs_are_done_in_standard_parts(name):
    result = designed(name)
    assert (result.met, result.type) == (True, name.split("-")[0])
    assert result.coils <= JOBS[name]
    assert all(is_e24(p.value) and p.tolerance and p.min < p.value < p.max for p in result.design.parameters.values())
    assert all("q" in element.fields for element in result.design.elements.values())
    assert len(result.design.parasitics()) == len(result.design.elements)


@needs_ngspice
@pytest.mark.parametrize("name", JOBS)
def test_they_meet_their_masks_in_ngspice(name, tmp_path):
    result = designed(name)
    for margin in result.limits:
        limit = margin.limit
        tuner.export(result.design, tmp_path / "ladder.cir", np.linspace(limit.from_hz, limit.to_hz, 1001))
        loss = -20 * np.log10(np.abs(run_ngspice(tmp_path / "ladder.cir")[1]))
        spare = {
            "max_insertion_loss": limit.level - loss[:, 1].max(),
            "min_attenuation": loss[:, 1].min() - limit.level,
            "min_return_loss": loss[:, 0].min() - limit.level,
        }[limit.kind]
        assert spare > max(margin.margin_db - 1e-3, 0)
        assert limit.kind == "min_return_loss" or spare < margin.margin_db + 0.05  # ngspice drives one port only


def test_the_file_is_ready_for_yield_and_retune(tmp_path):
    designed("lowpass-40m").design.save(tmp_path / "filter.toml")
    design = tuner.load(tmp_path / "filter.toml")
    assert tuner.estimate_yield(design, 500, brief=True).to_dict()["yield"] > 0.8
    coils = {name: 0.85 * value for name, value in design.values.items() if name.startswith("L")}
    unit = design.with_values(coils)
    assert not tuner.check(unit).met
    assert tuner.retune(design, unit.network(np.linspace(1e6, 50e6, 401))).units[0].status == "trim"


def test_a_match_in_the_used_band_alone_saves_a_coil():
    stop = stopband(14, 50, 38)
    narrow, wide = (
        tuner.synthesize(ladder([passband(start, 7.3, 0.4, 20), stop], response="chebyshev", parts=ANY))
        for start in (7, 0.1)
    )
    assert (narrow.met, wide.met, narrow.coils, wide.coils) == (True, True, 2, 3)


def test_an_assumed_stray_that_serves_as_a_trap_is_named():
    mask = [passband(2400, 2500, 0.8, 15), stopband(4800, 5000, 30)]
    assumed, given = (
        tuner.synthesize(ladder(mask, order=3, response="chebyshev", parts=ANY | strays))
        for strays in ({}, {"capacitor_esl": "0.4 nH", "inductor_cp": "0.08 pF"})
    )
    assert "capacitor_esl = 0.35 nH" in assumed.notes[0]
    assert (given.met, given.notes) == (True, ())


def test_a_given_response_is_followed_and_not_tuned_away():
    numbers = {"type": "lowpass", "response": "butterworth", "order": 5, "cutoff": 30e6}
    result = tuner.synthesize(ladder([], **numbers, parts={"inductor_q": 150}))
    assert result.method == "fitted"
    assert all(map(is_e24, result.values.values()))
    f = np.linspace(1e6, 60e6, 60)
    assert np.abs(result.design.s(f)[:, 1, 0]) == pytest.approx((1 + (f / 30e6) ** 10) ** -0.5, abs=0.04)


def test_the_keys_of_parts_reach_the_file():
    parts = {"inductor_q": 90, "inductor_q_at": "10 MHz", "capacitor_esl": "2 nH", "inductor_cp": 0, "series": "E12"}
    parts |= {"inductor_series": "any", "tolerance": "5 %", "capacitor_tolerance": "1 %"}
    design = tuner.synthesize(ladder([passband(7, 7.3, 0.5, 15), stopband(21, 50, 25)], parts=parts)).design
    coil, capacitor = design.parameters["L2"], design.parameters["C1"]
    assert (coil.series, coil.tolerance.amount, capacitor.series, capacitor.tolerance.amount) == (
        None,
        0.05,
        "E12",
        0.01,
    )
    assert set(design.elements["L2"].fields) == {"l", "q", "q_at"}
    assert design.elements["C1"]["esl"].evaluate({}) == 2e-9


@pytest.mark.parametrize(
    ("tables", "reason"),
    [
        (ladder(FORTY, order=3, parts=ANY), "leave order out"),
        (ladder(FORTY, parts=ANY | {"inductor_q": 35}), "Q of 35 is too low"),
        (ladder([passband(0, 30, 0.1, 20), stopband(90, 99, 20)], (50, 200), response="chebyshev"), "ports' mismatch"),
    ],
)
def test_a_miss_has_its_reason(tables, reason):
    result = tuner.synthesize(tables)
    assert not result.met
    assert reason in result.notes[-1]
    assert result.margin_db == pytest.approx(max(result.tried.values()), abs=1e-3)


def test_tanks_and_traps_are_drawn_and_listed(tmp_path):
    numbers = {"response": "elliptic", "order": 3, "center": 98e6, "bandwidth": 60e6, "ripple": 0.1, "attenuation": 35}
    result = tuner.synthesize(ladder([], type="bandstop", **numbers))
    drawn = set(ElementTree.fromstring(schematic(result.design)[0].svg).itertext())
    assert set(result.values) <= drawn
    assert set(result.values) <= set(" ".join(text_schematic(result.design)).split())
    assert np.abs(result.design.s(np.array(result.zeros_hz) * (1 + 1e-7))[:, 1, 0]).max() < 1e-5
    tuner.export(result.design, tmp_path / "parts.csv", parts=True)
    with (tmp_path / "parts.csv").open(encoding="utf-8-sig") as file:
        details = {row["part"]: row["details"] for row in csv.DictReader(file)}
    assert {details["L1"], details["C3"].replace("L3", "C1")} <= {"trap with C1 at 98 MHz", "tank with C1 at 98 MHz"}


def test_the_listed_zeros_allow_for_parasitics():
    result = designed("lowpass-2m")
    assert np.abs(result.lossless.s(result.zeros_hz)[:, 1, 0]).max() < 1e-8


def test_the_command_prints_json_and_a_page(cli, tmp_path):
    run = cli("design", tuner.example("elliptic-spec"), "--json", "--report", tmp_path / "page.html")
    answer = json.loads(run.stdout)
    assert (run.exit_code, answer["type"], answer["cutoff_hz"], answer["coils"]) == (0, "lowpass", 30e6, 3)
    assert answer["insertion_loss_db"] == pytest.approx(0.05, abs=1e-4)
    assert "Schematic" in (tmp_path / "page.html").read_text(encoding="utf-8")
