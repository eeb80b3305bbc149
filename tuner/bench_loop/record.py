"""The production record: each unit has a folder, with its design, every sweep, and a line for each verdict."""

import json
import os
import re
import tempfile
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from tuner.base.errors import InputError, quoted
from tuner.base.files import PathLike, write_atomically
from tuner.base.results import plain_data
from tuner.design import Design
from tuner.instruments.measure import save_sweep
from tuner.touchstone import Measurement

VERDICTS = "verdicts.jsonl"

_UNIT_NAME = re.compile(r"\w(?:[\w .+#-]{0,78}\w)?")
_DEVICE = re.compile(r"(CON|PRN|AUX|NUL|COM\d|LPT\d)(\..*)?", re.IGNORECASE)  # no folder of Windows has such a name


def require_unit_name(name: str) -> str:
    """It names a folder, on any system."""
    if not isinstance(name, str) or not _UNIT_NAME.fullmatch(name) or _DEVICE.fullmatch(name):
        cure = "use up to 80 letters and digits, with spaces or . + # - between them, such as SN-0042"
        raise InputError(f"{quoted(name)} cannot be the name of a unit; {cure}")
    return name


class Record:
    """Nothing is ever replaced. What cannot be written waits in memory, and is tried again with each later entry."""

    def __init__(self, folder: PathLike, design: Design, notify: Callable[[str], None]) -> None:
        self.folder, self._design, self._notify = Path(folder).expanduser(), design, notify
        self._waiting: deque[tuple[str, Callable[[Path], None]]] = deque()
        self._has_design: set[Path] = set()
        self._is_failing = False
        try:
            if not os.fspath(folder):
                raise InputError("the log's name is empty; name a folder")
            self.folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=self.folder).close()
        except (OSError, ValueError) as error:
            why = "it is a file" if isinstance(error, FileExistsError) else getattr(error, "strerror", None) or error
            raise InputError(
                f"the log cannot be kept here ({why}); name a folder that can be written", folder
            ) from None

    def is_taken(self, unit: str) -> bool:
        return os.path.lexists(self.folder / unit)

    def last_number(self, unit: str) -> int:
        """Of the sweeps that this unit has from an earlier visit to the bench."""
        with suppress(OSError):
            names = (re.fullmatch(r"sweep-(\d+)\.s\dp", file.name) for file in (self.folder / unit).iterdir())
            return max((int(found[1]) for found in names if found), default=0)
        return 0

    def add_sweep(self, unit: str, number: int, sweep: Measurement) -> str:
        name = f"sweep-{number:04d}.s{sweep.ports}p"
        self._add(unit, lambda folder: save_sweep(sweep, _unused(folder / name)))
        return str(self.folder / unit / name)

    def add_verdict(self, unit: str, facts: dict[str, Any]) -> None:
        self._add(unit, partial(_append, json.dumps(plain_data(facts))))

    def _add(self, unit: str, write: Callable[[Path], None]) -> None:
        self._waiting.append((unit, write))
        fault = self._flush(self.folder)
        if fault and not self._is_failing:
            self._notify(f"{fault}. The sweeps are kept in memory until the log can be written again.")
        elif self._is_failing and not fault:
            self._notify(f"{self.folder}: the log can be written again, and is whole.")
        self._is_failing = bool(fault)

    def _flush(self, root: Path) -> str:
        """Write what waits; or say why that fails."""
        while self._waiting:
            unit, write = self._waiting[0]
            try:
                self._begin(root / unit)
                write(root / unit)
            except InputError as error:
                return str(error)
            except OSError as error:
                return f"{root / unit}: cannot be written ({error.strerror})"
            self._waiting.popleft()
        return ""

    def _begin(self, folder: Path) -> None:
        """The design is kept too, since a verdict means nothing without its mask."""
        from tuner.circuit.design_writer import design_text

        folder.mkdir(parents=True, exist_ok=True)
        if folder not in self._has_design:
            text = design_text(self._design, folder.absolute()).encoded()
            if not any(file.read_bytes() == text for file in folder.glob("design*.toml")):
                write_atomically(_unused(folder / "design.toml"), text)
            self._has_design.add(folder)

    def close(self) -> None:
        """What still cannot be written goes to a folder of the system's for temporary files."""
        if not (fault := self._flush(self.folder)):
            return
        with suppress(OSError):
            if not self._flush(spare := Path(tempfile.mkdtemp(prefix="tuner-log-"))):
                fault = f"{fault}. The rest of the log is in {spare}: copy it from there"
        self._waiting.clear()
        raise InputError(fault)


def _unused(path: Path) -> Path:
    number, free = 1, path
    while os.path.lexists(free):
        free = path.with_stem(f"{path.stem}-{(number := number + 1)}")
    return free


def _append(line: str, folder: Path) -> None:
    with (folder / VERDICTS).open("a+b") as stream:
        stream.seek(max(stream.tell() - 1, 0))
        is_cut = stream.read(1) not in (b"", b"\n")  # by a full disk or a power cut
        stream.write(b"\n" * is_cut + line.encode() + b"\n")
        stream.flush()
        os.fsync(stream.fileno())
