"""A goal that the user writes in Python: a cost, from the response."""

import inspect
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from tuner.base.arrays import Complexes, Reals
from tuner.base.errors import InputError, quoted
from tuner.circuit.mask import mask_span
from tuner.tuning.goals import LeastCost
from tuner.tuning.problem import Problem

ResponseCost = Callable[..., float]

_POINTS = 401
_NUDGE = 1e-6  # the largest change of any entry of S in a difference
_WORST = 1e30  # stands for a cost that is not finite
_EXAMPLE = "lambda f, s: abs(s[:, 0, 0]).max()"


class OwnGoal(LeastCost):
    """The least of `function(f, s)`, or of `function(network)`. Its slopes are differences along the exact dS."""

    stored_as = "OwnGoal"

    def __init__(self, problem: Problem, margin_db: float, function: ResponseCost, f: Reals | None = None) -> None:
        super().__init__(problem, margin_db)
        self._function, self._takes_network = function, _takes(function, 1) and not _takes(function, 0)
        if not self._takes_network and not _takes(function, 2):
            raise InputError(f"a goal of your own takes the frequencies and S, as in {_EXAMPLE}")
        self.f = np.union1d(np.linspace(*mask_span(self.design.mask), _POINTS), problem.cells().f) if f is None else f
        if not self.f.size:
            raise InputError("goal_frequencies is empty; give the frequencies in Hz at which the goal sees S")
        self._size = 1.0
        self._resize(problem, problem.start)

    def _value(self, s: Complexes) -> float:
        if self._takes_network:
            import skrf

            frequency, z0 = skrf.Frequency.from_f(self.f, unit="Hz"), np.tile(self.design.impedances, (len(s), 1))
            returned: Any = self._function(skrf.Network(frequency=frequency, s=s.copy(), z0=z0))
        else:
            returned = self._function(self.f.copy(), s.copy())
        number = np.asarray(returned)
        if number.size != 1 or number.dtype.kind not in "fiu":
            what = f"an array of {number.size} numbers" if number.size != 1 else quoted(returned)
            raise InputError(
                f"the goal returned {what}; return one real number, the lower the better, as in {_EXAMPLE}"
            )
        return float(number.item()) if math.isfinite(number.item()) else math.inf

    def _resize(self, problem: Problem, row: Reals) -> None:
        """Bring the cost's slopes at `row` to the order of 1, whatever its unit."""
        value, slopes = self.cost(problem, row)
        if value == _WORST:
            cure = "look for a logarithm of zero, or give goal_frequencies if it needs some outside the mask"
            raise InputError(f"the goal is not finite for the design as it is given; {cure}")
        self._size *= float(np.abs(slopes * problem.effect_scales(row)).max(initial=0.0)) or 1.0

    def cost(self, problem: Problem, row: Reals) -> tuple[float, Reals]:
        s, ds, _ = self.design.solver.solve(row[None], self.f, problem.names)
        value, slopes = self._value(s[0]), np.zeros(len(problem.names))
        for place, change in enumerate(ds[0] if math.isfinite(value) else ()):
            step = _NUDGE / (np.abs(change).max() + 1e-300)
            slopes[place] = (self._value(s[0] + step * change) - value) / step
        return min(value / self._size, _WORST), np.nan_to_num(slopes / self._size, posinf=0.0)

    def is_perfect(self, merit: float) -> bool:
        return False


def _takes(function: ResponseCost, count: int) -> bool:
    try:
        inspect.signature(function).bind(*range(count))
    except TypeError:
        return False
    except ValueError:  # a built-in function need have no signature
        return True
    return True
