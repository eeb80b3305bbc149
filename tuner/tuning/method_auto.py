"""The default search: one local run and a second opinion, then more routes and restarts for as long as they pay."""

import itertools
from collections.abc import Iterator

import numpy as np

from tuner.base.arrays import Reals
from tuner.base.results import signed_db
from tuner.tuning.constraints import Cells
from tuner.tuning.method_slsqp import effect_scales, maximise_margin
from tuner.tuning.problem import DesignPoint, Problem
from tuner.tuning.random_starts import best_of_many
from tuner.tuning.routes import Route, Routes

SAME_DB = 2e-3
_FEW_PARAMETERS = 6  # up to here, two routes that agree on a met mask settle it
_FRUITLESS_IF_MET, _FRUITLESS_IF_NOT = 5, 14
_EVALUATIONS_FOR_EACH_PARAMETER = 10
_MOST_ATTEMPTS, _MOST_BATCHES = 60, 4


def _attempts(problem: Problem, start: Reals, rng: np.random.Generator) -> Iterator[tuple[str, Route, Reals]]:
    """What to try, in order, each with a name for the progress bar."""
    routes, middle = Routes(problem), problem.placed((problem.low + problem.high) / 2, start)
    yield "from the file's values", routes.direct, start
    if len(problem.names) <= _FEW_PARAMETERS:
        yield "from the middle of the bounds", routes.flattened, middle
    yield "aligning the resonators", routes.aligned, start
    yield "from the middle of the bounds", routes.rebuilt, middle
    yield "gathering the reflection zeros", routes.flattened, start
    assert problem.best is not None
    if problem.best.score < 0 and not all(limit.is_passband for limit in problem.design.mask):
        yield "aligning the traps", routes.trapped, start
    for turn in itertools.count():
        assert problem.best is not None
        if problem.best.score < 0 and turn < _MOST_BATCHES:
            yield "from the best of many random starts", routes.direct, best_of_many(problem, start, rng)
        best = problem.best.row[problem.columns]
        if turn % 4 == 0:
            kick = 2 * effect_scales(problem, problem.best.row, Cells(problem)) * rng.normal(size=len(best))
            yield "near the best so far", routes.direct, problem.placed(best + kick, start)
        elif turn % 4 == 3:
            route = routes.flattened if turn % 8 == 3 else routes.direct
            yield "from a random start", route, problem.placed(rng.uniform(problem.low, problem.high), start)
        else:
            yield "from a new start", routes.rebuilt, problem.placed(_shrunk(problem, best, rng), start)


def _shrunk(problem: Problem, x: Reals, rng: np.random.Generator) -> Reals:
    """`x` with its values drawn towards a common place in their ranges.

    A lesser optimum has a few values at extremes, such as the couplings that bypass an idle resonator.
    """
    place = (x - problem.low) / (problem.high - problem.low)
    common = np.median(place) if rng.random() < 0.5 else rng.uniform(0.15, 0.75)
    place = common + rng.uniform(0, 0.6) * (place - common) + 0.03 * rng.normal(size=len(x))
    return np.asarray(problem.low + (problem.high - problem.low) * place)


def auto_search(problem: Problem, start: Reals, seed: int) -> DesignPoint:
    """The largest margin that can be found. Effort is counted in evaluations, so that the answer repeats."""
    if not problem.names:
        return problem.assess(start)
    rng, effort, fruitless, last_gain = np.random.default_rng(seed), problem.effort, 0, problem.effort.evaluations
    for number, (words, route, row) in enumerate(itertools.islice(_attempts(problem, start, rng), _MOST_ATTEMPTS)):
        before = problem.best.score if problem.best and number else -np.inf
        point = maximise_margin(problem, route(row), tolerance_db=1e-4 if number else 1e-5)
        assert problem.best is not None
        best = problem.best
        if best.score > before + SAME_DB:
            fruitless, last_gain = 0, effort.evaluations
        else:
            fruitless += 1
            if len(problem.names) <= _FEW_PARAMETERS and best.score >= 0 and point.score > best.score - SAME_DB:
                break
        patience = _FRUITLESS_IF_MET if best.score >= 0 else _FRUITLESS_IF_NOT
        spent = (effort.evaluations - last_gain) / (_EVALUATIONS_FOR_EACH_PARAMETER * max(len(problem.names), 10))
        if max(fruitless, spent if number > 3 else 0) >= patience:
            break
        effort.report(fruitless / patience, f"best {signed_db(best.score)}; tried {words}")
    return best
