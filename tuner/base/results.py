"""What every analysis returns: a result that the terminal, the page, a notebook and JSON all read."""

import math
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from html import escape
from itertools import pairwise
from typing import Any, Literal, NamedTuple

Tone = Literal["plain", "good", "bad", "warning"]
_NOTEBOOK_COLOURS = {"plain": "#78848f", "good": "#2e9e44", "bad": "#d93025", "warning": "#e0a000"}

# Told the share of the job that is done (0 to 1), and a few words on what is going on.
Progress = Callable[[float, str], None]


class Note(NamedTuple):
    """A sentence or two; also a table's cell, where that needs a tone."""

    text: str
    tone: Tone = "plain"

    def __str__(self) -> str:
        return printable(self.text)

    def html(self) -> str:
        words = re.sub("`([^`]+)`", r"<code>\1</code>", escape(str(self)))
        return f'<p class="{self.tone}">{words}</p>'


class Listing(NamedTuple):
    """A table of text. The first `labels` columns are aligned left and the others, numbers, right."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str | Note]]
    labels: int = 1

    def cells(self) -> list[list[Note]]:
        """The header and the rows."""
        return [[cell if isinstance(cell, Note) else Note(cell) for cell in row] for row in (self.header, *self.rows)]

    def joined_cells(self) -> list[list[list[Note]]]:
        """The same, with each cell as its lines: a row with no first label continues the one above."""
        rows = self.cells()
        starts = [number for number, row in enumerate(rows) if number < 2 or row[0].text or not self.labels]
        groups = (zip(*rows[start:stop], strict=True) for start, stop in pairwise([*starts, len(rows)]))
        return [[[first, *(note for note in more if note.text)] for first, *more in group] for group in groups]

    def __str__(self) -> str:
        rows = [[str(cell) for cell in row] for row in self.cells()]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = (
            "  ".join(f"{cell:{'<' if i < self.labels else '>'}{widths[i]}}" for i, cell in enumerate(row)).rstrip()
            for row in rows
        )
        return "\n".join([printable(self.title), *lines])

    def html(self) -> str:
        def line(row: list[list[Note]], tag: str) -> str:
            cells = (
                f'<{tag} class="{notes[0].tone}" data-column="{escape(self.header[i])}" '
                f'style="text-align:{"left" if i < self.labels else "right"}">'
                f"{'<br>'.join(escape(str(note)) for note in notes)}</{tag}>"
                for i, notes in enumerate(row)
            )
            return f"<tr>{''.join(cells)}</tr>"

        header, *rows = self.joined_cells()
        body = "".join(line(row, "td") for row in rows)
        head = f"<caption>{escape(self.title)}</caption><thead>{line(header, 'th')}</thead>"
        return f"<table>{head}<tbody>{body}</tbody></table>"


Block = Note | Listing


class Opening(NamedTuple):
    """What every result starts with.

    The tone of `verdict` is about the filter, and never about how well a model fits. `reason` names what decides it,
    such as a limit with its band and its worst frequency. `action` is what to do next, and must work for this result.
    """

    verdict: Note
    reason: str
    action: str

    def notes(self) -> list[Note]:
        return [self.verdict, *([Note(self.reason)] if self.reason else []), Note(f"What to do: {self.action}")]


def printable(text: str) -> str:
    """Users' text with nothing in it that could steer a terminal or start a new line."""
    return text if text.isprintable() else "".join(letter if letter.isprintable() else " " for letter in text)


def plain_data(value: Any) -> Any:
    """`value` with arrays as lists and with null for what is not finite, as JSON has no NaN."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: plain_data(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain_data(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def sentence(words: str) -> str:
    return words[:1].upper() + words[1:] + "." * (not words.endswith((".", "?")))


def margin_cell(margin_db: float) -> Note:
    return Note(signed_db(margin_db), "good" if margin_db >= 0 else "bad")


def signed_db(level: float) -> str:
    return f"{level:+.3f} dB"


def gain_db(change: float) -> str:
    """A change too small to show has no sign. A margin keeps its own, which is the verdict."""
    return signed_db(change) if round(change, 3) else "0.000 dB"


class Result(ABC):
    """Subclasses are frozen dataclasses with `repr=False`."""

    @abstractmethod
    def opening(self) -> Opening: ...

    def findings(self) -> list[Block]:
        """The tables to act on. A page puts them above its plots."""
        return []

    @abstractmethod
    def details(self) -> list[Block]:
        """All else. A page puts it below its plots, except for the warnings."""

    def summary(self) -> list[Block]:
        """What a person should read, in that order."""
        return [*self.opening().notes(), *self.findings(), *self.details()]

    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints: SI numbers, with dB where the key says so."""

    def __repr__(self) -> str:
        return "\n\n".join(map(str, self.summary()))

    def _repr_html_(self) -> str:
        opening = self.opening()
        style = f"border-left:5px solid {_NOTEBOOK_COLOURS[opening.verdict.tone]};padding-left:10px"
        banner = f'<div style="{style}">{"".join(note.html() for note in opening.notes())}</div>'
        return banner + "".join(block.html() for block in (*self.findings(), *self.details()))
