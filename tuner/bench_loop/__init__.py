"""The loop at the bench: sweep, advise, turn, and sweep again."""

from tuner.bench_loop.loop import Bench
from tuner.bench_loop.needle import GREEN, Needle
from tuner.bench_loop.result import BenchSweep

__all__ = ["GREEN", "Bench", "BenchSweep", "Needle"]
