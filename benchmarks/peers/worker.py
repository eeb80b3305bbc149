"""Runs a peer in a process of its own, and in its own environment if it has one, and times it on request."""

import importlib
import os
import pickle
import subprocess
import sys
from pathlib import Path
from typing import Any

from benchmarks.harness import seconds
from benchmarks.peers.work import Work

_ROOT = Path(__file__).parents[2]


class Peer:
    """`make bench-peers` makes the environments .venv-sax and .venv-paramrf; SAX pins an old scikit-rf."""

    def __init__(self, name: str) -> None:
        own = (_ROOT / f".venv-{name}" / place for place in ("bin/python", "Scripts/python.exe"))
        python = next((str(path) for path in own if path.exists()), sys.executable)
        command = [python, "-m", __spec__.name, name]
        self.process = subprocess.Popen(command, cwd=_ROOT, stdin=subprocess.PIPE, stdout=subprocess.PIPE)

    def ask(self, work: Work | None) -> Any:
        """Given work: its S, or the reason why the peer is absent. Given None: the seconds that the last work takes."""
        pickle.dump(work, self.process.stdin)
        self.process.stdin.flush()
        return pickle.load(self.process.stdout)

    def close(self) -> None:
        self.process.communicate()


def _serve(name: str) -> None:
    answers, sys.stdout, run = sys.stdout.buffer, sys.stderr, None
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])  # JAX has no setting that keeps it to one core
    while sys.stdin.buffer.peek(1):
        work = pickle.load(sys.stdin.buffer)
        try:
            run = run if work is None else importlib.import_module(f"benchmarks.peers.by_{name}").prepare(work)
            pickle.dump(seconds(run) if work is None else run(), answers)
        except ModuleNotFoundError as error:
            pickle.dump(f"not installed ({error})", answers)
        answers.flush()


if __name__ == "__main__":
    _serve(sys.argv[1])
