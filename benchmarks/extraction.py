"""Extraction: its time and error on real filters, and how many simulated ones it recovers."""

import statistics
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import tuner
from benchmarks.harness import Figure, seconds, spread
from tests.coupling.simulated import random_filter

OUTSIDE = Path(__file__).parents[2] / "shared" / "outside" / "filters"
ORDERS = {
    "ku10_tuned": 10,
    "ku10_res3_detuned": 10,
    "coax9_step1": 9,
    "coax9_step3": 9,
    "coax9_step6": 9,
    "stripline6_measured": 6,
}
SIMULATED = 44


def run() -> Iterator[Figure]:
    yield from _simulated()
    for name, order in ORDERS.items():
        yield from _real(name, order)


def _real(name: str, order: int) -> Iterator[Figure]:
    path = OUTSIDE / f"{name}.s2p"
    if not path.is_file():
        yield Figure(f"extract {name}", None, "s", better="lower", note="the file is not beside this checkout")
        return
    chosen = tuner.extract(path)
    times = [seconds(lambda: tuner.extract(path, order=order)) for _ in range(3)]
    yield spread(f"extract {name}", times, "s", "lower", note="order given; reading the file included")
    yield Figure(
        f"extract {name}, fit_rms", chosen.fit_rms, better="lower", note=f"order {chosen.order} of {order} chosen"
    )


def _simulated() -> Iterator[Figure]:
    """Orders 2 to 12 with up to four zeros, detuned by 15 % of the bandwidth rms, with delays and noise at −60 dB."""
    recovered, times = 0, []
    for seed in range(SIMULATED):
        random = np.random.default_rng(seed)
        known = random_filter(2 + seed % 11, random)
        phase, delay = random.uniform(0, 2 * np.pi, 2), random.uniform(0, 1 / known.width, 2)
        network = known.measured(phase=phase, delay=delay, noise=1e-3, seed=seed)
        started = time.perf_counter()
        try:
            found = tuner.extract(network)
        except tuner.InputError:
            continue
        times.append(time.perf_counter() - started)
        recovered += (
            found.order == known.order
            and np.allclose(found.resonator_hz, known.resonator_hz, rtol=0, atol=0.01 * known.width)
            and np.allclose(found.coupling, known.coupling, rtol=0.02, atol=0)
        )
    note = "order not given; resonators within 1 % of the bandwidth, couplings within 2 %"
    yield Figure("extract, simulated filters recovered", recovered, f"of {SIMULATED}", note=note)
    yield Figure("extract, median simulated filter", statistics.median(times), "s", better="lower")
