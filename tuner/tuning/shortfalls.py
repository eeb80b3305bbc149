"""A rough, smooth search that brings a circuit from far away to where its worst margin means something.

Far from the goal the worst point alone says little. This is least squares on how far every point of every band misses
its limit, by the method of Levenberg and Marquardt. `solver/shortfall_kernel.py` says how a miss is measured.
"""

import math
from typing import NamedTuple

import numpy as np

from tuner.base.arrays import Integers, Reals
from tuner.circuit.mask import Limit, Mask
from tuner.solver import shortfall_kernel as kinds
from tuner.solver.lanes import WIDTH
from tuner.solver.quadratic_program import quadratic_program_kernel
from tuner.solver.repeated_solve import RepeatedSolve
from tuner.solver.row_operations import padded
from tuner.solver.shortfall_kernel import shortfall_kernel
from tuner.tuning.constraints import NEPER_DB, order_of
from tuner.tuning.grids import band_points, nudges
from tuner.tuning.problem import Problem
from tuner.verdict.traces import traces_of

_HIGHEST_ORDER = 40
_DELAY_WEIGHT = 0.1
_USUAL_MATCH_DB = 25.0  # a reflection that must be smaller still weighs more, or the other limits would drown it
_LONGEST_STEP = 1.0  # of any variable


class Stage(NamedTuple):
    """What one run minimises, and how long it goes on.

    The stopbands have the weight `stopping`, and count as `deeper` nepers deeper than the mask says. `tether` (G, G) is
    the curvature of a cost for moving away from `anchor`. The run ends when three steps gain under the share `enough`.
    """

    stopping: float = 0.3
    deeper: float = 0.1
    tether: Reals | None = None
    anchor: Reals | None = None
    enough: float = 0.01
    iterations: int = 60


def _path_from(port: int, limit: Limit, mask: Mask, ports: int) -> int | None:
    """The port to which the mask wants a signal to pass from this one, in the limit's band."""
    if ports == 2:  # an absorptive filter is matched where nothing passes
        stops = (
            not other.is_passband and other.from_hz < limit.to_hz and limit.from_hz < other.to_hz for other in mask
        )
        return None if any(stops) else 1 - port
    for other in mask:
        covers = other.is_passband and other.from_hz <= limit.from_hz and limit.to_hz <= other.to_hz
        if covers and other.kind != "min_return_loss" and port in other.ports:
            return sum(other.ports) - port
    return None


