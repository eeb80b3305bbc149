"""Tuning by hand: the reflected group delay as one resonator after another is brought in from being shorted."""

from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from tuner.base.arrays import Complexes, Reals
from tuner.coupling.matrix import CouplingMatrix

Port = Literal["source", "load"]


class DelayStep(NamedTuple):
    """The reflection at `port` and at the centre, with the resonators from that port up to `resonator` tuned.

    The others are shorted, and the far port is terminated. The phase counts from that with all of them shorted.
    """

    port: Port
    resonator: int
    delay_s: float
    phase_deg: float


def step_reflection(model: CouplingMatrix, port: Port, tuned: int, f: Reals) -> tuple[Complexes, Reals]:
    """The reflection and its delay in seconds, with so many resonators tuned."""
    model = model if port == "source" else replace(model, m=model.m[::-1, ::-1], loss=model.loss[::-1])
    live, band = [*range(tuned + 1), model.order + 1], model.band
    diagonal = np.ones((len(f), len(live)), dtype=complex)
    diagonal[:, 1:-1] = model.loss[:tuned] + 1j * band.lowpass(f)[:, None]
    voltages = np.linalg.inv(1j * model.m[np.ix_(live, live)] + diagonal[:, :, None] * np.eye(len(live)))[:, 0]
    reflection, slope = 2 * voltages[:, 0] - 1, -2j * np.sum(voltages[:, 1:-1] ** 2, axis=1)
    with np.errstate(all="ignore"):  # a perfect match has no phase
        return np.asarray(reflection, dtype=complex), -(slope / reflection).imag * (1 + (band.center / f) ** 2) / (
            2 * np.pi * band.width
        )


def delay_steps(model: CouplingMatrix) -> tuple[DelayStep, ...]:
    """From each port. The last resonator has none: with it the filter is matched, and is tuned on its return loss."""
    steps, center = [], np.array([model.band.center])
    ports: tuple[Port, Port] = ("source", "load")
    for port in ports:
        shorted = step_reflection(model, port, 0, center)[0]
        for tuned in range(1, model.order):
            reflection, delay = step_reflection(model, port, tuned, center)
            phase = round(float(np.angle(reflection / shorted, deg=True)[0]), 9)
            resonator = tuned if port == "source" else model.order + 1 - tuned
            steps.append(DelayStep(port, resonator, float(delay[0]), 180.0 if phase == -180 else phase + 0.0))
    return tuple(steps)
