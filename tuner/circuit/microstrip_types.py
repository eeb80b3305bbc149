"""The element types that are etched on a board, and their fields."""

import math

from tuner.base.units import METRE, NUMBER
from tuner.circuit.fields import POSITIVE, ElementType, Field

MAX_HAIRPINS = 9
COPPER = 5.8e7
"""S/m"""
_SIZE = Field(METRE, lowest=POSITIVE)
_OPTIONAL_SIZE = Field(METRE, 0.0, POSITIVE)
_DISTANCE = Field(METRE, math.inf, POSITIVE)
BOARD_FIELDS = {
    "er": Field(NUMBER, lowest=1.01, highest=200.0),
    "height": _SIZE,
    "tan_delta": Field(NUMBER, 0.0, highest=0.5),
    "thickness": Field(METRE, 35e-6),
    "conductivity": Field(NUMBER, COPPER, 1e4),
    "lid": _DISTANCE,
}
_STRIP = {"width": _SIZE, "length": _SIZE, **BOARD_FIELDS}
_HAIRPIN = {
    **{f"length{n}": _OPTIONAL_SIZE if n > 1 else _SIZE for n in range(1, MAX_HAIRPINS + 1)},
    **{f"gap{n}": _OPTIONAL_SIZE for n in range(1, MAX_HAIRPINS)},
    **dict.fromkeys(("tap", "width", "spacing", "feed_width", "feed_length"), _SIZE),
    **BOARD_FIELDS,
    "wall": _DISTANCE,
}

MICROSTRIP_TYPES: dict[str, ElementType] = {
    "microstrip": ElementType(_STRIP),
    "microstrip_stub": ElementType(_STRIP, terminals=1),
    "microstrip_gap": ElementType({"width": _SIZE, "gap": _SIZE, **BOARD_FIELDS}),
    "microstrip_step": ElementType({"width1": _SIZE, "width2": _SIZE, **BOARD_FIELDS}),
    "microstrip_tee": ElementType({"width1": _SIZE, "width2": _SIZE, "width3": _SIZE, **BOARD_FIELDS}, terminals=3),
    "microstrip_via": ElementType({"diameter": _SIZE, "width": _OPTIONAL_SIZE, **BOARD_FIELDS}, terminals=1),
    "coupled_microstrip": ElementType({"gap": _SIZE, **_STRIP}, terminals=4),
    "hairpin": ElementType(_HAIRPIN, other_keys=("mapped",)),
}
