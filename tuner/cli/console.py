"""Text for a console or a log whose encoding is not Unicode: "41 µm" becomes "41 um", and "≥" becomes ">="."""

import codecs
import io
import re
import sys
import unicodedata
from functools import cache
from typing import TextIO

from tuner.base.results import Block, Note

_SIGNS = {
    "≤": "<=",
    "≥": ">=",
    "≠": "!=",
    "≈": "~",
    "±": "+/-",
    "−": "-",
    "×": "x",
    "·": "*",
    "√": "sqrt ",
    "∞": "inf",
    "µ": "u",
    "μ": "u",
    "Ω": "ohm",
    "\u2126": "ohm",
    "ε": "e",
    "°": "deg",
    "½": "1/2",
    "∥": "||",
    "§": "section ",
    "→": "->",
    "←": "<-",
    "↑": "^",
    "↓": "v",
    "…": "...",
    "–": "-",
    "—": "-",
    "•": "*",
    "′": "'",
    "″": '"',
    "‘": "'",
    "’": "'",
    "“": '"',
    "”": '"',
    "„": '"',
    "✓": "ok",
    "✗": "x",
    "\u200b": "",
    "\ufeff": "",
}
_POWER = re.compile("[⁺⁻⁰¹²³⁴⁵⁶⁷⁸⁹ⁿᵀ]+")
_PIECE = re.compile(f"{_POWER.pattern}|[^\x00-\x7f]")


def _in_ascii(piece: str) -> str | None:
    """A sign, a power or a Greek letter, spelt out."""
    if _POWER.fullmatch(piece):
        return "^" + unicodedata.normalize("NFKD", piece).replace("−", "-")
    greek = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(piece, ""))
    return _SIGNS.get(piece, greek and (greek[2].lower() if greek[1] == "SMALL" else greek[2].title()))


@cache
def _spelling(piece: str, encoding: str) -> str:
    try:
        size = len(piece.encode(encoding))
    except UnicodeEncodeError:
        size = 0
    if size == len(piece):
        return piece
    if (spelt := _in_ascii(piece)) is not None:  # a sign of two bytes is two columns wide, and would bend a table
        return spelt
    if size:
        return piece
    bare = "".join(letter for letter in unicodedata.normalize("NFKD", piece) if not unicodedata.combining(letter))
    return bare if bare.isascii() else piece.encode("ascii", "backslashreplace").decode()


class _LegacyStream(io.TextIOWrapper):
    """Spells out what its encoding lacks, whoever writes to it."""

    def __init__(self, stream: io.TextIOWrapper) -> None:
        self.code_page = stream.encoding
        # click takes ASCII for a mistake, and would write UTF-8 past this stream.
        encoding = "latin-1" if codecs.lookup(stream.encoding).name == "ascii" else stream.encoding
        super().__init__(
            stream.buffer, encoding, "replace", line_buffering=stream.line_buffering, write_through=stream.write_through
        )

    def write(self, text: str) -> int:
        super().write(shown_on(self, text))
        return len(text)


def shown_on(stream: TextIO, text: str) -> str:
    """`text` as it will stand on `stream`, for whoever must know its width."""
    if not isinstance(stream, _LegacyStream):
        return text
    return _PIECE.sub(lambda found: _spelling(found[0], stream.code_page), text)


def block_shown_on(stream: TextIO, block: Block) -> Block:
    def note(cell: Note) -> Note:
        return cell._replace(text=shown_on(stream, cell.text))

    if isinstance(block, Note):
        return note(block)
    header, *rows = ([note(cell) for cell in row] for row in block.cells())
    return block._replace(header=[cell.text for cell in header], rows=rows)


def adapt_standard_streams() -> None:
    """From now on, nothing that is printed is lost or raises for want of a character."""
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if not isinstance(stream, io.TextIOWrapper):
            continue
        stream.reconfigure(errors="replace")  # a file's name may hold bytes that are no text
        if not codecs.lookup(stream.encoding).name.startswith("utf"):
            setattr(sys, name, _LegacyStream(stream))
