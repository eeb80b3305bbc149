"""What a table's columns hold, from the names that analysers and people give them."""

import re
from typing import NamedTuple

from tuner.base.errors import InputError, quoted
from tuner.touchstone.header import HERTZ_PER_UNIT
from tuner.touchstone.tables import Table, cells_of

Entry = tuple[int, int]

# A power's level in each unit, less its level in dBm, at 50 Ω.
POWER_UNITS = {"dbm": 0.0, "dbmv": 46.9897, "dbuv": 106.9897}
IMPEDANCE_FORMS = ("r", "x", "|x|", "|z|", "theta")

_ENTRY = re.compile(r"s[ _]?[(\[]?([1-8])[,;_]?([1-8])(?!\d)")
_TRACE_NAME = re.compile(r"(?:trc|trace|tr|mem|ch)[ _]?\d+")
_FREQUENCY = {"f", "freq", "frequency", "frequencies", "frequenz", "frequence", "fréquence", "stimulus", "fq"}
# The first that has one of a name's words gives its form. "size" and "angle" do not tell their unit.
_FORMS = {
    "other": "delay gd s ns ps us sec time index q rp xp parallel admittance y mismatch min limit",
    "swr": "swr vswr",
    "rad": "rad radian radians",
    "deg": "deg degree degrees ° grad",
    "angle": "phase ang angle arg phi pha",
    "loss": "loss returnloss insertionloss rl il tl attenuation rejection",
    "re": "re real",
    "im": "im imag imaginary",
    **{unit: unit for unit in POWER_UNITS},
    "db": "db logmag log mlog logm dbmag magdb",
    "lin": "lin linear linmag mlin rho u",
    "size": "mag magnitude abs amplitude amp ampl level gain",
}
_REFLECTION = {"return", "returnloss", "rl", "reflection", "refl", "gamma", "γ", "rho", "swr", "vswr"}
_TRANSMISSION = {"insertion", "insertionloss", "il", "tl", "transmission", "attenuation", "rejection", "gain", "thru"}
_X_UNIT = re.compile(r"\W*(?:x[- ]?(?:axis )?units?|freq(?:uency)? units?)\W+(\w+)", re.IGNORECASE)
_Y_UNIT = re.compile(r"\W*(?:y[- ]?(?:axis )?units?|(?:data|amplitude) units?)\W+(\w.*)", re.IGNORECASE)


class Column(NamedTuple):
    """`form` is "" if the name does not tell it, and "other" for what is of no use. A frequency has a `unit`."""

    name: str
    form: str = ""
    entry: Entry | None = None
    unit: str = ""


def entry_name(entry: Entry) -> str:
    return f"S{entry[0] + 1}{entry[1] + 1}"


def named_entry(text: str) -> Entry | None:
    """The entry of S that a word such as "S21" is."""
    found = _ENTRY.fullmatch(text.strip().lower())
    return (int(found[1]) - 1, int(found[2]) - 1) if found else None


def column_named(name: str) -> Column:
    text = name.lower().replace("μ", "u").replace("µ", "u")
    found = _ENTRY.search(text)
    entry = (int(found[1]) - 1, int(found[2]) - 1) if found else None
    words = set(re.findall(r"[^\W\d_]+|°", _TRACE_NAME.sub(" ", _ENTRY.sub(" ", text))))
    units = [unit for unit in HERTZ_PER_UNIT if words & {unit, f"f{unit}", f"freq{unit}", f"frequency{unit}"}]
    if units or words & _FREQUENCY:
        return Column(name, "frequency", unit=units[0] if units else "")
    form = next((form for form, known in _FORMS.items() if words & set(known.split())), "")
    if form != "other" and (own := _impedance_form(text, words, form)):
        is_at_a_port = (entry is None or entry[0] == entry[1]) and not re.search(r"z[ _(\[]?(?!1,?1)\d", text)
        return Column(name, own if is_at_a_port else "other", entry or (0, 0))
    entry = entry or ((0, 0) if words & _REFLECTION else (1, 0) if words & _TRANSMISSION else None)
    return Column(name, "other" if text.strip() == "-" else form or ("size" if "|" in text else ""), entry)


