"""Filters and transformers of transmission lines."""

import math
from itertools import pairwise

import numpy as np

from benchmarks.kinds.sketch import Sketch
from tests import prototypes
from tests.random_filters import line_nodes
from tests.reference import C0


def _board(s: Sketch) -> tuple[float, float]:
    """A permittivity, and the length of a radian on it."""
    s.tune_to(10 ** s.rng.uniform(8.7, 9.7))
    s.ohms, s.ports, er = 50.0, {"in": 50.0, "out": 50.0}, s.rng.uniform(1, 7)
    return er, C0 / (s.w * math.sqrt(er))


def stepped(s: Sketch) -> int:
    """Each line makes up its g value together with the ends of its neighbours, as in Matthaei's method."""
    (er, radian), order = _board(s), int(s.rng.choice([5, 7, 9]))
    g = np.array(prototypes.chebyshev(order, s.rng.uniform(0.01, 0.08))[1:-1])
    is_thin = np.arange(order) % 2 != s.rng.integers(2)
    z0 = np.where(is_thin, s.rng.uniform(105, 150), s.rng.uniform(10, 20))
    contrast, angles = np.where(is_thin, z0 / s.ohms, s.ohms / z0), np.zeros(order)
    for _ in range(20):
        ends = np.convolve(np.tan(angles / 2) / contrast, [1, 0, 1], "same")
        angles = np.arcsin(np.clip((g - ends) / contrast, 0.01, 1))
    for (start, end), ohms, angle in zip(pairwise(line_nodes(order)), z0.tolist(), angles, strict=True):
        s.add("line", start, end, "length", angle * radian, z0=ohms, er=er)
    s.passband(0, 0.95)
    s.stopband(s.rng.uniform(1.4, 1.7), s.rng.uniform(2.3, 2.7))
    return order


def stubs(s: Sketch) -> int:
    """Quarter-wave stubs a quarter wave apart: open ones stop a band, and shorted ones pass it."""
    (er, radian), order = _board(s), int(s.rng.choice([3, 5, 7]))
    width, is_open, quarter = s.rng.uniform(0.3, 0.6), s.rng.random() < 0.5, radian * math.pi / 2
    g, nodes = prototypes.chebyshev(order, s.rng.uniform(0.02, 0.1)), line_nodes(order - 1)
    edge = math.tan(math.pi * width / 4)
    for i, node in enumerate(nodes):
        neighbours = 1 if i in (0, order - 1) else 2
        z0 = s.ohms / (g[i + 1] * edge if is_open else g[i + 1] / edge - neighbours / 2)
        s.add("line", node, f"open{i}" if is_open else "gnd", "length", quarter, z0=s.free("z0", z0), er=er)
    for start, end in pairwise(nodes):
        s.add("line", start, end, "length", quarter, z0=s.ohms, er=er)
    if is_open:
        s.passband(0, 1 - 0.8 * width)
        s.passband(1 + 0.8 * width, 1.9)
        s.stopband(1 - 0.18 * width, 1 + 0.18 * width)
    else:
        s.passband(1 - 0.42 * width, 1 + 0.42 * width)
        s.stopband(0.05, 1 - width)
        s.stopband(1 + width, 1.95)
    return order


def transformer(s: Sketch) -> int:
    """Quarter-wave steps whose reflections follow Chebyshev's polynomial, by the theory of small reflections."""
    (er, radian), order, half = _board(s), int(s.rng.integers(2, 6)), s.rng.uniform(0.3, 0.6)
    ratio = s.rng.uniform(2, 6) ** s.rng.choice([1, -1])
    angles = np.arccos(math.sin(half * math.pi / 2) * np.cos((np.arange(order) + 0.5) * math.pi / order))
    steps = np.poly(np.exp(2j * angles)).real
    s.ports["out"] = float(s.ohms * ratio)
    for (start, end), share in zip(pairwise(line_nodes(order)), np.cumsum(steps) / steps.sum(), strict=False):
        s.add("line", start, end, "length", radian * math.pi / 2, z0=s.free("z0", s.ohms * ratio**share), er=er)
    s.band(1 - half, 1 + half, "min_return_loss")
    return order
