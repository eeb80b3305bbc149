"""The coils and capacitors that resonate together, and starts in which they are tuned to the mask's bands.

Chance alone hardly ever tunes a sharp resonator, and a search seldom brings one back from far away.
"""

import math
from collections import Counter
from itertools import product
from typing import NamedTuple

import numpy as np

from tuner.base.arrays import Reals
from tuner.circuit.elements import GROUND
from tuner.circuit.expression import Expression, Name
from tuner.tuning.grids import band_points
from tuner.tuning.problem import Problem
from tuner.verdict.traces import traces_of

_PLACES = 41
_SHARES = np.linspace(0, 1, _PLACES)


class Resonator(NamedTuple):
    """`free` has the places in the problem's names of those of the two values that may move.

    A trap is a tank in the line, or a series circuit to ground. It makes a zero of the transmission.
    """

    coil: Expression
    capacitor: Expression
    free: tuple[int, ...]
    is_trap: bool


def resonators_of(problem: Problem) -> list[Resonator]:
    """Each coil and capacitor that lie in parallel or in series, where one of them is free."""
    design, places = problem.design, {Name(name): place for place, name in enumerate(problem.names)}
    parts = [element for element in design.elements.values() if not element.parasitic]
    meeting = Counter(node for element in parts for node in element.nodes)
    joints = {node for node, count in meeting.items() if count == 2} - {GROUND, *design.ports}
    coils, capacitors = (
        [(element[key], set(element.nodes)) for element in parts if element.type == kind]
        for kind, key in (("inductor", "l"), ("capacitor", "c"))
    )
    found = {}
    for (coil, ends), (capacitor, others) in product(coils, capacitors):
        free = tuple(places[value] for value in (coil, capacitor) if value in places)
        if free and (ends == others or ends & others & joints):
            found[coil, capacitor] = Resonator(coil, capacitor, free, (GROUND in ends | others) != (ends == others))
    return list(found.values())


class Resonators:
    """Draws a frequency for each resonator from the mask's bands, and sets it there."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.each = problem, resonators_of(problem)
        mask, traces = problem.design.mask, traces_of(problem.design.mask)
        passing = {band for band, limit in zip(traces.band_of_limit, mask, strict=True) if limit.is_passband}
        stopping = {band for band, limit in zip(traces.band_of_limit, mask, strict=True) if not limit.is_passband}
        grids = [band_points(mask, band, _PLACES) for band in range(len(traces.to_hz))] if self.each else []
        self._passbands, self._stopbands = ([grids[b] for b in sorted(own) if grids] for own in (passing, stopping))

    def frequencies(self, rng: np.random.Generator, scatter: float, doubt: float = 0.0) -> Reals:
        """Traps are dealt out to the stopbands, and the rest to the passbands or to the centre of them all.

        With `scatter` 0 a resonator goes to the centre of its band, and with 1 anywhere in it. The traps of an outer
        stopband are always spread over it. The share `doubt` of the traps count as none: in a longer arm, a tank
        need not make a zero.
        """
        f, is_trap = np.empty(len(self.each)), np.array([r.is_trap for r in self.each])
        is_trap &= rng.random(len(f)) >= doubt
        for kind, own, others in ((True, self._stopbands, self._passbands), (False, self._passbands, self._stopbands)):
            bands, members = own or others, np.flatnonzero(is_trap == kind)
            if not kind and len(bands) > 1 and rng.random() < 0.5:
                bands = [np.full(_PLACES, math.sqrt(min(b[0] for b in bands) * max(b[-1] for b in bands)))]
            dealt = rng.permutation(len(bands))[np.arange(len(members)) % len(bands)]
            dealt = rng.permutation(dealt) if rng.random() < 0.3 else dealt
            for number, grid in enumerate(bands):
                group = members[dealt == number]
                shares = (rng.permutation(len(group)) + rng.uniform(0.2, 0.8, len(group))) / max(len(group), 1)
                is_above, is_below = (any(way * (b[0] - grid[0]) < 0 for b in others) for way in (1, -1))
                if kind and is_above != is_below:
                    reach = rng.uniform(0.25, 0.75)
                    f[group] = np.interp(reach * shares if is_above else 1 - reach * shares, _SHARES, grid)
                else:
                    drawn = np.interp(shares, _SHARES, grid)
                    f[group] = drawn**scatter * math.sqrt(grid[0] * grid[-1]) ** (1 - scatter)
        return f

    def present(self, row: Reals) -> Reals:
        values = self.problem.named(row)
        products = np.array([r.coil.evaluate(values) * r.capacitor.evaluate(values) for r in self.each])
        return np.asarray(1 / (2 * np.pi * np.sqrt(np.abs(products) + 1e-300)))

    def tuned(self, row: Reals, f: Reals) -> Reals:
        """`row` with each resonator at its `f`, as far as the bounds allow. Its impedance stays."""
        problem, x = self.problem, row[self.problem.columns]
        with np.errstate(all="ignore"):
            factors = np.nan_to_num((self.present(row) / f) ** 2, nan=1.0)
        for resonator, factor in zip(self.each, factors.tolist(), strict=True):
            free = resonator.free
            for place, share in zip((*free, free[0]), (1 / len(free), 1, 1), strict=False):
                moved = min(max(x[place] * factor**share, problem.low[place]), problem.high[place])
                factor, x[place] = factor * x[place] / moved if moved else factor, moved
        return problem.placed(x, row)

    def stiffness(self) -> Reals:
        """The matrix (G, G) that gives the sum of squared changes of log(L·C) from those of the logarithms."""
        pairs = np.zeros((len(self.each), len(self.problem.names)))
        for pair, resonator in zip(pairs, self.each, strict=True):
            pair[list(resonator.free)] = 1
        return pairs.T @ pairs
