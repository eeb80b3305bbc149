"""Seeded filters of many kinds, with tolerances, and with masks that many of their units only just meet or miss."""

import math
from itertools import pairwise

import numpy as np

import tuner
from tests.dense_sweep import dense_margins
from tests.prototypes import chebyshev
from tests.reference import C0

OHMS = 50.0


class Builder:
    """Collects elements. Each main value is a parameter of its own, with about `tolerance` per cent."""

    def __init__(self, rng, tolerance):
        self.rng, self.tolerance, self.parameters, self.elements = rng, tolerance, {}, {}
        self.hertz = 10 ** rng.uniform(6.5, 9.3)
        self.w, self.q = 2 * math.pi * self.hertz, 10 ** rng.uniform(2, 3.5)

    def add(self, kind, a, b, key, value, share=1.0, **more):
        name = f"{kind[0].upper()}{len(self.elements)}"
        self.parameters[name] = {"value": float(value), "tolerance": f"{share * self.tolerance:.3g} %"}
        if self.rng.random() < 0.2:
            self.parameters[name]["distribution"] = "uniform"
        self.elements[name] = {"type": kind, "nodes": [a, b], key: name, **more}
        return name

    def coil(self, a, b, henries, share=1.0):
        return self.add("inductor", a, b, "l", henries, share, esr=self.w * henries / self.q)

    def capacitor(self, a, b, farads, share=1.0):
        return self.add("capacitor", a, b, "c", farads, share)

    def resonant(self, a, b, ohms, *, series, w=None):
        w, middle = w or self.w, f"m{len(self.elements)}"
        self.coil(a, middle if series else b, ohms / w)
        self.capacitor(middle if series else a, b, 1 / (ohms * w))


def _prototype(rng, order):
    return chebyshev(order, rng.uniform(0.02, 0.2))


def line_nodes(count):
    """The nodes of `count` series arms, from port to port."""
    return ["in", *(f"n{i}" for i in range(1, count)), "out"]


def _elliptic(rng):
    """A low-pass or a high-pass ladder with a tank in each series arm."""
    b, arms, is_low = Builder(rng, rng.uniform(1, 5)), int(rng.integers(2, 6)), rng.random() < 0.5
    g, nodes, zeros = _prototype(rng, 2 * arms + 1), line_nodes(arms), 1.25 + rng.exponential(0.6, arms)
    for node, value in zip(nodes, g[1::2], strict=True):
        value *= 0.85
        b.capacitor(node, "gnd", value / (OHMS * b.w)) if is_low else b.coil(node, "gnd", OHMS / (value * b.w))
    for start, end, value, zero in zip(nodes, nodes[1:], g[2::2], zeros, strict=False):
        ohms = OHMS * value * (1 - 0.6 / zero**2) * zero
        b.resonant(start, end, ohms, series=False, w=b.w * zero if is_low else b.w / zero)
    return (b, [(0, 0.9)], [(zeros.min(), 6)]) if is_low else (b, [(1.1, 5)], [(0, 1 / zeros.min())])


def _band_stop(rng):
    b, arms, width = Builder(rng, rng.uniform(0.3, 2)), int(rng.integers(1, 4)), rng.uniform(0.08, 0.4)
    g, nodes = _prototype(rng, 2 * arms + 1), line_nodes(arms)
    for node, value in zip(nodes, g[1::2], strict=True):
        b.resonant(node, "gnd", OHMS / (value * width), series=True, w=b.w * (1 + width * rng.uniform(-0.15, 0.15)))
    for start, end, value in zip(nodes, nodes[1:], g[2::2], strict=False):
        b.resonant(start, end, OHMS * value * width, series=False, w=b.w * (1 + width * rng.uniform(-0.15, 0.15)))
    return b, [(0, 1 - 0.7 * width), (1 + 0.8 * width, 3)], [(1 - 0.18 * width, 1 + 0.18 * width)]


def _coupled(rng, order, width, couplings):
    """Tanks joined by inverters. `couplings` maps pairs to normalised values; 0 and order + 1 are the ports."""
    b, nodes = Builder(rng, 100 * width * rng.uniform(0.01, 0.05)), line_nodes(order + 1)
    b.q /= width
    for node in nodes[1:-1]:
        b.resonant(node, "gnd", OHMS * width, series=False)
    for (i, j), m in couplings.items():
        b.add("inverter", nodes[i], nodes[j], "j", m / OHMS, 0.5 / width)
    return b


def _cross_coupled(rng):
    order, width = int(rng.integers(4, 9)), 10 ** rng.uniform(-2.3, -1.2)
    g = _prototype(rng, order)
    couplings = {(i, i + 1): (g[i] * g[i + 1]) ** -0.5 for i in range(order + 1)}
    for start in range(1, order - 1, 3):
        couplings[start, min(start + int(rng.integers(2, 4)), order)] = rng.choice([-1, 1]) * rng.uniform(0.08, 0.3)
    stopbands = [(1 - 8 * width, 1 - 0.8 * width), (1 + 0.8 * width, 1 + 8 * width)]
    return _coupled(rng, order, width, couplings), [(1 - 0.45 * width, 1 + 0.45 * width)], stopbands


