"""From the folded fit to the one in a topology that the user names."""

from dataclasses import replace

import numpy as np

from tuner.base.arrays import Flags
from tuner.base.errors import InputError
from tuner.coupling.extraction.folded_fit import FoldedFit
from tuner.coupling.extraction.least_squares import MatrixFit, refine_matrix
from tuner.coupling.extraction.order import POOR_RMS
from tuner.coupling.extraction.pruning import SIGNIFICANT
from tuner.coupling.extraction.samples import BandSamples
from tuner.coupling.matrix import CouplingMatrix, Pair
from tuner.coupling.rotations import nearest_rotation
from tuner.coupling.topology import entries

_NEGLIGIBLE_STRAY = 1e-3
_SMALLER_STRAYS = (_NEGLIGIBLE_STRAY, 3e-4, 1e-4, 1e-5, 0.0)
_PROBE = 0.1
_CLEARLY_WORSE = 2.0  # less than this may come from what no matrix describes, and not from strays


def fit_arrangement(
    general: FoldedFit, arrangement: CouplingMatrix, crosses: list[Pair], target: CouplingMatrix | None = None
) -> MatrixFit:
    """The fit with only the named couplings or, if the data need more, with the least strays that do."""
    wanted = entries(arrangement.order, crosses)
    named = np.zeros(arrangement.m.shape, dtype=bool)
    named[tuple(np.transpose(wanted))] = True
    named |= named.T
    bare, uneven = replace(arrangement, m=arrangement.m * named), general.fit.uneven_loss
    clean = refine_matrix(general.samples, bare, wanted, uneven_loss=uneven)
    if _is_as_good(clean, general):
        return _with_probed_deviations(general.samples, clean)
    # Weights would bend the named couplings to make up for strays that show only deep in the stopband.
    plain = general.samples.unweighted()
    without_strays = refine_matrix(plain, bare, wanted, uneven_loss=uneven).model
    if (left := general.near_band.rms(without_strays)) > POOR_RMS:
        raise InputError(
            f"that topology does not fit: its rms error is {left:.2g}, though the folded form fits; "
            "check the list of cross couplings, and that port 1 is at resonator 1"
        )
    if target is not None and clean.cost > _CLEARLY_WORSE * general.fit.cost:
        fit = _nearest_with_strays(general, arrangement, crosses, named, target)
        moved = np.abs(fit.model.m - clean.model.m)
        deviations = {pair: float(np.hypot(fit.deviations[pair], moved[pair])) for pair in wanted}
        return replace(fit, deviations=deviations, noise=fit.deviations)
    kept = named | (np.abs(arrangement.m) > _NEGLIGIBLE_STRAY)
    fit = refine_matrix(plain, replace(arrangement, m=arrangement.m * kept), wanted, uneven_loss=uneven)
    # The stopband did shape the arrangement, though this last fit does not see it.
    weighted = _with_probed_deviations(general.samples, clean).deviations
    # Doing without the strays is as defensible, so what that changes is part of the doubt.
    moved = np.abs(fit.model.m - clean.model.m)
    deviations = {pair: float(np.hypot(min(fit.deviations[pair], weighted[pair]), moved[pair])) for pair in wanted}
    return replace(fit, deviations=deviations)


def _is_as_good(fit: MatrixFit, general: FoldedFit) -> bool:
    return fit.cost - general.fit.cost < 2 * SIGNIFICANT**2 * general.fit.variance


def _nearest_with_strays(
    general: FoldedFit, arrangement: CouplingMatrix, crosses: list[Pair], named: Flags, target: CouplingMatrix
) -> MatrixFit:
    """Strays at several places give one response. To tune towards a target, any will do that keep the response whole.

    The least strays alone would not: they may put two sections on one zero, where their entries mean nothing.
    """
    m = nearest_rotation(arrangement.m, crosses, towards=target.rebased(arrangement.band).m)
    wanted, uneven = entries(arrangement.order, crosses), general.fit.uneven_loss
    for least in _SMALLER_STRAYS:
        start = replace(arrangement, m=m * (named | (np.abs(m) > least)))
        fit = refine_matrix(general.samples, start, wanted, uneven_loss=uneven)
        if _is_as_good(fit, general):
            break
    return _with_probed_deviations(general.samples, fit)


def _with_probed_deviations(samples: BandSamples, fit: MatrixFit) -> MatrixFit:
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
        near = refine_matrix(samples.unweighted(), replace(fit.model, m=m), others, uneven_loss=fit.uneven_loss).model
        costs.append(refine_matrix(samples, near, others, uneven_loss=fit.uneven_loss).cost)
    if min(costs) - fit.cost < fit.variance:
        return fit
    bound = _PROBE * (fit.variance / (min(costs) - fit.cost)) ** 0.25
    return replace(fit, deviations={pair: min(deviation, bound) for pair, deviation in fit.deviations.items()})
