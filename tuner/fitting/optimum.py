"""A local optimum of a fit, and the simplest setup that the data allow."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tuner.base.arrays import Complexes, Reals
from tuner.fitting.analyser import Analyser
from tuner.fitting.error_terms import RIPPLE_TURNS
from tuner.fitting.fixture import DELAY, LOSS, PHASE, THRU, FitSamples
from tuner.fitting.glitches import band_switch_in
from tuner.fitting.least_squares import LeastSquares, State, Weights
from tuner.fitting.model import FitModel
from tuner.fitting.residual import BOARD_MISFIT, QUIETEST, Agreement, agreement_of, effective_variance
from tuner.fitting.setup import Setup

_WORTH_A_TERM = 12.0  # in χ²
_USUAL_ERRORS, _NO_ERRORS = 2.2, 0.3  # the largest error term, against its class's
_WORSE = 2.5  # an analyser may be so much worse than its class
_DISTRUST = (0.003, 0.03, 1.0)  # shares of the bare residual's variance
_MODEST_ERRORS = 1.3
_REACHED = 0.9
_MOST_CHANGES, _STEPS, _FEW_STEPS = 8, 40, 6


@dataclass(frozen=True, eq=False)
class Optimum:
    """A local optimum of `descent`."""

    descent: LeastSquares
    state: State

    @property
    def model(self) -> FitModel:
        return self.descent.model

    @property
    def setups(self) -> Sequence[Setup]:
        return self.descent.setups

    @property
    def values(self) -> dict[str, float]:
        return dict(zip(self.model.names, self.model.values(self.state.causes).tolist(), strict=True))

    @cached_property
    def residuals(self) -> list[Complexes]:
        return [np.nan_to_num(residual, nan=1.0) for residual in self.descent.residuals(self.state)]

    @cached_property
    def agreements(self) -> tuple[Agreement, ...]:
        """With each sweep, once the analyser's errors are allowed for."""
        pairs = zip(self.setups, self.residuals, strict=True)
        return tuple(agreement_of(setup.samples.f, residual, setup.samples.measured) for setup, residual in pairs)

    @property
    def rms(self) -> float:
        return math.sqrt(np.mean([agreement.rms**2 for agreement in self.agreements]))

    @property
    def is_noise(self) -> bool:
        return all(agreement.is_noise for agreement in self.agreements)

    @property
    def is_close(self) -> bool:
        return all(agreement.is_within(BOARD_MISFIT) for agreement in self.agreements)

    @cached_property
    def error_sizes(self) -> Reals:
        """Of each error term that is in use, against what was assumed. A term that ripples faster counts as larger."""
        sizes = [0.0]
        for setup, errors in zip(self.setups, self.state.errors, strict=True):
            for port in range(setup.samples.ports):
                if errors is not None:
                    weights = setup.terms.scaled(errors, port)
                    rms = np.sqrt(np.mean(np.abs(weights @ setup.terms.basis) ** 2, axis=1))
                    sizes += np.maximum(rms, np.sqrt(np.mean(np.abs(weights) ** 2, axis=1))).tolist()
        return np.array(sizes)

    @property
    def has_usual_errors(self) -> bool:
        return bool(self.error_sizes.max() < _USUAL_ERRORS)

    @property
    def is_sound(self) -> bool:
        """Only noise is left, and the analyser was no worse than assumed."""
        return self.is_noise and self.has_usual_errors

    @cached_property
    def bare_residual(self) -> Complexes:
        """Of the first sweep, with the analyser's errors left in it."""
        setup = self.setups[0]
        s = self.model.sampled(self.state.causes, setup.samples)
        return np.nan_to_num(setup.residual(s, self.state.fixtures[0], None), nan=1.0)

    @property
    def bare_rms(self) -> float:
        return math.sqrt(np.mean(np.abs(self.bare_residual[:, self.setups[0].samples.measured]) ** 2))

    @cached_property
    def score(self) -> float:
        """−2·log of the posterior, with the noise taken to be whatever is left."""
        total = self.descent.surprise(self.state)
        for setup, residual in zip(self.setups, self.residuals, strict=True):
            power = np.mean(np.abs(residual[:, setup.samples.measured]) ** 2, axis=0)
            total += (1 + setup.samples.has_phase) * len(residual) * float(np.log(power + QUIETEST**2).sum())
        return total

    @cached_property
    def posterior(self) -> tuple[Reals, float]:
        return self.descent.posterior(self.state)

    @property
    def implausibility(self) -> float:
        """−2·log of the evidence for the model, in Laplace's approximation: the score, with a price on freedom."""
        return self.score + self.posterior[1]

    @cached_property
    def weights(self) -> Weights:
        return self.descent.weights(self.residuals)

    def cost_under(self, weights: Weights) -> float:
        """χ² and the priors. Under one set of weights, this compares fits that leave a misfit, as `score` cannot."""
        return self.descent.cost(self.state, self.residuals, weights)


