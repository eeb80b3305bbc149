"""From the folded fit to the one in a topology that the user names."""

from dataclasses import replace

import numpy as np

from tuner.circuit.errors import InputError
from tuner.measured.extraction.fitting import FoldedFit
from tuner.measured.extraction.folding import main_entries
from tuner.measured.extraction.model import Model, Pair
from tuner.measured.extraction.order import POOR_RMS
from tuner.measured.extraction.pruning import SIGNIFICANT
from tuner.measured.extraction.refining import Fit, refine
from tuner.measured.extraction.samples import Samples

_NEGLIGIBLE_STRAY = 1e-3
_PROBE = 0.1


def fit_arrangement(general: FoldedFit, arrangement: Model, crosses: list[Pair]) -> Fit:
    """The fit with only the named couplings or, if the data need more, with the least strays that do."""
    wanted = main_entries(arrangement.order) + crosses
    named = np.zeros(arrangement.m.shape, dtype=bool)
    named[tuple(np.transpose(wanted))] = True
    named |= named.T
    bare, uneven = replace(arrangement, m=arrangement.m * named), general.fit.uneven_loss
    clean = refine(general.samples, bare, wanted, uneven_loss=uneven)
    if clean.cost - general.fit.cost < 2 * SIGNIFICANT**2 * general.fit.variance:
        return _with_probed_deviations(general.samples, clean)
    # Weights would bend the named couplings to make up for strays that show only deep in the stopband.
    plain = general.samples.unweighted()
    without_strays = refine(plain, bare, wanted, uneven_loss=uneven).model
    if (left := general.near_band.rms(without_strays)) > POOR_RMS:
        raise InputError(
            f"that topology leaves an rms error of {left:.2g}, though the folded form fits; "
            "check the couplings, and which port is which"
        )
    kept = named | (np.abs(arrangement.m) > _NEGLIGIBLE_STRAY)
    fit = refine(plain, replace(arrangement, m=arrangement.m * kept), wanted, uneven_loss=uneven)
    # The stopband did shape the arrangement, though this last fit does not see it.
    weighted = _with_probed_deviations(general.samples, clean).deviations
    # Doing without the strays is as defensible, so what that changes is part of the doubt.
    moved = np.abs(fit.model.m - clean.model.m)
    deviations = {pair: float(np.hypot(min(fit.deviations[pair], weighted[pair]), moved[pair])) for pair in wanted}
    return replace(fit, deviations=deviations)


def _with_probed_deviations(samples: Samples, fit: Fit) -> Fit:
    """Check a large deviation by moving its entry.

    Where two sections have nearly the same zero, the cost rises only with the fourth power of their difference.
    The slope then says that the entries are free, when they are not.
    """
    loosest = max(fit.deviations, key=lambda pair: fit.deviations[pair])
    if fit.deviations[loosest] < _PROBE / 2:
        return fit
    others, costs = [pair for pair in fit.free if pair != loosest], []
    for step in (-_PROBE, _PROBE):
        m = fit.model.m.copy()
        m[loosest] = m[loosest[::-1]] = m[loosest] + step
        near = refine(samples.unweighted(), replace(fit.model, m=m), others, uneven_loss=fit.uneven_loss).model
        costs.append(refine(samples, near, others, uneven_loss=fit.uneven_loss).cost)
    if min(costs) - fit.cost < fit.variance:
        return fit
    bound = _PROBE * (fit.variance / (min(costs) - fit.cost)) ** 0.25
    return replace(fit, deviations={pair: min(deviation, bound) for pair, deviation in fit.deviations.items()})
