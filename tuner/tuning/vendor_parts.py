"""Chooses a file for each `choose_from` element.

Where a folder holds coils or capacitors, a plain coil or capacitor first stands in for the part, and is tuned freely.
The stand-ins then give way to the nearest real parts, one by one. Last, neighbouring parts are tried for as long as
that gains.
"""

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tuner.base.arrays import Reals
from tuner.base.errors import InputError
from tuner.base.results import signed_db
from tuner.circuit.element_reader import files_matching, with_part
from tuner.circuit.elements import GROUND, Element
from tuner.circuit.expression import Constant, Name
from tuner.circuit.mask import mask_span
from tuner.circuit.parameter import Parameter
from tuner.design import Design
from tuner.tuning.local_search import maximise_margin
from tuner.tuning.method_auto import auto_search
from tuner.tuning.problem import Effort, Problem

_LISTED_IF_RETUNED, _LISTED_IF_NOT = 24, 600  # combinations few enough to try them all
_MOST_TRIALS_IF_RETUNED, _MOST_TRIALS_IF_NOT = 300, 3000
_BEAM, _REACH, _PATIENCE = 4, 2, 6
_MOST_NAMED = 3

Choice = Mapping[str, int]


class Shelf(NamedTuple):
    """The parts that may take one element's place. With a `stand_in`, they are in the order of their `sizes`."""

    parts: list[Element]
    sizes: list[float]
    stand_in: Element | None


class Trial(NamedTuple):
    """An element that is not in `choice` has its stand-in."""

    score: float
    choice: Choice
    values: dict[str, float]


def _impedance(part: Element, hertz: float) -> complex:
    """Between its two nodes, if it is a two-terminal part."""
    assert part.data is not None
    data = part.data.renormalised(50.0)
    s = data.interpolated(np.array([hertz])).ravel()
    if data.ports == 1:
        return complex(50 * (1 + s[0]) / (1 - s[0] + 1e-30))
    is_series = data.ports == 2 and abs(s[0] + s[2] - 1) < 0.1
    return complex(100 * s[0] / (s[2] + 1e-30)) if is_series else complex(math.nan, math.nan)


def _shelf(design: Design, name: str, notes: list[str]) -> Shelf:
    element, parts, faults = design.elements[name], [], []
    assert element.choose_from is not None
    for path in files_matching(element.choose_from):
        try:
            part = with_part(element, path)
            assert part.data is not None
            part.data.require_cover(*mask_span(design.mask))
            parts.append(part)
        except InputError:
            faults.append(path.name)
    if faults:
        named = ", ".join(faults[:_MOST_NAMED]) + ", …" * (len(faults) > _MOST_NAMED)
        why = "they cannot be read, have other ports, or do not cover the mask"
        notes.append(f"For {name}, {len(faults)} of the files were left out ({named}): {why}.")
    parts += [] if element.file in [part.file for part in parts] else [element]
    omega = math.pi * sum(mask_span([limit for limit in design.mask if limit.is_passband] or design.mask)) or 1.0
    z = np.array([_impedance(part, omega / (2 * math.pi)) for part in parts])
    is_coil = np.median(z.imag) > 0
    sizes = z.imag / omega if is_coil else -1 / (omega * z.imag - 1e-300)
    if not np.mean(sizes > 0) > 0.5:
        return Shelf(parts, [], None)
    sizes = np.where(sizes > 0, sizes, np.inf)  # past its own resonance, a part is as if it were huge
    order, q = np.argsort(sizes, kind="stable"), np.nanmedian(np.abs(z.imag) / (np.abs(z.real) + 1e-9))
    fields = {"l" if is_coil else "c": Name(f"{name}:size"), "q": Constant(float(q))}
    stand_in = Element("inductor" if is_coil else "capacitor", (*element.nodes, GROUND)[:2], fields)
    return Shelf([parts[i] for i in order], sizes[order].tolist(), stand_in)


