"""What needs a process of its own: all threads, AVX2 alone, and cold and warm starts."""

import json
import os
import platform
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import tuner
from benchmarks.circuits import band_pass
from benchmarks.harness import Figure, seconds, spread, time_ratios

HASWELL = {
    "NUMBA_CPU_NAME": "haswell",
    "NUMBA_CPU_FEATURES": "+avx,+avx2,+bmi,+bmi2,+cmov,+cx16,+f16c,+fma,+lzcnt,+popcnt,+sse4.2",
}


def _python(*arguments: str, **environment: str) -> Callable[[], str]:
    def call() -> str:
        done = subprocess.run(
            [sys.executable, *arguments], env=os.environ | environment, capture_output=True, check=False
        )
        if done.returncode > 1:
            raise RuntimeError(done.stderr.decode())
        return done.stdout.decode()

    return call


def _threads() -> Iterator[Figure]:
    """One process times both, so that the machine's moods fall on both alike."""
    ratios = json.loads(_python("-m", __spec__.name, "threads", NUMBA_NUM_THREADS=str(os.cpu_count()))())
    for circuit, samples in ratios.items():
        yield spread(f"{circuit}, 1000 × 401: 1 thread / {os.cpu_count()} threads", samples, "×")


def _thread_ratios() -> dict[str, list[float]]:
    from unittest.mock import patch

    from benchmarks.public_call import ours
    from benchmarks.solver import CIRCUITS
    from benchmarks.workloads import batch, named

    ratios = {}
    for circuit in CIRCUITS:
        mine, ratios[circuit] = ours(batch(named(circuit))), []
        mine()
        for _ in range(9):
            with patch("numba.config.NUMBA_NUM_THREADS", 1):
                alone = seconds(mine, 0.1)
            ratios[circuit].append(alone / seconds(mine, 0.1))
    return ratios


def _avx2() -> Iterator[Figure]:
    if platform.machine().lower() not in ("x86_64", "amd64"):
        yield Figure("AVX2 alone", None, note="not an x86 processor")
        return
    for figure in map(Figure._make, json.loads(_python("-m", __spec__.name, "avx2", **HASWELL)())):
        if figure.unit != "ns a point":
            yield figure._replace(name=f"AVX2 alone: {figure.name}")


def _starts(folder: Path) -> Iterator[Figure]:
    import numpy as np

    example = str(tuner.example("coax3-parasitic"))
    tune = ("-m", "tuner", "tune", example, "-o", str(folder / "tuned.toml"))
    cold = [seconds(_python(*tune, NUMBA_CACHE_DIR=str(folder / f"cache{turn}"))) for turn in range(2)]
    yield spread("first `tuner tune`, with compiling", cold, "s", "lower")
    warm = time_ratios(_python(*tune), _python("-c", "import numba, scipy.optimize"))
    yield spread("warm `tuner tune` / importing numba and scipy.optimize", warm, "×", "lower")
    ratios = []
    for order in range(4, 9):
        tuner.Design.from_dict(band_pass(np.random.default_rng(time.time_ns()), order, "overlap")[0]).save(
            folder / "new.toml"
        )
        new, known = (seconds(_python("-m", "tuner", "check", path)) for path in (str(folder / "new.toml"), example))
        ratios.append(new / known)
    yield spread("`tuner check`: new topology / known one", ratios, "×", "lower")


def run() -> Iterator[Figure]:
    yield from _threads()
    yield from _avx2()
    with tempfile.TemporaryDirectory() as name:
        yield from _starts(Path(name))


if __name__ == "__main__":
    from benchmarks.solver import against_numpy, against_release, gradients

    on_avx2 = (figure for part in (against_numpy, against_release, gradients) for figure in part())
    print(json.dumps(_thread_ratios() if sys.argv[1] == "threads" else list(on_avx2)))
