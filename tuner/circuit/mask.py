"""The mask: limits on the response, each over a band."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from tuner.base.errors import InputError, within
from tuner.base.toml_tables import Table
from tuner.base.units import DECIBEL, HERTZ, NUMBER, SECOND, Dimension, show

MAX_MASK_ENTRIES = 200

LIMIT_KINDS: dict[str, Dimension] = {
    "max_insertion_loss": DECIBEL,
    "min_attenuation": DECIBEL,
    "min_return_loss": DECIBEL,
    "max_ripple": DECIBEL,
    "max_group_delay": SECOND,
    "max_group_delay_variation": SECOND,
}
MAX_LEVEL_DB = 300.0


@dataclass(frozen=True)
class Limit:
    """One limit over one band. `level` is in dB, or in seconds for group delay."""

    kind: str
    from_hz: float
    to_hz: float
    level: float
    weight: float = 1.0

    @property
    def dimension(self) -> Dimension:
        return LIMIT_KINDS[self.kind]

    @property
    def is_passband(self) -> bool:
        return self.kind != "min_attenuation"

    @property
    def band(self) -> str:
        """The band in words."""
        start, stop = show(self.from_hz, HERTZ, 7), show(self.to_hz, HERTZ, 7)
        return start if start == stop else f"{start.removesuffix(stop[stop.index(' ') :])} to {stop}"

    @property
    def requirement(self) -> str:
        """Such as "return loss ≥ 15 dB"."""
        sign = "≤" if self.kind.startswith("max") else "≥"
        return f"{self.kind[4:].replace('_', ' ')} {sign} {show(self.level, self.dimension)}"

    def __str__(self) -> str:
        return f"{self.requirement} ({self.band})"


Mask = tuple[Limit, ...]


def mask_span(mask: Sequence[Limit]) -> tuple[float, float]:
    """The lowest and the highest frequency that these limits speak of, in Hz."""
    return min(limit.from_hz for limit in mask), max(limit.to_hz for limit in mask)


def parse_mask(entries: object) -> Mask:
    """The limits of all [[mask]] entries, in the file's order."""
    if not isinstance(entries, list | tuple):
        raise InputError("the mask is a list of entries; head each with [[mask]], in double brackets", keys=("mask",))
    if len(entries) > MAX_MASK_ENTRIES:
        raise InputError(f"the mask has {len(entries)} entries, over the limit of {MAX_MASK_ENTRIES}; merge some")
    limits: list[Limit] = []
    for index, entry in enumerate(entries):
        with within(f"mask entry {index + 1}", "mask", index):
            limits += _parse_entry(Table(entry, ("from", "to", "at", *LIMIT_KINDS, "weight")))
    return tuple(limits)


def _parse_entry(table: Table) -> list[Limit]:
    start, stop = _parse_band(table)
    weight = table.positive("weight", NUMBER) if "weight" in table else 1.0
    if not 1e-3 <= weight <= 1e3:
        raise InputError("weight is out of range; keep it from 0.001 to 1000", keys=("weight",))
    kinds = [key for key in table.raw if key in LIMIT_KINDS]
    if not kinds:
        raise InputError('it sets no limit; add one, such as min_attenuation = "25 dB"')
    return [Limit(kind, start, stop, _parse_level(table, kind), weight) for kind in kinds]


def _parse_level(table: Table, kind: str) -> float:
    if LIMIT_KINDS[kind] == SECOND:
        return table.positive(kind, SECOND)
    level = table.quantity(kind, DECIBEL).value
    if not 0 <= level <= MAX_LEVEL_DB:
        cure = f'write "{math.fabs(level):g} dB"' if level < 0 else f"keep it under {MAX_LEVEL_DB:g} dB"
        raise InputError(f"{kind} is {level:g} dB, but a loss is a modest positive number; {cure}", keys=(kind,))
    return level


def _parse_band(table: Table) -> tuple[float, float]:
    if "at" in table:
        if "from" in table or "to" in table:
            raise InputError("it has both at and a band; keep at, or from and to", keys=("at",))
        return (table.positive("at", HERTZ, or_zero=True),) * 2
    if "from" not in table or "to" not in table:
        raise InputError('it needs a band; give both from and to, or at = "1500 MHz"')
    start, stop = (table.positive(key, HERTZ, or_zero=True) for key in ("from", "to"))
    if start > stop:
        reversal = f"from ({show(start, HERTZ, 7)}) is above to ({show(stop, HERTZ, 7)})"
        raise InputError(f"the band is reversed: {reversal}; swap them", keys=("from",))
    return start, stop
