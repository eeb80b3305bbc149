"""What every analysis returns: a result that the terminal, the page, a notebook and JSON all read."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from html import escape
from typing import Any, Literal, NamedTuple

Tone = Literal["plain", "good", "bad", "warning"]

# Told the share of the job that is done (0 to 1), and a few words on what is going on.
Progress = Callable[[float, str], None]


class Note(NamedTuple):
    """A sentence or two; also a table's cell, where that needs a tone."""

    text: str
    tone: Tone = "plain"

    def __str__(self) -> str:
        return printable(self.text)

    def html(self) -> str:
        return f'<p class="{self.tone}">{escape(str(self))}</p>'


class Listing(NamedTuple):
    """A table of text. The first `labels` columns are aligned left and the others, numbers, right."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str | Note]]
    labels: int = 1

    def cells(self) -> list[list[Note]]:
        """The header and the rows."""
        return [[cell if isinstance(cell, Note) else Note(cell) for cell in row] for row in (self.header, *self.rows)]

    def __str__(self) -> str:
        rows = [[str(cell) for cell in row] for row in self.cells()]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = (
            "  ".join(f"{cell:{'<' if i < self.labels else '>'}{widths[i]}}" for i, cell in enumerate(row)).rstrip()
            for row in rows
        )
        return "\n".join([printable(self.title), *lines])

    def html(self) -> str:
        def line(row: list[Note], tag: str) -> str:
            sides = ("left" if i < self.labels else "right" for i in range(len(row)))
            cells = (
                f'<{tag} class="{cell.tone}" style="text-align:{side}">{escape(str(cell))}</{tag}>'
                for cell, side in zip(row, sides, strict=True)
            )
            return f"<tr>{''.join(cells)}</tr>"

        header, *rows = self.cells()
        body = "".join(line(row, "td") for row in rows)
        head = f"<caption>{escape(self.title)}</caption><thead>{line(header, 'th')}</thead>"
        return f"<table>{head}<tbody>{body}</tbody></table>"


Block = Note | Listing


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


def margin_cell(margin_db: float) -> Note:
    return Note(signed_db(margin_db), "good" if margin_db >= 0 else "bad")


def signed_db(level: float) -> str:
    return f"{level:+.3f} dB"


class Result(ABC):
    """Subclasses are frozen dataclasses with `repr=False`."""

    @abstractmethod
    def summary(self) -> list[Block]:
        """What a person should read, with the verdict last."""

    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints: SI numbers, with dB where the key says so."""

    def __repr__(self) -> str:
        return "\n\n".join(map(str, self.summary()))

    def _repr_html_(self) -> str:
        return "".join(block.html() for block in self.summary())
