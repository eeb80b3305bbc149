"""The variables of a search, which have no unit.

A value is a·sinh z. For a range of one sign that is a logarithm, in which a resonator's L·C stays constant along a
straight line. A range that holds zero is linear around it.
"""

import numpy as np

from tuner.base.arrays import Integers, Reals

_LINEAR_FROM_ZERO, _LINEAR_ACROSS_ZERO = 0.02, 0.5  # of the range
_NEAR_ZERO = 1e-7  # of the range. It stands in for a bound of zero, where a short circuit needs the slow, pivoted solve


class Variables:
    """For the parameters in `columns` of a row, between `low` and `high`. Its own `low` and `high` bound z."""

    def __init__(self, columns: Integers, low: Reals, high: Reals) -> None:
        self._columns, self._bounds = columns, (low, high)
        nearest = np.minimum(np.abs(low), np.abs(high))
        linear = (high - low) * np.where(low * high < 0, _LINEAR_ACROSS_ZERO, _LINEAR_FROM_ZERO)
        self._unit = np.where(low * high > 0, 0.1 * nearest, linear) + 1e-300
        low = np.where(low == 0, _NEAR_ZERO * high, low)
        self.low, self.high = np.arcsinh(low / self._unit), np.arcsinh(high / self._unit)

    def of(self, row: Reals) -> Reals:
        return np.asarray(np.arcsinh(row[self._columns] / self._unit).clip(self.low, self.high))

    def of_values(self, place: int, values: Reals) -> Reals:
        """One parameter's variable at each of these values."""
        return np.asarray(np.arcsinh(values / self._unit[place]))

    def values(self, z: Reals) -> Reals:
        return np.asarray(self._unit * np.sinh(z))

    def slopes(self, z: Reals) -> Reals:
        """Of each value by its variable."""
        return np.asarray(self._unit * np.cosh(z))

    def placed(self, z: Reals, row: Reals) -> Reals:
        """`row` with the values at `z`. One that has not moved, or lies on a bound, is exact."""
        moved, (low, high) = row.copy(), self._bounds
        x = np.where(z == self.of(row), row[self._columns], self.values(z))
        moved[self._columns] = np.where(z <= self.low, low, np.where(z >= self.high, high, x.clip(low, high)))
        return moved
