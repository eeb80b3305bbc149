"""From an optimum to what the user reads and keeps: named values, fixtures, and the design with them in it."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tuner.base.units import in_unit
from tuner.circuit.elements import Element
from tuner.circuit.expression import Constant, Name
from tuner.design import Design
from tuner.fitting.model import FitModel
from tuner.fitting.result import FittedValue
from tuner.fitting.uncertainty import Estimate
from tuner.fitting.unknowns import JUNCTION, LOSSLESS_Q, Unknown


def _tidy(value: float, resolution: float) -> float:
    """With no digit far below what the data could show."""
    if not value or not resolution > 0:
        return value
    digits = min(max(math.ceil(math.log10(abs(value) / resolution + 1e-30)) + 2, 3), 10)
    return float(f"{value:.{digits - 1}e}")


def _is_etched(unknown: Unknown) -> bool:
    return unknown.is_drawn and unknown.role != "drawn"


def fitted_values(model: FitModel, estimate: Estimate) -> tuple[FittedValue, ...]:
    moves = model.effects != 0
    assumed = np.linalg.norm(model.effects, axis=1) * np.abs(model.slopes(estimate.values))
    found = []
    for i, (name, unknown) in enumerate(zip(model.names, model.unknowns, strict=True)):
        blame, deviation, alone = estimate.blame[i], float(estimate.deviations[i]), float(estimate.alone[i])
        seen = bool(alone < max(assumed[i], abs(estimate.values[i] - unknown.start)) / 2)
        others: list[str] = []
        if seen and (blame.sum() > 0.5 or deviation > max(assumed[i], abs(estimate.values[i] - unknown.start)) / 1.5):
            # Either its doubt comes from others' priors, or it is its own prior that the others lean on.
            ties = np.maximum((moves * blame).max(axis=1), estimate.blame[:, moves[i]].max(axis=1))
            ties[[u is unknown or (_is_etched(u) and _is_etched(unknown)) for u in model.unknowns]] = 0
            others = [model.names[j] for j in np.argsort(-ties, kind="stable") if ties[j] > 0.2 * ties.max()]
        is_moved = seen or unknown.is_drawn  # etching moves every width, whether it shows or not
        value = _tidy(float(estimate.values[i]), min(alone, deviation)) if is_moved else unknown.start
        found.append(FittedValue(name, unknown.parameter, value, deviation, seen, tuple(others), unknown.role == "q"))
    return tuple(found)


def absurd_values(model: FitModel, fitted: Sequence[FittedValue], *, has_misfit: bool) -> tuple[str, ...]:
    """With enough violence one filter mimics another. One part far off is no sign of that: it may be broken."""
    found = {}  # with the number of parts that each stands for
    for unknown, owner, value in zip(model.unknowns, model.owners, fitted, strict=True):
        ratio = value.value / unknown.start if 0 < unknown.start < LOSSLESS_Q else 1.0
        if unknown.role == "q":
            is_absurd = ratio < 1 / 30
        elif unknown.is_stray:
            is_absurd = has_misfit and ratio > 100
        else:
            is_absurd = not 1 / 5 < ratio < 5 and abs(value.value - unknown.start) > 3 * value.uncertainty
        if is_absurd:
            found[value.name] = len(unknown.users) if owner is None else 1
    return tuple(found) if sum(found.values()) > (not has_misfit) else ()


def with_fitted(design: Design, model: FitModel, fitted: Sequence[FittedValue]) -> Design:
    """The user's design. A parameter whose parts differ takes their mean, and each element its offset from that."""
    parts: dict[Unknown, dict[str | None, float]] = {}
    for unknown, owner, found in zip(model.unknowns, model.owners, fitted, strict=True):
        parts.setdefault(unknown, {})[owner] = found.value
    elements, values = dict(design.elements), {}
    for unknown, own in parts.items():
        mean = own[None] if None in own else float(f"{np.mean([*own.values()]):.6e}")
        if unknown.field is None:
            values[unknown.name] = mean
        elif not unknown.is_lossless or mean < LOSSLESS_Q / 2:
            elements[unknown.users[0]] = elements[unknown.users[0]].with_fields({unknown.field: Constant(mean)})
        for owner, value in own.items():
            if owner is not None:
                elements[owner] = _offset(elements[owner], unknown, float(f"{value - mean:.4e}"))
    return _with_junctions_written_out(replace(design.with_values(values), elements=elements))


def _with_junctions_written_out(design: Design) -> Design:
    """As `length = "l2 + 1.2 mm"`, so that the drawn sizes stay as the user wrote them."""
    extras = {name: parameter for name, parameter in design.parameters.items() if name.endswith(JUNCTION)}
    elements = dict(design.elements)
    for owner, element in design.elements.items():
        for name in element.names & {*extras}:
            drawn, extra = element["length"].substitute({name: Constant(0.0)}), extras[name]
            length = drawn + extra.value if extra.value >= 0 else drawn - abs(extra.value)
            text = (
                f"{element.spelling.get(drawn, drawn)} {'-+'[extra.value >= 0]} {in_unit(abs(extra.value), extra.unit)}"
            )
            spelling = element.spelling if isinstance(length, Constant) else {**element.spelling, length: text}
            elements[owner] = replace(element.with_fields({"length": length}), spelling=spelling)
    kept = {name: parameter for name, parameter in design.parameters.items() if name not in extras}
    return replace(design, parameters=kept, elements=elements) if extras else design


def _offset(element: Element, unknown: Unknown, offset: float) -> Element:
    """The element with `offset` added to the parameter wherever it uses it, spelt as a person would."""
    name, parameter = Name(unknown.name), unknown.parameter
    unit = parameter.shown_unit
    term = name + offset if offset >= 0 else name - abs(offset)
    text = f"{name} {'+' if offset >= 0 else '-'} {in_unit(abs(offset), unit)}"
    moved, spelling = element.substitute({unknown.name: term}), dict(element.spelling)
    for key, old in element.fields.items():
        if unknown.name in old.names and offset:
            written = element.spelling.get(old, str(old))
            whole_word = rf"(?<![\w.])(?<![\d.] ){re.escape(unknown.name)}(?!\w)"
            spelling[moved[key]] = text if old == name else re.sub(whole_word, lambda _: f"({text})", written)
    return replace(moved, spelling=spelling)
