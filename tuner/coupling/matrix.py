"""The coupled-resonator model: a coupling matrix between two lengths of line.

Nodes are numbered 0 (source), 1 … n (resonators) and n + 1 (load). With Ω the low-pass frequency, the nodal admittance
is Y = G + j(Ω + M): G is 1 at the ports and the loss at each resonator, and Ω stands only at the resonators.
Then S = 2·Y⁻¹ − 1, taken at the ports.
"""

from dataclasses import dataclass, replace

import numpy as np

from tuner.base.arrays import Complexes, Reals

Pair = tuple[int, int]
PORTS = [0, -1]
_LOSSLESS_Q = 1e7


@dataclass(frozen=True)
class LowpassMapping:
    """The centre and width, in Hz, to which a coupling matrix is normalised."""

    center: float
    width: float
    slope: float = 0.0
    """Couplings grow as this power of the frequency. That is the same as constant ones on a bent scale of Ω."""

    @classmethod
    def between(cls, low: float, high: float) -> "LowpassMapping":
        return cls(float(np.sqrt(low * high)), float(high - low))

    @property
    def fraction(self) -> float:
        return self.width / self.center

    def lowpass(self, f: Reals) -> Reals:
        """Ω, which is ±1 at the band's edges."""
        omega, bend = (f / self.center - self.center / f) / self.fraction, self.slope * self.fraction
        return np.asarray(-np.expm1(np.minimum(-bend * omega, 50)) / bend if bend else omega)

    def hertz(self, omega: Reals) -> Reals:
        if bend := self.slope * self.fraction:
            omega = -np.log1p(np.maximum(-bend * omega, -0.999)) / bend
        half = omega * self.fraction / 2
        return np.asarray(self.center * (half + np.hypot(half, 1)))

    def linear(self, f: Reals) -> Reals:
        """The distance from the centre in half-widths. A line's phase is proportional to this, and not to Ω."""
        return 2 * (f - self.center) / self.width


