import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st

import tuner
from tests.bench import Analyser, build, save, sweep_of, trimmed, true_margin
from tests.circuits import CASES, UNITS
from tests.reference import nodal_s, tables_of
from tuner.cli.bench_keyboard import move_in
from tuner.cli.main import main

COAX3 = UNITS["coax3-trim"]


def run(*arguments, design=COAX3, typed=None):
    result = CliRunner().invoke(main, ["bench", str(design), *map(str, arguments)], input=typed)
    result.lines = [json.loads(line) for line in result.stdout.splitlines()] if "--json" in arguments else None
    return result


@pytest.fixture(scope="module")
def idle(coax3):
    return tuner.bench(coax3, "simulated:")


def test_with_nobody_at_the_keyboard_the_loop_converges(coax3):
    result = run("--source", "simulated:", "--sweeps", 4, "--json")
    assert (result.exit_code, [line["sweep"] for line in result.lines]) == (0, [1, 2, 3, 4])
    assert (result.lines[0]["status"], result.lines[-1]["status"]) == ("trim", "pass")
    (unit,) = tuner.retune(coax3, tuner.simulate(coax3).measure()).to_dict()["units"]
    assert set(unit) <= set(result.lines[0])
    assert set(unit["adjustments"][0]) == set(result.lines[0]["adjustments"][0])
    assert run("--source", "simulated:", "--sweeps", 1).exit_code == 1
    assert "PASS" in run("--source", "simulated").stdout


def test_a_person_turns_the_simulated_unit():
    typed = "Res2 +30um\nRes9 1\nRes1 3pF\n?\nres1 -1/4\nall\nnew SN-2\nq\nRes1 1\n"
    result = run("--source", "simulated:", "--json", typed=typed)
    first, exact, turned, followed, other = result.lines
    assert exact["moved"] == {"Res2": pytest.approx(30e-6, abs=1e-6)}
    assert turned["per_turn"] == {"Res1": pytest.approx(-4 * turned["moved"]["Res1"])}
    assert followed["margin_db"] > turned["margin_db"] + 2
    assert (other["unit"], other["sweep"], other["file"]) == ("SN-2", 1, "simulated unit 1")
    assert first["file"] == "simulated unit 0"
    assert all(words in result.stderr for words in ('"Res9" is not', "is a capacitance", "begin another unit"))


def test_ground_length_cannot_be_put_back():
    result = run("--source", "simulated:", "--json", design=UNITS["coax3-grind"], typed="Res1 +5um\n")
    assert "can only be trimmed down" in result.stderr
    assert len(result.lines) == 1


@pytest.mark.parametrize(
    ("line", "move"),
    [
        ("Res1 0.5", ("Res1", None, 0.5)),
        ("res2 -3/4 turn", ("Res2", None, -0.75)),
        ("Res3−12 µm", ("Res3", -12e-6, None)),
        ("l2 +0,02mm", ("Res2", 20e-6, None)),
    ],
)
def test_a_typed_move(idle, line, move):
    assert move_in(line, idle) == move


@settings(max_examples=60)
@given(st.text("Res12l +-/.,0e9µmturn\t", max_size=20) | st.text("+-/.,019e µmF²−\0", max_size=12).map("Res1 ".__add__))
def test_any_line_is_a_move_or_is_refused(idle, line):
    try:
        name, change, turns = move_in(line, idle)
    except tuner.InputError:
        return
    assert name in idle.trims
    assert np.isfinite(turns if change is None else change)


@pytest.mark.parametrize(
    ("design", "arguments", "words"),
    [
        (CASES["coax3-parasitic"], ["simulated:"], "nothing can be trimmed"),
        (COAX3, ["simulated:abc"], "give a seed"),
        (COAX3, ["simulated:", "--points", 5], "number of points"),
        (COAX3, ["simulated:", "--from", "2GHz"], "below the last"),
        (COAX3, ["simulated:", "--log", COAX3], "the log cannot be kept"),
        (COAX3, ["no-such-folder"], "no such folder"),
    ],
)
def test_bad_input_is_told_in_one_line(design, arguments, words):
    result = run("--source", *arguments, design=design)
    assert (result.exit_code, result.stdout, result.stderr.count("\n")) == (2, "", 1)
    assert words in result.stderr


def test_a_simulated_nanovna_is_followed_and_handed_back(nanovna, monkeypatch):
    tables = tables_of(UNITS["lc3-trim"])
    unit = build(tables, np.random.default_rng(0))
    monkeypatch.setattr("tests.instruments.simulated_nanovna.s_of_unit", lambda f, *_, **__: nodal_s(unit, f))
    device = nanovna()
    result = run("--source", device.source, "--sweeps", 2, "--json", design=UNITS["lc3-trim"])
    assert [line["margin_db"] for line in result.lines] == pytest.approx([true_margin(unit)] * 2, abs=0.7)
    assert true_margin(trimmed(unit, result.lines[-1]["adjustments"])) > 0
    assert not device.paused


def test_a_folders_advice_comes_line_by_line_through_a_pipe(tmp_path):
    random, tables = np.random.default_rng(4), tables_of(COAX3)
    unit, analyser, f = build(tables, random), Analyser("one-path", random), sweep_of(tables)
    command = [sys.executable, "-m", "tuner", "bench", COAX3, "--source", tmp_path, "--sweeps", "3", "--json"]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    environment = os.environ | {"PYTHONPATH": str(Path(tuner.__file__).parents[1]), "TUNER_QUIET": "1"}
    with subprocess.Popen([*command, "--timeout", "120"], text=True, env=environment, **pipes) as process:
        assert process.stderr.readline().startswith("Waiting for a sweep")
        for _ in range(3):
            save(tmp_path / "unit.s2p", f, analyser.measure(unit, f))
            unit = trimmed(unit, json.loads(process.stdout.readline())["adjustments"])
        assert process.wait(60) == 0  # though its input is still open
    assert true_margin(unit) > 0
