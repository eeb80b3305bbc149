"""From a table's columns to S-parameters. What the names and the numbers leave open is refused, with the cure."""

import re
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from tuner.base.arrays import Reals
from tuner.base.errors import InputError, quoted
from tuner.touchstone.columns import IMPEDANCE_FORMS, POWER_UNITS, Column, Entry, entry_name
from tuner.touchstone.header import HERTZ_PER_UNIT
from tuner.touchstone.tables import Table

_LEAST_IN_HERTZ = 1e5  # a sweep that ends below this number may well be in kHz or MHz
_MOST_LINEAR = 1.2
_FORM_WORDS = {"db": "dB", "dbm": "dBm", "dbmv": "dBmV", "dbuv": "dBuV", "swr": "SWR"}
_ANGLES = ("deg", "rad", "angle")


class Trace(NamedTuple):
    """One S-parameter. If `is_power`, it is relative to 0 dBm and not yet to what went in."""

    values: np.ndarray
    has_phase: bool
    read_as: str
    is_power: bool = False


class TableTraces(NamedTuple):
    f: Reals
    traces: dict[Entry, Trace]
    notes: list[str]


def traces_in(table: Table, columns: list[Column], entry: Entry | None, ohms: float, *, is_sure: bool) -> TableTraces:
    """`entry` is what a trace without a name is. If `is_sure`, it is also what the only trace is, whatever its name."""
    numbers = {
        i: table.numbers(i) for i, column in enumerate(columns) if column.form != "other" and table.holds_numbers(i)
    }
    f, unit = _frequencies(table, columns, numbers)
    groups: dict[Entry | None, dict[str, Reals]] = defaultdict(dict)
    unknown, last = [], None
    for index, values in numbers.items():
        column = columns[index]
        if column.form == "frequency" or (column.form in ("", "size", *POWER_UNITS) and not values.any()):
            continue
        if not column.form and column.entry is None:
            unknown.append(index)
            continue
        # "Phase" after "Return loss" is that trace's.
        last = column.entry or (last if column.form in (*_ANGLES, "im") else None)
        form = _settled_form(column, values)
        if form in groups[last] or form is None:
            fault = "does not tell its unit" if form is None else "holds the same as an earlier one"
            raise _ambiguous(table, columns, f"column {index + 1}, {quoted(column.name)}, {fault}")
        groups[last][form] = values
    traces = {own: trace for own, forms in groups.items() if (trace := _trace(table, columns, forms, ohms))}
    if not traces:
        raise _ambiguous(table, columns, "it does not say what its columns hold")
    if entry is not None and len(traces) == 1 and (is_sure or None in traces):
        traces = {entry: next(iter(traces.values()))}
    if traces.keys() == {None} and traces[None].is_power:  # a spectrum analyser, with the unit before its input
        traces = {(1, 0): traces[None]}
    if None in traces:
        if len(traces) > 1:
            raise _ambiguous(table, columns, "one of its traces does not say which S-parameter it is")
        raise InputError("it does not say which S-parameter it holds; give --columns S21, or --columns S11")
    named = {own: trace for own, trace in traces.items() if own is not None}
    read = "; ".join(f"{entry_name(own)} from {trace.read_as}" for own, trace in named.items())
    notes = [f"the table was read as: frequency in {unit}; {read}; reference {ohms:g} Ω"]
    if unknown := [index for index in unknown if columns[index].name]:
        notes.append(
            f"columns of unknown meaning were left out: {', '.join(quoted(columns[i].name) for i in unknown[:5])}"
        )
    if any("x" in forms and forms["x"].min() >= 0 for forms in groups.values()) and "R and X" in read:
        notes.append("X is never negative; if the analyser does not measure its sign, call it |X| in --columns")
    return TableTraces(f, named, notes)


def stated_ohms(table: Table) -> float | None:
    """The reference impedance, if a line above the rows gives it."""
    pattern = r"(?:\bz[0o]\b|(?:reference|system|port|input|^) ?impedance)[^\w.]*(?:ohms?\W*)?(\d{1,5}(?:[.,]\d+)?)"
    found = [own[1] for line in table.above if (own := re.search(pattern, line.text, re.IGNORECASE))]
    return (float(found[-1].replace(",", ".")) or None) if found else None


def _frequencies(table: Table, columns: list[Column], numbers: dict[int, Reals]) -> tuple[Reals, str]:
    found = []
    for index, values in numbers.items():
        if columns[index].form == "frequency":
            if not columns[index].unit and not values.max() >= _LEAST_IN_HERTZ:
                raise _ambiguous(table, columns, f"the frequencies end at {values.max():g}, and have no unit", "MHz")
            unit = columns[index].unit or "hz"
            found.append((values * HERTZ_PER_UNIT[unit], _unit_name(unit)))
    if not found:
        raise _ambiguous(table, columns, "it does not say which column is the frequency")
    if any(not np.allclose(f, found[0][0], rtol=1e-6, atol=0) for f, _ in found[1:]):
        raise _ambiguous(table, columns, "it has two columns of frequencies, which differ")
    return found[0]


