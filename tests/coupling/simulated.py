"""Simulated measurements of known coupling matrices, solved by plain inversion in Cameron's convention."""

from dataclasses import dataclass

import numpy as np
import skrf


def chebyshev_matrix(order, return_loss_db=22.0):
    """The in-line matrix of an equiripple filter, in closed form."""
    eta = np.sinh(np.arcsinh(np.sqrt(10 ** (return_loss_db / 10) - 1)) / order)
    k = np.arange(1, order)
    a = np.sin((2 * np.arange(1, order + 1) - 1) * np.pi / (2 * order))
    inner = np.sqrt((eta**2 + np.sin(k * np.pi / order) ** 2) / (4 * a[:-1] * a[1:]))
    end = np.sqrt(eta / (2 * a[0]))
    line = np.diag(np.r_[end, inner, end], 1)
    return line + line.T


@dataclass
class Filter:
    m: np.ndarray
    center: float = 2e9
    width: float = 40e6
    q: float | np.ndarray = 3000.0

    @property
    def order(self):
        return len(self.m) - 2

    @property
    def fraction(self):
        return self.width / self.center

    @property
    def resonator_hz(self):
        half = -self.m.diagonal()[1:-1] * self.fraction / 2
        return self.center * (half + np.sqrt(half**2 + 1))

    @property
    def coupling(self):
        return self.m.diagonal(1)[1:-1] * self.fraction

    @property
    def external_q(self):
        return 1 / (self.fraction * self.m.diagonal(1)[[0, -1]] ** 2)

    def coupled(self, *entries):
        """A copy with (row, column, change) added to the matrix."""
        m = self.m.copy()
        for row, column, change in entries:
            m[row, column] = m[column, row] = m[row, column] + change
        return Filter(m, self.center, self.width, self.q)

    def measured(self, *, span=(-4, 4), points=401, phase=(0.4, 2.0), delay=(0.3e-9, 0.8e-9), noise=1e-4, seed=0):
        """`span` is in half-widths, `phase` in radians and `delay` in seconds, one way."""
        f = self.center + np.linspace(*span, points) * self.width / 2
        omega = (f / self.center - self.center / f) / self.fraction
        diagonal = np.full((points, self.order + 2), -1j)
        diagonal[:, 1:-1] = omega[:, None] - 1j / (self.q * self.fraction)
        inverse = np.linalg.inv(self.m + diagonal[:, :, None] * np.eye(self.order + 2))
        s = (np.eye(2) + 2j * inverse[:, [0, -1]][:, :, [0, -1]]) * [[1, -1], [-1, 1]]
        lines = np.exp(-1j * (np.array(phase) + 2 * np.pi * np.outer(f, delay)))
        s = s * lines[:, :, None] * lines[:, None, :]
        s += np.random.default_rng(seed).normal(scale=noise / np.sqrt(2), size=(*s.shape, 2)) @ [1, 1j]
        return skrf.Network(f=f, f_unit="Hz", s=s, name="simulated")


def random_filter(order, random, *, detuning=0.3, zeros=None):
    """A folded filter with its couplings off by up to 10 % and its resonators by `detuning` half-widths, rms."""
    m = np.triu(chebyshev_matrix(order, random.uniform(16, 28)))
    m *= random.uniform(0.9, 1.1, m.shape)
    zeros = random.integers(0, min(max(order - 2, 0), 4) + 1) if zeros is None else zeros
    for skipped in range(1, zeros + 1):
        first = (order - skipped + 1) // 2
        m[first, first + skipped + 1] = random.choice([-1, 1]) * random.uniform(0.15, 0.35) * 0.55 ** (skipped - 1)
    m = m + m.T + np.diag(np.r_[0, random.normal(scale=detuning, size=order), 0])
    center, fraction = 10 ** random.uniform(8.5, 10.3), 10 ** random.uniform(-2.4, -1.2)
    return Filter(m, center, center * fraction, 10 ** random.uniform(1.2, 2.3) / fraction)


def capacitive_ladder(order, fraction, center=1e9, q=800):
    """The tables of a design: quarter-wave resonators joined by capacitors, each loaded to resonate at `center`."""
    line, omega, z0 = chebyshev_matrix(order).diagonal(1), 2 * np.pi * center, 7.34
    slope = np.pi / (4 * z0)
    end_j = np.sqrt(slope * fraction / 50) * line[0]
    end = end_j / omega / np.sqrt(1 - (50 * end_j) ** 2)
    series = np.r_[end, line[1:-1] * fraction * slope / omega, end]
    absorbed = series.copy()
    absorbed[[0, -1]] /= 1 + (omega * end * 50) ** 2
    lengths = np.arctan(1 / (z0 * omega * (absorbed[:-1] + absorbed[1:]))) * 299_792_458 / omega
    nodes = ["in", *(f"n{k}" for k in range(order)), "out"]
    elements = {
        f"C{k}": {"type": "capacitor", "nodes": nodes[k : k + 2], "c": c} for k, c in enumerate(series.tolist())
    }
    for node, length in zip(nodes[1:-1], lengths.tolist(), strict=True):
        elements[f"Res{node}"] = {"type": "resonator", "nodes": [node, "gnd"], "z0": z0, "length": length, "q": q}
    return {"format": 1, "ports": {"in": 50, "out": 50}, "elements": elements}
