"""From the design's values to the best fit, however far the unit is detuned.

Blurring a response over frequency keeps only the start of its echo in time, which has met just the outer resonators.
So the fit starts blurred and is sharpened step by step, and finds the resonators from the ports inwards.
"""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from tuner.base.arrays import Flags, Reals
from tuner.fitting.analyser import Analyser, likely_analyser
from tuner.fitting.fixture import DELAY, LOSS, THRU, FitSamples, as_pure_delay, best_fixture, shortest
from tuner.fitting.glitches import glitches_in
from tuner.fitting.least_squares import LeastSquares, State
from tuner.fitting.model import FitModel
from tuner.fitting.optimum import Optimum, fixture_extras, settled, solved
from tuner.fitting.residual import QUIETEST, white_noise
from tuner.fitting.setup import USUAL_DELAY_SECONDS, Setup
from tuner.touchstone import Measurement

STARTS = 24
MOST_POINTS = 2048  # of a longer sweep, so many are fitted and all are judged

_SEARCH_POINTS, _BLURRED_POINTS = 208, 40
_SLACKS, _REACHES = (1.0, 3.0, 1.0, 10.0), (1.0, 2.5, 1.0, 1.0, 2.5)
_FAR_OUT = 5.0  # deviations
_PROMISING = 0.1  # the rms that the worst analyser leaves of the right circuit
_ALIKE = 0.06  # two circuits whose S is nowhere further apart are one optimum
_RIVAL = 12.0  # in χ²
_BLIND_STARTS = 12
_EASING = (3.0, 0.3, 0.03, 0.0)
_HIDDEN = 1.0  # radians over the sweep: a circuit may take up so much of a delay
_WRONG_BY, _WRONG_PARTS = (1e-3, 0.1, 10.0), 5
_AS_GOOD = 1.3  # times the rms of an earlier sweep


class SweepFit(NamedTuple):
    """The best optimum of one sweep; other circuits that fit it about as well; and its glitches (F,)."""

    best: Optimum
    rivals: tuple[Optimum, ...]
    glitches: Flags


class LastFit(NamedTuple):
    """What a later sweep of the same unit, on the same analyser, can take over from an optimum."""

    setup: Setup
    state: State
    rms: float
    is_sound: bool

    @classmethod
    def of(cls, optimum: Optimum) -> "LastFit":
        return cls(replace(optimum.setups[0]), optimum.state, optimum.rms, optimum.is_sound)  # a copy has no caches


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


def _placed(model: FitModel, setup: Setup, causes: Reals) -> State:
    """That circuit, in the fixture that suits it best."""
    samples = setup.samples
    fixture = best_fixture(samples, model.sampled(causes, samples)) if setup.freedom else samples.no_fixture()
    if not samples.has_reflection and samples.ports == 2:
        fixture = np.stack([fixture.sum(axis=1), np.zeros(len(fixture))], axis=1)
    return State(causes, fixture[None])


def _with_a_wrong_part(model: FitModel, setup: Setup) -> Iterator[State]:
    """Optima from the circuits that look most like the sweep, among those with one part of the wrong decade or absent.

    No start within the tolerances comes near these, and many values that are all far off can mimic them.
    """
    few = replace(setup, samples=setup.samples.thinned(_SEARCH_POINTS))
    samples = few.samples

    def distance(causes: Reals) -> float:
        apart = (np.abs(model.sampled(causes, samples)).reshape(samples.s.shape) - np.abs(samples.s)) * samples.measured
        return float(np.sum(np.nan_to_num(apart, nan=1.0) ** 2))

    for causes in sorted(model.with_one_part_scaled(_WRONG_BY), key=distance)[:_WRONG_PARTS]:
        yield LeastSquares(model, [few]).run(_placed(model, setup, causes), steps=25, tolerance=1.0)


