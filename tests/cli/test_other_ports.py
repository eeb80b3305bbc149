"""Every command on a one-port and on a three-port, and --set."""

import csv
from pathlib import Path

import numpy as np
import pytest
import skrf

import tuner
from tuner.cli.main import main
from tuner.report.response import plot_frequencies


@pytest.mark.parametrize(("name", "ports"), [("antenna-match", 1), ("diplexer", 3)])
def test_from_the_example_to_a_retuned_unit(cli, name, ports):
    text = tuner.example(name).read_text(encoding="utf-8")
    Path("a.toml").write_text(
        text.replace("tolerance =", 'trim = "both", tolerance =').replace('"0.1 pF"', '"1 pF"'), "utf-8"
    )
    for command in (
        ["tune", "a.toml", "-o", "b.toml"],
        ["check", "b.toml"],
        ["yield", "b.toml", "-n", 2000],
        ["center", "b.toml", "-n", 2000],
        ["parasitics", "b.toml"],
    ):
        assert cli(*command, "--report", "page.html").exit_code == 0, command
    design, unit = tuner.load("b.toml"), f"unit.s{ports}p"
    built = next(u for u in (tuner.simulate(design, seed=n) for n in range(200)) if not tuner.check(u.circuit).met)
    f = np.linspace(design.mask[0].from_hz / 2, design.mask[-1].to_hz * 1.5, 1201)
    built.save(unit, f)
    measured = cli("check", "b.toml", "--measured", unit, "--json", "--report", "page.html").json
    assert measured["margin_db"] == pytest.approx(tuner.check(built.circuit.at_temperature(25)).margin_db, abs=1.0)
    fitted = cli("fit", "b.toml", unit, "--json", "-o", "c.toml", "--report", "page.html").json
    assert fitted["explained"]
    assert abs(tuner.load("c.toml").s(f)) == pytest.approx(abs(built.circuit.s(f)), abs=2e-3)
    assert cli("retune", "b.toml", unit, "--report", "page.html").exit_code < 2
    (advice,) = tuner.retune(design, unit).units
    assert advice.status == "trim"
    assert tuner.check(built.trimmed(advice.adjustments).circuit).margin_db >= advice.assured_margin_db >= 0

    for output in (unit, "a.csv", "a.png"):
        assert cli("export", "b.toml", "-o", output).exit_code == 0
    assert skrf.Network(unit).s == pytest.approx(design.s(skrf.Network(unit).f), abs=1e-9)
    assert f".s{ports}p" in cli("export", "b.toml", "-o", "a.s2p").stderr
    assert cli("simulate", "b.toml", "-o", unit).exit_code == 0
    assert f"is a {ports}-port" in cli("check", tuner.example("coax3-table4"), "--measured", unit).stderr


def test_set_changes_a_parameter_or_a_field_and_is_saved(cli):
    path = tuner.example("diplexer")
    expected = tuner.Design.from_toml(path.read_text("utf-8").replace('"22 pF" }', '"24 pF", q = 50 }'))
    found = cli("check", path, "--set", "C2=24pF", "--set", "C2.q = 50", "--json").json
    assert [m["margin_db"] for m in found["limits"]] == pytest.approx(
        [m.margin_db for m in tuner.check(expected).limits]
    )
    cli("tune", path, "--set", "L1.q=30", "-o", "b.toml")
    coil = tuner.load("b.toml").elements["L1"]
    assert (coil["q"].evaluate({}), coil["q_at"].evaluate({})) == (30, 3e8)


@pytest.mark.parametrize(
    ("setting", "cause"),
    [("C2", "like --set"), ("C22=1pF", "did you mean"), ("C2=1nH", "farads"), ("C2=-1pF", "0 or more")],
)
def test_a_bad_setting_is_refused(cli, setting, cause):
    result = cli("check", tuner.example("diplexer"), "--set", setting)
    assert result.exit_code == 2
    assert cause in result.stderr


def test_every_command_that_reads_a_design_takes_set():
    commands = [main.get_command(None, name) for name in main.list_commands(None)]
    readers = [
        command for command in commands if any(own.metavar == "DESIGN" for own in command.params if own.name == "path")
    ]
    assert len(readers) >= 14
    assert all(any("--set" in own.opts for own in command.params) for command in readers)


def test_the_parts_list(cli):
    assert cli("export", tuner.example("coax3-parasitic"), "--parts", "-o", "parts.csv").exit_code == 0
    rows = {row["part"]: row for row in csv.DictReader(Path("parts.csv").read_text("utf-8").splitlines())}
    design = tuner.load(tuner.example("coax3-parasitic"))
    assert list(rows) == [name for name, element in design.elements.items() if not element.parasitic]
    assert float(rows["Cin"]["value_si"]) == design.values["Ce"]
    assert rows["Cin"]["tolerance"] == "0.02 pF"


@pytest.mark.parametrize("seed", range(1, 5))
@pytest.mark.parametrize("count", [2, 3, 4])
def test_the_fixture_of_a_matched_splitter_is_found(count, seed):
    """Its reflections are only noise, so the delays must come from the paths."""
    arm = {"type": "resistor", "r": max(50 * (count - 2) / count, 0.01)}
    elements = {f"R{n}": arm | {"nodes": [f"p{n}", "hub"]} for n in range(count)}
    design = tuner.Design.from_dict({"ports": {f"p{n}": 50 for n in range(count)}, "elements": elements})
    unit = tuner.simulate(design, seed=seed)
    result = tuner.fit(design, unit.measure(np.linspace(5e8, 3e9, 201)))
    assert result.explained
    assert sum(result.measurements[0].delay_s) == pytest.approx(sum(unit.delay_s), abs=2e-12)


def test_a_picture_of_group_delay(cli):
    line = 'elements.T = { type = "line", nodes = ["a", "b"], z0 = 70, length = 0.075 }'
    Path("a.toml").write_text(
        f"ports = {{ a = 50, b = 50 }}\n{line}\nmask = [{{ from = 9e8, to = 1.1e9, max_group_delay = 1e-9 }}]"
    )
    assert cli("export", "a.toml", "-o", "a.png").exit_code == 0
    assert np.diff(2 * np.pi * plot_frequencies(tuner.load("a.toml"))).min() > 1e-3


@pytest.mark.filterwarnings("ignore:.*the temperature changes nothing")
@pytest.mark.parametrize("name", ["antenna-match", "diplexer"])
def test_setting_the_temperature_keeps_the_files_comments(cli, name):
    cli("tune", tuner.example(name), "--set", "temperature=85", "-o", "b.toml")
    assert Path("b.toml").read_text("utf-8").startswith("# The ")
    assert tuner.load("b.toml").temperature == (85, 85)


def test_a_job_that_needs_a_two_port_says_so():
    stub = {"type": "microstrip_stub", "nodes": ["in"], "width": 3e-3, "length": 0.02, "er": 4.4, "height": 1.6e-3}
    design = tuner.Design.from_dict({"ports": {"in": 50}, "elements": {"S": stub}})
    with pytest.raises(tuner.InputError, match="calibrate needs a two-port, and this design has 1"):
        tuner.calibrate(design, design.network([1e9, 2e9]), line=0.1)
