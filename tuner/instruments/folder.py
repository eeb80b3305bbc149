"""A folder that an analyser's own program saves into.

Touchstone 1 and CSV have no mark at their end, so a file that is cut between two rows reads as a shorter sweep. The
less a file looks whole, the longer it must stay unchanged before it is taken.
"""

import math
import os
import re
import signal
import sys
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tuner.base.errors import InputError
from tuner.instruments.source import SourceOptions, SweepError, SweepSource
from tuner.instruments.stimulus import Stimulus
from tuner.touchstone import Measurement, MeasurementFile, read_for_ports, read_measurement, read_two_port

POLL_SECONDS = 0.02
FAMILIAR_SECONDS = 0.04  # for a file with the frequencies of the last one
PLAUSIBLE_SECONDS = 0.3  # for one that reaches the last frequency asked for
DOUBTFUL_SECONDS = 3.0
HELD_OPEN_SECONDS = 10.0  # some programs never close what they save, and on a network drive every file may seem open

_SWEEP_FILE = re.compile(r"[^.~].*\.(s\d+p|ts|csv|txt|dat|prn)", re.IGNORECASE | re.DOTALL)


class _Version(NamedTuple):
    """One saving of a file. It stays the same when the file is renamed."""

    modified_ns: int
    size: int
    inode: int


class _Content(NamedTuple):
    sweep: Measurement
    ends_in_newline: bool


@dataclass
class _NewFile:
    first_seen: float
    content: _Content | InputError | None = None


class WatchedFolder(SweepSource):
    """Gives each file that is saved after it was opened, the oldest first, and again each time that it is replaced."""

    paced_by_user = True

    def __init__(self, path: str, options: SourceOptions) -> None:
        super().__init__(os.path.expanduser(path), options)  # noqa: PTH111 (keeps the spelling)
        if not os.path.isdir(self.name):  # noqa: PTH112 (Path.is_dir raises on a name that is too long)
            fault = "is a file" if os.path.lexists(self.name) else "there is no such folder"
            others = "nanovna:PORT, librevna:HOST or a VISA address"
            raise InputError(f"{fault}; name the folder that the analyser's program saves into, {others}", path)
        files, since = self._files(), math.inf if options.since is None else options.since
        self._taken = {version for version in files if not since <= version.modified_ns / 1e9 <= time.time()}
        self._new: dict[_Version, _NewFile] = {}
        self._last: _Content | None = None
        self._waits_for_closing = True

    def _sweep(self, stimulus: Stimulus) -> Measurement:
        deadline = time.monotonic() + (self.options.timeout or math.inf)
        while True:
            started = time.monotonic()
            try:
                files = self._files()
            except SweepError:
                self._pause(0.5)  # lest a caller that tries again spin
                raise
            listing_seconds = time.monotonic() - started
            self._new = {own: self._new.get(own) or _NewFile(started) for own in sorted(files.keys() - self._taken)}
            for version, file in self._new.items():
                if (sweep := self._finished(files[version], version, file, stimulus)) is not None:
                    return sweep
            # A file that came in time is given its chance to prove whole.
            if started > deadline + DOUBTFUL_SECONDS * bool(self._new):
                fault = f"no new sweep was saved here within {self.options.timeout:g} s"
                raise SweepError(f"{fault}; save one as Touchstone or CSV while tuner waits")
            self._pause(max(POLL_SECONDS, 5 * listing_seconds))

    def _files(self) -> dict[_Version, str]:
        files = {}
        try:
            with os.scandir(self.name) as entries:
                for entry in entries:
                    with suppress(OSError):  # it was removed just now
                        if _SWEEP_FILE.fullmatch(entry.name) and entry.is_file():
                            status = entry.stat()
                            files[_Version(status.st_mtime_ns, status.st_size, entry.inode())] = entry.path
        except OSError as error:
            fault = f"the folder cannot be read ({error.strerror})"
            raise SweepError(f"{fault}; check that it is still there, and its permissions", self.name) from None
        return files

    def _finished(self, path: str, version: _Version, file: _NewFile, stimulus: Stimulus) -> Measurement | None:
        """The file's sweep, if it is time to take it."""
        unchanged = time.monotonic() - file.first_seen
        if unchanged < FAMILIAR_SECONDS:
            return None
        if self._waits_for_closing and _is_being_written(path):
            self._waits_for_closing = unchanged < HELD_OPEN_SECONDS
            return None
        if file.content is None:
            file.content = self._read(path)
            return None  # the next look shows whether it changed while it was read
        if unchanged < self._seconds_to_wait(file.content, stimulus):
            return None
        # A program may have kept others from reading, which is no change to the file.
        content = self._read(path) if isinstance(file.content, InputError) else file.content
        self._taken.add(version)
        if isinstance(content, InputError):
            self.options.notify(f"{content}. This file is left out until it is saved again.")
            return None
        self._last = content
        return content.sweep

    def _seconds_to_wait(self, content: _Content | InputError, stimulus: Stimulus) -> float:
        if isinstance(content, InputError):
            return DOUBTFUL_SECONDS
        f, last = content.sweep.f, self._last
        if last is not None and np.array_equal(f, last.sweep.f):
            return FAMILIAR_SECONDS if content.ends_in_newline >= last.ends_in_newline else DOUBTFUL_SECONDS
        stops_early = last is not None and np.array_equal(f, last.sweep.f[: len(f)])
        is_wide_enough = f[-1] >= (stimulus.to_hz or math.inf) * (1 - 1e-6)
        return PLAUSIBLE_SECONDS if is_wide_enough and content.ends_in_newline and not stops_early else DOUBTFUL_SECONDS

    def _read(self, path: str) -> _Content | InputError:
        own = self.options
        try:
            if own.ports == 2:
                sweep = read_two_port(MeasurementFile(path, own.columns, own.thru_level, own.z0))
            else:
                sweep = read_measurement(path, columns=own.columns, thru_level=own.thru_level, z0=own.z0)
            if sweep.ports != own.ports:
                sweep = read_for_ports(sweep, [float(sweep.z0[0, 0].real)] * own.ports)
            with Path(path).open("rb") as stream:
                stream.seek(-4, os.SEEK_END)
                return _Content(sweep, stream.read().rstrip(b"\0\x1a").endswith((b"\n", b"\r")))
        except InputError as error:
            return error
        except OSError as error:
            return InputError(f"cannot be read ({error.strerror}); check its permissions", path)


def _is_being_written(path: str) -> bool:
    """Linux refuses a read lease on a file that is open for writing. False where the system does not tell."""
    if sys.platform != "linux":
        return False
    import fcntl

    try:
        with Path(path).open("rb") as stream:
            # A writer that comes during the lease sends a signal, and the usual one would end this process.
            fcntl.fcntl(stream, fcntl.F_SETSIG, signal.SIGURG)
            fcntl.fcntl(stream, fcntl.F_SETLEASE, fcntl.F_RDLCK)
    except OSError as error:
        return isinstance(error, BlockingIOError)
    return False