def _dual_band(rng):
    """Each resonator of a main line has a second one hung on it, which splits the passband in two."""
    order, width, inner = int(rng.integers(2, 5)), rng.uniform(0.02, 0.08), rng.uniform(0.3, 0.55)
    g = _prototype(rng, order)
    line = [*range(order + 1), 2 * order + 1]
    scales = [(1 - inner) ** (0.5 if i in (0, order) else 1) for i in range(order + 1)]
    couplings = {(line[i], line[i + 1]): scales[i] * (g[i] * g[i + 1]) ** -0.5 for i in range(order + 1)}
    couplings |= {(i, order + i): math.sqrt(inner) * rng.uniform(0.98, 1.02) for i in range(1, order + 1)}
    passbands = [tuple(sorted(1 + side * width / 2 * edge for edge in (1.1 * inner, 0.92))) for side in (-1, 1)]
    stopbands = [(1 - 0.2 * inner * width, 1 + 0.2 * inner * width), (1 + width, 1.5)]
    return _coupled(rng, 2 * order, width, couplings), passbands, stopbands


def _stubs(rng):
    """Open stubs of unlike lengths, joined by thin lines."""
    b, count = Builder(rng, rng.uniform(0.5, 3)), int(rng.integers(2, 6))
    nodes, quarter = line_nodes(count - 1), C0 / b.hertz / 4
    for number, node in enumerate(nodes):
        b.add("line", node, f"open{number}", "length", quarter / rng.uniform(1.6, 2.6), z0=rng.uniform(45, 70))
    for start, end in pairwise(nodes):
        b.add("line", start, end, "length", quarter * rng.uniform(0.35, 0.45), z0=rng.uniform(90, 120))
    return b, [(0, 0.8)], [(1.6, 2.8)]


def _crystals(rng):
    """A ladder of crystals with their holders' capacitance. One of them has a weak spurious mode in the stopband."""
    b, count = Builder(rng, rng.uniform(1, 4)), int(rng.integers(2, 7))
    ohms, width, nodes = 1.5 * OHMS, rng.uniform(0.6e-4, 3e-4), line_nodes(count)
    slope = 1.4 * ohms / width
    b.q = 10 ** rng.uniform(4.8, 5.3)
    modes = [(start, end, 1.0, 1.0) for start, end in pairwise(nodes)]
    for start, end, weakness, shift in [*modes, (*nodes[:2], 30.0, 1 + rng.uniform(10, 60) * width)]:
        middle = f"m{len(b.elements)}"
        b.coil(start, middle, slope * weakness / b.w, 0.0)
        b.capacitor(middle, end, 1 / (slope * weakness * b.w * shift**2), 3 * width)
        if weakness == 1:
            b.capacitor(start, end, 220 / (slope * b.w))
    for node in nodes[1:-1]:
        b.capacitor(node, "gnd", 1 / (0.8 * ohms * b.w))
    stopbands = [(0.98, 1 - 2 * width), (1 + 3 * width, 1.02)]
    return b, [(1 + 0.2 * width, 1 + 0.7 * width)], stopbands


def _mutual(rng):
    """Tanks coupled by their coils, each also weakly to the next but one."""
    b, order, width = Builder(rng, rng.uniform(0.2, 1)), int(rng.integers(3, 7)), rng.uniform(0.04, 0.12)
    g, nodes, coils = _prototype(rng, order), line_nodes(order - 1), []
    for node in nodes:
        coils.append(b.coil(node, "gnd", OHMS * width / g[1] / b.w))
        b.capacitor(node, "gnd", g[1] / (OHMS * width * b.w))
    for i in range(order):
        for j in range(i + 1, min(i + 3, order)):
            k = width / math.sqrt(g[i + 1] * g[j + 1]) * (1 if j == i + 1 else rng.uniform(-0.2, 0.2))
            b.elements[f"K{i}{j}"] = {"type": "mutual", "inductors": [coils[i], coils[j]], "k": k}
    return b, [(1 - 0.4 * width, 1 + 0.4 * width)], [(0, 1 - width), (1 + 1.2 * width, 2)]


KINDS = {
    "elliptic": _elliptic,
    "band-stop": _band_stop,
    "cross-coupled": _cross_coupled,
    "dual-band": _dual_band,
    "stubs": _stubs,
    "crystals": _crystals,
    "mutual": _mutual,
}


def random_filter(kind, seed):
    """The tables of a design file. Each limit lies a little outside the nominal response."""
    rng = np.random.default_rng([seed, list(KINDS).index(kind)])
    builder, passbands, stopbands = KINDS[kind](rng)
    limits = ["max_insertion_loss", "min_return_loss", "max_ripple", "max_group_delay", "max_group_delay_variation"]
    bands = [(band, limit) for band in passbands for limit in limits[: 5 if seed % 2 else 3]]
    bands += [(band, "min_attenuation") for band in stopbands]
    mask = [{"from": low * builder.hertz, "to": high * builder.hertz, limit: 1.0} for (low, high), limit in bands]
    tables = {"format": 1, "ports": {"in": OHMS, "out": OHMS}, "parameters": builder.parameters}
    tables |= {"elements": builder.elements, "mask": mask}
    design = tuner.Design.from_dict(tables)
    margins = dense_margins(lambda f: design.s(f.ravel())[None], design.mask)[0].tolist()
    for entry, (_, limit), margin in zip(mask, bands, margins, strict=True):
        worst = 10 ** (-margin / 20) if "delay" in limit else 1 - margin if limit.startswith("max") else 1 + margin
        entry[limit] = min(max(worst * 1.2 if limit.startswith("max") else worst - min(1.5, worst / 5), 1e-30), 250)
    return tables
