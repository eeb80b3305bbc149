"""Timing on a noisy machine: rivals take turns, and a figure is the median of the rounds, with their range."""

import statistics
import time
from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple


class Figure(NamedTuple):
    """One measured number. `value` is None for what was skipped, and `note` then says why."""

    name: str
    value: float | None
    unit: str = ""
    low: float | None = None
    high: float | None = None
    better: Literal["higher", "lower"] = "higher"
    note: str = ""


def seconds(job: Callable[[], object], at_least: float = 0.05) -> float:
    """The median time of a call, over as many calls as fill `at_least` seconds."""
    times: list[float] = []
    deadline = time.perf_counter() + at_least
    while not times or time.perf_counter() < deadline:
        started = time.perf_counter()
        job()
        times.append(time.perf_counter() - started)
    return statistics.median(times)


def spread(
    name: str, samples: Sequence[float], unit: str, better: Literal["higher", "lower"] = "higher", note: str = ""
) -> Figure:
    return Figure(name, statistics.median(samples), unit, min(samples), max(samples), better, note)


def geometric_spread(name: str, ratios: Sequence[float], unit: str, note: str = "") -> Figure:
    return Figure(name, statistics.geometric_mean(ratios), unit, min(ratios), max(ratios), note=note)


def time_ratios(above: Callable[[], object], below: Callable[[], object], rounds: int = 7) -> list[float]:
    """The time of `above` over that of `below`, once for each round, after a call of each to warm up."""
    above()
    below()
    return [seconds(above) / seconds(below) for _ in range(rounds)]
