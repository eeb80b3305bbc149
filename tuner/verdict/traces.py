"""What a mask watches: each limit bounds one or two traces, such as the highest |S11| over its band."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from tuner.base.arrays import Complexes, Integers, Reals
from tuner.circuit.mask import Limit, Mask
from tuner.solver.solver import Solver

# The quantities: |S21|, |S11|, |S22| and the group delay.
THROUGH, REFLECTED_1, REFLECTED_2, DELAY = range(4)
_ROWS, _COLUMNS = [1, 0, 1], [0, 0, 1]
ENTRIES = np.array([2, 0, 3, 2])  # where each quantity's entry lies in a flattened S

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
_NULL = 1e-2  # of |S21|
_NEAR_ZERO_HZ = np.array([1e-4, 1e-6, 1e-8, 1e-10])  # of the delay's band, tried in turn
_LEAST_TURN, _BEST_TURN, _MOST_TURN = 3e-9, 1e-6, 1e-4  # radians over a step: clear of rounding, and of bending


class Traces(NamedTuple):
    """The mask's distinct bands (B,), and for each trace (T,) its limit, band, quantity and sign."""

    from_hz: Reals
    to_hz: Reals
    limit: Integers
    band: Integers
    quantity: Integers
    sign: Integers
    has_delay: bool
    of_limit: tuple[slice, ...]  # each limit's traces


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
    firsts = np.searchsorted(limit, np.arange(len(mask) + 1)).tolist()
    return Traces(start, stop, limit, band, quantity, sign, DELAY in quantity, tuple(map(slice, firsts, firsts[1:])))


class TraceValues(NamedTuple):
    """For N designs at F frequencies: the quantities (N, F, 3 or 4), their derivatives (N, G, F, 3 or 4), and S."""

    levels: Reals
    slopes: Reals
    s: Complexes
    denominator: Complexes


def watched(s: Complexes) -> Complexes:
    """S21, S11 and S22 along the last axis."""
    return s[..., _ROWS, _COLUMNS]


def magnitudes(s: Complexes) -> Reals:
    """|S21|, |S11| and |S22| along the last axis."""
    return np.maximum(np.abs(watched(s)), FLOOR)


@np.errstate(invalid="ignore")  # a search may try values at which there is no response
def trace_values(
    solver: Solver, values: Reals, f: Reals, traces: Traces, wrt: Sequence[str] = (), *, denominator: bool = False
) -> TraceValues:
    s, ds, det = solver.solve(values, f, wrt, denominator=denominator)
    levels = magnitudes(s)
    slopes = (watched(ds) * (watched(s).conj() / levels)[:, None]).real
    if traces.has_delay:
        timed, timed_s, timed_ds, timed_levels = f, s, ds, levels
        for lowest in _delay_scale(traces) * _NEAR_ZERO_HZ:
            # A null at 0 Hz has no phase, but the delay is even in f, and so flat while the null is deep.
            is_moved = (levels[..., THROUGH] < _NULL) & (
                f < lowest if timed is f else timed_levels[..., THROUGH] > _NULL
            )
            if not is_moved.any():
                break
            timed = np.where(is_moved, np.maximum(f, lowest), timed)
            timed_s, timed_ds, _ = solver.solve(values, timed, wrt)
            timed_levels = magnitudes(timed_s)
        delay, change = _delay(solver, values, timed, traces, wrt, timed_s[..., 1, 0], timed_ds[..., 1, 0])
        levels, slopes = np.concatenate([levels, delay[..., None]], -1), np.concatenate([slopes, change[..., None]], -1)
    return TraceValues(levels, slopes, s, det)


def _delay_scale(traces: Traces) -> float:
    """The top of the lowest band that limits the delay, in Hz. Below it, the first step shrinks no further."""
    return float(traces.to_hz[traces.band[traces.quantity == DELAY]].min() or 1e-3 * traces.to_hz.max() + 1e-3)


def _delay(
    solver: Solver, values: Reals, f: Reals, traces: Traces, wrt: Sequence[str], s21: Complexes, ds21: Complexes
) -> tuple[Reals, Reals]:
    """The group delay (N, F) in seconds and its derivatives (N, G, F), given S21 and its own at `f`."""
    scale, here = np.maximum(f, _delay_scale(traces)), s21 + FLOOR**2
    # The neighbour lies towards the middle of the mask, where a tabulated part is sure to have data.
    way = np.where((2 * f > traces.from_hz.min() + traces.to_hz.max()) & (f > 1e-3 * scale), -1.0, 1.0)
    step = _DELAY_STEP * scale
    near, near_ds, _ = solver.solve(values, f + way * step, wrt)
    turn = np.abs(np.angle((near[..., 1, 0] + FLOOR**2) / here))
    if (is_off := (turn < _LEAST_TURN) | ((turn > _MOST_TURN) & (f < 0.5 * scale))).any():
        better = np.clip(step * _BEST_TURN / np.maximum(turn, FLOOR), _DELAY_STEP * f, 1e-4 * scale)
        step = np.where(is_off, better, step)
        near, near_ds, _ = solver.solve(values, f + way * step, wrt)
    there, per_radian = near[..., 1, 0] + FLOOR**2, -way / (2 * np.pi * step)
    change = (near_ds[..., 1, 0] / there[:, None] - ds21 / here[:, None]).imag * per_radian[..., None, :]
    return np.angle(there / here) * per_radian, change


def worst_and_margin(limit: Limit, extremes: Reals) -> tuple[Any, Any]:
    """A limit's worst value and its margin in dB, from the extreme levels of its traces along the last axis.

    Group delay has no dB of its own, so its margin is 20·log10(limit / worst).
    """
    if limit.kind.startswith("max_group_delay"):
        worst = extremes[..., 0] - extremes[..., 1] if limit.kind.endswith("variation") else extremes[..., 0]
        return worst, 20 * np.log10(limit.level / np.maximum(worst, FLOOR * limit.level))
    loss = -20 * np.log10(extremes)
    worst = loss[..., 1] - loss[..., 0] if limit.kind == "max_ripple" else loss.min(axis=-1)
    return worst, limit.level - worst if limit.kind.startswith("max") else worst - limit.level
