"""The text of a new design file, laid out for the person who will edit it."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from tuner.base.toml_tables import FORMAT_VERSION
from tuner.base.units import HERTZ, OHM, Dimension, in_unit, natural_unit, show
from tuner.circuit.design_writer import mask_lines, toml_lines
from tuner.circuit.mask import Mask
from tuner.design import Design
from tuner.synthesis.filter_plan import FilterPlan
from tuner.synthesis.specification import Specification

_SYMMETRY = " Mirror-image parts share a parameter."


class Entry(NamedTuple):
    """One line of a table, and the comment at its end."""

    name: str
    value: object
    comment: str = ""


def tunable(
    plan: FilterPlan, name: str, value: float, dimension: Dimension, bounds: tuple[float, float], comment: str
) -> Entry:
    """A parameter with round bounds, and digits enough that rounding it does not show in the plan's band."""
    unit, digits = natural_unit(value, dimension), max(7, 4 - math.floor(math.log10(plan.fractional_bandwidth)))
    low, high = (in_unit(bound, unit, 2 if bounds[1] > 3 * bounds[0] else 3) for bound in bounds)
    return Entry(name, {"value": in_unit(value, unit, digits), "min": low, "max": high}, comment)


def _lines(entries: Sequence[Entry]) -> list[str]:
    lines = toml_lines({entry.name: entry.value for entry in entries})
    column = max((len(line) for line, entry in zip(lines, entries, strict=True) if entry.comment), default=0)
    return [
        f"{line:{column}}  # {entry.comment}" if entry.comment else line
        for line, entry in zip(lines, entries, strict=True)
    ]


def design_file(
    specification: Specification,
    plan: FilterPlan,
    kind: str,
    parameters: Sequence[Entry],
    elements: Sequence[Entry],
    strays: Sequence[Entry],
) -> Design:
    """The design that these entries make. `strays` are elements too, but written as comments."""
    title = specification.title or f"{plan.order}-pole {kind} band-pass at {show(specification.middle_hz, HERTZ, 6)}"
    first, second = specification.impedances
    return design_from_entries(
        str(plan),
        title,
        specification.ports,
        [
            "# `tuner tune` moves each value between its min and max." + (_SYMMETRY if first == second else ""),
            "# For `tuner yield` and `tuner retune`, move each tolerance and trim inside the braces. Put in your own.",
            *parameters,
        ],
        [
            "# To give a part its parasitic, move that inside the braces. The sizes are guesses: put in your own.",
            *elements,
            "# Pads, couplings that jump a resonator, and leakage. Remove the # from those that your layout has.",
            *(f"# {line}" for line in _lines(strays)),
        ],
        specification.mask,
    )


def design_from_entries(
    origin: str,
    title: str,
    ports: Mapping[str, float],
    parameters: Sequence[Entry | str],
    elements: Sequence[Entry | str],
    mask: Mask,
) -> Design:
    """Among the entries, a string is a line of its own, such as a comment."""
    lines = [
        f"# By `tuner design`, from {origin}.",
        *toml_lines({"format": FORMAT_VERSION, "title": title}, aligned=False),
        "",
        "[ports]",
        *toml_lines({node: show(ohms, OHM, None) for node, ohms in ports.items()}, aligned=False),
    ]
    for name, section in (("parameters", parameters), ("elements", elements)):
        aligned = iter(_lines([entry for entry in section if isinstance(entry, Entry)]))
        lines += ["", f"[{name}]", *(entry if isinstance(entry, str) else next(aligned) for entry in section)]
    return Design.from_toml("\n".join([*lines, *mask_lines(mask), ""]))
