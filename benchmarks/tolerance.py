"""Yield: the speed beside NumPy's nodal solve, the verdicts beside a dense sweep, the memory, and centring."""

import tracemalloc
from collections.abc import Iterator
from functools import partial

import numpy as np

import tuner
from benchmarks.harness import Figure, seconds, spread
from benchmarks.peers import by_numpy
from benchmarks.workloads import batch, named
from tuner.tolerance.built_units import Production
from tuner.tolerance.inspection import Inspector
from tuner.verdict.traces import magnitudes, traces_of, worst_and_margin

UNITS, NUMPY_UNITS, DENSE_POINTS = 500_000, 200, 401


def _speed(name: str, design: tuner.Design) -> Iterator[Figure]:
    """Ours is the whole call, with its planning. NumPy only solves: it draws and judges nothing."""
    ours = partial(tuner.estimate_yield, design, UNITS, brief=True)
    theirs = by_numpy.prepare(batch(named("bridged"), NUMPY_UNITS, 401))
    ours()
    theirs()
    rates = [(UNITS / seconds(ours), NUMPY_UNITS / seconds(theirs, 0.3)) for _ in range(5)]
    yield spread(f"{name}: units judged", [mine / 1e6 for mine, _ in rates], "million a second")
    yield spread(f"{name}: ours / NumPy's nodal solve at 401 frequencies", [a / b for a, b in rates], "×")


def _differing_verdicts(design: tuner.Design, units: int) -> int:
    production, traces = Production(design), traces_of(design.mask)
    values = production.values(production.deviations(0, units))
    ours = Inspector(production).margins(values).min(axis=0) >= 0
    f, dense = np.linspace(traces.from_hz, traces.to_hz, DENSE_POINTS, axis=1).ravel(), np.ones(units, bool)
    for start in range(0, units, 50):
        levels = magnitudes(production.unit.solver.s(values[start : start + 50], f))
        bands = levels.reshape(len(levels), -1, DENSE_POINTS, 3)
        watched = zip(traces.band, traces.quantity, traces.sign, strict=True)
        extremes = np.stack([sign * (sign * bands[:, band, :, q]).max(axis=1) for band, q, sign in watched], axis=1)
        for number, limit in enumerate(design.mask):
            dense[start : start + 50] &= worst_and_margin(limit, extremes[:, traces.limit == number])[1] >= 0
    return int(np.count_nonzero(ours != dense))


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
    yield from _speed("tuned", tuned)
    yield from _speed("centred", result.design)
    differing = _differing_verdicts(tuned, 100_000)
    yield Figure(f"verdicts unlike those of {DENSE_POINTS} points a band", differing, "in 100 000", better="lower")
    many, few = (_peak_bytes(result.design, units) for units in (10_000_000, 1_000_000))
    yield Figure("peak memory: ten million units / one million", many / few, "×", better="lower")
