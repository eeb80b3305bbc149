"""Quantities as people type them: a number and a unit. Everything past this module is in SI."""

import math
import numbers
import re
import unicodedata
from collections import Counter
from decimal import Decimal
from typing import NamedTuple

from tuner.base.errors import InputError, quoted, suggestion

SPEED_OF_LIGHT = 299_792_458.0
MAX_QUANTITY_LENGTH = 100
SMALLEST, LARGEST = 1e-40, 1e30


class Dimension(NamedTuple):
    """Powers of the few base units that a linear circuit needs."""

    ohm: float = 0
    second: float = 0
    metre: float = 0
    decibel: float = 0

    def times(self, other: "Dimension", power: float = 1) -> "Dimension":
        return Dimension(*(mine + power * theirs for mine, theirs in zip(self, other, strict=True)))


NUMBER = Dimension()
OHM = Dimension(ohm=1)
SIEMENS = Dimension(ohm=-1)
FARAD = Dimension(ohm=-1, second=1)
HENRY = Dimension(ohm=1, second=1)
SECOND = Dimension(second=1)
HERTZ = Dimension(second=-1)
METRE = Dimension(metre=1)
DECIBEL = Dimension(decibel=1)


class _Kind(NamedTuple):
    noun: str
    plural: str
    example: str
    symbols: tuple[str, ...]
    prefixes: str


_KINDS = {
    NUMBER: _Kind("a plain number", "no unit", "4.5", (), ""),
    OHM: _Kind("a resistance", "ohms", '"50 ohm"', ("ohm", "ohms", "Ohm", "Ohms", "Ω"), "mkMG"),
    SIEMENS: _Kind("a conductance", "siemens", '"20 mS"', ("S",), "um"),
    FARAD: _Kind("a capacitance", "farads", '"0.8 pF"', ("F",), "afpnum"),
    HENRY: _Kind("an inductance", "henries", '"0.8 nH"', ("H",), "fpnum"),
    SECOND: _Kind("a time", "seconds", '"25 ns"', ("s",), "fpnum"),
    HERTZ: _Kind("a frequency", "hertz", '"1500 MHz"', ("Hz",), "kMGT"),
    METRE: _Kind("a length", "metres", '"5 mm"', ("m",), "numc"),
    DECIBEL: _Kind("a level", "decibels", '"15 dB"', ("dB",), ""),
}
_PREFIXES = {"a": -18, "f": -15, "p": -12, "n": -9, "u": -6, "m": -3, "c": -2, "k": 3, "M": 6, "G": 9, "T": 12}


class Unit(NamedTuple):
    """A unit as it was typed, with the space before it. A bare number has no dimension of its own."""

    suffix: str = ""
    scale: Decimal = Decimal(1)
    dimension: Dimension | None = None


class Quantity(NamedTuple):
    value: float
    unit: Unit


def _unit_table() -> dict[str, tuple[Decimal, Dimension]]:
    table = {"%": (Decimal("0.01"), NUMBER), "ppm": (Decimal("1e-6"), NUMBER)}
    table |= {name: (Decimal("25.4e-6"), METRE) for name in ("mil", "mils", "thou")}
    table |= {name: (Decimal("25.4e-3"), METRE) for name in ("in", "inch")}
    for dimension, kind in _KINDS.items():
        for symbol in kind.symbols:
            for prefix in ("", *kind.prefixes):
                table[prefix + symbol] = (Decimal(10) ** _PREFIXES.get(prefix, 0), dimension)
    return table


_UNITS = _unit_table()
# Case is forgiven only where one reading is left: "Mhz" and "PF", but not "MOHM", "MF" or "mHz".
_READINGS = Counter(name for name, _ in {(name.lower(), meaning) for name, meaning in _UNITS.items()})
_FORGIVEN = {name.lower(): meaning for name, meaning in _UNITS.items() if _READINGS[name.lower()] == 1}
_NEVER_FORGIVEN = ("mHz", "MF", "Mf", "MH", "Mh", "M", "f")

NUMBER_PATTERN = r"(?:[0-9][0-9.,]*|[.,][0-9]+)(?:[eE][-+]?[0-9]+)?"
UNIT_PATTERN = r"\s*(?:%|[^\W\d]\w*)"
_QUANTITY = re.compile(rf"(?P<sign>[-+]?)\s*(?P<number>{NUMBER_PATTERN})(?P<unit>{UNIT_PATTERN})?")


def plain_text(text: str) -> str:
    """Fold wide, typographic and look-alike characters. Superscripts stay, or 10² would read as 102."""
    if text.isascii():
        return text
    folded = "".join(c if unicodedata.category(c) == "No" else unicodedata.normalize("NFKC", c) for c in text)
    return folded.translate(str.maketrans("−–×·", "--**"))


def parse_unit(suffix: str) -> Unit:
    name = plain_text(suffix).strip().replace("μ", "u")
    if not name:
        return Unit()
    meaning = _UNITS.get(name) or (None if name in _NEVER_FORGIVEN else _FORGIVEN.get(name.lower()))
    if meaning is None:
        common = ("pF", "nH", "ohm", "kohm", "Mohm", "mm", "um", "mil", "MHz", "GHz", "dB", "ns", "mS", "%")
        raise InputError(f"{quoted(suffix.strip())} is not a unit; {suggestion(name, common)}")
    return Unit(suffix, *meaning)


