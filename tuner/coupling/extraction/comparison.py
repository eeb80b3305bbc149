"""What to turn, to bring a unit's matrix to a reference's."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from tuner.base.arrays import Reals
from tuner.coupling.matrix import CouplingMatrix, Pair
from tuner.coupling.topology import pair_name

WORTH_TURNING = 0.01  # of the normalised matrix: half a percent of the bandwidth, for a resonator
_SIGNIFICANT = 3.0
_OTHER_BAND = 2.0  # bandwidths by which most resonators miss the reference's
_OTHER_WIDTH = 1.5  # a ratio by which most couplings do


@dataclass(frozen=True)
class MatrixAdjustment:
    """One thing to turn. `value` and `target` are a frequency in Hz, a coupling coefficient, or an external Q."""

    kind: Literal["resonator", "coupling", "external_q"]
    name: str
    """The resonator's number, or the two nodes, such as "2-3" or "S-1"."""
    value: float
    target: float
    size: float
    """The change in the normalised matrix, which makes the kinds comparable."""
    stray: bool = False
    """A coupling that the topology does not have, so that there is no screw for it."""

    @property
    def change(self) -> float:
        return self.target - self.value

    @property
    def part(self) -> str:
        """Such as "resonator 2"."""
        kind = "port coupling" if self.kind == "external_q" else self.kind
        return f"{'stray ' * self.stray}{kind} {self.name}"

    @property
    def direction(self) -> str:
        if self.kind == "resonator":
            return "raise" if self.change > 0 else "lower"
        if self.kind == "external_q":
            return "loosen" if self.change > 0 else "tighten"
        if self.value * self.target < 0:
            return "reverse"
        return "strengthen" if abs(self.target) > abs(self.value) else "weaken"


def matrix_adjustments(
    unit: CouplingMatrix, reference: CouplingMatrix, deviations: Reals, least: float = WORTH_TURNING
) -> tuple[MatrixAdjustment, ...]:
    """The differences that matter and that the fits are sure of, the largest first. Both models share a band."""
    sizes = np.triu(np.abs(reference.m - unit.m))
    chosen = np.argwhere(sizes > np.maximum(least, _SIGNIFICANT * deviations))
    found = [matrix_entry(unit, reference, (int(row), int(column))) for row, column in chosen]
    return tuple(sorted(found, key=lambda adjustment: -adjustment.size))


def total_difference(unit: CouplingMatrix, reference: CouplingMatrix) -> float:
    return float(np.abs(np.triu(unit.rebased(reference.band).m - reference.m)).sum())


def is_another_filter(unit: CouplingMatrix, reference: CouplingMatrix) -> bool:
    apart = abs(np.median(unit.resonator_hz - reference.resonator_hz)) / reference.band.width
    is_built = reference.coupling != 0
    ratio = np.median(unit.coupling[is_built] / reference.coupling[is_built]) if is_built.any() else 1.0
    return bool(apart > _OTHER_BAND or not 1 / _OTHER_WIDTH < ratio < _OTHER_WIDTH)


def matrix_entry(unit: CouplingMatrix, reference: CouplingMatrix, pair: Pair) -> MatrixAdjustment:
    (row, column), size = pair, float(abs(reference.m[pair] - unit.m[pair]))
    if row == column:
        value, target = (float(model.resonator_hz[row - 1]) for model in (unit, reference))
        return MatrixAdjustment("resonator", str(row), value, target, size)
    value, target = (float(model.coefficients[pair]) for model in (unit, reference))
    if pair in ((0, 1), (unit.order, unit.order + 1)):
        return MatrixAdjustment("external_q", pair_name(pair, unit.order), value**-2, target**-2, size)
    return MatrixAdjustment("coupling", pair_name(pair, unit.order), value, target, size)
