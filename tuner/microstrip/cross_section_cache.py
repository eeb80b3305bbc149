"""Many cross-sections at once. A row holds width, thickness, εr, lid and the gaps, in units of the board's height.

Most changes to a design leave its cross-section as it was, so each distinct one is solved once and remembered.
A Monte-Carlo run has thousands that are nearly alike, and they come from a cubic fitted around them.
Rows may be complex, to carry a derivative (see `complex_step.py`).
"""

from functools import cache, lru_cache
from itertools import combinations_with_replacement

import numpy as np

from tuner.base.arrays import Integers, Reals
from tuner.microstrip import cross_section

CROWD = 100
"""From this many distinct rows on, a cubic may stand in for the solution."""
_REACHES = (0.1, 0.05)  # of the logarithms: how far a cubic holds. It is centred on a lattice 0.4 times as wide.
_TOLERANCE = 2e-5  # of a matrix's diagonal; the usual error is a tenth of that
_PAIRS_AT_ONCE = 400  # strips², summed over the rows solved together; more would spill out of the cache

Patch = tuple[tuple[float, ...], tuple[int, ...], float]
"""A centre, for each column the variable that moves it (−1 for none), and the reach."""


def distinct(rows: Reals) -> tuple[Reals, Integers]:
    """The distinct rows, and the place of each row among them."""
    seen: dict[bytes, int] = {}
    places = np.array([seen.setdefault(row.tobytes(), len(seen)) for row in rows])
    return np.frombuffer(b"".join(seen), rows.dtype).reshape(len(seen), -1), places


def matrices(rows: Reals) -> Reals:
    """Those of `cross_section.Matrices`, stacked: (N, 3, n, n)."""
    if np.iscomplexobj(rows) and not (moves := rows.imag.any(axis=1)).all():
        found = np.empty((len(rows), 3, *[rows.shape[1] - 3] * 2), rows.dtype)
        found[~moves] = matrices(rows.real[~moves])
        if moves.any():
            found[moves] = matrices(rows[moves])
        return found
    for reach in _REACHES if len(rows) >= CROWD else ():
        centre, variables, _ = patch = _patch_for(rows, reach)
        columns = [variables.index(variable) for variable in range(max(variables) + 1)]
        offsets = np.log(rows[:, columns] / np.array(centre)[columns]) / reach
        near = (np.abs(offsets) <= 1).all(axis=1)
        if near.sum() >= CROWD and (cubic := _cubic(patch)) is not None:
            found = np.tensordot(_monomials(offsets), cubic, 1)
            if not near.all():
                found[~near] = _solved(rows[~near])
            return found
    return _solved(rows)


def _solved(rows: Reals) -> Reals:
    together = max(_PAIRS_AT_ONCE // (rows.shape[1] - 3) ** 2, 1)
    parts = (rows[start : start + together] for start in range(0, len(rows), together))
    return np.concatenate([_remembered(part.tobytes(), len(part), part.dtype.char) for part in parts])


@lru_cache(maxsize=256)
def _remembered(packed: bytes, count: int, kind: str) -> Reals:
    rows = np.frombuffer(packed, kind).reshape(count, -1)
    width, thickness, er, lid = rows[:, :4].T
    return np.stack(cross_section.line_matrices(width, rows[:, 4:], thickness, er, lid), axis=1)


def _patch_for(rows: Reals, reach: float) -> Patch:
    """From these rows alone, so that no answer depends on what was solved before. Equal columns move as one."""
    numbers: dict[bytes, int] = {}
    varies = (rows != rows[0].real).any(axis=0)
    variables = [
        numbers.setdefault(c.tobytes(), len(numbers)) if v else -1 for c, v in zip(rows.T, varies, strict=True)
    ]
    centre, lattice = rows[0].real.copy(), 0.4 * reach
    centre[varies] = np.exp(lattice * np.round(np.log(rows.real[:, varies]).mean(axis=0) / lattice))
    return tuple(centre.tolist()), tuple(variables), reach


@lru_cache(maxsize=64)
def _cubic(patch: Patch) -> Reals | None:
    """The coefficients of each monomial, or None if they miss on points that they were not fitted to."""
    centre, variables, reach = patch
    count = max(variables) + 1
    terms = len(_factors(count))
    offsets = np.random.default_rng(0).uniform(-1, 1, (2 * terms + 30, count))
    exact = _solved(np.array(centre) * np.exp(reach * np.pad(offsets, ((0, 0), (0, 1)))[:, list(variables)]))
    monomials = _monomials(offsets)
    cubic = np.tensordot(np.linalg.pinv(monomials[20:]), exact[20:], 1)
    errors = np.abs(np.tensordot(monomials[:20], cubic, 1) - exact[:20]) / exact[:20, :, :1, :1]
    return cubic if errors[:, :2].max() < _TOLERANCE and errors[:, 2].max() < 100 * _TOLERANCE else None


@cache
def _factors(count: int) -> Integers:
    return np.array(list(combinations_with_replacement(range(count + 1), 3)))


def _monomials(offsets: Reals) -> Reals:
    padded, (first, second, third) = np.vstack([offsets.T, np.ones(len(offsets))]), _factors(offsets.shape[1]).T
    return np.asarray((padded[first] * padded[second] * padded[third]).T)
