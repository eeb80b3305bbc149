"""`--set NAME.tolerance=…` asks what a better part would do."""

import json
from pathlib import Path

import pytest
from scipy.stats import norm

import tuner

PAD = """# a series resistor loses 20·log10(1 + r/100) dB, which is 6.1070 dB at 102 ohms
[ports]
in = 50
out = 50
[defaults]
resistor = { tolerance = "6 %", range = "1 %" }
[elements]
R = { type = "resistor", nodes = ["in", "out"], r = "100 ohm" }
[[mask]]
at = "1 MHz"
max_insertion_loss = "6.1070 dB"
"""


@pytest.mark.parametrize(
    ("setting", "sigmas"), [("R.tolerance=6%", 1), ("R.tolerance=3%", 2), ("R.tolerance=4ohm", 1.5)]
)
def test_the_yield_is_that_of_the_new_tolerance(cli, setting, sigmas):
    Path("pad.toml").write_text(PAD, encoding="utf-8")
    found = json.loads(cli("yield", "pad.toml", "--set", setting, "--brief", "--json").stdout)
    assert found["yield"] == pytest.approx(norm.cdf(sigmas), abs=0.004)


def test_a_written_design_has_it_and_keeps_its_comments(cli):
    Path("pad.toml").write_text(PAD, encoding="utf-8")
    cli("tune", "pad.toml", "--set", "R.tolerance=1%", "-o", "tuned.toml")
    assert tuner.load("tuned.toml").parameters["R"].tolerance == (0.01, True)
    assert Path("tuned.toml").read_text(encoding="utf-8").startswith("# a series resistor")


@pytest.mark.parametrize("value", ["-1%", "2pF", "tight"])
def test_a_bad_one_is_refused(cli, value):
    Path("pad.toml").write_text(PAD, encoding="utf-8")
    result = cli("yield", "pad.toml", "--set", f"R.tolerance={value}")
    assert result.exit_code == 2 and "R.tolerance" in result.stderr


def test_an_elements_name_leads_to_its_parameter(cli):
    result = cli("yield", str(tuner.example("coax3-parasitic")), "--set", "Cin.tolerance=1%")
    assert result.exit_code == 2 and "write Ce.tolerance" in result.stderr
