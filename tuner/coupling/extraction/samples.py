"""The part of a measurement that a fit looks at."""

from dataclasses import dataclass, replace

import numpy as np

from tuner.base.arrays import Complexes, Reals
from tuner.base.errors import InputError
from tuner.coupling.matrix import CouplingMatrix, LowpassMapping, Pair
from tuner.touchstone import Measurement


@dataclass(frozen=True, eq=False)
class BandSamples:
    """One or both reflections and, last, the transmission."""

    f: Reals
    entries: tuple[Pair, ...]
    """The place of each trace in the S-matrix."""
    traces: Complexes
    """(len(entries), F)."""
    weights: Reals
    noise: float
    """The rms of the transmission's random error."""

    @classmethod
    def of(cls, measurement: Measurement) -> "BandSamples":
        measurement.require_phase("a coupling matrix")
        measured, above_dc = measurement.measured, measurement.f > 0
        s = measurement.s[above_dc]
        reflections = [(port, port) for port in (0, 1) if measured[port, port]]
        transmissions = [s[:, row, column] for row, column in ((1, 0), (0, 1)) if measured[row, column]]
        if not reflections or not transmissions:
            raise InputError("needs a reflection and a transmission; measure at least S11 and S21")
        traces = np.array([*(s[:, row, column] for row, column in reflections), np.mean(transmissions, axis=0)])
        if not traces.imag.any():
            raise InputError("holds magnitudes but no phase; save complex S-parameters from a vector analyser")
        return cls(measurement.f[above_dc], (*reflections, (1, 0)), traces, np.ones(traces.shape), _noise(traces[-1]))

    @property
    def transmission(self) -> Complexes:
        return np.asarray(self.traces[-1])

    @property
    def reflecting_ports(self) -> list[int]:
        return [port for port, _ in self.entries[:-1]]

    @property
    def is_one_way(self) -> bool:
        return len(self.entries) == 2

    def near(self, band: LowpassMapping, reach: float, most: int) -> "BandSamples":
        """The points with |Ω| up to `reach`, thinned evenly to no more than `most`."""
        chosen = np.flatnonzero(np.abs(band.lowpass(self.f)) <= reach)
        if len(chosen) > most:
            chosen = chosen[np.linspace(0, len(chosen) - 1, most).round().astype(int)]
        return replace(self, f=self.f[chosen], traces=self.traces[:, chosen], weights=self.weights[:, chosen])

    def unweighted(self) -> "BandSamples":
        return replace(self, weights=np.ones(self.traces.shape))

    def errors(self, model: CouplingMatrix) -> Complexes:
        rows, columns = np.transpose(self.entries)
        return np.asarray(model.s(self.f)[:, rows, columns].T - self.traces)

    def rms(self, model: CouplingMatrix) -> float:
        return float(np.sqrt(np.mean(np.abs(self.errors(model)) ** 2)))


def _noise(trace: Complexes) -> float:
    """Fourth differences remove a smooth trace, and leave white noise with 70 times its power."""
    if len(trace) < 5:
        return 0.0
    return float(np.median(np.abs(np.diff(trace, 4))) / np.sqrt(70 * np.log(2)))
