"""Unloaded Q, and whose loss it is: the filter's, or the fixture's."""

from dataclasses import replace

import numpy as np

from tuner.circuit.arrays import Reals
from tuner.measured.extraction.model import Model
from tuner.measured.extraction.order import GOOD_RMS
from tuner.measured.extraction.samples import Samples

_LOSSLESS_Q = 1e7
_CONNECTOR_SHARE = 0.15  # of the resonators' own loss


def unloaded_q(loss: Reals, model: Model) -> Reals:
    """Infinite where there is no loss to speak of."""
    damping = loss * model.band.fraction
    return np.where(damping > 1 / _LOSSLESS_Q, 1 / np.maximum(damping, 1 / _LOSSLESS_Q), np.inf)


def mean_q(model: Model) -> float:
    return float(unloaded_q(model.loss.mean(keepdims=True), model)[0])


def with_connectors_counted(samples: Samples, model: Model) -> Model:
    """Charge a small loss at the ports to the resonators, so that the matrix alone has the measured insertion loss.

    A larger one belongs to a fixture, and stays outside.
    """
    from scipy.optimize import minimize_scalar

    def charged(factor: float) -> Model:
        return replace(model, loss=model.loss * factor, lines=model.lines * [[1], [1], [0]])

    def misfit(factor: float) -> float:
        return float(np.linalg.norm(samples.errors(charged(factor))[-1]))

    if model.lines[2].sum() <= 0:
        return model
    factor = minimize_scalar(misfit, bounds=(1, 1 + 2 * _CONNECTOR_SHARE), options={"xatol": 1e-4}).x
    is_small = factor <= 1 + _CONNECTOR_SHARE and samples.rms(charged(factor)) <= 0.75 * GOOD_RMS
    return charged(factor) if is_small else model
