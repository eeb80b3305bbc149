"""A design that `refine --mapped` wrote is a model, and whatever takes it for metal says so."""

import re
import warnings
from pathlib import Path

import pytest

import tuner
from tests.microstrip.boards import TABLE7_RESULTS

MEASURED = TABLE7_RESULTS / "table7-fdtd.s2p"
WARNING = "not the ones to build"


@pytest.fixture(scope="module")
def refined(table7):
    return tuner.refine(table7, MEASURED)


@pytest.mark.parametrize(
    "line",
    [
        *(["export", "-o", f"out.{suffix}"] for suffix in ("dxf", "svg", "kicad_mod")),
        ["export", "-o", "parts.csv", "--parts"],
        ["case"],
        ["fullwave"],
        ["refine"],
    ],
)
def test_a_job_on_the_metal_warns(cli, refined, monkeypatch, line):
    monkeypatch.setenv("TUNER_OPENEMS", "no-such-program")
    refined.mapped.save("mapped.toml")
    refined.design.save("true.toml")
    assert cli(*line, "mapped.toml").stderr.count(WARNING) == 1
    assert WARNING not in cli(*line, "true.toml").stderr


def test_a_job_on_the_model_does_not_and_the_mark_survives_it(cli, refined):
    refined.mapped.save("mapped.toml")
    assert WARNING not in cli("export", "mapped.toml", "-o", "out.s2p").stderr
    assert WARNING not in cli("check", "mapped.toml", "--set", "L1=20mm", "--report", "page.html").stderr
    assert WARNING in Path("page.html").read_text(encoding="utf-8")
    tuner.load("mapped.toml").with_values({"L1": 0.02}).save("again.toml")
    text = Path("again.toml").read_text(encoding="utf-8")
    assert "mapped = true" in text and "# the outer resonators" in text


def test_a_file_from_before_the_mark_is_known_by_its_shifts(cli, refined, table7):
    text = refined.mapped.to_toml()
    with pytest.warns(tuner.TunerWarning, match=WARNING):
        tuner.export(tuner.Design.from_toml(text.replace("mapped = true", "")), "old.dxf")
    own = re.sub(r'= "(L1|L2|S|P)"', r'= "\1 + 0.02 mm"', table7.to_toml())  # an allowance for etching
    with warnings.catch_warnings(action="error", category=tuner.TunerWarning):
        tuner.export(tuner.Design.from_toml(own), "own.dxf")
        tuner.export(tuner.Design.from_toml(text.replace("mapped = true", "mapped = false")), "said.dxf")
