"""Fewer points that draw the same curve."""

import numpy as np

from tuner.base.arrays import Integers, Reals


def within(x: Reals, span: tuple[float, float]) -> slice:
    """The points in `span`, and the next one beyond each end."""
    first, last = np.searchsorted(x, span)
    return slice(max(first - 1, 0), last + 1)


def extremes(x: Reals, columns: int, *curves: Reals) -> Integers:
    """Which points to keep: each curve's lowest and highest in each column, so that no notch or peak is lost.

    `x` rises, and is cut into `columns` of one width. Each gap, where a curve is not finite, stays a gap.
    """
    if len(x) <= 2 * columns or x[-1] <= x[0]:
        return np.arange(len(x))
    column = np.minimum((x - x[0]) / (x[-1] - x[0]) * columns, columns - 1).astype(np.int64)
    starts = np.flatnonzero(np.diff(column, prepend=-1))
    kept = [np.array([0, len(x) - 1])]
    for y in curves:
        is_gap = ~np.isfinite(y)
        kept += [
            np.lexsort((key, column))[starts] for key in (*(np.where(is_gap, np.inf, v) for v in (y, -y)), ~is_gap)
        ]
        kept[-1] = kept[-1][is_gap[kept[-1]]]
    return np.unique(np.concatenate(kept))
