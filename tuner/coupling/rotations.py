"""Rotations, which keep a matrix's response and bring it into the folded form or into a named topology."""

from dataclasses import replace

import numpy as np

from tuner.base.arrays import Integers, Reals
from tuner.coupling.matrix import CouplingMatrix, Pair
from tuner.coupling.topology import main_entries

_STARTS = 80
_STEPS = 250
_PORT_STRAY_WEIGHT = 10.0  # a stray is far more likely to join two resonators than to reach a port
_SAME = 0.04  # two matrices whose entries differ by less are one arrangement


def folded(model: CouplingMatrix) -> CouplingMatrix:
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


def arrangements(model: CouplingMatrix, crosses: list[Pair]) -> list[CouplingMatrix]:
    """The matrices of this response that come nearest to the topology, in a fixed order.

    There can be several: two trisections, for one, can swap their zeros and leave the response as it was.
    """
    unwanted = np.triu(np.ones(model.m.shape, dtype=bool), 2)
    for pair in [*crosses, *main_entries(model.order), (0, model.order + 1)]:
        unwanted[pair] = False
    rows, columns = np.nonzero(unwanted)
    if not len(rows):
        return [model]
    weights = np.where((rows == 0) | (columns == model.order + 1), _PORT_STRAY_WEIGHT, 1.0)
    random = np.random.default_rng(0)
    # The end resonators are already the right ones, unless a port has a second coupling.
    fixed = 1 if any(0 in pair or model.order + 1 in pair for pair in crosses) or model.order < 4 else 2
    mixed, size = slice(fixed, -fixed), model.order + 2 - 2 * fixed
    found = []
    for start in range(_STARTS if crosses else 1):
        turn = np.eye(model.order + 2)
        if start:
            turn[mixed, mixed] = np.linalg.qr(random.normal(size=(size, size)))[0]
        m = _rotated_to_clear(turn.T @ model.m @ turn, rows, columns, weights)
        found.append((float(np.linalg.norm(weights * m[rows, columns])), replace(model, m=m).with_positive_main_line()))
    found.sort(key=lambda entry: entry[0])
    distinct: list[CouplingMatrix] = []
    for strays, candidate in found:
        if strays <= 2 * found[0][0] + 0.002 and all(_distance(candidate, other) > _SAME for other in distinct):
            distinct.append(candidate)
    # A fixed blend of the entries orders like units alike, where noise would upset a sort on each entry in turn.
    blend = np.cos(np.arange(model.m.size)).reshape(model.m.shape)
    return sorted(distinct, key=lambda candidate: float(np.sum(blend * candidate.m)))


def _distance(one: CouplingMatrix, other: CouplingMatrix) -> float:
    return float(np.linalg.norm(one.m - other.m))


def _rotated_to_clear(m: Reals, rows: Integers, columns: Integers, weights: Reals) -> Reals:
    """Levenberg–Marquardt over rotations of the resonators, taken afresh about each new matrix."""
    first, second = (index + 1 for index in np.triu_indices(len(m) - 2, 1))
    r, c, identity = rows[:, None], columns[:, None], np.eye(len(m))
    damping, cost = 0.1, np.sum((weights * m[rows, columns]) ** 2)
    for _ in range(_STEPS):
        # A small turn K changes M by M·K − K·M.
        slopes = (c == second) * m[r, first] - (c == first) * m[r, second]
        slopes += (r == second) * m[c, first] - (r == first) * m[c, second]
        slopes *= weights[:, None]
        turn = np.zeros_like(m)
        normal = slopes.T @ slopes + damping * np.eye(len(first))
        turn[first, second] = -np.linalg.solve(normal, slopes.T @ (weights * m[rows, columns])) / 2
        rotation = np.linalg.solve(identity - turn + turn.T, identity + turn - turn.T)
        trial = rotation.T @ m @ rotation
        gain = cost - np.sum((weights * trial[rows, columns]) ** 2)
        if gain > 0:
            m, cost, damping = trial, cost - gain, max(damping / 3, 1e-12)
        else:
            damping *= 3
        if 0 <= gain <= 1e-5 * cost or cost < 1e-14:
            break
    return (m + m.T) / 2