def _attempts(model: FitModel, setup: Setup, seed: int, start: Reals | None) -> Iterator[State]:
    """Optima on a thinned sweep: from `start`, from the design's own values, and from values drawn about them."""
    random, placed = np.random.default_rng(seed), partial(_placed, model, setup)
    few = replace(setup, samples=setup.samples.thinned(_SEARCH_POINTS))
    if start is not None:
        yield LeastSquares(model, [few]).run(placed(start), steps=12, tolerance=1.0)
    blurs = _blurs(few.samples)
    for number in itertools.count():
        slack, reach = _SLACKS[number % len(_SLACKS)], _REACHES[number % len(_REACHES)] * (number > 1)
        causes = np.clip(random.standard_normal(len(model.tails)) * reach, model.low / 2, model.high / 2)
        state = placed(causes if np.isfinite(model.sampled(causes, few.samples)).all() else 0 * causes)
        for blur in blurs[(number // 2) % min(3, len(blurs)) :]:
            state = LeastSquares(model, [few], blur=blur, slack=slack).run(state, steps=5, tolerance=3.0)
        yield LeastSquares(model, [few], slack=slack).run(state, steps=25, tolerance=1.0)


def eased_in(model: FitModel, setup: Setup) -> Optimum:
    """From the design's values, trusting the data ever more, so that the likeliest causes are the first to move."""
    samples, causes = setup.samples.thinned(_SEARCH_POINTS), np.zeros(len(model.tails))
    fixture = as_pure_delay(best_fixture(samples, model.sampled(causes, samples))) * (
        setup.fixture_deviations[DELAY] > 0
    )
    freedom = setup.freedom | fixture_extras(samples) & {THRU} if setup.freedom else setup.freedom
    state = State(causes, fixture[None])
    for variance in _EASING:
        wary = Setup(samples, freedom, least_variance=variance)
        state = LeastSquares(model, [wary]).run(state, steps=10, tolerance=0.3)
    descent = LeastSquares(model, [replace(setup, freedom=freedom)])
    return Optimum(descent, state._replace(errors=(setup.terms.fitted_to(None),)))


def _without_glitches(rough: Optimum, samples: FitSamples) -> tuple[FitSamples, Flags, Reals]:
    """The points to fit, the glitches (F,) that are not among them, and the noise (P²,)."""
    state, setup = rough.state, replace(rough.setups[0], samples=samples)
    whole = np.nan_to_num(setup.residual(rough.model.sampled(state.causes, samples), state.fixtures[0], None))
    glitches = glitches_in(whole, samples.measured)
    kept = samples._replace(f=samples.f[~glitches], s=samples.s[~glitches]).thinned(MOST_POINTS)
    return kept, glitches, white_noise(whole[~glitches])


def _delays(fixture: Reals, samples: FitSamples) -> list[Reals]:
    """The pure delay nearest to this fixture; and if that is long, a short one that the sweep may not tell from it."""
    pure = as_pure_delay(fixture)
    excess = np.abs(pure - shortest(pure))[DELAY].max()
    is_open = samples.seconds(excess) > USUAL_DELAY_SECONDS and excess * samples.span_hz < _HIDDEN * samples.centre_hz
    return [pure, shortest(pure)] if is_open else [pure]


def _refined(rough: Optimum, samples: FitSamples, analyser: Analyser) -> tuple[Optimum, Flags]:
    """With the analyser's errors and without the glitches; and with a fixture that is only a delay, if that will do."""
    model, state, (setup,) = rough.model, rough.state, rough.setups
    kept, glitches, noise = _without_glitches(rough, samples)
    setup = Setup(kept, setup.freedom, analyser, rough_fixture=state.fixtures[0])
    weights = [samples.measured / np.hypot(noise, max(rough.rms / 10, QUIETEST) if any(analyser[1:]) else rough.rms)]
    tight = [replace(setup, freedom=setup.freedom & {DELAY})]
    plain = [solved(model, tight, state._replace(fixtures=f[None]), weights) for f in _delays(state.fixtures[0], kept)]
    found = min(plain, key=lambda optimum: optimum.cost_under(plain[0].weights))
    if setup.freedom and not found.is_sound:
        loose = solved(model, [setup], state, weights)
        found = min(found, loose, key=lambda optimum: optimum.cost_under(loose.weights))
    return found, glitches


def _is_usual(optimum: Optimum) -> bool:
    return bool(np.abs(optimum.state.causes).max() < _FAR_OUT)


def _are_alike(one: Optimum, other: Optimum) -> bool:
    f = one.setups[0].samples.f
    return bool(np.abs(one.model.s(one.state.causes, f) - other.model.s(other.state.causes, f)).max() < _ALIKE)


def best_optimum(
    model: FitModel,
    measurement: Measurement,
    *,
    analyser: Analyser | None = None,
    has_fixture: bool = True,
    starts: int = STARTS,
    seed: int = 0,
    start: Reals | None = None,
) -> SweepFit:
    """The best of up to `starts` attempts, the first from the causes `start` if they are given.

    One that leaves only noise, with believable values, ends the search. But without phase or without a reflection,
    different circuits give one sweep, so the search goes on to find them.
    """
    samples, assumed = FitSamples.of(measurement), analyser or likely_analyser(measurement)
    freedom = fixture_extras(samples) - {LOSS} | {DELAY} if has_fixture and samples.has_phase else frozenset()
    descent = LeastSquares(model, [Setup(samples.thinned(MOST_POINTS), freedom)])
    fewest = 1 if samples.has_phase and samples.has_reflection else _BLIND_STARTS
    roughs: list[Optimum] = []
    found: dict[Optimum, tuple[Optimum, Flags]] = {}

    def take(state: State, *, even_if_alike: bool = False) -> float:
        """Refine that optimum if it is promising and new. Returns the least rms so far."""
        roughs.append(rough := Optimum(descent, state))
        least = min(other.rms for other in roughs)
        is_known = any(_are_alike(rough, other) and rough.rms > 0.9 * other.rms for other in found)
        if rough.rms < min(_PROMISING, 2 * least) and (even_if_alike or not is_known):
            found[rough] = _refined(rough, samples, assumed)
        return least

    for state in itertools.islice(_attempts(model, descent.setups[0], seed, start), starts):
        least = take(state)
        is_done = any(own.is_sound and _is_usual(own) for own, _ in found.values())
        repeats = sum(other.rms < 1.02 * least for other in roughs)
        if len(roughs) >= fewest and (is_done or repeats >= (3 if least < _PROMISING else 10)):
            break
    if starts >= STARTS and not any(own.is_close and _is_usual(own) for own, _ in found.values()):
        for state in _with_a_wrong_part(model, descent.setups[0]):
            take(state, even_if_alike=True)
    if not found:
        found[roughs[0]] = _refined(min(roughs, key=lambda rough: rough.rms), samples, assumed)
    ranked = sorted(found.values(), key=lambda pair: (pair[1].sum() > 3, pair[0].score))
    (first, glitches), rivals = ranked[0], list[Optimum]()
    for other, own in ranked[1:]:
        is_as_good = (own == glitches).all() and other.cost_under(first.weights) < first.cost_under(
            first.weights
        ) + _RIVAL
        if is_as_good and not any(_are_alike(other, known) for known in (first, *rivals)):
            rivals.append(other)
    return SweepFit(settled(first, assumed, analyser is not None), tuple(rivals), glitches)


def resumed(model: FitModel, measurement: Measurement, last: LastFit, start: Reals) -> SweepFit | None:
    """From the causes `start`, with the last sweep's fixture and errors; None unless that fits as well as it did then.

    A sweep that different circuits could give needs the whole search each time.
    """
    samples, known = FitSamples.of(measurement), last.setup.samples
    is_alike = np.array_equal(samples.measured, known.measured) and known.has_phase and samples.ohms == known.ohms
    is_alike &= np.allclose([samples.centre_hz, samples.span_hz], [known.centre_hz, known.span_hz], rtol=1e-9)
    if not (is_alike and samples.has_phase and samples.has_reflection and last.rms < _PROMISING / 2):
        return None
    few = LeastSquares(model, [Setup(samples.thinned(_SEARCH_POINTS), last.setup.freedom)])
    rough = Optimum(few, few.run(State(start, last.state.fixtures), steps=12, tolerance=1.0))
    if rough.rms > _PROMISING:
        return None
    kept, glitches, noise = _without_glitches(rough, samples)
    state, weights = rough.state._replace(errors=last.state.errors), [samples.measured / np.hypot(noise, last.rms)]
    found = solved(model, [replace(last.setup, samples=kept)], state, weights)
    is_as_good = found.is_sound if last.is_sound else found.rms < _AS_GOOD * last.rms and found.has_usual_errors
    return SweepFit(found, (), glitches) if is_as_good else None
