"""The `parts` of a specification: what the coils and capacitors that will be bought are like."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

from tuner.base.errors import InputError, quoted
from tuner.base.toml_tables import Table
from tuner.base.units import FARAD, HENRY, HERTZ, NUMBER, Dimension, show
from tuner.circuit.parameter import E_SERIES, parse_listed
from tuner.synthesis.filter_keys import PARTS_KEYS

_ANY_VALUE = "any"
_WIDEST_TOLERANCE = 0.5


class Part(NamedTuple):
    """All coils, or all capacitors. `stray` is a coil's capacitance or a capacitor's inductance.

    `series` is the name of one, or the values that the user has, in rising order.
    """

    q: float
    stray: float
    series: str | tuple[float, ...] | None = "E24"
    tolerance: float = 0.02
    q_at: float | None = None

    def q_near(self, hertz: float) -> float:
        return self.q * math.sqrt(hertz / self.q_at) if self.q_at else self.q


@dataclass(frozen=True)
class Parts:
    inductor: Part = Part(60.0, 0.1e-12)  # noqa: RUF009 (a tuple)
    capacitor: Part = Part(500.0, 0.35e-9)  # noqa: RUF009

    def of(self, name: str) -> Part:
        """Of the part with this name, such as L2."""
        return self.inductor if name.startswith("L") else self.capacitor

    def both(self, **changes: float | None) -> "Parts":
        return Parts(self.inductor._replace(**changes), self.capacitor._replace(**changes))  # type: ignore[arg-type]

    def with_coil_q(self, q: float) -> "Parts":
        return replace(self, inductor=self.inductor._replace(q=q))

    def damping(self, hertz: float) -> float:
        """With loss spread evenly over coils and capacitors, a ladder acts at jω as a lossless one at (j + this)·ω."""
        return (1 / self.inductor.q_near(hertz) + 1 / self.capacitor.q) / 2

    def __str__(self) -> str:
        coil, capacitor = self.inductor, self.capacitor
        coils = _in_words(coil, f"{show(coil.stray, FARAD)} across each")
        return f"Coils: {coils}. Capacitors: {_in_words(capacitor, f'{show(capacitor.stray, HENRY)} in series')}."


def _in_words(part: Part, stray: str) -> str:
    q = "no loss" if part.q == math.inf else f"Q = {part.q:g}" + (f" at {show(part.q_at, HERTZ)}" if part.q_at else "")
    series = "the listed values" if isinstance(part.series, tuple) else part.series or "any value"
    return f"{series}, ±{100 * part.tolerance:g} %, {q}, {stray}"


def parse_parts(raw: object) -> Parts:
    table, usual = Table(raw, PARTS_KEYS), Parts()
    inductor = _parse_part(table, "inductor", usual.inductor, "cp", FARAD, 1e-6)
    if "inductor_q_at" in table:
        inductor = inductor._replace(q_at=table.positive("inductor_q_at", HERTZ))
    return Parts(inductor, _parse_part(table, "capacitor", usual.capacitor, "esl", HENRY, 1e-4))


def _parse_series(table: Table, key: str, dimension: Dimension) -> str | tuple[float, ...] | None:
    if not isinstance(table.raw[key], list | tuple):
        series = table.choice(key, (*E_SERIES, _ANY_VALUE))
        return None if series == _ANY_VALUE else series
    if key == "series":
        raise InputError("a list is for one kind of part; write capacitor_series or inductor_series", keys=(key,))
    return parse_listed(table, key, dimension)[0]


def _parse_part(table: Table, kind: str, part: Part, stray: str, dimension: Dimension, largest: float) -> Part:
    """A key for one kind of part comes before the key for both."""
    if (key := f"{kind}_q") in table:
        part = part._replace(q=math.inf if table.raw[key] == math.inf else table.quantity(key, NUMBER).value)
        if part.q < 1:
            raise InputError(f"{key} = {quoted(table.raw[key])} is too low; give a Q such as 70", keys=(key,))
    if (key := f"{kind}_{stray}") in table:
        part = part._replace(stray=table.positive(key, dimension, or_zero=True))
        if part.stray > largest:
            raise InputError(f"{key} is {show(part.stray, dimension)}, far too much; check its unit", keys=(key,))
    for key in (key for key in ("series", f"{kind}_series") if key in table):
        part = part._replace(series=_parse_series(table, key, HENRY if kind == "inductor" else FARAD))
    for key in (key for key in ("tolerance", f"{kind}_tolerance") if key in table):
        part = part._replace(tolerance=table.positive(key, NUMBER, or_zero=True))
        if part.tolerance > _WIDEST_TOLERANCE:
            raise InputError(f'{key} is {100 * part.tolerance:g} %; write it like "5 %", up to 50 %', keys=(key,))
    return part
