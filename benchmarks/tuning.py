"""How good the default search is, and what black-box optimisers reach on a NumPy model in ten times its time."""

import json
import time
from collections.abc import Callable, Iterator

import numpy as np
import optuna
from scipy.optimize import differential_evolution

import tuner
from benchmarks.circuits import Tables, spoilt
from benchmarks.harness import Figure, spread
from benchmarks.peers import by_numpy
from benchmarks.peers.work import Work
from tests.circuits import CASES, DATA
from tests.reference import dense_margin, nodal_s, tables_of

GENERATED = 120
_RIVALS_EVERY = 7  # of the generated circuits; coprime to the cycles of their kinds and starts
_GRID = 41

Shortfall = Callable[[np.ndarray], np.ndarray]


def _numpy_model(tables: Tables) -> tuple[Shortfall, dict[str, tuple[float, float]], np.ndarray]:
    """Minus the margin on a grid, for rows of values; the bounds; and the file's values."""
    design = tuner.Design.from_dict(tables)
    bounds = {name: p.bounds for name, p in design.parameters.items() if p.tunable}
    bands = list(dict.fromkeys((limit.from_hz, limit.to_hz) for limit in design.mask))
    f = np.concatenate([np.linspace(*band, _GRID) for band in bands])
    parts = tables["elements"].values()
    is_coaxial = all(e["type"] == "resonator" or (e["type"] == "capacitor" and "esr" not in e) for e in parts)

    def shortfall(rows: np.ndarray) -> np.ndarray:
        if is_coaxial:
            s = by_numpy.prepare(Work(tables, f, dict(zip(bounds, rows.T, strict=True))))()
        else:
            s = np.array([nodal_s(tables, f, dict(zip(bounds, row, strict=True))) for row in rows])
        loss, margins = -20 * np.log10(abs(s.reshape(len(rows), len(bands), _GRID, 4)) + 1e-20), []
        for limit in design.mask:
            band = loss[:, bands.index((limit.from_hz, limit.to_hz))]
            level = np.minimum(band[..., 0], band[..., 3]) if limit.kind == "min_return_loss" else band[..., 2]
            margins.append(limit.level - level.max(1) if limit.kind.startswith("max") else level.min(1) - limit.level)
        return -np.min(margins, axis=0)

    return shortfall, bounds, np.array([design.values[name] for name in bounds])


def _evolution(tables: Tables, seconds: float) -> dict[str, float]:
    (shortfall, bounds, start), deadline = _numpy_model(tables), time.perf_counter() + seconds
    low, high = np.array(list(bounds.values())).T
    found = differential_evolution(
        lambda z: shortfall(low + (high - low) * z.T),
        [(0, 1)] * len(low),
        x0=np.clip((start - low) / (high - low), 1e-9, 1 - 1e-9),
        maxiter=10**6,
        tol=1e-6,
        polish=False,
        vectorized=True,
        updating="deferred",
        rng=0,
        callback=lambda intermediate_result: time.perf_counter() > deadline,
    )
    return dict(zip(bounds, low + (high - low) * found.x, strict=True))


def _tpe(tables: Tables, seconds: float) -> dict[str, float]:
    shortfall, bounds, start = _numpy_model(tables)
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=0))
    study.enqueue_trial(dict(zip(bounds, start.tolist(), strict=True)))
    study.optimize(
        lambda trial: shortfall(np.array([[trial.suggest_float(name, *span) for name, span in bounds.items()]]))[0],
        timeout=seconds,
    )
    return study.best_params


def _cases() -> Iterator[Figure]:
    known = json.loads((DATA / "cases" / "best-known.json").read_text(encoding="utf-8"))
    results = {name: tuner.tune(tuner.load(path)) for name, path in CASES.items()}
    margins = {name: dense_margin(tables_of(CASES[name]), result.values) for name, result in results.items()}
    gains = [margins[name] - known[name]["best_margin_db"] for name in CASES]
    yield Figure("cases within 0.02 dB of the best known, or above", sum(gain > -0.02 for gain in gains), "of 15")
    yield spread("cases: margin above the best known", gains, "dB")
    error = max(abs(margins[name] - result.margin_db) for name, result in results.items())
    yield Figure("cases: reported margin against a dense sweep, at worst", error, "dB", better="lower")
    low_order = (
        result.seconds for name, result in results.items() if not name.startswith(("coax7", "coax9", "coax12"))
    )
    yield Figure("cases: the slowest of order 6 or less", max(low_order), "s", better="lower")
    yield Figure("cases: all 15", sum(result.seconds for result in results.values()), "s", better="lower")
    yield Figure("coax3-parasitic", results["coax3-parasitic"].evaluations, "evaluations", better="lower")


def _generated() -> Iterator[Figure]:
    circuits = [spoilt(seed) for seed in range(GENERATED)]
    results = [tuner.tune(tuner.Design.from_dict(circuit.tables)) for circuit in circuits]
    margins = [dense_margin(c.tables, result.values, 1001) for c, result in zip(circuits, results, strict=True)]
    if not all(c.known_margin_db > 0 > result.margin_before_db for c, result in zip(circuits, results, strict=True)):
        raise AssertionError("a generated circuit is not spoilt, or cannot be mended")
    yield Figure("generated circuits brought back", sum(margin >= 0 for margin in margins), f"of {GENERATED}")
    yield spread("generated circuits: time", [result.seconds for result in results], "s", "lower")
    sample = range(0, GENERATED, _RIVALS_EVERY)
    reached = {"ours": [margins[i] for i in sample]}
    for name, rival in (("differential evolution", _evolution), ("Optuna's TPE", _tpe)):
        found = {i: rival(circuits[i].tables, 10 * results[i].seconds) for i in sample}
        reached[f"{name} in 10 times the time"] = [dense_margin(circuits[i].tables, found[i], 1001) for i in sample]
    for name, own in reached.items():
        yield Figure(f"sample brought back: {name}", sum(margin >= 0 for margin in own), f"of {len(sample)}")
        yield spread(f"sample's margin: {name}", own, "dB")


def run() -> Iterator[Figure]:
    yield from _cases()
    yield from _generated()
