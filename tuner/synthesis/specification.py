"""A specification file: a mask, a technology, and whichever of the four textbook numbers the user has fixed."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from tuner.base.errors import InputError, within
from tuner.base.toml_tables import Table
from tuner.circuit.mask import Mask, mask_span
from tuner.synthesis.filter_keys import (
    FILTER_KEYS,
    PARTS_KEYS,
    parse_bandwidth,
    parse_center,
    parse_order,
    parse_ripple,
    require_band_pass,
    require_near,
)
from tuner.synthesis.mask_type import TYPES, passing, stopbands
from tuner.synthesis.specification_tables import SpecificationTables

TECHNOLOGIES = ("coaxial", "lumped", "hairpin")
COMMON_KEYS = ("technology", "type", "response", "center", "bandwidth", "order", "ripple", "return_loss")
_WIDEST_PASSBAND = 4.0  # its upper edge over its lower
_FIELDS = {"center": "center_hz", "bandwidth": "bandwidth_hz", "order": "order", "ripple": "ripple_db"}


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


def parse_specification(tables: SpecificationTables) -> Specification:
    require_no_other_type(tables)
    require_band_pass(tables.mask)
    with within("[filter]", "filter"):
        return _parse_filter(tables.filter, tables.mask, tables.ports, tables.title)


def other_type(mask: Mask, technology: str) -> str | None:
    """What to say of a mask that is not a band-pass one."""
    kind = stopbands(mask).type
    if kind in (None, "bandpass"):
        return None
    cure = f'write type = "{kind}"' if technology == "lumped" else f'write technology = "lumped" and type = "{kind}"'
    return f"a {TYPES[str(kind)]} one, not a band-pass one; for an LC ladder, {cure} in [filter]"


def require_no_other_type(tables: SpecificationTables) -> None:
    """A band-pass filter may serve for a mask with one stopband, but only if the passband is narrow enough."""
    table, mask = tables.filter, tables.mask
    with within("[filter]", "filter"):
        if "technology" in table and table.choice("type", TYPES, "bandpass") != "bandpass":
            fault = 'only technology = "lumped" makes a type other than "bandpass"'
            raise InputError(f"{fault}; change one of the two", keys=("type",))
    if "technology" in table and (mismatch := other_type(mask, table.choice("technology", (*TECHNOLOGIES, "matrix")))):
        start, stop = mask_span(passing(mask))
        if stopbands(mask).between or stop > _WIDEST_PASSBAND * start:
            raise InputError(f"the mask is {mismatch}", keys=("filter",))


def _parse_filter(table: Table, mask: Mask, ports: Mapping[str, float], title: str) -> Specification:
    if "technology" not in table:
        table.allow((*FILTER_KEYS, *PARTS_KEYS, "q"))
        cure = 'add technology = "lumped" for coils and capacitors, or else "coaxial", "hairpin" or "matrix"'
        raise InputError(f"technology is missing; {cure}")
    technology = table.choice("technology", TECHNOLOGIES)
    if technology == "lumped" and "parts" in table:
        fault = "parts is for a ladder, and resonator for a band-pass of coupled resonators"
        raise InputError(f"{fault}; remove one of the two", keys=("parts",))
    if str(table.raw.get("response")).lower() in ("elliptic", "bessel"):
        cure = 'write technology = "lumped", with parts in place of resonator'
        raise InputError(f"only an LC ladder has that response; {cure}", keys=("response",))
    response = table.choice("response", ("chebyshev", "butterworth"), "chebyshev")
    center, order, ripple = parse_center(table), parse_order(table), parse_ripple(table, response)
    require_near(center, mask)
    specification = Specification(technology, mask, ports, title, response, center, None, order, ripple, table.raw)
    if "bandwidth" in table and (center or specification.passband):
        return replace(specification, bandwidth_hz=parse_bandwidth(table, specification.middle_hz))
    return specification


def require_enough(specification: Specification) -> None:
    """Refuse a specification whose mask cannot settle what was left out."""
    if not specification.mask and not (specification.is_textbook and specification.center_hz):
        cure = "add [[mask]] entries, or give center, bandwidth, order and ripple"
        raise InputError(f"there is no mask to choose the filter from; {cure}", keys=("filter",))
    if specification.passband is None and None in (specification.center_hz, specification.bandwidth_hz):
        cure = "add a [[mask]] entry with max_insertion_loss, or give center and bandwidth"
        raise InputError(f"the mask has no passband; {cure}", keys=("mask",))
