"""Gathering the lines of numbers into one clean row for each frequency."""

import math
import re

from tuner.base.errors import InputError, quoted
from tuner.touchstone.header import Header, checked_ports
from tuner.touchstone.scanning import Line
from tuner.touchstone.size_limits import MAX_NUMBERS, MAX_POINTS

_NOISE_ROW = 5
_FOREIGN = re.compile(r"[^-+.\deE\s]", re.ASCII)


def plain_numbers(lines: list[Line]) -> list[Line]:
    """The lines with decimal points and blanks, whatever decimal sign and separator they came with."""
    whole = "\n".join(line.text for line in lines)
    if not _FOREIGN.search(whole):
        return lines
    if "," in whole:
        separated_otherwise = re.search(r"[^,\s][^\S\n]+[^,\s]|;", whole)
        if separated_otherwise and "." in whole:
            culprit = next(line for line in lines if "," in line.text)
            word = next(word for word in re.split(r"[\s;]", culprit.text) if "," in word)
            raise InputError(
                f"the comma in {quoted(word)} is ambiguous, since other numbers have a decimal point; "
                "use one decimal sign, and no thousands separator",
                line=culprit.number,
            )
        whole = whole.replace(",", "." if separated_otherwise else " ")
    whole = re.sub(r"(?<=[\d.])[dD](?=[-+]?\d)", "e", whole.replace(";", " "))  # Fortran's exponent
    return [Line(line.number, text) for line, text in zip(lines, whole.split("\n"), strict=True)]


def count_numbers(lines: list[Line]) -> list[int]:
    counts, total = [], 0
    for line in lines:
        counts.append(len(line.text.split()))
        total += counts[-1]
        if total > MAX_NUMBERS:
            raise InputError(f"is over the limit of {MAX_NUMBERS} numbers; save fewer points or ports")
    return counts


def ports_from_layout(counts: list[int]) -> int:
    """The number of ports of a file whose name does not tell. Only a row's first line has an odd count."""
    end = next((index for index, count in enumerate(counts) if index and count % 2), len(counts))
    ports = math.isqrt(sum(counts[:end]) // 2)
    if not ports or sum(counts[:end]) != 1 + 2 * ports**2:
        raise InputError("is not laid out as Touchstone data; export the measurement as .s2p")
    return checked_ports(ports)


def gather_rows(lines: list[Line], counts: list[int], header: Header, ports: int) -> list[Line]:
    """One line for each frequency, without the noise parameters that may follow in version 1."""
    size = 1 + (2 * ports**2 if header.matrix_format == "full" else ports * (ports + 1))
    end = _start_of_noise(lines, counts) if header.version == 1 and ports == 2 else len(lines)
    rows: list[Line] = []
    index = 0
    while index < end:
        first, held = index, counts[index]
        index += 1
        # Version 1 never parts a pair, so an odd count there is a new frequency.
        while held < size and index < end and (header.version == 2 or counts[index] % 2 == 0):
            held += counts[index]
            index += 1
        if held != size:
            raise _wrong_row(lines[first:index], held, size, ports, is_last=index == len(lines))
        rows.append(lines[first] if index == first + 1 else _joined(lines[first:index]))
        if len(rows) > MAX_POINTS:
            raise InputError(f"is over the limit of {MAX_POINTS} frequencies; save fewer points")
    if header.points not in (None, len(rows)):
        cause = "is truncated: it " if len(rows) < (header.points or 0) else ""
        raise InputError(f"{cause}declares {header.points} frequencies but holds {len(rows)}; save it again")
    return rows


def require_whole_last_number(rows: list[Line]) -> None:
    """Refuse a file cut inside its last number, which shows where all others are written to one pattern."""
    *others, last = (_digits_after_point(row.text.split()[-1]) for row in rows[-40:])
    if len(others) >= 8 and len(set(others)) == 1 and last < others[0]:
        raise InputError("is truncated inside its last number; save or copy it again", line=rows[-1].number)


def require_numbers(lines: list[Line]) -> None:
    for line in lines:
        for word in line.text.split():
            try:
                float(word)
            except ValueError:
                message = f'{quoted(word)} is not a number; correct it, or start a comment with "!"'
                raise InputError(message, line=line.number) from None


def _digits_after_point(word: str) -> int:
    return len(word.partition(".")[2])


def _joined(lines: list[Line]) -> Line:
    return Line(lines[0].number, " ".join(line.text for line in lines))


def _start_of_noise(lines: list[Line], counts: list[int]) -> int:
    """Noise parameters are the rows of five at the end. A single one may instead be a full row cut short."""
    start = len(counts)
    while start and counts[start - 1] == _NOISE_ROW:
        start -= 1
    if start == len(counts) - 1:
        rows = [line for line, count in zip(lines, counts, strict=True) if count % 2][-3:]
        require_numbers(rows)
        *f, noise_f = (float(row.text.split()[0]) for row in rows)
        return start if f and f == sorted(f) and noise_f <= f[-1] else len(counts)
    return start or len(counts)


def _wrong_row(lines: list[Line], held: int, size: int, ports: int, *, is_last: bool) -> InputError:
    if is_last and held < size:
        message = f"is truncated: its last row has {held} of {size} numbers; save or copy it again"
    else:
        require_numbers(lines)
        message = (
            f"the row has {held} numbers, where {ports}-port data have {size}; "
            "mend the row, or give the file the suffix for its number of ports"
        )
    return InputError(message, line=lines[0].number)
