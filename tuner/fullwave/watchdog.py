"""A child process that cannot outlive this one.

No handler runs when a process is killed or crashes, and a library may not take over its host's signals. So a second,
tiny process waits on a pipe, which the system closes however this process ends. It runs this file, with the standard
library alone.
"""

import os
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO


def _end_group(leader: int) -> None:
    """The program may be a script that starts the real one, so its children go with it."""
    with suppress(OSError):
        if sys.platform == "win32":
            subprocess.run(["taskkill", "/F", "/T", "/PID", str(leader)], capture_output=True, check=False)
        else:
            os.killpg(leader, signal.SIGKILL)


@contextmanager
def watched_process(command: Sequence[str], folder: Path, log: BinaryIO) -> Iterator["subprocess.Popen[bytes]"]:
    """Run `command` in `folder` until the block ends. If this process ends first, the folder is removed too."""
    nowhere = subprocess.DEVNULL
    watching = [sys.executable, "-I", "-S", __file__, str(folder)]
    # In sessions of their own, both are spared a signal to this process's group, which would end the watchdog too soon.
    with subprocess.Popen(
        watching, bufsize=0, stdin=subprocess.PIPE, stdout=nowhere, stderr=nowhere, start_new_session=True
    ) as watchdog:
        try:
            process = subprocess.Popen(
                command, cwd=folder, stdin=nowhere, stdout=log, stderr=log, start_new_session=True
            )
            try:
                assert watchdog.stdin is not None
                with suppress(OSError):  # the run is worth more than its watchdog
                    watchdog.stdin.write(b"%d" % process.pid)
                yield process
            finally:
                _end_group(process.pid)
                process.kill()
                process.wait()
        finally:
            watchdog.kill()


def _watch(folder: Path) -> None:
    for stop in (signal.SIGINT, signal.SIGTERM):  # a service manager signals every process at once
        signal.signal(stop, signal.SIG_IGN)
    if leader := sys.stdin.read():
        _end_group(int(leader))
    for _ in range(20):  # the program may hold its files for a moment longer
        shutil.rmtree(folder, ignore_errors=True)
        if not folder.exists():
            return
        time.sleep(0.1)


if __name__ == "__main__":
    _watch(Path(sys.argv[1]))
