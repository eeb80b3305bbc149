"""From a seed to a case: a family, a mask that the known values just meet, and a start that misses it."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from benchmarks.kinds import ladders, lines, resonators, standard_values
from benchmarks.kinds.sketch import Sketch
from tests.dense_sweep import limits_of, reference_margins

SPARE_DB = 0.2
_POINTS = 801
_MOST_COUPLING = 0.45  # a chain of coils stays passive below 0.5

# How many of every 100 seeds each family has, from each start.
_SHARES = {
    ladders.ellip_lp: {"p20": 4, "mid": 4},
    ladders.ellip_hp: {"p20": 3, "mid": 3},
    ladders.ellip_bp: {"p20": 2, "mid": 2},
    ladders.strays: {"p20": 1, "text": 2},
    ladders.wideband: {"p20": 2, "mid": 2},
    ladders.bandstop: {"p20": 2, "mid": 2},
    ladders.notch: {"p20": 2, "mid": 2},
    ladders.delay_bessel_lp: {"p20": 2, "mid": 2},
    ladders.delay_bessel_bp: {"p20": 1, "mid": 1},
    ladders.unequal: {"p20": 1, "mid": 1},
    ladders.match: {"p20": 2, "mid": 2},
    ladders.diplexer: {"p20": 2, "mid": 2},
    ladders.triplexer: {"p20": 1, "mid": 1},
    resonators.cm: {"p20": 7, "mid": 7, "allpole": 7},
    resonators.big: {"p5": 2, "allpole": 1},
    resonators.dualband_cm: {"p20": 2, "mid": 2},
    resonators.mutual: {"p20": 2, "mid": 2},
    resonators.crystal: {"p20": 2, "mid": 2},
    lines.stepped: {"p20": 1, "mid": 1},
    lines.stubs: {"p20": 2, "mid": 2},
    lines.transformer: {"p20": 1, "mid": 1},
    standard_values.stock_ellip: {"text": 4},
    standard_values.stock_bp: {"text": 1},
}
SCHEDULE = [(family, start) for family, starts in _SHARES.items() for start, n in starts.items() for _ in range(n)]
_STRIDE = 37  # coprime to the schedule's length, so that a few seeds in a row are of unlike families

# What an engineer might ask for, in dB. A draw that falls outside is dropped.
_SENSIBLE = {"max_insertion_loss": (0, 7), "min_return_loss": (9, 45), "min_attenuation": (8, 100)}


class Case(NamedTuple):
    """`tables` misses its mask, and meets it by `known_margin_db` at `known_values`. The name ends with the start."""

    name: str
    tables: dict[str, Any]
    known_values: dict[str, float]
    known_margin_db: float

    @property
    def start(self) -> str:
        return self.name.rpartition("-")[2]


def _draw_mask(s: Sketch) -> bool:
    """Put each limit, which is 1 so far, just outside the known response. Is that a sensible mask?"""
    margins = iter(reference_margins(s.tables(), points=_POINTS).tolist())
    for entry in s.mask:
        for kind in [key for key in entry if key.startswith(("min_", "max_"))]:
            excess = next(margins) - SPARE_DB
            entry[kind] = 10 ** (-excess / 20) if "delay" in kind else 1 + (excess if "min" in kind else -excess)
    spans = [(limit.level, *_SENSIBLE.get(limit.kind, (0, np.inf))) for limit in limits_of(s.tables())]
    return all(low < level < high for level, low, high in spans)


def _parameter(s: Sketch, name: str, start: str) -> dict[str, Any]:
    known = s.known[name]
    if start == "mid":
        alike = [value for other, value in s.known.items() if other[0] == name[0]]
        value, span = None, (min(alike) / 3, max(alike) * 2)
    elif start in ("text", "allpole"):
        value = s.textbook[name]
        span = value * 0.4, value * 2.5
    else:
        value = known * (1 + int(start[1:]) / 100 * s.error_scales.get(name, 1) * s.rng.uniform(-1, 1))
        span = value / 2, value * 2
    low, high = s.ranges.get(name, span)
    high = min(high, _MOST_COUPLING) if name.startswith("K") else high
    value = (low + high) / 2 if value is None else min(max(value, low), high)
    return {"value": value, "min": low, "max": high} | ({"series": s.series} if s.series else {})


def scheduled(seed: int) -> tuple[Callable[[Sketch], int], str]:
    """The family, which fills a sketch and gives its order, and the start."""
    return SCHEDULE[seed * _STRIDE % len(SCHEDULE)]


def case(seed: int) -> Case:
    family, start = scheduled(seed)
    rng = np.random.default_rng(seed)
    for _ in range(100):
        s = Sketch(rng)
        label = f"{family.__name__}{family(s)}"
        parameters = {name: _parameter(s, name, start) for name in s.known}
        if not all(entry["min"] < s.known[name] < entry["max"] for name, entry in parameters.items()):
            continue
        if not _draw_mask(s):
            continue
        tables = {"format": 1, "title": f"{label}, from the start {start}"} | s.tables() | {"parameters": parameters}
        if reference_margins(tables, points=101).min() < 0:
            return Case(f"{seed}-{label}-{start}", tables, s.known, SPARE_DB)
    raise AssertionError(f"the seed {seed} gives no sensible {family.__name__}")
