"""Ways from a start to the foot of an optimum. Each suits other circuits, and none knows a name.

Loss and stray couplings give the margin many lesser optima. The lossless ideal circuit has one that stands out,
so most routes go there first and bring the rest in by steps.
"""

from collections.abc import Callable
from dataclasses import replace

from tuner.base.arrays import Reals
from tuner.tuning.alignment import (
    align_resonators,
    align_traps,
    gather_reflection_zeros,
    passing_paths,
    relieve_shortfalls,
)
from tuner.tuning.method_slsqp import maximise_margin
from tuner.tuning.problem import Problem

Route = Callable[[Reals], Reals]

# The power of s by which a field is multiplied as loss fades (s → 0).
_LOSS_FIELDS = {"q": -1, "esr": 1, "rm": 1}


class Routes:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.has_passband = bool(passing_paths(problem))
        self._softened: dict[tuple[float, float], Problem] = {(1, 1): problem}

    def softened(self, parasitics: float, loss: float) -> Problem:
        """The problem with its parasitics and its loss at these shares of their size."""
        if (parasitics, loss) not in self._softened:
            design = self.problem.design.with_parasitics(dict.fromkeys(self.problem.design.parasitics(), parasitics))
            elements = {
                name: element.with_fields(
                    {
                        key: element[key] * (loss + 1e-9) ** power
                        for key, power in _LOSS_FIELDS.items()
                        if key in element.fields
                    }
                )
                for name, element in design.elements.items()
            }
            self._softened[parasitics, loss] = Problem(
                replace(design, elements=elements), self.problem.bounds, self.problem.effort
            )
        return self._softened[parasitics, loss]

    def direct(self, row: Reals) -> Reals:
        return row

    def continued(self, row: Reals) -> Reals:
        for share in (0.0, 0.5):
            row = maximise_margin(self.softened(share, share), row, tolerance_db=1e-2, iterations=40).row
        return row

    def aligned(self, row: Reals) -> Reals:
        return self.continued(self._pulled_in(row))

    def flattened(self, row: Reals) -> Reals:
        return gather_reflection_zeros(self.softened(0, 1), row) if self.has_passband else row

    def trapped(self, row: Reals) -> Reals:
        return relieve_shortfalls(self.problem, align_traps(self.problem, row))

    def rebuilt(self, row: Reals) -> Reals:
        row = self._pulled_in(row)
        return self.continued(gather_reflection_zeros(self.softened(0, 0), row) if self.has_passband else row)

    def _pulled_in(self, row: Reals) -> Reals:
        return align_resonators(self.softened(0, 1), row) if self.has_passband else row
