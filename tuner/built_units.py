"""How built units differ from their design: the tolerances, and the seeded draws that they scale."""

from collections.abc import Iterator, Mapping
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from tuner.base.arrays import Integers, Reals
from tuner.circuit.circuit import Part
from tuner.circuit.expression import Name
from tuner.circuit.fields import POSITIVE
from tuner.circuit.parameter import TOLERANCE_KEYS, Parameter, Tolerance
from tuner.design import Design

_MOST_UNITS_IN_A_BLOCK, _MOST_DRAWS_IN_A_BLOCK = 16384, 2**19


class Stream(IntEnum):
    """Independent units from one seed, so that no yield is reported on the units that were optimised."""

    REPORT = 0
    PILOT = 1
    SEARCH = 2
    CHOICE = 3


class ToleranceSource(NamedTuple):
    """One tolerance of the file. `key` is "tolerance" or "lot_tolerance"."""

    parameter: str
    key: str

    @property
    def name(self) -> str:
        return f"{self.parameter} (lot)" if self.key == "lot_tolerance" else self.parameter

    def of(self, design: Design) -> Tolerance:
        tolerance: Tolerance = getattr(design.parameters[self.parameter], self.key)
        return tolerance

    def show(self, design: Design, scale: float = 1.0) -> str:
        return f"±{design.parameters[self.parameter].show_tolerance(self.of(design), scale)}"


class Variable(NamedTuple):
    """One draw for each unit: of one element's part, or, with no element, of the lot."""

    source: ToleranceSource
    element: str | None


def in_element(parameter: str, element: str) -> str:
    """One element's own value of a parameter, in words: "l1 of Res3", or just "C2" where both have that name."""
    return element if parameter == element else f"{parameter} of {element}"


def _varies(parameter: Parameter, key: str) -> bool:
    tolerance = getattr(parameter, key)
    return tolerance is not None and tolerance.amount > 0


