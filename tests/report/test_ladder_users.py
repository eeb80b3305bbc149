"""The page of `import`, and what else a ladder's builder reads."""

import re
import subprocess

import numpy as np
import pytest

import tuner
from tests.spice.ngspice import needs_ngspice
from tuner.report.importing import import_figures

PI = "* pi\nV1 in 0 AC 1 Rser=50\nC1 in 0 100p\nL1 in out 500n\nC2 out 0 100p\nRL out 0 50\n"
BUTTERWORTH_HZ = 1 / (2 * np.pi * 50 * 100e-12)


@pytest.fixture
def netlist(tmp_path):
    (tmp_path / "pi.cir").write_text(PI, encoding="utf-8")
    return tmp_path / "pi.cir"


@pytest.mark.parametrize("sweep", ["", ".ac dec 50 1meg 200meg\n"])
def test_an_import_is_drawn(netlist, sweep):
    netlist.write_text(PI + sweep, encoding="utf-8")
    drawing, through, _ = import_figures(tuner.import_circuit(netlist))
    assert "500 nH" in drawing.svg
    line = through.layers[-1]
    assert line.y == pytest.approx(-10 * np.log10(1 + (line.x * 1e6 / BUTTERWORTH_HZ) ** 6), abs=1e-6)
    assert line.x[-1] == pytest.approx(200) if sweep else 2 < line.x[-1] * 1e6 / BUTTERWORTH_HZ < 4
    assert ("guess" in through.caption) != bool(sweep)


def test_the_command_writes_that_page_and_says_that_the_design_is_unsaved(cli, netlist):
    run = cli("import", netlist, "--report", netlist.with_suffix(".html"))
    assert "not saved" in run.stderr
    assert "Transmission" in netlist.with_suffix(".html").read_text(encoding="utf-8")


@needs_ngspice
def test_the_netlist_says_how_to_print_decibels(netlist):
    path = netlist.with_name("out.cir")
    tuner.export(tuner.import_circuit(netlist).design, path, np.linspace(1, 3, 3) * BUTTERWORTH_HZ)
    text = path.read_text(encoding="utf-8")
    new, old = re.search("write (.*) in place of (.*) in each", text).groups()
    path.write_text(text.replace(old, new), encoding="utf-8")
    printed = subprocess.run(["ngspice", "-b", path], capture_output=True, check=True, text=True).stdout
    assert float(re.search(r"(?m)^0\t.*", printed)[0].split()[-1]) == pytest.approx(-3.0103, abs=1e-3)


@pytest.mark.parametrize(("name", "words"), [("a.net", "end the name in .cir"), ("a.xlsx", r"\.png.*\.kicad_mod$")])
def test_another_suffix_gets_the_formats(netlist, name, words):
    with pytest.raises(tuner.InputError, match=words):
        tuner.export(tuner.import_circuit(netlist).design, netlist.with_name(name))


def test_a_gain_too_small_to_show_has_no_sign(netlist):
    netlist.write_text(PI.replace("100p", "100p Lser=1f").replace("500n", "500n Cpar=1e-18"), encoding="utf-8")
    mask = '\n[[mask]]\nat = "60 MHz"\nmin_attenuation = "10 dB"\n'
    result = tuner.rank_parasitics(tuner.Design.from_toml(tuner.import_circuit(netlist).design.to_toml() + mask))
    assert min(cost.cost_db for cost in result.costs) < 0
    assert str(result).count(" 0.000 dB") == len(result.costs)
