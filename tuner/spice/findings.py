"""What an import has to say: faults that stop it, and notes on what it changed. Each has its line."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from tuner.base.errors import InputError, quoted
from tuner.spice.size_limits import MAX_FAULTS


class Place(NamedTuple):
    file: str
    line: int | None = None


class Remark(NamedTuple):
    place: Place
    text: str

    def seen_from(self, file: str) -> str:
        """The text behind its line, and behind its file too if that is another one."""
        where = [self.place.file] if self.place.file != file else []
        where += [f"line {self.place.line}"] if self.place.line else []
        return f"{', '.join(where)}: {self.text}" if where else self.text


class OverLimitError(InputError):
    """Ends the import at once, where other faults are gathered."""


def shown(name: str) -> str:
    """A part's name in a message: as it is, unless it needs quotes."""
    return name if len(name) < 60 and name.replace(".", "_").isidentifier() else quoted(name)


class Findings:
    def __init__(self, file: str) -> None:
        self.file = file
        self.faults: dict[Remark, None] = {}
        self.notes: dict[Remark, None] = {}

    def note(self, place: Place, text: str) -> None:
        self.notes[Remark(place, text)] = None

    def fault(self, place: Place, text: str) -> None:
        self.faults[Remark(place, text)] = None

    @contextmanager
    def gathering(self, place: Place, subject: str = "") -> Iterator[None]:
        """Keep an InputError raised inside for later, so that the user learns of all faults in one run."""
        try:
            yield
        except InputError as error:
            where = place if error.file is None else Place(error.file, error.line)
            if isinstance(error, OverLimitError):
                raise OverLimitError(error.message, *where) from None
            self.fault(where, f"{shown(subject)}: {error.message}" if subject and not error.file else error.message)

    def in_order(self, remarks: dict[Remark, None]) -> list[Remark]:
        return sorted(remarks, key=lambda r: (r.place.file != self.file, r.place.file, r.place.line or 0))

    def stop_at_faults(self) -> None:
        if not self.faults:
            return
        first, *others = self.in_order(self.faults)
        sentences = [first.text, *(f"Also {other.seen_from(first.place.file)}" for other in others[: MAX_FAULTS - 1])]
        if len(others) >= MAX_FAULTS:
            sentences.append(f"There are {len(others) + 1 - MAX_FAULTS} more")
        raise InputError(". ".join(sentences), *first.place)
