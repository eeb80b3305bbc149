"""Couplings that change with frequency.

A capacitor couples more strongly as the frequency rises, so a ladder of them has one skirt steeper than the other.
A constant matrix can copy that only with cross couplings that are not there, which shift the resonators that they span.
"""

from dataclasses import replace

import numpy as np

from tuner.coupling.extraction.folded_fit import FoldedFit
from tuner.coupling.extraction.least_squares import MatrixFit, refine_matrix
from tuner.coupling.extraction.pruning import SIGNIFICANT, pruned
from tuner.coupling.matrix import CouplingMatrix
from tuner.coupling.topology import folded_cross_couplings, main_entries

_STEEPEST = 1.5  # a capacitor has +1, and an inductor −1
_NEGLIGIBLE = 0.002
_WEAKEST_TRISECTION = 0.04  # nobody builds one with a smaller entry in the normalised matrix


def as_ladder_if_it_is_one(flat: FoldedFit) -> FoldedFit:
    """The fit with a slope in place of its cross couplings, if the slope of a plain ladder explains them."""
    model, samples = flat.fit.model, flat.samples.unweighted()
    crosses = [pair for pair in folded_cross_couplings(model.order) if model.m[pair]]
    innermost = abs(model.m[folded_cross_couplings(model.order)[0]])
    if model.order < 2 or not _NEGLIGIBLE < innermost < _STEEPEST * model.order * model.band.fraction / 2:
        return flat
    ladder = _best_ladder(flat)
    excess = samples.rms(ladder.model) ** 2 - samples.rms(model) ** 2
    # The ports' couplings have slopes of their own, which leave this much.
    is_close = excess < (0.001 + 0.02 * model.band.fraction) ** 2 + 0.2 * samples.rms(model) ** 2
    is_worse = excess * samples.traces.size > SIGNIFICANT**2 * flat.fit.variance
    is_trisection = is_worse and len(crosses) == 1 and innermost > _WEAKEST_TRISECTION
    if not is_close or is_trisection or abs(ladder.model.band.slope) > _STEEPEST:
        return flat
    sloped = with_slope(flat, ladder.model.band.slope)
    return flat if sloped.crosses else sloped


def with_slope(flat: FoldedFit, slope: float) -> FoldedFit:
    if not slope:
        return flat
    start, uneven = _bent(flat.fit.model, slope), flat.fit.uneven_loss
    free = main_entries(start.order) + folded_cross_couplings(start.order)
    near = refine_matrix(flat.samples.unweighted(), start, free, uneven_loss=uneven).model
    return replace(flat, fit=pruned(flat.samples, refine_matrix(flat.samples, near, free, uneven_loss=uneven)))


def _bent(model: CouplingMatrix, slope: float) -> CouplingMatrix:
    return replace(model, band=replace(model.band, slope=slope))


def _best_ladder(flat: FoldedFit) -> MatrixFit:
    from scipy.optimize import minimize_scalar

    samples, model = flat.samples.unweighted(), flat.fit.model
    start = replace(model, m=np.triu(np.tril(model.m, 1), -1))
    fits: list[MatrixFit] = []

    def cost(slope: float) -> float:
        bent = _bent(fits[-1].model if fits else start, float(slope))
        fits.append(refine_matrix(samples, bent, main_entries(model.order), uneven_loss=flat.fit.uneven_loss, steps=20))
        return fits[-1].cost

    minimize_scalar(cost, bounds=(-1.2 * _STEEPEST, 1.2 * _STEEPEST), options={"xatol": 0.02})
    return min(fits, key=lambda fit: fit.cost)
