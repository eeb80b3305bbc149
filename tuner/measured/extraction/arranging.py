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

_NEGLIGIBLE_STRAY = 1e-3


def fit_arrangement(general: FoldedFit, arrangement: Model, crosses: list[Pair]) -> Fit:
    """The fit with only the named couplings or, if the data need more, with the least strays that do."""
    wanted = main_entries(arrangement.order) + crosses
    named = np.zeros(arrangement.m.shape, dtype=bool)
    named[tuple(np.transpose(wanted))] = True
    named |= named.T
    bare, uneven = replace(arrangement, m=arrangement.m * named), general.fit.uneven_loss
    clean = refine(general.samples, bare, wanted, uneven_loss=uneven)
    if clean.cost - general.fit.cost < 2 * SIGNIFICANT**2 * general.fit.variance:
        return clean
    # Weights would bend the named couplings to make up for strays that show only deep in the stopband.
    plain = general.samples.unweighted()
    without_strays = refine(plain, bare, wanted, uneven_loss=uneven).model
    if (left := general.near_band.rms(without_strays)) > POOR_RMS:
        raise InputError(
            f"that topology leaves an rms error of {left:.2g}, though the folded form fits; "
            "check the couplings, and which port is which"
        )
    kept = named | (np.abs(arrangement.m) > _NEGLIGIBLE_STRAY)
    return refine(plain, replace(arrangement, m=arrangement.m * kept), wanted, uneven_loss=uneven)
