"""The cache of machine code, and Numba's switch that turns compiling off."""

import os
import runpy
import subprocess
import sys

import pytest

import tuner

DAMAGE = {
    "emptied": lambda content: b"",
    "cut short": lambda content: content[: len(content) // 2],
    "zeroed": lambda content: bytes(len(content)),
    "another constant": lambda content: content.replace(b"\x78\x56\x34\x12", b"\x79\x56\x34\x12"),
}


@pytest.fixture
def fresh_run(tmp_path, monkeypatch, capsys):
    """Defines a small kernel anew, as a new process would. Gives its answer, and whether it was compiled."""
    source = tmp_path / "small.py"
    source.write_text(
        "from tuner.solver.compiling import kernel\n@kernel\ndef shifted(x):\n    return x + 0x12345678\n"
    )
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.delenv("TUNER_QUIET", raising=False)

    def run(argument=1):
        answer = runpy.run_path(str(source), run_name=__name__ + "_small")["shifted"](argument)
        return answer - 0x12345678, "Compiling" in capsys.readouterr().err

    monkeypatch.setitem(sys.modules, __name__ + "_small", sys.modules[__name__])
    return run


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_cache_is_rebuilt(fresh_run, tmp_path, damage):
    assert [fresh_run(), fresh_run()] == [(1, True), (1, False)]
    for path in (tmp_path / "cache").rglob("*.nb?"):
        path.write_bytes(DAMAGE[damage](path.read_bytes()))
    assert [fresh_run(), fresh_run()] == [(1, True), (1, False)]


def test_each_signature_is_kept_and_an_edit_outdates_them(fresh_run, tmp_path):
    assert [fresh_run(x) for x in (1, 0.5, 1, 0.5)] == [(1, True), (0.5, True), (1, False), (0.5, False)]
    source = tmp_path / "small.py"
    source.write_text(source.read_text().replace("0x12345678", "0x12345678 + 2"))
    assert fresh_run() == (3, True)


def test_a_cache_file_that_cannot_be_replaced_costs_only_a_compile(fresh_run, tmp_path):
    fresh_run()
    for path in list((tmp_path / "cache").rglob("*.nb?")):
        path.unlink()
        path.mkdir()
    assert fresh_run() == (1, True)


@pytest.mark.parametrize("command", ["check", "tune"])
def test_with_compiling_switched_off_one_line_says_so(command):
    arguments = [sys.executable, "-m", "tuner", command, str(tuner.example("coax3-parasitic"))]
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    run = subprocess.run(arguments, capture_output=True, text=True, env=environment, check=False)
    assert (run.returncode, run.stdout, run.stderr.count("\n")) == (2, "", 1)
    assert run.stderr.startswith("NUMBA_DISABLE_JIT is set")
