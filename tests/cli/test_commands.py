"""What all commands have in common."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import click
import pytest

import tuner
from tests.circuits import CASES
from tuner.cli.main import main

COMMANDS = main.list_commands(click.Context(main))
MAIN = tuner.example("coax3-parasitic")


@pytest.mark.parametrize("name", COMMANDS)
def test_help_has_an_example_and_the_shared_options(cli, name):
    text = cli(name, "--help").stdout
    assert f"tuner {name}" in text.partition("Example")[2]
    assert ("--json" in text) == (name != "example")
    assert ("--report" in text) == (name not in ("example", "simulate", "measure"))


@pytest.mark.parametrize(
    "arguments",
    [
        *([name, "absent.toml"] for name in ("design", "check", "tune", "parasitics", "yield", "center", "extract")),
        *([name, MAIN, "absent.toml"] for name in ("fit",)),
        ["export", "absent.toml", "-o", "a.s2p"],
        ["check", MAIN, "--measured", "absent.toml"],
        ["tune", MAIN, "-o", "absent.toml/tuned.toml"],
        ["check", MAIN, "--report", "absent.toml"],
    ],
)
def test_a_bad_file_is_named_in_one_line(cli, arguments):
    result = cli(*arguments, "--json")
    assert (result.exit_code, result.stdout, result.stderr.count("\n")) == (2, "", 1)
    assert result.stderr.startswith("absent.toml")


def test_a_misspelt_command_or_example_gets_the_right_one(cli):
    assert 'did you mean "center"' in cli("centre").stderr
    assert 'did you mean "coax3-parasitic"' in cli("example", "coax3-parasitics").stderr


def test_check_and_tune_have_the_promised_json_and_status(cli):
    checked, tuned = cli("check", MAIN, "--json"), cli("tune", MAIN, "-o", "tuned.toml", "--json")
    assert (checked.exit_code, checked.json["met"], tuned.exit_code, tuned.json["met"]) == (1, False, 0, True)
    assert checked.json["limits"][1] == {
        "kind": "min_return_loss",
        "from_hz": 1492.5e6,
        "to_hz": 1507.5e6,
        "limit_db": 15,
        "worst_db": pytest.approx(7.534, abs=1e-3),
        "at_hz": 1507.5e6,
        "margin_db": tuned.json["margin_before_db"],
    }
    again = cli("check", "tuned.toml", "--json").json
    assert again == {key: tuned.json[key] for key in again}


def test_an_impossible_mask_still_gets_its_best_design(cli):
    result = cli("tune", CASES["coax4-impossible"], "-o", "best.toml", "--method", "local")
    assert result.exit_code == 1
    assert "Limits in conflict" in result.stdout
    assert tuner.check(tuner.load("best.toml")).margin_db > -3.12


def test_a_design_with_nothing_to_tune_says_what_to_add(cli):
    Path("fixed.toml").write_text(MAIN.read_text(encoding="utf-8").replace(", max =", ", step ="), encoding="utf-8")
    assert "both min and max" in cli("tune", "fixed.toml").stderr


def test_a_legacy_console_gets_no_encoding_error():
    command, environment = [sys.executable, "-m", "tuner", "check", MAIN], os.environ | {"PYTHONIOENCODING": "cp1252"}
    run = subprocess.run(command, capture_output=True, env=environment, check=False)
    assert (run.returncode, b"-7.466 dB" in run.stdout) == (1, True)


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_a_terminal_shows_progress_and_ctrl_c_saves_the_best_so_far(tmp_path):
    ours, theirs = os.openpty()
    arguments = ["tune", CASES["coax4-far"], "-o", tmp_path / "best.toml", "--trials", "100000", "--time-limit", "100"]
    environment = os.environ | {"TERM": "xterm"}
    search = subprocess.Popen(
        [sys.executable, "-m", "tuner", *arguments], stdout=theirs, stderr=theirs, env=environment
    )
    os.close(theirs)

    def read_until(text):
        seen = b""
        while text not in seen:
            seen += os.read(ours, 4096)

    read_until(b"best +")
    search.send_signal(signal.SIGINT)
    read_until(b"interrupted")
    assert search.wait() == 0
    os.close(ours)
    assert tuner.check(tuner.load(tmp_path / "best.toml")).met


def test_a_result_shows_as_a_table_in_a_notebook():
    text = MAIN.read_text(encoding="utf-8").replace("Ce ", '"<b>" ').replace('"Ce"', '"<b>"')
    html = tuner.tune(tuner.Design.from_toml(text))._repr_html_()
    assert "<table>" in html
    assert "&lt;b&gt;" in html
    assert "<b>" not in html
