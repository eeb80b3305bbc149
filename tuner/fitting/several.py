"""One result from the fits of several sweeps, and from parts that may or may not be alike."""

from collections.abc import Sequence

import numpy as np

from tuner.base.arrays import Reals
from tuner.design import Design
from tuner.fitting.fitted_measurement import FittedMeasurement, fitted_measurement
from tuner.fitting.fitted_values import absurd_values, fitted_values, with_fitted
from tuner.fitting.least_squares import State
from tuner.fitting.model import FitModel
from tuner.fitting.multistart import SweepFit
from tuner.fitting.optimum import Optimum, is_preferred, solved
from tuner.fitting.result import FitResult, FittedValue
from tuner.fitting.uncertainty import Estimate, estimate_of, with_rivals
from tuner.fitting.unknowns import Priors
from tuner.touchstone import Measurement

_AMBIGUOUS = "Other values fit the data as well. A reflection, measured with its phase, would tell them apart."

Sweeps = Sequence[tuple[Measurement, SweepFit]]


def result_of_all(
    design: Design, priors: Priors, measurements: Sequence[Measurement], fits: Sequence[SweepFit]
) -> FitResult:
    """One circuit if one explains them all, with parts that share a parameter alike if the data allow that."""
    sweeps, apart = list(zip(measurements, fits, strict=True)), [fit.best for fit in fits]
    loose, has_parts = apart[0].model, any(prior.own and len(unknown.users) > 1 for unknown, prior in priors)
    tied = FitModel(design, [(unknown, prior._replace(own=0.0)) for unknown, prior in priors]) if has_parts else loose
    together = apart[0] if len(apart) == 1 else _joined(loose, apart)
    if len(apart) > 1 and is_preferred(apart, together):
        return _mean_result(design, tied, sweeps)
    if has_parts and not is_preferred([together], alike := _joined(tied, [together])):
        return _result(design, sweeps, alike, _estimate_if_alike(alike, together))
    return _result(design, sweeps, together, with_rivals(estimate_of(together), fits[0].rivals * (len(fits) == 1)))


def _averaging(source: FitModel, target: FitModel) -> Reals:
    """The matrix that takes the mean over the parts of each value that `target` does not divide."""
    if source is target:
        return np.eye(len(source.names))
    same = np.array([[mine is theirs for theirs in source.unknowns] for mine in target.unknowns], dtype=float)
    return np.asarray(same / same.sum(axis=1, keepdims=True))


def _joined(model: FitModel, apart: Sequence[Optimum]) -> Optimum:
    """One circuit for all the measurements, starting from the fit that knows most."""
    source = apart[0].descent.model
    surest = min(apart, key=lambda solution: (not solution.is_close, float(np.trace(_relative(solution)))))
    causes = model.causes_of(_averaging(source, model) @ source.effects @ surest.state.causes)
    fixtures = np.concatenate([solution.state.fixtures for solution in apart])
    state = State(causes, fixtures, tuple(errors for solution in apart for errors in solution.state.errors))
    return solved(model, [setup for solution in apart for setup in solution.setups], state, tolerance=1e-3)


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


def _result(design: Design, sweeps: Sweeps, solution: Optimum, estimate: Estimate) -> FitResult:
    model, fitted = solution.model, fitted_values(solution.model, estimate)
    files = [
        fitted_measurement(solution, number, measurement, fit.glitches, estimate.fixture_deviations[number])
        for number, (measurement, fit) in enumerate(sweeps)
    ]
    divided = ", ".join(dict.fromkeys(u.name for u, owner in zip(model.unknowns, model.owners, strict=True) if owner))
    note = f"The parts that share {divided} differ, so the fitted design gives each element its offset from their mean."
    return _finished(
        design,
        model,
        fitted,
        files,
        [note] * bool(divided) + [_AMBIGUOUS] * (len(sweeps) == 1 and bool(sweeps[0][1].rivals)),
    )


def _mean_result(design: Design, tied: FitModel, sweeps: Sweeps) -> FitResult:
    """The mean of different units. What was assumed of them all does not average out, so their covariances do not."""
    apart = [fit.best for _, fit in sweeps]
    loose, estimates = apart[0].descent.model, [estimate_of(solution) for solution in apart]
    mean = _averaging(loose, tied)
    counted = [e for e, solution in zip(estimates, apart, strict=True) if solution.is_close] or estimates
    values = np.array([mean @ e.values for e in counted])
    scatter = np.diag(values.var(axis=0) / max(len(values) - 1, 1))
    covariance = mean @ np.mean([e.covariance for e in counted], axis=0) @ mean.T + scatter
    moves = (mean @ (loose.effects != 0) > 0).astype(float)
    blame = mean @ np.mean([e.blame for e in counted], axis=0) @ moves.T
    alone = mean @ np.mean([e.alone for e in counted], axis=0)
    fitted = fitted_values(tied, Estimate(values.mean(axis=0), covariance, alone, blame, np.empty(0)))
    files = [
        fitted_measurement(fit.best, 0, measurement, fit.glitches, estimate.fixture_deviations[0])
        for (measurement, fit), estimate in zip(sweeps, estimates, strict=True)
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
        own = [*file.notes(), *file.errors_taken_off()]
        notes += [f"{file.measurement.name}: {note}" if len(files) > 1 else note for note in own]
    outside = [v.name for v in fitted if v.before.tunable and not v.before.bounds[0] <= v.value <= v.before.bounds[1]]
    notes += [f"Fitted outside min and max: {', '.join(outside)}."] if outside else []
    absurd = absurd_values(model, fitted, has_misfit=not all(file.agreement.is_noise for file in files))
    return FitResult(with_fitted(design, model, fitted), design, fitted, tuple(files), tuple(notes), absurd)
