import re
from pathlib import Path

import pytest

import tuner
from tests.spice.samples import NETLIST, SCHEMATIC, between_ports


def test_the_comments_show_the_way_to_a_design_that_tunes(cli):
    Path("filter.asc").write_text(SCHEMATIC.replace("1Meg 1G", "1Meg 10Meg"), encoding="utf-16-le")
    result = cli("import", "filter.asc", "-o", "filter.toml", "--json", "--report", "filter.html")
    assert result.json["ports"][1] == {"node": "out", "impedance_ohm": 75, "terminations": ["R1"]}
    text = re.sub(r"(?m)^# (?=\[|\w+ = )", "", re.sub(r"(?m)^Cx +=.*\n", "", Path("filter.toml").read_text("utf-8")))
    Path("filter.toml").write_text(text, encoding="utf-8")
    assert all(parameter.tunable for parameter in tuner.load("filter.toml").parameters.values())
    assert cli("tune", "filter.toml").exit_code < 2


def test_all_faults_come_in_one_message_and_nothing_is_written(cli):
    Path("amp.cir").write_text(between_ports("Q1 in out 0 npn\nD1 in 0 d\n.inc gone.lib"))
    result = cli("import", "amp.cir", "-o", "amp.toml")
    assert result.exit_code == 2
    assert re.fullmatch(r"amp.cir:5: Q1: .* line 6: D1: .* line 7: .*gone.lib.*\n", result.stderr)
    assert not Path("amp.toml").exists()


@pytest.mark.parametrize(("name", "output"), [("filter.cir", "other.asc"), ("filter.txt", "filter.txt")])
def test_a_circuit_is_never_overwritten(cli, name, output):
    Path(name).write_text(NETLIST)
    assert cli("import", name, "-o", output).exit_code == 2
    assert Path(name).read_text() == NETLIST


@pytest.mark.parametrize("command", ["check", "tune", "design"])
@pytest.mark.parametrize("name", ["filter.cir", "filter.txt", "filter.ASC"])
def test_other_commands_point_to_import(cli, command, name):
    Path(name).write_text(SCHEMATIC if "ASC" in name else NETLIST, encoding="utf-8")
    result = cli(command, name)
    assert result.exit_code == 2
    assert "tuner import" in result.stderr


def test_a_design_is_not_imported(cli):
    assert "already" in cli("import", tuner.example("coax3-parasitic")).stderr
