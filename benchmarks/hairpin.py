"""The fast model of the 3-pole hairpin filter, beside openEMS on the same geometry where that is installed."""

from collections.abc import Iterator

import numpy as np

import tuner
from benchmarks.harness import Figure, seconds, spread
from tuner.fullwave.openems_process import find_openems


def run() -> Iterator[Figure]:
    design, f = tuner.load(tuner.example("hairpin3")), np.linspace(1.5e9, 2.8e9, 401)
    random = np.random.default_rng(0)

    def new_boards(count: int, points: int) -> float:
        """Each call has cross-sections that no call had before."""

        def job() -> object:
            return design.s(f[:points], {k: design.values[k] * random.normal(1, 0.01, count) for k in ("S", "W", "er")})

        job()
        return seconds(job, 0.2) / count

    sweeps = [new_boards(1, len(f)) for _ in range(5)]
    yield spread("hairpin: one new board, 401 frequencies", [1e3 * time for time in sweeps], "ms", "lower")
    crowd = [1e6 * new_boards(1000, 32) for _ in range(5)]
    yield spread("hairpin: each of 1000 new boards, 32 frequencies", crowd, "µs", "lower")
    yield spread("hairpin: tune", [seconds(lambda: tuner.tune(design)) for _ in range(3)], "s", "lower")

    name = "hairpin: openEMS's coarse mesh over the fast model"
    if find_openems() is None:
        yield Figure(name, None, note="openEMS is not installed")
    else:
        full_wave = tuner.full_wave(design, solver=tuner.OpenEMS(mesh="coarse", threads=1, cache=False)).seconds
        yield spread(name, [full_wave / time for time in sweeps], "×")
