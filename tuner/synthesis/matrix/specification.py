"""The [filter] table of a coupling matrix."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from tuner.base.errors import InputError, quoted, within
from tuner.base.toml_tables import Table
from tuner.base.units import HERTZ, NUMBER, show
from tuner.circuit.mask import Mask, mask_span
from tuner.coupling.matrix import LowpassMapping, Pair
from tuner.coupling.topology import cross_couplings, named_pairs
from tuner.synthesis import filter_keys
from tuner.synthesis.prototype import return_loss_from_ripple
from tuner.synthesis.specification import require_no_other_type
from tuner.synthesis.specification_tables import SpecificationTables

MAX_ORDER = 30
NEAREST_ZERO, FARTHEST_ZERO = 1.0001, 1e6  # as |Ω|
_LEAST_SIGMA = 1e-3
_KEYS = (
    *("technology", "type", "response", "center", "bandwidth", "order", "return_loss", "ripple"),
    *("zeros", "max_zeros", "topology", "solution", "unloaded_q"),
)


class Zero(NamedTuple):
    """A notch at `hz`; or, with `sigma_hz`, the complex pair at Ω ± j·sigma_hz / (half the bandwidth)."""

    hz: float
    sigma_hz: float = 0.0

    @property
    def multiplicity(self) -> int:
        return 2 if self.sigma_hz else 1


@dataclass(frozen=True)
class MatrixSpecification:
    """In SI units. What is None is to be chosen from the mask, but `named` is None for the folded form."""

    title: str
    ports: Mapping[str, float]
    mask: Mask
    center_hz: float | None = None
    bandwidth_hz: float | None = None
    order: int | None = None
    return_loss_db: float | None = None
    zeros: tuple[Zero, ...] | None = None
    max_zeros: int | None = None
    named: list[tuple[str, str]] | None = None
    solution: int | None = None
    unloaded_q: float = math.inf

    @property
    def passband(self) -> LowpassMapping | None:
        """All that the mask wants passed."""
        passing = [limit for limit in self.mask if limit.is_passband]
        return LowpassMapping.between(*mask_span(passing)) if passing else None

    @property
    def band(self) -> LowpassMapping | None:
        """The equiripple band, if it is given."""
        return LowpassMapping(self.center_hz, self.bandwidth_hz) if self.center_hz and self.bandwidth_hz else None

    @property
    def given(self) -> tuple[str, ...]:
        values = (self.center_hz, self.bandwidth_hz, self.order, self.return_loss_db, self.zeros)
        names = ("center", "bandwidth", "order", "return_loss", "zeros")
        return tuple(name for name, value in zip(names, values, strict=True) if value is not None)

    def crosses(self, order: int) -> list[Pair] | None:
        """Those of a named topology."""
        return None if self.named is None else cross_couplings(self.named, order)


def parse_matrix_specification(tables: SpecificationTables) -> MatrixSpecification:
    with within("[filter]", "filter"):
        if key := next((key for key in tables.filter.raw if str(key).lower() in ("q", "qu", "q0")), None):
            raise InputError(f'unknown key {quoted(key)}; did you mean "unloaded_q"?', keys=(key,))
        tables.filter.allow(_KEYS)
    require_no_other_type(tables)
    filter_keys.require_band_pass(tables.mask)
    with within("[filter]", "filter"):
        specification = _parse_filter(tables.filter, MatrixSpecification(tables.title, tables.ports, tables.mask))
        _require_enough(specification)
    return specification


def _parse_filter(table: Table, bare: MatrixSpecification) -> MatrixSpecification:
    table.choice("response", ("chebyshev",), "chebyshev")
    center, ripple = filter_keys.parse_center(table), filter_keys.parse_ripple(table, "chebyshev")
    filter_keys.require_near(center, bare.mask)
    middle = center or (bare.passband.center if bare.passband else None)
    specification = replace(
        bare,
        center_hz=center,
        bandwidth_hz=filter_keys.parse_bandwidth(table, middle) if "bandwidth" in table and middle else None,
        order=filter_keys.parse_order(table),
        return_loss_db=ripple and round(return_loss_from_ripple(ripple), 9),
        max_zeros=_parse_count(table, "max_zeros", 0),
        solution=_parse_count(table, "solution", 1),
        unloaded_q=table.positive("unloaded_q", NUMBER) if "unloaded_q" in table else math.inf,
    )
    if (specification.order or 0) > MAX_ORDER:
        raise InputError(f"a matrix has order 1 to {MAX_ORDER}, not {specification.order}; change it", keys=("order",))
    if specification.unloaded_q < 1:
        raise InputError("unloaded_q is under 1; give the resonators' Q, such as 3000", keys=("unloaded_q",))
    if "topology" in table:
        text = table.typed("topology", str, '"1-3,5-7"')
        with within("topology", "topology"):
            specification = replace(specification, named=named_pairs(text))
            specification.crosses(specification.order or MAX_ORDER)
    if "zeros" in table and middle:
        if "max_zeros" in table:
            raise InputError("zeros and max_zeros cannot be used together; remove one of them", keys=("max_zeros",))
        return replace(specification, zeros=_parse_zeros(table, specification, middle))
    return specification if bare.mask else replace(specification, zeros=())


def _parse_count(table: Table, key: str, least: int) -> int | None:
    if key not in table:
        return None
    count = table.quantity(key, NUMBER).value
    if count < least or not count.is_integer():
        raise InputError(f"{key} is {count:g}; make it a whole number, {least} or more", keys=(key,))
    return int(count)


def _parse_zeros(table: Table, specification: MatrixSpecification, middle_hz: float) -> tuple[Zero, ...]:
    entries = table.raw["zeros"]
    if not isinstance(entries, list | tuple):
        cure = 'write it like zeros = ["1974 MHz", "2030 MHz"], or limit their number with max_zeros'
        raise InputError(f"zeros is not a list; {cure}", keys=("zeros",))
    zeros: list[Zero] = []
    for number, entry in enumerate(entries, 1):
        with within(f"zero {number}", "zeros"):
            zeros += [_parse_zero(each, specification, middle_hz) for each in _placed(entry, specification.center_hz)]
        if sum(zero.multiplicity for zero in zeros) > (most := specification.order or MAX_ORDER):
            cure = "remove some (a complex pair counts as two)" + ", or raise the order" * (most < MAX_ORDER)
            raise InputError(f"a filter of order {most} has at most {most} zeros; {cure}", keys=("zeros",))
    return tuple(zeros)


def _placed(entry: object, center_hz: float | None) -> list[object]:
    """A frequency with a sign is an offset from the centre, and one with ± is two."""
    if isinstance(entry, str) and re.search(r"[0-9.]\s*[ij]\s*$|^\s*[-+±]?\s*[ij]\s*[0-9.]", entry[:100]):
        raise InputError("write s = 1.5j as { omega = 1.5 }, and the pair s = ±1 as { omega = 0, sigma = 1 }")
    if not isinstance(entry, str) or not (found := re.fullmatch(r"\s*(±|\+/?-|[-+−])\s*(.*hz)\s*", entry[:100], re.I)):
        return [entry]
    if center_hz is None:
        raise InputError(f"{quoted(entry)} is an offset from the centre; give center, or the zero's own frequency")
    offset = Table({"at": found[2]}).positive("at", HERTZ)
    if offset >= 0.9 * center_hz:
        raise InputError(f"{quoted(entry)} is too large for an offset from the centre; leave out its sign")
    return [center_hz + side * offset for side in {"+": (1,), "-": (-1,), "−": (-1,)}.get(found[1], (-1, 1))]


def _parse_zero(entry: object, specification: MatrixSpecification, middle_hz: float) -> Zero:
    table, band = Table(entry if isinstance(entry, Mapping) else {"at": entry}), specification.band
    table.allow(("at", "omega", "sigma"))
    if ("at" in table) == ("omega" in table):
        raise InputError('give either at or omega, as in at = "2030 MHz" or omega = 1.5')
    is_normalised = "sigma" in table and table.quantity("sigma").unit.dimension != HERTZ
    if band is None and ("omega" in table or is_normalised):
        raise InputError("a normalised value needs center and bandwidth; give both, or write it in MHz")
    sigma = table.positive("sigma", NUMBER if is_normalised else HERTZ, or_zero=True) if "sigma" in table else 0.0
    if band is not None and "omega" in table:
        omega = np.clip(table.quantity("omega", NUMBER).value, -FARTHEST_ZERO, FARTHEST_ZERO)
        hz = float(band.hertz(omega))
    else:
        hz = table.quantity("at", HERTZ).value
        if not middle_hz / 20 < hz < middle_hz * 100:
            fault = "is far from the passband" if isinstance(table.raw["at"], str) else "has no unit"
            cure = 'write it like "2030 MHz", an offset like "+30 MHz", or a normalised one like { omega = 1.5 }'
            raise InputError(f"{quoted(table.raw['at'])} {fault}; {cure}")
    zero = Zero(hz, sigma * band.width / 2 if band and is_normalised else sigma)
    if (passed := band or specification.passband) and passed.width:
        _require_off_the_band(zero, passed)
    return zero


def _require_off_the_band(zero: Zero, band: LowpassMapping) -> None:
    if zero.sigma_hz and not _LEAST_SIGMA <= 2 * zero.sigma_hz / band.width <= FARTHEST_ZERO:
        raise InputError("sigma is out of range; a pair that flattens the delay has about sigma = 1")
    if not zero.sigma_hz and abs(band.lowpass(np.array(zero.hz))) < NEAREST_ZERO:
        low, high = (show(edge, HERTZ, 7) for edge in band.hertz(np.array([-1.0, 1.0])))
        raise InputError(f"{show(zero.hz, HERTZ, 7)} lies in the passband, {low} to {high}; move it outside")


def _require_enough(specification: MatrixSpecification) -> None:
    missing = [key for key in ("center", "bandwidth", "order", "return_loss") if key not in specification.given]
    if missing and not specification.mask:
        raise InputError(
            f"there is no mask to choose the filter from; add [[mask]] entries, or give {', '.join(missing)}"
        )
    if specification.passband is None and specification.band is None:
        cure = "add a [[mask]] entry with min_return_loss, or give center and bandwidth"
        raise InputError(f"the mask has no passband; {cure}")
    if specification.order is None and any("L" in ends for ends in specification.named or ()):
        raise InputError("a topology with a coupling to L needs the order; give the order", keys=("topology",))
    passing = [limit for limit in specification.mask if limit.is_passband]
    for limit in (limit for limit in specification.mask if not limit.is_passband):
        if any(own.to_hz < limit.from_hz for own in passing) and any(own.from_hz > limit.to_hz for own in passing):
            raise InputError(
                f"the mask has a passband on each side of {limit}, but a matrix has one passband; keep one"
            )
