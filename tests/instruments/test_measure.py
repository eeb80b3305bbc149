"""`tuner measure` and its function, on simulated analysers."""

import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import skrf

import tuner
from tests.instruments.unit import s_of_unit
from tuner.instruments import open_source

BAND = ("--from", "140MHz", "--to", "150 MHz", "--points", 201)
MASK = """
[ports]
in = "50 ohm"
out = "50 ohm"
[[mask]]
from = "144.9 MHz"
to = "145.1 MHz"
max_insertion_loss = "1 dB"
"""


def test_a_sweep_is_saved_for_other_programs_and_for_check(cli, nanovna):
    result = cli("measure", nanovna().source, *BAND, "-o", "unit.s2p")
    assert (result.exit_code, result.stderr) == (0, "Wrote unit.s2p\n")
    assert result.stdout == "Measured S11 and S21: 201 points from 140 MHz to 150 MHz, one-path\n"
    network = skrf.Network("unit.s2p")
    assert network.f == pytest.approx(np.linspace(140e6, 150e6, 201))
    assert network.s == pytest.approx(s_of_unit(network.f) * [1, 0], abs=1e-6)
    assert tuner.read_measurement("unit.s2p").one_path
    Path("mask.toml").write_text(MASK)
    worst = -20 * np.log10(abs(s_of_unit([144.9e6])[0, 1, 0]))
    margin = cli("check", "mask.toml", "--measured", "unit.s2p", "--json").json["margin_db"]
    assert margin == pytest.approx(1 - worst, abs=1e-3)


def test_json_the_warning_and_the_file_tell_of_a_missing_calibration(cli, librevna):
    source = librevna(cal="None").source
    result = cli("measure", source, *BAND, "-o", "antenna.s1p", "--json")
    (note,) = result.json.pop("notes")
    assert result.json == {
        "file": "antenna.s1p",
        "source": source,
        "from_hz": 140e6,
        "to_hz": 150e6,
        "points": 201,
        "measured": ["S11"],
        "one_path": False,
    }
    assert "not calibrated" in note
    assert note in result.stderr
    assert f"! Note: {note}" in Path("antenna.s1p").read_text()


def test_the_suffix_gives_the_ports(visa, tmp_path):
    sweep = tuner.measure(visa("zna").source, points=11, output=tmp_path / "diplexer.s3p")
    assert skrf.Network(tmp_path / "diplexer.s3p").s == pytest.approx(s_of_unit(sweep.f, 3))
    with pytest.raises(tuner.InputError, match="is the name of a 1-port"):
        tuner.measure("nanovna:", ports=2, output=tmp_path / "antenna.s1p")


def test_the_next_file_of_a_folder(cli, monkeypatch):
    Path("saved").mkdir()
    measure = tuner.measure

    def saved_while_it_waits(*arguments, **options):
        Path("saved/trace.csv").write_text("140,-20\n145,-1\n150,-40\n")
        return measure(*arguments, **options)

    monkeypatch.setattr(tuner, "measure", saved_while_it_waits)
    result = cli("measure", "saved", *BAND, "--columns", "MHz,S21:dB", "--timeout", 20, "-o", "unit.s2p")
    assert result.stderr.startswith("Waiting for a sweep to be saved in saved\n")
    assert "taken as it was saved, with 3 points" in result.stderr
    again = tuner.read_measurement("unit.s2p")
    assert (again.has_phase, again.measured.sum(), abs(again.s[0, 1, 0])) == (False, 1, pytest.approx(0.1))


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere the start is known less well")
def test_a_file_that_is_saved_while_the_command_starts_is_new(tmp_path):
    rows = "# MHz S RI R 50\n140 0.1 0.2\n150 0.3 0.4\n"
    (tmp_path / "old.s1p").write_text(rows)
    command = [sys.executable, "-m", "tuner", "measure", tmp_path, "--to", "150MHz", "--timeout", "20", "--json"]
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}
    with subprocess.Popen([*command, "-o", tmp_path / "unit.s1p"], stdout=subprocess.PIPE, env=environment) as process:
        time.sleep(0.05)
        (tmp_path / "new.s1p").write_text(rows)
        assert b"new.s1p" in process.communicate()[0]


def test_a_failed_sweep_leaves_the_old_file(cli, nanovna):
    device = nanovna()
    device.comes_back = False
    device.faults.add("scan", "unplugged", after=1)
    Path("unit.s2p").write_text("old")
    result = cli("measure", device.source, *BAND, "-o", "unit.s2p")
    assert (result.exit_code, result.stdout, Path("unit.s2p").read_text()) == (2, "", "old")
    assert [line.startswith("warning") for line in result.stderr.splitlines()] == [True, True, False]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["absent"], "absent: there is no such folder"),
        ([__file__], "is a file; name the folder"),
        ([""], "is empty"),
        (["nanovna"], "write nanovna: with its colon"),
        (["nanonva:COM3"], 'did you mean "nanovna"?'),
        (["COM3"], "write nanovna:COM3"),
        (["librevna:127.0.0.1:port"], "this is no address"),
        (["librevna:127.0.0.1:99999"], "this is no address"),
        (["TCPIP::"], "this is no VISA address"),
        (["pna:"], "this is no VISA address"),
        (["nanovna:", "-o", "unit.s3p"], "has two ports"),
        (["nanovna:", "-o", "design.toml"], "end the name in .s2p"),
        (["nanovna:", "-o", "absent/unit.s2p"], "its folder does not exist"),
        (["nanovna:", "--from", "2GHz", "--to", "1GHz"], "from 2000 MHz to 1000 MHz"),
        (["nanovna:", "--from", "0"], "above zero"),
        (["nanovna:", "--points", "1"], "from 2 to 100,001"),
        (["nanovna:", "--timeout", "0"], "seconds above zero"),
    ],
)
def test_a_slip_gets_one_line(cli, arguments, message):
    result = cli("measure", "-o", "unit.s2p", *arguments)
    assert (result.exit_code, result.stderr.count("\n")) == (2, 1)
    assert message in result.stderr


def test_frequencies_without_their_unit_are_refused(cli, nanovna):
    device = nanovna()
    result = cli("measure", device.source, "--from", 140, "--to", 150, "-o", "unit.s2p")
    assert (result.exit_code, "such as 140MHz" in result.stderr) == (2, True)
    assert not any(command.startswith("scan") for command in device.commands)


@pytest.mark.parametrize(
    ("source", "module", "extra"),
    [("nanovna:", "serial.tools.list_ports", "nanovna"), ("TCPIP::127.0.0.1::1::SOCKET", "pyvisa", "visa")],
)
def test_a_missing_library_names_its_extra(monkeypatch, source, module, extra):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(tuner.InputError, match=rf"install filter-tuner\[{extra}\]"):
        open_source(source)
