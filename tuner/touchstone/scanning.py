"""Sorting the lines of a Touchstone file into its header, its numbers and the comments that carry meaning."""

import re
import unicodedata
from dataclasses import dataclass, field
from typing import NamedTuple

from tuner.base.errors import InputError, quoted
from tuner.touchstone.header import Header, resistances
from tuner.touchstone.size_limits import MAX_LINE_LENGTH, MAX_LINES

_PORT_IMPEDANCE = re.compile(r"\s*port impedance\s*(?=[-+.\d])", re.IGNORECASE)
_ONLY_NUMBERS = re.compile(r"[-+.,\deE\s]+")
_WAVES = re.compile(r"S-parameter uses the (power|pseudo|traveling) definition")
TYPESET = str.maketrans({"−": "-", "–": "-", "\u200b": None, "\ufeff": None})


class Line(NamedTuple):
    number: int
    text: str


@dataclass
class Scan:
    """A file taken apart. No number has been read yet."""

    header: Header = field(default_factory=Header)
    data: list[Line] = field(default_factory=list)
    port_impedances: list[list[str]] = field(default_factory=list)
    """The lines of a field solver's "! Port Impedance" comment, for each frequency."""
    waves: str = "traveling"
    ends_abruptly: bool = False
    """No newline follows the last number."""
    notes: list[str] = field(default_factory=list)
    ignored: list[Line] = field(default_factory=list)
    """The first lines that start with "#" and are not the option line."""
    _section: str = ""
    _impedance_line: int = -1

    def take_comment(self, number: int, comment: str) -> None:
        if self.data and (found := _PORT_IMPEDANCE.match(comment)):
            self.port_impedances.append([comment[found.end() :]])
            self._impedance_line = number
        elif number == self._impedance_line + 1 and _ONLY_NUMBERS.fullmatch(comment):
            self.port_impedances[-1].append(comment)
            self._impedance_line = number
        elif not self.data and (found := _WAVES.search(comment)):
            self.waves = found[1]

    def take(self, number: int, text: str) -> None:
        header = self.header
        if self._section == "begin information" and not text.lower().startswith("[end"):
            return
        if text[0] == "#":
            if not header.take_options(text, follows_data=bool(self.data)) and len(self.ignored) < 3:
                self.ignored.append(Line(number, text))
        elif text[0] == "[":
            self._section = header.take_keyword(text)
        elif self._section == "reference" and len(header.references or ()) < (header.ports or 0):
            header.references = (*(header.references or ()), *resistances(text))
        elif self._section == "end":
            raise InputError("something follows [End]; keep one sweep in each file")
        elif not self.data and _is_title(text):
            self._skip_title(number, text)
        elif self._section != "noise data":
            self.data.append(Line(number, text))

    def _skip_title(self, number: int, text: str) -> None:
        if len(self.notes) >= 5:
            raise InputError("this is not a Touchstone file; export the measurement as .s2p")
        self.notes.append(f"line {number}, {quoted(text)}, is not Touchstone and was taken as a comment")


def scan(content: str) -> Scan:
    """Take a file's text apart. An InputError carries the line."""
    if content.count("\n") > MAX_LINES:
        raise InputError(f"is over the limit of {MAX_LINES} lines; save fewer points")
    result = Scan()
    lines = content.split("\n")
    for number, line in enumerate(lines, start=1):
        try:
            text, comment = _split_comment(line)
            if text:
                result.take(number, text)
            if comment:
                result.take_comment(number, comment)
        except InputError as error:
            error.line = number
            raise
    result.ends_abruptly = bool(result.data) and result.data[-1] == (len(lines), lines[-1].lstrip())
    return result


def _is_title(text: str) -> bool:
    """Words, and not a row of numbers with a fault in its first."""
    words = re.split(r"[\s,;]+", text)
    return text[0] not in "+-.0123456789" and 2 * sum(bool(_ONLY_NUMBERS.fullmatch(w)) for w in words) <= len(words)


def _split_comment(line: str) -> tuple[str, str]:
    if len(line) > MAX_LINE_LENGTH:
        raise InputError(f"the line is over the limit of {MAX_LINE_LENGTH} characters; is this a Touchstone file?")
    if not line.isascii():
        line = unicodedata.normalize("NFKC", line).translate(TYPESET)
    text, _, comment = line.partition("!")
    # A spreadsheet quotes cells, and pads short rows with separators.
    return text.replace('"', "").strip().rstrip(",; \t"), comment
