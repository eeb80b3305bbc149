"""What a mask watches: each limit bounds one or two traces, such as the highest |S11| over its band."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from tuner.base.arrays import Complexes, Flags, Integers, Reals
from tuner.circuit.mask import Limit, Mask
from tuner.solver.solver import Solver

# For each kind of limit: its traces, with 1 where high is bad and −1 where low is. Return loss has one for each port.
_SIGNS = {
    "max_insertion_loss": (-1,),
    "min_attenuation": (1,),
    "max_ripple": (1, -1),
    "max_group_delay": (1,),
    "max_group_delay_variation": (1, -1),
}
FLOOR = 1e-20  # −400 dB stands for nothing at all, so that every margin is a number
_DELAY_STEP = 2e-8  # of the frequency: far inside the narrowest resonance, far above rounding
_NULL = 1e-2  # of |S21|
_NEAR_ZERO_HZ = np.array([1e-4, 1e-6, 1e-8, 1e-10])  # of the delay's band, tried in turn
_LEAST_TURN, _BEST_TURN, _MOST_TURN = 3e-9, 1e-6, 1e-4  # radians over a step: clear of rounding, and of bending


class Traces(NamedTuple):
    """The mask's distinct bands (B,), and for each trace (T,) its limit, band, quantity and sign.

    A quantity is the magnitude of an entry of S or, for the last `delays` of them, its group delay. `rows` and
    `columns` (Q,) say which entry.
    """

    from_hz: Reals
    to_hz: Reals
    limit: Integers
    band: Integers
    quantity: Integers
    sign: Integers
    is_delay: Flags
    rows: Integers
    columns: Integers
    delays: int
    of_limit: tuple[slice, ...]  # each limit's traces

    @property
    def band_of_limit(self) -> Integers:
        return self.band[[own.start for own in self.of_limit]]

    def entries(self, ports: int) -> Integers:
        """Where each trace's entry lies in a flattened S."""
        return (self.rows * ports + self.columns)[self.quantity]


def _watched_by(limit: Limit) -> list[tuple[tuple[bool, int, int], int]]:
    """Its traces: whether each is a delay, with its row and column; and its sign."""
    if limit.kind == "min_return_loss":
        return [((False, port, port), 1) for port in limit.ports]
    return [((limit.is_delay, limit.ports[1], limit.ports[0]), sign) for sign in _SIGNS[limit.kind]]


@lru_cache(maxsize=64)
def traces_of(mask: Mask) -> Traces:
    bands = list(dict.fromkeys((limit.from_hz, limit.to_hz) for limit in mask))
    quantities = sorted({quantity for limit in mask for quantity, _ in _watched_by(limit)})
    table = [
        (number, bands.index((limit.from_hz, limit.to_hz)), quantities.index(quantity), sign)
        for number, limit in enumerate(mask)
        for quantity, sign in _watched_by(limit)
    ]
    (start, stop), (timed, rows, columns) = np.array(bands).T, np.array(quantities).T
    limit, band, quantity, sign = np.array(table).T
    firsts = np.searchsorted(limit, np.arange(len(mask) + 1)).tolist()
    of_limit = tuple(map(slice, firsts, firsts[1:]))
    return Traces(
        start, stop, limit, band, quantity, sign, timed[quantity] > 0, rows, columns, int(timed.sum()), of_limit
    )


class TraceValues(NamedTuple):
    """For N designs at F frequencies: the quantities (N, F, Q), their derivatives (N, G, F, Q), and S."""

    levels: Reals
    slopes: Reals
    s: Complexes
    denominator: Complexes


def watched(s: Complexes, traces: Traces) -> Complexes:
    """Each quantity's entry, along the last axis."""
    return s[..., traces.rows, traces.columns]


def magnitudes(s: Complexes, traces: Traces) -> Reals:
    return np.maximum(np.abs(watched(s, traces)), FLOOR)


