"""Centring on the values in which parts are sold."""

from itertools import combinations, product

import numpy as np

from tuner.base.arrays import Reals
from tuner.tolerance.smoothed_yield import SmoothedYield

_BEAM = 3
_EVALUATIONS = 6  # to let the parameters that are still free make up for one that was fixed
_MOST_TRIALS = 400


def standard_values(smoothed: SmoothedYield) -> dict[int, Reals]:
    """What is on sale for each discrete parameter, by its place in `problem.names`."""
    parameters = [smoothed.problem.design.parameters[name] for name in smoothed.problem.names]
    return {index: parameter.standard_values() for index, parameter in enumerate(parameters) if parameter.discrete}


def _with(smoothed: SmoothedYield, row: Reals, changes: dict[int, float]) -> Reals:
    moved = row.copy()
    moved[smoothed.problem.columns[list(changes)]] = list(changes.values())
    return moved


def _either_side(values: Reals, value: float) -> list[float]:
    above = int(np.searchsorted(values, value))
    return [float(near) for near in values[max(above - 1, 0) : above + 1]]


def snapped(smoothed: SmoothedYield, row: Reals) -> Reals:
    """Fix the discrete parameters one by one, coarsest first, keeping the few best choices so far."""
    on_sale, columns = standard_values(smoothed), smoothed.problem.columns

    def coarseness(index: int) -> float:
        return float(np.ptp(_either_side(on_sale[index], row[columns[index]])) / smoothed.scales[index])

    free, beam = list(range(len(columns))), [row]
    for index in sorted(on_sale, key=coarseness, reverse=True):
        free.remove(index)
        starts = [_with(smoothed, r, {index: v}) for r in beam for v in _either_side(on_sale[index], r[columns[index]])]
        found = sorted((smoothed.lowered(start, free, _EVALUATIONS) for start in starts), key=lambda pair: pair[0])
        beam = [moved for _, moved in found[: _BEAM if len(on_sale) <= 12 else 1]]
    return beam[0]


def improved(smoothed: SmoothedYield, row: Reals) -> Reals:
    """Step one discrete parameter to its next value, or two if no others can make up for it, while that helps."""
    on_sale, columns = standard_values(smoothed), smoothed.problem.columns
    free = [index for index in range(len(columns)) if index not in on_sale]
    groups = [group for size in ((1,) if free else (1, 2)) for group in combinations(on_sale, size)]
    moves = [dict(zip(group, ways, strict=True)) for group in groups for ways in product((-1, 1), repeat=len(group))]
    least, idle = smoothed(row), 0
    for trial in range(_MOST_TRIALS // (2 * _EVALUATIONS if free else 1)):
        steps = moves[trial % len(moves)].items()
        places = {index: int(np.abs(on_sale[index] - row[columns[index]]).argmin()) + way for index, way in steps}
        idle += 1
        if all(0 <= place < len(on_sale[index]) for index, place in places.items()):
            start = _with(smoothed, row, {index: on_sale[index][place] for index, place in places.items()})
            value, moved = smoothed.lowered(start, free, _EVALUATIONS)
            if value < least - 1e-3:
                least, row, idle = value, moved, 0
        if idle == len(moves):
            break
    return row