def _unit_name(unit: str) -> str:
    return unit[:-2].upper().replace("K", "k") + "Hz"


def _settled_form(column: Column, values: Reals) -> str | None:
    """A name such as "Magnitude" or "Phase" is enough only if the numbers fit one unit alone."""
    if column.form == "angle":
        return "deg" if np.abs(values).max() > 2.01 * np.pi or not values.any() else None
    if column.form in ("", "size"):
        if values.min() < -_MOST_LINEAR and values.max() < _MOST_LINEAR:
            return "db"
        if column.form == "size" and values.min() < 0:
            return "db"
        return "lin" if column.form == "size" and values.max() < _MOST_LINEAR else None
    return column.form


@np.errstate(all="ignore")
def _trace(table: Table, columns: list[Column], forms: dict[str, Reals], ohms: float) -> Trace | None:
    """From the columns that tell the most."""
    if "re" in forms and "im" in forms:
        values = forms["re"] + 1j * forms["im"]
        if np.median(np.abs(values)) > 2:
            raise _ambiguous(table, columns, "its real and imaginary parts are too large for S-parameters")
        return Trace(values, True, "real and imaginary parts")
    size = _magnitude(table, columns, forms)
    angle = next((form for form in ("deg", "rad") if form in forms and forms[form].any()), None)
    if size is not None and angle is not None:
        turn = np.exp(1j * (np.radians(forms[angle]) if angle == "deg" else forms[angle]))
        words = f"{size.read_as} and {'degrees' if angle == 'deg' else 'radians'}"
        return Trace(size.values * turn, True, words, size.is_power)
    if "r" in forms and ("x" in forms or "|x|" in forms):
        z = forms["r"] + 1j * forms["x" if "x" in forms else "|x|"]
        reflection = (z - ohms) / (z + ohms)
        return (
            Trace(reflection, True, "R and X") if "x" in forms else Trace(np.abs(reflection) + 0j, False, "R and |X|")
        )
    if "|z|" in forms and (theta := next((form for form in ("theta", "deg") if form in forms), None)):
        z = forms["|z|"] * np.exp(1j * np.radians(forms[theta]))
        return Trace((z - ohms) / (z + ohms), True, "|Z| and its angle in degrees")
    if size is None and not forms.keys() <= {*IMPEDANCE_FORMS, *_ANGLES}:
        raise _ambiguous(table, columns, "it has a real or an imaginary part without the other")
    return size


def _magnitude(table: Table, columns: list[Column], forms: dict[str, Reals]) -> Trace | None:
    form = next((form for form in ("db", "lin", "loss", *POWER_UNITS, "swr") if form in forms), None)
    if form is None:
        return None
    values, fault = forms[form], ""
    if form == "lin":
        size, fault = values, "a linear magnitude is negative" * bool(values.min() < 0)
    elif form == "swr":
        size, fault = np.abs(1 - 2 / (values + 1)), "an SWR is below 1" * bool(values.min() < 0.99)
    elif form == "loss":  # analysers write it with either sign, and a passive part has no gain
        size = 10 ** ((-values if values.max() > -values.min() else values) / 20)
    else:
        size = 10 ** ((values - POWER_UNITS.get(form, 0.0)) / 20)
        if form == "db" and values.min() >= 0 and values.max() > 3:
            fault = "its dB are all above zero, so they may be a loss (S21:loss) or a power (S21:dBm)"
    if fault:
        raise _ambiguous(table, columns, fault)
    words = {"lin": "linear magnitude", "loss": "a loss in dB"} | _FORM_WORDS
    return Trace(size + 0j, False, words[form], form in POWER_UNITS)


def _ambiguous(table: Table, columns: list[Column], fault: str, unit: str = "Hz") -> InputError:
    """The example has this table's shape, so that the user has little to change."""
    place = next((index for index, column in enumerate(columns) if column.form == "frequency"), 0)
    names = ["-"] * table.width
    names[place] = _unit_name(columns[place].unit) if columns[place].unit else unit
    filled = [
        i
        for i in range(place + 1, table.width)
        if table.holds_numbers(i) and set(table.rows[0][i] + table.rows[-1][i]) - set("+-0.,eE")
    ]
    is_decibels = bool(filled and np.abs(table.numbers(filled[0])).max() > _MOST_LINEAR)
    forms = ("dB", "deg") if is_decibels else ("re", "im") if len(filled) > 1 else ("lin",)
    if filled and filled[0] < len(columns) and columns[filled[0]].form in POWER_UNITS:
        forms = (_FORM_WORDS[columns[filled[0]].form],)
    entries = ("S11", "S21", "S12", "S22") if len(filled) > 3 and len(forms) > 1 else ("S21",)
    for index, name in zip(filled, (f"{entry}:{form}" for entry in entries for form in forms), strict=False):
        names[index] = name
    example = ",".join(names[:12]) + " (or dBm for a spectrum analyser's power)" * (
        is_decibels and len(filled) == 1 and forms[0] == "dB"
    )
    return InputError(f"{fault}; name the columns in turn, such as --columns={example}", line=table.lines[0])
