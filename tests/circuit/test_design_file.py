import os
import tomllib
from pathlib import Path

import numpy as np
import pytest

import tuner
from tests.circuits import CASES, UNITS
from tests.solver.netlists import F, random_netlist

EXAMPLE = tuner.example("coax3-parasitic").read_text(encoding="utf-8")


def line_of(text, fragment):
    return text[: text.index(fragment)].count("\n") + 1


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('c = "Ce"', 'c = "Cee"', ["element Cin", 'did you mean "Ce"']),
        ('esl = "0.8 nH"', 'els = "0.8 nH"', ['unknown key "els"', "esl"]),
        ('c = "Ce"', 'c = "0.8 nH"', ["is an inductance; a capacitor's c needs farads"]),
        ('c = "Ce"', 'c = "l1"', ["is a length"]),
        ('["n2", "gnd"], c', '["n2", "gdn"], c', ['"gdn" dangles', 'did you mean "gnd"']),
        ('min = "0.3 pF"', 'min = "3 pF"', ["parameter Ce", "above max", "swap"]),
        ('min = "0.3 pF"', 'min = "0.3 mm"', ["farads"]),
        ('from = "1300 MHz"', 'from = "1460 MHz"', ["mask entry 2", "reversed", "swap"]),
        ('to = "1700 MHz"', 'to = "1,700 MHz"', ["ambiguous"]),
        ('min_return_loss = "15 dB"', 'min_return_loss = "-15 dB"', ['write "15 dB"']),
        ("min_return_loss", "min_returnloss", ['did you mean "min_return_loss"']),
        ('type = "resonator"', 'type = "resonater"', ['did you mean "resonator"']),
        ('type = "resonator"', 'tpye = "resonator"', ['did you mean "type"']),
        ('z0 = "7.34 ohm", length = "l2"', 'length = "l2"', ["z0 is missing"]),
        ("lot_tolerance", "lot_tol", ["lot_tolerance"]),
        ('"0.6384 pF"', '"-0.6384 pF"', ["0 or more"]),
        ('c = "0.15 pF"', 'c = "1 pF / 0"', ["division by zero"]),
        ('"0.6384 pF"', "0.6384 pF", ["not valid TOML", "quotes"]),
        ('"0.6384 pF"', "“0.6384 pF”", ["straight quotes"]),
        ("Cpad2 =", "Cpad1  =", ["twice"]),
        ("format = 1", "format = 2", ["upgrade"]),
        ("[parameters]", "[parametres]", ['did you mean "parameters"']),
        ('out = "50 ohm"', 'out = "0 ohm"', ["more than zero"]),
        ('"0.002 pF", parasitic = true', '"0.002 pF", parasitic = "yes"', ["parasitic = true"]),
        ('["n1", "n3"]', '["n1", "n1"]', ["both ends"]),
    ],
)
def test_a_fault_gets_one_message_with_its_line_and_cure(cli, old, new, words):
    Path("filter.toml").write_text(EXAMPLE.replace(old, new, 1), encoding="utf-8")
    result = cli("check", "filter.toml")
    assert (result.exit_code, result.stdout, result.stderr.count("\n")) == (2, "", 1)
    assert result.stderr.startswith(f"filter.toml:{line_of(EXAMPLE, old)}: ")
    assert [word for word in words if word not in result.stderr] == []


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "no elements"),
        (bytes(range(256)) * 9, "not a text file"),
        (b"#" * 2_000_000, "limit of 1 MB"),
        (b"a = " + b"[" * 5000, "not valid TOML"),
        (b"a" + b".a" * 100_000 + b" = 1", "characters"),
        (b"[elements]\n" + b"".join(b"E%d = 1\n" % i for i in range(2001)), "limit of 2000"),
        (b"# MHz S RI R 50\n100 0 0 1 0 1 0 0 0\n", "looks like a measurement"),
        (b"[filter]\ntechnology = 'coaxial'", "tuner design"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_no_design_is_refused(cli, content, words):
    Path("filter.toml").write_bytes(content)
    result = cli("check", "filter.toml")
    assert result.exit_code == 2
    assert words in result.stderr
    assert len(result.stderr) < 300


@pytest.mark.parametrize(
    ("encoding", "comment"),
    [
        ("utf-8-sig", "Größe ±5 µm"),
        ("utf-16", "共振器 Ω"),
        ("utf-16-be", "Größe"),
        ("cp1252", "“Größe” ±5 µm, résonateur à côté"),
        ("cp932", "共振器の長さ 5 μm"),
        ("cp932", "共振器"),
    ],
)
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_saving_changes_only_the_values(tmp_path, encoding, comment, newline):
    text = (
        EXAMPLE.replace('"0.6384 pF"', '"638.4fF"').replace('"gnd"', '"GND"', 2).replace("assumed parasitics", comment)
    )
    path = tmp_path / "mon filtre é.toml"
    path.write_bytes(text.replace("\n", newline).encode(encoding))
    design = tuner.load(path)
    assert design.title.endswith(comment)
    design.with_values({"Ce": 7e-13, "er": 93.5}).save(path)
    expected = text.replace('"638.4fF"', '"700fF"').replace("value = 92", "value = 93.5")
    assert path.read_bytes() == expected.replace("\n", newline).encode(encoding)


def test_sections_and_short_forms_are_patched_in_place():
    text = """
[ports]
a = 50
b = 50
[parameters]
R = "10 Ω"  # short
[parameters.C]
value = 1e-12  # bare
[elements.R1]
type = "resistor"
nodes = ["a", "b"]
r = "R"
[elements.C1]
type = "capacitor"
nodes = ["a", "b"]
c = "C"
"""
    saved = tuner.Design.from_toml(text).with_values({"R": 12, "C": 2.5e-12}).to_toml()
    assert saved == text.replace("10 Ω", "12 Ω").replace("1e-12", "2.5e-12")


def test_a_design_built_in_python_saves_and_loads_whole(tmp_path):
    files = [tomllib.loads(path.read_text(encoding="utf-8")) for path in (*CASES.values(), *UNITS.values())]
    files[0]["title"] = 'a "quoted"\ntitle\\'
    files[0]["elements"]["Cs0"]["c"] = "0.1 pF / 1 mm * l1"
    for tables in (*files, *map(random_netlist, range(20))):
        design = tuner.Design.from_dict(tables)
        design.save(tmp_path / "design.toml")
        loaded = tuner.load(tmp_path / "design.toml")
        assert (loaded.title, loaded.mask, loaded.elements) == (design.title, design.mask, design.elements)
        assert [(p.value, p.bounds, p.tolerance, p.trim) for p in loaded.parameters.values()] == [
            (p.value, p.bounds, p.tolerance, p.trim) for p in design.parameters.values()
        ]


def test_a_touchstone_part_is_still_found_from_another_folder(tmp_path):
    (tmp_path / "part.s2p").write_text(
        "# GHz S RI R 50\n0.1 0 0 .5 0 .5 0 0 0\n4 0 0 .5 0 .5 0 0 0\n", encoding="ascii"
    )
    text = '[ports]\na = 50\nb = 50\n[elements]\nPad = { type = "touchstone", nodes = ["a", "b"], file = "part.s2p" }\n'
    (tmp_path / "design.toml").write_text(text, encoding="ascii")
    (tmp_path / "elsewhere").mkdir()
    tuner.load(tmp_path / "design.toml").save(tmp_path / "elsewhere" / "design.toml")
    assert np.allclose(tuner.load(tmp_path / "elsewhere" / "design.toml").s(F)[:, 1, 0], 0.5)


@pytest.mark.parametrize("fault", [OSError(28, "No space left on device"), KeyboardInterrupt()])
def test_a_failed_write_leaves_the_old_file_whole(cli, monkeypatch, fault):
    def fail(descriptor):
        raise fault

    Path("filter.toml").write_text(EXAMPLE, encoding="utf-8")
    monkeypatch.setattr(os, "fsync", fail)
    assert cli("tune", "filter.toml", "-o", "filter.toml").exit_code == (2 if isinstance(fault, OSError) else 130)
    assert [path.read_text(encoding="utf-8") for path in Path().iterdir()] == [EXAMPLE]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('"0.15 pF"', "0.15"),
        ('"0.02 pF"', "0.02"),
        ('"0.8 nH"', '"0.8"'),
        ('"1300 MHz"\nto = "1450 MHz"', "1300\nto = 1450"),
    ],
)
def test_a_forgotten_unit_is_pointed_out(cli, old, new):
    Path("filter.toml").write_text(EXAMPLE.replace(old, new, 1), encoding="utf-8")
    assert "is its unit missing?" in cli("check", "filter.toml").stderr


def test_special_spaces_are_spaces_outside_strings(tmp_path):
    text = EXAMPLE.replace(" = ", "\u00a0=\u3000").replace("assumed parasitics", "a\u00a0b")
    (tmp_path / "filter.toml").write_text(text, encoding="utf-8")
    design = tuner.load(tmp_path / "filter.toml")
    assert design.title.endswith("a\u00a0b")
    assert design.elements == tuner.Design.from_toml(EXAMPLE).elements
