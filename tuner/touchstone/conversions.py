"""Conversions to and between S-parameters.

scikit-rf makes these by way of Z, which a series part or a through does not have. The waves need no such step.
"""

import numpy as np

from tuner.base.arrays import Complexes


def _reflected_over_incident(b: Complexes, a: Complexes) -> Complexes:
    return np.asarray(np.linalg.solve(a.mT, b.mT).mT, dtype=complex)


def renormalise(s: Complexes, old: Complexes, new: Complexes) -> Complexes:
    """Travelling-wave S (F, P, P), moved from the references `old` to `new` (F, P)."""
    ratio = (np.sqrt(old) / np.sqrt(new))[:, :, None]
    identity = np.eye(s.shape[1])
    voltage, current = (identity + s) * ratio, (identity - s) / ratio
    return _reflected_over_incident(voltage - current, voltage + current)


def immittance_to_s(matrix: Complexes, kind: str, z0: Complexes | None) -> Complexes:
    """S from Z, Y, H or G parameters (F, P, P): in ohms and siemens, or already normalised if `z0` is None."""
    ports = matrix.shape[1]
    # +1 where a port is driven by a current, −1 where by a voltage.
    drive = np.array({"z": [1] * ports, "y": [-1] * ports, "h": [1, -1], "g": [-1, 1]}[kind])
    if z0 is not None:
        scale = z0 ** (-drive / 2)
        matrix = scale[:, :, None] * matrix * scale[:, None, :]
    identity = np.eye(ports)
    return _reflected_over_incident(drive[:, None] * (matrix - identity), matrix + identity)