def _terms(problem: Problem) -> tuple[Reals, Integers, Reals]:
    """The frequencies, and the kernel's `terms` and `sizes`."""
    mask, ports = problem.design.mask, len(problem.design.ports)
    traces, tuned = traces_of(mask), len(problem.names)
    order = min(order_of(problem.design, tuned), max(tuned, 6), _HIGHEST_ORDER)
    passbands = {band for band, limit in zip(traces.band, traces.limit, strict=True) if mask[limit].is_passband}
    grids = [
        band_points(mask, band, (2 * order if band in passbands else 3 * order // 2) + 3)[: None if width else 1]
        for band, width in enumerate(traces.to_hz - traces.from_hz)
    ]
    offsets, terms, sizes = np.cumsum([0, *map(len, grids)]), [np.empty((0, 4), np.int64)], [np.empty((0, 3))]
    for number, band, entry, sign in zip(traces.limit, traces.band, traces.entries(ports), traces.sign, strict=True):
        limit, f = mask[number], grids[band]
        term, size = np.full((len(f), 4), -1), np.full((len(f), 3), len(f) ** -0.5)
        term[:, kinds.POINT], term[:, kinds.ENTRY] = np.arange(offsets[band], offsets[band + 1]), entry
        if limit.kind == "min_return_loss":
            to = _path_from(entry // ports, limit, mask, ports)
            term[:, kinds.KIND :] = kinds.REFLECTION, -1 if to is None else to * ports + entry // ports
            strictness = 10 ** (np.clip(limit.level - _USUAL_MATCH_DB, 0, 40) / 20)
            size[:] = 1.0, 0.0, strictness * (len(f) * len(limit.ports)) ** -0.5
        elif limit.is_delay and sign > 0:
            steps = nudges(f, np.abs(np.gradient(f)) if len(f) > 1 else 0 * f) * np.where(f == f[-1], -1, 1)
            term[:, kinds.KIND] = kinds.EVEN_DELAY if limit.is_spread else kinds.DELAY
            term[:, kinds.OTHER] = sum(map(len, grids)) + np.arange(len(f))
            grids.append(np.abs(f + steps))
            size[:, kinds.GAIN] = 1 / (2 * np.pi * steps * max(limit.level, 1e-30))
            size[:, kinds.ALLOWANCE :] = number if limit.is_spread else 0.9, _DELAY_WEIGHT * len(f) ** -0.5
        elif limit.is_spread:
            continue
        else:
            term[:, kinds.KIND], size[:, : kinds.WEIGHT] = kinds.LEVEL, (sign, -sign * limit.level / NEPER_DB)
        terms.append(term)
        sizes.append(size)
    return np.concatenate(grids), np.concatenate(terms), np.concatenate(sizes)


class Shortfalls:
    """The parameters that are not free keep their values in `row`."""

    def __init__(self, problem: Problem, row: Reals) -> None:
        self._problem, self._values = problem, row[None].copy()
        f, self._terms, self._sizes = _terms(problem)
        self._is_stopping = (self._terms[:, kinds.KIND] == kinds.LEVEL) & (self._sizes[:, kinds.GAIN] > 0)
        f = np.resize(f, (1, max(len(f), WIDTH)))
        self._solve = RepeatedSolve(problem.design.solver, problem.names, f, is_fixed=True)

    def hold(self, row: Reals) -> None:
        """From now on, the parameters that are not free have their values in this row."""
        self._values[0] = row

    def _cost(self, z: Reals, stage: Stage, sizes: Reals, curvature: Reals, slope: Reals) -> float:
        problem, solve = self._problem, self._solve
        problem.effort.spend()
        self._values[0, problem.columns] = problem.variables.values(z)
        solve(self._values)
        chain = problem.variables.slopes(z)
        cost = shortfall_kernel(solve.s[0], solve.ds[0], self._terms, sizes, chain, curvature, slope)
        if stage.tether is None or stage.anchor is None:
            return cost
        away = z - stage.anchor
        pull = stage.tether @ away
        curvature[:, : len(z)] += stage.tether
        slope[: len(z)] += pull
        return cost + 0.5 * float(pull @ away)

    def relieve(self, z: Reals, stage: Stage) -> tuple[float, Reals]:
        """The least cost that is found from the variables `z`, and where."""
        variables, count, width, sizes = self._problem.variables, len(z), padded(len(z)), self._sizes.copy()
        sizes[self._is_stopping, kinds.WEIGHT] *= stage.stopping
        sizes[self._is_stopping, kinds.ALLOWANCE] -= stage.deeper
        here, trial = ((np.zeros((count, width)), np.zeros(width)) for _ in range(2))
        cost = self._cost(z, stage, sizes, *here)
        if not math.isfinite(cost):
            return math.inf, z
        damping, growth, identity, costs = 0.1 * max(cost, 0.01), 3.0, np.eye(count, width), [cost]
        step, multipliers, no_rows = np.zeros(width), np.zeros(2 * count), (np.empty((0, width)), np.empty(0))
        move = step[:count]
        for _ in range(stage.iterations):
            curvature, slope = here
            bounds = np.maximum(variables.low - z, -_LONGEST_STEP), np.minimum(variables.high - z, _LONGEST_STEP)
            if not quadratic_program_kernel(
                curvature + identity * damping, slope, *no_rows, *bounds, step, multipliers
            ):
                damping *= 100
                continue
            hoped = -float(slope @ step + 0.5 * (move @ (curvature @ step)))
            if not hoped > 1e-5 * cost:
                break
            moved = z + move
            if (found := self._cost(moved, stage, sizes, *trial)) < cost:
                damping *= max(0.2, 1 - (2 * min((cost - found) / hoped, 1.0) - 1) ** 3)
                z, cost, here, trial, growth = moved, found, trial, here, 3.0
                costs.append(cost)
                if len(costs) > 4 and costs[-4] - cost < stage.enough * cost:
                    break
            else:
                damping, growth = damping * growth, 2 * growth
        return cost, z
