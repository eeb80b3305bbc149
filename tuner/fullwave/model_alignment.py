"""Aligning the fast model with a better answer for the same dimensions: a full-wave run, or a board."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tuner.base.arrays import Complexes, Integers, Reals
from tuner.base.errors import InputError
from tuner.circuit.expression import Name, Operand
from tuner.circuit.mask import mask_span
from tuner.circuit.parameter import Parameter
from tuner.design import Design
from tuner.fullwave.full_wave import passband_of
from tuner.microstrip.elements import field_values, the_hairpin
from tuner.touchstone import Measurement

# How far each field is expected to stray from the model's, relative to its size. The fit is held to that.
_SPREADS = {"length": 0.01, "gap": 0.1, "tap": 0.1, "spacing": 0.05, "width": 0.02, "er": 0.05, "tan_delta": 1.0}
_LEAST_LOSS = 0.003  # the size against which a small tan δ strays
_STIFFNESS = 0.002  # the rms misfit that is worth one spread
_FARTHEST = 7  # spreads
_SAMPLES = 64


class Alignment(NamedTuple):
    """`design` has the hairpin's fields shifted by `shifts` (SI units). `rms` is what is left of complex S."""

    design: Design
    shifts: dict[str, float]
    rms: float


def shifted(design: Design, shifts: Mapping[str, Operand]) -> Design:
    """The design with these added to its hairpin's fields."""
    name = the_hairpin(design)
    element = design.elements[name]
    moved = element.with_fields({key: element[key] + shift for key, shift in shifts.items()})
    return replace(design, elements={**design.elements, name: moved})


def align_model(design: Design, measurement: Measurement) -> Alignment:
    """Shift the hairpin's fields until the model gives `measurement`, whatever the delay at each port."""
    measurement.require_phase("aligning the fast model")
    fit = _AlignmentFit(design, measurement)
    by_size = [fit.solve(start, by_phase=False) for start in fit.starts()]
    x, _ = min((fit.solve(np.r_[x, fit.port_phases(x)], by_phase=True) for x, _ in by_size), key=lambda found: found[1])
    shifts = {key: float(f"{size * step:.5g}") for (key, size), step in zip(fit.sizes.items(), x, strict=False)}
    shifts["tan_delta"] = max(shifts["tan_delta"], -fit.fields["tan_delta"])  # a file cannot hold a gain
    misfit = np.abs(fit.responses(x[None], by_phase=True)[0] - fit.s)[:, fit.known]
    return Alignment(shifted(design, shifts), shifts, float(np.sqrt(np.mean(misfit**2))))


