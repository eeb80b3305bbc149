"""Margins and yields of built units, beside a dense sweep that shares no code with the search or the screen."""

import math
import warnings
from collections.abc import Iterator

import numpy as np

import tuner
from benchmarks.harness import Figure
from tests.circuits import TOLERANCED
from tests.dense_sweep import by_solver, dense_margins
from tests.random_filters import KINDS, random_filter
from tuner.built_units import Production
from tuner.tolerance.inspection import Inspector
from tuner.verdict.margins import exact_margins

UNITS_OF_EACH, OTHER_UNITS, POINTS = 1250, 2000, 1201
SEEDS = range(100, 110)  # none that the tests use


def _dense(production: Production, values: np.ndarray) -> np.ndarray:
    parts = np.array_split(values, len(values) // 25)
    return np.concatenate([dense_margins(by_solver(production, p), production.unit.mask, POINTS) for p in parts]).min(1)


def _margins() -> Iterator[Figure]:
    designs = [tuner.load(path) for path in TOLERANCED.values()]
    designs += [tuner.Design.from_dict(random_filter(kind, seed)) for kind in KINDS for seed in SEEDS]
    rows, tightened = [], 0
    for production in map(Production, designs):
        values = production.values(production.deviations(0, UNITS_OF_EACH))
        margins, strictness = Inspector(production).audited(lambda i, v=values: (i.margins(v), i.strictness))
        rows.append(
            [_dense(production, values), exact_margins(production.unit, values).margin_db.min(1), margins.min(0)]
        )
        tightened += strictness > 0
    dense, exact, screened = np.concatenate(rows, axis=1)
    yield Figure(f"units of {len(designs)} filters", len(dense))
    for name, ours in (("exact search", exact), ("screen", screened)):
        yield Figure(f"{name}: most above the dense sweep", float((ours - dense).max()), "dB", better="lower")
        yield Figure(f"{name}: most below it", float((dense - ours).max()), "dB", better="lower")
        yield Figure(f"{name}: other verdicts", int(np.count_nonzero((ours >= 0) != (dense >= 0))), better="lower")
    yield Figure("filters on which the audit tightened the screen", tightened, better="lower")


def _yields() -> Iterator[Figure]:
    """Each difference is in standard errors of the dense sweep's sample."""
    worst = 0.0
    for name, path in TOLERANCED.items():
        centred = tuner.center(tuner.load(path), 200_000)
        for state, result in (("as it is", centred.before), ("centred", centred)):
            production = Production(result.design)
            dense = float(np.mean(_dense(production, production.values(production.deviations(1, OTHER_UNITS))) >= 0))
            error = math.sqrt(max(result.yield_ * (1 - result.yield_), 1 / OTHER_UNITS) / OTHER_UNITS)
            worst = max(worst, abs(result.yield_ - dense) / error)
            yield Figure(f"{name}, {state}: yield", 100 * result.yield_, "%", note=f"dense sweep: {100 * dense:.2f} %")
    yield Figure("the largest difference", worst, "standard errors", better="lower")


def run() -> Iterator[Figure]:
    with warnings.catch_warnings(action="ignore", category=tuner.TunerWarning):
        yield from _margins()
    yield from _yields()
