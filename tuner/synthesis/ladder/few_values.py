"""A ladder from a few values that lie far apart, such as those in a drawer.

The best one is then seldom near the prototype, and it may have only some of its notches. So whole choices of parts are
bred: each generation changes a few parts of the best so far, and retunes the other values for the likeliest children.
"""

import math
from dataclasses import replace

import numpy as np

from tuner.base.arrays import Reals
from tuner.circuit.parameter import E_SERIES
from tuner.synthesis.ladder.arms import Arm, Ladder, values_of, with_values
from tuner.synthesis.ladder.circuit import trial_design
from tuner.synthesis.ladder.paper_margins import balanced
from tuner.synthesis.ladder.parts import Part
from tuner.synthesis.ladder.real_parts import NEAR, Built, any_values, tuned
from tuner.synthesis.ladder.specification import LadderSpecification
from tuner.tuning.local_search import maximise_margin
from tuner.tuning.problem import Problem
from tuner.tuning.shortfalls import Shortfalls, Stage

_COARSE = 6  # values in a decade
_MOST_PARTS = 16
_REACH, _COARSE_REACH = 12.0, 30.0  # the factors by which a value may differ from the prototype's
_LEFT_OUT = {"lowpass": 1e-6, "highpass": 1e6}  # times a notch's capacitor: an open in a tank, a short in a trap
_GENERATIONS, _CHILDREN, _RETUNED, _PARENTS, _FINISHED = 12, 1500, 50, 40, 16
_POINTS = 24
_AGAIN = 0.1  # the chance that a known choice is retuned from a new start
_ROUGHLY = Stage(enough=0.05, iterations=15)


def _is_coarse(part: Part) -> bool:
    return isinstance(part.series, tuple) or (part.series is not None and len(E_SERIES[part.series]) <= _COARSE)


def has_few_values(specification: LadderSpecification, ladder: Ladder) -> bool:
    """Whether this search suits the ladder."""
    parts, names = specification.parts, values_of(ladder)
    return parts is not None and len(names) <= _MOST_PARTS and any(_is_coarse(parts.of(name)) for name in names)


def _with_every_notch(ladder: Ladder, kind: str) -> tuple[Ladder, list[str]]:
    """The ladder with a capacitor at each coil that can make a notch with one, and the names of those capacitors."""

    def can_notch(arm: Arm) -> bool:
        return kind in _LEFT_OUT and arm.l is not None and arm.is_shunt == (kind == "highpass")

    usual = float(np.median([arm.c for arm in ladder if arm.c]))
    arms = (replace(arm, c=arm.c or usual, is_parallel=not arm.is_shunt) if can_notch(arm) else arm for arm in ladder)
    return tuple(arms), [f"C{arm.label}" for arm in ladder if can_notch(arm)]


class _Breeding:
    """`choices` has the values that each coarse part may take, by its column in a row of the design's values."""

    def __init__(self, specification: LadderSpecification, start: Built) -> None:
        assert specification.parts is not None
        parts, kind = specification.parts, specification.type
        has_notches = start.plan.response == "elliptic" and _is_coarse(parts.capacitor)
        self.ladder, optional = _with_every_notch(start.ladder, kind) if has_notches else (start.ladder, [])
        design = trial_design(any_values(specification), self.ladder, specification.mask, _REACH)
        values, columns = values_of(self.ladder), design.solver.columns
        self.left_out = {name: values[name] * _LEFT_OUT[kind] for name in optional}
        on_sale = trial_design(specification, self.ladder, (), _COARSE_REACH).parameters
        self.choices = {columns[name]: on_sale[name].standard_values() for name in values if _is_coarse(parts.of(name))}
        for name, absent in self.left_out.items():
            self.choices[columns[name]] = np.r_[self.choices[columns[name]], absent]
        self.problem = Problem(design).narrowed([name for name in values if columns[name] not in self.choices])
        self._shortfalls = Shortfalls(self.problem, design.row[0]) if self.problem.names else None
        f = Problem(design).cells().f
        self._f, self._rng = f[:: len(f) // _POINTS + 1], np.random.default_rng(0)
        self._best: dict[bytes, tuple[float, Reals]] = {}

    def _choice(self, row: Reals) -> bytes:
        return row[list(self.choices)].tobytes()

    def _children(self, parents: Reals, changes: float) -> Reals:
        """Each has about so many values drawn anew."""
        rng, problem = self._rng, self.problem
        rows = parents[rng.integers(len(parents), size=_CHILDREN)]
        drawn = rows.copy()
        for column, values in self.choices.items():
            drawn[:, column] = rng.choice(values, _CHILDREN)
        shape = _CHILDREN, len(problem.names)
        drawn[:, problem.columns] = np.exp(rng.uniform(np.log(problem.low), np.log(problem.high), shape))
        rows = np.where(rng.random(rows.shape) < changes / rows.shape[1], drawn, rows)
        notches = [rows[:, problem.design.solver.columns[name]] != absent for name, absent in self.left_out.items()]
        return rows[np.any(notches, axis=0)] if notches else rows  # with none, it is another response's ladder

    def _retuned(self, row: Reals) -> Reals:
        if self._shortfalls is None:
            return row
        self._shortfalls.hold(row)
        variables = self.problem.variables
        return variables.placed(self._shortfalls.relieve(variables.of(row), _ROUGHLY)[1], row)

    def _leaders(self, count: int) -> Reals:
        return np.array([row for _, row in sorted(self._best.values(), key=lambda each: -each[0])[:count]])

    def _generation(self, children: Reals) -> None:
        likeliest: dict[bytes, Reals] = {}
        for row in children[np.argsort(-self.problem.grid_scores(children, self._f), kind="stable")]:
            if (choice := self._choice(row)) not in self._best or self._rng.random() < _AGAIN:
                likeliest.setdefault(choice, row)
            if len(likeliest) == _RETUNED:
                break
        if likeliest:
            rows = np.array([self._retuned(row) for row in likeliest.values()])
            for choice, score, row in zip(likeliest, self.problem.grid_scores(rows, self._f), rows, strict=True):
                if choice not in self._best or score > self._best[choice][0]:
                    self._best[choice] = float(score), row

    def best(self) -> tuple[Ladder, float]:
        """With its score. The parts that are not coarse may have any value."""
        self._generation(self._children(self.problem.design.row, math.inf))
        for number in range(_GENERATIONS):
            self._generation(self._children(self._leaders(_PARENTS), (2.0, 3.0, math.inf)[number % 3]))
        points = [maximise_margin(self.problem, row, tolerance_db=1e-3) for row in self._leaders(_FINISHED)]
        point = max(points, key=lambda each: each.score)
        if passing := [each for each in points if each.score >= 0]:  # the one that leaves most room for tolerances
            roomy = Problem(replace(self.problem.design, mask=balanced(self.problem.design.mask)), self.problem.bounds)
            polished = (maximise_margin(roomy, each.row, tolerance_db=1e-3) for each in passing)
            point = max(polished, key=lambda each: each.score)
        values = {name: v for name, v in self.problem.named(point.row).items() if v != self.left_out.get(name)}
        return with_values(self.ladder, values), point.score


def from_few_values(specification: LadderSpecification, start: Built) -> Built:
    """In standard values, from a `relaxed` ladder that `has_few_values`."""
    ladder, score = _Breeding(specification, start).best()
    return tuned(specification, Built(start.plan, ladder, score, "tuned"), NEAR)
