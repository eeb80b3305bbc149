"""Runs benchmark code under the last release, in a process of its own, so that both are timed in the same run.

    with Release() as release:
        if release.absent:
            yield Figure("solver / release", None, note=release.absent)
        else:
            old, new = release.call(seconds_to_solve, path), seconds_to_solve(path)

The function is taken from this tree, and only the package `tuner` is the release's. So the function must be at the top
level of a module whose imports the release has, and its arguments and result must be plain data.
"""

import io
import os
import pickle
import subprocess
import sys
import tarfile
import tempfile
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any, Self

RELEASE = "75d8830"
_ROOT = Path(__file__).parents[1]


class ReleaseError(RuntimeError):
    """The function raised an exception under the release. The message is its traceback."""


def _unpacked(commit: str) -> Path | None:
    """The folder that holds the commit's package, or None where git cannot give it."""
    folder = _ROOT / "build" / f"release-{commit}"
    if folder.exists():
        return folder
    try:
        archive = subprocess.run(["git", "archive", commit], cwd=_ROOT, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        return None
    folder.parent.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder.parent) as scratch, tarfile.open(fileobj=io.BytesIO(archive)) as tar:
        package = [member for member in tar if member.name.startswith(("tuner/", "models/"))]
        tar.extractall(Path(scratch, "whole"), package, filter="data")
        Path(scratch, "whole").rename(folder)
    return folder


class Release:
    """One process serves every call, so it stays warm. `absent` is the reason why there is none, or is empty."""

    def __init__(self, commit: str = RELEASE) -> None:
        folder = _unpacked(commit)
        self.absent = "" if folder else f"git does not have the commit {commit} here"
        # Both share one core where the system allows it. Two cores of a virtual machine can differ in speed by half.
        self._cores = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else set()
        if self._cores:
            os.sched_setaffinity(0, {max(self._cores)})
        if folder:
            command = [sys.executable, "-m", __spec__.name, str(folder)]
            self._process = subprocess.Popen(command, cwd=_ROOT, stdin=subprocess.PIPE, stdout=subprocess.PIPE)

    def call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        pickle.dump(pickle.dumps((function, arguments)), self._process.stdin)
        self._process.stdin.flush()
        result, failure = pickle.load(self._process.stdout)
        if failure:
            raise ReleaseError(failure)
        return result

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if not self.absent:
            self._process.communicate()
        if self._cores:
            os.sched_setaffinity(0, self._cores)


def _serve(folder: str) -> None:
    answers, sys.stdout = sys.stdout.buffer, sys.stderr
    sys.path.insert(0, folder)
    import tuner

    if not Path(tuner.__file__).is_relative_to(folder):
        raise ImportError(f"tuner came from {tuner.__file__}, and not from the release in {folder}")
    while sys.stdin.buffer.peek(1):
        request = pickle.load(sys.stdin.buffer)  # still pickled, so that a failed import leaves the pipe in step
        try:
            function, arguments = pickle.loads(request)
            answer = pickle.dumps((function(*arguments), ""))
        except Exception:
            answer = pickle.dumps((None, traceback.format_exc()))
        answers.write(answer)
        answers.flush()


if __name__ == "__main__":
    _serve(sys.argv[1])
