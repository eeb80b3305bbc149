"""A plan, or the lack of one, in the bench's words."""

from collections.abc import Iterator, Sequence

import numpy as np

from tuner.base.arrays import Reals
from tuner.base.results import signed_db
from tuner.base.units import show
from tuner.built_units import in_element
from tuner.circuit.expression import Expression, Name
from tuner.fitting.model import FitModel
from tuner.fitting.uncertainty import Estimate
from tuner.fitting.unknowns import LOSSLESS_Q
from tuner.retuning.assured_margin import SURE
from tuner.retuning.result import Adjustment, amount, verb
from tuner.retuning.trim_model import TrimModel
from tuner.retuning.trim_plan import TrimPlan, travel

# A value is far from the design's if it is this many of its assumed deviations away, and foreign if also this share.
_FAR, _FOREIGN = 4.5, 0.15
_WILD, _ABSURD, _MANY_TIMES = 5.5, 50.0, 4.0
_OUT_OF_RANGE = 1 / 3  # of the value at the end of a trim's range


def adjustments(trim_model: TrimModel, before: Reals, changes: Reals) -> tuple[Adjustment, ...]:
    """What the trims' changes (T,) do to each field that uses them."""
    values = dict(zip(trim_model.unit.solver.names, before.tolist(), strict=True))
    moved = {
        name: (part, float(x)) for name, part, x in zip(trim_model.names, trim_model.parts, changes, strict=True) if x
    }
    after = values | {name: values[name] + change for name, (_, change) in moved.items()}
    found = []
    for owner, element in trim_model.unit.elements.items():
        for key, expression in element.fields.items():
            trims = {part.parameter: change for name, (part, change) in moved.items() if name in expression.names}
            if not trims:
                continue
            if isinstance(expression, Name):
                change = moved[expression.name][1]
                size = amount(abs(change), trim_model.unit.parameters[expression.name])
            else:
                change = float(f"{expression.evaluate(after) - expression.evaluate(values):.9e}")
                own = (
                    f"{n} {'+' if x > 0 else '-'}{amount(abs(x), trim_model.design.parameters[n])}"
                    for n, x in trims.items()
                )
                size = f"{show(abs(change), element.kind.fields[key].dimension, 4)} ({', '.join(own)})"
            rates = {name: trim_model.design.parameters[name].trim_per_turn for name in trims}
            turns = {name: trims[name] / rate for name, rate in rates.items() if rate}
            ways = [_turning(count) + f" of {name}" * (len(trims) > 1) for name, count in turns.items()]
            move = f"{verb(change, key)} by {size}"
            if (element.type, key) == ("inductor", "l") and isinstance(expression, Name):  # a coil has no scale
                move += f" ({100 * abs(change) / values[expression.name]:.2g} %)"
            if element.type == "inverter":
                move = _coupling_words(
                    trim_model, trims, expression, change / float(expression.evaluate(values) or np.inf)
                )
            words = ", ".join([move, *ways])
            found.append(Adjustment(owner, key, change, trims, words, turns))
    return tuple(found)


def _coupling_words(trim_model: TrimModel, trims: dict[str, float], field: Expression, share: float) -> str:
    """No hand can set an inverter's admittance, so name the frequency, k or Q behind it, or give a percentage."""
    if isinstance(field, Name) and share:
        return f"make the coupling {100 * abs(share):.3g} % {'stronger' if share > 0 else 'weaker'}"
    parameters = trim_model.design.parameters
    return " and ".join(f"{verb(x, name)} by {amount(abs(x), parameters[name])}" for name, x in trims.items())


def _turning(turns: float) -> str:
    count = f"{abs(turns):.2g}" if abs(turns) < 1 else f"{round(abs(turns), 2):g}"
    return f"{count} turn{'s' * (float(count) > 1)} {'clockwise' if turns > 0 else 'anticlockwise'}"


def out_of_reach(trim_model: TrimModel, now: Reals, wanted: TrimPlan) -> str:
    """Why the trims that would save the unit cannot be made."""
    low, high = travel(trim_model, now)
    faults = []
    for i in np.flatnonzero((now + wanted.changes < low) | (now + wanted.changes > high)):
        part, change, parameter = (
            trim_model.parts[i],
            float(wanted.changes[i]),
            trim_model.unit.parameters[trim_model.names[i]],
        )
        size = amount(abs(change), parameter, 3)
        fault = f"{in_element(part.parameter, part.element)} is {size} too {'low' if change > 0 else 'high'}"
        if trim_model.unit.elements[part.element].fields.get("length") == Name(trim_model.names[i]):
            fault = f"{part.element} is {size} too {'short' if change > 0 else 'long'}"
        if trim_model.ways[i] == ("down" if change > 0 else "up"):
            faults.append(f"{fault}, and can only be trimmed {trim_model.ways[i]}")
        else:
            key, end = ("max", trim_model.high[i]) if change > 0 else ("min", trim_model.low[i])
            faults.append(f"{fault}, and would pass its {key} of {parameter.show(end)}")
    return "; ".join(faults)


