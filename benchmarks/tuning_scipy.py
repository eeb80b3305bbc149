"""`tune` beside what a user would write: one SLSQP run with numerical gradients, on a NumPy model and a fixed grid."""

import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from scipy.optimize import minimize

from benchmarks.harness import Figure, geometric_spread
from benchmarks.kinds.cases import Case
from benchmarks.kinds.standard_values import SOLD
from benchmarks.tuning_cases import Answer, outcomes, solved, stored_cases, stored_kinds, tune_warm
from tests.dense_sweep import MaskLimit, limits_of
from tests.reference import nodal_s, number, values_of

_GRID = 201
_SCALE = 0.01  # of margins. In plain dB the first steps cross whole ranges, and SLSQP solves far fewer cases


def _margins(limit: MaskLimit, f: np.ndarray, s: np.ndarray) -> np.ndarray:
    """At each point of the limit's band."""
    entries = s[:, limit.ports, limit.ports] if limit.kind == "min_return_loss" else s[:, *limit.ports[::-1]]
    if "delay" in limit.kind:
        delay = -np.gradient(np.unwrap(np.angle(entries)), 2 * np.pi * f, edge_order=2)
        return 8.686 * (1 - (delay - (delay.min() if limit.kind.endswith("variation") else 0)) / limit.level)
    loss = -20 * np.log10(abs(entries.ravel()) + 1e-20)
    if limit.kind.startswith("min"):
        return loss - limit.level
    return limit.level - (loss - (loss.min() if limit.kind == "max_ripple" else 0))


def _model(tables: dict[str, Any]) -> Callable[[dict[str, float]], np.ndarray]:
    limits = limits_of(tables)
    bands = list(dict.fromkeys((limit.from_hz, limit.to_hz) for limit in limits))
    f = np.array([np.linspace(max(low, 1e-3 * high), high, _GRID) for low, high in bands])
    rows = [bands.index((limit.from_hz, limit.to_hz)) for limit in limits]

    def margins(values: dict[str, float]) -> np.ndarray:
        s = np.split(nodal_s(tables, f.ravel(), values), len(bands))
        return np.concatenate([_margins(limit, f[row], s[row]) for limit, row in zip(limits, rows, strict=True)])

    return margins


def plain_slsqp(tables: dict[str, Any]) -> Answer:
    """Raise a floor under every margin. A standard part then takes the nearest value that is sold."""
    started, margins, values = time.perf_counter(), _model(tables), values_of(tables)
    free = {name: entry for name, entry in tables["parameters"].items() if isinstance(entry, dict) and "min" in entry}
    low, high, start = (np.array([number(entry[key]) for entry in free.values()]) for key in ("min", "max", "value"))

    def values_at(x: np.ndarray) -> dict[str, float]:
        return values | dict(zip(free, (low + (high - low) * np.clip(x[:-1], 0, 1)).tolist(), strict=True))

    found = minimize(
        lambda x: -x[-1],
        [*(start - low) / (high - low), _SCALE * margins(values).min()],
        method="SLSQP",
        bounds=[*[(0, 1)] * len(free), (None, None)],
        constraints={"type": "ineq", "fun": lambda x: _SCALE * margins(values_at(x)) - x[-1]},
        options={"maxiter": 300, "ftol": _SCALE * 1e-5},
    )
    values = values_at(found.x)
    for (name, entry), least, most in zip(free.items(), low, high, strict=True):
        if "series" in entry:
            sold = [value for value in SOLD[entry["series"]].tolist() if least <= value <= most]
            values[name] = min(sold, key=lambda value, exact=values[name]: abs(np.log(value / exact)))
    return Answer(values, float(margins(values).min()), time.perf_counter() - started)


def beside_scipy(cases: Sequence[Case]) -> Iterator[Figure]:
    tune_warm(cases[0].tables)
    pairs = [(*outcomes([drawn], plain_slsqp), *outcomes([drawn], tune_warm)) for drawn in cases]
    for who, results in zip(("plain scipy", "ours"), zip(*pairs, strict=True), strict=True):
        yield solved(f"{who}: at the known margin", results, name_misses=False)
        yield Figure(f"{who}: meets the mask", sum(r.margin_db >= 0 for r in results), f"of {len(results)}")
        yield Figure(f"{who}: all {len(results)}", sum(r.answer.seconds for r in results), "s", better="lower")
    both = [pair for pair in pairs if all(r.is_solved for r in pair)]
    for title, chosen in (("every case", pairs), ("the cases that both solve", both)):
        if ratios := [theirs.answer.seconds / ours.answer.seconds for theirs, ours in chosen]:
            note = f"geometric mean of {len(ratios)}"
            yield geometric_spread(f"time of plain scipy / ours, on {title}", ratios, "×", note)


def run() -> Iterator[Figure]:
    yield from beside_scipy(stored_cases() + stored_kinds())