@dataclass(frozen=True, eq=False)
class CouplingMatrix:
    band: LowpassMapping
    m: Reals
    """The coupling matrix: (n + 2, n + 2)."""
    loss: Reals
    """Each resonator's conductance, 1/(Q · fractional bandwidth): (n,)."""
    lines: Reals
    """Rows of phase (rad), delay (rad per half-width) and attenuation (Np), one way, at each port: (3, 2)."""

    @property
    def order(self) -> int:
        return len(self.loss)

    @property
    def resonator_hz(self) -> Reals:
        return self.band.hertz(-self.m.diagonal()[1:-1])

    @property
    def coefficients(self) -> Reals:
        """The matrix freed of the bandwidth: k between resonators, and ±1/√(external Q) to a port."""
        scale = np.r_[1, np.full(self.order, np.sqrt(self.band.fraction)), 1]
        return np.asarray(self.m * np.outer(scale, scale))

    @property
    def coupling(self) -> Reals:
        """The n − 1 coefficients k of the main line."""
        return self.coefficients.diagonal(1)[1:-1]

    @property
    def external_q(self) -> Reals:
        return np.asarray(self.coefficients.diagonal(1)[[0, -1]] ** -2.0)

    @property
    def cross_places(self) -> tuple[Pair, ...]:
        """Where it has a coupling off the main line."""
        return tuple((row, column) for row, column in np.argwhere(np.triu(self.m, 2)).tolist())

    @property
    def resonator_q(self) -> Reals:
        """Each resonator's unloaded Q; infinite where there is no loss to speak of."""
        return _unloaded_q(self.loss * self.band.fraction)

    @property
    def unloaded_q(self) -> float:
        """Of the resonators' mean loss."""
        return float(_unloaded_q(self.loss.mean(keepdims=True) * self.band.fraction)[0])

    def poles(self) -> Complexes:
        """The natural frequencies of the loaded filter, as values of jΩ."""
        return np.asarray(-np.linalg.eigvals(self._without_ports()[0]), dtype=complex)

    def transmission_zeros(self) -> Complexes:
        """The values of Ω at which the lossless filter passes nothing, the nearest to the band first."""
        return transmission_zeros(self.m)

    def voltages(self, f: Reals) -> Complexes:
        """The voltage at each node for a unit current into each port: (2, n + 2, F)."""
        loaded, drive, port_impedance = self._without_ports()
        # One eigendecomposition serves every frequency.
        rates, modes = np.linalg.eig(loaded)
        weights = np.linalg.solve(modes, drive)
        inside = -(modes * weights.T[:, None, :]) @ (1 / (rates[:, None] + 1j * self.band.lowpass(f)))
        at_ports = port_impedance[:, :, None] - drive.T @ inside
        return np.concatenate([at_ports[:, :1], inside, at_ports[:, 1:]], axis=1)

    def line_factors(self, f: Reals) -> Complexes:
        """What the line at each port multiplies a passing wave by: (2, F)."""
        phase, delay, attenuation = self.lines[:, :, None]
        return np.asarray(np.exp(-attenuation - 1j * (phase + delay * self.band.linear(f))))

    def s(self, f: Reals) -> Complexes:
        """S-parameters, lines included: (F, 2, 2)."""
        factors = self.line_factors(f)
        bare = 2 * self.voltages(f)[:, PORTS] - np.eye(2)[:, :, None]
        return np.asarray((bare * factors * factors[:, None]).transpose(2, 0, 1))

    def rebased(self, band: LowpassMapping) -> "CouplingMatrix":
        """The same resonant frequencies, couplings and Q, normalised to another band."""
        ratio = self.band.fraction / band.fraction
        scale = np.r_[1, np.full(self.order, np.sqrt(ratio)), 1]
        m = self.m * np.outer(scale, scale)
        np.fill_diagonal(m[1:-1, 1:-1], -band.lowpass(self.resonator_hz))
        phase, delay, attenuation = self.lines
        phase = phase + delay * self.band.linear(np.array(band.center))
        return CouplingMatrix(
            band, m, self.loss * ratio, np.array([phase, delay * band.width / self.band.width, attenuation])
        )

    def with_positive_main_line(self) -> "CouplingMatrix":
        """Each node's polarity is arbitrary. This choice gives the signs of the cross couplings their meaning."""
        polarity = np.r_[1, np.cumprod(np.where(self.m.diagonal(1) < 0, -1, 1))]
        lines = self.lines.copy()
        lines[0, 1] += np.pi * (polarity[-1] < 0)
        return replace(self, m=self.m * np.outer(polarity, polarity), lines=lines)

    def _without_ports(self) -> tuple[Complexes, Complexes, Complexes]:
        """Y at Ω = 0 with the port nodes eliminated, the currents that the ports drive, and their own impedance."""
        port_impedance = np.linalg.inv(np.eye(2) + 1j * self.m[np.ix_(PORTS, PORTS)]).astype(np.complex128)
        feed = 1j * self.m[1:-1, PORTS]
        drive = feed @ port_impedance
        return np.diag(self.loss) + 1j * self.m[1:-1, 1:-1] - drive @ feed.T, drive, port_impedance


def transmission_zeros(m: Reals) -> Complexes:
    """The values of Ω at which nothing passes from the first node of `m` to its last, the nearest to the band first."""
    from scipy.linalg import eigvals

    resonators = np.diag(np.r_[0, np.ones(len(m) - 2), 0])
    top, bottom = eigvals(-m[1:, :-1], resonators[1:, :-1], homogeneous_eigvals=True)
    finite = np.abs(top) < 1e3 * np.abs(bottom)
    return np.array(sorted(top[finite] / bottom[finite], key=abs), dtype=complex)


def _unloaded_q(damping: Reals) -> Reals:
    return np.where(damping > 1 / _LOSSLESS_Q, 1 / np.maximum(damping, 1 / _LOSSLESS_Q), np.inf)
