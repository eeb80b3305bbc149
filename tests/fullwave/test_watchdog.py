"""However the program is ended, openEMS ends with it, and its folder goes."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import tuner
from tuner.fullwave.openems_process import run_openems

pytestmark = pytest.mark.skipif(os.name == "nt", reason="the stand-in is a script")
RUN = """
from tuner.fullwave.openems_process import run_openems
import resource, signal
resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
signal.signal(signal.SIGINT, signal.default_int_handler)
for stop in (signal.SIGHUP, signal.SIGQUIT):
    signal.signal(stop, signal.SIG_DFL)
run_openems("", time_limit=60, threads=1, cache=False, progress=lambda share: None)
"""


def soon(condition):
    deadline = time.monotonic() + 30
    while not (met := condition()) and time.monotonic() < deadline:
        time.sleep(0.02)
    return met


@pytest.fixture
def solver_is_running(tmp_path, monkeypatch):
    """A stand-in that is a script around the real work, as some installations are. The work holds a pipe open."""
    os.mkfifo(tmp_path / "alive")
    pipe = os.open(tmp_path / "alive", os.O_RDONLY | os.O_NONBLOCK)
    program = tmp_path / "solver"
    program.write_text(f"#!/bin/sh\nsleep 50 > '{tmp_path}/alive'\necho done\n", encoding="utf-8")
    program.chmod(0o755)
    monkeypatch.setenv("TUNER_OPENEMS", str(program))

    def is_running():
        try:
            return bool(os.read(pipe, 1))
        except BlockingIOError:
            return True

    yield is_running
    os.close(pipe)


@pytest.mark.parametrize(
    ("name", "whole_group"),
    [("SIGTERM", False), ("SIGKILL", False), ("SIGQUIT", False), ("SIGHUP", True), ("SIGINT", True), ("SIGKILL", True)],
)
def test_a_signal_leaves_nothing_behind(solver_is_running, tmp_path, name, whole_group):
    (scratch := tmp_path / "scratch").mkdir()
    place = {"cwd": Path(tuner.__file__).parents[1], "env": os.environ | {"TMPDIR": str(scratch)}}
    with subprocess.Popen([sys.executable, "-c", RUN], start_new_session=True, **place) as run:
        assert soon(solver_is_running) and any(scratch.iterdir())
        time.sleep(0.1)
        (os.killpg if whole_group else os.kill)(run.pid, getattr(signal, name))
    assert soon(lambda: not solver_is_running() and not any(scratch.iterdir()))


def test_an_error_ends_the_children_of_a_script_too(solver_is_running):
    def progress(share):
        assert soon(solver_is_running)
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run_openems("", time_limit=60, threads=1, cache=False, progress=progress)
    assert soon(lambda: not solver_is_running())
