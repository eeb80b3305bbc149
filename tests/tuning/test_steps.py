"""The compiled parts of a search: the quadratic program against scipy, and each slope against differences."""

import numpy as np
import pytest
from scipy.optimize import minimize

import tuner
from tests.circuits import KINDS
from tests.dense_sweep import reference_margins
from tests.reference import tables_of
from tuner.solver.quadratic_program import quadratic_program_kernel
from tuner.solver.row_operations import padded
from tuner.tuning.problem import Problem
from tuner.tuning.shortfalls import Shortfalls, Stage

NAMES = ["notch3-p20", "delay_bessel_lp5-p20", "diplexer3-p20", "cm_trisection-p20"]


def solved(curvature, slope, rows, floors, low, high):
    def wide(array):
        return np.pad(array, [(0, 0)] * (array.ndim - 1) + [(0, padded(len(slope)) - len(slope))])

    step, multipliers = wide(0 * slope), np.zeros(len(floors) + 2 * len(slope))
    found = quadratic_program_kernel(wide(curvature), wide(slope), wide(rows), floors, low, high, step, multipliers)
    return step[: len(slope)] if found else None


@pytest.mark.parametrize("seed", range(30))
def test_a_quadratic_program_has_the_answer_that_scipy_finds(seed):
    rng = np.random.default_rng(seed)
    size, count = rng.integers(1, 20), rng.integers(1, 50)
    root, slope, rows = rng.normal(size=(size, size)), 5 * rng.normal(size=size), rng.normal(size=(count, size))
    rows[-1] = rows[0]  # two cells often share their worst point
    curvature, floors = root @ root.T + 0.1 * np.eye(size), -rng.random(count)
    low, high = rng.random((2, size)) * (rng.random(size) > 0.1) * [[-1], [1]]

    def cost(x):
        return 0.5 * x @ curvature @ x + slope @ x

    constraint = {"type": "ineq", "fun": lambda x: rows @ x - floors, "jac": lambda x: rows}
    peer = minimize(cost, 0 * slope, bounds=list(zip(low, high, strict=True)), constraints=constraint, tol=1e-12)
    step = solved(curvature, slope, rows, floors, low, high)
    assert min((rows @ step - floors).min(), (step - low).min(), (high - step).min()) > -1e-8
    assert cost(step) == pytest.approx(peer.fun, abs=1e-6)


def test_a_quadratic_program_with_no_answer_says_so():
    assert solved(np.eye(2), np.zeros(2), np.ones((1, 2)), np.array([3.0]), -np.ones(2), np.ones(2)) is None


@pytest.mark.parametrize("name", NAMES)
def test_the_cells_have_the_true_margin_and_the_slopes_of_their_own_slacks(name):
    best = tuner.tune(tuner.load(KINDS[name]))
    problem = Problem(best.design)
    cells, variables = problem.cells(), problem.variables
    z = variables.of(problem.start)
    direction = np.random.default_rng(1).normal(size=len(z))

    def at(z, **options):
        room = cells.room()
        return cells.evaluate(variables.placed(z, problem.start), variables.slopes(z), room, **options), room

    assert at(z)[0] == pytest.approx(reference_margins(tables_of(KINDS[name]), best.values).min(), abs=0.01)
    z = np.clip(z, variables.low + 1e-3, variables.high - 1e-3)
    at(z)
    given = np.r_[cells.centres, 0.0]
    here, up, down = (at(z + step * direction, given=given)[1] for step in (0, 1e-7, -1e-7))
    slopes = here.rows[:, : len(z)] @ direction
    errors = abs((down.floors - up.floors) / 2e-7 - slopes) / np.sqrt(np.mean(slopes**2))
    assert np.quantile(errors, 0.9) < 0.02  # a cell's worst point may jump


@pytest.mark.parametrize("name", NAMES)
def test_least_squares_ends_where_no_small_step_gains(name):
    problem = Problem(tuner.load(KINDS[name]))
    shortfalls, variables, rng = Shortfalls(problem, problem.start), problem.variables, np.random.default_rng(2)

    def cost(z):
        return shortfalls.relieve(z.clip(variables.low, variables.high), Stage(iterations=0))[0]

    least, z = shortfalls.relieve(variables.of(problem.start), Stage(enough=0.0, iterations=500))
    assert least < 0.5 * cost(variables.of(problem.start))
    assert min(cost(z + 1e-3 * rng.normal(size=len(z))) for _ in range(40)) > least * (1 - 2e-3)
