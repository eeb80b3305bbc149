"""Ways from a start to the foot of an optimum. Each suits other circuits, and none knows a name.

A lesser optimum usually has an idle resonator or an idle part: a filter of lower order. Asking for far more rejection
than the mask does keeps every part at work, and holding each resonator at its frequency keeps it from being parked.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tuner.base.arrays import Reals
from tuner.tuning.problem import Problem
from tuner.tuning.resonators import Resonators
from tuner.tuning.shortfalls import Shortfalls, Stage

_HELD = 1e5  # the stiffness of a resonator's log(L·C)
_DEEPER = 10.0  # nepers


class Foot(NamedTuple):
    """Where a route ended, in the problem's variables, and its shortfall there. NaN where none was measured."""

    cost: float
    z: Reals


class Routes:
    """The parameters that are not free keep their values in `row`."""

    def __init__(self, problem: Problem, row: Reals) -> None:
        self.problem, self.row = problem, row
        self._loose = np.diag(np.maximum(problem.variables.high - problem.variables.low, 1e-9) ** -2.0)

    @cached_property
    def resonators(self) -> Resonators:
        return Resonators(self.problem)

    @cached_property
    def _shortfalls(self) -> Shortfalls:
        return Shortfalls(self.problem, self.row)

    @cached_property
    def _held(self) -> Reals:
        return _HELD * self.resonators.stiffness()

    def _through(self, z: Reals, *stages: Stage) -> Foot:
        for stage in stages:
            z = self._shortfalls.relieve(z, stage)[1]
        return Foot(*self._shortfalls.relieve(z, Stage()))

    def direct(self, z: Reals) -> Foot:
        return Foot(math.nan, z)

    def flattened(self, z: Reals) -> Foot:
        """Least squares on the mask as it is."""
        return self._through(z)

    def aligned(self, z: Reals) -> Foot:
        """The passbands alone first, which pulls every resonator in. Values move reluctantly, so couplings stay."""
        return self._through(z, Stage(0.0, 0.0, self._loose, z, 0.05, 25))

    def settled(self, z: Reals) -> Foot:
        """With the resonators held, so that the other values make room for them."""
        return self._through(z, Stage(0.3, 0.1, self._held, z, 0.05, 25))

    def rebuilt(self, z: Reals) -> Foot:
        """With the resonators held, and the stopbands far deeper."""
        deep = Stage(0.1, _DEEPER, self._held, z, 0.05, 25)
        return self._through(z, deep, Stage(0.1, 0.0, 0.1 * self._loose, z, 0.05, 25))

    def deepened(self, z: Reals) -> Foot:
        """Likewise, with more weight on the stopbands."""
        return self._through(z, Stage(0.4, _DEEPER, self._held + self._loose, z, 0.05, 25))
