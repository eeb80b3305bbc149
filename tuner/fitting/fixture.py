"""What lies between the analyser and each port: a delay and, only if the data insist, a little more."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from tuner.base.arrays import Complexes, Flags, Reals
from tuner.fitting.residual import white_noise
from tuner.touchstone import Measurement

# A fixture is (4, P): these rows, for each port. The loss is in nepers, and the rest in radians, at the centre
# frequency. THRU delays transmission alone, as when a calibration took its thru to have no length.
PHASE, DELAY, LOSS, THRU = range(4)

_FAINT = 0.01  # a reflection below this says nothing of its port's delay
_GRID, _PADDED = 1024, 16384


class FitSamples(NamedTuple):
    """The entries of S (F, P²) at `f`, row by row, and which of them (P²,) were measured.

    Without phase, `floor` (P²,) is the noise that a magnitude cannot sink below. `ohms` are the ports' references.
    """

    f: Reals
    s: Complexes
    measured: Flags
    centre_hz: float
    span_hz: float
    has_phase: bool
    floor: Reals
    ohms: tuple[float, ...]

    @classmethod
    def of(cls, measurement: Measurement) -> "FitSamples":
        f = np.array(measurement.f, dtype=np.float64)
        s, has_phase = measurement.s.reshape(len(f), -1), measurement.has_phase
        floor = np.zeros(s.shape[1]) if has_phase else _noise_floor(np.abs(s))
        centre_hz, span_hz, ohms = float(f[0] + f[-1]) / 2, float(f[-1] - f[0]), measurement.z0[0].real.tolist()
        return cls(f, s, measurement.measured.ravel(), centre_hz, span_hz, has_phase, floor, tuple(ohms))

    @property
    def ports(self) -> int:
        return math.isqrt(len(self.measured))

    @property
    def has_reflection(self) -> bool:
        return bool(self.measured[:: self.ports + 1].any())

    def no_fixture(self) -> Reals:
        return np.zeros((4, self.ports))

    def activity(self) -> Reals:
        """How much the magnitudes change about each point, with the noise averaged down."""
        width = max(len(self.f) // 200, 1)
        size = np.abs(self.s)
        means = np.add.reduceat(size, np.arange(0, len(size), width))[: len(size) // width] / width
        change = np.abs(np.gradient(means, axis=0)).sum(axis=1)
        change = np.convolve(np.maximum(change - np.median(change), 0), np.hanning(9))[4:-4]
        return np.asarray(np.interp(np.arange(len(size)) / width, np.arange(len(change)), change))

    def thinned(self, count: int) -> "FitSamples":
        """At most so many points, crowded where the response changes."""
        if len(self.f) <= count:
            return self
        activity = self.activity()
        density = 1 / len(activity) + activity / max(activity.sum(), 1e-30)
        for _ in range(8):
            density = np.minimum(density * count / density.sum(), 1.0)
        kept = np.flatnonzero(np.diff(np.floor(np.cumsum(density) - 1e-6), prepend=-1))[:count]
        return self._replace(f=self.f[kept], s=self.s[kept])

    def shapes(self) -> Complexes:
        """The exponent that one unit of each row of a fixture adds at each frequency, (4, F)."""
        x = self.f / self.centre_hz
        return np.stack([np.full(len(x), 1j), 1j * x, np.sqrt(x), 1j * x])

    def without(self, fixture: Reals) -> Complexes:
        """The measurement at the filter's own ports, (F, P²)."""
        return np.asarray(self.s * np.exp(self.shapes().T @ (fixture[:, None] @ _passes(self.ports))[:, 0]))

    def slopes(self, fixture: Reals) -> Complexes:
        """Of the residual, by the fixture: (4·P, P, P, F)."""
        slopes = _passes(self.ports)[..., None] * (self.shapes()[:, None] * -self.without(fixture).T)[:, None]
        return np.asarray(slopes.reshape(-1, self.ports, self.ports, len(self.f)))

    def seconds(self, delay: Reals) -> Reals:
        return delay / (2 * math.pi * self.centre_hz)


@cache
def _passes(ports: int) -> Reals:
    """How often the wave of each entry meets each row of each port's fixture, (4, P, P²)."""
    own = np.eye(ports)
    each = own[:, :, None] + own[:, None, :]
    return np.stack([each, each, each, each * (1 - own)]).reshape(4, ports, -1)


