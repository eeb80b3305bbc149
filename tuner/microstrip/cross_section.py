"""The quasi-static field of parallel strips on a grounded board, under an optional lid.

The charge on each strip is sampled at Chebyshev nodes, which builds in its singularity at the edges. Nothing
is meshed and nothing adapts, so the result is a smooth function of the dimensions. All lengths are in units
of the board's height, and every array has one row for each of N cross-sections.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from tuner.base.arrays import Flags, Integers, Reals
from tuner.microstrip.complex_step import log, sinh

_NODES = 8
_ANGLES = np.pi * (np.arange(_NODES)[::-1] + 0.5) / _NODES
_IMAGE_DEPTHS = 2.0 * np.array([1, 1.5, 2.2, 3.4, 5.5, 9, 16, 30, 64])
_WAVENUMBERS = np.geomspace(1e-3, 8, 96)


class Matrices(NamedTuple):
    """Per-length matrices of n strips, each (N, n, n)."""

    capacitance: Reals  # in units of ε0
    inductance: Reals  # in units of µ0
    resistance: Reals  # in units of surface resistance / height


def line_matrices(width: Reals, gaps: Reals, thickness: Reals, er: Reals, lid: Reals) -> Matrices:
    """The matrices of strips of one `width` (N,) with `gaps` (N, n − 1); `lid` is the air above the board."""
    in_air = _capacitance(_thickened(width, gaps, thickness), lid)
    # The metal's thickness stands in air, while a wider strip would have the board on one side: less will do.
    capacitance = _capacitance(_thickened(width, gaps, thickness, 2 / (1 + er[:, None])), lid, er)
    inductance = np.asarray(np.linalg.inv(in_air))

    # Wheeler's rule: resistance is the rise of inductance as every metal surface recedes.
    step = 1 / (50 / thickness + 1e4)
    height = 1 + step
    receded = _thickened((width - step) / height, (gaps + step[:, None]) / height[:, None], (thickness - step) / height)
    rise = np.linalg.inv(_capacitance(receded, lid / height)) - inductance
    return Matrices(capacitance, inductance, 2 * rise / step[:, None, None])


def _thickened(width: Reals, gaps: Reals, thickness: Reals, share: Reals | float = 1.0) -> Reals:
    """The left and right edges (N, n, 2) of thin strips that hold the same charge as the thick ones.

    Each edge moves out by a `share` of (t/2π)·ln(e·reach/t), where the reach of its field is 2h, 4πw or 4πs,
    whichever is least. In a deep gap the logarithm levels off so as to give the t/s of the facing walls.
    """
    t = thickness[:, None]
    beside = np.hstack([0 * t, 1 / gaps, 0 * t])
    reach = 1 / np.sqrt(1 / 4 + (1 / width[:, None] ** 2 + beside**2) / (4 * np.pi) ** 2)
    facing_walls = np.exp(np.pi**2 / 2) * (reach * beside / (4 * np.pi)) ** 2
    growth = share * t / (2 * np.pi) * np.log(1 + np.e * reach / t + facing_walls)
    growth[:, 1:-1] = -gaps / 2 * np.expm1(-2 * growth[:, 1:-1] / gaps)  # a gap narrows but never closes
    left = np.cumsum(np.hstack([0 * t, gaps + width[:, None]]), axis=1)
    return np.stack([left - growth[:, :-1], left + width[:, None] + growth[:, 1:]], axis=-1)


def _capacitance(edges: Reals, lid: Reals, er: Reals | None = None) -> Reals:
    """The Maxwell capacitance matrix of thin strips; in air if there is no `er`."""
    count, strips = edges.shape[:2]
    half_width = (edges[..., 1] - edges[..., 0]) / 2
    x = (edges.mean(axis=-1)[..., None] + half_width[..., None] * np.cos(_ANGLES)).reshape(count, -1)
    first, second, square, strip_of_node, self_correction = _tables(strips)
    distance = x[:, second] - x[:, first]
    # A node acts on itself as if from a quarter of its strip's width; `self_correction` makes that exact.
    distance[:, first == second] = np.repeat(half_width / 2, _NODES, axis=1)

    potential = _in_air(distance, first == second, lid[:, None])
    surface = np.ones(count) if er is None else 2 / (1 + er)
    potential *= surface[:, None]
    if er is not None:
        potential += _from_images(np.where(first == second, 0, distance), er, lid)
    matrix = potential[:, square] + surface[:, None, None] * self_correction
    return np.asarray(strip_of_node.T @ np.linalg.solve(matrix, strip_of_node))


def _in_air(distance: Reals, is_self: Flags, lid: Reals) -> Reals:
    """The potential of a line charge between the ground and the lid."""
    scale = np.pi / (2 * (1 + lid))
    phase = np.minimum(scale * distance, 300)
    ratio = np.sin(2 * scale) / np.where(is_self, phase, sinh(phase))
    return np.asarray(log(ratio * ratio + ~is_self) / (4 * np.pi))


def _from_images(distance: Reals, er: Reals, lid: Reals) -> Reals:
    """What the board adds to that potential: images at fixed depths, fitted to the exact spectrum."""
    below, above = 1 / np.tanh(_WAVENUMBERS), 1 / np.tanh(_WAVENUMBERS * lid[:, None])
    spectrum = 1 / (er[:, None] * below + above) - 2 / (1 + er[:, None]) / (below + above)
    charges = (spectrum[:, None, :] @ _image_fit())[:, 0]
    squared = distance * distance
    deepest = 1 / (squared + _IMAGE_DEPTHS[-1] ** 2)
    potential = np.zeros_like(distance)
    for charge, depth in zip(charges.T, _IMAGE_DEPTHS[:-1], strict=True):
        potential -= charge[:, None] * log((squared + depth**2) * deepest)
    return potential / (2 * np.pi)


@cache
def _image_fit() -> Reals:
    """The least-squares map from a spectrum to image charges, each balanced by the deepest image."""
    decays = np.exp(-np.outer(_IMAGE_DEPTHS, _WAVENUMBERS))
    weight = _WAVENUMBERS**-0.5
    return np.asarray(weight[:, None] * np.linalg.pinv((decays[:-1] - decays[-1]) * weight))


@cache
def _tables(strips: int) -> tuple[Integers, Integers, Integers, Reals, Reals]:
    """Node pairs, each pair's place in the matrix, each node's strip, and the exact integral of the logarithm."""
    first, second = np.triu_indices(strips * _NODES)
    square = np.empty((strips * _NODES,) * 2, dtype=np.int64)
    square[first, second] = square[second, first] = np.arange(len(first))

    orders = np.arange(1, _NODES)
    chebyshev = np.cos(np.outer(_ANGLES, orders))
    exact = np.log(2) + 2 * (chebyshev / orders) @ chebyshev.T
    sampled = -np.log(np.abs(np.subtract.outer(np.cos(_ANGLES), np.cos(_ANGLES))) + np.eye(_NODES) / 2)
    own = np.eye(strips)
    return first, second, square, np.repeat(own, _NODES, axis=0), np.kron(own, exact - sampled) / (2 * np.pi)