def binding_limit(trim_model: TrimModel, plan: TrimPlan) -> str:
    limit = trim_model.design.mask[int(plan.forecast.expected.argmin())]
    return f"{limit} has a margin of {signed_db(plan.forecast.expected_db)}"


def _departures(model: FitModel, estimate: Estimate) -> Iterator[tuple[int, float, float]]:
    """Farthest first, each value's place and distance from the design's: in assumed deviations, and as a share."""
    deviations = np.abs(model.coordinates_of(estimate.values)) / np.linalg.norm(model.effects, axis=1)
    for i in np.argsort(-deviations, kind="stable"):
        if model.start[i] and model.start[i] != LOSSLESS_Q:
            yield int(i), float(deviations[i]), float(estimate.values[i] / model.start[i] - 1)


def _departure(model: FitModel, i: int, share: float) -> str:
    unknown = model.unknowns[i]
    name = unknown.name if unknown.field else in_element(unknown.name, model.owners[i] or unknown.users[0])
    if share > _MANY_TIMES:
        return f"{name} ({1 + share:.0f} times the design's)"
    return f"{name} ({100 * share:+.{0 if abs(share) > 0.1 else 1}f} %)"


def untrimmed_culprits(
    model: FitModel, estimate: Estimate, least: float = _FAR, *, with_strays: bool = True
) -> list[str]:
    """The values that have no trim and are far from the design's. Strays are parasitics and losses."""
    return [
        _departure(model, i, share)
        for i, deviations, share in _departures(model, estimate)
        if deviations > least and not model.unknowns[i].parameter.trim
        if with_strays or not model.unknowns[i].is_stray
    ]


def far_strays(model: FitModel, estimate: Estimate) -> list[str]:
    """The parasitics and losses that are far from the design's. By name alone, as each may stand in for another."""
    far = [model.unknowns[i] for i, deviations, _ in _departures(model, estimate) if deviations > _FAR]
    return list(dict.fromkeys(unknown.name for unknown in far if unknown.is_stray and not unknown.parameter.trim))


def wild_parasitics(model: FitModel, estimate: Estimate, *, has_misfit: bool) -> list[str]:
    """Those that are so far out that they may stand in for something else; sooner so if a misfit is left too."""
    return [
        _departure(model, i, share)
        for i, deviations, share in _departures(model, estimate)
        if deviations > (_FAR if has_misfit else _WILD) and model.unknowns[i].role == "parasitic"
    ]


def impossible_trims(trim_model: TrimModel, estimate: Estimate) -> list[str]:
    """Those that no turning could have taken where they were found. They stand in for a fault in or beside them."""
    values, doubt = estimate.values[trim_model.trims], SURE * estimate.deviations[trim_model.trims]
    nearest = np.clip(values, trim_model.low, trim_model.high)
    slack = np.maximum((trim_model.high - trim_model.low) / 2, _OUT_OF_RANGE * np.abs(nearest))
    # A trimmer's min is so near zero that no value, however small, lies half a range below it.
    has_vanished = (trim_model.low > 0) & (values + doubt < trim_model.low / 2)
    return _outside(trim_model, estimate, np.flatnonzero((np.abs(values - nearest) > slack) | has_vanished).tolist())


def doubtful_trims(trim_model: TrimModel, estimate: Estimate) -> list[str]:
    """Those found outside their range, by more than the fit's uncertainty or their tolerance accounts for."""
    values, doubt = estimate.values[trim_model.trims], SURE * estimate.deviations[trim_model.trims]
    far = [i for i, deviations, _ in _departures(trim_model.model, estimate) if deviations > _FAR]
    is_outside = np.abs(values - np.clip(values, trim_model.low, trim_model.high)) > doubt
    return _outside(trim_model, estimate, np.flatnonzero(is_outside & np.isin(trim_model.trims, far)).tolist())


def _outside(trim_model: TrimModel, estimate: Estimate, chosen: Sequence[int]) -> list[str]:
    words = []
    for i in chosen:
        part, value = trim_model.parts[i], float(estimate.values[trim_model.trims[i]])
        parameter = trim_model.design.parameters[part.parameter]
        side, end = ("min", trim_model.low[i]) if value < trim_model.low[i] else ("max", trim_model.high[i])
        name = in_element(part.parameter, part.element)
        words.append(f"{name} at {parameter.show(value, 3)} (its {side} is {parameter.show(end)})")
    return words


def foreign_values(model: FitModel, estimate: Estimate) -> list[str]:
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
