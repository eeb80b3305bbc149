"""The specification that is read, the design that is written, and the command between them."""

import re
from pathlib import Path
from xml.etree import ElementTree

import pytest

import tuner
from tests.synthesis.specifications import COAXIAL, LUMPED, TABLE_1, TEXTBOOK, passband, specification, stopband
from tuner.report.schematic import schematic

BODY = {"shape": "square", "outer": "3 mm", "inner": "1 mm", "er": 92}


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (specification(centre="1500 MHz"), 'did you mean "center"'),
        (specification(technology="coax"), 'did you mean "coaxial"'),
        (specification(board={}), 'unknown key "board"'),
        (specification(order=2.5), "whole number"),
        (specification(order=True), "not a quantity"),
        (specification(order=10**6), "has order 1 to 30"),
        (specification(ripple=0), "butterworth"),
        (specification(ripple=0.1, return_loss=20), "keep one"),
        (specification(ripple=0.1, response="butterworth"), "has no ripple"),
        (specification(bandwidth=0.016), "check the units"),
        (specification(center="1500 mm"), "needs hertz"),
        (specification(center=1500), "check its unit"),
        (specification(resonator=BODY | {"z0": 7}), "both z0 and a geometry"),
        (specification(resonator=BODY | {"inner": "3 mm"}), "does not fit"),
        (specification(resonator=BODY | {"outer": 3}), "bare number is in metres"),
        (specification(resonator=BODY | {"q": 0}), "too low to resonate"),
        (specification(resonator={"z0": 7}), "er is missing"),
        (specification(LUMPED, resonator={"l": 8.2}), "check its unit"),
        (specification({"technology": "lumped"}), "resonator is missing"),
        (specification(mask=[]), "no mask"),
        (specification(mask=TABLE_1[1:]), "no passband"),
        (specification(mask=[passband(0, 100, 1, 15)]), "only band-pass"),
        (specification(mask=[TABLE_1[0], stopband(1500, 1600, 25)]), "leave a gap"),
        ({"mask": TABLE_1}, r"no \[filter\]"),
    ],
)
def test_bad_input_is_told_its_cure(tables, message):
    with pytest.raises(tuner.InputError, match=message):
        tuner.synthesize(tables)


@pytest.mark.parametrize(
    "change", [{"center": "1,5 GHz"}, {"bandwidth": "1.6 %"}, {"order": "3"}, {"order": 3.0}, {"technology": "Coaxial"}]
)
def test_other_spellings_give_the_same_design(change):
    expected = tuner.synthesize(specification(**TEXTBOOK)).values
    assert tuner.synthesize(specification(**TEXTBOOK | change)).values == expected


@pytest.mark.parametrize("kind", [COAXIAL, LUMPED])
def test_the_comments_become_a_design_that_can_be_tuned_and_studied(kind):
    design = tuner.synthesize(specification(kind, **TEXTBOOK | {"order": 4})).design
    text = re.sub(r" \} +# (.*)", r", \1 }", design.to_toml())
    built = tuner.Design.from_toml(re.sub(r"(?m)^# (C\w+ +=)", r"\1", text))
    assert not design.parasitics()
    assert {"Cin.esl", "Cpad4", "Cjump3", "Cleak"} <= set(built.parasitics())
    assert all(p.min < p.value < p.max and p.tolerance for p in built.parameters.values() if p.tunable)
    assert built.ideal().s([1.49e9]) == pytest.approx(design.s([1.49e9]))
    assert sum(parameter.tunable for parameter in design.parameters.values()) == 5  # of nine parts


def test_names_and_titles_stay_text():
    title = 'a "b"\n[elements] <script>'
    tables = specification(**TEXTBOOK) | {"title": title, "ports": {"n1": 50, "<a&b>": 75}}
    design = tuner.synthesize(tables).design
    assert (design.title, dict(design.ports)) == (title, {"n1": 50, "<a&b>": 75})
    assert design.elements["Cin"].nodes == ("n1", "r1")
    assert "<a&b>" in ElementTree.fromstring(schematic(design)[0].svg).itertext()


def test_a_long_schematic_shows_each_part_once():
    design = tuner.synthesize(specification(LUMPED, [], **TEXTBOOK | {"order": 12})).design
    drawings = schematic(design)
    words = [word for drawing in drawings for word in ElementTree.fromstring(drawing.svg).itertext()]
    assert len(drawings) > 1
    assert sorted(word for word in words if word in design.elements) == sorted(design.elements)
    assert schematic(tuner.load(tuner.example("coax3-parasitic"))) == []  # it is no ladder


def test_the_command_writes_what_it_reports(cli):
    run = cli("design", tuner.example("lumped-spec"), "-o", "d.toml", "--json", "--report", "d.html")
    order = run.json["order"]
    assert run.exit_code == 0
    assert [len(run.json[key]) for key in ("g", "external_q", "coupling")] == [order + 2, 2, order - 1]
    checked = cli("check", "d.toml", "--json").json
    assert (checked["margin_db"], checked["values"]) == (run.json["margin_db"], run.json["values"])
    assert 'aria-label="schematic"' in Path("d.html").read_text(encoding="utf-8")


def edited(old, new):
    Path("s.toml").write_text(tuner.example("coax3-spec").read_text("utf-8").replace(old, new), encoding="utf-8")
    return "s.toml"


def test_a_miss_still_writes_its_design(cli):
    run = cli("design", edited("order = 3", "order = 2"), "-o", "d.toml")
    assert run.exit_code == 1
    assert all(text in run.stdout for text in ("o----||", "* S21", "leave order out", "NOT met"))
    assert "Res2" in tuner.load("d.toml").elements


def test_a_refusal_names_the_line_and_writes_nothing(cli):
    run = cli("design", edited('"24 MHz"', '"400 MHz"'), "-o", "d.toml")
    assert run.exit_code == 2 and not Path("d.toml").exists()
    line = int(re.match(r"s\.toml:(\d+): .*R0·B/Qe", run.stderr)[1])
    assert Path("s.toml").read_text(encoding="utf-8").splitlines()[line - 1].startswith("bandwidth")


def test_the_specification_is_never_overwritten(cli):
    assert cli("design", edited("", ""), "-o", "./s.toml").exit_code == 2
    assert "[filter]" in Path("s.toml").read_text(encoding="utf-8")


def test_with_no_mask_nothing_is_claimed(cli):
    Path("s.toml").write_text(tuner.example("coax3-spec").read_text("utf-8").split("[[mask]]")[0], encoding="utf-8")
    assert cli("design", "s.toml", "--json", "--report", "d.html").json["margin_db"] is None
    assert "nothing was checked" in cli("design", "s.toml").stdout
