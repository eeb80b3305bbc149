"""How well a fit knows each value, and why no better."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tuner.base.arrays import Complexes, Reals
from tuner.base.errors import InputError
from tuner.base.units import HERTZ, show
from tuner.circuit.mask import mask_span
from tuner.design import Design
from tuner.fitting.optimum import Optimum
from tuner.fitting.residual import QUIETEST
from tuner.touchstone import Measurement

FEWEST_POINTS = 16
_HIDDEN_MISFIT = 3.0
_NEAR_THE_MASK, _FAR_BEYOND = 1.5, 2.0  # times its highest frequency


class Estimate(NamedTuple):
    """For the model's G names, in SI units.

    `alone` is the deviation that each would have from the data if all others were known. `blame` (G, U) is the share
    of each one's variance that is there because a cause is known from its prior and not from the data.
    """

    values: Reals
    covariance: Reals
    alone: Reals
    blame: Reals
    fixture_deviations: Reals

    @property
    def deviations(self) -> Reals:
        return np.sqrt(np.maximum(self.covariance.diagonal(), 0))


def estimate_of(solution: Optimum, wider: Reals | float = 1.0, *, widens_all: bool = False) -> Estimate:
    """The normal approximation to the posterior; or the errors if the causes vary `wider` (U,) times as assumed.

    A misfit widens what the data give. If it `widens_all`, it also casts doubt on what was assumed.
    """
    descent, state = solution.descent, solution.state
    model, count, free = descent.model, len(state.causes), np.ix_(descent.is_free, descent.is_free)
    posterior, precisions = solution.posterior[0], descent.precisions(state)
    total = posterior[free]
    scale = np.outer(*[total.diagonal() ** -0.5] * 2)
    covariance = np.zeros_like(posterior)
    covariance[free] = np.linalg.inv(total * scale) * scale
    chain = model.sensitivity(state.causes)
    mixed = chain @ covariance[:count, :count]
    plain, caution = mixed @ chain.T, _caution(solution)
    blame = mixed**2 * precisions[:count] / np.maximum(plain.diagonal(), 1e-300)[:, None]
    excess = (wider * (caution if widens_all else 1.0)) ** 2 - caution**2
    of_values = caution**2 * plain + (mixed * precisions[:count] * excess) @ mixed.T
    seen = np.maximum(posterior.diagonal() - precisions, 0)[:count]
    alone = np.where(chain != 0, np.abs(chain) / np.sqrt(seen + 1e-30), 0.0).max(axis=1)
    fixtures = caution * np.sqrt(np.abs(covariance.diagonal()[count:])).reshape(state.fixtures.shape)
    return Estimate(model.values(state.causes), of_values, alone, blame, fixtures)


def _caution(solution: Optimum) -> float:
    """The values soak up most of what a model lacks, so a misfit stands for more than it shows."""
    shares = [
        agreement.misfit / max(agreement.noise, setup.analyser.tracking, QUIETEST)  # so much may be the analyser's
        for agreement, setup in zip(solution.agreements, solution.setups, strict=True)
        if not agreement.is_noise
    ]
    return 1 + (_HIDDEN_MISFIT - 1) * min(max(shares, default=0.0), 1.0)


def with_rivals(estimate: Estimate, rivals: Sequence[Optimum]) -> Estimate:
    """With uncertainties that reach to the other circuits that fit as well."""
    shifts = np.array([rival.model.values(rival.state.causes) - estimate.values for rival in rivals])
    return estimate._replace(covariance=estimate.covariance + shifts.T @ shifts / len(shifts)) if rivals else estimate


def cut(measurement: Measurement, design: Design, span: tuple[float, float] | None = None) -> Measurement:
    """The frequencies within `span`, in Hz, at which each of the design's tabulated parts has data."""
    tables = [element.data.f for element in design.elements.values() if element.data is not None]
    kept = np.ones(len(measurement.f), bool)
    for start, stop in [*((f[0], f[-1]) for f in tables), *([span] if span else [])]:
        kept &= (measurement.f >= start) & (measurement.f <= stop)
    if kept.sum() < FEWEST_POINTS <= len(kept):
        swept = f"{show(measurement.f[0], HERTZ)} to {show(measurement.f[-1], HERTZ)}"
        fault = f"runs from {swept}, but only {kept.sum()} of its points lie in the span to be fitted"
        raise InputError(f"{fault}, which is too few; widen that span, or give its ends their unit", measurement.name)
    if len(kept) < FEWEST_POINTS:
        cure = f"measure at least {FEWEST_POINTS}"
        raise InputError(f"has {len(kept)} frequencies to fit, which is too few; {cure}", measurement.name)
    return replace(measurement, f=measurement.f[kept], s=measurement.s[kept], z0=measurement.z0[kept])


def near_the_mask(measurement: Measurement, design: Design) -> Measurement | None:
    """The sweep without its part far above the mask, where a simple model may not hold; None if it has no such part."""
    top = mask_span(design.mask)[1] if design.mask else np.inf
    if measurement.f[-1] < _FAR_BEYOND * top or (measurement.f < top).sum() < FEWEST_POINTS:
        return None
    return cut(measurement, design, (0.0, _NEAR_THE_MASK * top))


def _absorbed(s: Complexes, port: int) -> Reals:
    return np.asarray(1 - np.sum(np.abs(s[:, :, port]) ** 2, axis=1))


def lacks_loss(design: Design, measurement: Measurement) -> bool:
    """Whether the design is lossless while the measurement shows loss, or may hide it."""
    if _absorbed(design.s(measurement.f), 0).max() > 1e-6:
        return False
    ports = np.flatnonzero(measurement.measured.all(axis=0))
    if not ports.size:  # it cannot be told, and every real filter has loss
        return True
    absorbed = _absorbed(measurement.s, int(ports[0]))
    return bool(absorbed.mean() > max(1e-4, 4 * np.diff(absorbed).std() / np.sqrt(2 * len(absorbed))))
