"""Narrow filters of coupled resonators: by inverters, by their coils, and crystals."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from benchmarks.kinds.sketch import PASSBAND, Sketch, band_edges
from tests import prototypes
from tests.random_filters import line_nodes

# An order, and how many zeros the section that starts at each resonator has.
_TOPOLOGIES = (
    (3, {1: 1}),
    (4, {1: 2}),
    (5, {1: 1, 3: 1}),
    (5, {2: 1}),
    (6, {1: 1, 4: 1}),
    (6, {2: 2}),
    (7, {1: 2, 5: 1}),
    (8, {1: 2, 5: 2}),
    (8, {1: 2, 5: 2}),
    (8, {2: 4}),
    (8, {2: 4}),
    (10, {1: 2, 7: 2}),
)


def _band(width: float, low: float, high: float) -> tuple[float, float]:
    return band_edges(width, low)[1], band_edges(width, high)[1]


def _tanks(s: Sketch, m: np.ndarray, main: Sequence[tuple[int, int]], all_pole: np.ndarray) -> float:
    """Tanks and inverters for the N + 2 matrix, and their bandwidth. Couplings outside `main` may take either sign."""
    s.tune_to(10 ** s.rng.uniform(8.6, 9.6))
    width, farads, nodes = s.rng.uniform(0.01, 0.05), s.rng.uniform(5e-12, 30e-12), line_nodes(len(m) - 1)
    s.q, slope = s.rng.uniform(50, 200) / width * max(1, len(m) / 12), s.w * farads
    for i, node in enumerate(nodes[1:-1], 1):
        name = s.capacitor(node, "gnd", farads * (1 + width * m[i, i]))
        s.fixed("inductor", node, "gnd", l=1 / (s.w * slope), esr=1 / (slope * s.q))
        s.ranges[name] = farads / (1 + 1.5 * width) ** 2, farads / (1 - 1.5 * width) ** 2
        s.textbook[name], s.error_scales[name] = farads, width
    scales = np.sqrt([1 / s.ohms, *[width * slope] * (len(m) - 2), 1 / s.ohms])
    for i, j in zip(*np.nonzero(np.triu(m, 1)), strict=True):
        unit = float(scales[i] * scales[j])
        name = s.add("inverter", nodes[i], nodes[j], "j", m[i, j] * unit)
        s.ranges[name] = (0.1 * unit, 2 * unit) if (i, j) in main else (-unit, unit)
        s.textbook[name] = float(all_pole[i, j] * unit)
    return width


def _cross_coupled(s: Sketch, order: int, counts: dict[int, int], nearest: float) -> int:
    """Zeros are in pairs about the centre, or else each on a side of its own choosing."""
    is_symmetric = all(count % 2 == 0 for count in counts.values()) and s.rng.random() < 0.6
    distances = iter(s.rng.permutation(1 + nearest * np.cumprod(s.rng.uniform(1.3, 2.2, 4))[: sum(counts.values())]))
    if is_symmetric:
        sections = {at: np.outer([next(distances) for _ in range(n // 2)], [1, -1]).ravel() for at, n in counts.items()}
    else:
        sections = {at: [next(distances) * s.rng.choice([1, -1]) for _ in range(n)] for at, n in counts.items()}
    return_loss = s.rng.uniform(20, 26)
    m, all_pole = (prototypes.coupling_matrix(order, zeros, return_loss) for zeros in (sections, {}))
    width = _tanks(s, m, list(pairwise(range(order + 2))), all_pole)
    s.passband(*_band(width, -0.98, 0.98))
    for side in (-1, 1):
        zeros = [side * zero for section in sections.values() for zero in section if side * zero > 0]
        edge = 1 + (min(zeros) - 1) * s.rng.uniform(0.8, 0.95) if zeros else 1 + s.rng.uniform(8, 14) / order
        s.stopband(*_band(width, *sorted((side * edge, side * max(6, edge + 1)))))
    return order


def cm(s: Sketch) -> int:
    order, counts = _TOPOLOGIES[s.rng.integers(len(_TOPOLOGIES))]
    return _cross_coupled(s, order, counts, s.rng.uniform(4, 9) / order**2)


def big(s: Sketch) -> int:
    order = int(s.rng.integers(14, 21))
    counts = {int(s.rng.integers(2, 5)): 1, order - int(s.rng.integers(4, 7)): int(s.rng.integers(1, 3))}
    return _cross_coupled(s, order, counts, s.rng.uniform(0.04, 0.08))


def dualband_cm(s: Sketch) -> int:
    """A second resonator hangs on each of the main line's. The passbands are from −1 to a, and from b to 1."""
    order, gap = int(s.rng.integers(2, 5)), s.rng.uniform(0.3, 0.55)
    shift = s.rng.choice([0, 1]) * s.rng.uniform(-0.15, 0.15)
    a, b = shift - gap, shift + gap
    scale = 1 - gap
    zero = shift / scale
    centre = 2 * shift - zero
    line, m = [*range(order + 1), 2 * order + 1], np.zeros((2 * order + 2, 2 * order + 2))
    g = prototypes.chebyshev(order, s.rng.uniform(0.015, 0.05))
    for i, pair in enumerate(pairwise(line)):
        m[pair] = scale ** (0.5 if i in (0, order) else 1) / math.sqrt(g[i] * g[i + 1])
    for i in range(1, order + 1):
        m[i, i], m[order + i, order + i], m[i, order + i] = -centre, -zero, math.sqrt((centre + scale) * zero - a)
    width = _tanks(s, m, list(zip(*np.nonzero(m), strict=True)), m)
    s.passband(*_band(width, -0.99, a - 0.01))
    s.passband(*_band(width, b + 0.01, 0.99))
    reach, edge = s.rng.uniform(0.3, 0.5), s.rng.uniform(1.5, 2.2)
    for low, high in ((zero + reach * (a - zero), zero + reach * (b - zero)), (-5, -edge), (edge, 5)):
        s.stopband(*_band(width, low, high))
    return 2 * order


