"""Finding the tables of numbers in a CSV or text file, among an analyser's titles and settings."""

import re
import unicodedata
from dataclasses import dataclass, field

import numpy as np

from tuner.base.arrays import Reals
from tuner.base.errors import InputError, quoted
from tuner.touchstone.rows import require_whole_last_number
from tuner.touchstone.scanning import TYPESET, Line
from tuner.touchstone.size_limits import MAX_COLUMNS, MAX_LINES, MAX_NUMBERS, MAX_POINTS, MAX_TABLES, MAX_TEXT_LINES

_LONGEST_LINE = 40 * MAX_COLUMNS
_UNIT = r"(?:[kmg]?hz|db(?:m|[uμ]v|mv)?|deg|°|ohms?|ω)"
_STARTS_A_ROW = re.compile(r"""[\s,;"']*[-+]?[.,]?\d""")
_CELL = re.compile(rf"([-+]?(?:[\d.,]+(?:e[-+]?\d+)?|inf))\s*({_UNIT})?", re.IGNORECASE)
_ONLY_UNIT = re.compile(_UNIT, re.IGNORECASE)
_BLANK_BEFORE_UNIT = re.compile(rf"(?<=\d) (?={_UNIT}(?![a-z]))", re.IGNORECASE)
_DECLARED = re.compile(r"\W*(?:values|number of points|(?:sweep )?points)[\s,;:=\"]+(\d{1,9})\W*", re.IGNORECASE)


@dataclass
class Table:
    """Rows of cells, with the lines of text above them."""

    above: list[Line]
    separator: str = ""
    lines: list[int] = field(default_factory=list)
    rows: list[list[str]] = field(default_factory=list)

    @property
    def width(self) -> int:
        return len(self.rows[0])

    def unit(self, column: int) -> str:
        """A unit that stands in the rows: after the number, or in the next cell."""
        first = self.rows[0]
        if column + 1 < len(first) and _ONLY_UNIT.fullmatch(first[column + 1]):
            return first[column + 1]
        return (found[2] or "") if (found := _CELL.fullmatch(first[column])) else ""

    def holds_numbers(self, column: int) -> bool:
        return any(_CELL.fullmatch(row[column]) for row in self.rows[:3])

    def numbers(self, column: int) -> Reals:
        cells = [row[column] for row in self.rows]
        whole = " ".join(cells)
        if "," in whole and any("." in cell for row in self.rows[:50] for cell in row if _CELL.fullmatch(cell)):
            line, cell = next((line, cell) for line, cell in zip(self.lines, cells, strict=True) if "," in cell)
            fault = f"the comma in {quoted(cell)} is ambiguous, since other numbers have a decimal point"
            raise InputError(f"{fault}; use one decimal sign, and no thousands separator", line=line)
        try:
            return np.array([cell.replace(",", ".") for cell in cells], dtype=float)
        except ValueError:
            unit = self.unit(column).lower()
            return np.array([_number(cell, unit, line) for cell, line in zip(cells, self.lines, strict=True)])


def _number(cell: str, unit: str, line: int) -> float:
    found = _CELL.fullmatch(cell)
    if found and (found[2] or unit).lower() != unit:
        raise InputError(f"{quoted(cell)} has another unit than the first row; use one unit in each column", line=line)
    try:
        return float(found[1].replace(",", ".") if found else cell)
    except ValueError:
        raise InputError(f"{quoted(cell)} is not a number; correct it, or remove the row", line=line) from None


