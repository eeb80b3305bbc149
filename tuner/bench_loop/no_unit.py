"""Sweeps that cannot be of the unit. At the bench, the analyser also sweeps while the unit is off its cables."""

import numpy as np

from tuner.base.errors import InputError
from tuner.circuit.mask import mask_span
from tuner.design import Design
from tuner.touchstone import Measurement

_FLAT, _UNLIKE = 0.1, 0.4  # in |S|
_STRAIGHT = 0.1  # radians, rms
_POINTS = 200


def is_only_cables(design: Design, measurement: Measurement) -> bool:
    """Whether it is of an open, a short, a load or a thru, where the design is nothing like that."""
    f, traces = measurement.f, measurement.s[:, measurement.measured]
    low, high = mask_span(design.mask)
    if measurement.ports != len(design.ports) or len(f) < 3 or f[-1] < low or high < f[0]:
        return False
    level = np.abs(traces).mean(axis=0)
    if np.ptp(np.abs(traces), axis=0).max() > _FLAT or np.minimum(level, np.abs(1 - level)).max() > _FLAT / 2:
        return False
    for phase in np.unwrap(np.angle(traces[:, level > 0.5].T)):
        if np.std(phase - np.polynomial.Polynomial.fit(f, phase, 1)(f)) > _STRAIGHT:
            return False
    try:
        own = np.abs(design.s(np.linspace(f[0], f[-1], _POINTS)[1:]))[:, measurement.measured]
    except InputError:  # a measured part does not cover the sweep
        return False
    return bool(np.abs(own - level).max() > _UNLIKE)
