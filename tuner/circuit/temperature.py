"""The range of temperatures over which a mask must hold, and how a value drifts with them."""

import re
from collections.abc import Mapping

from tuner.base.errors import InputError, quoted, within
from tuner.base.toml_tables import Table
from tuner.base.units import NUMBER, parse_quantity, plain_text

ROOM_CELSIUS = 25.0  # values are given here, and units are measured here
_COLDEST, _HOTTEST = -273.15, 1000.0
_MOST_TEMPCO = 0.05


def parse_temperature(raw: object) -> tuple[float, float]:
    """The lowest and the highest temperature in °C. One number stands for both."""
    with within("temperature", "temperature"):
        ends = raw if isinstance(raw, list | tuple) and len(raw) == 2 else (raw, raw)
        table = Table(raw if isinstance(raw, Mapping) else dict(zip(("from", "to"), ends, strict=True)), ("from", "to"))
        low, high = (_celsius(table.required(key, example)) for key, example in (("from", "-40"), ("to", "85")))
        if low > high:
            raise InputError(f"from ({low:g} °C) is above to ({high:g} °C); swap them")
    return low, high


def _celsius(raw: object) -> float:
    bare = re.sub(r"(°|deg)?\s*C\s*$", "", plain_text(raw)) if isinstance(raw, str) else raw
    try:
        value, unit = parse_quantity(bare)
    except InputError:
        value, unit = 0.0, None
    if unit is None or unit.suffix or not _COLDEST <= value <= _HOTTEST:
        raise InputError(f"{quoted(raw)} is not a temperature; give °C from {_COLDEST:g} to {_HOTTEST:g}, such as 85")
    return value


def parse_tempco(raw: object) -> float:
    """The relative change for each kelvin."""
    bare = re.sub(r"/\s*(K|(°|deg)?\s*C)\s*$", "", plain_text(raw)) if isinstance(raw, str) else raw
    with within("tempco", "tempco"):
        tempco = parse_quantity(bare, NUMBER).value
        if abs(tempco) > _MOST_TEMPCO:
            raise InputError(f'{quoted(raw)} is over 5 % for each kelvin; give it a unit, as in "125 ppm"')
    return tempco


def show_celsius(celsius: float) -> str:
    return f"{round(celsius, 1) + 0:g} °C"