def mutual(s: Sketch) -> int:
    """Tanks coupled by their coils, with a link coil at each port, and stray couplings to the next tank but one."""
    s.tune_to(10 ** s.rng.uniform(6.5, 8.2))
    order, width, reactance = int(s.rng.integers(2, 6)), s.rng.uniform(0.025, 0.07), s.rng.uniform(120, 300)
    g, link = prototypes.chebyshev(order, s.rng.uniform(0.03, 0.15)), s.ohms * s.rng.uniform(0.7, 1.3)
    s.q, reflected, coils = s.rng.uniform(10, 25) / width, reactance * width / g[1], []
    for i in range(order):
        coils.append(s.fixed("inductor", f"r{i}", "gnd", l=reactance / s.w, esr=reactance / s.q))
        pulled = reflected * link / s.ohms if i in (0, order - 1) else 0
        s.capacitor(f"r{i}", "gnd", 1 / (s.w * (reactance - pulled)))
    links = [s.fixed("inductor", port, "gnd", l=link / s.w, esr=link / 100) for port in s.ports]
    outer = math.sqrt(width / g[1] * (s.ohms / link + link / s.ohms))
    for i, pair in enumerate(pairwise([links[0], *coils, links[1]])):
        name = s.free("k", outer if i in (0, order) else width / math.sqrt(g[i] * g[i + 1]))
        s.elements[name] = {"type": "mutual", "inductors": list(pair), "k": name}
    for i in range(order - 2):
        k = width * s.rng.uniform(0.005, 0.03)
        s.elements[f"stray{i}"] = {"type": "mutual", "inductors": [coils[i], coils[i + 2]], "k": k, "parasitic": True}
    below, above = band_edges(width, 1 + s.rng.uniform(3, 6) / order)
    s.passband(*band_edges(width, 0.92))
    s.stopband(0, below)
    s.stopband(above, 3)
    return order


def crystal(s: Sketch) -> int:
    """Dishal's ladder of like crystals. A series capacitor brings each mesh to the centre frequency."""
    s.tune_to(s.rng.uniform(4e6, 20e6))
    order, width, motional = int(s.rng.integers(3, 7)), s.rng.uniform(1e-4, 3e-4), s.rng.uniform(10e-15, 25e-15)
    g, holder = prototypes.chebyshev(order, s.rng.uniform(0.03, 0.15)), motional * s.rng.uniform(180, 240)
    k = [0, *(width / math.sqrt(g[i] * g[i + 1]) for i in range(1, order)), 0]
    share, pull = max(map(sum, pairwise(k))) * s.rng.uniform(1.25, 1.6), 1.0
    for _ in range(20):  # the holder steepens the crystal's reactance, the more so the further it is pulled
        slope = pull**2 / (s.w * motional)
        pull = min(1 + s.w * holder * share * slope, 2)
    reactance, nodes = share * slope, line_nodes(order)
    henries, ohms = (1 / (s.w * motional) + reactance / pull) / s.w, 1 / (s.w * motional * s.rng.uniform(8e4, 2e5))
    s.ports = dict.fromkeys(s.ports, float(round(slope * width / g[1])))
    for i, (start, end) in enumerate(pairwise(nodes)):
        s.fixed("inductor", start, f"x{i}", l=henries, esr=ohms)
        s.fixed("capacitor", f"x{i}", f"y{i}", c=motional)
        s.fixed("capacitor", start, f"y{i}", c=holder)
        s.capacitor(f"y{i}", end, 1 / (s.w * (reactance - slope * (k[i] + k[i + 1]))))
        if k[i + 1]:
            s.capacitor(end, "gnd", 1 / (s.w * slope * k[i + 1]))
    edge = 1 + s.rng.uniform(4, 7) / order
    s.band(*_band(width, -0.92, 0.85), *PASSBAND, "max_ripple")
    s.stopband(0.9, band_edges(width, 1.2 * edge)[0])
    s.stopband(band_edges(width, edge)[1], 1.1)
    return order
