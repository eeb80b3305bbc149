"""A topology as a cascade of sections, such as trisections and quadruplets, and the ways to share zeros among them."""

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from tuner.base.arrays import Complexes, Reals
from tuner.coupling.matrix import Pair, transmission_zeros
from tuner.coupling.topology import folded_cross_couplings

Zeros = tuple[complex, ...]
"""Each zero as 1/Ω, so that one at infinity is 0."""


class Section(NamedTuple):
    """Cross couplings that overlap. Every path from source to load passes through its first and its last node."""

    crosses: tuple[Pair, ...]

    @property
    def first(self) -> int:
        return min(first for first, _ in self.crosses)

    @property
    def last(self) -> int:
        return max(last for _, last in self.crosses)

    @property
    def local_crosses(self) -> set[Pair]:
        """Counted from its first node."""
        return {(first - self.first, last - self.first) for first, last in self.crosses}

    @property
    def capacity(self) -> int:
        """The most zeros that it can make: the resonators that its shortest path leaves out."""
        size = self.last - self.first
        links = [*self.local_crosses, *((k, k + 1) for k in range(size))]
        reached, steps = {0}, 0
        while size not in reached:
            reached |= {node for link in links if reached.intersection(link) for node in link}
            steps += 1
        return size - steps

    def folded_forms(self) -> tuple[set[Pair], set[Pair]]:
        """The local cross couplings of its folded form, and of that form's mirror image."""
        size = self.last - self.first
        form = folded_cross_couplings(size - 1)
        return set(form), {(size - last, size - first) for first, last in form}

    @property
    def is_complete(self) -> bool:
        """Whether it holds a whole folded form, and so can make any zeros up to its capacity."""
        return any(form <= self.local_crosses for form in self.folded_forms())

    @property
    def is_symmetric(self) -> bool:
        """Whether it lacks every diagonal, like a plain quadruplet, and so makes zeros in mirrored pairs."""
        return all((last - first) % 2 for first, last in self.crosses)


def sections_of(crosses: Sequence[Pair]) -> list[Section]:
    """From the source to the load. Neighbours share one resonator at most."""
    sections: list[Section] = []
    for pair in sorted(crosses):
        if sections and pair[0] < sections[-1].last:
            sections[-1] = Section((*sections[-1].crosses, pair))
        else:
            sections.append(Section((pair,)))
    return sections


def zeros_of(m: Reals, section: Section) -> Complexes:
    """Those that one section of this matrix makes, as Ω."""
    own = slice(section.first, section.last + 1)
    return transmission_zeros(m[own, own])[: section.capacity]


def ranked(zeros: Complexes, count: int) -> Zeros:
    """These values of Ω, made up to `count` with zeros at infinity, in the order that numbers the solutions.

    It runs from just above the band, out through infinity, and back to just below the band. So a zero that drifts
    changes its place only by passing another.
    """
    values = [complex(value) for value in 1 / np.where(zeros == 0, 1e-12, zeros)] + [0j] * (count - len(zeros))
    above = [value for value in values if value.imag > 0]
    values = [*(value for value in values if not value.imag), *above, *(value.conjugate() for value in above)]
    return tuple(sorted(values, key=lambda value: -value.real - abs(value.imag) / 2))


def shares(zeros: Zeros, sections: Sequence[Section]) -> Iterator[tuple[Zeros, Zeros]]:
    """Each choice of zeros for the first section, with those that it leaves. A complex pair stays together."""
    room = sum(section.capacity // 2 for section in sections[1:])
    seen = set()
    for places in combinations(range(len(zeros)), sections[0].capacity):
        own = tuple(zeros[place] for place in places)
        rest = tuple(zero for place, zero in enumerate(zeros) if place not in places)
        is_closed = all(own.count(zero) == own.count(zero.conjugate()) for zero in own)
        key = tuple(sorted((zero.real, zero.imag) for zero in own))
        if is_closed and key not in seen and sum(zero.imag > 0 for zero in rest) <= room:
            seen.add(key)
            yield own, rest
