"""Learns from pilot units how a curve at every frequency follows from a few samples: empirical interpolation.

The curves of all units lie close to a space of few dimensions. For a lumped circuit it is exactly the polynomials of
its order. Samples are chosen one by one, each where the earlier ones predict worst.
"""

from typing import NamedTuple

import numpy as np

from tuner.base.arrays import Flags, Integers, Reals

_NOISE = 1e-9  # of a sample: pilots that differ by less teach nothing
_CHOICE_NOISE = 1e-7  # running sums of squares hold only half the digits
_SAFETY, _UNSEEN = 2.0, 30.0


class Regression(NamedTuple):
    """Of one channel. `whitening` (M, M) turns the samples into terms, and `weights` (M, F) those into the curve.

    At each frequency, a unit's error is within `errors` (F,) times the length of its terms.
    """

    whitening: Reals
    weights: Reals
    errors: Reals


def choose_samples(curves: Reals, allowed: Reals, most: int) -> Integers:
    """The frequencies' places, for `curves` (C, N, F) whose errors may be `allowed` (C, F) in the root mean square.

    One more is taken than the pilots need, so that a unit unlike them all is noticed.
    """
    channels, pilots, count = curves.shape
    left = np.einsum("cnf,cnf->cf", curves, curves)
    noise, importance = _CHOICE_NOISE**2 * left + 1e-300, 1 / (pilots * allowed**2 + 1e-300)
    basis, is_free = np.zeros((channels, min(most, count), count)), np.ones(count, bool)
    chosen: list[int] = []
    for step in range(min(most, count)):
        excess = (np.maximum(left - 10 * noise, 0) * importance).max(axis=0)
        is_enough = excess.max() < 1
        point = int(excess.argmax()) if excess.any() else _loneliest(is_free)
        chosen.append(point)
        if is_enough:
            break
        shared = (curves[:, None, :, point] @ curves - basis[:, None, :step, point] @ basis[:, :step])[:, 0]
        basis[:, step] = shared / np.sqrt(np.maximum(shared[:, point], 0) + noise[:, point])[:, None]
        left -= basis[:, step] ** 2
        left[:, point], is_free[point] = 0, False
    return np.array(chosen, np.int64)


def _loneliest(is_free: Flags) -> int:
    taken = np.r_[-len(is_free), np.flatnonzero(~is_free)]
    return int(np.abs(np.arange(len(is_free))[:, None] - taken).min(axis=1).argmax())


def regress(samples: Reals, curves: Reals) -> Regression:
    """By ridge regression on the pilots' `samples` (N, M) and `curves` (N, F).

    The errors are the worst that any pilot would have had if it had been left out, with room to spare.
    """
    sizes = np.linalg.norm(samples, axis=0) + 1e-150
    terms, triangle = np.linalg.qr(np.vstack([samples / sizes, _NOISE * np.eye(len(sizes))]))
    terms = terms[: len(samples)]
    weights, leverage = terms.T @ curves, np.einsum("nm,nm->n", terms, terms)
    misses = np.abs(curves - terms @ weights) / np.sqrt(np.maximum(leverage * (1 - leverage), 1e-12))[:, None]
    errors = _SAFETY * misses.max(axis=0) + _UNSEEN * _NOISE * np.linalg.norm(weights, axis=0)
    return Regression(np.tril(np.linalg.inv(triangle).T) / sizes, weights, errors)
