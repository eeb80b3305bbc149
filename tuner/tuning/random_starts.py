"""New starts for a search, in the problem's variables: from the ranges alone, or by a change to an earlier result."""

from collections import deque
from itertools import combinations

import numpy as np

from tuner.base.arrays import Reals
from tuner.tuning.routes import Routes

_NARROW = 0.7  # a range of under 2:1 was drawn around a known value, so its middle is a fair guess


class Starts:
    def __init__(self, routes: Routes, rng: np.random.Generator) -> None:
        problem = routes.problem
        self._routes, self._rng, self._variables = routes, rng, problem.variables
        self._width = problem.variables.high - problem.variables.low
        dimensions = [problem.design.parameters[name].dimension for name in problem.names]
        self._family = np.array([dimensions.index(dimension) for dimension in dimensions])
        self._is_signed = problem.low * problem.high < 0
        self._pairs: deque[list[int]] = deque()  # of traps, yet to be exchanged

    def _at(self, places: Reals) -> Reals:
        return np.asarray(self._variables.low + self._width * places.clip(0, 1))

    def _places(self, z: Reals) -> Reals:
        return np.asarray((z - self._variables.low) / np.maximum(self._width, 1e-300))

    def _noise(self, size: float) -> Reals:
        return size * self._rng.normal(size=len(self._width))

    def middle(self) -> Reals:
        return self._at(0.5 + self._noise(0.03))

    def alike(self) -> Reals:
        """All coils at one place in their ranges, all capacitors at another, and so on."""
        places = self._rng.uniform(0.3, 0.8, len(self._width))[self._family]
        places[self._is_signed | (self._width < _NARROW)] = 0.5
        return self._at(places + self._noise(self._rng.uniform(0.02, 0.1)))

    def anywhere(self) -> Reals:
        return self._at(self._rng.random(len(self._width)))

    def tuned(self, z: Reals, doubt: float = 0.0) -> Reals:
        """With each resonator moved to a band of the mask."""
        resonators, variables = self._routes.resonators, self._variables
        if not resonators.each:
            return z
        f = resonators.frequencies(self._rng, float(self._rng.choice([0.0, 0.3])), doubt)
        return variables.of(resonators.tuned(variables.placed(z, self._routes.row), f))

    def shrunk(self, z: Reals) -> Reals:
        """Drawn towards a common place, since a lesser optimum has a few values at extremes."""
        places = self._places(z)
        common = np.array([np.median(places[self._family == family]) for family in self._family])
        return self._at(common + self._rng.uniform(0, 0.6) * (places - common) + self._noise(0.03))

    def redrawn(self, z: Reals) -> Reals:
        """The values that lie near a bound, and one or two others, are drawn again."""
        places = self._places(z)
        chosen = (np.abs(places - 0.5) > 0.45) & (self._rng.random(len(z)) < 0.8)
        chosen[self._rng.integers(len(z), size=self._rng.integers(1, 3))] = True
        return self._at(np.where(chosen, self._rng.uniform(0.15, 0.85, len(z)), places))

    def exchanged(self, z: Reals) -> Reals:
        """Two traps change places, or a coupling its sign: the same response can often be made either way."""
        resonators, variables = self._routes.resonators, self._variables
        traps = [number for number, resonator in enumerate(resonators.each) if resonator.is_trap]
        if len(traps) > 1:
            self._pairs = self._pairs or deque(self._rng.permutation(list(combinations(traps, 2))).tolist())
            row = variables.placed(z, self._routes.row)
            f, pair = resonators.present(row), self._pairs.pop()
            f[pair] = f[pair[::-1]]
            return variables.of(resonators.tuned(row, f))
        if self._is_signed.any():
            flips = np.where(self._is_signed & (self._rng.random(len(z)) < 0.5), -1, 1)
            return self._at(self._places(z * flips) + self._noise(0.02))
        return self.redrawn(z)

    def kicked(self, z: Reals, size: float = 1.0) -> Reals:
        """Each value moves by `size` times what changes S noticeably."""
        row = self._variables.placed(z, self._routes.row)
        scales = self._routes.problem.effect_scales(row) / self._variables.slopes(z)
        return self._at(self._places(z + scales * self._noise(2 * size)))
