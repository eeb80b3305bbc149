"""Rotations of the resonators into each other, which change a matrix's form and keep its response."""

from collections.abc import Collection, Iterable
from dataclasses import replace

import numpy as np

from tuner.base.arrays import Integers, Reals
from tuner.coupling.matrix import CouplingMatrix, Pair

_STEPS = 250
_PORT_STRAY_WEIGHT = 10.0  # a stray is far more likely to join two resonators than to reach a port
_CLEARED = 1e-12
_LONGER_STRAY = 3.0  # for each further resonator that it skips: it is less likely, and far louder in the stopband
_PULL = 0.3  # the weight of a small difference from a target, where that of a stray is 1
_FAULT = 0.1  # a larger difference is a real one, and pulls no harder


def folded(model: CouplingMatrix) -> CouplingMatrix:
    """The same response from a folded matrix."""
    return replace(model, m=fold(model.m, 0, model.order + 1)).with_positive_main_line()


def fold(m: Reals, first: int, last: int) -> Reals:
    """The nodes between these two in the folded form: rotations clear a row, then a column, from the outside in."""
    m = m.copy()
    for depth in range((last - first) // 2):
        near, far = first + depth, last - depth
        for node in range(far - 1, near + 1, -1):
            _clear(m, near, node, into=node - 1)
        for node in range(near + 2, far - 1):
            _clear(m, far, node, into=node + 1)
    return m


def _clear(m: Reals, row: int, node: int, *, into: int) -> None:
    """Rotate two resonators into each other until `row` is coupled to `into` and no longer to `node`."""
    angle = np.arctan2(m[row, node], m[row, into])
    rotation = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    m[[into, node]] = rotation @ m[[into, node]]
    m[:, [into, node]] = m[:, [into, node]] @ rotation.T
    m[row, node] = m[node, row] = 0


def with_zeros_first(m: Reals, node: int, zeros: Iterable[complex], end: int = -1) -> Reals:
    """The resonators after `node` and before `end` as a plain line, whose first few also make these zeros (as 1/Ω).

    At a section's zero, nothing beyond the section carries a voltage. So the pattern of voltages that `node` drives
    there lies within the section, and a line that starts from it leaves the section first.
    """
    from scipy.linalg import hessenberg

    rest = slice(node + 1, end)
    inner, pattern = m[rest, rest], m[rest, node].astype(complex)
    for zero in zeros:
        pattern = np.linalg.solve(np.eye(len(inner)) + zero * inner, pattern)
    bordered = np.pad(inner, (1, 0))
    bordered[0, 1:] = bordered[1:, 0] = pattern.real / np.linalg.norm(pattern)
    turn = np.eye(len(m))
    turn[rest, rest] = hessenberg(bordered, calc_q=True)[1][1:, 1:]
    return turn.T @ m @ turn


def stray_places(size: int, crosses: Collection[Pair]) -> tuple[Integers, Integers]:
    """The entries above the diagonal that the topology lacks and a rotation can change, as rows and columns."""
    unwanted = np.triu(np.ones((size, size), dtype=bool), 2)
    for first, last in crosses:
        unwanted[first, last] = last == first + 1
    unwanted[0, -1] = False
    rows, columns = np.nonzero(unwanted)
    return rows, columns


def _weights(size: int, rows: Integers, columns: Integers) -> Reals:
    return np.where((rows == 0) | (columns == size - 1), _PORT_STRAY_WEIGHT, 1.0)


def stray_size(m: Reals, crosses: Collection[Pair]) -> float:
    """How far a matrix is from the topology."""
    rows, columns = stray_places(len(m), crosses)
    return float(np.linalg.norm(_weights(len(m), rows, columns) * m[rows, columns]))


def stray_slopes(m: Reals, rows: Integers, columns: Integers) -> Reals:
    """How these entries (rows) change as each two resonators turn into each other: a small turn K adds M·K − K·M."""
    first, second = (index + 1 for index in np.triu_indices(len(m) - 2, 1))
    r, c = rows[:, None], columns[:, None]
    slopes = (c == second) * m[r, first] - (c == first) * m[r, second]
    return np.asarray(slopes + (r == second) * m[c, first] - (r == first) * m[c, second])


def rotation_between(m: Reals, other: Reals) -> Reals:
    """The turn T for which `other` is Tᵀ·M·T. The two have one response."""
    modes = [np.linalg.eigh(each[1:-1, 1:-1])[1] for each in (m, other)]
    turn = np.eye(len(m))
    turn[1:-1, 1:-1] = modes[0] * np.sign((m[0, 1:-1] @ modes[0]) * (other[0, 1:-1] @ modes[1])) @ modes[1].T
    turn[-1, -1] = np.copysign(1, m[-1] @ turn @ other[-1])
    return turn


def nearest_rotation(
    whole: Reals, crosses: Collection[Pair], part: slice = slice(None), *, towards: Reals | None = None
) -> Reals:
    """The nearby matrix with the smallest strays. `crosses` count from the start of `part`, whose two ends stay.

    Levenberg–Marquardt over rotations of the resonators, taken afresh about each new matrix. Where the strays
    hardly depend on a rotation, a matrix to turn `towards` decides it.
    """
    m = whole[part, part]
    rows, columns = stray_places(len(m), crosses)
    weights = _weights(len(m), rows, columns) if m.shape == whole.shape else np.ones(len(rows))
    goal = np.zeros(len(rows))
    if towards is not None:
        every = _PULL / np.hypot(1, (m - towards[part, part]) / _FAULT)
        every[rows, columns] = weights * _LONGER_STRAY ** np.minimum(np.abs(columns - rows - 2), 4)
        rows, columns = np.triu_indices(len(m))
        weights, goal = every[rows, columns], towards[part, part][rows, columns]
    first, second = (index + 1 for index in np.triu_indices(len(m) - 2, 1))
    identity = np.eye(len(m))
    damping, cost, total = 0.1, np.sum((weights * (m[rows, columns] - goal)) ** 2), identity
    for _ in range(_STEPS):
        if cost < _CLEARED**2:
            break
        slopes = stray_slopes(m, rows, columns) * weights[:, None]
        turn = np.zeros_like(m)
        normal = slopes.T @ slopes + damping * np.eye(len(first))
        turn[first, second] = -np.linalg.solve(normal, slopes.T @ (weights * (m[rows, columns] - goal))) / 2
        rotation = np.linalg.solve(identity - turn + turn.T, identity + turn - turn.T)
        trial = rotation.T @ m @ rotation
        left = np.sum((weights * (trial[rows, columns] - goal)) ** 2)
        if (gain := cost - left) > 0:
            m, cost, damping, total = trial, left, max(damping / 3, 1e-12), total @ rotation
        else:
            damping *= 3
        if 0 <= gain <= 1e-5 * cost or damping > 1e6:
            break
    turn = np.eye(len(whole))
    turn[part, part] = total
    rotated = turn.T @ whole @ turn
    return (rotated + rotated.T) / 2
