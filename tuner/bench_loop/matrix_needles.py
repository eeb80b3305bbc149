"""A coupled-resonator unit's resonators and couplings, against those of its design."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from tuner.base.units import HERTZ, in_unit, natural_unit
from tuner.bench_loop.needle import Needle
from tuner.bench_loop.trims import Trim, hertz_text
from tuner.circuit.parameter import Tolerance
from tuner.coupling.circuit_matrix import matrix_of
from tuner.coupling.extraction.comparison import matrix_entry
from tuner.coupling.matrix import CouplingMatrix, Pair
from tuner.design import Design

_TOLERANCE = 0.015  # of the normalised matrix: for a resonator, 0.75 % of the bandwidth
_EXACT, _ANY_Q = Tolerance(1e-9, True), Tolerance(0.6, True)
_NUDGE, _ALONE = 1e-3, 0.05


def for_fitting(design: Design) -> Design:
    """In a matrix's circuit, what all resonators share only sets the scale, and is exact. But their Q is a guess."""
    own = matrix_of(design)
    if own is None:
        return design
    parameters = dict(design.parameters)
    for name, parameter in design.parameters.items():
        users = [element.type for element in design.elements.values() if name in element.names]
        if users and not (parameter.tolerance or parameter.lot_tolerance or parameter.trim):
            if set(users) == {"resistor"}:
                parameters[name] = replace(parameter, lot_tolerance=_ANY_Q)
            elif "inverter" in users and len(users) >= max(own.model.order, 2):
                parameters[name] = replace(parameter, lot_tolerance=_EXACT)
    return replace(design, parameters=parameters)


class MatrixTarget:
    """The matrix of a design that is one, and its resonators, main line and cross couplings as `pairs` of nodes."""

    def __init__(self, design: Design, model: CouplingMatrix, crosses: Sequence[Pair]) -> None:
        self.design, self.model, order = design, model, model.order
        self.pairs = [*((k, k) for k in range(1, order + 1)), *((k, k + 1) for k in range(order + 1)), *crosses]

    @classmethod
    def of(cls, design: Design) -> "MatrixTarget | None":
        own = matrix_of(design)
        return None if own is None else cls(design, *own)

    def needles_of(self, fitted: Design) -> tuple[Needle, ...]:
        own = matrix_of(fitted)
        return () if own is None or own.model.order != self.model.order else self.needles(own.model)

    def needles(self, unit: CouplingMatrix) -> tuple[Needle, ...]:
        unit, edge = unit.rebased(self.model.band), replace(self.model, m=self.model.m + _TOLERANCE)
        return tuple(self._needle(unit, edge, pair) for pair in self.pairs)

    def _needle(self, unit: CouplingMatrix, edge: CouplingMatrix, pair: Pair) -> Needle:
        """Its words say how it stands. What to do about that is said of the trims."""
        entry, tolerance = matrix_entry(unit, self.model, pair), abs(matrix_entry(edge, self.model, pair).change)
        if entry.kind == "resonator":
            unit_of_f = natural_unit(entry.target, HERTZ)
            digits = round(math.log10(entry.target / tolerance) + 2)
            texts = [in_unit(hertz, unit_of_f, digits) for hertz in (entry.value, entry.target)]
            words = f"{hertz_text(abs(entry.change), 2)} {'low' if entry.change > 0 else 'high'}"
        else:
            is_q = entry.kind == "external_q"
            texts = [f"Qe {x:.4g}" if is_q else f"k {100 * x:.4g} %" for x in (entry.value, entry.target)]
            excess = abs(unit.m[pair] / self.model.m[pair]) - 1
            words = f"{100 * abs(excess):.{int(abs(excess) < 0.1)}f} % {'strong' if excess > 0 else 'weak'}"
            words = "of the wrong sign" if entry.direction == "reverse" else words
        return Needle(
            name=entry.part,
            kind=entry.kind,
            value=entry.value,
            target=entry.target,
            value_text=texts[0],
            target_text=texts[1],
            tolerance=tolerance,
            step=float(f"{tolerance:.0e}"),
            words=words if abs(entry.change) > tolerance else "",
        )

    def entries_of(self, trims: Sequence[Trim]) -> Iterator[tuple[Trim, Pair, float]]:
        """Each trim that moves one entry alone, with the change of the trim for a unit change of that entry's value."""
        split, _ = self.design.split(trim.part.parameter for trim in trims)
        for trim in trims:
            low, high = trim.parameter.bounds
            nudge = _NUDGE * min(high - low, abs(trim.parameter.value) or 1.0)
            moved = matrix_of(split.with_values({trim.part.name: trim.parameter.value + nudge}))
            if moved is not None:
                model = moved.model.rebased(self.model.band)
                sizes = np.abs([(model.m - self.model.m)[pair] for pair in self.pairs])
                if np.sort(sizes)[-2] < _ALONE * sizes.max():
                    pair = self.pairs[int(sizes.argmax())]
                    yield trim, pair, -nudge / matrix_entry(model, self.model, pair).change
