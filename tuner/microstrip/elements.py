"""From a circuit's microstrip elements to their geometry, and back."""

import math
import warnings
from collections.abc import Mapping
from dataclasses import asdict
from typing import TypeVar

import numpy as np

from tuner.base.arrays import Flags, Reals
from tuner.base.errors import InputError, TunerWarning, within
from tuner.circuit.circuit import Circuit
from tuner.circuit.design_reader import shown_name
from tuner.circuit.elements import Element
from tuner.circuit.microstrip_types import BOARD_FIELDS, MAX_HAIRPINS
from tuner.microstrip.geometry import Board, Hairpin

T = TypeVar("T")

_SIZES = ("tap", "width", "spacing", "feed_width", "feed_length", "wall")
MAPPED_WARNING = (
    "`refine --mapped` shifted this design's dimensions to correct the fast model, so they are not the ones to build; "
    "for a layout or a full-wave run, use the design that `refine -o` wrote"
)


def field_values(element: Element, values: Mapping[str, float]) -> dict[str, float]:
    """The fields that were given, and the defaults of the board and its case."""
    keys = [key for key in element.kind.fields if key in element.fields or key in (*BOARD_FIELDS, "wall")]
    return {key: float(element[key].evaluate(values)) for key in keys}


def numbered(fields: Mapping[str, T], stem: str) -> list[T]:
    """Such as length1, length2, …"""
    return [fields[f"{stem}{n}"] for n in range(1, MAX_HAIRPINS + 1) if f"{stem}{n}" in fields]


def strip_widths(fields: Mapping[str, T]) -> list[T]:
    """`width`, or those of a junction's arms. A via may have none."""
    return [fields["width"]] if "width" in fields else numbered(fields, "width")


def is_possible(fields: Mapping[str, Reals]) -> Flags:
    """Which of N sets of field values describe a board that could be made."""
    sizes = [column for key, column in fields.items() if key not in ("tan_delta", "thickness")]
    flat = [abs(fields["thickness"]) < width * 5 for width in strip_widths(fields)]
    return np.asarray(np.all([np.min(sizes, axis=0) > 0, fields["er"] > 1, *flat], axis=0))


def board_of(fields: Mapping[str, float]) -> Board:
    return Board(**{key: fields[key] for key in BOARD_FIELDS})


def hairpin_names(circuit: Circuit) -> list[str]:
    return [name for name, element in circuit.elements.items() if element.type == "hairpin"]


def the_hairpin(circuit: Circuit) -> str:
    """The name of the circuit's one hairpin element."""
    names = hairpin_names(circuit)
    if len(names) != 1:
        with circuit.locating_errors():
            cure = "`tuner example hairpin3` shows one" if not names else "give each a design file of its own"
            raise InputError(f'this needs one element of type "hairpin", and the design has {len(names)}; {cure}')
    return names[0]


def warn_if_mapped(circuit: Circuit) -> None:
    """For a job that takes a hairpin's fields as the dimensions of real metal."""
    if any(element.mapped for element in circuit.elements.values()):
        warnings.warn(MAPPED_WARNING, TunerWarning, stacklevel=1)


def hairpin_of(circuit: Circuit, name: str | None = None) -> Hairpin:
    """The geometry of the element `name`, or else of the circuit's one hairpin, which is then taken for real metal."""
    if name is None:
        name = the_hairpin(circuit)
        warn_if_mapped(circuit)
    fields = field_values(circuit.elements[name], circuit.values)
    with circuit.locating_errors(), within(f"element {shown_name(name)}", "elements", name):
        return Hairpin(
            board=board_of(fields),
            lengths=tuple(numbered(fields, "length")),
            gaps=tuple(numbered(fields, "gap")),
            **{key: fields[key] for key in _SIZES},
        )


def fields_of(hairpin: Hairpin) -> dict[str, float]:
    """The fields of the element that has this geometry. A lid or wall that is not there is left out."""
    fields = {f"length{n}": length for n, length in enumerate(hairpin.lengths, 1)}
    fields |= {f"gap{n}": gap for n, gap in enumerate(hairpin.gaps, 1)}
    fields |= {key: getattr(hairpin, key) for key in _SIZES} | asdict(hairpin.board)
    return {key: value for key, value in fields.items() if math.isfinite(value)}
