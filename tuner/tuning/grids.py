"""Where a search looks in each band of the mask: closely where ripples and lobes crowd, at the band's edges."""

from functools import lru_cache

import numpy as np

from tuner.base.arrays import Reals
from tuner.circuit.mask import Mask
from tuner.verdict.traces import traces_of

NEAR_DC = 1e-3  # of the first gap above 0 Hz. Solving at 0 Hz itself can be slow, and every trace is flat beside it
_CROWDED = np.sin(np.linspace(0, np.pi / 2, 41)) ** 2
_GRADED = np.geomspace(1e-9, 0.5, 60)
_PLACES = np.unique(np.concatenate([_CROWDED, _GRADED, 1 - _GRADED]))
_EVEN_SHARES = 0.85 * np.arccos(1 - 2 * _PLACES) / np.pi + 0.15 * _PLACES
_WIDE = 30.0  # a band of so many transition widths has its lobes graded away from that edge


@lru_cache(maxsize=64)
def _shares(mask: Mask) -> list[Reals]:
    """For each band, the share of its points that lies below each of `_PLACES`.

    Beside a transition of width g, an elliptic response has its lobes evenly in asinh √(distance / g).
    """
    traces, found = traces_of(mask), []
    passes = {(limit.from_hz, limit.to_hz): limit.is_passband for limit in sorted(mask, key=lambda m: m.is_passband)}
    for start, stop in zip(traces.from_hz.tolist(), traces.to_hz.tolist(), strict=True):
        others = [band for band, is_passband in passes.items() if is_passband != passes[start, stop]]
        below = min((start - edge for _, edge in others if edge < start), default=np.inf)
        above = min((edge - stop for edge, _ in others if edge > stop), default=np.inf)
        shares = _EVEN_SHARES.copy()
        for gap, distance, way in ((below, _PLACES, 1), (above, 1 - _PLACES, -1)):
            if (widths := (stop - start) / gap) > 1:
                graded = np.arcsinh(np.sqrt(widths * distance)) / np.arcsinh(np.sqrt(widths))
                shares += way * graded * 3 * widths / (widths + _WIDE)
        found.append((shares - shares[0]) / (shares[-1] - shares[0]))
    return found


def band_points(mask: Mask, band: int, count: int) -> Reals:
    """So many rising frequencies in one band of `traces_of`, from edge to edge."""
    traces = traces_of(mask)
    start, stop = traces.from_hz[band], traces.to_hz[band]
    f = start + (stop - start) * np.interp(np.arange(count) / (count - 1), _shares(mask)[band], _PLACES)
    f[0], f[-1] = max(start, NEAR_DC * f[1]), stop
    return np.asarray(f)


def nudges(f: Reals, gaps: Reals) -> Reals:
    """How far from each of `f` its delay is taken: clear of rounding, and far inside the grid's gap there."""
    return np.asarray(np.maximum(np.maximum(1e-4 * gaps, 1e-9 * f), 1e-9))