def cells_of(text: str, separator: str) -> list[str]:
    """A separator inside quotes or brackets, as in "S(2,1)", parts nothing. Empty cells at the end are dropped."""
    if separator == " ":
        text = re.sub(r"\s+", " ", _BLANK_BEFORE_UNIT.sub("", text.strip()))
    if '"' in text or "(" in text:
        cells = [""]
        for piece in re.findall(r'"[^"]*"|\([^()]{0,40}\)|[^"(,;\t ]+|.', text):
            cells[-1:] = [cells[-1], ""] if piece == separator else [cells[-1] + piece.strip('"')]
    else:
        cells = text.split(separator)
    cells = [cell.strip(" \t'") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _separator(text: str) -> str:
    """The one that makes this line a row of two numbers or more, or "" if it is text."""
    best, most = "", 1
    for separator in ";\t, ":
        cells = cells_of(text, separator) if separator in text else []
        numbers = sum(bool(_CELL.fullmatch(cell)) and cell.strip(",") == cell for cell in cells)
        others = sum(bool(cell) and not _ONLY_UNIT.fullmatch(cell) for cell in cells) - numbers
        if numbers > most and others <= numbers:
            if not others or separator in ";\t":
                return separator
            best, most = separator, numbers
    return best


def find_tables(content: str) -> list[Table]:
    """A line of text between rows starts another table, unless it is a comment."""
    if content.count("\n") > MAX_LINES:
        raise InputError(f"is over the limit of {MAX_LINES} lines; save fewer points")
    if not content.isascii():
        content = unicodedata.normalize("NFKC", content).translate(TYPESET)
    tables, table, cells = [], Table([]), 0
    for number, text in enumerate(content.split("\n"), start=1):
        if len(text) > _LONGEST_LINE:
            raise InputError(
                f"the line is over {_LONGEST_LINE} characters; save one row for each frequency", line=number
            )
        if not text.strip(' \t,;"') or (table.rows and text.lstrip()[0] in "!#%"):
            continue
        if _STARTS_A_ROW.match(text) and (separator := table.separator or _separator(text)):
            if not table.rows:
                tables.append(table)
            table.separator = separator
            table.rows.append(cells_of(text, separator))
            table.lines.append(number)
            cells += len(table.rows[-1])
        else:
            table = Table([]) if table.rows else table
            table.above.append(Line(number, text.strip()))
        if len(table.rows) > MAX_POINTS or cells > MAX_NUMBERS:
            raise InputError(f"is over the limit of {MAX_POINTS} frequencies or {MAX_NUMBERS} numbers; save fewer")
        if len(table.above) > MAX_TEXT_LINES or len(tables) > MAX_TABLES:
            raise InputError("has too much text among its numbers; save one sweep, as CSV or Touchstone", line=number)
    if not tables:
        raise InputError("holds no rows of numbers; export the measurement as CSV, or as a Touchstone file")
    for each in tables:
        _require_whole(each, is_last=each is table)
    if table.rows and content[-1].isdigit():
        require_whole_last_number(
            [Line(n, row[-1].replace(",", ".")) for n, row in zip(table.lines, table.rows, strict=True)]
        )
    return tables


def _require_whole(table: Table, *, is_last: bool) -> None:
    if table.width > MAX_COLUMNS:
        raise InputError(f"is over the limit of {MAX_COLUMNS} columns; save one row for each frequency")
    _require_sound_first_row(table)
    for line, row in zip(table.lines, table.rows, strict=True):
        if len(row) != table.width:
            is_cut = is_last and line == table.lines[-1] and len(row) < table.width
            fault = f"the row has {len(row)} cells, and the first row has {table.width}"
            raise InputError(f"is truncated: {fault}; save it again" if is_cut else f"{fault}; mend it", line=line)
    if is_last and any(re.match(r'"?BEGIN\b', line.text) for line in table.above):
        raise InputError("is truncated: it has BEGIN but no END; save or copy it again", line=table.lines[-1])
    declared = [int(found[1]) for line in table.above if (found := _DECLARED.fullmatch(line.text))]
    if is_last and declared and len(table.rows) < declared[-1]:
        raise InputError(f"is truncated: it declares {declared[-1]} points but holds {len(table.rows)}; save it again")


def _require_sound_first_row(table: Table) -> None:
    """A damaged first row would pass for a title."""
    cells = cells_of(table.above[-1].text, table.separator) if table.above else []
    if len(cells) != table.width or table.above[-1].text[0] in "!#%":
        return
    follows_heading = len(table.above) > 1 and re.search(
        r"^\W*freq(?!.*unit)|^\W*.?hz", table.above[-2].text, re.IGNORECASE
    )
    if _CELL.fullmatch(cells[0]) or (follows_heading and all(map(_CELL.fullmatch, cells[1:]))):
        for cell in filter(None, cells):
            _number(cell, table.unit(cells.index(cell)).lower(), table.above[-1].number)
