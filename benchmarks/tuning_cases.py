"""Cases with known answers, tuned with no options and judged by the independent dense sweep.

`python -m benchmarks.tuning_cases [PATTERN] [--seeds FIRST COUNT]` prints a line for each stored or generated case.
"""

import argparse
import json
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from fnmatch import fnmatch
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import tuner
from benchmarks.harness import Figure
from benchmarks.kinds.cases import Case, case
from benchmarks.kinds.standard_values import SOLD
from tests.circuits import CASES, DATA, KINDS, known_answers
from tests.dense_sweep import reference_margins
from tests.reference import number, tables_of

WITHIN_DB = 0.02
_REPEAT_BELOW_SECONDS = 2.0


class Answer(NamedTuple):
    values: dict[str, float]
    reported_db: float
    seconds: float


class Outcome(NamedTuple):
    case: Case
    answer: Answer
    margin_db: float

    @property
    def is_solved(self) -> bool:
        return self.margin_db >= self.case.known_margin_db - WITHIN_DB


def _tables(path: Path) -> dict[str, Any]:
    tables = tables_of(path)
    for element in tables["elements"].values():
        element |= {"file": str(path.parent / element["file"])} if "file" in element else {}
    return tables


def stored_kinds() -> list[Case]:
    answers = known_answers()
    return [Case(name, _tables(path), **answers[name]) for name, path in KINDS.items()]


def stored_cases() -> list[Case]:
    best = json.loads((DATA / "cases" / "best-known.json").read_text(encoding="utf-8"))
    return [Case(name, _tables(path), {}, best[name]["best_margin_db"]) for name, path in CASES.items()]


def tune_once(tables: dict[str, Any]) -> Answer:
    design, started = tuner.Design.from_dict(tables), time.perf_counter()
    result = tuner.tune(design)
    return Answer(dict(result.values), result.margin_db, time.perf_counter() - started)


def tune_warm(tables: dict[str, Any]) -> Answer:
    """A run that is short, or that had to compile, is made twice, and the quicker one counts."""
    from numba.core.event import install_recorder

    with install_recorder("numba:compile") as compiled:
        first = tune_once(tables)
    if first.seconds > _REPEAT_BELOW_SECONDS and not compiled.buffer:
        return first
    second = tune_once(tables)
    if second.values != first.values:
        raise AssertionError(f"{tables.get('title')}: the same seed gave two answers")
    return min(first, second, key=lambda answer: answer.seconds)


def judged(drawn: Case, answer: Answer) -> Outcome:
    """An answer with a value out of its range, or one that is not sold, is an error."""
    for name, entry in drawn.tables["parameters"].items():
        if isinstance(entry, dict) and "min" in entry:
            value, low, high = answer.values[name], number(entry["min"]), number(entry["max"])
            is_sold = "series" not in entry or np.isclose(SOLD[entry["series"]], value, rtol=1e-9, atol=0).any()
            if not is_sold or abs(np.clip(value, low, high) - value) > 1e-9 * (high - low):
                raise AssertionError(f"{drawn.name}: {name} = {value} is not allowed")
    return Outcome(drawn, answer, float(reference_margins(drawn.tables, answer.values).min()))


def outcomes(cases: Iterable[Case], tune: Callable[[dict[str, Any]], Answer] = tune_once) -> list[Outcome]:
    results = []
    for drawn in cases:
        try:
            results.append(judged(drawn, tune(drawn.tables)))
        except Exception as error:
            error.add_note(f"The case is {drawn.name}.")
            raise
    return results


def solved(title: str, results: Sequence[Outcome], *, name_misses: bool = True) -> Figure:
    misses = [f"{r.case.name} ({r.margin_db - r.case.known_margin_db:+.2f} dB)" for r in results if not r.is_solved]
    note = f"short: {', '.join(misses)}" if misses and name_misses else ""
    return Figure(title, len(results) - len(misses), f"of {len(results)}", note=note)


def quality(title: str, results: Sequence[Outcome]) -> Iterator[Figure]:
    yield solved(f"{title}: within {WITHIN_DB} dB of the known margin, or above", results)
    for start in sorted({r.case.start for r in results}):
        own = [r for r in results if r.case.start == start]
        yield solved(f"{title}: of those that start from {start}", own, name_misses=False)
    error, name = max((abs(r.answer.reported_db - r.margin_db), r.case.name) for r in results)
    yield Figure(f"{title}: reported margin against a dense sweep, at worst", error, "dB", better="lower", note=name)
    yield Figure(f"{title}: all {len(results)}", sum(r.answer.seconds for r in results), "s", better="lower")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("pattern", nargs="?", default="*")
    parser.add_argument("--seeds", type=int, nargs=2)
    options = parser.parse_args()
    chosen = (
        map(case, range(options.seeds[0], sum(options.seeds))) if options.seeds else stored_cases() + stored_kinds()
    )
    for drawn in (drawn for drawn in chosen if fnmatch(drawn.name, options.pattern)):
        (r,) = outcomes([drawn])
        margins = f"{r.margin_db:8.3f} dB (reported {r.answer.reported_db:.3f}, known {drawn.known_margin_db:.3f})"
        print(f"{drawn.name:32} {r.answer.seconds:7.2f} s {margins}{'' if r.is_solved else ' SHORT'}", flush=True)
