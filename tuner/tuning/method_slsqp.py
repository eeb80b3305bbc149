"""Local search with scipy's SLSQP and exact gradients: the largest margin, or the least cost that keeps a margin.

It is slower than `minimax.py`, and takes any cost, limits that are held, and guards on arithmetic.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import minimize

from tuner.base.arrays import Reals
from tuner.tuning.constraints import NEPER_DB
from tuner.tuning.problem import DesignPoint, OutOfTime, Problem

# From all parameters' values (P,) to a cost, and its slopes by the free ones (G,).
Cost = Callable[[Reals], tuple[float, Reals]]

_AGREEMENT_DB = 2e-3  # between the cells and the continuous band; beyond it, something narrow lies in a cell
_PATIENCE, _PROGRESS_DB = 40, 1e-4  # SLSQP can circle for ever at a degenerate optimum


class _Stalled(Exception):
    pass


class Multipliers(NamedTuple):
    """At an optimum, the dB won by relaxing each limit by 1 dB (L,), or by moving each parameter by 1 (G,)."""

    limits: Reals
    parameters: Reals


class _Slsqp:
    """SLSQP's view. Its variables are the scaled parameters, a centre for each spread, and the score t in nepers."""

    def __init__(self, problem: Problem, row: Reals, *, thorough: bool, floors: Reals | None = None) -> None:
        self.problem, self.origin, self.cells = problem, row, problem.cells()
        self.thorough, self.floors, self.room = thorough, floors, self.cells.room()
        self.scales = problem.effect_scales(row)
        self.count = len(self.scales)
        self.guard_slopes = [[guard.derivative(name) for name in problem.names] for guard in problem.guards]
        self.guard_sizes = np.linalg.norm(self._guards(row)[1], axis=1) + 1e-300
        self.best_row, self.best_score = row, -math.inf
        self._key, self._idle, self._milestone, self.patience = b"", 0, -math.inf, math.inf
        score = self.cells.evaluate(row, self.scales, self.room, floors_db=floors, thorough=thorough)
        self.start = np.nan_to_num(np.r_[np.zeros(self.count), self.cells.centres, min(score, 100) / NEPER_DB])

    def row(self, z: Reals) -> Reals:
        return self.problem.placed(self.origin[self.problem.columns] + self.scales * z[: self.count], self.origin)

    def _guards(self, row: Reals) -> tuple[Reals, Reals]:
        values = self.problem.named(row) if self.guard_slopes else {}
        slopes = np.array([[slope.evaluate(values) for slope in slopes] for slopes in self.guard_slopes])
        return np.array([guard.evaluate(values) for guard in self.problem.guards]), slopes.reshape(
            -1, self.count
        ) * self.scales

    def _evaluate(self, z: Reals) -> None:
        if z.tobytes() == self._key:
            return
        self.problem.effort.spend()
        row, (rows, floors) = self.row(z), self.room
        given = np.array(z[self.count :])
        score = self.cells.evaluate(
            row, self.scales, self.room, given=given, floors_db=self.floors, thorough=self.thorough
        )
        if math.isnan(score):
            rows[:], floors[:] = 0.0, 1e9
        self.guards, self._key = self._guards(row), z.tobytes()
        holds = self.floors is None or (floors[~np.isnan(self.floors[self.cells.limit])] <= 1e-4 / NEPER_DB).all()
        if score > self.best_score and holds and self.problem.is_physical(row):
            self.best_row, self.best_score = row, score
        self._idle += 1
        if self.best_score > self._milestone + _PROGRESS_DB:
            self._idle, self._milestone = 0, self.best_score
        if self._idle > self.patience:
            raise _Stalled

    def slack(self, z: Reals) -> Reals:
        self._evaluate(z)
        return np.concatenate([-self.room.floors, self.guards[0] / self.guard_sizes - 1e-4])

    def slack_slopes(self, z: Reals) -> Reals:
        self._evaluate(z)
        rows, floors = self.room
        slopes = np.zeros((len(rows) + len(self.guard_sizes), len(z)))
        slopes[: len(rows)] = rows[:, : len(z)]
        slopes[: len(rows), -1] *= 1 + floors * self.cells.is_ratio
        slopes[len(rows) :, : self.count] = self.guards[1] / self.guard_sizes[:, None]
        return slopes

    def solve(self, objective: Callable[[Reals], tuple[float, Reals]], tolerance: float, iterations: int) -> Any:
        x, problem = self.origin[self.problem.columns], self.problem
        bounds = [*zip((problem.low - x) / self.scales, (problem.high - x) / self.scales, strict=True)]
        return minimize(
            objective,
            self.start,
            jac=True,
            method="SLSQP",
            bounds=bounds + [(None, None)] * (len(self.start) - self.count),
            constraints={"type": "ineq", "fun": self.slack, "jac": self.slack_slopes},
            options={"ftol": tolerance, "maxiter": iterations},
        )

    def keep_last_possible(self, z: Reals) -> None:
        """Mutuals have no guards, so a search may end where no coils can be. The best then lies on the way there."""
        if self.problem.is_physical(self.row(z)) or not self.problem.is_physical(self.best_row):
            return
        columns = self.problem.columns
        inside, outside = (self.best_row - self.origin)[columns] / self.scales, z[: self.count]
        for _ in range(12):
            middle = (inside + outside) / 2
            inside, outside = (middle, outside) if self.problem.is_physical(self.row(middle)) else (inside, middle)
        self._evaluate(np.r_[inside, z[self.count :]])

    def maximise(self, tolerance_db: float, iterations: int) -> Any:
        slope = np.r_[np.zeros(len(self.start) - 1), -1.0]
        try:
            return self.solve(lambda z: (-z[-1], slope), tolerance_db / NEPER_DB, iterations)
        except (OutOfTime, KeyboardInterrupt):
            self.problem.assess(self.best_row)
            raise


