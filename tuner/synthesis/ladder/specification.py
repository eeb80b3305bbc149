"""A ladder's specification: its type, and whichever of its numbers the user has fixed."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from tuner.base.errors import InputError, quoted, within
from tuner.base.toml_tables import Table
from tuner.base.units import DECIBEL, HERTZ, NUMBER, show
from tuner.circuit.mask import Mask, mask_span
from tuner.synthesis import filter_keys
from tuner.synthesis.coupled_resonators import parse_q
from tuner.synthesis.ladder.parts import Parts, parse_parts
from tuner.synthesis.ladder.responses import NORMALIZATIONS, RESPONSES
from tuner.synthesis.mask_type import TYPES, passing, stopbands, stopping
from tuner.synthesis.specification_tables import SpecificationTables

MAX_ORDER = 20
MAX_ATTENUATION_DB, LEAST_DEPTH_DB = 200.0, 3.0
MAX_PORT_RATIO = 1e4
GOOD_YIELD, _HIGHEST_YIELD = 0.9, 0.999
_NARROW = 0.03  # bandwidth over centre
_KEYS = (
    *("technology", "type", "response", "order", "cutoff", "center", "bandwidth", "ripple", "return_loss"),
    *("attenuation", "normalization", "first", "parts", "min_yield", "resonator"),
)
# What other tools call a thing, and how it is written here.
_PORTS_CURE = 'the impedances go in [ports], as in = "75 ohm" and out = "75 ohm"'
_OTHER_KEYS = dict.fromkeys(("impedance", "z0"), _PORTS_CURE) | {
    **{key: f"it goes in parts, as parts = {{ {key} = ... }}" for key in filter_keys.PARTS_KEYS},
    "power": "power handling is not calculated, so remove it, and check the parts' ratings yourself",
    "vswr": "give return_loss, or max_vswr in a [[mask]] entry",
    "q": "the coils' Q goes in parts, as parts = { inductor_q = 100 }",
    "series": 'standard values go in parts, as parts = { series = "E12" }',
    "tolerance": 'it goes in parts, as parts = { tolerance = "5 %" }',
}
_OTHER_WORDS = {
    "type": {"notch": "bandstop", "trap": "bandstop", "bandreject": "bandstop", "band-reject": "bandstop"},
    "response": {"cauer": "elliptic", "thomson": "bessel"},
}
# The field that each key fixes.
_FIELDS = {"response": "response", "order": "order", "first": "first", "center": "center_hz"}
_FIELDS |= {"cutoff": "width_hz", "bandwidth": "width_hz", "attenuation": "attenuation_db"}
_FIELDS |= {"ripple": "ripple_db", "return_loss": "ripple_db"}


@dataclass(frozen=True)
class LadderSpecification:
    """In SI units. What is None is to be chosen from the mask. `width_hz` is the cutoff or the bandwidth."""

    title: str
    ports: Mapping[str, float]
    mask: Mask
    written: tuple[str, ...]
    type: str
    response: str | None = None
    order: int | None = None
    width_hz: float | None = None
    center_hz: float | None = None
    ripple_db: float | None = None
    attenuation_db: float | None = None
    normalization: str = "phase"
    first: str | None = None
    parts: Parts | None = None
    min_yield: float | None = None

    @property
    def impedances(self) -> tuple[float, float]:
        first, second = self.ports.values()
        return first, second

    @property
    def has_center(self) -> bool:
        return self.type in ("bandpass", "bandstop")

    @property
    def has_yield(self) -> bool:
        """Whether built units differ, and there is a mask to judge them by."""
        return bool(self.mask and self.parts and (self.parts.inductor.tolerance or self.parts.capacitor.tolerance))

    @property
    def wanted_yield(self) -> float:
        return self.min_yield or GOOD_YIELD

    @property
    def given(self) -> tuple[str, ...]:
        """The keys that fix something which the mask could choose."""
        return tuple(key for key in self.written if key in _FIELDS and getattr(self, _FIELDS[key]) is not None)

    @property
    def fixes_shape(self) -> bool:
        """Whether the user asks for a certain response, and not only for one that meets the mask."""
        return bool(self.width_hz or self.ripple_db or self.attenuation_db) or self.response in RESPONSES[2:]

    @property
    def responses(self) -> tuple[str, ...]:
        """Those to choose from. The smooth ones need more coils for every limit but one on delay."""
        if self.response is not None or self.attenuation_db is not None:
            return (self.response or "elliptic",)
        if not stopping(self.mask) or (self.order and self.width_hz and self.ripple_db):
            return ("chebyshev",)
        return RESPONSES if self.ripple_db is None and any(limit.is_delay for limit in self.mask) else RESPONSES[:2]

    @property
    def middle_hz(self) -> float:
        """The given centre, or the geometric middle of what lies in the band."""
        if self.center_hz is not None:
            return self.center_hz
        start, stop = mask_span(passing(self.mask) if self.type == "bandpass" else stopping(self.mask))
        return math.sqrt(start * stop)

    def with_equal_ports(self) -> "LadderSpecification":
        return replace(self, ports=dict.fromkeys(self.ports, self.impedances[0]))

    def without(self, keys: Iterable[str]) -> "LadderSpecification":
        left_out: dict[str, Any] = {_FIELDS[key]: None for key in keys}
        return replace(self, **left_out)


def is_ladder(table: Table, mask: Mask) -> bool:
    """Whether a lumped filter is a ladder. With a resonator it is one of coupled resonators, if it can be."""
    if stopbands(mask).type == "bandpass" and set(table.raw) == {"technology"}:
        start, stop = mask_span(passing(mask))
        if stop < (1 + _NARROW) * start:
            cure = 'add resonator = { l = "8.2 nH", q = 150 }, or type = "bandpass" for a ladder all the same'
            raise InputError(f"resonator is missing, and so narrow a band needs coupled resonators; {cure}")
    if "resonator" not in table or "type" not in table:
        return "resonator" not in table
    response = table.choice("response", RESPONSES, "chebyshev")
    return table.choice("type", TYPES) != "bandpass" or response in ("elliptic", "bessel")


def parse_ladder(tables: SpecificationTables) -> LadderSpecification:
    table, mask = tables.filter, tables.mask
    filter_keys.require_gaps(mask)
    if max(tables.ports.values()) > MAX_PORT_RATIO * min(tables.ports.values()):
        raise InputError(f"[ports]: one is over {MAX_PORT_RATIO:g} times the other; check their units", keys=("ports",))
    with within("[filter]", "filter"):
        _refuse_other_names(table)
        table.allow(_KEYS)
        response = table.choice("response", RESPONSES) if "response" in table else None
        ripple = filter_keys.parse_ripple(table, response or "chebyshev")
        specification = LadderSpecification(
            *tables[:3],
            written=tuple(table.raw),
            type=_parse_type(table, mask),
            response=response,
            order=_parse_order(table),
            ripple_db=ripple,
            attenuation_db=_parse_attenuation(table, response, ripple),
            normalization=_parse_normalization(table, response),
            first=table.choice("first", ("shunt", "series")) if "first" in table else None,
            parts=_parse_parts(table),
        )
        specification = _with_band(specification, table)
        _require_enough(specification)
        return _with_min_yield(specification, table) if "min_yield" in table else specification


def _refuse_other_names(table: Table) -> None:
    for key, value in table.raw.items():
        if key in _OTHER_KEYS:
            raise InputError(f"unknown key {quoted(key)}; {_OTHER_KEYS[key]}", keys=(key,))
        if isinstance(value, str) and (word := _OTHER_WORDS.get(key, {}).get(value.lower())):
            raise InputError(f'unknown {key} {quoted(value)}; write "{word}"', keys=(key,))


def _with_min_yield(specification: LadderSpecification, table: Table) -> LadderSpecification:
    share, place = table.positive("min_yield", NUMBER), ("min_yield",)
    if round(share, 9) > _HIGHEST_YIELD:
        cure = f'write it like "95 %", up to {100 * _HIGHEST_YIELD:g} %'
        raise InputError(f"min_yield is {100 * share:g} %; {cure}", keys=place)
    if not specification.has_yield:
        lack = 'parts with a tolerance; add parts = { tolerance = "2 %" }' if specification.mask else "a mask; add one"
        raise InputError(f"min_yield needs {lack}, or remove min_yield", keys=place)
    return replace(specification, min_yield=share)


def _parse_type(table: Table, mask: Mask) -> str:
    stops = stopbands(mask)
    if inner := stops.enclosed(passing(mask)):
        fault = f"the mask has {inner[0]} between two stopbands, and a passband outside them too"
        raise InputError(f"{fault}; no one type of ladder gives that, so design two filters and join them")
    if "type" in table:
        kind = table.choice("type", TYPES)
        if strangers := stops.strangers(kind):
            cure = f'write type = "{stops.type}", or leave type out' if stops.type else "remove that limit"
            raise InputError(f"a {TYPES[kind]} filter cannot give {strangers[0]}; {cure}", keys=("type",))
        return kind
    if stops.between and not stops.type:
        fault = f"the mask has {stops.between[0]} between two passbands, and a stopband outside them too"
        raise InputError(f"{fault}; no one type of ladder gives that, so design two filters and join them")
    if not passing(mask) and stopping(mask) and (cutoff := filter_keys.parse_center(table, "cutoff")):
        start, stop = mask_span(stopping(mask))
        if not start <= cutoff <= stop:
            return "lowpass" if cutoff < start else "highpass"
    if not stops.type and ("cutoff" in table or "bandwidth" not in table):
        cure = 'add type = "lowpass", "highpass", "bandpass" or "bandstop", or give the mask a passband and a stopband'
        raise InputError(f"type is missing, and the mask does not show it; {cure}")
    return "bandpass" if stops.type != "bandstop" and {"center", "bandwidth"} & {*table.raw} else str(stops.type)


def _parse_order(table: Table) -> int | None:
    order = filter_keys.parse_order(table)
    if order is not None and order > MAX_ORDER:
        raise InputError(f"a ladder has order 1 to {MAX_ORDER}, not {order}; change it", keys=("order",))
    return order


def _parse_attenuation(table: Table, response: str | None, ripple_db: float | None) -> float | None:
    if "attenuation" not in table:
        return None
    if response not in (None, "elliptic"):
        fault = f"attenuation is the floor of an elliptic stopband, and a {response.title()} response has none"
        raise InputError(f"{fault}; put min_attenuation in a [[mask]] entry", keys=("attenuation",))
    level, lowest = table.quantity("attenuation", DECIBEL).value, (ripple_db or 0.0) + LEAST_DEPTH_DB
    if not lowest <= level <= MAX_ATTENUATION_DB:
        fault = f"attenuation is {level:g} dB, not from {lowest:.3g} to {MAX_ATTENUATION_DB:g} dB"
        raise InputError(f"{fault}; change it", keys=("attenuation",))
    return level


def _parse_normalization(table: Table, response: str | None) -> str:
    if "normalization" in table and response != "bessel":
        raise InputError('normalization is for response = "bessel"; remove it', keys=("normalization",))
    # A Bessel response that the mask chooses is described by its 3 dB point.
    return table.choice("normalization", NORMALIZATIONS, "phase" if {"cutoff", "bandwidth"} & {*table.raw} else "mag")


def _parse_parts(table: Table) -> Parts | None:
    if "resonator" in table and "parts" in table:
        raise InputError("a ladder has no resonator, and parts gives its coils' Q; remove it", keys=("resonator",))
    if "resonator" in table:
        with within("resonator", "resonator"):
            return Parts().both(series=None).with_coil_q(parse_q(Table(table.raw["resonator"], ("l", "q"))))
    with within("parts", "parts"):
        return parse_parts(table.raw["parts"]) if "parts" in table else None


def _with_band(specification: LadderSpecification, table: Table) -> LadderSpecification:
    own = "center and bandwidth" if specification.has_center else "cutoff"
    for key in ("cutoff", "center", "bandwidth"):
        if key in table and key not in own:
            raise InputError(f"a {TYPES[specification.type]} filter takes {own}, not {key}; change it", keys=(key,))
    key = "center" if specification.has_center else "cutoff"
    hertz = filter_keys.parse_center(table, key)
    filter_keys.require_near(hertz, specification.mask, key)
    if not specification.mask:
        filter_keys.warn_of_bare_hertz(table, key)
    if not specification.has_center:
        return replace(specification, width_hz=hertz)
    specification = replace(specification, center_hz=hertz)
    inside = (passing if specification.type == "bandpass" else stopping)(specification.mask)
    if hertz is None and not (inside and mask_span(inside)[0] >= filter_keys.LOWEST_HZ):
        raise InputError('center is missing, and the mask does not show it; add it, as in center = "98 MHz"')
    if "bandwidth" not in table:
        return specification
    return replace(specification, width_hz=filter_keys.parse_bandwidth(table, specification.middle_hz, widest=1e3))


def _require_enough(specification: LadderSpecification) -> None:
    """Refuse a specification whose mask cannot settle what was left out."""
    mask, responses = specification.mask, specification.responses
    has_passband, has_stopband = bool(passing(mask)), bool(stopping(mask))
    needs = {
        "order": specification.order or mask,
        "bandwidth" if specification.has_center else "cutoff": specification.width_hz or has_passband & has_stopband,
        "ripple": specification.ripple_db or mask or responses[0] in RESPONSES[2:],
        "attenuation": specification.attenuation_db or has_stopband or responses != ("elliptic",),
    }
    if missing := [key for key, is_settled in needs.items() if not is_settled]:
        lack = f"the mask has no {'stopband' if has_passband else 'passband'}" if mask else "there is no mask"
        cure = "add that, or [[mask]] entries with max_insertion_loss and min_attenuation"
        raise InputError(f"{lack} to choose {filter_keys.listed(missing)} from; {cure}")
    if mask and not filter_keys.LOWEST_HZ <= (top := mask_span(mask)[1]) <= filter_keys.HIGHEST_HZ:
        raise InputError(f'the mask ends at {show(top, HERTZ)}; check its units, as in "30 MHz"')
