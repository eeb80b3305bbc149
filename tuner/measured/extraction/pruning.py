"""Keeping only what the data call for: the cross couplings, and a Q for each resonator."""

from collections.abc import Collection
from dataclasses import replace

from tuner.measured.extraction.folding import folded_cross_couplings
from tuner.measured.extraction.model import Pair
from tuner.measured.extraction.refining import Fit, refine
from tuner.measured.extraction.samples import Samples

SIGNIFICANT = 3.5
"""Standard deviations."""


def with_uneven_loss_if_needed(samples: Samples, even: Fit) -> Fit:
    if even.model.order == 1:
        return even
    uneven = refine(samples, even.model, even.free, uneven_loss=True)
    gain = even.cost - uneven.cost
    is_real = gain > uneven.cost and gain > SIGNIFICANT**2 * even.model.order * uneven.variance
    return uneven if is_real and (uneven.model.loss > 0).all() else even


def pruned(samples: Samples, full: Fit) -> Fit:
    """The folded fit with the fewest zeros that explain the data, less any inner coupling that it does not need."""
    fit, crosses = full, folded_cross_couplings(full.model.order)
    while crosses and (fewer := _without(samples, fit, crosses[-1], full)):
        fit = fewer
        crosses.pop()
    for pair in sorted(crosses[:-1], key=lambda pair: abs(fit.model.m[pair]) / fit.deviations[pair]):
        fit = _without(samples, fit, pair, full) or fit
    return fit


def refit_without(samples: Samples, fit: Fit, pairs: Collection[Pair]) -> Fit:
    m = fit.model.m.copy()
    for pair in pairs:
        m[pair] = m[pair[::-1]] = 0
    free = [pair for pair in fit.free if pair not in pairs]
    return refine(samples, replace(fit.model, m=m), free, uneven_loss=fit.uneven_loss)


def _without(samples: Samples, fit: Fit, pair: Pair, full: Fit) -> Fit | None:
    if abs(fit.model.m[pair]) > 2 * SIGNIFICANT * fit.deviations[pair]:
        return None
    fewer = refit_without(samples, fit, [pair])
    return fewer if fewer.cost - fit.cost < SIGNIFICANT**2 * full.variance else None
