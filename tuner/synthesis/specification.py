"""A specification file: a mask, a technology, and whichever of the four textbook numbers the user has fixed."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any

from tuner.base.errors import InputError, quoted, within
from tuner.base.toml_tables import Table
from tuner.base.units import DECIBEL, HERTZ, NUMBER, show
from tuner.circuit.design_reader import parse_ports
from tuner.circuit.mask import Mask, mask_span, parse_mask
from tuner.synthesis.prototype import ripple_from_return_loss

TECHNOLOGIES = ("coaxial", "lumped", "hairpin")
COMMON_KEYS = ("technology", "response", "center", "bandwidth", "order", "ripple", "return_loss")
NARROWEST, WIDEST = 1e-6, 2.0  # bandwidth over centre
LOWEST_HZ, HIGHEST_HZ = 1.0, 1e13
_SLIPPED_UNIT = 100
_FIELDS = {"center": "center_hz", "bandwidth": "bandwidth_hz", "order": "order", "ripple": "ripple_db"}
_LEVELS_DB = {"ripple": (1e-6, 10.0), "return_loss": (0.5, 66.0)}


@dataclass(frozen=True)
class Specification:
    """In SI units. What is None is to be chosen from the mask."""

    technology: str
    mask: Mask
    ports: Mapping[str, float]
    title: str = ""
    response: str = "chebyshev"
    center_hz: float | None = None
    bandwidth_hz: float | None = None
    order: int | None = None
    ripple_db: float | None = None
    filter_table: Mapping[str, Any] = field(default_factory=dict, repr=False)

    def own_keys(self, *keys: str) -> Table:
        """[filter] as it was written, for a technology that reads these keys of it. Any other key is refused."""
        return Table(self.filter_table, (*COMMON_KEYS, *keys))

    @property
    def impedances(self) -> tuple[float, float]:
        first, second = self.ports.values()
        return first, second

    @property
    def passband(self) -> tuple[float, float] | None:
        """The edges in Hz of all that the mask wants passed."""
        passing = [limit for limit in self.mask if limit.is_passband]
        return mask_span(passing) if passing else None

    @property
    def middle_hz(self) -> float:
        """The given centre; or the passband's geometric mean, without digits far finer than its width."""
        if self.center_hz is not None:
            return self.center_hz
        start, stop = self.passband or (math.nan, math.nan)
        return round(math.sqrt(start * stop), 2 - math.floor(math.log10(stop - start))) if stop > start else start

    @property
    def is_butterworth(self) -> bool:
        return self.response == "butterworth"

    @property
    def is_textbook(self) -> bool:
        """Whether the response is fixed, so that the formulas' values stand unpolished."""
        return None not in (self.order, self.bandwidth_hz) and (self.ripple_db is not None or self.is_butterworth)

    @property
    def given(self) -> tuple[str, ...]:
        """Those of center, bandwidth, order and ripple that are fixed."""
        return tuple(key for key, name in _FIELDS.items() if getattr(self, name) is not None)

    def without(self, keys: Iterable[str]) -> "Specification":
        """As if those of center, bandwidth, order, ripple and response had been left out."""
        defaults: dict[str, Any] = {_FIELDS.get(key, key): "chebyshev" if key == "response" else None for key in keys}
        return replace(self, **defaults)


def parse_specification(raw: Mapping[str, object]) -> Specification:
    if "elements" in raw and "filter" not in raw:
        raise InputError("this is a design already; `tuner check` and `tuner tune` take it", keys=("elements",))
    table = Table(raw)
    title = table.title()
    table.allow(("format", "title", "ports", "filter", "mask"))
    if "filter" not in table:
        raise InputError("there is no [filter] table; `tuner example coax3-spec` prints a whole specification")
    ports = parse_ports(table) if "ports" in table else {"in": 50.0, "out": 50.0}
    if len(ports) != 2:
        cure = 'list in = "50 ohm" and out = "50 ohm"'
        raise InputError(f"[ports]: `design` makes filters of two ports, not {len(ports)}; {cure}", keys=("ports",))
    mask = parse_mask(table.raw.get("mask", []), list(ports))
    _require_band_pass(mask)
    with within("[filter]", "filter"):
        return _parse_filter(Table(table.raw["filter"]), mask, ports, title)