def solved(
    model: FitModel,
    setups: Sequence[Setup],
    state: State,
    weights: Weights | None = None,
    tolerance: float = 0.05,
    steps: int = _STEPS,
) -> Optimum:
    """The optimum near `state`. With `weights`, that state is one of other setups."""
    descent = LeastSquares(model, setups)
    start = state if weights is None else descent.entered(state, weights)[0]
    return Optimum(descent, descent.run(start, steps=steps, tolerance=tolerance))


def fixture_extras(samples: FitSamples) -> frozenset[int]:
    """What a sweep can show of a fixture, besides its delays. Without a reflection, its loss is the filter's."""
    both_ways = samples.measured[:: samples.ports + 1].sum() > 1
    return frozenset([PHASE, *[LOSS] * samples.has_reflection, *[THRU] * int(both_ways)])


def _bands_needed(optimum: Optimum) -> int | None:
    """The fewest bands of ripple that reach most of the misfit. Each more costs much time."""
    (setup,), (residual,), (agreement,) = optimum.setups, optimum.residuals, optimum.agreements
    f, count = setup.samples.f, len(setup.samples.f)
    more = range(setup.bands + 1, 1 + sum(4 * turns < count for turns in RIPPLE_TURNS))
    if not more:
        return None
    columns = residual[:, setup.samples.measured].T
    window = np.sin(np.pi * (np.arange(count) + 0.5) / count)
    even = np.array([np.interp(np.linspace(f[0], f[-1], count), f, column) for column in columns])
    power = np.mean(np.abs(np.fft.fft(even * window)) ** 2, axis=0) / (window @ window) - agreement.noise**2
    turns = np.abs(np.fft.fftfreq(count, 1 / count))
    reached = [power[turns <= RIPPLE_TURNS[bands - 1]].sum() for bands in more]
    return next((bands for bands, own in zip(more, reached, strict=True) if own >= _REACHED * reached[-1]), None)


def _neighbours(optimum: Optimum, analyser: Analyser, is_stated: bool) -> Iterator[Setup]:
    """The setups that differ from the optimum's in one thing, as far as its residual gives cause to try them."""
    (setup,) = optimum.setups
    is_sound, extras = optimum.is_sound, fixture_extras(setup.samples) if DELAY in setup.freedom else frozenset()
    for row in sorted(extras & setup.freedom if is_sound else extras):
        yield replace(setup, freedom=setup.freedom ^ {row})
    plain = analyser.without_calibration_errors()
    may_be_perfect = np.median(optimum.error_sizes) < _NO_ERRORS or len(setup.freedom) > 1
    # The values can take up the errors of a lone trace entirely, so only a noiseless one shows that there are none.
    may_be_perfect &= setup.samples.measured.sum() > 1 or optimum.rms < QUIETEST
    if not is_stated and setup.analyser != plain and may_be_perfect and optimum.is_noise:
        yield replace(setup, analyser=plain)
    if not optimum.is_noise and any(analyser[1:]) and not setup.least_variance:
        switch_hz = None if setup.switch_hz else band_switch_in(setup.samples.f, optimum.residuals[0])
        if switch_hz:
            yield replace(setup, switch_hz=switch_hz)
        if bands := _bands_needed(optimum):
            yield replace(setup, bands=bands)