class PartSearch:
    """`design` is the best so far, with real parts throughout."""

    def __init__(self, design: Design, effort: Effort, seed: int, yardsticks: Reals | None = None) -> None:
        self.start, self.effort, self.seed, self.yardsticks = design, effort, seed, yardsticks
        self.notes: list[str] = []
        self._unexplored: list[Trial] = []
        self.shelves = {name: _shelf(design, name, self.notes) for name, e in design.elements.items() if e.choose_from}
        files = {name: [part.file for part in shelf.parts] for name, shelf in self.shelves.items()}
        self.best = Trial(-math.inf, {name: files[name].index(design.elements[name].file) for name in files}, {})
        self._is_retuned, self._tried = bool(Problem(design).names), set[tuple[tuple[str, int], ...]]()

    @property
    def design(self) -> Design:
        parameters = self.start.parameters
        moved = {n: value for n, value in self.best.values.items() if n in parameters and value != parameters[n].value}
        return self._built(self.best.choice, {name: parameters[name].rounded(value) for name, value in moved.items()})

    def _built(self, choice: Choice, values: Mapping[str, float]) -> Design:
        elements, parameters = dict(self.start.elements), dict(self.start.parameters)
        for name, (parts, sizes, stand_in) in self.shelves.items():
            if name in choice or stand_in is None:
                elements[name] = parts[choice.get(name, self.best.choice[name])]
            else:
                top = max(size for size in sizes if size < math.inf)
                elements[name] = stand_in
                parameters[f"{name}:size"] = Parameter(min(sizes[self.best.choice[name]], top), sizes[0], top)
        design = replace(self.start, elements=elements, parameters=parameters)
        return design.with_values({name: value for name, value in values.items() if name in parameters})

    def _try(self, choice: Choice, values: Mapping[str, float], *, widely: bool = False) -> Trial:
        self.effort.spend(0)
        problem = Problem(self._built(choice, values), effort=self.effort, yardsticks=self.yardsticks)
        if widely:
            point = auto_search(problem, problem.start, self.seed)
        else:
            point = maximise_margin(problem, problem.start, tolerance_db=1e-3)
        trial = Trial(point.score, choice, problem.named(point.row))
        if len(choice) == len(self.shelves):
            self._tried.add(tuple(sorted(choice.items())))
            self._unexplored.append(trial)
            self.best = max(self.best, trial, key=lambda found: found.score)
            self.effort.report(0.5, f"choosing parts; best {signed_db(self.best.score)}")
        return trial

    def run(self) -> None:
        """If it is stopped, `design` is the best so far."""
        self._try(self.best.choice, {}, widely=True)
        counts = [len(shelf.parts) for shelf in self.shelves.values()]
        if math.prod(counts) <= (_LISTED_IF_RETUNED if self._is_retuned else _LISTED_IF_NOT):
            for places in itertools.product(*map(range, counts)):
                self._try(dict(zip(self.shelves, places, strict=True)), self.best.values)
            return
        self._from_stand_ins()
        self._climb()

    def _from_stand_ins(self) -> None:
        fixed = {name: self.best.choice[name] for name, shelf in self.shelves.items() if shelf.stand_in is None}
        beam = [self._try(fixed, {}, widely=True)]
        for name, shelf in self.shelves.items():
            if name not in fixed:
                trials = [
                    self._try({**trial.choice, name: place}, trial.values)
                    for trial in beam
                    for above in [int(np.searchsorted(shelf.sizes, trial.values[f"{name}:size"]))]
                    for place in range(max(above - _REACH, 0), min(above + _REACH, len(shelf.parts)))
                ]
                beam = sorted(trials, key=lambda trial: -trial.score)[:_BEAM]

    def _neighbours(self, choice: Choice) -> Iterator[Choice]:
        """One part changed by a few places, or for any other if they have no order; then two parts by one place."""
        for name, shelf in self.shelves.items():
            reach = _REACH if shelf.stand_in else len(shelf.parts)
            yield from ({**choice, name: choice[name] + step} for step in range(-reach, reach + 1))
        for first, second in itertools.combinations(self.shelves, 2):
            for one, other in itertools.product((-1, 1), repeat=2):
                yield {**choice, first: choice[first] + one, second: choice[second] + other}

    def _climb(self) -> None:
        """Look around the best trial that is still unexplored. The next best often lies a step from a better one."""
        most, idle = _MOST_TRIALS_IF_RETUNED if self._is_retuned else _MOST_TRIALS_IF_NOT, 0
        while self._unexplored and idle < _PATIENCE:
            self._unexplored.sort(key=lambda trial: trial.score)
            here, before = self._unexplored.pop(), self.best
            for choice in self._neighbours(here.choice):
                exists = all(0 <= place < len(self.shelves[name].parts) for name, place in choice.items())
                if exists and tuple(sorted(choice.items())) not in self._tried and len(self._tried) < most:
                    self._try(choice, here.values)
            idle = idle + 1 if self.best is before else 0
