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
from tuner.fitting.result import FitResult, FittedValue, spoken
from tuner.fitting.uncertainty import Estimate, estimate_of, with_rivals
from tuner.fitting.unknowns import Priors
from tuner.touchstone import Measurement

_AMBIGUOUS = "Another set of values fits the data equally well. To tell which is true, also measure S11 with its phase."
_ODD = 6.0  # deviations from the median of a batch: a unit that is so far out has a fault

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
    note = (
        f"Parts that share a parameter ({divided}) are not equal in this unit. In the fitted design, the parameter is "
        "their mean, and each part adds its own difference to it."
    )
    return _finished(
        design,
        model,
        fitted,
        files,
        [note] * bool(divided) + [_AMBIGUOUS] * (len(sweeps) == 1 and bool(sweeps[0][1].rivals)),
    )


def _odd_values(model: FitModel, units: Sequence[Estimate]) -> list[list[str]]:
    """For each unit, the values that are far from those of the others: its wrong or missing parts."""
    values = np.array([unit.values for unit in units])
    distances = np.abs(values - np.median(values, axis=0))
    assumed = np.linalg.norm(model.effects, axis=1) * np.abs(model.slopes(model.start))
    usual = np.maximum(1.48 * np.median(distances, axis=0), assumed)  # 1.48 makes a standard deviation of it
    sizes = distances / usual * [not unknown.is_stray for unknown in model.unknowns]
    odd = [[model.names[i] for i in np.argsort(-own) if own[i] > _ODD] for own in sizes]
    return odd if 2 * sum(map(bool, odd)) < len(units) else [[] for _ in units]


def _mean_result(design: Design, tied: FitModel, sweeps: Sweeps) -> FitResult:
    """The mean of different units. What was assumed of them all does not average out, so their covariances do not."""
    apart = [fit.best for _, fit in sweeps]
    loose, estimates = apart[0].descent.model, [estimate_of(solution) for solution in apart]
    mean = _averaging(loose, tied)
    close = [number for number, solution in enumerate(apart) if solution.is_close] or list(range(len(apart)))
    odd = dict(zip(close, _odd_values(loose, [estimates[number] for number in close]), strict=True))
    counted = [estimates[number] for number in close if not odd[number]]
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
    notes = [f"The files are of different units, so the fitted values are the means of {len(counted)} units."]
    for number, (measurement, _) in enumerate(sweeps):
        if number not in odd:
            notes.append(f"{measurement.name} is left out of the means, because the model does not explain it.")
        elif odd[number]:
            fault = f"{spoken(odd[number][0])} is far from that of the other units"
            notes.append(
                f"{measurement.name} is left out of the means: {fault}. Look there for a wrong or missing part."
            )
    return _finished(design, tied, fitted, files, notes)


def _finished(
    design: Design,
    model: FitModel,
    fitted: tuple[FittedValue, ...],
    files: Sequence[FittedMeasurement],
    notes: list[str],
) -> FitResult:
    holders: dict[str, list[str]] = {}
    for file in files:
        for note in (*file.notes(), *file.errors_taken_off()):
            holders.setdefault(note, []).append(file.measurement.name)
    for note, names in holders.items():
        notes.append(note if len(names) == len(files) else f"{', '.join(names)}: {note}")
    outside = [v.name for v in fitted if v.before.tunable and not v.before.bounds[0] <= v.value <= v.before.bounds[1]]
    if outside:
        fault = f"Fitted outside min and max: {', '.join(map(spoken, outside))}."
        notes.append(f"{fault} If the part cannot have that value, look for a wrong or missing part beside it.")
    absurd = absurd_values(model, fitted, has_misfit=not all(file.agreement.is_noise for file in files))
    return FitResult(with_fitted(design, model, fitted), design, fitted, tuple(files), tuple(notes), absurd)
