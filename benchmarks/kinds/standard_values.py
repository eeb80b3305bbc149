"""Ladders of E12 and E24 parts, whose known values come from a plain descent among neighbouring values."""

import numpy as np

from benchmarks.kinds import ladders
from benchmarks.kinds.sketch import Sketch
from tests.reference import nodal_s

_E24 = (10, 11, 12, 13, 15, 16, 18, 20, 22, 24, 27, 30, 33, 36, 39, 43, 47, 51, 56, 62, 68, 75, 82, 91)
SOLD = {
    f"E{count}": np.array([float(f"{digits}e{power}") for power in range(-17, -2) for digits in _E24[:: 24 // count]])
    for count in (12, 24)
}
_TRIES_A_PART = 22


def _choose(s: Sketch, series: str) -> None:
    """The textbook's values are the nearest that are sold. The known ones lose less of the exact response."""
    sold, tables = SOLD[series], s.tables()
    passband, *stopbands = (np.linspace(max(band["from"], band["to"] / 50), band["to"], 25) for band in s.mask)
    f = np.concatenate([passband, *stopbands])

    def levels(values: np.ndarray) -> np.ndarray:
        loss = -20 * np.log10(abs(nodal_s(tables, f, dict(zip(s.known, values, strict=True)))[:, :, 0]))
        return np.array([loss[: len(passband), 0].min(), loss[len(passband) :, 1].min()])

    exact = np.array(list(s.known.values()))
    places, wanted = abs(np.log(sold / exact[:, None])).argmin(axis=1), levels(exact)
    s.series, s.textbook = series, dict(zip(s.known, sold[places].tolist(), strict=True))
    best = min(levels(sold[places]) - wanted)
    for _ in range(_TRIES_A_PART * len(exact)):
        moved, count = places.copy(), s.rng.integers(1, 4)
        neighbours = (s.rng.integers(len(moved)) + s.rng.choice(4, count, replace=False)) % len(moved)
        moved[neighbours] += s.rng.choice([-1, 1], count)
        if (score := min(levels(sold[moved]) - wanted)) > best + 1e-6:
            places, best = moved, score
    s.known = dict(zip(s.known, sold[places].tolist(), strict=True))


def stock_ellip(s: Sketch) -> int:
    order = (ladders.ellip_lp if s.rng.random() < 0.7 else ladders.ellip_hp)(s)
    _choose(s, str(s.rng.choice(list(SOLD))))
    return order


def stock_bp(s: Sketch) -> int:
    order = ladders.wideband(s, orders=(3, 5))
    _choose(s, str(s.rng.choice(list(SOLD))))
    return order