def slsqp_margin(
    problem: Problem, row: Reals, *, floors: Reals | None = None, tolerance_db: float = 1e-5, iterations: int = 300
) -> DesignPoint:
    """The nearest optimum from `row`. Limits that have a margin in `floors` (L,; NaN for none) need only keep it."""
    if not problem.names:
        return problem.assess(row)
    free = np.ones(len(problem.weights), bool) if floors is None else np.isnan(floors)
    for thorough in (False, True):
        program = _Slsqp(problem, row, thorough=thorough, floors=floors)
        program.patience = _PATIENCE + 2 * len(problem.names)
        with suppress(_Stalled):
            program.keep_last_possible(program.maximise(tolerance_db, iterations).x)
        point = problem.assess(program.best_row)
        shortfall = 0.0 if floors is None else np.max(floors[~free] - point.margins[~free], initial=0.0)
        score = float(problem.scores(point.margins)[free].min())
        if max(program.best_score - score, shortfall) < _AGREEMENT_DB:
            break
        row = point.row
    return point


def minimise_cost(
    problem: Problem, row: Reals, cost: Cost, margin_db: float, *, iterations: int = 300
) -> DesignPoint | None:
    """The nearest point of least `cost` (best of order 1) at which every limit keeps `margin_db`, if one is found."""
    floors = np.full(len(problem.weights), margin_db + _AGREEMENT_DB)
    for thorough in (False, True):
        program = _Slsqp(problem, row, thorough=thorough, floors=floors)

        def objective(z: Reals, program: _Slsqp = program) -> tuple[float, Reals]:
            value, slopes = cost(program.row(z))
            return value, np.r_[slopes * program.scales, np.zeros(len(z) - program.count)]

        outcome = program.solve(objective, 1e-7, iterations)
        point = problem.assess(program.row(outcome.x))
        if point.margins.min() >= margin_db and math.isfinite(point.score):
            return point
        if program.slack(outcome.x).min() < -1e-3:
            break
    return None


def multipliers_at(problem: Problem, row: Reals) -> Multipliers:
    """The Lagrange multipliers at an optimum: what binds it, and what relaxing that would gain at first."""
    program = _Slsqp(problem, row, thorough=True)
    outcome = program.maximise(1e-6, 20)
    count = len(program.cells.limit)
    multipliers, slopes = np.maximum(outcome.multipliers[:count], 0), program.slack_slopes(outcome.x)[:count]
    by_limit = np.bincount(program.cells.limit, multipliers, len(problem.weights)).astype(np.float64)
    return Multipliers(by_limit, NEPER_DB * (multipliers @ slopes[:, : program.count]) / program.scales)
