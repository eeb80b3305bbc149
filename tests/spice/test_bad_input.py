"""Other ways to save the same file give the same design; a bad file gives one message."""

import os
import random
import re
import time

import pytest

import tuner
from tests.spice.samples import NETLIST, SCHEMATIC, F, between_ports, data_sheet_netlist, imported

SAMPLES = {"filter.cir": NETLIST.replace("0.33uH", "0.33µH"), "filter.asc": SCHEMATIC}
FUZZ_RUNS = int(os.environ.get("TUNER_FUZZ_RUNS", "400"))


@pytest.mark.parametrize("name", SAMPLES)
def test_encoding_line_ends_spacing_and_case_do_not_matter(tmp_path, name):
    rng, reference = random.Random(0), imported(tmp_path, SAMPLES[name], name=name).design
    for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252") * 6:
        cases = rng.choice([[str], [str.lower], [str.upper], [str.lower, str.upper]])
        text = "".join(rng.choice(cases)(letter) if letter.isascii() else letter for letter in SAMPLES[name])
        text = re.sub(" ", lambda _: rng.choice([" ", "\t", "   ", "\xa0"]), text).replace(
            "=", rng.choice(["=", " = "])
        )
        text = text.replace("\n", rng.choice(["", "  "]) + rng.choice(["\n", "\r\n", "\r", "\n\n", "\n  "]))
        design = imported(tmp_path, text.encode(encoding), name=name).design
        assert list(map(str.lower, design.values)) == list(map(str.lower, reference.values))
        assert list(design.values.values()) == list(reference.values.values())
        assert (design.s(F) == reference.s(F)).all()
        assert cases != [str] or design == reference


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("Q1 in out 0 npn", "Q1: a transistor"),
        ("G1 in 0 out 0 1", "G1: a controlled source"),
        ("E1 in 0 out 0 1", "E1: a controlled source"),
        ("X1 in out nothing", 'no .subckt "nothing"'),
        (".include gone.lib", '"gone.lib" is missing'),
        (".include filter.cir", "includes itself"),
        (".if (a)", 'directive ".if"'),
        (".subckt open a b", "not closed"),
        ("C1 in out", "no value"),
        ("C1 in out 4,7p", "where one value belongs"),
        ("C1 in out -1p", "no negative parts"),
        ("C1 in out 1e99", "out of range"),
        ("C1 in out {1p/0}", "division by zero"),
        ("C1 in out {Cx}", '"Cx" is not a number or a parameter'),
        ("C1 in out {1p", "brackets"),
        ("C1 in out Q=x*1p", "no value"),
        ("C1 in out {__import__('os')}", "is not a number"),
        ("R1 in out R='hertz'", "depends on frequency"),
        ("L1 in out 1n Hc=16", 'setting "hc"'),
        ("L9 in out 1n", "another part has this name"),
        ("K1 L9 L7 0.5", 'no inductor "L7"'),
        ("K1 L9 RS 0.5", 'no inductor "RS"'),
        ("T1 in 0 out 0 Z0=50", "TD or F"),
        (".param a={b} b={a}\nC1 in out {a}", "depends on itself"),
        ("C1 in out {2^3}\n.backanno", "exclusive or"),
    ],
)
def test_a_fault_is_named_with_its_line(tmp_path, line, words):
    with pytest.raises(tuner.InputError, match=rf"filter.cir:6: .*{words}"):
        imported(tmp_path, between_ports(f"L9 in out 1n\n{line}"))


def doubling(template, last):
    return "\n".join(template.format(n=n, m=n + 1) for n in range(14)) + f"\n{last}"


TOO_MUCH = {
    "bytes": "* padding\n" * 600_000,
    "line": "C1 in out 1p\n" + "+ ic=0\n" * 10_000,
    "brackets": "C1 in out {" + "(" * 5000 + "1" + ")" * 5000 + "}",
    "signs": "C1 in out {" + "-" * 5000 + "1}",
    "terms": "C1 in out {" + "1+" * 5000 + "1}",
    "parameters": "".join(f".param p{n}={{p{n + 1}}}\n" for n in range(5000)) + "C1 in out {p0}",
    "recursion": ".func f(x) {f(x)}\nC1 in out {f(1)}",
    "calls": doubling(".func f{n}(x) {{f{m}(x)+f{m}(x)+f{m}(x)}}", ".func f14(x) {x}\nC1 in out {f0(1)}"),
    "instances": doubling(".subckt s{n} a\nX1 a s{m}\nX2 a s{m}\nX3 a s{m}\n.ends", ".subckt s14 a\n.ends\nX1 in s0"),
    "includes": ".include gone\n" * 5000,
    "levels": ".subckt a b\n" * 5000,
    "parts": "".join(f"C{n} in out 1p\n" for n in range(100_000)),
}


@pytest.mark.parametrize("name", TOO_MUCH)
def test_limits_are_refused_quickly(tmp_path, name):
    started = time.process_time()
    with pytest.raises(tuner.InputError, match="over the limit"):
        imported(tmp_path, between_ports(TOO_MUCH[name]))
    assert time.process_time() - started < 5


def test_names_and_titles_stay_text(tmp_path):
    odd = 'a"]"\\x\x1b#日本'
    result = imported(tmp_path, f"{odd}\n.param sqrt=2\nC{odd} in {odd} {{sqrt*1p}}\nL1 {odd} out 1n", "in,out")
    assert result.design.elements["L1"].nodes[0] == odd
    assert result.design.values == {"sqrt_2": 2, "L1": 1e-9}
    assert "\x1b" not in result.design.to_toml() + repr(result)


def mutated(text, rng):
    words = re.split(r"(\s+)", text)
    extra = ["0", "-1", "1e30", "1e-99", "=", "{", "}", "(", ")", "()", "'", '"', "\n", "\n+", "§", "gnd", "m=0", "*"]
    extra += [
        "\n.ends\n",
        "\n.end\n",
        "\n.net ",
        "\n.lib ",
        "\n.model ",
        "\n.step param ",
        "\nE1 ",
        "\nF1 ",
        "\nV9 ",
        "²",
    ]
    for _ in range(rng.choice([1, 1, 2, 5])):
        at, word = rng.randrange(len(words)), rng.choice(rng.choice([extra, words]))
        cut = rng.randrange(len(words[at]) + 1)
        words[at] = rng.choice([word, word, "", words[at][:cut] + word + words[at][cut:], words[at][:cut]])
    lines = "".join(words).split("\n")
    if rng.random() < 0.3:
        lines.insert(rng.randrange(len(lines)), lines.pop(rng.randrange(len(lines))))
    return "\n".join(lines)


@pytest.mark.parametrize("name", [*SAMPLES, "export.cir"])
def test_fuzzing_finds_no_traceback(tmp_path, name):
    tuner.export(data_sheet_netlist(3), tmp_path / "export.cir", [1e9, 2e9])
    rng, text, designs = random.Random(1), SAMPLES.get(name) or (tmp_path / "export.cir").read_text(), 0
    for _ in range(FUZZ_RUNS):
        try:
            designs += bool(repr(imported(tmp_path, mutated(text, rng), rng.choice([None, "in,out"]), name)))
        except tuner.InputError as error:
            assert error.file and "TOML" not in error.message
    assert FUZZ_RUNS / 20 < designs < FUZZ_RUNS
