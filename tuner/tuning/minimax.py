"""The nearest optimum of the worst margin, by sequential quadratic programming with compiled steps.

A full step along a curved ridge often loses margin that the next step more than wins back. So the search goes on from
a worse point for a few steps, and only then returns to its best one with a shorter reach (a "watchdog").
"""

import math
from typing import NamedTuple

import numpy as np

from tuner.base.arrays import Reals
from tuner.solver.quadratic_program import curvature_kernel, quadratic_program_kernel
from tuner.tuning.constraints import NEPER_DB, Cells, Constraints
from tuner.tuning.problem import Problem

_LONGEST_STEP = 0.7  # of any variable
_STEPS_ON_TRUST, _WILD_DB = 2, 10.0
_FLAT = 1e-2  # the curvature of the score and of the spreads' centres, which truly have none


class _Place(NamedTuple):
    z: Reals
    score: float
    constraints: Constraints


class Minimax:
    """One search from `row`, in the problem's variables. `z` and `score` are the best so far, by the cells.

    `low` and `high` may be narrowed before it runs, and `curvature` taken from a search that ended nearby.
    """

    def __init__(self, problem: Problem, row: Reals, cells: Cells | None = None, *, thorough: bool = False) -> None:
        self._problem, self._cells, self._thorough = problem, cells or problem.cells(), thorough
        self._origin, self._row = row, row.copy()
        self.low, self.high = problem.variables.low, problem.variables.high
        self.z, self.score = problem.variables.of(row), -math.inf
        self.curvature: Reals | None = None

    @property
    def row(self) -> Reals:
        return self._problem.variables.placed(self.z, self._origin)

    def _visit(self, z: Reals, room: Constraints) -> _Place:
        problem = self._problem
        problem.effort.spend()
        self._row[problem.columns] = problem.variables.values(z)
        score = self._cells.evaluate(self._row, problem.variables.slopes(z), room, thorough=self._thorough)
        if score > self.score:
            self.z, self.score = z, score
        return _Place(z, score, room)

    def _first_curvature(self, rows: Reals) -> Reals:
        """A direction that moves the response quickly also bends it quickly."""
        count, width = len(self.z), rows.shape[1]
        curvature, slopes = np.zeros((self._cells.size, width)), rows[:, :count]
        curvature[:count, :count] = slopes.T @ slopes * (0.7 / len(rows))
        diagonal = curvature.ravel()[:: width + 1]
        diagonal[:count] += 1 + 1e-10 * diagonal[:count]
        diagonal[count:] = _FLAT
        return curvature

    def run(self, tolerance_db: float, iterations: int = 300, *, rival: float = -math.inf) -> "Minimax":
        """It gives up early where it gains too slowly ever to reach the score `rival`."""
        count, size, rooms = len(self.z), self._cells.size, [self._cells.room() for _ in range(3)]
        here = best = self._visit(self.z.clip(self.low, self.high), rooms[0])
        if not math.isfinite(here.score):
            return self
        rows = here.constraints.rows
        is_fresh = self.curvature is None
        self.curvature = self._first_curvature(rows) if self.curvature is None else self.curvature.copy()
        (slope, step), multipliers = np.zeros((2, rows.shape[1])), np.zeros(len(rows) + 2 * size)
        slope[size - 1] = -1.0
        lower, upper, move = np.full(size, -math.inf), np.full(size, math.inf), step[:count]
        reach, on_trust, length, promised = _LONGEST_STEP, 0, 0.0, 0.0
        history, window = [best.score], 10 + count // 2
        for _ in range(iterations):
            np.maximum(self.low - here.z, -reach, out=lower[:count])
            np.minimum(self.high - here.z, reach, out=upper[:count])
            if not quadratic_program_kernel(self.curvature, slope, *here.constraints, lower, upper, step, multipliers):
                if is_fresh:
                    break
                self.curvature, is_fresh = self._first_curvature(here.constraints.rows), True
                continue
            hoped = NEPER_DB * float(step[size - 1])
            if here.score + hoped < best.score + tolerance_db and here.score > best.score - tolerance_db:
                break
            if not on_trust:
                length, promised = float(np.abs(move).max()), hoped
            spare = next(room for room in rooms if room is not here.constraints and room is not best.constraints)
            found = self._visit(here.z + move, spare)
            if found.score > here.score - _WILD_DB:
                step[count:], is_fresh = 0.0, False
                curvature_kernel(self.curvature, step, here.constraints.rows, spare.rows, multipliers, count)
            if found.score > best.score:
                if found.score - best.score > 0.5 * promised:
                    reach = min(max(reach, 2 * length), _LONGEST_STEP)
                here, best, on_trust = found, found, 0
            elif on_trust < _STEPS_ON_TRUST and found.score > here.score - (0.0 if on_trust else _WILD_DB):
                here, on_trust = found, on_trust + 1
            else:
                here, on_trust, reach = best, 0, 0.3 * length
            history.append(best.score)
            wanted = max(tolerance_db, 0.15 * (rival - best.score))
            if len(history) > window and best.score - history[-1 - window] < wanted:
                break
        return self
