import numpy as np
import pytest

import tuner

F = np.linspace(1e7, 1e9, 17)
HEAD = """format = 1
ports = { in = 50, out = 50 }
mask = [{ from = "10 MHz", to = "150 MHz", max_vswr = "1.2:1" }, { at = "500 MHz", min_attenuation = 15 }]
"""
PLAIN = """[parameters]
C = "10 pF"  # both ends
[elements]
C1 = { type = "capacitor", nodes = ["in", "gnd"], c = "C" }
L2 = { type = "inductor", nodes = ["in", "out"], l = "47 nH", cp = "0.1 pF" }
C3 = { type = "capacitor", nodes = ["out", "gnd"], c = "C", esl = "1 nH" }
Cx = { type = "capacitor", nodes = ["in", "out"], c = "5 fF", parasitic = true }
"""
DEFAULTS = """[defaults]
capacitor = { esl = "0.4 nH", tolerance = "2 %", range = "50 %" }
inductor = { q = 60, q_at = "200 MHz", srf = "1 GHz", tolerance = "5 %", range = "20 %" }
"""
WRITTEN_OUT = """[parameters]
C = { value = "10 pF", min = "5 pF", max = "15 pF", tolerance = "2 %" }
L2 = { value = "47 nH", min = "37.6 nH", max = "56.4 nH", tolerance = "5 %", tempco = "0 ppm" }
[elements]
C1 = { type = "capacitor", nodes = ["in", "gnd"], c = "C", esl = "0.4 nH" }
L2 = { type = "inductor", nodes = ["in", "out"], l = "L2", cp = "0.1 pF", q = 60, q_at = "200 MHz" }
C3 = { type = "capacitor", nodes = ["out", "gnd"], c = "C", esl = "1 nH" }
Cx = { type = "capacitor", nodes = ["in", "out"], c = "5 fF", parasitic = true }
"""


def test_defaults_mean_what_writing_them_out_means_also_after_a_tune():
    design = tuner.Design.from_toml(HEAD + DEFAULTS + PLAIN)
    assert design == tuner.Design.from_toml(HEAD + WRITTEN_OUT)
    tuned = tuner.tune(design).design
    assert tuned.values != design.values
    assert tuner.Design.from_toml(tuned.to_toml()) == tuned
    assert "# both ends" in tuned.to_toml()


@pytest.mark.parametrize(
    ("entry", "cause"),
    [
        ('capacitor = { esl = "1 pF" }', "capacitor: esl"),
        ("coil = { q = 50 }", "unknown key"),
        ("inductor = { range = 30 }", "under 100 %"),
    ],
)
def test_a_bad_default_is_refused_at_its_own_line(entry, cause, tmp_path):
    (tmp_path / "a.toml").write_text(f"{HEAD}[defaults]\n{entry}\n{PLAIN}")
    with pytest.raises(tuner.InputError, match=rf"a.toml:5: \[defaults\].*{cause}"):
        tuner.load(tmp_path / "a.toml")


def test_vswr_has_the_margin_of_the_same_return_loss():
    design = tuner.Design.from_toml(HEAD + PLAIN)
    found = tuner.check(design).limits[0].to_dict()
    reflection = abs(design.s(np.linspace(1e7, 1.5e8, 2001))[:, [0, 1], [0, 1]]).max()
    assert (found["kind"], found["limit_vswr"]) == ("max_vswr", 1.2)
    assert found["worst_vswr"] == pytest.approx((1 + reflection) / (1 - reflection))
    assert found["margin_db"] == pytest.approx(20 * np.log10(0.2 / 2.2 / reflection), abs=1e-5)


TWICE = """[parameters]
Cb = { value = "12 pF", min = "5 pF", max = "20 pF" }
[elements]
A = { type = "subcircuit", nodes = ["in", "mid"], file = "section.toml" }
B = { type = "subcircuit", nodes = ["mid", "out"], file = "section.toml", set = { C = "Cb" } }
"""


def test_two_sections_are_the_cascade_of_their_networks(tmp_path):
    (tmp_path / "section.toml").write_text(HEAD + WRITTEN_OUT)
    (tmp_path / "twice.toml").write_text(HEAD + TWICE)
    section, design = tuner.load(tmp_path / "section.toml"), tuner.load(tmp_path / "twice.toml")
    assert design.s(F) == pytest.approx(
        (section.network(F) ** section.with_values({"C": 12e-12}).network(F)).s, abs=1e-9
    )
    assert [name for name, parameter in design.parameters.items() if parameter.tunable] == ["Cb"]
    assert tuner.estimate_yield(design, 1000).margins.deviation > 0.01
    tuned = tuner.tune(design).design
    (tmp_path / "out").mkdir()
    tuned.save(tmp_path / "out" / "tuned.toml")
    assert "../section.toml" in (tmp_path / "out" / "tuned.toml").read_text()
    assert tuner.load(tmp_path / "out" / "tuned.toml") == tuned
    with pytest.warns(tuner.TunerWarning, match="written afresh"):
        flat = tuned.ideal().to_toml()
    assert tuner.Design.from_toml(flat).s(F) == pytest.approx(tuned.ideal().s(F), abs=1e-12)


@pytest.mark.parametrize(
    ("inner", "cause"),
    [
        (HEAD + TWICE, "holds itself"),
        (HEAD + PLAIN.replace('C = "10 pF"', 'C = "10 nH"'), r"section.toml:\d+"),
        ("format = 1\nports = { in = 50 }\nelements.R = { type = 'resistor', nodes = ['in', 'gnd'], r = 1 }", "1 pins"),
    ],
)
def test_a_bad_subcircuit_is_refused(inner, cause, tmp_path):
    (tmp_path / "section.toml").write_text(inner)
    (tmp_path / "twice.toml").write_text(HEAD + TWICE)
    with pytest.raises(tuner.InputError, match=f"twice.toml:7: element A: .*{cause}"):
        tuner.load(tmp_path / "twice.toml")


@pytest.mark.parametrize("name", ["GRM32ER72A225KA35_25C_0V.sp", "ferrite_bead_BLM15BX750SZ1.mod"])
def test_a_vendors_model_is_the_circuit_that_import_gives(name, outside, tmp_path):
    path = outside / "parts" / name
    part = {"type": "subcircuit", "nodes": ["in", "out"], "file": str(path)}
    design = tuner.Design.from_dict({"ports": {"in": 50, "out": 50}, "elements": {"X": part}})
    assert design.s(F) == pytest.approx(tuner.import_circuit(path).design.s(F), abs=1e-9)
