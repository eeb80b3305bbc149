"""What a mask watches: each limit bounds one or two traces, such as the highest |S11| over its band."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from tuner.circuit.arrays import Complexes, Integers, Reals
from tuner.circuit.mask import Limit, Mask
from tuner.solver.engine import Solver

# The quantities: |S21|, |S11|, |S22| and the group delay.
THROUGH, REFLECTED_1, REFLECTED_2, DELAY = range(4)
_ROWS, _COLUMNS = [1, 0, 1], [0, 0, 1]

# For each kind of limit: the quantities, with 1 where high is bad and −1 where low is.
_TRACES = {
    "max_insertion_loss": ((THROUGH, -1),),
    "min_attenuation": ((THROUGH, 1),),
    "min_return_loss": ((REFLECTED_1, 1), (REFLECTED_2, 1)),
    "max_ripple": ((THROUGH, 1), (THROUGH, -1)),
    "max_group_delay": ((DELAY, 1),),
    "max_group_delay_variation": ((DELAY, 1), (DELAY, -1)),
}
FLOOR = 1e-20  # −400 dB stands for nothing at all, so that every margin is a number
_DELAY_STEP = 2e-8  # of the frequency: far inside the narrowest resonance, far above rounding


class Traces(NamedTuple):
    """The mask's distinct bands (B,), and for each trace (T,) its limit, band, quantity and sign."""

    from_hz: Reals
    to_hz: Reals
    limit: Integers
    band: Integers
    quantity: Integers
    sign: Integers
    has_delay: bool


@lru_cache(maxsize=64)
def traces_of(mask: Mask) -> Traces:
    bands = list(dict.fromkeys((limit.from_hz, limit.to_hz) for limit in mask))
    rows = [
        (number, bands.index((limit.from_hz, limit.to_hz)), quantity, sign)
        for number, limit in enumerate(mask)
        for quantity, sign in _TRACES[limit.kind]
    ]
    start, stop = np.array(bands).T
    limit, band, quantity, sign = np.array(rows).T
    return Traces(start, stop, limit, band, quantity, sign, bool(np.any(quantity == DELAY)))


class Reading(NamedTuple):
    """For N designs at F frequencies: the quantities (N, F, 3 or 4), their derivatives (N, G, F, 3 or 4), and S."""

    levels: Reals
    slopes: Reals
    s: Complexes
    denominator: Complexes


def magnitudes(s: Complexes) -> Reals:
    """|S21|, |S11| and |S22| along the last axis."""
    return np.maximum(np.abs(s[..., _ROWS, _COLUMNS]), FLOOR)


def read(
    solver: Solver, values: Reals, f: Reals, traces: Traces, wrt: Sequence[str] = (), *, denominator: bool = False
) -> Reading:
    s, ds, det = solver.solve(values, f, wrt, denominator=denominator)
    levels = magnitudes(s)
    slopes = (ds[..., _ROWS, _COLUMNS] * (s[..., _ROWS, _COLUMNS].conj() / levels)[:, None]).real
    if traces.has_delay:
        step = _DELAY_STEP * np.maximum(f, 1e-3 * traces.to_hz.max() + 1e-3)
        # The neighbour lies towards the middle of the mask, where a tabulated part is sure to have data.
        step = np.where(2 * f > traces.from_hz.min() + traces.to_hz.max(), -step, step)
        near, near_ds, _ = solver.solve(values, f + step, wrt)
        here, there, per_radian = s[..., 1, 0] + FLOOR**2, near[..., 1, 0] + FLOOR**2, -1 / (2 * np.pi * step)
        delay = np.angle(there / here) * per_radian
        change = (near_ds[..., 1, 0] / there[:, None] - ds[..., 1, 0] / here[:, None]).imag * per_radian[..., None, :]
        levels, slopes = np.concatenate([levels, delay[..., None]], -1), np.concatenate([slopes, change[..., None]], -1)
    return Reading(levels, slopes, s, det)


def judge(limit: Limit, extremes: Reals) -> tuple[Any, Any]:
    """A limit's worst value and its margin in dB, from the extreme levels of its traces along the last axis.

    Group delay has no dB of its own, so its margin is 20·log10(limit / worst).
    """
    if limit.kind.startswith("max_group_delay"):
        worst = extremes[..., 0] - extremes[..., 1] if limit.kind.endswith("variation") else extremes[..., 0]
        return worst, 20 * np.log10(limit.level / np.maximum(worst, FLOOR * limit.level))
    loss = -20 * np.log10(extremes)
    worst = loss[..., 1] - loss[..., 0] if limit.kind == "max_ripple" else loss.min(axis=-1)
    return worst, limit.level - worst if limit.kind.startswith("max") else worst - limit.level
