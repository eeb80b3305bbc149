"""Whose loss it is at the ports: the filter's, or the fixture's."""

from dataclasses import replace

import numpy as np

from tuner.coupling.extraction.order import GOOD_RMS
from tuner.coupling.extraction.samples import BandSamples
from tuner.coupling.matrix import CouplingMatrix

_CONNECTOR_SHARE = 0.15  # of the resonators' own loss


def with_connectors_counted(samples: BandSamples, model: CouplingMatrix) -> CouplingMatrix:
    """Charge a small loss at the ports to the resonators, so that the matrix alone has the measured insertion loss.

    A larger one belongs to a fixture, and stays outside.
    """
    from scipy.optimize import minimize_scalar

    def charged(factor: float) -> CouplingMatrix:
        return replace(model, loss=model.loss * factor, lines=model.lines * [[1], [1], [0]])

    def misfit(factor: float) -> float:
        return float(np.linalg.norm(samples.errors(charged(factor))[-1]))

    if model.lines[2].sum() <= 0:
        return model
    factor = minimize_scalar(misfit, bounds=(1, 1 + 2 * _CONNECTOR_SHARE), options={"xatol": 1e-4}).x
    is_small = factor <= 1 + _CONNECTOR_SHARE and samples.rms(charged(factor)) <= 0.75 * GOOD_RMS
    return charged(factor) if is_small else model