class Production:
    """The units built to a design.

    `unit` is the design with a parameter of its own for each part that varies or is trimmed. Deviations are (N, V),
    a column for each of `variables`, in units of its tolerance: 1 is 3σ, or the edge of a uniform distribution.
    """

    def __init__(self, design: Design) -> None:
        used = {name: parameter for name, parameter in design.parameters.items() if name in design.used}
        self.design = design
        self.unit, self.parts = design.split(name for name, p in used.items() if _varies(p, "tolerance") or p.trim)
        self.sources = tuple(
            ToleranceSource(name, key) for name, p in used.items() for key in TOLERANCE_KEYS if _varies(p, key)
        )
        variables = [variable for source in self.sources for variable in self._variables(source)]
        self.variables = tuple(sorted(variables, key=self._is_uniform))
        self._normals = sum(not self._is_uniform(variable) for variable in variables)
        self.source_of: Integers = np.array([self.sources.index(v.source) for v in self.variables], dtype=np.int64)
        parents = {name: name for name in self.unit.parameters} | {part.name: part.parameter for part in self.parts}
        order = list(design.parameters)
        self._parents = np.array([order.index(parent) for parent in parents.values()], dtype=np.int64)
        self._reach = np.zeros((len(variables), len(parents)))
        for row, (source, element) in zip(self._reach, self.variables, strict=True):
            own = None if element is None else Part(element, source.parameter).name
            row[:] = [parent == source.parameter and own in (None, name) for name, parent in parents.items()]
            row *= source.of(design).amount
        self._is_relative = np.array([v.source.of(design).relative for v in self.variables], dtype=bool)
        self._low, self._high = physical_ranges(self.unit)
        self.block_size = int(np.clip(_MOST_DRAWS_IN_A_BLOCK // max(len(parents), 1), 256, _MOST_UNITS_IN_A_BLOCK))

    def _variables(self, source: ToleranceSource) -> list[Variable]:
        if source.key == "lot_tolerance":
            return [Variable(source, None)]
        return [Variable(source, part.element) for part in self.parts if part.parameter == source.parameter]

    def _is_uniform(self, variable: Variable) -> bool:
        return self.design.parameters[variable.source.parameter].distribution == "uniform"

    def block(self, seed: int, index: int, count: int, stream: Stream = Stream.REPORT) -> Reals:
        """The deviations of the first `count` units of a block. Each block has random numbers of its own."""

        def generator(kind: int) -> np.random.Generator:
            return np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=(stream, index, kind))))

        normal = generator(0).standard_normal((count, self._normals))
        normal *= 1 / 3
        uniforms = len(self.variables) - self._normals
        return np.hstack([normal, generator(1).uniform(-1, 1, (count, uniforms))]) if uniforms else normal

    def blocks(self, seed: int, count: int, stream: Stream = Stream.REPORT) -> Iterator[Reals]:
        for index, start in enumerate(range(0, count, self.block_size)):
            yield self.block(seed, index, min(self.block_size, count - start), stream)

    def deviations(self, seed: int, count: int, stream: Stream = Stream.REPORT) -> Reals:
        """Those of the first `count` units, all at once."""
        return np.concatenate(list(self.blocks(seed, count, stream)))

    def scaled(self, deviations: Reals, scales: Mapping[ToleranceSource, float]) -> Reals:
        """The same units, had these tolerances been so many times their size."""
        return np.asarray(deviations * np.array([scales.get(source, 1.0) for source in self.sources])[self.source_of])

    def spread(self, nominal: Reals | None = None) -> tuple[Reals, Reals]:
        """The values (P,) of a unit with no deviation, and what each variable adds to them at its tolerance (V, P)."""
        centre = (self.design.row[0] if nominal is None else nominal)[self._parents]
        return centre, self._reach * np.where(self._is_relative[:, None], np.abs(centre), 1.0)

    def values(self, deviations: Reals, nominal: Reals | None = None) -> Reals:
        """The rows (N, P) of `unit`, built to the design's values or to the row `nominal`."""
        centre, spread = self.spread(nominal)
        values = deviations @ spread
        values += centre
        reach = np.abs(spread).sum(axis=0) * max(deviations.max(initial=0), -deviations.min(initial=0))
        for column in np.flatnonzero((centre - reach < self._low) | (centre + reach > self._high)):
            values[:, column] = np.clip(values[:, column], self._low[column], self._high[column])
        return values

    def reach_of(self, part: Part) -> tuple[float, float]:
        """How far a part can be trimmed. An end that the file leaves open lies as far off as the value is from zero."""
        parameter, column = self.unit.parameters[part.name], self.unit.solver.columns[part.name]
        low = parameter.value - abs(parameter.value) if parameter.min is None else parameter.min
        high = parameter.value + abs(parameter.value) if parameter.max is None else parameter.max
        return max(low, float(self._low[column])), min(high, float(self._high[column]))

    def clipped(self) -> list[str]:
        """The parameters whose tolerances reach values that no part can have, such as a negative capacitance."""
        centre, spread = self.spread()
        reach, names = np.abs(spread).sum(axis=0), list(self.design.parameters)
        beyond = (centre - reach < self._low - 1e-5 * np.abs(centre)) | (centre + reach > self._high)
        return list(dict.fromkeys(names[parent] for parent in self._parents[beyond]))


def physical_ranges(unit: Design) -> tuple[Reals, Reals]:
    """For each parameter, the range of the fields that it is the whole of."""
    ranges = dict.fromkeys(unit.parameters, (-np.inf, np.inf))
    for element in unit.elements.values():
        for key, expression in element.fields.items():
            if isinstance(expression, Name):
                spec, (low, high) = element.kind.fields[key], ranges[expression.name]
                lowest = 1e-6 * unit.parameters[expression.name].value if spec.lowest == POSITIVE else spec.lowest
                ranges[expression.name] = max(low, lowest), min(high, spec.highest)
    lows, highs = np.array(list(ranges.values())).reshape(-1, 2).T
    return lows, highs
