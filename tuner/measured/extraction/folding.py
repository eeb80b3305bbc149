"""The folded form: a main line bent double, with cross couplings between its two halves."""

from dataclasses import replace

import numpy as np

from tuner.circuit.arrays import Reals
from tuner.measured.extraction.model import Model, Pair


def main_entries(order: int) -> list[Pair]:
    """The resonators and the main line from source to load."""
    return [(k, k) for k in range(1, order + 1)] + [(k, k + 1) for k in range(order + 1)]


def folded_cross_couplings(order: int) -> list[Pair]:
    """From the bend outwards. Each allows one more transmission zero than those before it."""
    pairs = []
    for skipped in range(1, order + 1):
        first = (order - skipped + 1) // 2
        pairs.append((first, first + skipped + 1))
    return pairs


def folded(model: Model) -> Model:
    """The same response from a folded matrix: rotations clear a row, then a column, from the outside in."""
    m, order = model.m.copy(), model.order
    for outer in range((order + 1) // 2):
        far = order + 1 - outer
        for node in range(far - 1, outer + 1, -1):
            _clear(m, outer, node, into=node - 1)
        for node in range(outer + 2, far - 1):
            _clear(m, far, node, into=node + 1)
    return replace(model, m=m).with_positive_main_line()


def _clear(m: Reals, row: int, node: int, *, into: int) -> None:
    """Rotate two resonators into each other until `row` is coupled to `into` and no longer to `node`."""
    angle = np.arctan2(m[row, node], m[row, into])
    rotation = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    m[[into, node]] = rotation @ m[[into, node]]
    m[:, [into, node]] = m[:, [into, node]] @ rotation.T
    m[row, node] = m[node, row] = 0
