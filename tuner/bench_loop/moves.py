"""What changed on a unit between two fits of it."""

from typing import NamedTuple

import numpy as np

from tuner.circuit.circuit import Part
from tuner.retuning.trim_model import undoing
from tuner.retuning.unit_fit import UnitFit

_SURE = 3.0  # standard deviations
_OTHER_UNIT = 60.0  # in χ², of the values that have no trim


class Moves(NamedTuple):
    """The trims that have surely moved, in SI units; and whether what cannot be trimmed has changed too."""

    trims: dict[Part, float]
    is_another_unit: bool


def moves_between(before: UnitFit, after: UnitFit) -> Moves:
    """A fit may put a part of a move down to another value with the same effect. That part is given back to the trim."""
    trim_model, earlier = after.trim_model, before.values
    change = np.array([value - earlier.get(name, value) for name, value in after.values.items()])
    covariance = 2 * after.estimate.covariance
    gain = undoing(trim_model.overlaps(after.row), trim_model.trims)
    moves, doubts = gain @ change, np.sqrt(np.abs(np.sum(gain @ covariance * gain, axis=1)))
    pairs = zip(trim_model.parts, moves.tolist(), doubts, strict=True)
    moved = {part: move for part, move, doubt in pairs if abs(move) > _SURE * doubt}
    fixed = np.setdiff1d(np.flatnonzero(covariance.diagonal() > 0), trim_model.trims)
    scale = np.sqrt(covariance.diagonal()[fixed])
    correlation = covariance[np.ix_(fixed, fixed)] / np.outer(scale, scale) + 1e-3 * np.eye(len(fixed))
    surprise = change[fixed] / scale @ np.linalg.solve(correlation, change[fixed] / scale)
    return Moves(moved, bool(surprise > _OTHER_UNIT))
