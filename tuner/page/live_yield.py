"""The yield of the design on the screen: a quick figure while it moves, and that of `tuner yield` once it rests."""

import asyncio
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from tuner.design import Design
from tuner.page.background import collected_warnings, fault_text, in_thread
from tuner.tolerance.estimate_yield import estimate_yield
from tuner.tolerance.result import YieldResult, counted, percent

_QUICK_UNITS = 1000
_QUICK_SECONDS = 0.1  # a design that takes longer is counted only while it rests
_REST_SECONDS = 0.2
_BARS = 48


class _Outdated(Exception):
    """The design has changed, or the page has been closed."""


def why_no_yield(design: Design) -> str | None:
    if not design.mask:
        return "The design has no mask."
    used = (design.parameters[name] for name in design.used)
    if not any(own is not None and own.amount > 0 for p in used for own in (p.tolerance, p.lot_tolerance)):
        return "No part has a tolerance."
    return None


class LiveYield:
    """A figure that is not of the present design is marked as stale."""

    def __init__(self, design: Design) -> None:
        self._design: Design | None = design
        self._shown: tuple[Design | None, dict[str, Any]] = None, {"words": "Counting…"}
        self._wanted, self._quick_seconds = asyncio.Event(), 0.0
        self._wanted.set()

    def follow(self, design: Design) -> None:
        if design is not self._design:
            self._design = design
            self._wanted.set()

    def part(self) -> dict[str, Any]:
        if self._design is not None and (reason := why_no_yield(self._design)):
            return {"words": reason, "stale": False}
        return self._shown[1] | {"stale": self._shown[0] is not self._design}

    async def run(self, changed: Callable[[], None]) -> None:
        try:
            while await self._wanted.wait():
                self._wanted.clear()
                design = self._design
                if self._quick_seconds > _QUICK_SECONDS:
                    await asyncio.sleep(_REST_SECONDS)
                for units in (_QUICK_UNITS, None):
                    if design is None or design is not self._design or why_no_yield(design):
                        break
                    started = time.perf_counter()
                    if (part := await in_thread(partial(self._estimate, design, units))) is not None:
                        self._quick_seconds = time.perf_counter() - started if units else self._quick_seconds
                        self._shown = design, part
                        changed()
                    await asyncio.sleep(_REST_SECONDS)  # leaves the processor to the curves
        finally:
            self._design = None

    def _estimate(self, design: Design, units: int | None) -> dict[str, Any] | None:
        def watch(share: float, words: str) -> None:
            if design is not self._design and units is None:
                raise _Outdated

        try:
            with collected_warnings() as notes:
                return _figures(estimate_yield(design, units, brief=True, progress=watch)) | {"notes": notes}
        except _Outdated:
            return None
        except Exception as error:
            return {"words": "It cannot be found.", "notes": [f"No yield: {fault_text(error)}"]}


def _figures(result: YieldResult) -> dict[str, Any]:
    units, margins = result.samples, result.margins
    low, high = (percent(edge, units) for edge in result.interval)
    start, stop = min(margins.quantile(0.002), 0.0), max(margins.highest, 0.0)
    width = max(stop - start, 1e-3) / (_BARS - 1)
    width = margins.width * np.ceil(width / margins.width)  # whole bins in each bar, or the bars would show stripes
    edges = width * (np.floor(start / width) + np.arange(_BARS + 1))
    counts, _ = np.histogram(np.clip(margins.centres, edges[0], edges[-1]), edges, weights=margins.counts)
    return {
        "figure": percent(result.yield_, units),
        "words": f"{low.removesuffix(' %')} to {high}, {counted(units)}",
        "tone": result.tone(),
        "failed": [percent(failed / units, units) for failed in result.tally.by_limit.tolist()],
        "bars": (counts / counts.max()).round(3).tolist(),
        "failingBars": int(np.count_nonzero(edges[:-1] < 0)),
    }
