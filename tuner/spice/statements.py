"""From the lines of a netlist to its statements, and from a statement to its words."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from tuner.base.errors import InputError, quoted
from tuner.spice.findings import OverLimitError, Place
from tuner.spice.size_limits import MAX_STATEMENT_LENGTH

# PSpice's nodes $N_0001 and $G_VCC begin no comment.
_COMMENT = re.compile(r"""(?P<kept>"[^"]*")|(?:;|(?<!\S)\$(?![A-Za-z]_)|(?<!\S)//).*""")
_PIECE = re.compile(r"""'[^']*'|"[^"]*"|[<>!=]=|[\s,]+|[^\s,'"(){}=<>!]+|.""")
_LOOK_ALIKES = str.maketrans("−‘’“”\u200b\ufeff", "-''\"\"  ")


class Statement(NamedTuple):
    """A line with its continuations, and without comments."""

    text: str
    place: Place

    @property
    def head(self) -> str:
        """The name of the part, or the directive."""
        return self.text.split(maxsplit=1)[0]


def statements(lines: Iterable[tuple[str, Place]]) -> Iterator[Statement]:
    pieces: list[str] = []
    start, length = Place(""), 0
    for raw, place in lines:
        if raw.lstrip()[:1] in ("", "*", "#"):
            continue
        line = raw[: MAX_STATEMENT_LENGTH + 1].translate(_LOOK_ALIKES)
        line = _COMMENT.sub(lambda found: found["kept"] or "", line)
        size, line = len(line), line.strip()
        if not line:
            continue
        if pieces and line.startswith("+"):
            pieces.append(line[1:])
        else:
            if pieces:
                yield Statement(" ".join(pieces), start)
            pieces, start, length = [line], place, 0
        length += size
        if length > MAX_STATEMENT_LENGTH:
            raise OverLimitError(f"the line is over the limit of {MAX_STATEMENT_LENGTH} characters; split it", *start)
    if pieces:
        yield Statement(" ".join(pieces), start)


def numbered(text: str, file: str) -> Iterator[tuple[str, Place]]:
    return ((line, Place(file, number)) for number, line in enumerate(text.split("\n"), 1))


def words_of(text: str) -> list[str]:
    """Split at spaces and commas, but not inside brackets or quotes. An equals sign is a word."""
    words, depth = [""], 0
    for piece in _PIECE.findall(text):
        depth += (piece in ("(", "{")) - (piece in (")", "}"))
        if depth < 0:
            break
        if depth == 0 and (piece[0].isspace() or piece[0] == ","):
            words.append("")
        elif depth == 0 and piece == "=":
            words += ["=", ""]
        else:
            words[-1] += piece
    if depth:
        raise InputError("its brackets do not match; close each one that is opened")
    return [word for word in words if word]


def split_settings(words: Sequence[str], *, long_values: bool = False) -> tuple[list[str], dict[str, str]]:
    """The plain words, and the `key=value` pairs. With `long_values`, a value runs on until the next key."""
    plain: list[str] = []
    settings: dict[str, str] = {}
    key, index = "", 0
    while index < len(words):
        word, after = words[index], words[index + 1 : index + 3]
        if word == "=" or (after[:1] == ["="] and after[1:] in ([], ["="])):
            raise InputError(f"{quoted(' '.join(words[max(index - 1, 0) : index + 3]))} is not whole; write name=value")
        if after[:1] == ["="]:
            key = re.sub(r"(?i)^params:", "", word)
            settings[key] = after[1]
            index += 2
        elif long_values and key:
            settings[key] += f" {word}"
        elif word.casefold() != "params:":
            plain.append(word)
        index += 1
    return plain, settings
