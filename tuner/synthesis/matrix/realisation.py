"""A plan as a matrix of the topology that the user names, or the reason why there is none."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tuner.base.arrays import Complexes, Reals
from tuner.base.errors import InputError
from tuner.base.units import HERTZ, show
from tuner.coupling.arrangements import arrangements
from tuner.coupling.matrix import CouplingMatrix, LowpassMapping, Pair
from tuner.coupling.rotations import nearest_rotation, rotation_between, stray_places, stray_size, stray_slopes
from tuner.coupling.sections import Section, sections_of
from tuner.coupling.topology import bridges, entries, folded_cross_couplings, gaps, pair_name, topology_name
from tuner.synthesis.matrix.plan import MatrixPlan
from tuner.synthesis.matrix.specification import NEAREST_ZERO, MatrixSpecification

_EXACT = 1e-9  # strays that are only rounding
_NOTHING = 1e-11
_TYPING = 2e-3  # of its Ω: how far a given zero may be moved, as rounding it to a few digits would
_SKEWS = 1.5  # and by so many times the difference between its Ω and its distance in half-widths
_STEP, _ROUNDS = 1e-6, 20


class Realisation(NamedTuple):
    """`plan` has the zeros that the matrix has. `solution` counts from 1, as extraction counts."""

    plan: MatrixPlan
    model: CouplingMatrix
    solution: int
    solutions: int
    notes: tuple[str, ...]


def zero_names(zeros: Complexes, band: LowpassMapping, digits: int = 7) -> list[str]:
    """Each notch and each complex pair, from the lowest."""
    return [
        show(float(band.hertz(zero.real)), HERTZ, digits)
        + (f" ± j{show(zero.imag * band.width / 2, HERTZ, 5)}" if zero.imag else "")
        for zero in np.sort(zeros[zeros.imag >= 0])
    ]


def realise(plan: MatrixPlan, specification: MatrixSpecification) -> Realisation:
    start, crosses = plan.folded(specification.unloaded_q), specification.crosses(plan.order)
    if crosses is None:
        _require_solution(specification.solution, 1)
        model = _cleaned(start, folded_cross_couplings(plan.order)[: len(plan.zeros)])
        return Realisation(plan, model, 1, 1, tuple(_about_diagonals(plan, model)) if specification.zeros else ())
    _require_room(plan, crosses)
    found, notes = arrangements(start, crosses, plan.zeros), []
    _require_solution(specification.solution, len(found))
    strays = [max(stray_size(each.m, crosses), _EXACT) for each in found]
    solution = specification.solution or next(k for k, size in enumerate(strays, 1) if size <= 2 * min(strays))
    model = found[solution - 1]
    if strays[solution - 1] > _EXACT:
        moved = _nearest_possible(plan, model.m, crosses)
        is_small = moved is not None and _is_as_meant(plan, moved[0].zeros)
        if moved is None or (specification.zeros is not None and not is_small):
            raise _refusal(plan, model, crosses, moved[0] if moved else None)
        plan, model = moved[0], replace(model, m=moved[1]).with_positive_main_line(crosses)
    model = _cleaned(model, crosses)
    if idle := [pair_name(pair, plan.order) for pair in bridges(crosses) if not model.m[pair]]:
        notes.append(f"These zeros need no coupling {' or '.join(idle)}, so the design has none.")
    notes += _about_spares(model)
    return Realisation(plan, model, solution, len(found), tuple(notes))


def _is_as_meant(plan: MatrixPlan, zeros: Complexes) -> bool:
    """Zeros that are written as the centre ± 40 MHz are meant as mirror images, which in Ω they are not quite."""
    skew = np.abs(plan.band.linear(plan.band.hertz(plan.zeros.real)) - plan.zeros.real)
    return bool((np.abs(zeros - plan.zeros) < _TYPING * np.abs(plan.zeros) + _SKEWS * skew).all())


def _about_diagonals(plan: MatrixPlan, model: CouplingMatrix) -> Iterator[str]:
    """Of a folded matrix whose zeros are nearly mirror images."""
    plain = [(first, last) for first, last in model.cross_places if (last - first) % 2]
    zeros = np.sort(plan.zeros)
    mirrored = (zeros + np.sort(-zeros.conj())) / 2
    if plain and len(plain) < len(model.cross_places) and _is_as_meant(plan._replace(zeros=zeros), mirrored):
        name = topology_name(plain, plan.order)
        yield f'With topology = "{name}", these zeros would move a little and need fewer cross couplings.'


def _about_spares(model: CouplingMatrix) -> Iterator[str]:
    for section in (section for section in sections_of(model.departures) if section.has_spare_coupling):
        name, first = topology_name(section.crosses, model.order), section.first
        note = f"Section {name} has more couplings than its zeros need, so `extract` cannot find their values."
        if section.local_crosses == {(0, 2), (1, 3)}:
            box = topology_name([*section.crosses, (first + 1, first + 2)], model.order)
            note += f' For a box section, write "{box}".'
        yield note


def _cleaned(model: CouplingMatrix, crosses: list[Pair]) -> CouplingMatrix:
    """Without the traces of rounding, and without the phase that a change of polarity left at the load."""
    m = np.zeros_like(model.m)
    for pair in entries(model.order, crosses):
        m[pair] = m[pair[::-1]] = model.m[pair] if abs(model.m[pair]) > _NOTHING else 0.0
    return replace(model, m=m, lines=np.zeros((3, 2)))


def _require_solution(solution: int | None, count: int) -> None:
    if solution is not None and solution > count:
        fault = f"[filter]: there is no solution {solution}: this topology has {count} for these zeros"
        raise InputError(f"{fault}; change it, or leave it out", keys=("filter", "solution"))


def _unfit(crosses: list[Pair], order: int, reason: str) -> InputError:
    message = f'[filter]: topology "{topology_name(crosses, order)}" {reason}, or use topology = "folded"'
    return InputError(message, keys=("filter", "topology"))


def _require_room(plan: MatrixPlan, crosses: list[Pair]) -> None:
    capacities, count = [section.capacity for section in sections_of(crosses)], len(plan.zeros)
    if count > (most := sum(capacities)):
        rule = (
            f"each zero needs one skipped resonator, and its shortest path from source to load skips {most or 'none'}"
        )
        fault = f"can make {most or 'no'} zero{'s' * (most != 1)}, not {count}, because {rule}"
        raise _unfit(crosses, plan.order, f"{fault}; add a cross coupling that skips more resonators")
    pairs, room = int(np.sum(plan.zeros.imag > 0)), sum(capacity // 2 for capacity in capacities)
    if pairs > room:
        fault = f"can make {room or 'no'} complex pair{'s' * (room != 1)}, not {pairs}"
        fault += ", because a pair needs one section that skips two resonators"
        raise _unfit(crosses, plan.order, f"{fault}; add a quadruplet, such as 1-4")


def _refusal(plan: MatrixPlan, nearest: CouplingMatrix, crosses: list[Pair], possible: MatrixPlan | None) -> InputError:
    """Names the couplings that would complete each section that falls short."""
    lacking: list[Pair] = []
    for section in sections_of(crosses):
        own = slice(section.first, section.last + 1)
        if stray_size(nearest.m[own, own], section.local_crosses) > stray_size(nearest.m, crosses) / 30:
            lacking += _missing(section)
    cause = "a section with no diagonal coupling makes zeros that are nearly symmetric about the centre"
    if not any(section.is_symmetric for section in sections_of(crosses)):
        cause = "it has too few couplings to place each zero freely"
    cures = [f"add {','.join(pair_name(pair, plan.order) for pair in lacking)}"] if lacking else []
    cures += [f"move the zeros to {', '.join(zero_names(possible.zeros, plan.band))}"] if possible else []
    return _unfit(
        crosses, plan.order, f"cannot make these zeros, because {cause}; {', or '.join(cures or ['add couplings'])}"
    )


def _missing(section: Section) -> list[Pair]:
    fewest = min((form - section.local_crosses for form in section.folded_forms()), key=len)
    return sorted([*gaps(section.crosses), *((first + section.first, last + section.first) for first, last in fewest)])


def _nearest_possible(plan: MatrixPlan, m: Reals, crosses: list[Pair]) -> tuple[MatrixPlan, Reals] | None:
    """The nearest zeros that the topology can make, and their matrix: Gauss–Newton on the strays that `m` has left."""
    places = stray_places(len(m), crosses)
    upper = plan.zeros[plan.zeros.imag >= 0]
    ways = [
        np.where(plan.zeros == zero, abs(zero), 0)
        + np.where((plan.zeros == zero.conj()) & bool(zero.imag), abs(zero), 0)
        for zero in upper
    ]
    ways += [1j * np.sign(plan.zeros.imag) * way for way, zero in zip(ways, upper, strict=True) if zero.imag]
    for _ in range(_ROUNDS if ways else 0):
        base = plan.folded().m
        turn = rotation_between(base, m)
        changes = [plan._replace(zeros=plan.zeros + _STEP * way).folded().m - base for way in ways]
        by_zeros = np.transpose([(turn.T @ change @ turn)[places] / _STEP for change in changes])
        by_turns = stray_slopes(m, *places)
        by_zeros -= by_turns @ np.linalg.lstsq(by_turns, by_zeros, rcond=1e-8)[0]
        step = np.linalg.lstsq(by_zeros, -m[places], rcond=1e-4)[0]
        zeros = plan.zeros + (step / max(1, 5 * np.abs(step).max())) @ np.array(ways)
        if (np.abs(zeros[zeros.imag == 0]) < NEAREST_ZERO).any():
            break
        plan = plan._replace(zeros=zeros)
        m = nearest_rotation(turn.T @ plan.folded().m @ turn, crosses)
        if stray_size(m, crosses) < _NOTHING:
            return plan, m
    return None