def _has_made_a_jump(found: Optimum, before: Optimum) -> bool:
    """A false band switch takes up some of a smooth misfit, and leaves a jump in the residual where there was none."""
    (setup,) = found.setups
    if setup.switch_hz is None or before.setups[0].switch_hz is not None:
        return False
    at = int(np.searchsorted(setup.samples.f, setup.switch_hz))
    new, old = (np.linalg.norm(np.diff(each.residuals[0][at - 2 : at + 2], 3, axis=0)) for each in (found, before))
    return bool(new > old)


def _likeliest(optimum: Optimum, analyser: Analyser, is_stated: bool) -> Optimum:
    """Change the setup one thing at a time, for as long as the evidence grows."""

    def key(setup: Setup) -> object:
        return setup.freedom, setup.analyser, setup.bands, setup.switch_hz

    tried = set()
    for _ in range(_MOST_CHANGES):
        tried.add(key(optimum.setups[0]))
        others = [setup for setup in _neighbours(optimum, analyser, is_stated) if key(setup) not in tried]
        if not others:
            break
        setups = [*optimum.setups, *others]
        entries = [LeastSquares(optimum.model, [setup]).entered(optimum.state, optimum.weights) for setup in setups]
        extras = [len(s.freedom) + s.bands + (s.analyser != analyser) + bool(s.switch_hz) for s in setups]
        best = int(
            np.nan_to_num([entry[1] for entry in entries] + _WORTH_A_TERM * np.array(extras), nan=np.inf).argmin()
        )
        is_hunch = best == 0  # a misfit loosens the weights so far that they may not show the ripple that it is
        if is_hunch and others[-1].bands == setups[0].bands:
            break
        best = -1 if is_hunch else best
        found = solved(optimum.model, [setups[best]], entries[best][0], steps=_FEW_STEPS if is_hunch else _STEPS)
        if is_hunch and not found.is_sound:
            break
        tried.add(key(setups[best]))
        optimum = optimum if _has_made_a_jump(found, optimum) else found
    return optimum


def settled(optimum: Optimum, analyser: Analyser, is_stated: bool) -> Optimum:
    """A lone sweep's optimum, with the setup that explains it best and yet is plausible."""
    (setup,) = optimum.setups
    if setup.least_variance or setup.analyser != analyser:
        setup = replace(setup, analyser=analyser, least_variance=0.0)
        optimum = solved(optimum.model, [setup], optimum.state, optimum.weights)
    optimum = _likeliest(optimum, analyser, is_stated)
    if optimum.has_usual_errors:
        return optimum
    (setup,), model = optimum.setups, optimum.model
    if optimum.is_noise and setup.samples.has_reflection and setup.samples.has_phase and not is_stated:
        worse = solved(model, [replace(setup, analyser=analyser.scaled(_WORSE))], optimum.state, optimum.weights)
        if worse.is_noise and worse.error_sizes.max() < _MODEST_ERRORS:
            return worse
    return distrusted(optimum, analyser)


def distrusted(optimum: Optimum, analyser: Analyser, shares: Sequence[float] = _DISTRUST) -> Optimum:
    """The error terms may be standing in for something that the circuit lacks. Trust the data less, until they stop."""
    (setup,), model = optimum.setups, optimum.model
    variance = float(effective_variance(optimum.bare_residual, setup.samples.measured).max())
    for share in shares:
        wary = replace(setup, bands=1, least_variance=share * variance)
        optimum = solved(model, [wary], optimum.state, LeastSquares(model, [wary]).weights(optimum.residuals))
        if optimum.error_sizes.max() < _MODEST_ERRORS:
            break
        variance = min(variance, float(effective_variance(optimum.bare_residual, setup.samples.measured).max()))
    return _likeliest(optimum, analyser, True)


def is_preferred(richer: Sequence[Optimum], simpler: Optimum) -> bool:
    """Whether more freedom earns its keep. It always takes a little off a misfit, even if it is not the cause."""
    if all(solution.is_noise for solution in richer):
        return sum(solution.implausibility for solution in richer) < simpler.implausibility
    rms = np.array([agreement.rms for solution in richer for agreement in solution.agreements])
    return bool(np.any(rms < 0.6 * np.array([agreement.rms for agreement in simpler.agreements])))
