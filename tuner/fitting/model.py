"""A circuit as a function of independent causes, each counted in its own standard deviations."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from tuner.base.arrays import Complexes, Reals
from tuner.base.errors import InputError
from tuner.base.units import FARAD, HENRY
from tuner.circuit.circuit import Part
from tuner.circuit.expression import Operation
from tuner.design import Design
from tuner.fitting.fixture import FitSamples
from tuner.fitting.unknowns import ETCHING, LOSSLESS_Q, Prior, Unknown, with_literals_named

MAX_UNKNOWNS = 400

Ohms = tuple[float, ...] | None


class FitModel:
    """`design` has a parameter for each of `names`: an unknown, or one element's own copy of it (a `Part`).

    Causes (U,) add up to a coordinate for each name (G,), which is zero at the design's value. It is the logarithm
    of an ordinary value, so that a product such as L·C stays constant along a straight line; the plain change of
    a parasitic, which may vanish; and the change of 1/Q.
    """

    def __init__(self, design: Design, priors: Sequence[tuple[Unknown, Prior]]) -> None:
        divided = [u.name for u, prior in priors if prior.own and len(u.users) > 1]
        self.design, _ = with_literals_named(design, (u for u, _ in priors)).split(divided)
        copies = [
            (Part(user, u.name).name if u.name in divided else u.name, u, user if u.name in divided else None)
            for u, _ in priors
            for user in (u.users if u.name in divided else u.users[:1])
        ]
        if len(copies) > MAX_UNKNOWNS:
            raise InputError(f"{len(copies)} values to fit are over the limit of {MAX_UNKNOWNS}; simplify the circuit")
        self.names = tuple(name for name, _, _ in copies)
        self.unknowns = tuple(unknown for _, unknown, _ in copies)
        self.owners = tuple(owner for _, _, owner in copies)
        self.columns = np.array([self.design.solver.columns[name] for name in self.names], dtype=np.int64)
        self.start = np.array([u.start for u in self.unknowns])
        self._is_inverse = np.array([u.role == "q" for u in self.unknowns])
        self._is_log = np.array([_is_positive(u) and not (u.is_stray or u.is_drawn) for u in self.unknowns])
        self._floor = self.coordinates_of(np.array([LOSSLESS_Q if u.role == "q" else u.lowest for u in self.unknowns]))
        self._ceiling = self.coordinates_of(np.array([1.0 if u.role == "q" else u.highest for u in self.unknowns]))
        self.effects, self.tails = self._causes(priors)
        with np.errstate(divide="ignore", invalid="ignore"):
            self.low = np.where(self.effects > 0, self._floor[:, None] / self.effects, -np.inf).max(axis=0)
            self.high = np.where(self.effects > 0, self._ceiling[:, None] / self.effects, np.inf).min(axis=0)
        self._terminated: dict[Ohms, Design] = {}
        self._last: tuple[tuple[bytes, bytes, Ohms], tuple[Complexes, Complexes]] | None = None
        self._sums = [
            (expression, element.kind.fields[key])
            for element in self.design.elements.values()
            for key, expression in element.fields.items()
            if isinstance(expression, Operation)
        ]

    def _causes(self, priors: Sequence[tuple[Unknown, Prior]]) -> tuple[Reals, Reals]:
        """What one deviation of each cause does to each coordinate (G, U), and the tails of each (U,)."""
        causes, slopes = [], np.abs(self.slopes(self.start))
        commons: dict[str, Reals] = {}
        for unknown, (shared, own, tails, common, cause) in priors:
            copies = np.flatnonzero([u is unknown for u in self.unknowns])
            scales = np.ones(len(slopes)) if unknown.is_lossless else slopes
            if common:
                commons.setdefault(cause, np.zeros(len(slopes)))[copies] = common / scales[copies]
            groups = [(copies, math.hypot(shared, own))]
            if len(copies) > 1:
                groups = [(copies, shared), *((copies[[i]], own) for i in range(len(copies)))]
            for members, deviation in groups:
                effect = np.zeros(len(self.names))
                effect[members] = deviation / scales[members]
                causes += [(effect, float(tails))] if deviation else []
        causes += [(effect, 30.0 if cause == ETCHING else 4.0) for cause, effect in commons.items()]
        return np.stack([effect for effect, _ in causes], axis=1), np.array([tails for _, tails in causes])

    def coordinates_of(self, values: Reals) -> Reals:
        with np.errstate(all="ignore"):
            logarithm = np.clip(np.log(np.maximum(values, 0) / self.start), -30, 30)
            plain = np.where(self._is_inverse, 1 / values - 1 / self.start, values - self.start)
        return np.asarray(np.where(self._is_log, logarithm, plain))

    def values(self, causes: Reals) -> Reals:
        """The value of each name, in SI units."""
        t = np.clip(self.effects @ causes, self._floor, self._ceiling)
        values: Reals = self.start + t
        values[self._is_log] = self.start[self._is_log] * np.exp(t[self._is_log])
        values[self._is_inverse] = 1 / (1 / self.start[self._is_inverse] + t[self._is_inverse])
        return values

    def causes_of(self, coordinates: Reals) -> Reals:
        """The smallest causes that come nearest to these coordinates."""
        return np.asarray(np.clip(self._causes_for(coordinates), self.low, self.high))

    def _causes_for(self, coordinates: Reals) -> Reals:
        scale = np.linalg.norm(self.effects, axis=1)
        return np.asarray(np.linalg.lstsq(self.effects / scale[:, None], coordinates / scale)[0])

    def causes_near(self, values: Mapping[str, float]) -> Reals:
        """For values by name, as another fit found them. A part that is not named takes its parameter's."""
        pairs = zip(self.names, self.unknowns, strict=True)
        own = np.array([values.get(name, values.get(unknown.name, unknown.start)) for name, unknown in pairs])
        return self.causes_of(self.coordinates_of(own))

    def with_one_part_scaled(self, factors: Sequence[float]) -> list[Reals]:
        """The causes of each circuit in which one capacitor or coil has so many times its value."""
        is_part = self._is_log & [unknown.parameter.dimension in (FARAD, HENRY) for unknown in self.unknowns]
        each = np.eye(len(self.names))[is_part]
        scaled = (math.log(factor) * causes for causes in map(self._causes_for, each) for factor in factors)
        return [np.clip(causes, self.low, self.high) for causes in scaled]

    def slopes(self, values: Reals) -> Reals:
        """The derivative of each value by its coordinate."""
        return np.where(self._is_log, values, np.where(self._is_inverse, -(values**2), 1.0))

    def sensitivity(self, causes: Reals) -> Reals:
        """The derivatives of the values by the causes, (G, U)."""
        return self.slopes(self.values(causes))[:, None] * self.effects

    def row(self, values: Reals) -> Reals:
        """All of the design's parameters as the solver takes them, (1, P)."""
        row = self.design.row.copy()
        row[0, self.columns] = values
        return row

    def is_physical(self, row: Reals) -> bool:
        """Whether the fields that are arithmetic on parameters, which no bound protects, are in their ranges."""
        values = dict(zip(self.design.solver.names, row[0], strict=True)) if self._sums else {}
        return all(spec.lowest <= expression.evaluate(values) <= spec.highest for expression, spec in self._sums)

    def _between(self, ohms: Ohms) -> Design:
        """The circuit between ports of these impedances; by default its own."""
        if ohms is None or ohms == tuple(self.design.impedances):
            return self.design
        if ohms not in self._terminated:
            self._terminated[ohms] = replace(self.design, ports=dict(zip(self.design.ports, ohms, strict=True)))
        return self._terminated[ohms]

    def s(self, causes: Reals, f: Reals, ohms: Ohms = None) -> Complexes:
        """The response (F, P, P); NaN where the values make no circuit, or leave the range of a model."""
        row = self.row(self.values(causes))
        if self.is_physical(row):
            with suppress(InputError):
                return np.asarray(self._between(ohms).solver.s(row, f)[0])
        return np.full((len(f), *[len(self.design.ports)] * 2), np.nan + 0j)

    def sampled(self, causes: Reals, samples: FitSamples) -> Complexes:
        """The response at that sweep's frequencies, and between its analyser's impedances."""
        return self.s(causes, samples.f, samples.ohms)

    def response(self, causes: Reals, samples: FitSamples) -> tuple[Complexes, Complexes]:
        """S, and its derivatives by the values (G, F, P, P). Rival setups ask at one point, so the last is kept."""
        f, ohms = samples.f, samples.ohms
        key = causes.tobytes(), f.tobytes(), ohms
        if self._last is None or self._last[0] != key:
            try:
                s, gradient, _ = self._between(ohms).solver.solve(self.row(self.values(causes)), f, self.names)
            except InputError:  # a difference stepped out of a model's range
                s = self.s(causes, f, ohms)[None]
                gradient = np.zeros((1, len(self.names), *s.shape[1:]), complex)
            self._last = key, (s[0], gradient[0])
        return self._last[1]


def _is_positive(unknown: Unknown) -> bool:
    """A parameter in a sum may be an offset, which its range or its tolerance would take through zero."""
    parameter = unknown.parameter
    reach = max((t.at(unknown.start) for t in (parameter.tolerance, parameter.lot_tolerance) if t), default=0.0)
    return unknown.start > reach and (parameter.min is None or parameter.min > 0)
