"""From the design's values to the best fit, however far the unit is detuned.

Blurring a response over frequency keeps only the start of its echo in time, which has met just the outer resonators.
So the fit starts blurred and is sharpened step by step, and finds the resonators from the ports inwards.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from tuner.base.arrays import Flags, Reals
from tuner.fitting.fixture import FitSamples, as_pure_delay, best_fixture
from tuner.fitting.least_squares import ANY_PHASE, DELAY_ONLY, LOSSY, NO_FIXTURE, LeastSquares, State
from tuner.fitting.model import FitModel
from tuner.fitting.residual import QUIETEST, Agreement, agreement_of

STARTS = 24
MOST_POINTS = 2048  # of a longer sweep, so many are fitted and all are judged

_SEARCH_POINTS, _BLURRED_POINTS = 208, 40
_SLACKS, _REACHES = (1.0, 3.0, 1.0, 10.0), (1.0, 2.5, 1.0, 1.0, 2.5)
_FAR_OUT = 5.0  # deviations
_WORTH_A_TERM = 25.0  # in χ²


class Optimum(NamedTuple):
    """A local optimum of `descent`, and how well it agrees with each measurement."""

    descent: LeastSquares
    state: State
    agreements: tuple[Agreement, ...]

    @classmethod
    def at(cls, descent: LeastSquares, state: State) -> "Optimum":
        residuals = [np.nan_to_num(residual, nan=1.0) for residual in descent.residuals(state)]
        found = (agreement_of(d.f, r, d.measured) for d, r in zip(descent.data, residuals, strict=True))
        return cls(descent, state, tuple(found))

    @property
    def is_noise(self) -> bool:
        return all(agreement.is_noise for agreement in self.agreements)

    @property
    def explained(self) -> bool:
        return all(agreement.explained for agreement in self.agreements)

    @property
    def unlikelihood(self) -> float:
        """−2·log of the likelihood, with the noise taken to be whatever is left."""
        pairs = zip(self.descent.data, self.agreements, strict=True)
        return sum(2 * len(d.f) * int(d.measured.sum()) * math.log(a.rms**2 + QUIETEST**2) for d, a in pairs)

    @property
    def score(self) -> float:
        return self.unlikelihood + self.descent.surprise(self.state.causes)

    @property
    def implausibility(self) -> float:
        """−2·log of the evidence for the model, in Laplace's approximation: the score, with a price on freedom."""
        free = self.descent.is_free
        return self.score + float(np.linalg.slogdet(self.descent.posterior(self.state)[free][:, free])[1])


def _blurs(samples: FitSamples) -> list[Reals]:
    """Gaussian averages (B, F), from a sixth of the span down to the width of the response's finest features."""
    f = samples.f
    steepest = np.sort(np.abs(np.diff(np.abs(samples.s), axis=0)).max(axis=1) / np.diff(f))[-3]
    finest = max(0.25 / max(steepest, 1e-30), 1.5 * float(np.diff(f).min()), (f[-1] - f[0]) / 3000)
    width, blurs = (f[-1] - f[0]) / 6, list[Reals]()
    while width > finest or not blurs:
        centres = f[np.unique(np.floor((f - f[0]) / width), return_index=True)[1]]
        if len(centres) > _BLURRED_POINTS:
            centres = np.intersect1d(
                centres, centres[np.searchsorted(centres, f[:: len(f) // _BLURRED_POINTS], "right") - 1]
            )
        blur = np.exp(-0.5 * np.minimum(((f - centres[:, None]) / width) ** 2, 200)) * np.gradient(f)
        blurs.append(blur / blur.sum(axis=1, keepdims=True))
        width /= 2
    return blurs


def _attempts(model: FitModel, samples: FitSamples, freedom: Flags, seed: int) -> Iterator[State]:
    """Optima on a thinned sweep: from the design's own values, and then from values drawn about them."""
    few, random = samples.thinned(_SEARCH_POINTS), np.random.default_rng(seed)
    blurs = _blurs(few)
    for number in itertools.count():
        slack, reach = _SLACKS[number % len(_SLACKS)], _REACHES[number % len(_REACHES)] * (number > 1)
        causes = np.clip(random.standard_normal(len(model.tails)) * reach, model.low / 2, model.high / 2)
        fixture = best_fixture(samples, model.s(causes, samples.f)) if freedom.any() else np.zeros((3, samples.ports))
        state = State(causes, fixture[None])
        for blur in blurs[(number // 2) % min(3, len(blurs)) :]:
            state = LeastSquares(model, [few], freedom, blur=blur, slack=slack).run(state, steps=5, tolerance=3.0)
        yield LeastSquares(model, [few], freedom, slack=slack).run(state, steps=25, tolerance=1.0)


def best_optimum(
    model: FitModel, samples: FitSamples, *, has_fixture: bool = True, starts: int = STARTS, seed: int = 0
) -> Optimum:
    """The best of up to `starts` attempts. One that leaves only noise, with believable values, ends the search."""
    freedom, samples = ANY_PHASE if has_fixture else NO_FIXTURE, samples.thinned(MOST_POINTS)
    descent, found = LeastSquares(model, [samples], freedom), list[Optimum]()
    for _, state in zip(range(starts), _attempts(model, samples, freedom, seed), strict=False):
        solution = Optimum.at(descent, state)
        if solution.explained:
            solution = Optimum.at(descent, descent.run(state, steps=15, tolerance=0.3))
        found = sorted([*found, solution], key=lambda solution: solution.score)
        best = found[0]
        repeats = sum(other.agreements[0].rms < 1.02 * best.agreements[0].rms for other in found)
        is_believable = np.abs(best.state.causes).max() < _FAR_OUT
        if repeats >= (1 if best.is_noise and is_believable else 3 if best.explained else 10):
            break
    return settled(model, [samples], found[0].state, has_fixture=has_fixture)


def settled(model: FitModel, data: Sequence[FitSamples], state: State, *, has_fixture: bool = True) -> Optimum:
    """The optimum near `state`, with the simplest fixture that the data allow."""

    def solved(freedom: Flags, start: State, tolerance: float = 1e-3) -> Optimum:
        descent = LeastSquares(model, data, freedom)
        return Optimum.at(descent, descent.run(start, steps=60, tolerance=tolerance))

    if not has_fixture:
        return solved(NO_FIXTURE, state)
    loose = solved(ANY_PHASE, state, 0.3)
    plain = solved(DELAY_ONLY, loose.state._replace(fixtures=np.stack([*map(as_pure_delay, loose.state.fixtures)])))
    best = plain if plain.score < loose.score + _WORTH_A_TERM * len(data) else solved(ANY_PHASE, loose.state)
    if best.is_noise:
        return best
    lossy = solved(LOSSY, loose.state)
    return lossy if is_preferred([lossy], best) else best if best is plain or is_preferred([best], plain) else plain


def is_preferred(richer: Sequence[Optimum], simpler: Optimum) -> bool:
    """Whether more freedom earns its keep. It always takes a little off a misfit, even if it is not the cause."""
    if all(solution.is_noise for solution in richer):
        return sum(solution.implausibility for solution in richer) < simpler.implausibility
    rms = np.array([agreement.rms for solution in richer for agreement in solution.agreements])
    return bool(np.any(rms < 0.6 * np.array([agreement.rms for agreement in simpler.agreements])))
