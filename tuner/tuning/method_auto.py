"""The default search: one local run and a second opinion, then more routes and starts for as long as they pay.

An attempt is a start, a route from it, and a local search from where that ends. Most end at a foot that has been seen
before, or at one whose shortfall is far above the least so far. Those get no local search, so an attempt is cheap.
"""

import itertools
import math
from collections.abc import Callable, Iterator

import numpy as np

from tuner.base.arrays import Reals
from tuner.base.results import signed_db
from tuner.tuning.local_search import climbed, confirmed, guarded, maximise_margin
from tuner.tuning.minimax import Minimax
from tuner.tuning.problem import DesignPoint, Problem
from tuner.tuning.random_starts import Starts
from tuner.tuning.routes import Foot, Routes

SAME_DB = 2e-3
# The search ends after so many attempts in a row that gain nothing: a number, and more for each parameter.
_PATIENCE_MET, _PATIENCE_MISSED = (12, 0.7), (50, 12)
_AGREEING = 1.5  # an attempt that finds the best again counts as so many
_HOPELESS = 4  # a foot with so many times the least shortfall gets no local search
_FAR_DB = -1.0  # below this, following narrow resonances is not worth its cost until the end
_POLISHES = 5
_FEW_PARAMETERS = 4  # up to here, two routes that end at one foot, from which the mask is met, settle it
_MOST_ATTEMPTS, _MOST_OPTIMA = 1000, 4


class _Search:
    def __init__(self, problem: Problem, start: Reals, seed: int) -> None:
        self.problem, self.start, self.rng = problem, start, np.random.default_rng(seed)
        self.best = self._summit(Minimax(problem, start), start)
        self.summits = [self.best]
        self.routes = Routes(problem, start)
        self.starts = Starts(self.routes, self.rng)
        self.feet: list[tuple[Foot, float]] = []  # each with the score that it led to
        self.lowest = Foot(math.inf, problem.variables.of(start))

    def _summit(self, search: Minimax, start: Reals) -> DesignPoint:
        problem = self.problem
        if not problem.is_physical(climbed(problem, search, 1e-5, 300, -math.inf).row):
            return guarded(problem, start, 1e-4)
        return confirmed(problem, search, 1e-5, at_any_cost=search.score > _FAR_DB)

    def polish(self) -> None:
        """A search along a long, curved ridge can stop early. One that starts afresh goes on."""
        for _ in range(_POLISHES):
            before, point = self.best, maximise_margin(self.problem, self.best.row)
            self.best = point if point.score > before.score + SAME_DB / 10 else before
            if point.score < before.score + SAME_DB:
                return

    def attempts(self) -> Iterator[tuple[str, Callable[[Reals], Foot], Reals]]:
        """What to try, in order, each with a name for the progress bar."""
        routes, starts, variables = self.routes, self.starts, self.problem.variables
        given = variables.of(self.start)
        yield "from the file's values", routes.flattened, given
        yield "from the middle of the ranges", routes.rebuilt, starts.tuned(starts.middle())
        yield "with the resonators tuned", routes.deepened, starts.tuned(given)
        yield "aligning the resonators", routes.aligned, given
        yield "with deeper stopbands", routes.rebuilt, given
        for turn in itertools.count():
            best = variables.of(self.best.row)
            known = best if self.best.score >= 0 or turn % 2 else self.lowest.z
            yield "a new start", routes.rebuilt, starts.tuned(starts.alike())
            yield "exchanging two parts", routes.settled, starts.exchanged(known)
            yield "near the best so far", routes.direct, starts.kicked(best)
            yield "evening out the values", (routes.aligned, routes.rebuilt)[turn % 2], starts.shrunk(known)
            yield "from the middle", routes.deepened, starts.tuned(starts.middle(), (0, 1, 0.3)[turn % 3])
            yield "exchanging two parts", (routes.rebuilt, routes.flattened)[turn % 2], starts.exchanged(known)
            yield "redrawing a few values", (routes.flattened, routes.deepened)[turn % 2], starts.redrawn(known)
            if self.best.score < 0:
                yield "a random start", (routes.flattened, routes.rebuilt, routes.direct)[turn % 3], starts.anywhere()
                yield "around the best so far", routes.direct, starts.kicked(best, 3.0)
                yield "a new start, untuned", (routes.aligned, routes.rebuilt)[turn % 2], starts.alike()

    def known_score(self, foot: Foot) -> float | None:
        """What it led to, if a route has ended here before."""
        for other, score in self.feet:
            if abs(other.cost - foot.cost) < 0.02 * foot.cost and np.abs(other.z - foot.z).max() < 0.1:
                return score
        return None

    def score_from(self, foot: Foot) -> float:
        """The score that a local search reaches from `foot`, or −inf if none is worth running."""
        problem = self.problem
        self.lowest = foot if foot.cost < self.lowest.cost else self.lowest
        if (known := self.known_score(foot)) is not None:
            return known
        if foot.cost > _HOPELESS * self.lowest.cost + 0.003:
            return -math.inf
        row = problem.variables.placed(foot.z, self.start)
        search = climbed(problem, Minimax(problem, row), 1e-3, 300, self.best.score)
        score = search.score
        self.summits.append(DesignPoint(search.row, np.empty(0), score))
        if score > self.best.score + SAME_DB:
            point = self._summit(search, row)
            self.best, score = point if point.score > self.best.score + SAME_DB / 2 else self.best, point.score
        self.feet.append((foot, score))
        return score


def auto_search(problem: Problem, start: Reals, seed: int) -> DesignPoint:
    """The largest margin that can be found. Effort is counted in attempts, so that the answer repeats."""
    return _searched(problem, start, seed).best if problem.names else problem.assess(start)


def good_optima(problem: Problem, start: Reals, seed: int) -> tuple[DesignPoint, list[Reals]]:
    """The same, and the rows of a few good optima that differ: first the one nearest to `start`, if it is good."""
    search = _searched(problem, start, seed)
    nearest, best = search.summits[0], search.best
    chosen: list[DesignPoint] = []
    for point in [nearest, best, *sorted(search.summits, key=lambda summit: -summit.score)]:
        is_good = point.score >= min(0.0, best.score - 1.0) and point.score > best.score - 3.0
        if is_good and all(abs(point.score - other.score) > SAME_DB for other in chosen):
            chosen.append(point)
    return best, [point.row for point in chosen[:_MOST_OPTIMA] or [best]]


def _searched(problem: Problem, start: Reals, seed: int) -> _Search:
    search, count, fruitless = _Search(problem, start, seed), len(problem.names), 0.0
    for words, route, z in itertools.islice(search.attempts(), _MOST_ATTEMPTS):
        before = search.best.score
        foot = route(z)
        is_known = search.known_score(foot) is not None
        score, best = search.score_from(foot), search.best.score
        agrees = score > best - 5 * SAME_DB
        fruitless = 0 if best > before + 5 * SAME_DB else fruitless + (_AGREEING if agrees else 1)
        least, each = _PATIENCE_MET if best >= 0 else _PATIENCE_MISSED
        patience = least + each * count
        if fruitless >= patience or (is_known and agrees and best >= 0 and count <= _FEW_PARAMETERS):
            break
        problem.effort.report(fruitless / patience, f"best {signed_db(best)}; tried {words}")
    search.polish()
    return search
