"""Least squares on complex S, over chosen entries of the coupling matrix, the loss and the lines."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tuner.base.arrays import Complexes, Reals
from tuner.coupling.extraction.samples import BandSamples
from tuner.coupling.matrix import CouplingMatrix, Pair

# However many points there are, a smooth error counts as no more than this many independent readings.
_FEWEST_READINGS = 60
_ROUNDING = 1e-7  # of S: an error below this says nothing of a model


@dataclass(frozen=True, eq=False)
class MatrixFit:
    model: CouplingMatrix
    free: tuple[Pair, ...]
    """The entries of the matrix that were fitted."""
    cost: float
    """The weighted sum of squares."""
    variance: float
    """The rise in cost that one standard deviation of any parameter brings."""
    deviations: dict[Pair, float]
    """The standard deviation of each free entry."""
    uneven_loss: bool
    """Each resonator had a loss of its own."""
    noise: dict[Pair, float] | None = None
    """The part of `deviations` that is not doubt about where the strays are, if that is known."""


class _MatrixProblem:
    """Parameters are the free entries, then the loss (one, or one for each resonator), then the lines."""

    def __init__(self, samples: BandSamples, start: CouplingMatrix, free: Sequence[Pair], uneven_loss: bool) -> None:
        self.samples, self.start = samples, start
        self.rows, self.columns = np.transpose(free)
        self.sharing = _loss_sharing(samples, start.order) if uneven_loss else np.ones((1, start.order))

    def first_parameters(self) -> Reals:
        loss = self.sharing @ self.start.loss / self.sharing.sum(axis=1)
        return np.concatenate([self.start.m[self.rows, self.columns], loss, self.start.lines.ravel()])

    def model(self, parameters: Reals) -> CouplingMatrix:
        entries, loss, lines = np.split(parameters, [len(self.rows), -6])
        m = self.start.m.copy()
        m[self.rows, self.columns] = m[self.columns, self.rows] = entries
        return CouplingMatrix(self.start.band, m, loss @ self.sharing, lines.reshape(3, 2))

    def residuals(self, parameters: Reals) -> Reals:
        errors = self.samples.errors(self.model(parameters)) * self.samples.weights
        return np.ascontiguousarray(errors).ravel().view(float)

    def jacobian(self, parameters: Reals) -> Reals:
        model, f = self.model(parameters), self.samples.f
        voltages, factors = model.voltages(f), model.line_factors(f)
        blocks = [
            self._derivatives(voltages, factors[a] * factors[b] * weights, model.band.linear(f), a, b)
            for (a, b), weights in zip(self.samples.entries, self.samples.weights, strict=True)
        ]
        return np.ascontiguousarray(np.hstack(blocks)).view(float).T

    def _derivatives(self, voltages: Complexes, scale: Complexes, x: Reals, a: int, b: int) -> Complexes:
        """Of S_ab, by reciprocity: dS = −2·vₐᵀ·dY·v_b."""
        left, right = voltages[a], -2 * scale * voltages[b]
        entries = left[self.rows] * right[self.columns] + left[self.columns] * right[self.rows]
        entries *= np.where(self.rows == self.columns, 0.5j, 1j)[:, None]
        loss = (left * right)[1:-1]
        s = (2 * left[-b] - (a == b)) * scale
        passes = np.bincount([a, b], minlength=2)[:, None]
        lines = [-1j * s * passes, -1j * x * s * passes, -s * passes]
        return np.vstack([entries, self.sharing @ loss, *lines])


def _loss_sharing(samples: BandSamples, order: int) -> Reals:
    """Which resonators (columns) each loss (row) belongs to.

    An unmeasured port's load cannot be told from its resonator's loss, so that one shares its neighbour's.
    """
    owners = np.arange(order)
    if samples.is_one_way:
        owners = np.minimum(owners, order - 2) if samples.reflecting_ports == [0] else np.maximum(owners, 1)
    return np.asarray(np.unique(owners)[:, None] == owners, dtype=float)


def refine_matrix(
    samples: BandSamples,
    start: CouplingMatrix,
    free: Sequence[Pair],
    *,
    uneven_loss: bool = False,
    steps: int = 60,
    tolerance: float = 1e-4,
) -> MatrixFit:
    """The best model near `start`, until a step gains less than `tolerance` of the cost. Other entries stay fixed."""
    problem = _MatrixProblem(samples, start, free, uneven_loss)
    parameters, residuals, normal = _descend(problem, steps, tolerance)
    variance = _variance(residuals, len(parameters))
    deviations = dict(zip(free, (np.sqrt(variance) * _sensitivities(normal)).tolist(), strict=False))
    return MatrixFit(
        problem.model(parameters), tuple(free), float(residuals @ residuals), variance, deviations, uneven_loss
    )


def _descend(problem: _MatrixProblem, steps: int, tolerance: float) -> tuple[Reals, Reals, Reals]:
    """Levenberg–Marquardt, giving the parameters, the residuals and JᵀJ.

    It works on the normal equations. SciPy's factorises the tall Jacobian itself, which costs more than all the rest.
    """
    parameters = problem.first_parameters()
    residuals, damping, scale = problem.residuals(parameters), 1e-4, np.full(len(parameters), 1e-12)
    for _ in range(steps):
        jacobian, cost = problem.jacobian(parameters), residuals @ residuals
        normal, gradient = jacobian.T @ jacobian, jacobian.T @ residuals
        scale = np.maximum(scale, normal.diagonal())
        while damping < 1e6:
            trial = parameters - np.linalg.solve(normal + np.diag(damping * scale), gradient)
            with np.errstate(all="ignore"):  # a wild step is simply rejected
                trial_residuals = problem.residuals(trial)
                gain = cost - trial_residuals @ trial_residuals
            if gain > 0:
                parameters, residuals, damping = trial, trial_residuals, max(damping / 10, 1e-14)
                break
            damping *= 8
        if not gain > tolerance * cost + 1e-22:
            break
    return parameters, residuals, normal


def _variance(residuals: Reals, parameters: int) -> float:
    """Neighbouring errors that resemble each other are not independent readings."""
    errors, cost = residuals.view(complex), float(residuals @ residuals)
    likeness = np.clip(np.vdot(errors[:-1], errors[1:]).real / (cost or 1), 0, 1)
    freedom = max(len(residuals) - parameters, 1)
    smooth_share = max(likeness - 3 / np.sqrt(freedom), 0)
    return float(cost * (1 / freedom + smooth_share / _FEWEST_READINGS) + _ROUNDING**2 * len(residuals))


def _sensitivities(normal: Reals) -> Reals:
    """The root of the diagonal of (JᵀJ)⁻¹: huge, and not infinite, for a parameter that the data do not see."""
    norms = np.maximum(np.sqrt(normal.diagonal()), 1e-30)
    strengths, directions = np.linalg.eigh(normal / np.outer(norms, norms))
    return np.asarray(np.sqrt(directions**2 @ (1 / np.maximum(strengths, 1e-15))) / norms)