def _noise_floor(sizes: Reals) -> Reals:
    """The mean size of the noise alone, from how the weakest fifth of each column scatters."""
    weakest = np.sort(np.argsort(sizes, axis=0)[: max(len(sizes) // 5, 3)], axis=0)
    return 1.2 * white_noise(np.take_along_axis(sizes, weakest, axis=0).astype(complex))


def _strongest_delay(samples: FitSamples, product: Complexes) -> tuple[float, float]:
    """The phase and delay by which `product` lags, from the peak of its transform to time."""
    x = samples.f / samples.centre_hz
    even = np.linspace(x[0], x[-1], min(max(_GRID, len(x)), _PADDED // 4))
    echo = np.fft.ifft(np.interp(even, x, product / np.sqrt(np.abs(product) + 1e-30)), _PADDED)
    delay = 2 * math.pi * np.fft.fftfreq(_PADDED, even[1] - even[0])[np.argmax(np.abs(echo))]
    return -float(np.angle(np.sum(product * np.exp(1j * delay * x)))), float(delay)


def best_fixture(samples: FitSamples, s: Complexes) -> Reals:
    """The fixture that best turns `s` (F, P, P) into the measurement.

    A filter reflects outside its passband however it is detuned, so this works from far away.
    """
    ports, s = samples.ports, np.nan_to_num(s)
    products, fixture = samples.s.reshape(s.shape) * s.conj(), samples.no_fixture()
    seen = samples.measured[:: ports + 1] & (np.abs(s.diagonal(axis1=1, axis2=2)).max(axis=0) > _FAINT)
    for port in np.flatnonzero(seen):
        fixture[:LOSS, port] = np.array(_strongest_delay(samples, products[:, port, port])) / 2
    through = products + products.mT
    strength = np.abs(through).sum(axis=0)

    def left(pair: tuple[int, int]) -> Complexes:
        return np.asarray(through[:, pair[0], pair[1]] * np.exp(fixture[:, pair].sum(axis=1) @ samples.shapes()))

    sides = {int(seen.argmax()): 1}
    while len(sides) < ports:  # each port is tied to the placed one to which most passes
        pairs = [(known, new) for known in sides for new in range(ports) if new not in sides]
        known, new = pair = max(pairs, key=lambda pair: strength[pair])
        if seen[new]:  # a reflection leaves half a turn open
            fixture[PHASE, new] += math.pi * (np.sum(left(pair) / np.sqrt(np.abs(left(pair)) + 1e-30)).real < 0)
        else:
            unknown = [new] if seen.any() or len(sides) > 1 else [known, new]
            fixture[:LOSS, unknown] = np.array(_strongest_delay(samples, left(pair)))[:, None] / len(unknown)
        sides[new] = -sides[known]
    # With no reflection, the first two ports shared their delay by guess. A path between two of one side settles it.
    alike = [(i, j) for i in sides for j in sides if i < j and sides[i] == sides[j]]
    if (
        alike
        and not seen.any()
        and strength[pair := max(alike, key=lambda pair: strength[pair])] > _FAINT * strength.max()
    ):
        shift = np.array(_strongest_delay(samples, left(pair))) * sides[pair[0]] / 2
        fixture[:LOSS] += np.outer(shift, [sides[port] for port in range(ports)])
    return fixture


def off_plain(fixtures: Reals) -> Reals:
    """How far fixtures (…, 4, P) are from none at all. Half a turn of phase is only a sign, which is free."""
    offsets = fixtures.copy()
    offsets[..., PHASE, :] -= math.pi * np.round(fixtures[..., PHASE, :] / math.pi)
    return offsets


def as_pure_delay(fixture: Reals) -> Reals:
    """The nearest fixture that is a delay alone, but for a sign, and has the same phase at the centre."""
    phase, pure = off_plain(fixture)[PHASE], np.zeros_like(fixture)
    pure[PHASE], pure[DELAY] = fixture[PHASE] - phase, fixture[DELAY] + phase
    return pure


def shortest(fixture: Reals) -> Reals:
    """The same phase at the centre, from the least delay. A narrow sweep can hardly tell the two apart."""
    turns, short = math.pi * np.floor(fixture[DELAY] / math.pi + 0.25), fixture.copy()
    short[PHASE] += turns
    short[DELAY] -= turns
    return short
