"""From the text of a Touchstone file to arrays. scikit-rf decodes the numbers, once they are clean."""

import io
import re
from typing import NamedTuple

import numpy as np

from tuner.base.arrays import Complexes, Flags, Reals
from tuner.base.errors import InputError, quoted
from tuner.touchstone import rows as row_rules
from tuner.touchstone.conversions import immittance_to_s
from tuner.touchstone.header import EXAMPLE, HERTZ_PER_UNIT, Header, Options, checked_ports
from tuner.touchstone.scanning import Line, Scan, scan

# Above this, a file with no option line is far more likely to be in Hz or MHz than in the default GHz.
_HIGHEST_LIKELY_HZ = 330e9


class RawSweep(NamedTuple):
    """S-parameters in the order in which they came, not yet checked."""

    f: Reals
    s: Complexes
    z0: Complexes
    waves: str
    lines: list[int] | None = None
    notes: tuple[str, ...] = ()
    measured: Flags | None = None
    """The entries that a table has columns for."""
    has_phase: bool = True


def parse(content: str, suffix: str) -> RawSweep:
    """The sweep in a file's text. The suffix, such as ".s2p", tells the ports of a version 1 file."""
    found = scan(content)
    if not found.data:
        raise InputError("holds no data; export the measurement as a Touchstone file, such as .s2p")
    header, options = found.header, found.header.options or Options()
    if header.options is None and (line := next(filter(_names_an_option, found.ignored), None)):
        raise InputError(f"{quoted(line.text)} is not an option line; write one such as {EXAMPLE}", line=line.number)
    lines = row_rules.plain_numbers(found.data)
    counts = row_rules.count_numbers(lines)
    ports = header.ports or _ports_from_suffix(suffix) or row_rules.ports_from_layout(counts)
    rows = row_rules.gather_rows(lines, counts, header, ports)
    if found.ends_abruptly and rows[-1].text.endswith(lines[-1].text):
        row_rules.require_whole_last_number(rows)
    try:
        f, matrix = _decode(rows, header, options, ports)
    except ValueError:
        row_rules.require_numbers(lines)
        raise
    found.notes += [f"line {line.number}, {quoted(line.text)}, was taken as a comment" for line in found.ignored]
    if header.options is None and not (header.has_empty_options and not found.ignored):
        _require_sensible_defaults(f, matrix, rows)
        found.notes.append("there is no option line, so the standard's defaults were taken: GHz, S, MA, 50 Ω")
    elif options.form == "ma" and (row := _negative_magnitude(rows)):
        raise InputError("a magnitude is negative; should the option line say DB or RI, not MA?", line=row.number)
    if header.version == 2 and ports == 2 and header.matrix_format == "full" and header.data_order is None:
        found.notes.append("[Two-Port Data Order] is missing, so S21 was taken to come before S12")
    z0 = _references(found, options, (len(f), ports))
    s = matrix if options.kind == "s" else _to_s(matrix, options.kind, z0 if header.version == 2 else None)
    return RawSweep(f, s, z0, found.waves, [row.number for row in rows], tuple(found.notes))


def _names_an_option(line: Line) -> bool:
    """Such a line may be a mistyped option line, which the defaults must not replace."""
    return bool(re.search(r"hz|hertz|\b(ri|ma|db|r\s*\d+)\b", line.text, re.IGNORECASE))


def _ports_from_suffix(suffix: str) -> int | None:
    found = re.fullmatch(r"\.[syzhg]([0-9]{1,6})p", suffix.lower())
    return checked_ports(int(found[1])) if found else None


def _decode(rows: list[Line], header: Header, options: Options, ports: int) -> tuple[Reals, Complexes]:
    """Frequencies in Hz, and the matrices as they stand.

    Always called version 2 and S, so that scikit-rf neither guesses at a noise block nor scales Y, H and G as if they
    were Z. It fills a two-port's triangle rightly only in the order 12_21.
    """
    from skrf.io.touchstone import Touchstone

    order = (header.data_order or "21_12") if header.matrix_format == "full" else "12_21"
    preamble = (
        f"[Version] 2.0\n# Hz S {options.form} R 50\n[Number of Ports] {ports}\n"
        f"[Two-Port Data Order] {order}\n[Matrix Format] {header.matrix_format}\n[Network Data]\n"
    )
    stream = io.StringIO(preamble + "\n".join(row.text for row in rows))
    stream.name = "cleaned.ts"
    with np.errstate(all="ignore"):
        f, matrix = Touchstone(stream).get_sparameter_arrays()
        return f * HERTZ_PER_UNIT[options.unit], np.ascontiguousarray(matrix)


def _negative_magnitude(rows: list[Line]) -> Line | None:
    return next((row for row in rows if any(w[0] == "-" and float(w) < 0 for w in row.text.split()[1::2])), None)


def _require_sensible_defaults(f: Reals, matrix: Complexes, rows: list[Line]) -> None:
    if f.max() > _HIGHEST_LIKELY_HZ:
        cause = f"it would reach {f.max() / 1e9:g} GHz"
    elif _negative_magnitude(rows):
        cause = "magnitudes would be negative"
    elif 0 < np.abs(np.angle(matrix, deg=True)).max() <= 1:
        cause = "no angle would be over 1°"
    else:
        return
    raise InputError(
        f"has no option line, and the defaults (GHz, magnitude and angle) make no sense: {cause}; "
        f"add a line such as {EXAMPLE}"
    )


def _references(found: Scan, options: Options, shape: tuple[int, int]) -> Complexes:
    if found.port_impedances and options.kind == "s":
        return _solver_impedances(found.port_impedances, shape)
    ohms = found.header.references or options.resistances
    if not ohms:
        found.notes.append("the option line has no resistance after R, so the standard's 50 Ω was taken")
        ohms = Options.resistances
    if len(ohms) not in (1, shape[1]):
        raise InputError(f"has {len(ohms)} reference resistances for {shape[1]} ports; give one, or one for each")
    return np.broadcast_to(np.array(ohms, dtype=complex), shape).copy()


def _solver_impedances(comments: list[list[str]], shape: tuple[int, int]) -> Complexes:
    """A field solver gives each port's impedance at each frequency, as a list or as a matrix's diagonal."""
    points, ports = shape
    try:
        values = np.array([" ".join(lines).replace(",", ".").split() for lines in comments], dtype=float).view(complex)
    except ValueError:
        values = np.empty((0, 0), dtype=complex)
    if values.shape == (points, ports**2):
        return values[:, :: ports + 1].copy()
    if values.shape != shape:
        raise InputError('is truncated or damaged: not every row has its "! Port Impedance"; export it again')
    return values


def _to_s(matrix: Complexes, kind: str, z0: Complexes | None) -> Complexes:
    if kind in "hg" and matrix.shape[1] != 2:
        raise InputError(f"only a two-port has {kind.upper()}-parameters; correct the option line")
    try:
        with np.errstate(all="ignore"):
            return immittance_to_s(matrix, kind, z0)
    except np.linalg.LinAlgError:
        raise InputError(f"its {kind.upper()}-parameters have no S-parameters; check the option line") from None
