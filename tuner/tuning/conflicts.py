"""Why a mask is not met: which limits conflict and which bounds are pressed, from the Lagrange multipliers."""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from tuner.base.results import Block, Listing, Note, sentence, signed_db
from tuner.circuit.mask import Limit
from tuner.design import Design
from tuner.tuning.local_search import maximise_margin
from tuner.tuning.method_slsqp import multipliers_at
from tuner.tuning.problem import Problem

_NEGLIGIBLE = 2e-3
_SLACK_DB = 3.0  # a limit with so much more margin than the worst cannot be the one that binds


class Conflict(NamedTuple):
    """`gain` is the dB of margin won for each dB by which this limit is relaxed."""

    limit: Limit
    gain: float


class PressedBound(NamedTuple):
    """`gain_db` is the margin won by moving the bound (`side` is "min" or "max") outwards by `step`."""

    parameter: str
    side: str
    step: float
    gain_db: float


@dataclass(frozen=True)
class Diagnosis:
    """First-order figures: they hold for small changes, at the best design that was found.

    `stepless_margin_db` is the margin if parts came in any value, where that meets the mask.
    """

    design: Design
    conflicts: tuple[Conflict, ...]
    pressed: tuple[PressedBound, ...]
    stepless_margin_db: float | None = None

    def to_dict(self) -> dict[str, Any]:
        conflicts = [limit.to_dict() | {"gain_db_per_db": gain} for limit, gain in self.conflicts]
        stepless = {} if self.stepless_margin_db is None else {"stepless_margin_db": self.stepless_margin_db}
        return {"conflicts": conflicts, "pressed_bounds": [bound._asdict() for bound in self.pressed]} | stepless

    def cure(self) -> str:
        """The change that gains the most, if one is known."""
        if self.stepless_margin_db is not None:
            return "Use a finer series of values, two parts in parallel, or a trimmer, and tune again."
        ways = [f"relax the limit of {limit}" for limit, _ in self.conflicts[:1]]
        ways += [
            f"{'raise' if side == 'max' else 'lower'} the `{side}` of {name}" for name, side, *_ in self.pressed[:1]
        ]
        return sentence(f"{' or '.join(ways)}, and tune again") if ways else ""

    def summary(self) -> list[Block]:
        title = "Limits in conflict" if len(self.conflicts) > 1 else "The limit that binds"
        limits = [(limit.requirement, limit.band, f"{gain:.2f} dB") for limit, gain in self.conflicts]
        blocks: list[Block] = (
            [Listing(title, ("limit", "band", "gain if relaxed by 1 dB"), limits, 2)] if limits else []
        )
        bounds = [
            (name, side, self.design.parameters[name].show(step, 2), f"{gain:.3f} dB")
            for name, side, step, gain in self.pressed
        ]
        blocks += (
            [Listing("Bounds pressed", ("parameter", "bound", "if widened by", "gain"), bounds, 2)] if bounds else []
        )
        if self.stepless_margin_db is not None:
            fact = f"Between the standard values the margin would be {signed_db(self.stepless_margin_db)}"
            blocks.append(Note(f"{fact}. Use a finer series, two parts in parallel, or a trimmer."))
        advice = " Another `--seed` searches from other starts."
        advice += " `tuner parasitics` ranks what the layout costs." if self.design.parasitics() else ""
        return [*blocks, Note(f"This is the best found, not a proof that nothing meets the mask.{advice}")]


def pressed_side(design: Design, name: str) -> str | None:
    """ "min" or "max" if a tunable parameter lies on that bound."""
    parameter = design.parameters[name]
    low, high = parameter.bounds

    def near(bound: float) -> float:
        """A range may span many decades, so the bound's own size counts. At zero, only a rounding error does."""
        return min(1e-6 * (high - low), 1e-6 * abs(bound) or 1e-14 * (high - low))

    return "min" if parameter.value <= low + near(low) else "max" if parameter.value >= high - near(high) else None


def diagnose(design: Design, names: tuple[str, ...]) -> Diagnosis:
    """At the optimum `design` of the continuous parameters `names`. Any other that may move has standard values."""
    whole = Problem(design)
    if len(whole.names) > len(names):
        stepless = maximise_margin(whole, design.row[0], tolerance_db=1e-4)
        if stepless.score >= 0:
            return replace(_priced(design, names), stepless_margin_db=float(stepless.margins.min()))
        if not names and stepless.score > -math.inf:
            return _priced(design.with_values(whole.named(stepless.row)), whole.names)
    return _priced(design, names)


def _priced(design: Design, names: tuple[str, ...]) -> Diagnosis:
    problem = Problem(design).narrowed(names)
    if not names:
        return Diagnosis(design, (), ())
    multipliers, pressed = multipliers_at(problem, design.row[0]), []
    scores = problem.scores(problem.assess(design.row[0]).margins)
    if multipliers.limits[scores > scores.min() + _SLACK_DB].sum() > _NEGLIGIBLE:  # it is stuck, as on a null
        return Diagnosis(design, (Conflict(design.mask[int(scores.argmin())], 1.0),), ())
    for name, price, (low, high) in zip(names, multipliers.parameters, problem.bounds.values(), strict=True):
        side, step = pressed_side(design, name), 0.01 * (abs(design.parameters[name].value) or high - low)
        gain = float(price * step * (1 if side == "max" else -1))
        if side is not None and gain > _NEGLIGIBLE / 10:
            pressed.append(PressedBound(name, side, step, gain))
    conflicts = [Conflict(limit, float(gain)) for limit, gain in zip(design.mask, multipliers.limits, strict=True)]
    conflicts = sorted((c for c in conflicts if c.gain > _NEGLIGIBLE), key=lambda c: -c.gain)
    return Diagnosis(design, tuple(conflicts), tuple(sorted(pressed, key=lambda bound: -bound.gain_db)))
