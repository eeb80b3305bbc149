"""A scripted operator at a simulated bench that shares no code with the package. It reads only the JSON."""

import time
from typing import Any, NamedTuple

import numpy as np

import tuner
from tests.bench import Analyser, build, trimmed, true_margin
from tests.reference import tables_of
from tuner.instruments import SourceOptions, SweepSource
from tuner.touchstone import Measurement


class Connected(SweepSource):
    """Gives a sweep of `unit` each time that it is asked, and keeps the CPU time at which the last one ended."""

    def __init__(self, unit=None, analyser=None):
        super().__init__("simulated analyser", SourceOptions())
        self.unit, self.analyser, self.ended = unit, analyser, 0.0

    def _sweep(self, stimulus):
        f, ports = stimulus.completed(None).frequencies(), len(self.unit["ports"])
        s = self.analyser.measure(self.unit, f)[:, :ports, :ports]
        self.ended, measured = time.process_time(), s.any(axis=0)
        return Measurement(f, s, np.full((len(f), ports), 50 + 0j), self.name, measured, one_path=not measured.all())


class Visit(NamedTuple):
    """One sweep's result, the CPU time from the sweep to the advice, and the unit's true margin at that sweep."""

    sweep: Any
    seconds: float
    true_db: float


def tune_by_hand(bench, random, *, error=0.2, moves_a_sweep=None, sweeps=10):
    """Follow the advice until there is none. Each move is off by a normal error of that standard deviation."""
    source, visits = bench.source, []
    while True:
        sweep = bench.sweep()
        visits.append(Visit(sweep, time.process_time() - source.ended, true_margin(source.unit)))
        moves = sweep.to_dict()["adjustments"][:moves_a_sweep]
        if len(visits) == sweeps or not (moves or sweep.advice.status == "poor fit"):
            return visits
        made = [move | {"change": move["change"] * max(random.normal(1, error), 0)} for move in moves]
        source.unit = trimmed(source.unit, made)


def shift(path, seeds, kind="one-path", **habits):
    """The visits of each unit. Each has a bench and an analyser of its own, so nothing is learnt beforehand."""
    tables, design, units = tables_of(path), tuner.load(path), []
    for seed in seeds:
        random = np.random.default_rng(seed)
        with tuner.bench(design, Connected(build(tables, random), Analyser(kind, random)), stepped=True) as bench:
            units.append(tune_by_hand(bench, random, **habits))
    return units
