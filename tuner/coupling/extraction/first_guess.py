"""A first model with no guess to go on: the delays, then a rational fit, then a transversal coupling matrix."""

from collections.abc import Iterator

import numpy as np

from tuner.base.arrays import Complexes, Reals
from tuner.coupling.extraction import vector_fit
from tuner.coupling.extraction.samples import BandSamples
from tuner.coupling.matrix import PORTS, CouplingMatrix, LowpassMapping

# The polynomial beside the poles shrinks as the delays become known.
_DEGREES = (4, 2, 0)


def delays_from_skirts(samples: BandSamples, band: LowpassMapping) -> Reals:
    """Rough delays from the slope of each reflection's phase, far from the band where the filter adds little."""
    x = band.linear(samples.f)
    count = max(len(x) // 8, 3)
    delays = []
    for trace in samples.traces[:-1]:
        ends = [slice(None, count), slice(-count, None)]
        slopes = [-np.polyfit(x[end], np.unwrap(np.angle(trace[end])), 1)[0] for end in ends]
        delays.append(min(slope - 2 / max(x[end].mean() ** 2, 1) for slope, end in zip(slopes, ends, strict=True)) / 2)
    return np.resize(delays, 2)


def rational_misfit(samples: BandSamples, band: LowpassMapping, order: int, delays: Reals) -> float:
    """How well `order` poles fit with no regard for physics: a quick floor under the error of a coupling matrix."""
    omega, traces = band.lowpass(samples.f), _advanced(samples, band, delays)
    if samples.is_one_way:
        traces = traces[:1]
    poles = vector_fit.common_poles(omega, traces, vector_fit.first_poles(order), _DEGREES[0])
    return float(np.sqrt(np.mean(vector_fit.misfit(omega, traces, poles, _DEGREES[0]) ** 2)))


def first_model(samples: BandSamples, band: LowpassMapping, order: int, delays: Reals) -> CouplingMatrix:
    omega, poles = band.lowpass(samples.f), vector_fit.first_poles(order)
    if samples.is_one_way:
        # Nothing is known yet of the delay in S21, so begin without it.
        poles = vector_fit.common_poles(omega, _advanced(samples, band, delays)[:1], poles, _DEGREES[0])
        delays = _delays_on_poles(samples, band, poles, delays)
    for degree in _DEGREES:
        poles = vector_fit.common_poles(omega, _advanced(samples, band, delays), poles, degree)
        delays = _delays_on_poles(samples, band, poles, delays)
    fitted = np.linalg.lstsq(vector_fit.basis(omega, poles), _advanced(samples, band, delays).T)[0].astype(
        np.complex128
    )
    if samples.is_one_way:
        fitted = _with_far_reflection(poles, fitted, samples.reflecting_ports[0])
    phases = -np.angle(fitted[-1, :2]) / 2
    m, loss = _transversal(poles, _port_vectors(fitted[:-1], phases))
    return CouplingMatrix(band, m, np.full(order, loss), np.array([phases, delays, np.zeros(2)]))


def with_another_mode(model: CouplingMatrix, f: float) -> Iterator[CouplingMatrix]:
    """A transversal model with one more resonator at `f` Hz, weakly coupled to the ports in each possible way."""
    m = np.insert(np.insert(model.m, 1, 0, axis=0), 1, 0, axis=1)
    m[1, 1] = -model.band.lowpass(np.array(f))
    for feeds in ((0.1, 0.1), (0.1, -0.1), (0.02, 0.2), (0.2, 0.02)):
        m[1, PORTS] = m[PORTS, 1] = feeds
        yield CouplingMatrix(model.band, m.copy(), np.resize(model.loss, model.order + 1), model.lines)


def with_a_mode_fewer(model: CouplingMatrix) -> Iterator[CouplingMatrix]:
    """A transversal model without each of its resonators in turn."""
    for node in range(1, model.order + 1):
        m = np.delete(np.delete(model.m, node, axis=0), node, axis=1)
        yield CouplingMatrix(model.band, m, model.loss[1:], model.lines)


def _advanced(samples: BandSamples, band: LowpassMapping, delays: Reals) -> Complexes:
    """The traces with the delays taken out."""
    totals = delays[np.array(samples.entries)].sum(axis=1)
    return np.asarray(samples.traces * np.exp(1j * np.outer(totals, band.linear(samples.f))))


def _delays_on_poles(samples: BandSamples, band: LowpassMapping, poles: Complexes, delays: Reals) -> Reals:
    """The delay at each port with which its reflection is most nearly a rational function on these poles."""
    omega, x = band.lowpass(samples.f), band.linear(samples.f)
    delays = delays.copy()
    for port, trace in zip(samples.reflecting_ports, samples.traces, strict=False):
        for reach in (3.0, 0.2, 0.015):
            trials = delays[port] + np.linspace(-reach, reach, 25) / np.abs(x).max()
            errors = vector_fit.misfit(omega, trace * np.exp(2j * np.outer(trials, x)), poles)
            delays[port] = trials[np.argmin(errors)]
    if samples.is_one_way:
        seen = samples.reflecting_ports[0]
        delays[1 - seen] = _through_delay(samples.transmission, omega, x, poles, 2 * delays[seen]) - delays[seen]
    return delays


def _through_delay(transmission: Complexes, omega: Reals, x: Reals, poles: Complexes, delay: float) -> float:
    """The numerator of S21 is real but for a fixed phase, so what turns it over frequency is delay."""
    denominator_phase = np.angle(1j * omega[:, None] - poles).sum(axis=1)
    squared = (transmission * np.exp(1j * denominator_phase)) ** 2  # blind to the sign changes at zeros
    unambiguous = np.pi / 2 / np.diff(x).max()
    for reach in (min(20.0, unambiguous), 0.2):
        trials = delay + np.linspace(-reach, reach, 201)
        delay = trials[np.argmax(np.abs(np.exp(2j * np.outer(trials, x)) @ squared))]
    return float(delay)


def _port_vectors(residues: Complexes, phases: Reals) -> Complexes:
    """Each mode's couplings b to the two ports (n, 2), from S = 1 − 2·Σ b·bᵀ/(s − pole)."""
    r11, r22, r21 = (-residues / 2 * np.exp(1j * np.r_[2 * phases, phases.sum()])).T
    # A mode that one port hardly sees is taken from the other.
    first = np.abs(r11) >= np.abs(r22)
    strong = np.sqrt(np.where(first, r11, r22))
    return np.column_stack([np.where(first, strong, r21 / strong), np.where(first, r21 / strong, strong)])


def _with_far_reflection(poles: Complexes, fitted: Complexes, seen: int) -> Complexes:
    """Add the reflection that a one-way analyser left out, as residues and a constant.

    With even loss δ, its zeros are the measured reflection's, mirrored in the line Re s = −δ.
    The right δ gives every mode r11·r22 = r21².
    """
    near, through = fitted[:-1].T
    zeros = np.linalg.eigvals(np.diag(poles) - near / fitted[-1, 0])
    spacings = (poles[:, None] - poles + np.eye(len(poles))).prod(axis=1)
    losses = np.linspace(0, -poles.real.max(), 60)[:, None, None]
    far = (poles[:, None] + zeros.conj() + 2 * losses).prod(axis=2) / spacings
    products = near * far
    constants = products.conj() @ through**2 / np.sum(np.abs(products) ** 2, axis=1)
    best = np.argmin(np.linalg.norm(constants[:, None] * products - through**2, axis=1))
    return np.insert(fitted, 1 - seen, np.r_[far[best], 1] * np.exp(1j * np.angle(constants[best])), axis=1)


def _transversal(poles: Complexes, ports: Complexes) -> tuple[Reals, float]:
    """Take the ports' loading off the modes. What is left are uncoupled resonators, each tied to both ports."""
    rates, modes = np.linalg.eig(np.diag(-poles) - ports @ ports.T)
    feeds = (modes / np.sqrt(np.sum(modes**2, axis=0))).T @ ports
    m = np.diag(np.r_[0, rates.imag, 0])
    # Noise can turn a feed off the real axis. Its size is then nearer to the truth than its real part.
    turned = feeds * np.exp(-0.5j * np.angle(np.sum(feeds**2, axis=1)))[:, None]
    m[1:-1, [0, -1]] = turned.real
    m[[0, -1], 1:-1] = turned.real.T
    return m, max(float(np.median(rates.real)), 1e-4)
