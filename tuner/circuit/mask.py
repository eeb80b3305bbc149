"""The mask: limits on the response, each over a band."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

from tuner.base.errors import InputError, quoted, suggestion, within
from tuner.base.toml_tables import Table
from tuner.base.units import DECIBEL, HERTZ, NUMBER, SECOND, Dimension, parse_quantity, show, show_span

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
    """One limit over one band. `level` is in dB, or in seconds for group delay.

    `ports` numbers the path's two ends from 0, or the ports at which a return loss binds. `port_names` are there if the
    file names them, or has more than two. A limit on VSWR is the return loss that it comes to, with `vswr` as written.
    """

    kind: str
    from_hz: float
    to_hz: float
    level: float
    weight: float = 1.0
    ports: tuple[int, ...] = (0, 1)
    port_names: tuple[str, ...] = ()
    vswr: float | None = None

    @property
    def key(self) -> str:
        """Its name in a file."""
        return self.kind if self.vswr is None else "max_vswr"

    def to_dict(self) -> dict[str, object]:
        """What tells it from the mask's other limits."""
        ports = {"ports": list(self.port_names)} if self.port_names else {}
        return {"kind": self.key, "from_hz": self.from_hz, "to_hz": self.to_hz, **ports}

    @property
    def dimension(self) -> Dimension:
        return LIMIT_KINDS[self.kind]

    @property
    def is_passband(self) -> bool:
        return self.kind != "min_attenuation"

    @property
    def is_delay(self) -> bool:
        return self.dimension == SECOND

    @property
    def is_spread(self) -> bool:
        """Whether it bounds the distance between a trace's two extremes."""
        return self.kind in ("max_ripple", "max_group_delay_variation")

    @property
    def band(self) -> str:
        """The band in words."""
        span = show_span(self.from_hz, self.to_hz, HERTZ, 7)
        return span.replace(f" {span.split()[-1]} to ", " to ")

    @property
    def requirement(self) -> str:
        """Such as "return loss ≥ 15 dB", or "attenuation ≥ 40 dB, low to high"."""
        sign = "≤" if self.key.startswith("max") else "≥"
        words = f"{self.kind[4:].replace('_', ' ')} {sign} {show(self.level, self.dimension)}"
        words = words if self.vswr is None else f"VSWR {sign} {self.vswr:g}"
        if not self.port_names:
            return words
        is_reflection = self.kind == "min_return_loss"
        return (
            f"{words} at {' and '.join(self.port_names)}"
            if is_reflection
            else f"{words}, {' to '.join(self.port_names)}"
        )

    def __str__(self) -> str:
        return f"{self.requirement} ({self.band})"


Mask = tuple[Limit, ...]


def mask_span(mask: Sequence[Limit]) -> tuple[float, float]:
    """The lowest and the highest frequency that these limits speak of, in Hz."""
    return min(limit.from_hz for limit in mask), max(limit.to_hz for limit in mask)


def vswr_of(return_loss_db: float) -> float:
    reflection = 10 ** (-return_loss_db / 20)
    return (1 + reflection) / (1 - reflection) if reflection < 1 else math.inf


def parse_mask(entries: object, ports: Sequence[str]) -> Mask:
    """The limits of all [[mask]] entries, in the file's order, for a circuit with ports of these names."""
    if not isinstance(entries, list | tuple):
        raise InputError("the mask is a list of entries; head each with [[mask]], in double brackets", keys=("mask",))
    if len(entries) > MAX_MASK_ENTRIES:
        raise InputError(f"the mask has {len(entries)} entries, over the limit of {MAX_MASK_ENTRIES}; merge some")
    limits: list[Limit] = []
    for index, entry in enumerate(entries):
        with within(f"mask entry {index + 1}", "mask", index):
            if "temperature" in Table(entry):
                raise InputError(
                    "temperature is for the whole design; move it to the top of the file", keys=("temperature",)
                )
            limits += _parse_entry(
                Table(entry, ("from", "to", "at", *LIMIT_KINDS, "max_vswr", "weight", "ports")), ports
            )
    return tuple(limits)


def _parse_entry(table: Table, ports: Sequence[str]) -> list[Limit]:
    start, stop = _parse_band(table)
    weight = table.positive("weight", NUMBER) if "weight" in table else 1.0
    if not 1e-3 <= weight <= 1e3:
        raise InputError("weight is out of range; keep it from 0.001 to 1000", keys=("weight",))
    kinds = [key for key in table.raw if key in LIMIT_KINDS or key == "max_vswr"]
    if not kinds:
        raise InputError('it sets no limit; add one, such as min_attenuation = "25 dB"')
    named, limits = _parse_ports(table, ports), []
    for key in kinds:
        kind, vswr = ("min_return_loss", _parse_vswr(table)) if key == "max_vswr" else (key, None)
        level = _parse_level(table, kind) if vswr is None else 20 * math.log10((vswr + 1) / (vswr - 1))
        if kind != "min_return_loss" and len(named) != 2:
            cure = 'name two, as in ports = ["in", "out"]' if len(ports) > 1 else "limit its return loss or its VSWR"
            fault = f"the entry names {len(named)}" if len(ports) > 1 else "this circuit has one"
            raise InputError(f"{kind} is for a path between two ports, and {fault}; {cure}", keys=(key,))
        for own in [named] if len(named) < 3 else [(name,) for name in named]:
            shown = own if "ports" in table or len(ports) > 2 else ()
            limits.append(Limit(kind, start, stop, level, weight, tuple(map(ports.index, own)), shown, vswr))
    return limits


def _parse_ports(table: Table, ports: Sequence[str]) -> tuple[str, ...]:
    if "ports" not in table:
        return tuple(ports[:2])
    raw = table.raw["ports"]
    written = [raw] if isinstance(raw, str) else table.typed("ports", tuple[str | int, ...], '["in", "out"]')
    named = tuple(str(name).strip() for name in written)
    for name in named:
        if name not in ports:
            raise InputError(f"{quoted(name)} is not a port; {suggestion(name, ports)}", keys=("ports",))
    if not 0 < len(set(named)) == len(named):
        raise InputError("ports is empty, or names a port twice; name each once", keys=("ports",))
    return named


def _parse_vswr(table: Table) -> float:
    raw = table.raw["max_vswr"]
    with within("max_vswr", "max_vswr"):
        vswr = parse_quantity(re.sub(r"\s*:\s*1\s*$", "", raw) if isinstance(raw, str) else raw, NUMBER).value
    if not 1.000001 <= vswr <= 1e6:
        raise InputError(f"max_vswr is {vswr:g}; give a ratio above 1, such as 1.5", keys=("max_vswr",))
    return vswr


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
