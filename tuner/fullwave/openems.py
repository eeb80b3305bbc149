"""The S-parameters of a layout, from openEMS."""

import math
import os
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from typing import NamedTuple

import numpy as np

from tuner.base.arrays import Complexes, Reals
from tuner.base.errors import InputError, InputTypeError, quoted, suggestion
from tuner.base.units import SPEED_OF_LIGHT
from tuner.fullwave import openems_process
from tuner.fullwave.mesh import Grid, grid_of
from tuner.fullwave.openems_input import planes_of, scene_xml
from tuner.microstrip.geometry import Layout
from tuner.microstrip.modes import line_on

MESHES = {"coarse": 2.0, "normal": 3.0, "fine": 5.0}
"""Cells at a metal edge, per height of the board."""
_CELLS_PER_WAVELENGTH = 10  # times the above
_SHORTEST_FEED = 8  # board heights, so that the probes stand in a clean wave


class FieldSolution(NamedTuple):
    s: Complexes  # (F, 2, 2)
    seconds: float  # that the solver took, when it ran
    cells: int
    cached: bool


@dataclass(frozen=True, kw_only=True)
class OpenEMS:
    """How to run the full-wave solver.

    `mesh` is "coarse", "normal" or "fine". `time_limit` is in seconds, for each run of the program.
    `threads` defaults to NUMBA_NUM_THREADS, or else to as many as help.
    """

    mesh: str = "normal"
    time_limit: float = 1800.0
    threads: int | None = None
    cache: bool = True

    def __post_init__(self) -> None:
        if self.mesh not in MESHES:
            raise InputError(f"there is no mesh called {quoted(self.mesh)}; {suggestion(self.mesh, MESHES)}")
        if not self.time_limit > 0:
            raise InputError("the time limit must be above zero; give it in seconds")
        if self.threads is not None and not issubclass(type(self.threads), Real):  # or it would fail only in a run
            raise InputTypeError(f"threads is {quoted(self.threads)}; give a whole number or None")

    def solve(
        self,
        layout: Layout,
        f: Reals,
        *,
        ohms: tuple[float, float] = (50, 50),
        center: float = 0,
        progress: Callable[[float], None] = lambda share: None,
    ) -> FieldSolution:
        """S at the ports of `layout`, for frequencies `f` (Hz). The board's tan δ holds exactly at `center`."""
        extra = max(_SHORTEST_FEED * layout.board.height - layout.feed_length, 0)
        layout = layout.with_longer_feeds(extra)
        band = _rounded(f.min(), math.floor), _rounded(f.max(), math.ceil)
        wavelength, fineness = SPEED_OF_LIGHT / band[1] / math.sqrt(layout.board.er), MESHES[self.mesh]
        grid = grid_of(layout, cells_per_height=fineness, largest_cell=wavelength / _CELLS_PER_WAVELENGTH / fineness)

        driven = [0] if layout.symmetric else [0, 1]
        scenes = [scene_xml(layout, grid, band=band, loss_at=center or sum(band) / 2, driven=port) for port in driven]
        records: list[openems_process.Record] = []
        for scene in scenes:
            records.append(self._run(scene, grid, lambda share: progress((len(records) + share) / len(scenes))))
        fields = [_at_ports(record, layout, grid, f, extra) for record in records]
        if layout.symmetric:
            fields.append(fields[0][..., ::-1])
        voltage, current = np.stack(fields, axis=-1)
        # Each run gives one column of both; whatever the terminations reflect drops out.
        reference = np.array(ohms)[:, None]
        incident, reflected = ((voltage + sign * reference * current) / np.sqrt(reference) for sign in (1, -1))
        seconds, cached = sum(record.seconds for record in records), all(record.cached for record in records)
        return FieldSolution(reflected @ np.linalg.inv(incident), seconds, grid.cells, cached)

    def _run(self, scene: str, grid: Grid, progress: Callable[[float], None]) -> openems_process.Record:
        limit = os.environ.get("NUMBA_NUM_THREADS", "")
        allowed = int(limit) if limit.isdecimal() else os.cpu_count() or 1
        threads = max(self.threads or min(allowed, grid.cells // 40_000, 8), 1)
        return openems_process.run_openems(
            scene, time_limit=self.time_limit, threads=threads, cache=self.cache, progress=progress
        )


def _rounded(hertz: float, rounding: Callable[[float], int]) -> float:
    """A band edge on a coarse scale, so that nearly equal sweeps share a cached run."""
    return float(1.2 ** rounding(math.log(max(hertz, 1e6), 1.2)))


def _at_ports(record: openems_process.Record, layout: Layout, grid: Grid, f: Reals, inset: float) -> Complexes:
    """Voltage and inward current, (2, F, port), carried along the feed lines to `inset` from their ends."""
    spectrum = {name: _spectrum(rows, f) for name, rows in record.probes.items()}
    feed = line_on(layout.board, layout.feed_width)
    gamma, ports = feed.propagation(np.maximum(f, 1.0)), []
    for port, plane in enumerate(planes_of(layout, grid)):
        before, after = np.diff(grid.x[plane.line - 1 : plane.line + 2])
        voltage = spectrum[f"v{port}"]
        current = (after * spectrum[f"i{port}a"] + before * spectrum[f"i{port}b"]) / (before + after)
        current /= np.cosh(gamma * math.sqrt(before * after) / 2)
        cosh, sinh = np.cosh(gamma * (plane.inset - inset)), np.sinh(gamma * (plane.inset - inset))
        ports.append(
            [voltage * cosh + current / feed.admittance * sinh, current * cosh + voltage * feed.admittance * sinh]
        )
    return np.moveaxis(np.array(ports), 0, -1)


def _spectrum(rows: Reals, f: Reals) -> Complexes:
    """The Fourier transform of evenly sampled rows of time and value, faded out over the quiet end."""
    start, step = rows[0, 0], (rows[-1, 0] - rows[0, 0]) / (len(rows) - 1)
    fade = np.sin(np.pi / 2 * np.minimum(np.arange(len(rows))[::-1] / openems_process.DECAY_WINDOW, 1)) ** 2
    total = np.polynomial.polynomial.polyval(np.exp(-2j * np.pi * f * step), rows[:, 1] * fade)
    return np.asarray(step * np.exp(-2j * np.pi * f * start) * total)
