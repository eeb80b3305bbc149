"""A polynomial in a unit's values that stands in for the solver at a screen's samples, where solving is slow.

The channels have no poles in the values either, so a low degree follows them over the tolerances. The terms go to the
directions in which the samples move most.
"""

import heapq
import math

import numpy as np

from tuner.base.arrays import Reals
from tuner.solver.lanes import WIDTH
from tuner.tolerance.screen import Screen

TERMS = 360
SURFACE_PILOTS, SURFACE_SCALE = 900, 1.35  # of the tolerances
_TRUSTED = 0.91  # the share of the pilots, from the centre out, among which the polynomial is used
_WEAKEST = 0.03  # a direction may matter at second order although its slope is nil


class ResponseSurface:
    """Fitted to the rows `pilots` (N, P). `cost` is in nanoseconds for a unit."""

    def __init__(self, screen: Screen, pilots: Reals) -> None:
        samples = screen.sampler.curves(pilots, screen.samples).transpose(1, 0, 2).reshape(len(pilots), -1)
        is_sound = np.isfinite(samples).all(axis=1)
        pilots, samples = pilots[is_sound], samples[is_sound]
        if len(pilots) < 2 * TERMS:
            raise np.linalg.LinAlgError
        self._centre = pilots.mean(axis=0)
        self._sizes = pilots.std(axis=0) + 1e-9 * np.abs(self._centre) + 1e-300
        _, spreads, axes = np.linalg.svd((pilots - self._centre) / self._sizes, full_matrices=False)
        is_varied = spreads > 1e-4 * math.sqrt(len(pilots))
        self._still = axes[~is_varied]
        whitening = axes[is_varied].T * (math.sqrt(len(pilots)) / spreads[is_varied])
        relative = samples / (np.sqrt((samples**2).mean(axis=0)) + 1e-300)
        slopes = ((pilots - self._centre) / self._sizes @ whitening).T @ relative / len(pilots)
        strengths, turn = np.linalg.eigh(slopes @ slopes.T)
        strengths = np.sqrt(np.maximum(strengths / (strengths.max(initial=0) + 1e-300), _WEAKEST**2))
        self._axes, self._strengths = (whitening @ turn).T, strengths
        self._recipe = _largest_terms(0.3 * strengths)
        x = self._axes @ ((pilots - self._centre) / self._sizes).T
        self._reach = np.quantile(strengths @ x**2, _TRUSTED)
        terms = self._terms(x)
        self._coefficients = np.linalg.solve(terms @ terms.T, terms @ samples).T
        self.cost = len(terms) * (1.5 + 0.04 * samples.shape[1])

    def _terms(self, x: Reals) -> Reals:
        terms = np.empty((len(self._recipe) + 1, x.shape[1]))
        terms[0] = 1
        for term, (parent, direction) in zip(terms[1:], self._recipe, strict=True):
            np.multiply(terms[parent], x[direction], out=term)
        return terms

    def sampled(self, values: Reals, room: Reals) -> Reals:
        """Like `Screen.solved`. A unit that lies too far out gets NaN."""
        room = room[: -(-len(values) // WIDTH)]
        offsets = np.zeros((len(self._centre), len(room) * WIDTH))
        offsets[:, : len(values)] = ((values[:, : len(self._centre)] - self._centre) / self._sizes).T
        x = self._axes @ offsets
        is_near = (self._strengths @ x**2 <= self._reach) & (np.abs(self._still @ offsets) < 1e-3).all(axis=0)
        samples = self._coefficients @ self._terms(x)
        samples[:, ~is_near] = np.nan
        room[:] = samples.reshape(*room.shape[1:3], -1, WIDTH).transpose(2, 0, 1, 3)
        return room


def _largest_terms(strengths: Reals) -> list[tuple[int, int]]:
    """The monomials that a Taylor series would rank first. Each is an earlier one (0 is the constant) times an axis."""
    recipe: list[tuple[int, int]] = []
    waiting = [(-strength, 0, axis, 1) for axis, strength in enumerate(strengths.tolist())]
    heapq.heapify(waiting)
    while waiting and len(recipe) < TERMS - 1:
        size, parent, axis, power = heapq.heappop(waiting)
        recipe.append((parent, axis))
        for other in range(axis, len(strengths) if power < 8 else 0):
            raised = power + 1 if other == axis else 1
            heapq.heappush(waiting, (size * strengths[other] / math.sqrt(raised), len(recipe), other, raised))
    return recipe
