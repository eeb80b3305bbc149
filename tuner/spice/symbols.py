"""Where the pins of LTspice's symbols lie, and how a symbol is turned and mirrored."""

from collections.abc import Mapping
from typing import NamedTuple

from tuner.base.errors import InputError, quoted
from tuner.base.files import read_text
from tuner.spice.netlist import file_beside

Point = tuple[int, int]

JUMPER = "jumper"
_MAX_SYMBOL_BYTES = 200_000


class Symbol(NamedTuple):
    """The pins are in the order of the netlist. `attributes` are the defaults, under keys in lower case."""

    pins: tuple[Point, ...]
    attributes: Mapping[str, str]


_LONG, _SHORT = ((16, 16), (16, 96)), ((16, 0), (16, 64))
_BUILT_IN = {
    name: Symbol(pins, {"prefix": prefix})
    for prefix, pins, names in (
        ("R", _LONG, ("res", "europeanresistor")),
        ("R", _SHORT, ("res2",)),
        ("L", _LONG, ("ind", "ind2")),
        ("L", ((0, -32), (0, 32)), ("ferritebead", "ferritebead2")),
        ("C", _SHORT, ("cap", "polcap", "europeancap", "europeanpolcap", "xtal")),
        ("V", ((0, 16), (0, 96)), ("voltage", "signal", "battery")),
        ("I", ((0, 0), (0, 80)), ("current",)),
        ("E", ((0, 16), (0, 96), (-48, 32), (-48, 80)), ("e",)),
        ("E", ((0, 16), (0, 96), (-48, 80), (-48, 32)), ("e2",)),
        ("F", ((0, 0), (0, 80)), ("f",)),
        (JUMPER, ((-32, 64), (32, 64)), ("jumper",)),
    )
    for name in names
}
_BUILT_IN["tline"] = Symbol(((-48, -16), (-48, 16), (48, -16), (48, 16)), {"prefix": "T", "value": "Td=50n Z0=50"})
_REFUSED = {
    name: kind
    for kind, names in {
        "a transistor": "npn npn2 npn3 npn4 pnp pnp2 pnp4 lpnp nmos nmos4 pmos pmos4 njf pjf mesfet",
        "a diode": "diode schottky zener varactor led tvsdiode",
        "a controlled source": "g g2 h bv bi bi2",
        "a switch": "sw csw",
        "a lossy line": "ltline",
    }.items()
    for name in names.split()
}


def find_symbol(name: str, schematic: str) -> Symbol:
    """The user's own .asy file beside the schematic, or else one of LTspice's."""
    path = name.replace("\\\\", "/").replace("\\", "/")
    short = path.rpartition("/")[2]
    if own := file_beside(schematic, f"{path}.asy") or file_beside(schematic, f"{short}.asy"):
        return _read_symbol(read_text(own, max_bytes=_MAX_SYMBOL_BYTES).content, short)
    if short.casefold() in _BUILT_IN:
        return _BUILT_IN[short.casefold()]
    if kind := _REFUSED.get(short.casefold()):
        raise InputError(f"{kind} cannot be carried over; remove it, or replace it with R, L and C")
    raise InputError(f"the symbol {quoted(path)} is unknown; if it is passive, put its .asy file beside the schematic")


def _read_symbol(text: str, name: str) -> Symbol:
    pins: list[tuple[int, Point]] = []
    attributes = {"prefix": "X"}
    try:
        for line in text.split("\n"):
            match line.casefold().split():
                case ["pin", x, y, *_]:
                    pins.append((len(pins) + 1, (int(x), int(y))))
                case ["pinattr", "spiceorder", order]:
                    pins[-1] = (int(order), pins[-1][1])
                case ["symattr", key, _, *_]:
                    attributes[key] = line.split(maxsplit=2)[2].strip()
    except (ValueError, IndexError):
        raise InputError(f"the symbol file {quoted(name + '.asy')} is damaged; save it again in LTspice") from None
    if not {"value", "spicemodel"} & attributes.keys() and attributes["prefix"].upper() == "X":
        attributes["value"] = name
    return Symbol(tuple(point for _, point in sorted(pins)), attributes)


def placed(pin: Point, origin: Point, orientation: str) -> Point:
    """R90 turns a symbol clockwise on the screen, where y points down. M90 does that, and then mirrors x."""
    x, y = pin
    for _ in range(int(orientation[1:]) // 90):
        x, y = -y, x
    return origin[0] + (-x if orientation[0] in "Mm" else x), origin[1] + y
