"""A ladder as a design: its nodes, its parts with their loss and strays, and the file that the user gets."""

import math
from collections.abc import Iterator
from dataclasses import replace

from tuner.base.units import FARAD, HENRY, HERTZ, Dimension, in_unit, natural_unit, show
from tuner.circuit.elements import GROUND
from tuner.circuit.mask import Mask
from tuner.circuit.parameter import E_SERIES, WRITTEN_DIGITS
from tuner.design import Design
from tuner.synthesis.design_file import Entry, design_from_entries
from tuner.synthesis.ladder.arms import Ladder, values_of
from tuner.synthesis.ladder.parts import Part, Parts
from tuner.synthesis.ladder.plan import LadderPlan
from tuner.synthesis.ladder.specification import LadderSpecification
from tuner.synthesis.mask_type import TYPES

_TRIM_REACH, _REACH = 1.35, 2.0  # how far the bounds lie from a value: a coil that will be trimmed, and other parts
_IDEAL_HINT = (
    "# The parts are ideal. For real ones, give the specification `parts`; or remove the # from these lines, and tune.",
    "# [defaults]",
    '# inductor = { q = 60, cp = "0.1 pF", tolerance = "2 %", series = "E24", trim = "both" }',
    '# capacitor = { q = 500, esl = "0.35 nH", tolerance = "2 %", series = "E24" }',
)


def dimension_of(name: str) -> Dimension:
    return HENRY if name.startswith("L") else FARAD


def _wiring(ladder: Ladder, ports: tuple[str, ...]) -> Iterator[tuple[str, list[str]]]:
    """Each part's name and nodes."""
    stem = next(stem for stem in "nmk" if not any(port.lower().startswith(stem) for port in ports))
    last = next(arm for arm in reversed(ladder) if not arm.is_shunt)
    here = ports[0]
    for arm in ladder:
        there = GROUND if arm.is_shunt else ports[1] if arm is last else f"{stem}{arm.label}"
        if arm.is_parallel or len(arm.values) == 1:
            yield from ((name, [here, there]) for name in arm.values)
        else:
            inner = f"{stem}{arm.label}x"
            yield from zip(arm.values, ([here, inner], [inner, there]), strict=True)
        here = here if arm.is_shunt else there


def _elements(specification: LadderSpecification, ladder: Ladder) -> list[Entry]:
    entries = []
    for name, nodes in _wiring(ladder, tuple(specification.ports)):
        is_coil = name.startswith("L")
        fields: dict[str, object] = {
            "type": "inductor" if is_coil else "capacitor",
            "nodes": nodes,
            name[0].lower(): name,
        }
        if specification.parts is not None:
            part = specification.parts.of(name)
            fields |= {"q": int(part.q) if part.q.is_integer() else part.q} if part.q < math.inf else {}
            fields |= {"q_at": show(part.q_at, HERTZ, None)} if part.q_at and part.q < math.inf else {}
            stray = show(part.stray, FARAD if is_coil else HENRY, None)
            fields |= {"cp" if is_coil else "esl": stray} if part.stray else {}
        entries.append(Entry(name, fields))
    return entries


def _bounds(part: Part | None, value: float, reach: float) -> tuple[float, float]:
    """The value divided and multiplied by `reach`, or by more if that is needed to take in a part on each side."""
    series = part.series if part else None
    if isinstance(series, tuple):
        below = max((each for each in series if each <= value), default=value)
        above = min((each for each in series if each >= value), default=value)
        return min(value / reach, below), max(value * reach, above)
    factor = max(reach, 10 ** (1.25 / len(E_SERIES[series]))) if series else reach
    return value / factor, value * factor


def _as_sold(part: Part, dimension: Dimension) -> dict[str, object]:
    series = [show(each, dimension, None) for each in part.series] if isinstance(part.series, tuple) else part.series
    sold: dict[str, object] = {"series": series} if series else {}
    return sold | {"tolerance": f"{100 * part.tolerance:g} %"}


def trial_design(specification: LadderSpecification, ladder: Ladder, mask: Mask, reach: float) -> Design:
    """For the tuner, which may multiply or divide each value by `reach`."""
    parameters = {}
    for name, value in values_of(ladder).items():
        part = specification.parts.of(name) if specification.parts else None
        low, high = _bounds(part, value, reach)
        sold = _as_sold(part, dimension_of(name)) if part else {}
        parameters[name] = {"value": value, "min": low, "max": high, **sold}
    elements = {entry.name: entry.value for entry in _elements(specification, ladder)}
    design = Design.from_dict({"ports": dict(specification.ports), "parameters": parameters, "elements": elements})
    return replace(design, mask=mask)


def _parameter(name: str, value: float, parts: Parts | None, digits: int | None) -> Entry:
    part, unit = parts.of(name) if parts else None, natural_unit(value, dimension_of(name))
    is_trimmed = part is not None and name.startswith("L")
    low, high = _bounds(part, value, _TRIM_REACH if is_trimmed else _REACH)
    keys: dict[str, object] = {"value": in_unit(value, unit, digits)}
    keys |= {"min": in_unit(low, unit, 2), "max": in_unit(high, unit, 2)}
    if part is not None:
        keys |= _as_sold(part, dimension_of(name)) | ({"trim": "both"} if is_trimmed else {})
    return Entry(name, keys)


def written_design(specification: LadderSpecification, plan: LadderPlan, ladder: Ladder) -> Design:
    parts, band = specification.parts, plan.band
    title = f"LC {TYPES[band.type]} of order {plan.order}, {plan.response.title()}"
    digits = WRITTEN_DIGITS if parts else plan.digits
    parameters = [_parameter(name, value, parts, digits) for name, value in values_of(ladder).items()]
    trims = "# `tuner retune` may trim each coil between them. Remove the trim from a coil that cannot be adjusted."
    return design_from_entries(
        f"{plan}, with the values then tuned for real parts" if parts else str(plan),
        specification.title or title,
        specification.ports,
        ["# `tuner tune` moves each value between its min and max.", *([trims] if parts else []), *parameters],
        [*_elements(specification, ladder), *(() if parts else ("", *_IDEAL_HINT))],
        specification.mask,
    )
