"""The trade-off between two limits: for each margin of the one, the most that the other can have."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from tuner.base.arrays import Reals
from tuner.base.errors import InputError, require_whole
from tuner.base.results import Block, Listing, Note, Opening, Progress, Result, margin_cell, signed_db
from tuner.design import Design
from tuner.tuning.goals import LargestMargin
from tuner.tuning.method_auto import auto_search
from tuner.tuning.method_slsqp import slsqp_margin
from tuner.tuning.problem import DesignPoint, Effort, Problem
from tuner.tuning.standard_values import StandardValues
from tuner.tuning.tune import as_written, tunable_problem
from tuner.verdict.check import CheckResult, reason_of

if TYPE_CHECKING:
    import optuna

_REACH_DB = 3.0  # how far past its own level a limit is let go
_HELD_DB = 1e-3
_TRIALS_FOR_EACH_STANDARD_PART = 30
_SHARE = "#share"  # no parameter's name


@dataclass(frozen=True, repr=False)
class FrontResult(Result):
    """Designs that no other beats on both limits, which are `design.mask[first]` and `design.mask[second]`."""

    design: Design
    first: int
    second: int
    points: tuple[CheckResult, ...]

    def margins(self, point: CheckResult) -> tuple[float, float]:
        return point.limits[self.first].margin_db, point.limits[self.second].margin_db

    @property
    def met(self) -> bool:
        return any(point.met for point in self.points)

    def to_dict(self) -> dict[str, Any]:
        points = [{"margins_db": self.margins(p), "met": p.met, "values": p.values} for p in self.points]
        return {"between": [self.first + 1, self.second + 1], "met": self.met, "front": points}

    def opening(self) -> Opening:
        count, best = sum(point.met for point in self.points), max(self.points, key=lambda point: point.margin_db)
        verdict = Note(f"{count} of these {len(self.points)} designs meet the whole mask.", "good" if count else "bad")
        reason = f"The best of them has a margin of {signed_db(best.margin_db)}. {reason_of(best.limits)}"
        if count:
            return Opening(
                verdict,
                reason,
                "Choose a pair of margins, make the two limits that much stricter, and run `tuner tune`.",
            )
        return Opening(
            verdict, reason, "Relax a limit that fails. The table shows what each of the two costs the other."
        )

    def details(self) -> list[Block]:
        shown = {name: p for name, p in self.design.parameters.items() if p.tunable}
        shown = shown if len(shown) <= 6 else {}
        rows: list[list[str | Note]] = [
            [*map(margin_cell, self.margins(point)), *(p.show(point.values[name]) for name, p in shown.items())]
            for point in self.points
        ]
        legend = Note(f"A: {self.design.mask[self.first]}.  B: {self.design.mask[self.second]}.")
        return [legend, Listing("Trade-off", ["margin A", "margin B", *shown], rows, 0)]


def _require_two_limits(design: Design, numbers: tuple[int, int]) -> None:
    if len(set(numbers)) != 2 or not all(number in range(1, len(design.mask) + 1) for number in numbers):
        listed = "; ".join(f"{number}: {limit}" for number, limit in enumerate(design.mask[:8], 1))
        with design.locating_errors():
            raise InputError(f"choose two different limits by their numbers, which are {listed}")


def trade_off(
    design: Design,
    first: int,
    second: int,
    *,
    points: int = 11,
    seed: int = 0,
    storage: str | None = None,
    progress: Progress | None = None,
) -> FrontResult:
    """The front between two limits, numbered from 1 as `check` lists them. The other limits stay met if they can.

    Each trial of an Optuna study holds the first limit at some margin, with some standard values, and the gradient
    solver then gives the second all that it can.
    """
    from tuner.tuning.optuna_storage import open_study, suggest_parts

    problem = tunable_problem(design, Effort(progress=progress))
    _require_two_limits(design, (first, second))
    require_whole("the number of points", points, 2, 1000)
    require_whole("the seed", seed, 0)
    a, b, standard = int(first) - 1, int(second) - 1, StandardValues(problem, LargestMargin(problem, 0.0))
    centre = auto_search(problem, problem.start, seed)
    if standard.values:
        standard.choose([centre.row])
        centre = standard.best.point
    floors = np.minimum(centre.margins - _HELD_DB, _HELD_DB)

    def best_for(free: Problem, row: Reals, wanted: int, held: int, level: float) -> DesignPoint:
        demands = floors.copy()
        demands[[wanted, held]] = np.nan, level
        return slsqp_margin(free, row, floors=demands)

    highest = best_for(problem, centre.row, a, b, floors[b] - _REACH_DB).margins[a] - _HELD_DB
    lowest = best_for(problem, centre.row, b, a, floors[a] - _REACH_DB).margins[a]

    def objective(trial: "optuna.Trial") -> list[float]:
        level = lowest + (highest - lowest) * trial.suggest_float(_SHARE, 0, 1)
        point = best_for(standard.continuous, standard.placed(suggest_parts(trial, standard), centre.row), b, a, level)
        trial.set_user_attr("row", point.row.tolist())
        shortfall = max(np.delete(floors - point.margins, [a, b]).max(initial=0.0) - _HELD_DB / 2, 0.0)
        return [float(max(point.margins[limit] - (1e3 + 1e3 * shortfall) * (shortfall > 0), -1e30)) for limit in (a, b)]

    parts = dict(zip(standard.values, standard.nearest(centre.row), strict=True))
    first_trials = [{_SHARE: share, **parts} for share in np.linspace(0, 1, points).tolist()]
    count = points + _TRIALS_FOR_EACH_STANDARD_PART * len(standard.values)
    with open_study(problem, f"front {a} {b} {points}", 2, storage) as study:
        for done in study.run_trials(count, seed, first_trials, objective):
            problem.effort.report(done / count, f"trial {done + 1} of {count}")
        rows = {tuple(np.round(trial.values, 3)): trial.user_attrs["row"] for trial in study.best_trials()}
    return FrontResult(
        design, a, b, tuple(as_written(problem, problem.assess(np.array(rows[key]))) for key in sorted(rows))
    )
