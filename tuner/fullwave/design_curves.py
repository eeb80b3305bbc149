"""The design curves of a hairpin filter: L against frequency, P against Qe, and S against k."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from tuner.base.arrays import Reals
from tuner.base.errors import InputError
from tuner.base.results import Block, Listing, Note, Opening, Progress, Result
from tuner.design import Design
from tuner.fullwave.full_wave import part_of
from tuner.fullwave.openems import OpenEMS
from tuner.fullwave.thick_metal import equivalent_sheet
from tuner.microstrip.elements import hairpin_of
from tuner.solver.element_models import require_valid_models
from tuner.synthesis.hairpin_curves import FastPair, read_pair, window
from tuner.synthesis.hairpin_sizes import tap_range

MAX_CURVE_POINTS = 201


@dataclass(frozen=True, repr=False)
class DesignCurves(Result):
    """Three pairs of arrays, in SI units. Each dimension is swept with the others at the design's values."""

    length: Reals
    frequency_hz: Reals
    tap: Reals
    external_q: Reals
    gap: Reals
    coupling: Reals
    source: str

    def to_dict(self) -> dict[str, Any]:
        return {key: value if isinstance(value, str) else value.tolist() for key, value in vars(self).items()}

    def opening(self) -> Opening:
        f, q, k = (
            np.array([own.min(), own.max()]) for own in (self.frequency_hz / 1e6, self.external_q, 100 * self.coupling)
        )
        reach = f"{f[0]:.0f} to {f[1]:.0f} MHz, a Qe of {q[0]:.3g} to {q[1]:.3g}, and a k of {k[0]:.3g} to {k[1]:.3g} %"
        return Opening(
            Note(f"These dimensions give {reach}."),
            f"From a lossless pair of tapped resonators, in {self.source}.",
            "Read off the arm length L for your frequency, the tap P for your Qe, and each gap S for its k.",
        )

    def details(self) -> list[Block]:
        columns = {
            "L (mm)": [f"{1e3 * x:.3f}" for x in self.length],
            "f (MHz)": [f"{x / 1e6:.1f}" for x in self.frequency_hz],
            "P (mm)": [f"{1e3 * x:.3f}" for x in self.tap],
            "Qe": [f"{x:.2f}" for x in self.external_q],
            "S (mm)": [f"{1e3 * x:.3f}" for x in self.gap],
            "k (%)": [f"{100 * x:.3f}" for x in self.coupling],
        }
        return [Listing("Design curves", list(columns), list(zip(*columns.values(), strict=True)), 0)]


def design_curves(
    design: Design, *, solver: OpenEMS | None = None, points: int | None = None, progress: Progress | None = None
) -> DesignCurves:
    """The curves around the design's first resonator: from the fast model, or from `solver` if one is given.

    Each has `points` points: by default 9, or 3 from a full-wave solver, which runs once for each.
    """
    hairpin = hairpin_of(design)
    require_valid_models(design)
    points = (3 if solver else 9) if points is None else points
    if not 2 <= points <= MAX_CURVE_POINTS:
        raise InputError(f"a curve has 2 to {MAX_CURVE_POINTS} points, not {points}; change it")
    ohms = design.impedances[0]
    fast = FastPair(hairpin, ohms)
    length, gap = hairpin.lengths[0], hairpin.gaps[0] if hairpin.gaps else hairpin.board.height
    taps, steps = tap_range(hairpin, 0.95 * length), np.linspace(-1, 1, points)
    tap = float(np.clip(hairpin.tap, *taps))
    sweeps = length * (1 + 0.05 * steps), np.clip(tap * (1 + 0.5 * steps), *taps), gap * 2.0**steps
    rows = np.tile([length, tap, gap], (3, points, 1))
    for index, sweep in enumerate(sweeps):
        rows[index, :, index] = sweep
    distinct, places = np.unique(rows.reshape(-1, 3), axis=0, return_inverse=True)

    if solver is None:
        readings = fast.read(*distinct.T)
    else:
        readings = np.empty_like(distinct)
        for index, (length, tap, gap) in enumerate(distinct):
            f, layout = (
                window(hairpin, length),
                equivalent_sheet(fast.hairpin.pair(length=length, tap=tap, gap=gap)).layout(),
            )
            solution = solver.solve(layout, f, ohms=(ohms, ohms), progress=part_of(progress, index, len(distinct)))
            readings[index] = read_pair(solution.s, f)
    found = readings[places].reshape(rows.shape)
    source = "openEMS" if solver else "the fast model"
    return DesignCurves(sweeps[0], found[0, :, 0], sweeps[1], found[1, :, 1], sweeps[2], found[2, :, 2], source)
