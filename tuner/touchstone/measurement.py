"""S-parameters over frequency, with what is known about where they came from."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from tuner.base.arrays import Complexes, Flags, Reals
from tuner.base.errors import InputError
from tuner.base.units import HERTZ, show_span
from tuner.touchstone.conversions import renormalise

if TYPE_CHECKING:
    import skrf

Impedances = complex | Sequence[complex] | Reals | Complexes

# A frequency written in GHz comes back a few bits away from the same one written in Hz.
_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False, repr=False)
class Measurement:
    """A measured or simulated network of P ports at F frequencies."""

    f: Reals
    """Frequencies in Hz, strictly increasing: (F,)."""
    s: Complexes
    """S-parameters, zero where not measured: (F, P, P). A complex `z0` means travelling waves, as in field solvers."""
    z0: Complexes
    """Reference impedances in ohms: (F, P)."""
    name: str
    """The file as the user gave it, or the network's name."""
    measured: Flags
    """Which S-parameters the analyser measured: (P, P)."""
    notes: tuple[str, ...] = ()
    """What the user should be told about how the data were read."""
    has_phase: bool = True
    """False for a scalar sweep: only |s| means anything."""
    one_path: bool = False
    """True if each column of `s` came from a sweep in one direction, so that the load match is not corrected."""

    @property
    def ports(self) -> int:
        return int(self.s.shape[1])

    def __repr__(self) -> str:
        return f"<Measurement {self.name!r}: {self.ports}-port, {len(self.f)} points, {self._coverage}>"

    @property
    def _coverage(self) -> str:
        return show_span(self.f[0], self.f[-1], HERTZ, 10)

    def renormalised(self, impedances: Impedances) -> "Measurement":
        """The same network between other reference impedances, in ohms: one for all ports, or one for each."""
        wanted = self._references(impedances)
        changed = ~np.isclose(wanted, self.z0, rtol=1e-9, atol=0).all(axis=0)
        if not changed.any():
            return self
        if not self.has_phase:
            old, new = (_ohms(ohms[0, changed][0]) for ohms in (self.z0, wanted))
            fault = f"holds magnitudes at {old}, which cannot be renormalised to {new}"
            raise InputError(f"{fault} without phase; if a table was measured at that impedance, give --z0", self.name)
        for port in np.flatnonzero(changed):
            self._require_terminable(int(port), wanted[0, port])
        try:
            s = renormalise(self.s, self.z0, wanted)
        except np.linalg.LinAlgError:
            raise InputError("would oscillate between the impedances asked for; check its data", self.name) from None
        return replace(self, s=np.where(self.measured, s, 0), z0=wanted)

    def require_phase(self, job: str) -> None:
        """Refuse magnitudes alone for `job`, such as "a limit on group delay"."""
        if not self.has_phase:
            fault = f"holds magnitudes but no phase, and {job} needs phase"
            raise InputError(f"{fault}; save complex S-parameters from a vector analyser", self.name)

    def require_cover(self, from_hz: float, to_hz: float) -> None:
        """Refuse a band that reaches beyond the sweep, since nothing is extrapolated."""
        if from_hz < self.f[0] * (1 - _ROUNDING) or to_hz > self.f[-1] * (1 + _ROUNDING):
            unrelated = "" if self.measured.all() else not_measured_note(self.measured)
            relevant = [note for note in self.notes if note != unrelated]
            notes = f" ({'; '.join(relevant)})" if relevant else ""
            raise InputError(
                f"covers {self._coverage}{notes}, but {show_span(from_hz, to_hz, HERTZ, 10)} is needed; "
                "measure over a wider span, or check the frequency unit in the file",
                self.name,
            )

    def interpolated(self, f: Reals) -> Complexes:
        """S (…, P, P) at the frequencies `f`, linearly. Beyond the sweep it stays at the nearer end's."""
        columns = [np.interp(f, self.f, column) for column in self.s.reshape(len(self.f), -1).T]
        return np.stack(columns, axis=-1).reshape(*f.shape, self.ports, self.ports)

    def network(self) -> "skrf.Network":
        """A scikit-rf copy."""
        import skrf

        waves = "traveling" if self.z0.imag.any() else "power"
        frequency = skrf.Frequency.from_f(self.f.copy(), unit="Hz")
        return skrf.Network(frequency=frequency, s=self.s.copy(), z0=self.z0.copy(), name=self.name, s_def=waves)

    def _references(self, impedances: Impedances) -> Complexes:
        given = np.asarray(impedances, dtype=complex)
        if given.shape not in ((), (self.ports,), self.z0.shape):
            raise InputError(f"has {self.ports} ports; give one impedance, or one for each port", self.name)
        if not (np.isfinite(given) & (given.real > 0)).all():
            raise InputError("can be renormalised only to impedances above zero", self.name)
        return np.broadcast_to(given, self.z0.shape).copy()

    def _require_terminable(self, port: int, wanted: complex) -> None:
        """A new termination sends a wave back into `port`, so where that wave goes must be known."""
        seen = self.measured.any(axis=1)
        if not self.measured[port, port] or not self.measured[np.ix_(seen, self.measured[port])].all():
            raise InputError(
                f"port {port + 1} was measured at {_ohms(self.z0[0, port])}, and cannot be renormalised to "
                f"{_ohms(wanted)} without {s_parameter_names(~self.measured)}; measure both ways, "
                "and join the two files as forward.s2p+backward.s2p",
                self.name,
            )


def s_parameter_names(chosen: Flags) -> str:
    """The chosen entries of an S-matrix in words, such as "S12 and S22"."""
    comma = "," if len(chosen) > 9 else ""
    names = [f"S{row + 1}{comma}{column + 1}" for row, column in np.argwhere(chosen)]
    if len(names) > 6:
        return f"{', '.join(names[:5])} and {len(names) - 5} more"
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def not_measured_note(measured: Flags) -> str:
    verb = "was" if np.count_nonzero(~measured) == 1 else "were"
    return f"{s_parameter_names(~measured)} {verb} not measured, so only {s_parameter_names(measured)} can be used"


def _ohms(z: complex) -> str:
    return f"{z if z.imag else z.real:.6g} Ω"
