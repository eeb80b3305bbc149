"""One full-wave run of a design, judged against its mask."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from tuner.base.arrays import Reals
from tuner.base.errors import InputError
from tuner.base.results import Block, Note, Progress
from tuner.circuit.elements import GROUND
from tuner.circuit.mask import Mask, mask_span
from tuner.design import Design
from tuner.fullwave.openems import OpenEMS
from tuner.fullwave.thick_metal import equivalent_sheet
from tuner.microstrip.elements import hairpin_of, the_hairpin
from tuner.solver.element_models import require_valid_models
from tuner.verdict.check import CheckResult, check
from tuner.verdict.next_steps import can_move

if TYPE_CHECKING:
    import skrf

_POINTS = 801
_MESH_ERROR_DB = 0.5


@dataclass(frozen=True, repr=False)
class FullWaveResult(CheckResult):
    """The margins of the full-wave response `network`. `seconds` is what the solver took when it ran."""

    network: "skrf.Network"
    seconds: float
    cells: int
    cached: bool

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"seconds": self.seconds, "cells": self.cells, "cached": self.cached}

    def action(self) -> str:
        if self.status == "fail":
            first = "Run" if can_move(self.design) else "Give `min` and `max` to the dimensions, and then run"
            return f"{first} `tuner refine`, which moves the dimensions until the full-wave response meets the mask."
        if not self.met or self.margin_db < _MESH_ERROR_DB:
            return "Run it again on a finer mesh (`--mesh`) before you build."
        return "Write the layout with `tuner export`, and build it."

    def details(self) -> list[Block]:
        source = ", and this is its cached result" if self.cached else ""
        return [*super().details(), Note(f"openEMS took {self.seconds:.0f} s for {self.cells:,} cells{source}.")]


def passband_of(mask: Mask) -> tuple[float, float]:
    """What the mask wants passed, or else all of it; at least 2 % wide."""
    start, stop = mask_span([limit for limit in mask if limit.is_passband] or mask)
    return min(start, 0.495 * (start + stop)), max(stop, 0.505 * (start + stop))


def _frequencies(mask: Mask) -> Reals:
    """The mask and 10 % more, with its edges exactly and its passband finely."""
    (low, high), (start, stop) = mask_span(mask), passband_of(mask)
    near = np.linspace(max(2 * start - stop, 0.5 * start), 2 * stop - start, _POINTS)
    whole = np.linspace(0.9 * min(low, near[0]), 1.1 * max(high, near[-1]), _POINTS)
    edges = [edge for limit in mask for edge in (limit.from_hz, limit.to_hz)]
    return np.unique(np.r_[np.round(np.r_[whole[(whole < near[0]) | (whole > near[-1])], near], -3), edges])


def part_of(progress: Progress | None, index: int, count: int) -> Callable[[float], None]:
    """The progress of one full-wave run, as a part of `count`."""
    words = f"full-wave run {index + 1}" if count > 1 else "full-wave run"
    return lambda share: progress((index + share) / count, words) if progress else None


def full_wave(design: Design, *, solver: OpenEMS | None = None, progress: Progress | None = None) -> FullWaveResult:
    """Run openEMS on the layout of a design whose one element is a hairpin filter, and judge that by the mask."""
    import skrf

    nodes, mask = design.elements[the_hairpin(design)].nodes, design.require_mask()
    design.require_two_ports("a full-wave run")
    with design.locating_errors():
        if len(design.elements) > 1 or GROUND in nodes:
            cure = "give the hairpin a design of its own, and use its result here as a touchstone element"
            raise InputError(f"the full-wave solver draws a hairpin between the ports and nothing else; {cure}")
        if mask_span(mask)[1] > 10 * passband_of(mask)[1] or passband_of(mask)[0] <= 0:
            raise InputError(
                "the mask is too wide for a full-wave run; keep it to ten times the passband", keys=("mask",)
            )
        require_valid_models(design)
        f, way = _frequencies(mask), 1 if nodes == tuple(design.ports) else -1
        solution = (solver or OpenEMS()).solve(
            equivalent_sheet(hairpin_of(design)).layout(),
            f,
            ohms=(design.ports[nodes[0]], design.ports[nodes[1]]),
            center=sum(passband_of(mask)) / 2,
            progress=part_of(progress, 0, 1),
        )
    network = skrf.Network(
        frequency=skrf.Frequency.from_f(f, unit="Hz"),
        s=solution.s[:, ::way, ::way],
        z0=np.tile(design.impedances, (len(f), 1)),
        name="full-wave",
        comments=f" Simulated by openEMS on {solution.cells} cells",
    )
    judged = check(design, network)
    close = "A margin this small is within the mesh's error; confirm it on a finer mesh."
    notes = (*judged.notes, close) if 0 <= judged.margin_db < _MESH_ERROR_DB else judged.notes
    return FullWaveResult(design, judged.limits, network, *solution[1:], measurement=judged.measurement, notes=notes)