def _parse_filter(table: Table, mask: Mask, ports: Mapping[str, float], title: str) -> Specification:
    if "technology" not in table:
        table.allow((*COMMON_KEYS, "resonator", "board"))
    technology = table.choice("technology", TECHNOLOGIES)
    response = table.choice("response", ("chebyshev", "butterworth"), "chebyshev")
    center, order, ripple = _parse_center(table), _parse_order(table), _parse_ripple(table, response)
    _require_near(center, mask)
    specification = Specification(technology, mask, ports, title, response, center, None, order, ripple, table.raw)
    if "bandwidth" in table and (center or specification.passband):
        return replace(specification, bandwidth_hz=_parse_bandwidth(table, specification.middle_hz))
    return specification


def _parse_center(table: Table) -> float | None:
    if "center" not in table:
        return None
    center = table.positive("center", HERTZ)
    if not LOWEST_HZ <= center <= HIGHEST_HZ:
        raise InputError(f'center is {show(center, HERTZ)}; check its unit, as in "1500 MHz"', keys=("center",))
    return center


def _require_near(center: float | None, mask: Mask) -> None:
    if center and mask:
        start, stop = mask_span(mask)
        if not start / _SLIPPED_UNIT < center < stop * _SLIPPED_UNIT:
            raise InputError(f"center is {show(center, HERTZ)}, far from the mask; check its unit", keys=("center",))


def _parse_order(table: Table) -> int | None:
    if "order" not in table:
        return None
    order = table.quantity("order", NUMBER).value
    if order < 1 or not order.is_integer():
        raise InputError(f"order is {order:g}; make it a whole number of resonators, such as 3", keys=("order",))
    return int(order)


def _parse_ripple(table: Table, response: str) -> float | None:
    keys = [key for key in _LEVELS_DB if key in table]
    if not keys:
        return None
    key = keys[-1]
    if response == "butterworth":
        raise InputError(f"a Butterworth response has no ripple; remove {key}, or response", keys=(key,))
    if len(keys) > 1:
        raise InputError("ripple and return_loss fix each other; keep one", keys=(key,))
    level, (lowest, highest) = table.quantity(key, DECIBEL).value, _LEVELS_DB[key]
    if not lowest <= level <= highest:
        cure = 'for no ripple, write response = "butterworth"' if level == 0 and key == "ripple" else "change it"
        raise InputError(f"{key} is {level:g} dB, not from {lowest:g} to {highest:g} dB; {cure}", keys=(key,))
    return level if key == "ripple" else ripple_from_return_loss(level)


def _parse_bandwidth(table: Table, center_hz: float) -> float:
    is_share = table.quantity("bandwidth").unit.dimension == NUMBER
    bandwidth = table.positive("bandwidth", NUMBER) * center_hz if is_share else table.positive("bandwidth", HERTZ)
    if not NARROWEST <= bandwidth / center_hz < WIDEST:
        fault = f"bandwidth = {quoted(table.raw['bandwidth'])} is impossible at a centre of {show(center_hz, HERTZ)}"
        raise InputError(f'{fault}; check the units of both, as in "24 MHz" or "1.6 %"', keys=("bandwidth",))
    return bandwidth


def _require_band_pass(mask: Mask) -> None:
    for limit in mask:
        if limit.is_passband and not LOWEST_HZ <= limit.from_hz <= limit.to_hz <= HIGHEST_HZ:
            cure = f"keep the passband from {LOWEST_HZ:g} Hz to {show(HIGHEST_HZ, HERTZ)}"
            raise InputError(f"the mask asks for {limit}, but only band-pass filters are made; {cure}", keys=("mask",))
    losses = [limit for limit in mask if limit.kind == "max_insertion_loss"]
    for passing, stopping in product(losses, (limit for limit in mask if not limit.is_passband)):
        overlap = max(passing.from_hz, stopping.from_hz) <= min(passing.to_hz, stopping.to_hz)
        if overlap and stopping.level > passing.level:
            clash = f"the mask asks for both {passing} and {stopping}"
            raise InputError(f"{clash}; leave a gap between the two bands", keys=("mask",))


def require_enough(specification: Specification) -> None:
    """Refuse a specification whose mask cannot settle what was left out."""
    if not specification.mask and not (specification.is_textbook and specification.center_hz):
        cure = "add [[mask]] entries, or give center, bandwidth, order and ripple"
        raise InputError(f"there is no mask to choose the filter from; {cure}", keys=("filter",))
    if specification.passband is None and None in (specification.center_hz, specification.bandwidth_hz):
        cure = "add a [[mask]] entry with max_insertion_loss, or give center and bandwidth"
        raise InputError(f"the mask has no passband; {cure}", keys=("mask",))
