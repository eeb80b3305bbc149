"""Running the openEMS program on one input, with progress, a time limit and a cache."""

import hashlib
import io
import math
import os
import shutil
import tempfile
import time
import zipfile
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tuner.base.arrays import Reals
from tuner.base.errors import InputError
from tuner.base.files import write_atomically
from tuner.fullwave.watchdog import watched_process

PROBES = ("v0", "i0a", "i0b", "v1", "i1a", "i1b")
DECAY_WINDOW = 100
"""Samples, about ten periods, that must be quiet for a run to end."""
_QUIET = 1e-5, 2e-4  # of the pulse; ending much sooner leaves ripple that looks like zeros
_RUNG_DOWN = 3e-3  # of the ringing just after the pulse, which is faint in a narrow filter
_HOW_TO_INSTALL = (
    "the full-wave solver openEMS was not found. Install it (Debian, Ubuntu: apt install openems; other systems: "
    "https://docs.openems.de) and put it on the PATH, or set TUNER_OPENEMS to the program. "
    "A Touchstone file from another solver can take its place: tuner refine DESIGN --measured FILE.s2p"
)


class Record(NamedTuple):
    """What one run left: for each probe, rows of time and value."""

    probes: dict[str, Reals]
    seconds: float
    cached: bool


def find_openems() -> str | None:
    """The path of the program, if it is installed."""
    found = shutil.which(os.environ.get("TUNER_OPENEMS") or "openEMS")
    return found and str(Path(found).absolute())


def cache_folder() -> Path:
    """Where finished runs are kept: TUNER_CACHE, or the user's cache folder."""
    if chosen := os.environ.get("TUNER_CACHE"):
        return Path(chosen) / "openems"
    base = os.environ.get("LOCALAPPDATA") or os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
    return Path(base) / "filter-tuner" / "openems"


def run_openems(xml: str, *, time_limit: float, threads: int, cache: bool, progress: Callable[[float], None]) -> Record:
    """Run openEMS on `xml`, unless the cache has that very input. `progress` gets a share from 0 to 1."""
    key = hashlib.sha256(repr((xml, DECAY_WINDOW, _QUIET, _RUNG_DOWN)).encode()).hexdigest()
    kept = cache_folder() / f"{key[:32]}.npz"
    if cache:
        damaged = suppress(OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile)
        with damaged, kept.open("rb") as stream, np.load(stream) as saved:
            return Record({name: saved[name] for name in PROBES}, float(saved["seconds"]), cached=True)

    started = time.monotonic()
    with tempfile.TemporaryDirectory(prefix="tuner-openems-") as name:
        folder = Path(name)
        (folder / "scene.xml").write_text(xml, encoding="utf-8")
        record = Record(_execute(folder, time_limit, threads, progress), time.monotonic() - started, cached=False)
    if cache:
        with suppress(OSError, InputError):  # a cache that cannot be written must not cost the result
            kept.parent.mkdir(parents=True, exist_ok=True)
            packed = io.BytesIO()
            np.savez(packed, allow_pickle=False, seconds=record.seconds, **record.probes)
            write_atomically(kept, packed.getvalue())
    return record


def _execute(folder: Path, time_limit: float, threads: int, progress: Callable[[float], None]) -> dict[str, Reals]:
    """Run the program until the ports have gone quiet.

    Its own test of the energy looks only every few seconds of wall time, so the result would depend on the
    machine, and it is never met where an open boundary leaves a static field.
    """
    program = find_openems()
    if program is None:
        raise InputError(_HOW_TO_INSTALL)
    engine = ["--engine=sse-compressed"] if threads == 1 else ["--engine=multithreaded", f"--numThreads={threads}"]
    started, log = time.monotonic(), folder / "log.txt"
    with log.open("wb") as stream, ExitStack() as stack:
        try:
            process = stack.enter_context(watched_process([program, "scene.xml", *engine], folder, stream))
        except OSError as error:
            raise InputError(f"cannot be started ({error.strerror}); install openEMS again", program) from None
        while True:
            ended, probes = process.poll() is not None, _read_probes(folder)
            share, length = _decay(probes)
            progress(share)
            if share == 1:
                return {name: rows[:length] for name, rows in probes.items()}
            if ended:
                last = " ".join(log.read_text(encoding="utf-8", errors="replace").split())[-200:]
                raise InputError(f"openEMS ended early, saying {last!r}; check its installation")
            elapsed = time.monotonic() - started
            if elapsed > time_limit:
                raise InputError(
                    f"openEMS was stopped at its time limit of {time_limit:g} s, about {share:.0%} done; "
                    "raise the limit or use a coarser mesh"
                )
            time.sleep(min(0.1 + elapsed / 50, 1))


def _read_probes(folder: Path) -> dict[str, Reals]:
    """The rows that every probe has written so far."""
    found = {}
    for name in PROBES:
        path = folder / name
        lines = path.read_text(encoding="latin-1").split("\n")[:-1] if path.exists() else []
        try:
            found[name] = np.array([line.split() for line in lines if line[:1] != "%"], dtype=float).reshape(-1, 2)
        except ValueError:
            found[name] = np.full((1, 2), np.nan)
        if not np.isfinite(found[name]).all():
            raise InputError("openEMS became unstable; try another mesh, or put the filter in a case")
    length = min(map(len, found.values()))
    return {name: rows[:length] for name, rows in found.items()}


def _decay(probes: dict[str, Reals]) -> tuple[float, int]:
    """How far the ringing at the ports has gone towards quiet, 0 to 1, and after how many samples."""
    swing = np.abs(np.diff(probes["v0"][:, 1])) + np.abs(np.diff(probes["v1"][:, 1]))
    peaks = swing[: len(swing) // DECAY_WINDOW * DECAY_WINDOW].reshape(-1, DECAY_WINDOW).max(axis=1)
    if len(peaks) < 2 or not peaks.any():
        return 0.0, 0
    level = (peaks + 1e-300) / (np.maximum.accumulate(peaks) + 1e-300)
    shares = np.minimum(np.log(level) / math.log(np.clip(_RUNG_DOWN * level[1], *_QUIET)), 1)
    return float(shares.max()) + 0.0, (int(shares.argmax()) + 1) * DECAY_WINDOW