def _without_commas(digits: str) -> str:
    if re.fullmatch(r"[1-9]\d{0,2},\d{3}", digits):
        cure = f"write {digits.replace(',', '.')} or {digits.replace(',', '')}"
        raise InputError(f"{quoted(digits)} is ambiguous: its comma may mark decimals or thousands; {cure}")
    if re.fullmatch(r"[1-9]\d{0,2}(,\d{3})+\.\d*|[1-9]\d{0,2}(,\d{3}){2,}", digits):
        return digits.replace(",", "")
    if re.fullmatch(r"[1-9]\d{0,2}(\.\d{3})+,\d+", digits):
        digits = digits.replace(".", "")
    return digits.replace(",", ".")


def scaled_number(digits: str, unit: Unit) -> float:
    """The SI value, rounded once, so that "0.6 pF" and "600 fF" are the same float."""
    try:
        exact = Decimal(_without_commas(digits)) * unit.scale
    except ArithmeticError:
        raise InputError(f"{quoted(digits)} is not a number; write one like 1492.5 or 1.2e-3") from None
    return _in_range(exact)


def _in_range(value: float | Decimal) -> float:
    if value != 0 and not (SMALLEST <= value <= LARGEST or SMALLEST <= -value <= LARGEST):
        raise InputError(f"the number is out of range; its size must be 0, or from {SMALLEST:g} to {LARGEST:g}")
    return float(value)


def parse_quantity(raw: object, dimension: Dimension | None = None) -> Quantity:
    """A number in SI units, or text with a unit; of the given dimension, if one is given."""
    example = _KINDS[FARAD if dimension is None else dimension].example
    if isinstance(raw, numbers.Real) and not isinstance(raw, bool):
        return Quantity(_in_range(int(raw) if isinstance(raw, numbers.Integral) else float(raw)), Unit())
    is_short_text = isinstance(raw, str) and len(raw) <= MAX_QUANTITY_LENGTH
    match = _QUANTITY.fullmatch(plain_text(str(raw)).strip().lstrip("±")) if is_short_text else None
    if match is None:
        raise InputError(f"{quoted(raw)} is not a quantity; write a number with its unit, such as {example}")
    typed, suffix = str(raw).rstrip(), match["unit"] or ""
    as_typed = typed[len(typed) - len(suffix) :]
    unit = parse_unit(as_typed if plain_text(as_typed) == suffix else suffix)
    if dimension is not None:
        require_dimension(quoted(raw), unit.dimension, dimension)
    value = scaled_number(match["number"], unit)
    return Quantity(-value if match["sign"] == "-" and value else value, unit)


def describe(dimension: Dimension) -> str:
    return _KINDS[dimension].noun if dimension in _KINDS else "of a mixed unit"


def require_dimension(subject: str, found: Dimension | None, needed: Dimension, owner: str = "it") -> None:
    if found is not None and found != needed:
        kind = _KINDS[needed]
        raise InputError(f"{subject} is {describe(found)}; {owner} needs {kind.plural}, such as {kind.example}")


def natural_unit(value: float, dimension: Dimension | None) -> Unit:
    """The unit that an engineer would choose: pF for 0.17 pF, MHz for 1500 MHz, µm for 31 µm."""
    kind = _KINDS.get(NUMBER if dimension is None else dimension)
    if kind is None or not kind.symbols:
        return Unit()
    lowest = {HERTZ: 10.0, FARAD: 0.01, HENRY: 0.1, METRE: 0.2, OHM: 0.01}.get(dimension or NUMBER, 1.0)
    prefixes = sorted(("", *kind.prefixes.replace("c", "").replace("a", "")), key=lambda p: -_PREFIXES.get(p, 0))
    # 12 pF, not 0.012 nF; 160 nH, not 0.16 µH
    whole = {OHM: ("k", "M"), FARAD: ("", "m", "u", "n"), HENRY: ("", "m", "u")}.get(dimension or NUMBER, ())
    fitting = (p for p in prefixes if abs(value) >= (1 if p in whole else lowest) * _size(p))
    prefix = next(fitting, prefixes[-1] if value else "")
    return parse_unit(f" {prefix.replace('u', 'µ')}{kind.symbols[0]}")


def _size(prefix: str) -> float:
    return 10.0 ** _PREFIXES.get(prefix, 0)


def in_unit(value: float, unit: Unit, digits: int | None = None) -> str:
    """An SI value as text in `unit`: to so many digits, or else with as few as read back exactly."""
    if not math.isfinite(value):
        return f"{value}{unit.suffix}"
    scaled = Decimal(value) / unit.scale
    for count in (digits,) if digits else range(1, 26):
        short = Decimal(f"{scaled:.{count - 1}e}").normalize()
        if float(short * unit.scale) == value:
            break
    return f"{short:{'f' if -7 < short.adjusted() < 13 else 'e'}}{unit.suffix}"


def show(value: float, dimension: Dimension | None, digits: int | None = 5) -> str:
    """An SI value as text in its natural unit."""
    return in_unit(value, natural_unit(value, dimension), digits)


def show_span(low: float, high: float, dimension: Dimension, digits: int | None = 5) -> str:
    """Such as "1000 MHz to 2000 MHz"; or one value, if the two are equal."""
    upper = natural_unit(high, dimension)
    lower = upper if low >= upper.scale else natural_unit(low, dimension)  # not 1000 kHz to 30 MHz
    return " to ".join(dict.fromkeys((in_unit(low, lower, digits), in_unit(high, upper, digits))))


def millimetres(metres: float, decimals: int = 6) -> str:
    """A length as a bare number of mm, as drawings give it."""
    return f"{round(metres * 1e3, decimals) + 0:.10g}"
