"""Fit a design's values, parasitics and Q to measurements."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from tuner.base.arrays import Reals
from tuner.base.errors import InputError, quoted
from tuner.base.results import Progress
from tuner.design import Design
from tuner.fitting.fitted_values import absurd_values, fitted_measurement, fitted_values, with_fitted
from tuner.fitting.least_squares import State
from tuner.fitting.model import FitModel
from tuner.fitting.multistart import STARTS, Optimum, best_optimum, is_preferred, settled
from tuner.fitting.result import FitResult, FittedMeasurement, FittedValue
from tuner.fitting.uncertainty import Estimate, cut, estimate_of, lacks_loss, samples_of
from tuner.fitting.unknowns import Prior, Unknown, named, natural_size, prior_of_a_guess, usual
from tuner.touchstone import Measurement, MeasurementSource, read_for_ports

MAX_MEASUREMENTS = 100

Priors = list[tuple[Unknown, Prior]]
Free = str | Iterable[str] | Mapping[str, float | None]


def fit(
    design: Design,
    measured: MeasurementSource | Iterable[MeasurementSource],
    *,
    free: Free | None = None,
    fixed: str | Iterable[str] = (),
    span: tuple[float, float] | None = None,
    delay: bool = True,
    starts: int = STARTS,
    seed: int = 0,
    progress: Progress | None = None,
) -> FitResult:
    """Fit `design` to one or more measurements: Touchstone files or `skrf.Network`s.

    Every number in the circuit may move, unless `free` names those that may, or `fixed` those that may not. A name is
    a parameter's, an element's, "Res1.q" or a pattern such as "*.q". As a mapping, `free` also gives the standard
    deviation of each first guess, in SI units. `span` keeps only those frequencies, in Hz. With `delay`, each port has
    an unknown fixture delay. `starts` limits the search: 1 is enough from close by.
    """
    measurements = [cut(read_for_ports(source, design.impedances), design, span) for source in listed(measured)]
    if not 1 <= len(measurements) <= MAX_MEASUREMENTS:
        raise InputError(f"there are {len(measurements)} measurements to fit; give 1 to {MAX_MEASUREMENTS}")
    if starts < 1:
        raise InputError("a fit needs a start; give starts of 1 or more")
    data = [samples_of(measurement) for measurement in measurements]
    priors = _priors(design, measurements[0], free, fixed)
    tied = FitModel(design, [(unknown, prior._replace(own=0.0)) for unknown, prior in priors])
    has_parts = any(prior.own and len(unknown.users) > 1 for unknown, prior in priors)
    loose = FitModel(design, priors) if has_parts else tied
    apart = []
    for number, samples in enumerate(data):
        if progress is not None:
            progress(number / len(data), measurements[number].name)
        apart.append(best_optimum(loose, samples, has_fixture=delay, starts=starts, seed=seed))
    together = apart[0] if len(apart) == 1 else _joined(loose, apart, delay)
    if len(apart) > 1 and is_preferred(apart, together):
        return _mean_result(design, tied, measurements, apart)
    if has_parts and not is_preferred([together], alike := _joined(tied, [together], delay)):
        return _result(design, measurements, alike, _estimate_if_alike(alike, together))
    return _result(design, measurements, together, estimate_of(together))


def listed(measured: MeasurementSource | Iterable[MeasurementSource]) -> list[MeasurementSource]:
    """One measurement or many, as a list. A network can be iterated too, but is one."""
    is_one = isinstance(measured, str | os.PathLike | Measurement) or hasattr(measured, "frequency")
    return list(measured) if isinstance(measured, Iterable) and not is_one else [measured]


def _priors(design: Design, measurement: Measurement, free: Free | None, fixed: str | Iterable[str]) -> Priors:
    """What the caller names is fitted as it stands; otherwise the parts that share a parameter may differ."""
    chosen: dict[Unknown, float | None] = {}
    if free is None:
        chosen = dict.fromkeys(usual(design, add_loss=lacks_loss(design, measurement)))
    for pattern in [free] if isinstance(free, str) else free or ():
        deviation = free[pattern] if isinstance(free, Mapping) else None
        if deviation is not None and not 0 < deviation < np.inf:
            raise InputError(f"the deviation of {quoted(pattern)} is {deviation}; give a number above zero, or None")
        chosen |= dict.fromkeys(named(design, pattern), deviation)
    held = {unknown for pattern in ([fixed] if isinstance(fixed, str) else fixed) for unknown in named(design, pattern)}
    priors = []
    for unknown, deviation in chosen.items():
        natural = natural_size(unknown.parameter.dimension, design.impedances[0], float(np.median(measurement.f)))
        prior = prior_of_a_guess(unknown if free is None else _as_guess(unknown), natural)
        if unknown not in held:
            priors.append((unknown, prior if free is None else Prior(deviation or prior.shared, 0.0, prior.tails)))
    if not priors:
        raise InputError("nothing is left to fit; free at least one value")
    return priors


def _as_guess(unknown: Unknown) -> Unknown:
    """Whoever asks for a value by name doubts it, whatever its tolerance."""
    parameter = replace(unknown.parameter, tolerance=None, lot_tolerance=None)
    return replace(unknown, parameter=parameter, role="value" if unknown.role == "material" else unknown.role)


def _averaging(source: FitModel, target: FitModel) -> Reals:
    """The matrix that takes the mean over the parts of each value that `target` does not divide."""
    if source is target:
        return np.eye(len(source.names))
    same = np.array([[mine is theirs for theirs in source.unknowns] for mine in target.unknowns], dtype=float)
    return np.asarray(same / same.sum(axis=1, keepdims=True))


def _joined(model: FitModel, apart: Sequence[Optimum], has_fixture: bool) -> Optimum:
    """One circuit for all the measurements, starting from the fit that knows most."""
    source = apart[0].descent.model
    surest = min(apart, key=lambda solution: (not solution.explained, float(np.trace(_relative(solution)))))
    causes = model.causes_of(_averaging(source, model) @ source.effects @ surest.state.causes)
    state = State(causes, np.concatenate([solution.state.fixtures for solution in apart]))
    return settled(model, [d for solution in apart for d in solution.descent.data], state, has_fixture=has_fixture)


def _relative(solution: Optimum) -> Reals:
    """The covariance of the values, against what was assumed of them."""
    assumed = np.linalg.norm(solution.descent.model.sensitivity(solution.state.causes), axis=1)
    return np.asarray(estimate_of(solution).covariance / np.outer(assumed, assumed))


def _estimate_if_alike(alike: Optimum, unlike: Optimum) -> Estimate:
    """Parts that have a tolerance may differ although the data do not show it, and the uncertainty must allow that."""
    estimate, loose = estimate_of(alike), unlike.descent.model
    if not any(owner and u.parameter.tolerance for u, owner in zip(loose.unknowns, loose.owners, strict=True)):
        return estimate
    mean = _averaging(loose, alike.descent.model)
    wide = estimate_of(unlike)
    shift = mean @ wide.values - estimate.values
    return estimate._replace(covariance=mean @ wide.covariance @ mean.T + np.outer(shift, shift))


def _result(design: Design, measurements: Sequence[Measurement], solution: Optimum, estimate: Estimate) -> FitResult:
    model, (causes, fixtures) = solution.descent.model, solution.state
    fitted = fitted_values(model, estimate)
    each = zip(measurements, fixtures, estimate.fixture_deviations, strict=True)
    files = [fitted_measurement(model, causes, *own) for own in each]
    divided = ", ".join(dict.fromkeys(u.name for u, owner in zip(model.unknowns, model.owners, strict=True) if owner))
    note = f"The parts that share {divided} differ, so the fitted design gives each element its offset from their mean."
    return _finished(design, model, fitted, files, [note] if divided else [])


def _mean_result(
    design: Design, tied: FitModel, measurements: Sequence[Measurement], apart: Sequence[Optimum]
) -> FitResult:
    """The mean of different units. What was assumed of them all does not average out, so their covariances do not."""
    loose, estimates = apart[0].descent.model, [estimate_of(solution) for solution in apart]
    mean = _averaging(loose, tied)
    counted = [e for e, solution in zip(estimates, apart, strict=True) if solution.explained] or estimates
    values = np.array([mean @ e.values for e in counted])
    scatter = np.diag(values.var(axis=0) / max(len(values) - 1, 1))
    covariance = mean @ np.mean([e.covariance for e in counted], axis=0) @ mean.T + scatter
    moves = (mean @ (loose.effects != 0) > 0).astype(float)
    blame = mean @ np.mean([e.blame for e in counted], axis=0) @ moves.T
    alone = mean @ np.mean([e.alone for e in counted], axis=0)
    fitted = fitted_values(tied, Estimate(values.mean(axis=0), covariance, alone, blame, np.empty(0)))
    files = [
        fitted_measurement(
            loose, solution.state.causes, measurement, solution.state.fixtures[0], e.fixture_deviations[0]
        )
        for measurement, solution, e in zip(measurements, apart, estimates, strict=True)
    ]
    note = f"No one circuit fits all the files, so they are different units: these are the means of {len(counted)}."
    return _finished(design, tied, fitted, files, [note])


def _finished(
    design: Design,
    model: FitModel,
    fitted: tuple[FittedValue, ...],
    files: Sequence[FittedMeasurement],
    notes: list[str],
) -> FitResult:
    for file in files:
        notes += [f"{file.measurement.name}: {note}" if len(files) > 1 else note for note in file.notes()]
    outside = [v.name for v in fitted if v.before.tunable and not v.before.bounds[0] <= v.value <= v.before.bounds[1]]
    notes += [f"Fitted outside min and max: {', '.join(outside)}."] if outside else []
    absurd = absurd_values(model, fitted, has_misfit=not all(file.agreement.is_noise for file in files))
    return FitResult(with_fitted(design, model, fitted), design, fitted, tuple(files), tuple(notes), absurd)
