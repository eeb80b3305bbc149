"""Netlists as people write them, against ngspice and closed forms."""

import numpy as np
import pytest

import tuner
from tests.spice.ngspice import needs_ngspice, ngspice_s
from tests.spice.samples import BODY, NETLIST, F, between_ports, imported, ladder_s21
from tuner.spice import read_subcircuit

S = 2j * np.pi * F
MURATA = {
    "GRM32ER72A225KA35_25C_0V.sp": "GRM32ER72A225KA35_25C_0V",
    "ferrite_bead_BLM15BX750SZ1.mod": "BLM15BX750SZ1",
}
AGAINST_NGSPICE = {
    "most things": f".param pi={np.pi!r}\n{BODY}",
    "nested": ".subckt a p q\nX1 p m b\nX2 m q b c=3p\n.ends\n"
    ".subckt b p q c=1p\nC1 p q {c}\nL1 q 0 1u\n.ends\nX1 in out a",
    "bias": "L1 in out 50n\nL2 out vcc 1u\nVcc vcc 0 DC 5\nI1 out 0 1m\nVs in m 0\nC1 m 0 10p",
    "loose ends": "L1 in out 50n\nC1 out a 1p\nR1 a b 5\nC2 in in 1p\nR2 x 0 1\nC3 x 0 1p",
    "shorted winding": "L1 in out 50n\nL2 0 0 20n\nK1 L1 L2 0.5",
    "open winding": "L1 in out 50n\nL2 a 0 20n\nK1 L1 L2 0.5",
    "series stub": "T1 in out 0 0 Z0=30 TD=0.3n\nT2 in out a 0 Z0=90 TD=0.1n",
    "ring": "L1 in out 5n\nT1 out 0 out 0 Z0=70 TD=0.3n",
    "inverting line": "T1 in 0 0 out Z0=70 TD=0.3n",
    "transformer": "E1 out m in 0 2\nV2 0 m 0\nF1 in 0 V2 2\nC1 in out 1p",
    "transformer, probe on top": "E1 m 0 in 0 0.5\nV2 out m 0\nF1 0 in V2 0.5\nC1 in out 1p",
    "functions": ".param a=2 b={max(a,3)*sin(0.5)} c='a>1 ? 4 : 5'\nL1 in out {b*c*1n}\nC1 out 0 {a**2*1p - -1p}",
    "mixed units": ".param x=10n\nL1 in out {x}\nC1 out 0 {x/2500}\nC2 in 0 {x}\nR1 in out {x*1e10+x}",
}


@needs_ngspice
@pytest.mark.parametrize("name", AGAINST_NGSPICE)
def test_ngspice_reads_the_same_circuit(tmp_path, name):
    f, s = ngspice_s(tmp_path, AGAINST_NGSPICE[name], "in", "out", 1e6, 1e9)
    design = imported(tmp_path, between_ports(AGAINST_NGSPICE[name])).design
    assert abs(design.s(f)[:, :, 0] - s).max() < 1e-9


@needs_ngspice
def test_random_wiring_with_loose_ends_and_loops(tmp_path):
    rng, nodes = np.random.default_rng(0), ["0", "0", "in", "out", "a", "b", "c"]
    values = {"R": "70", "C": "5p", "L": "30n", "T": "Z0=80 TD=0.37n"}
    for _ in range(60):
        lines = ["L0 in out 20n"]
        for number, letter in enumerate(rng.choice(list("RCCLLT"), rng.integers(1, 7)), 1):
            lines.append(f"{letter}{number} {' '.join(rng.choice(nodes, 4 if letter == 'T' else 2))} {values[letter]}")
        lines += [f"K1 L0 {line.split()[0]} 0.6" for line in lines[1:] if line[0] == "L"][:1]
        body = "\n".join(lines)
        f, s = ngspice_s(tmp_path, f"{body}\n.options rshunt=1e11", "in", "out", 1e7, 1e9)
        design = imported(tmp_path, between_ports(body)).design
        assert abs(design.s(f)[:, :, 0] - s).max() < 1e-6, body


@needs_ngspice
@pytest.mark.parametrize("file", MURATA)
def test_a_vendors_model_agrees_with_ngspice(tmp_path, outside, file):
    path = outside / "parts" / file
    f, s = ngspice_s(tmp_path, f".include {path}\nX1 in out {MURATA[file]}", "in", "out", 1e3, 3e9)
    part = {"type": "subcircuit", "nodes": ["in", "out"], "file": str(path)}
    for design in (
        tuner.import_circuit(path).design,
        imported(tmp_path, between_ports(f'.lib "{path}"\nX1 in out {MURATA[file]}')).design,
        tuner.Design.from_dict({"ports": {"in": 50, "out": 50}, "elements": {"X": part}}),
    ):
        assert abs(design.s(f)[:, :, 0] - s).max() < 1e-7  # ngspice loses digits between 84 µF and 2 pF


@pytest.mark.parametrize(
    ("word", "ohms"),
    {
        "1M": 1e-3,
        "1MEG": 1e6,
        "4k7": 4700,
        "2R2": 2.2,
        "50ohm": 50,
        "1e3k": 1e6,
        ".5": 0.5,
        "10.": 10,
        "3µ": 3e-6,
    }.items(),
)
def test_numbers(tmp_path, word, ohms):
    assert imported(tmp_path, between_ports(f"R1 in out {word}")).design.values == {"R1": ohms}


