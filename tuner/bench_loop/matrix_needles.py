"""A coupled-resonator unit's resonators and couplings, against those of its design."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tuner.base.units import HERTZ, in_unit, natural_unit, show
from tuner.bench_loop.hand import Hand
from tuner.bench_loop.needle import Needle
from tuner.bench_loop.result import BenchSweep
from tuner.bench_loop.trims import Trim
from tuner.coupling.circuit_matrix import matrix_of
from tuner.coupling.extraction.comparison import MatrixAdjustment, matrix_adjustments
from tuner.coupling.matrix import CouplingMatrix
from tuner.design import Design


@dataclass(frozen=True)
class MatrixTarget:
    design: Design
    model: CouplingMatrix

    @classmethod
    def of(cls, design: Design, trims: Sequence[Trim]) -> "MatrixTarget | None":
        own = matrix_of(design)
        return None if own is None else cls(design, own.model)

    def needles(self, fitted: Design) -> tuple[Needle, ...]:
        return ()

    def extracted(self, blank: BenchSweep, hand: Hand) -> BenchSweep:
        return blank
