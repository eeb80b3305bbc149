"""When the user gave the command, which can be seconds before it runs."""

import os
import sys
import time
from contextlib import suppress
from pathlib import Path


def process_start() -> float:
    """As a `time.time()`, and never too early."""
    age = time.process_time()
    if sys.platform == "linux":
        with suppress(OSError, ValueError, IndexError):
            ticks = int(Path("/proc/self/stat").read_bytes().rpartition(b")")[2].split()[19])
            age = time.clock_gettime(time.CLOCK_BOOTTIME) - (ticks + 1) / os.sysconf("SC_CLK_TCK")
    return time.time() - age
