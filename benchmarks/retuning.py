"""Retuning: how many simulated units the advice saves, whether its assurances hold, and how long each unit takes.

The units are built, measured, trimmed and judged by the tests' own nodal model, which shares no code with the package.
"""

import statistics
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

import tuner
from benchmarks.harness import Figure, spread
from tests.bench import Round, rounds_of, sweep_of
from tests.circuits import UNITS
from tests.reference import tables_of

COUNT = 100
ANALYSERS = ("ideal", "two-port", "one-path")


def run() -> Iterator[Figure]:
    for name, path in UNITS.items():
        for analyser in ANALYSERS:
            yield from figures(f"retune {name}, {analyser}", line(path, analyser, range(COUNT)))


def line(
    path: Path, analyser: str, seeds: Sequence[int], form: str | None = None, layout: str | None = None
) -> list[list[Round]]:
    """The rounds of each unit."""
    tables, design = tables_of(path), tuner.load(path)
    tuner.retune(design, design.network(sweep_of(tables)))  # loads the kernels
    with tempfile.TemporaryDirectory() as folder:
        return [rounds_of(tables, design, Path(folder), seed, analyser, form, layout) for seed in seeds]


def figures(title: str, units: Sequence[Sequence[Round]]) -> Iterator[Figure]:
    first, of = [unit[0] for unit in units], f"of {len(units)}"
    assured = [each for unit in units for each in unit if each.advice.confident]
    yield Figure(f"{title}: met as built", sum(each.before_db >= 0 for each in first), of)
    yield Figure(f"{title}: met after one round", sum(each.after_db >= 0 for each in first), of)
    yield Figure(f"{title}: confident advice", sum(each.advice.confident for each in first), of)
    yield Figure(f"{title}: met after three rounds", sum(unit[-1].after_db >= 0 for unit in units), of)
    broken = sum(each.is_broken for each in assured)
    yield Figure(f"{title}: assurances broken", broken, f"of {len(assured)}", better="lower")
    if errors := [abs(each.after_db - each.advice.predicted_margin_db) for each in assured]:
        yield spread(f"{title}: error of the predicted margin", errors, "dB", "lower")
    parts = statistics.mean(len(each.advice.adjustments) for each in first)
    yield Figure(f"{title}: parts touched", parts, better="lower")
    yield spread(f"{title}: one unit", [each.seconds for each in first], "s", "lower")
    if later := [each.seconds for unit in units for each in unit[1:]]:
        yield spread(f"{title}: a later round", later, "s", "lower")
