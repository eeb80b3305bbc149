"""The matrices of one response in a named topology, numbered by which section makes which zero."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from tuner.base.arrays import Complexes, Reals
from tuner.coupling.matrix import CouplingMatrix, Pair
from tuner.coupling.rotations import fold, nearest_rotation, stray_places, stray_size, stray_slopes, with_zeros_first
from tuner.coupling.sections import Section, Zeros, ranked, sections_of, shares

MAX_SOLUTIONS = 120
_MOST_DRAFTS = 720
_STARTS = 40
_SAME = 0.04  # two matrices that a search finds are one if their entries differ by less
_IDENTICAL = 1e-6
_NEGLIGIBLE_STRAYS = 0.002


def arrangements(
    model: CouplingMatrix, crosses: Sequence[Pair], zeros: Complexes | None = None, *, near: Reals | None = None
) -> list[CouplingMatrix]:
    """The matrices of this response that come nearest to the topology. `zeros` are its own, as Ω, if they are known.

    There can be several: two trisections, for one, can swap their zeros and leave the response as it was. They are in
    the order of `ranked`: in the first, the section at the source has the zero that is nearest above the band.
    Only the first MAX_SOLUTIONS are given. With a matrix that they are to be `near`, those most like it come first.
    They may then have larger strays than the best has, because a real stray can look smaller in a wrong solution.
    """
    sections = sections_of(crosses)
    if not sections:
        return [replace(model, m=nearest_rotation(model.m, crosses)).with_positive_main_line()]
    shared = _zeros_to_share(model.transmission_zeros() if zeros is None else zeros, sections)
    drafts = _drafts(with_zeros_first(model.m, 0, ()), sections, shared, near)
    if all(section.is_complete for section in sections):  # every share is a solution, whatever the strays say
        found = [nearest_rotation(m, crosses) for m in islice(drafts, MAX_SOLUTIONS)]
    else:
        rough = list(islice(drafts, _MOST_DRAFTS))
        hopeful = rough[: near is not None] + _best(rough, crosses, roughly=True)[:MAX_SOLUTIONS]
        found = _best([nearest_rotation(m, crosses) for m in hopeful], crosses, roughly=near is not None)
    distinct: list[CouplingMatrix] = []
    for candidate in (replace(model, m=m).with_positive_main_line(crosses) for m in found):
        if all(np.linalg.norm(candidate.m - other.m) > _IDENTICAL for other in distinct):
            distinct.append(candidate)
    return distinct


def _zeros_to_share(zeros: Complexes, sections: Sequence[Section]) -> Zeros:
    """The nearest zeros, as many as the sections can make.

    Noise can turn two close notches into a complex pair. A pair that finds no room is taken as two notches.
    """
    capacity, room = sum(s.capacity for s in sections), sum(s.capacity // 2 for s in sections)
    nearest = sorted((zero for zero in zeros.tolist() if zero.imag >= 0), key=abs)
    kept = [zero for k, zero in enumerate(nearest) if k + sum(z.imag > 0 for z in nearest[:k]) < capacity]
    if len(kept) + sum(zero.imag > 0 for zero in kept) > capacity:  # half of the farthest pair
        kept[-1] = np.copysign(abs(kept[-1]), kept[-1].real)
    pairs = sorted((zero for zero in kept if zero.imag), key=lambda z: -z.imag / abs(z))
    notches = [zero.real for zero in kept if not zero.imag]
    notches += [zero.real + side * zero.imag for zero in pairs[room:] for side in (-1, 1)]
    return ranked(np.array([*notches, *pairs[:room], *np.conj(pairs[:room])], dtype=complex), capacity)


def _drafts(m: Reals, sections: Sequence[Section], zeros: Zeros, near: Reals | None) -> Iterator[Reals]:
    """Section by section from the source. Up to the first of these sections, `m` has its final form."""
    section, *later = sections
    if later:
        splits = [(with_zeros_first(m, section.first, own), rest) for own, rest in shares(zeros, sections)]
    else:  # it has whatever zeros are left, so only the plain line from the load must be drawn out
        from_load = with_zeros_first(m[::-1, ::-1], 0, (), end=len(m) - 1 - section.first)
        splits = [(from_load[::-1, ::-1], ())]
    branches = [(formed, rest) for split, rest in splits for formed in _formed(split, section)]
    own = slice(section.first, section.last + 1)
    if near is not None:
        branches.sort(key=lambda branch: _unlikeness(branch[0][own, own], near[own, own]))
    strays = [stray_size(formed[own, own], section.local_crosses) for formed, _ in branches]
    for place, ((formed, rest), size) in enumerate(zip(branches, strays, strict=True)):
        # A small stray can be a large one in a draft, so the likeliest branch is followed in any case.
        if _is_near(size, min(strays), roughly=True) or (near is not None and place == 0):
            yield from _drafts(formed, later, rest, near) if later else [formed]


def _unlikeness(m: Reals, other: Reals) -> float:
    """Whatever the polarity of their nodes."""
    return float(np.abs(np.triu(np.abs(m) - np.abs(other), 1)).sum() + np.abs(m.diagonal() - other.diagonal()).sum())


def _formed(m: Reals, section: Section) -> list[Reals]:
    """Each way in which the resonators inside the section can take its form."""
    own, crosses = slice(section.first, section.last + 1), section.local_crosses
    for form, way in zip(section.folded_forms(), (1, -1), strict=True):
        if form <= crosses if section.is_complete else crosses <= form:
            first = section.first if way == 1 else len(m) - 1 - section.last
            return [fold(m[::way, ::way], first, first + section.last - section.first)[::way, ::way]]
    random, inside = np.random.default_rng(0), slice(section.first + 1, section.last)
    found: list[Reals] = []
    for _ in range(_STARTS):
        turn = np.eye(len(m))
        turn[inside, inside] = np.linalg.qr(random.normal(size=turn[inside, inside].shape))[0]
        found.append(nearest_rotation(turn.T @ m @ turn, crosses, own))
    strays = [stray_size(each[own, own], crosses) for each in found]
    distinct: list[Reals] = []
    for place in np.argsort(strays, kind="stable"):
        is_new = all(
            np.linalg.norm(np.abs(found[place][own, own]) - np.abs(other[own, own])) > _SAME for other in distinct
        )
        if is_new and _is_near(strays[place], min(strays)):
            distinct.append(found[place])
    slopes = stray_slopes(distinct[0][own, own], *stray_places(section.last + 1 - section.first, crosses))
    if np.linalg.matrix_rank(slopes, tol=1e-6) < slopes.shape[1]:
        # With a coupling to spare there are endless solutions. The one with the weakest cross couplings stands for all.
        return [min(distinct, key=lambda each: float(np.abs(np.triu(each[own, own], 2)).sum()))]
    # A fixed blend of the entries orders like units alike, where noise would upset a sort on each entry in turn.
    blend = np.cos(np.arange(m[own, own].size))
    return sorted(distinct, key=lambda each: float(blend @ np.abs(each[own, own]).ravel()))


def _best(matrices: list[Reals], crosses: Sequence[Pair], *, roughly: bool = False) -> list[Reals]:
    strays = [stray_size(m, crosses) for m in matrices]
    least = min(strays)
    return [m for m, size in zip(matrices, strays, strict=True) if _is_near(size, least, roughly=roughly)]


def _is_near(strays: float, least: float, *, roughly: bool = False) -> bool:
    """A draft gets more room than a finished matrix."""
    return strays <= (5 * least + 25 * _NEGLIGIBLE_STRAYS if roughly else 2 * least + _NEGLIGIBLE_STRAYS)