class _AlignmentFit:
    """The unknowns are the shifts in units of their spreads, then a phase and its slope for each port."""

    def __init__(self, design: Design, measurement: Measurement) -> None:
        self.fields = fields = field_values(design.elements[the_hairpin(design)], design.values)
        spreads = {key: _SPREADS.get(key.rstrip("0123456789"), 0.0) for key in fields}
        self.sizes = {key: spreads[key] * fields[key] for key in fields if spreads[key]}
        self.sizes["tan_delta"] = max(fields["tan_delta"], _LEAST_LOSS)
        self.sizes["er"] *= 1 - 1 / fields["er"]
        free = shifted(design, {key: Name(f"#{key}") * size for key, size in self.sizes.items()})
        extra = {f"#{key}": Parameter(0.0) for key in self.sizes}
        self.model = replace(free, parameters={**design.parameters, **extra})
        self.count = len(extra)

        chosen = _samples(design, measurement)
        self.f, self.s, self.known = measurement.f[chosen], measurement.s[chosen], measurement.measured
        self.axis = (self.f - self.f.mean()) / np.ptp(self.f)
        through = np.abs(self.s[:, [1, 0], [0, 1]]).max(axis=1)[:, None, None]
        # The skirts of S21 count nearly as in dB; out there, S11 says more of connectors than of the filter.
        weights = np.where(np.eye(2), np.sqrt(through / through.max()), 1 / np.sqrt(through + 0.02))
        self.weights = self.known * weights / np.sqrt(self.known.sum() * len(self.f))

    def responses(self, rows: Reals, *, by_phase: bool) -> Complexes:
        values = np.hstack([np.repeat(self.model.row[:, : -self.count], len(rows), axis=0), rows[:, : self.count]])
        s = self.model.solver.s(values, self.f)
        if not by_phase:
            return s
        turn = np.exp(1j * (rows[:, None, -4:-2] + rows[:, None, -2:] * self.axis[:, None]))
        return np.asarray(s * turn[..., :, None] * turn[..., None, :])

    def errors(self, rows: Reals, *, by_phase: bool) -> Reals:
        s = self.responses(rows, by_phase=by_phase)
        misfit = ((s - self.s if by_phase else np.abs(s) - np.abs(self.s)) * self.weights).reshape(len(rows), -1)
        return np.nan_to_num(np.hstack([misfit.real, misfit.imag, _STIFFNESS * rows[:, : self.count]]), nan=1.0)

    def starts(self) -> list[Reals]:
        """With the εr that brings the passband home; then also with the two ends detuned, which sizes alone confuse."""
        keys, rows = list(self.sizes), np.zeros((121, self.count))
        rows[:, keys.index("er")] = np.linspace(-6, 6, len(rows))
        best = rows[np.argmin((self.errors(rows, by_phase=False) ** 2).sum(axis=1))]
        tilt = np.zeros(self.count)
        lengths = [index for index, key in enumerate(keys) if key.startswith("length")]
        tilt[lengths] = np.linspace(-0.3, 0.3, len(lengths))
        return [best, best + tilt, best - tilt]

    def port_phases(self, x: Reals) -> Reals:
        """The phases and slopes that best turn the model onto the data."""
        overlap = self.s * self.responses(x[None], by_phase=False)[0].conj()
        slopes = np.linspace(-180, 180, 3601)  # radians over the span; steeper ones alias between the samples
        found = np.zeros((2, 2))
        for port in (0, 1):
            entry = (port, port) if self.known[port, port] else (1 - port, 1 - port)
            match = np.exp(-2j * np.outer(slopes, self.axis)) @ overlap[:, entry[0], entry[1]]
            best = np.abs(match).argmax()
            found[:, port] = np.angle(match[best]) / 2, slopes[best]
        through = (overlap[:, 1, 0] + overlap[:, 0, 1]) @ np.exp(-1j * (found[0].sum() + found[1].sum() * self.axis))
        found[0, 0] += np.pi * (through.real < 0)  # reflections leave the sign of S21 open
        return found.ravel()

    def solve(self, start: Reals, *, by_phase: bool) -> tuple[Reals, float]:
        from scipy.optimize import least_squares

        def slopes(x: Reals) -> Reals:
            rows = self.errors(x + 1e-5 * np.eye(len(x) + 1, len(x), -1), by_phase=by_phase)
            return np.asarray((rows[1:] - rows[0]).T / 1e-5)

        reach = np.where(np.arange(len(start)) < self.count, _FARTHEST, np.inf)
        fit = least_squares(
            lambda x: self.errors(x[None], by_phase=by_phase)[0], start, slopes, (-reach, reach), ftol=1e-4, max_nfev=25
        )
        return fit.x, float(fit.cost)


def _samples(design: Design, measurement: Measurement) -> Integers:
    """Points over the mask near the passband, and as many again where the measurement's own passband is."""
    start, stop = passband_of(design.mask)
    low, high = mask_span(design.mask)
    f = measurement.f
    inside = np.flatnonzero(
        (f >= min(max(low, 0.6 * start), 0.85 * start)) & (f <= max(min(high, 1.4 * stop), 1.15 * stop))
    )
    through = np.abs(measurement.s[inside][:, [1, 0], [0, 1]]).max(axis=1)
    if not len(inside) or through.max() < 0.03 or not measurement.measured.diagonal().any():
        fault = "shows no passband near the mask's, in S21 and S11"
        raise InputError(f"{fault}; check that it is this filter's, and both were measured", measurement.name)
    passing = inside[through > 0.1 * through.max()]
    if len(passing) < 12:
        raise InputError("has too few points in its passband to fit a model; sweep more finely", measurement.name)
    spread = [np.searchsorted(f, np.linspace(f[part[0]], f[part[-1]], _SAMPLES)) for part in (inside, passing)]
    return np.unique(np.concatenate(spread))
