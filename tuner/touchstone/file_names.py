"""How one measurement is named: a file, or several joined by "+", each with what it holds ("S21=thru.s1p")."""

import glob
import os
import re
from dataclasses import dataclass
from pathlib import PurePath

from tuner.base.errors import InputError, quoted

_JOINT = re.compile(r"(\.[A-Za-z][A-Za-z0-9]{1,3})\s*\+\s*(?=\S)")
_ROLE = re.compile(r"(s[1-8][1-8]|[1-8],[1-8]|forwards?|backwards?|reversed?)=(.+)", re.IGNORECASE | re.DOTALL)


@dataclass(frozen=True)
class MeasurementFile:
    """A measurement's name with the options of `read_measurement`. It is read only when it is needed."""

    name: str
    columns: str | None = None
    thru_level: float | str | None = None
    z0: float | None = None

    def __fspath__(self) -> str:
        return self.name

    def __str__(self) -> str:
        return self.name


def parts_of(name: str) -> list[tuple[str, str]]:
    """Each file's role ("" if none is given) and path. A file that exists is never taken apart."""
    if os.path.lexists(name):
        return [("", name)]
    pieces = _JOINT.sub("\\1\0", name).split("\0")
    found = [None if os.path.lexists(piece) else _ROLE.fullmatch(piece) for piece in pieces]
    # A shell expands ~ only at the start of a word.
    return [
        (own[1] if own else "", os.path.expanduser(own[2] if own else piece))  # noqa: PTH111 (keeps the spelling)
        for own, piece in zip(found, pieces, strict=True)
    ]


def in_folder(name: str, folder: str) -> str:
    """The measurement whose files have the same names, in another folder."""
    return "+".join(
        f"{role}=" * bool(role) + str(PurePath(folder, PurePath(path).name)) for role, path in parts_of(name)
    )


def role_in_name(path: str) -> str:
    """ "S21" for a file such as unit7_s21.s1p."""
    found = set(re.findall(r"(?<![a-z])s[12][12](?!\d)", PurePath(path).stem.lower()))
    return found.pop().upper() if len(found) == 1 else ""


def expanded(name: str) -> list[str]:
    """A name for each unit that a pattern such as "*-fwd.s2p+*-back.s2p" matches: * is the same text in each part."""
    parts = parts_of(name)
    if "*" not in name or os.path.lexists(name):
        return [name]
    if any(path.count("*") != 1 for _, path in parts):
        raise InputError("a pattern needs one * in each file's name, which stands for the unit", name)
    units = set()
    for before, after in (path.split("*") for _, path in parts):
        matches = glob.glob(f"{glob.escape(before)}*{glob.escape(after)}")  # noqa: PTH207 (keeps the spelling)
        units |= {match[len(before) : len(match) - len(after)] for match in matches}
    # With "*.s2p+*-back.s2p", the first pattern matches the second files too.
    seconds = {path.replace("*", unit) for unit in units for _, path in parts[1:]}
    units = {unit for unit in units if parts[0][1].replace("*", unit) not in seconds}
    if not units:
        raise InputError(f"no file matches {quoted(parts[0][1])}; check the name and the folder", name)
    return [name.replace("*", unit) for unit in sorted(units)]
