"""A folder that an analyser's own program saves into."""

import os
import re
import time
from pathlib import Path
from typing import NamedTuple

from tuner.base.errors import InputError
from tuner.instruments.source import SourceOptions, SweepError, SweepSource
from tuner.instruments.stimulus import Stimulus
from tuner.touchstone import Measurement, read_measurement

_POLL_SECONDS = 0.02
_QUIET_SECONDS = 0.1
_SWEEP_FILE = re.compile(r"[^.~].*\.(s\d+p|ts|csv)", re.IGNORECASE)


class _Version(NamedTuple):
    modified_ns: int
    size: int


class WatchedFolder(SweepSource):
    paced_by_user = True

    def __init__(self, path: str, options: SourceOptions) -> None:
        super().__init__(path, options)
        if not Path(path).is_dir():
            raise InputError("there is no such folder", path)
        self._taken = self._files()

    def _files(self) -> dict[str, _Version]:
        found = ((entry.path, entry.stat()) for entry in os.scandir(self.name) if _SWEEP_FILE.fullmatch(entry.name))
        return {path: _Version(status.st_mtime_ns, status.st_size) for path, status in found}

    def _sweep(self, stimulus: Stimulus) -> Measurement:
        started = time.monotonic()
        while self.options.timeout is None or time.monotonic() - started < self.options.timeout:
            for path, version in sorted(self._files().items(), key=lambda item: item[1]):
                if self._taken.get(path) != version:
                    self._pause(_QUIET_SECONDS)
                    if self._files().get(path) == version:
                        self._taken[path] = version
                        try:
                            return read_measurement(path)
                        except InputError as error:
                            self.options.notify(str(error))
            self._pause(_POLL_SECONDS)
        raise SweepError("no new file was saved")