def _impedance_form(text: str, words: set[str], form: str) -> str:
    if words & {"z", "zs", "zin", "impedance", "zmag", "magz"}:
        return {"re": "r", "im": "x", "deg": "theta", "angle": "theta", "rad": "other"}.get(form, "|z|")
    if words & {"r", "rs", "resistance", "rez", "zre", "zreal"} and not form:
        return "r"
    if words & {"x", "xs", "jx", "reactance", "imz", "zim", "zimag"} and form in ("", "size"):
        return "|x|" if form or "|" in text else "x"
    return "theta" if words & {"theta", "θ"} else ""


def given_columns(names: str, width: int | None = None) -> list[Column]:
    """The user's own names, such as "MHz,S21:dB,S21:deg". Further columns are left out."""
    columns = [column_named(name or "-") for name in cells_of(names[:2000], ",")]
    for column in columns:
        if not column.form and column.entry is None:
            cure = 'write such as MHz, S21:dB, S21:deg, S11:re, S11:im, S21:lin, SWR, R, X, or "-" to skip one'
            raise InputError(f"--columns: {quoted(column.name)} is not known; {cure}")
    if not any(column.form == "frequency" for column in columns):
        raise InputError("--columns names no frequency; name each column in turn, as in Hz,S21:dB,S21:deg")
    if width is not None and len(columns) > width:
        raise InputError(f"has {width} columns, and --columns names {len(columns)}; name each column once")
    return columns


def heading_of(table: Table) -> list[str] | None:
    """The last line above the rows that names a frequency and the other columns, with any line of units below it."""
    units: list[str] = []
    for line in reversed(table.above[-40:]):
        text = re.sub(r'^("?)[!#%/\s]*(?:DATA\s+(?!UNIT))?', r"\1", line.text)
        for names in _splits(text, table.separator):
            forms = [column_named(name).form for name in names]
            is_setting = any(re.fullmatch(r"[-+.,\d]+(e[-+]?\d+)?\s*\w{0,3}", name, re.IGNORECASE) for name in names)
            if is_setting or "frequency" not in forms or _X_UNIT.match(text) or len(names) < 2:
                continue
            # A row may end in zeros that have no name.
            spare = range(len(names), table.width)
            if len(names) > 2 * table.width or any(table.holds_numbers(i) and table.numbers(i).any() for i in spare):
                continue
            names = [*names, *[""] * len(spare)][: table.width]
            if "frequency" not in forms[: table.width]:
                continue
            if not units and names[forms.index("frequency")].strip("()[] ").lower() in HERTZ_PER_UNIT:
                units = names
                break
            return [f"{name} {unit}".strip() for name, unit in zip(names, units or [""] * len(names), strict=True)]
        if units and line is not table.above[-1]:
            break
    return units or None


def _splits(text: str, separator: str) -> list[list[str]]:
    if separator != " ":
        return [cells_of(text, own) for own in dict.fromkeys(separator + ",;\t")]
    joined = re.sub(r" (?=[(\[])", "", text)
    return [re.split(r"\s{2,}|\t", text), cells_of(joined, " "), cells_of(text, ",")]


def columns_of(table: Table) -> list[Column]:
    """From the heading, from units in the rows, and from the settings above them."""
    heading = heading_of(table)
    x_unit, y_unit = (
        next((found[1] for line in reversed(table.above) if (found := pattern.match(line.text))), "").strip(' ,;"')
        for pattern in (_X_UNIT, _Y_UNIT)
    )
    columns: list[Column] = []
    for index, name in enumerate(heading or [""] * table.width):
        column = column_named(f"{name} {table.unit(index)}".strip())
        if not table.holds_numbers(index) and (not name or not column.form):
            column = Column("", "other")
        elif heading is None and not column.form and not any(own.form == "frequency" for own in columns):
            column = Column("", "frequency")
        if column.form == "frequency":
            column = column._replace(unit=column.unit or column_named(x_unit).unit)
        elif column.form in ("", "size") and y_unit:
            column = column_named(f"{column.name} {y_unit}".strip())
        columns.append(column)
    return columns
