"""Starts for a search that knows nothing but the ranges, and the best of many of them."""

import math
from collections import Counter
from itertools import product

import numpy as np

from tuner.base.arrays import Reals
from tuner.circuit.elements import GROUND
from tuner.circuit.expression import Name
from tuner.tuning.alignment import relieve_shortfalls
from tuner.tuning.problem import Problem

_STARTS = 12


def _resonators(problem: Problem) -> list[tuple[int, int]]:
    """The places in `problem.names` of each free coil and capacitor that lie in parallel, or in series."""
    design = problem.design
    meeting = Counter(node for element in design.elements.values() for node in element.nodes)
    joints = {node for node, count in meeting.items() if count == 2} - {GROUND, *design.ports}
    coils, capacitors = (
        [
            (problem.names.index(value.name), set(element.nodes))
            for element in design.elements.values()
            if element.type == kind and isinstance(value := element[key], Name) and value.name in problem.names
        ]
        for kind, key in (("inductor", "l"), ("capacitor", "c"))
    )
    return [(i, j) for (i, ends), (j, others) in product(coils, capacitors) if ends == others or ends & others & joints]


def random_start(problem: Problem, row: Reals, rng: np.random.Generator) -> Reals:
    """A range of positive values is drawn evenly in its logarithm, since it may span decades.

    Chance alone hardly ever tunes a sharp resonator. So in a third of the starts each is tuned to some band of the
    mask, and in another third all to the same band.
    """
    place, low, high = rng.random(len(problem.names)), problem.low, problem.high
    with np.errstate(all="ignore"):
        x = np.where(low > 0, low * (high / low) ** place, low + (high - low) * place)
    limits = [limit for limit in problem.design.mask if limit.to_hz > 0]
    kind = rng.integers(3)
    limits = [limits[rng.integers(len(limits))]] if limits and kind == 2 else limits
    for coil, capacitor in _resonators(problem) if limits and kind else ():
        limit = limits[rng.integers(len(limits))]
        omega = 2 * math.pi * rng.uniform(limit.from_hz, limit.to_hz)
        x[capacitor] = np.clip(1 / (omega**2 * x[coil] + 1e-300), low[capacitor], high[capacitor])
        x[coil] = 1 / (omega**2 * x[capacitor] + 1e-300)
    return problem.placed(x, row)


def best_of_many(problem: Problem, row: Reals, rng: np.random.Generator) -> Reals:
    """Each start gets only a quick least-squares search."""
    rows = [relieve_shortfalls(problem, random_start(problem, row, rng)) for _ in range(_STARTS)]
    return max(rows, key=lambda found: problem.assess(found).score)
