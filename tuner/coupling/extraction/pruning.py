"""Keeping only what the data call for: the cross couplings, and a Q for each resonator."""

from collections.abc import Collection
from dataclasses import replace

from tuner.coupling.extraction.least_squares import MatrixFit, refine_matrix
from tuner.coupling.extraction.samples import BandSamples
from tuner.coupling.matrix import Pair
from tuner.coupling.topology import folded_cross_couplings

SIGNIFICANT = 3.5
"""Standard deviations."""


def with_uneven_loss_if_needed(samples: BandSamples, even: MatrixFit) -> MatrixFit:
    if even.model.order == 1:
        return even
    uneven = refine_matrix(samples, even.model, even.free, uneven_loss=True)
    gain = even.cost - uneven.cost
    is_real = gain > uneven.cost and gain > SIGNIFICANT**2 * even.model.order * uneven.variance
    return uneven if is_real and (uneven.model.loss > 0).all() else even


def pruned(samples: BandSamples, full: MatrixFit) -> MatrixFit:
    """The folded fit with the fewest zeros that explain the data, less any inner coupling that it does not need."""
    fit, crosses = full, folded_cross_couplings(full.model.order)
    while crosses and (fewer := _without(samples, fit, crosses[-1], full)):
        fit = fewer
        crosses.pop()
    for pair in sorted(crosses[:-1], key=lambda pair: abs(fit.model.m[pair]) / fit.deviations[pair]):
        fit = _without(samples, fit, pair, full) or fit
    return fit


def refit_without(samples: BandSamples, fit: MatrixFit, pairs: Collection[Pair]) -> MatrixFit:
    m = fit.model.m.copy()
    for pair in pairs:
        m[pair] = m[pair[::-1]] = 0
    free = [pair for pair in fit.free if pair not in pairs]
    return refine_matrix(samples, replace(fit.model, m=m), free, uneven_loss=fit.uneven_loss)


def _without(samples: BandSamples, fit: MatrixFit, pair: Pair, full: MatrixFit) -> MatrixFit | None:
    if abs(fit.model.m[pair]) > 2 * SIGNIFICANT * fit.deviations[pair]:
        return None
    fewer = refit_without(samples, fit, [pair])
    return fewer if fewer.cost - fit.cost < SIGNIFICANT**2 * full.variance else None