def test_ltspice_parasitics(tmp_path):
    body = "L1 in out 100n Rser=2 Rpar=3k Cpar=1p\nC1 out 0 20p Rser=1 Lser=2n RLshunt=9 Rpar=5k Cpar=2p m=2"
    series = 1 / (1 / (2 + S * 100e-9) + 1 / 3e3 + S * 1e-12)
    shunt = 2 * (1 / (1 + 1 / (1 / 9 + 1 / (S * 2e-9)) + 1 / (S * 20e-12)) + 1 / 5e3 + S * 2e-12)
    assert imported(tmp_path, between_ports(body)).design.s(F)[:, 1, 0] == pytest.approx(ladder_s21(series, shunt))


def test_only_ltspice_gives_a_coil_its_milliohm(tmp_path):
    text = between_ports("L1 in a 1n\nL2 a b 1n Rser=0\nL3 b out 1n\nL4 out 0 1n\nK1 L3 L4 0.5")
    for ending, lossy in (("", []), (".backanno\n.end", ["L1"])):
        elements = imported(tmp_path, text + ending).design.elements
        assert [name for name, element in elements.items() if "esr" in element.fields] == lossy


def test_parameters_keep_their_names_and_their_formulas(tmp_path):
    design = imported(tmp_path, NETLIST).design
    assert {"fc": 30e6, "z": 50, "Cend": 82e-12, "L2": 0.33e-6, "X1_C1": 4.7e-12}.items() <= design.values.items()
    assert 'Cend      = "82 pF"' in design.to_toml()
    edited = imported(tmp_path, NETLIST.replace("30Meg", "40Meg").replace("82p", "50p")).design
    assert design.s(F, {"fc": 40e6, "Cend": 50e-12}) == pytest.approx(edited.s(F), abs=1e-12)


def test_random_formulas_keep_their_meaning(tmp_path):
    rng, names = np.random.default_rng(0), {"a": 2.0, "b": 3e-9, "c": 0.7}

    def formula(depth):
        """Its SPICE text and its value."""
        if depth == 0 or rng.random() < 0.15:
            word = rng.choice([*names, "1", "2.5", "0.5"])
            return word, names.get(word) or float(word)
        (left, x), (right, y) = formula(depth - 1), formula(depth - 1)
        options = {f"({left}+{right})": x + y, f"({left}*{right})": x * y, f"({left}/{right})": x / y}
        options |= {f"sqrt({left})": x**0.5, f"({left}**(-1))": 1 / x, f"({left}-(-{right}))": x + y}
        return list(options.items())[rng.integers(len(options))]

    for _ in range(150):
        text, value = formula(3)
        if 1e-25 < value < 1e25:
            body = f".param a=2 b=3n c=0.7\nR1 in out {{a}}\nL1 in out {{b}}\nC1 in out {{{text}}}"
            design = imported(tmp_path, between_ports(body)).design
            assert design.elements["C1"]["c"].evaluate(design.values) == pytest.approx(value, rel=1e-12), text


def test_whatever_is_left_out_is_said_with_its_line(tmp_path):
    result = imported(tmp_path, between_ports(AGAINST_NGSPICE["loose ends"]))
    assert list(result.design.elements) == ["L1"]
    assert [(note["line"], note["text"][:2]) for note in result.to_dict()["notes"]] == [
        *((6, "C1"), (7, "R1"), (8, "C2"), (9, "R2"), (10, "C3"))
    ]
    assert "# line 6: C1 is left out" in result.design.to_toml()


@pytest.mark.parametrize(
    ("first", "count"), [("L0 in out 1n", 2), ("LC filter for 7MHz", 1), ("RLC 3 pole 10Meg", 1), ("* L0 in out 1n", 1)]
)
def test_the_first_line_is_a_title_unless_it_is_plainly_a_part(tmp_path, first, count):
    assert len(imported(tmp_path, f"{first}\nC1 in out 1p\n", "in,out").design.elements) == count


def test_includes_and_library_sections(tmp_path):
    (tmp_path / "lib").mkdir()
    (tmp_path / "lib" / "Parts.LIB").write_text(".lib fast\n.param c=1p\n.endl\n.lib slow\n.inc more.inc\n.endl\n")
    (tmp_path / "lib" / "more.inc").write_text(".param c=2p\n.subckt unused a b\nQ1 a b 0 npn\n.ends\n")
    assert imported(tmp_path, between_ports(".lib lib\\parts.lib slow\nC1 in out {c}")).design.values == {"c": 2e-12}


def test_read_subcircuit(tmp_path):
    path = tmp_path / "part.lib"
    path.write_text(".subckt outer A gnd\nX1 a GND inner\nC1 a 0 1p\n.ends\n.subckt inner 1 2\nL1 1 2 2n\n.ends\n")
    assert read_subcircuit(path, None) == (
        ("A", "gnd_pin"),
        {
            "X1.L1": {"type": "inductor", "nodes": ["A", "gnd_pin"], "l": 2e-9},
            "C1": {"type": "capacitor", "nodes": ["A", "gnd"], "c": 1e-12},
        },
    )
    assert read_subcircuit(path, "INNER")[0] == ("1", "2")
    path.write_text(path.read_text() + ".subckt other 1 2\nR1 1 2 1\nR2 1 3 1\n.ends\n")
    with pytest.raises(tuner.InputError, match='"outer", "other"; choose one with subckt'):
        read_subcircuit(path, None)
    with pytest.warns(tuner.TunerWarning, match="line 10: R2 is left out"):
        read_subcircuit(path, "other")
