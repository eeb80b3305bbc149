"""A plan, or the lack of one, in the bench's words."""

from collections.abc import Iterator

import numpy as np

from tuner.circuit.arrays import Reals
from tuner.circuit.expression import Name
from tuner.circuit.results import signed_db
from tuner.circuit.units import show
from tuner.measured.fitting.estimate import Estimate
from tuner.measured.fitting.model import Model
from tuner.measured.fitting.unknowns import LOSSLESS_Q
from tuner.measured.retuning.planning import Plan, travel
from tuner.measured.retuning.result import Adjustment, amount, verb
from tuner.measured.retuning.workshop import Workshop

# A value is far from the design's if it is this many of its assumed deviations away, and foreign if also this share.
_FAR, _FOREIGN = 4.5, 0.15
_WILD, _ABSURD = 5.5, 50.0


def adjustments(shop: Workshop, before: Reals, changes: Reals) -> tuple[Adjustment, ...]:
    """What the trims' changes (T,) do to each field that uses them."""
    values = dict(zip(shop.unit.solver.names, before.tolist(), strict=True))
    moved = {name: (part, float(x)) for name, part, x in zip(shop.names, shop.parts, changes, strict=True) if x}
    after = values | {name: values[name] + change for name, (_, change) in moved.items()}
    found = []
    for owner, element in shop.unit.elements.items():
        for key, expression in element.fields.items():
            trims = {part.parameter: change for name, (part, change) in moved.items() if name in expression.names}
            if not trims:
                continue
            if isinstance(expression, Name):
                change = moved[expression.name][1]
                size = amount(abs(change), shop.unit.parameters[expression.name])
            else:
                change = float(f"{expression.evaluate(after) - expression.evaluate(values):.9e}")
                own = (
                    f"{n} {'+' if x > 0 else '-'}{amount(abs(x), shop.design.parameters[n])}" for n, x in trims.items()
                )
                size = f"{show(abs(change), element.kind.fields[key].dimension, 4)} ({', '.join(own)})"
            found.append(Adjustment(owner, key, change, trims, f"{verb(change, key)} by {size}"))
    return tuple(found)


def out_of_reach(shop: Workshop, now: Reals, wanted: Plan) -> str:
    """Why the trims that would save the unit cannot be made."""
    low, high = travel(shop, now)
    faults = []
    for i in np.flatnonzero((now + wanted.changes < low) | (now + wanted.changes > high)):
        part, change, parameter = shop.parts[i], float(wanted.changes[i]), shop.unit.parameters[shop.names[i]]
        size = amount(abs(change), parameter, 3)
        fault = f"{part.parameter} of {part.element} is {size} too {'low' if change > 0 else 'high'}"
        if shop.unit.elements[part.element].fields.get("length") == Name(shop.names[i]):
            fault = f"{part.element} is {size} too {'short' if change > 0 else 'long'}"
        if shop.ways[i] == ("down" if change > 0 else "up"):
            faults.append(f"{fault}, and can only be trimmed {shop.ways[i]}")
        else:
            key, end = ("max", shop.high[i]) if change > 0 else ("min", shop.low[i])
            faults.append(f"{fault}, and would pass its {key} of {parameter.show(end)}")
    return "; ".join(faults)


def binding_limit(shop: Workshop, plan: Plan) -> str:
    limit = shop.design.mask[int(plan.forecast.expected.argmin())]
    return f"{limit} has a margin of {signed_db(plan.forecast.expected_db)}"


def _departures(model: Model, estimate: Estimate) -> Iterator[tuple[int, float, float]]:
    """Farthest first, each value's place and distance from the design's: in assumed deviations, and as a share."""
    deviations = np.abs(model.coordinates_of(estimate.values)) / np.linalg.norm(model.effects, axis=1)
    for i in np.argsort(-deviations, kind="stable"):
        if model.start[i] and model.start[i] != LOSSLESS_Q:
            yield int(i), float(deviations[i]), float(estimate.values[i] / model.start[i] - 1)


def _departure(model: Model, i: int, share: float) -> str:
    unknown = model.unknowns[i]
    name = unknown.name if unknown.field else f"{unknown.name} of {model.owners[i] or unknown.users[0]}"
    return f"{name} ({100 * share:+.{0 if abs(share) > 0.1 else 1}f} %)"


def untrimmed_culprits(model: Model, estimate: Estimate, least: float = _FAR) -> list[str]:
    """The values that have no trim and are far from the design's."""
    return [
        _departure(model, i, share)
        for i, deviations, share in _departures(model, estimate)
        if deviations > least and not model.unknowns[i].parameter.trim
    ]


def wild_parasitics(model: Model, estimate: Estimate, *, has_misfit: bool) -> list[str]:
    """Those that are so far out that they may stand in for something else; sooner so if a misfit is left too."""
    return [
        _departure(model, i, share)
        for i, deviations, share in _departures(model, estimate)
        if deviations > (_FAR if has_misfit else _WILD) and model.unknowns[i].role == "parasitic"
    ]


def foreign_values(model: Model, estimate: Estimate) -> list[str]:
    """The values that no unit of this design could have."""
    found = []
    for i, deviations, share in _departures(model, estimate):
        unknown = model.unknowns[i]
        low, high = unknown.parameter.bounds
        is_in_range = bool(unknown.parameter.trim) and low <= estimate.values[i] <= high
        is_far = deviations > _FAR and abs(share) > _FOREIGN and not unknown.is_stray and not is_in_range
        if is_far or (unknown.role == "q" and deviations > _ABSURD):
            found.append(_departure(model, i, share))
    return found
