"""A designed matrix as a design file."""

import math

import numpy as np

from tuner.base.arrays import Reals
from tuner.base.units import HERTZ, show
from tuner.circuit.mask import Limit, Mask
from tuner.coupling.equivalent_circuit import EquivalentCircuit, rounded
from tuner.coupling.matrix import CouplingMatrix
from tuner.design import Design
from tuner.synthesis.matrix.plan import MatrixPlan
from tuner.synthesis.matrix.specification import MatrixSpecification

_DIGITS = 11  # a zero stays below −120 dB, even at the band's edge
_SPARE_DB, _SPARE_LOSS_DB = 3.0, 0.5
_DEEPEST_DB = 100.0
_LOSS_WEIGHT = 0.1  # or else `tune` would spend all the spare return loss on hundredths of a decibel


def matrix_circuit(specification: MatrixSpecification, plan: MatrixPlan, model: CouplingMatrix) -> Design:
    circuit = EquivalentCircuit(model, plan.band.width, model.cross_places, (), specification.ports, _DIGITS)
    text = circuit.design_text(
        title=specification.title or f"{plan.order}-pole coupling matrix at {show(plan.band.center, HERTZ, 6)}",
        mask=specification.mask or _own_mask(plan, model),
        is_placeholder=not specification.mask,
        comments=[
            f"By `tuner design`: a generalised Chebyshev response with {plan.return_loss_db:.4g} dB of return loss."
        ],
    )
    return Design.from_toml(text)


def _own_mask(plan: MatrixPlan, model: CouplingMatrix) -> Mask:
    """One that the filter meets with a little to spare, for the commands that need a mask."""

    def band(start: float, stop: float) -> tuple[float, float, Reals]:
        """Its edges in Hz, and the least and the most loss of each S-parameter."""
        digits = 4 - math.floor(math.log10(plan.band.fraction))
        low, high = sorted(rounded(edge, digits) for edge in plan.band.hertz(np.array([start, stop])))
        f = low + (high - low) * np.sin(np.linspace(0, math.pi / 2, 801)) ** 2
        return low, high, np.sort(-20 * np.log10(np.abs(model.s(f)) + 1e-20), axis=0)[[0, -1]]

    low, high, losses = band(-0.98, 0.98)
    matched = float(losses[0].diagonal().min())
    most_loss = min(round(float(losses[1, 1, 0]) + _SPARE_LOSS_DB, 1), 300.0)
    limits = [Limit("min_return_loss", low, high, round(max(matched - _SPARE_DB, matched / 2), 1))]
    if model.loss.any():  # or else every built unit would fail it
        limits.insert(0, Limit("max_insertion_loss", low, high, most_loss, _LOSS_WEIGHT))
    for side in (-1, 1):
        nearest = min([2.0, *(abs(zero) for zero in plan.zeros if not zero.imag and side * zero.real > 0)])
        low, high, losses = band(side * nearest, side * 5.0)
        if (level := min(math.floor(losses[0, 1, 0] - _SPARE_DB), _DEEPEST_DB)) > most_loss:
            limits.append(Limit("min_attenuation", low, high, float(level)))
    return tuple(limits)
