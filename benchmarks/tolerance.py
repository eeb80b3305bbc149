"""Yield: the speed beside NumPy's nodal solve, the memory, and centring."""

import statistics
import tracemalloc
from collections.abc import Iterator
from functools import partial

import numpy as np

import tuner
from benchmarks.harness import Figure, seconds, spread, time_ratios
from benchmarks.peers import by_numpy_nodal
from benchmarks.workloads import batch, named
from tests.circuits import DATA, TOLERANCED
from tests.reference import tables_of

UNITS, NUMPY_UNITS = 200_000, 100


def _judging(design: tuner.Design) -> partial:
    """The whole call, with its planning."""
    return partial(tuner.estimate_yield, design, UNITS, brief=True)


def _speed(name: str, design: tuner.Design, tables: dict) -> list[Figure]:
    """NumPy only solves: it draws and judges nothing. It must first give the same S."""
    work = batch(tables, NUMPY_UNITS, 401)
    work = work._replace(f=np.maximum(work.f, 1e-3 * work.f[-1]))
    ours, theirs = _judging(design), by_numpy_nodal.prepare(work)
    ours()
    np.testing.assert_allclose(theirs(), tuner.Design.from_dict(tables).s(work.f, work.values), atol=1e-6)
    rates = [(UNITS / seconds(ours), NUMPY_UNITS / seconds(theirs, 0.2)) for _ in range(5)]
    return [
        spread(f"{name}: units judged", [mine / 1e6 for mine, _ in rates], "million a second"),
        spread(f"{name}: ours / NumPy's nodal solve at 401 frequencies", [a / b for a, b in rates], "×"),
    ]


def _peak_bytes(design: tuner.Design, units: int) -> int:
    tracemalloc.start()
    tuner.estimate_yield(design, units, brief=True)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def run() -> Iterator[Figure]:
    tuned = tuner.tune(tuner.load(tuner.example("coax3-parasitic"))).design
    result = tuner.center(tuned, 1_000_000)
    for name, study in (("tuned", result.before), ("centred", result)):
        yield Figure(
            f"coax3-parasitic, {name}: yield", 100 * study.yield_, "%", *(100 * edge for edge in study.interval)
        )
    yield Figure("coax3-parasitic: centring", result.search_seconds, "s", better="lower")
    yield from _speed("coax3-parasitic", tuned, named("bridged"))
    ratios = []
    for name, path in TOLERANCED.items():
        figures = _speed(name, tuner.load(path), tables_of(path))
        ratios.append(figures[1].value)
        yield from figures
    yield Figure("toleranced: the geometric mean of those ratios", statistics.geometric_mean(ratios), "×")
    hairpin = tuner.tune(tuner.load(tuner.example("hairpin3"))).design
    for name, design in (("crystal4", tuner.load(DATA / "crystal4.toml")), ("hairpin3", hairpin)):
        shares = time_ratios(_judging(tuned), _judging(design), 5)
        yield spread(f"{name}: units a second / those of coax3-parasitic", shares, "×")
    many, few = (_peak_bytes(result.design, units) for units in (10_000_000, 1_000_000))
    yield Figure("peak memory: ten million units / one million", many / few, "×", better="lower")