@np.errstate(invalid="ignore")  # a search may try values at which there is no response
def trace_values(
    solver: Solver, values: Reals, f: Reals, traces: Traces, wrt: Sequence[str] = (), *, denominator: bool = False
) -> TraceValues:
    s, ds, det = solver.solve(values, f, wrt, denominator=denominator)
    levels = magnitudes(s, traces)
    slopes = (watched(ds, traces) * (watched(s, traces).conj() / levels)[:, None]).real
    for quantity in range(len(traces.rows) - traces.delays, len(traces.rows)):
        entry = ..., traces.rows[quantity], traces.columns[quantity]
        timed, here, change = f, s[entry], ds[entry]
        for lowest in _delay_scale(traces) * _NEAR_ZERO_HZ:
            # A null at 0 Hz has no phase, but the delay is even in f, and so flat while the null is deep.
            is_moved = (levels[..., quantity] < _NULL) & (f < lowest if timed is f else np.abs(here) > _NULL)
            if not is_moved.any():
                break
            timed = np.where(is_moved, np.maximum(f, lowest), timed)
            here, change = (part[entry] for part in solver.solve(values, timed, wrt)[:2])
        levels[..., quantity], slopes[..., quantity] = _delay(solver, values, timed, traces, wrt, entry, here, change)
    return TraceValues(levels, slopes, s, det)


def _delay_scale(traces: Traces) -> float:
    """The top of the lowest band that limits the delay, in Hz. Below it, the first step shrinks no further."""
    return float(traces.to_hz[traces.band[traces.is_delay]].min() or 1e-3 * traces.to_hz.max() + 1e-3)


def _delay(
    solver: Solver,
    values: Reals,
    f: Reals,
    traces: Traces,
    wrt: Sequence[str],
    entry: Any,
    s21: Complexes,
    ds21: Complexes,
) -> tuple[Reals, Reals]:
    """The group delay (N, F) in seconds and its derivatives (N, G, F), given that `entry` of S and its own at `f`."""
    scale, here = np.maximum(f, _delay_scale(traces)), s21 + FLOOR**2
    # The neighbour lies towards the middle of the mask, where a tabulated part is sure to have data.
    way = np.where((2 * f > traces.from_hz.min() + traces.to_hz.max()) & (f > 1e-3 * scale), -1.0, 1.0)
    step = _DELAY_STEP * scale
    near, near_ds, _ = solver.solve(values, f + way * step, wrt)
    turn = np.abs(np.angle((near[entry] + FLOOR**2) / here))
    if (is_off := (turn < _LEAST_TURN) | ((turn > _MOST_TURN) & (f < 0.5 * scale))).any():
        better = np.clip(step * _BEST_TURN / np.maximum(turn, FLOOR), _DELAY_STEP * f, 1e-4 * scale)
        step = np.where(is_off, better, step)
        near, near_ds, _ = solver.solve(values, f + way * step, wrt)
    there, per_radian = near[entry] + FLOOR**2, -way / (2 * np.pi * step)
    change = (near_ds[entry] / there[:, None] - ds21 / here[:, None]).imag * per_radian[..., None, :]
    return np.angle(there / here) * per_radian, change


def worst_and_margin(limit: Limit, extremes: Reals) -> tuple[Any, Any]:
    """A limit's worst value and its margin in dB, from the extreme levels of its traces along the last axis.

    Group delay has no dB of its own, so its margin is 20·log10(limit / worst).
    """
    if limit.is_delay:
        worst = extremes[..., 0] - extremes[..., 1] if limit.kind.endswith("variation") else extremes[..., 0]
        return worst, 20 * np.log10(limit.level / np.maximum(worst, FLOOR * limit.level))
    loss = -20 * np.log10(extremes)
    worst = loss[..., 1] - loss[..., 0] if limit.kind == "max_ripple" else loss.min(axis=-1)
    return worst, limit.level - worst if limit.kind.startswith("max") else worst - limit.level
