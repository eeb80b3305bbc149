"""Readers of the keys of [filter] that several families share."""

import warnings
from collections.abc import Sequence
from itertools import product

from tuner.base.errors import InputError, TunerWarning, quoted
from tuner.base.toml_tables import Table
from tuner.base.units import DECIBEL, HERTZ, NUMBER, show
from tuner.circuit.mask import Mask, mask_span
from tuner.synthesis.prototype import ripple_from_return_loss

# Those of all families together, and those of a ladder's `parts`.
FILTER_KEYS = (
    *("technology", "type", "response", "order", "cutoff", "center", "bandwidth", "ripple", "return_loss"),
    *("attenuation", "normalization", "first", "parts", "min_yield", "resonator", "board", "zeros", "topology"),
)
PARTS_KEYS = (
    *("series", "tolerance", "inductor_q_at", "inductor_cp", "capacitor_esl"),
    *(f"{kind}_{key}" for kind in ("inductor", "capacitor") for key in ("q", "series", "tolerance")),
)
NARROWEST, WIDEST = 1e-6, 2.0  # bandwidth over centre
LOWEST_HZ, HIGHEST_HZ = 1.0, 1e13
_SLIPPED_UNIT = 100
_LIKE_MEGAHERTZ = 1000  # a bare frequency below this was more likely meant in MHz
_LEVELS_DB = {"ripple": (1e-6, 10.0), "return_loss": (0.5, 66.0)}


def listed(keys: Sequence[str]) -> str:
    """Such as "order, ripple and cutoff"."""
    return " and ".join(filter(None, (", ".join(keys[:-1]), keys[-1])))


def parse_center(table: Table, key: str = "center") -> float | None:
    if key not in table:
        return None
    center = table.positive(key, HERTZ)
    if not LOWEST_HZ <= center <= HIGHEST_HZ:
        raise InputError(f'{key} is {show(center, HERTZ)}; check its unit, as in "1500 MHz"', keys=(key,))
    return center


def warn_of_bare_hertz(table: Table, key: str) -> None:
    if isinstance(number := table.raw.get(key), int | float) and LOWEST_HZ < number < _LIKE_MEGAHERTZ:
        doubt = f"{key} is {show(number, HERTZ)}; is its unit missing? A bare number is in Hz"
        warnings.warn(doubt, TunerWarning, stacklevel=2)


def require_near(center: float | None, mask: Mask, key: str = "center") -> None:
    if center and mask:
        start, stop = mask_span(mask)
        if not start / _SLIPPED_UNIT < center < stop * _SLIPPED_UNIT:
            raise InputError(f"{key} is {show(center, HERTZ)}, far from the mask; check its unit", keys=(key,))


def parse_order(table: Table) -> int | None:
    if "order" not in table:
        return None
    order = table.quantity("order", NUMBER).value
    if order < 1 or not order.is_integer():
        raise InputError(f"order is {order:g}; make it a whole number, such as 3", keys=("order",))
    return int(order)


def parse_ripple(table: Table, response: str) -> float | None:
    keys = [key for key in _LEVELS_DB if key in table]
    if not keys:
        return None
    key = keys[-1]
    if response in ("butterworth", "bessel"):
        raise InputError(f"a {response.title()} response has no ripple; remove {key}, or response", keys=(key,))
    if len(keys) > 1:
        raise InputError("ripple and return_loss fix each other; keep one", keys=(key,))
    level, (lowest, highest) = table.quantity(key, DECIBEL).value, _LEVELS_DB[key]
    if not lowest <= level <= highest:
        cure = 'for no ripple, write response = "butterworth"' if level == 0 and key == "ripple" else "change it"
        raise InputError(f"{key} is {level:g} dB, not from {lowest:g} to {highest:g} dB; {cure}", keys=(key,))
    return level if key == "ripple" else ripple_from_return_loss(level)


def parse_bandwidth(table: Table, center_hz: float, widest: float = WIDEST) -> float:
    is_share = table.quantity("bandwidth").unit.dimension == NUMBER
    bandwidth = table.positive("bandwidth", NUMBER) * center_hz if is_share else table.positive("bandwidth", HERTZ)
    if not NARROWEST <= bandwidth / center_hz < widest:
        fault = f"bandwidth = {quoted(table.raw['bandwidth'])} is impossible at a centre of {show(center_hz, HERTZ)}"
        raise InputError(f'{fault}; check the units of both, as in "24 MHz" or "1.6 %"', keys=("bandwidth",))
    return bandwidth


def require_band_pass(mask: Mask) -> None:
    for limit in mask:
        if limit.is_passband and not LOWEST_HZ <= limit.from_hz <= limit.to_hz <= HIGHEST_HZ:
            cure = f"keep the passband from {LOWEST_HZ:g} Hz to {show(HIGHEST_HZ, HERTZ)}"
            raise InputError(f"the mask asks for {limit}, but only band-pass filters are made; {cure}", keys=("mask",))
    require_gaps(mask)


def require_gaps(mask: Mask) -> None:
    losses = [limit for limit in mask if limit.kind in ("max_insertion_loss", "min_return_loss")]
    for passing, stopping in product(losses, (limit for limit in mask if not limit.is_passband)):
        overlap = max(passing.from_hz, stopping.from_hz) <= min(passing.to_hz, stopping.to_hz)
        # These filters stop by reflecting, so a match and a stopband exclude each other too.
        is_match = passing.kind == "min_return_loss"
        if overlap and (min(stopping.level, passing.level) > 3 if is_match else stopping.level > passing.level):
            clash = f"the mask asks for both {passing} and {stopping}"
            is_bare = any(1 < own.from_hz < _LIKE_MEGAHERTZ and own.to_hz > 1e6 for own in (passing, stopping))
            cure = "is a unit missing? A bare number is in Hz" if is_bare else "leave a gap between the two bands"
            raise InputError(f"{clash}; {cure}", keys=("mask",))
