from pathlib import Path

import pytest

import tuner
from tests.circuits import CASES, UNITS
from tests.tolerance.designs import resistors, tuned


@pytest.mark.parametrize(("text", "units"), [("1", 1), ("2e3", 2000), ("1,500", 1500), ("1.1k", 1100)])
def test_yield_prints_the_promised_keys(cli, text, units):
    tuned().save("d.toml")
    result = cli("yield", "d.toml", "-n", text, "--json")
    assert result.exit_code == 0
    assert result.json["samples"] == units
    assert result.json["interval"][0] <= result.json["yield"] <= result.json["interval"][1]
    assert result.json["seconds"] > 0


@pytest.mark.parametrize("text", ["0", "-5", "1.5", "100.000", "many", "1e99", "nan"])
def test_a_bad_count_is_bad_input(cli, text):
    result = cli("yield", CASES["coax3-parasitic"], "-n", text)
    assert (result.exit_code, result.stdout) == (2, "")
    assert "whole number" in result.stderr


def test_no_yield_is_still_a_job_done_and_the_page_has_its_plots(cli):
    result = cli("yield", UNITS["coax3-grind"], "-n", 100, "--report", "r.html")
    assert result.exit_code == 0
    assert "The yield is 0 %" in result.stdout
    assert "after trimming" in result.stdout
    page = Path("r.html").read_text(encoding="utf-8")
    assert all(words in page for words in ("the middle 90 %", "Spread of the margin", "Causes", "Trim range"))


def test_center_writes_the_design_that_it_reports(cli):
    resistors({"R": {"value": 31, "min": 10, "max": 90, "tolerance": 12}}, ["R"], above=30, below=50).save("d.toml")
    Path("d.toml").write_text("# my note\n" + Path("d.toml").read_text(encoding="utf-8"), encoding="utf-8")
    result = cli("center", "d.toml", "-o", "c.toml", "-n", 5000, "--json", "--report", "r.html")
    assert result.exit_code == 0
    assert result.json["yield_before"] < 0.65 < 0.98 < result.json["yield"]
    assert tuner.load("c.toml").values == result.json["values"]
    assert cli("yield", "c.toml", "-n", 5000, "--brief", "--json").json["yield"] == result.json["yield"]
    assert Path("c.toml").read_text(encoding="utf-8").startswith("# my note\n")
