"""Retuning: how many simulated units one round saves, how well their margin is foretold, and how long each takes.

The units are built, measured, trimmed and judged by the tests' own nodal model, which shares no code with the package.
"""

import statistics
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import tuner
from benchmarks.harness import Figure, spread
from tests.bench import build, measure, save, sweep_of, trimmed, true_margin
from tests.circuits import UNITS
from tests.reference import tables_of

COUNT = 100


def run() -> Iterator[Figure]:
    for name in UNITS:
        yield from _line(name, COUNT)


def _line(name: str, count: int) -> Iterator[Figure]:
    tables, design = tables_of(UNITS[name]), tuner.load(UNITS[name])
    f, times, margins, errors, parts = sweep_of(tables), [], [], [], []
    tuner.retune(design, design.network(f))  # loads the kernels
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(count):
            random = np.random.default_rng(seed)
            unit = build(tables, random)
            file = save(Path(folder) / "unit.s2p", f, measure(unit, f, random))
            started = time.perf_counter()
            advice = tuner.retune(design, file).to_dict()["units"][0]
            times.append(time.perf_counter() - started)
            margins.append(true_margin(trimmed(unit, advice["adjustments"])))
            errors.append(abs(margins[-1] - advice["predicted_margin_db"]) if advice["confident"] else np.inf)
            parts.append(len(advice["adjustments"]))
    yield spread(f"retune {name}, one unit", times, "s", "lower", note="401 points, from the file to the advice")
    yield Figure(f"retune {name}, met after one round", sum(margin >= 0 for margin in margins), f"of {count}")
    yield spread(f"retune {name}, error of the predicted margin", errors, "dB", "lower")
    yield Figure(f"retune {name}, parts touched", statistics.mean(parts), better="lower")
