"""Consoles whose encoding is not Unicode, and the list of commands."""

import ast
import io
import os
import re
import subprocess
import sys
from pathlib import Path

import click
import pytest
from hypothesis import given
from hypothesis import strategies as st

import tuner
from tuner.base.results import Listing, Note
from tuner.cli import main, output
from tuner.cli.console import adapt_standard_streams

ENCODINGS = ("ascii", "cp437", "cp932", "cp1252")
PACKAGE = Path(tuner.__file__).parent


class Screen(io.BytesIO):
    def __init__(self, is_terminal):
        super().__init__()
        self.isatty = lambda: is_terminal


def printed(encoding, show, is_terminal=False):
    screens = {name: Screen(is_terminal) for name in ("stdout", "stderr")}
    streams = {name: io.TextIOWrapper(screen, encoding) for name, screen in screens.items()}
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TERM", "xterm")
        for name, stream in streams.items():
            patch.setattr(sys, name, stream)
        adapt_standard_streams()
        show()
        sys.stdout.flush()
        sys.stderr.flush()
        text = b"".join(screen.getvalue() for screen in screens.values()).decode(encoding)
    return re.sub(r"\x1b\[[\d;?]*\w", "", text)


@pytest.mark.parametrize(
    ("encoding", "expected"),
    [
        ("ascii", "41 um <= 50 ohm >= +/-2 degC, er, tan delta, 3 sigma, 10^-12... Muller \\u65e5"),
        ("cp932", "41 um <= 50 ohm >= +/-2 degC, er, tan delta, 3 sigma, 10^-12... Muller 日"),
        ("cp1252", "41 µm <= 50 ohm >= ±2 °C, er, tan delta, 3 sigma, 10^-12… Müller \\u65e5"),
        ("cp437", "41 µm ≤ 50 Ω ≥ ±2 °C, εr, tan δ, 3 σ, 10^-12... Müller \\u65e5"),
        ("utf-8", "41 µm ≤ 50 Ω ≥ ±2 °C, εr, tan δ, 3 σ, 10⁻¹²… Müller 日"),
    ],
)
def test_what_a_console_lacks_is_spelt_out(encoding, expected):
    text = "41 µm ≤ 50 Ω ≥ ±2 °C, εr, tan δ, 3 σ, 10⁻¹²… Müller 日"
    assert printed(encoding, lambda: click.echo(text)).strip() == expected
    assert printed(encoding, lambda: print(text, file=sys.stderr)).strip() == expected


def test_every_sign_in_the_products_own_text_has_a_spelling():
    signs = set()
    for path in PACKAGE.rglob("*.py"):
        tree = ast.parse(path.read_text(encoding="utf-8"))
        unprinted = {node.value for node in ast.walk(tree) if isinstance(node, ast.Expr) and "cli" not in path.parts}
        texts = (n.value for n in ast.walk(tree) if isinstance(n, ast.Constant) and n not in unprinted)
        signs.update(*(text for text in texts if isinstance(text, str) and "\u4e00" not in text))  # not a pattern
    signs = " ".join(sorted(sign for sign in signs if not sign.isascii() and sign.isprintable()))
    assert "≥" in signs
    assert re.findall(r"\?|\\\w+", printed("ascii", lambda: click.echo(signs))) == []


@given(st.text(st.characters(min_codepoint=0x80)), st.sampled_from(ENCODINGS))
def test_no_text_stops_the_output(text, encoding):
    assert printed(encoding, lambda: click.echo(f"<{text}>")).strip().endswith(">")


@pytest.mark.parametrize("is_terminal", [False, True])
@pytest.mark.parametrize("encoding", ENCODINGS)
def test_a_table_stays_straight(encoding, is_terminal):
    table = Listing("Limits", ("limit Ω", "size"), [("≥ 3 ± 1", Note("41 µm", "good")), ("none", "5 mm")])
    lines = printed(encoding, lambda: output.print_blocks([table]), is_terminal).splitlines()[1:]
    assert len(lines) >= 3 and len({len(line.encode(encoding)) for line in lines}) == 1
    assert not set("?\\") & set("".join(lines))


def test_a_progress_bar_is_spelt_out_too(monkeypatch):
    monkeypatch.setattr(output, "_PATIENCE_SECONDS", -1)

    def show():
        with output.progress_bar() as progress:
            progress(0.5, "best ≥ 41 µm")

    text = printed("cp932", show, is_terminal=True)
    assert "best >= 41 um" in text and text.isascii()


def test_the_command_itself_does_so():
    line = [sys.executable, "-m", "tuner", "check", tuner.example("coax3-parasitic")]
    run = subprocess.run(line, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "ascii"}, cwd=PACKAGE.parent)
    assert b">= " in run.stdout and b"<= " in run.stdout and b"?" not in run.stdout and run.stdout.isascii()


def test_help_lists_each_command_once_under_its_job(cli):
    text = cli("--help").stdout
    listed = re.findall(r"^  ([a-z]+)  +[A-Z]", text, re.MULTILINE)
    assert sorted(listed) == sorted(main.main.modules())
    assert re.search(r"Start a design:\n  example .*\n  design ", text) and "Other commands" not in text


def test_a_command_of_no_job_still_shows(cli, monkeypatch):
    monkeypatch.setattr(main, "_JOBS", {"Tune": ("tune", "not-written-yet"), "Empty": ("nor-this",)})
    text = cli("--help").stdout
    assert re.search(r"Tune:\n  tune .*\n\nOther commands:\n(  .*\n)*  yield ", text) and "Empty" not in text
