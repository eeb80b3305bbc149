"""Margins by brute force, sharing no code with the worst-point search or the yield screen."""

from typing import NamedTuple

import numpy as np

from tests.reference import nodal_s, number


class MaskLimit(NamedTuple):
    kind: str
    from_hz: float
    to_hz: float
    level: float
    ports: tuple[int, ...]


def limits_of(tables):
    """The limits of a design file's tables, in the order in which they are written."""
    ports = list(tables["ports"])
    return [
        MaskLimit(
            kind,
            *(number(entry.get(edge, entry.get("at"))) for edge in ("from", "to")),
            number(level),
            tuple(map(ports.index, entry.get("ports", ports[:2]))),
        )
        for entry in tables["mask"]
        for kind, level in entry.items()
        if kind.startswith(("min_", "max_"))
    ]


def _sweep(start, stop, points):
    """Even points, and points that crowd towards each edge, where a narrow filter's skirts are."""
    if start == stop:
        return np.array([stop])
    start = max(start, 3e-5 * stop)
    near = np.geomspace(1e-6, 0.2, points // 4) * (stop - start)
    return np.unique(np.r_[np.linspace(start, stop, points), start + near, stop - near])


def _extreme(level_at, f, levels, sign):
    """For each unit, with two closer looks around its three worst points."""
    y = sign * levels
    padded = np.pad(y, ((0, 0), (1, 1)), constant_values=-np.inf)
    peaks = np.argsort(np.where((y >= padded[:, :-2]) & (y >= padded[:, 2:]), y, -np.inf), axis=1)[:, -3:]
    low, high, worst = f[np.maximum(peaks - 1, 0)], f[np.minimum(peaks + 1, len(f) - 1)], y.max(axis=1)
    for _ in range(2):
        closer = np.linspace(low, high, 16, axis=2)
        y = sign * level_at(closer.reshape(len(y), -1)).reshape(closer.shape)
        best, worst = y.argmax(axis=2)[..., None], np.maximum(worst, y.max(axis=(1, 2)))
        low, high = (np.take_along_axis(closer, np.clip(best + way, 0, 15), 2)[..., 0] for way in (-1, 1))
    return sign * worst


def dense_margins(s_at, mask, points=2001):
    """Each limit's margin in dB (N, L). `s_at` gives S (N, F, P, P) at frequencies (F,) or (N, F)."""
    margins, swept = [], {}
    for limit in mask:
        f = _sweep(limit.from_hz, limit.to_hz, points)
        if (f[0], f[-1]) not in swept:
            swept[f[0], f[-1]] = s_at(f)
        margins.append(_margin(s_at, limit, f, swept[f[0], f[-1]]))
    return np.array(margins).T


def _margin(s_at, limit, f, s):
    path = limit.ports[::-1]

    def loss(i, j, sign):
        return -20 * np.log10(_extreme(lambda at: abs(s_at(at)[..., i, j]), f, abs(s[..., i, j]), -sign) + 1e-20)

    def delay_at(at):
        step = np.minimum(1e-5 * (f[-1] - f[0] or f[0]), at / 2)
        return np.angle(s_at(at - step)[..., *path] / s_at(at + step)[..., *path]) / (4 * np.pi * step)

    match limit.kind:
        case "max_insertion_loss":
            return limit.level - loss(*path, 1)
        case "min_attenuation":
            return loss(*path, -1) - limit.level
        case "min_return_loss":
            return np.min([loss(port, port, -1) for port in limit.ports], axis=0) - limit.level
        case "max_ripple":
            return limit.level - (loss(*path, 1) - loss(*path, -1))
    delays = delay_at(f)
    least = _extreme(delay_at, f, delays, -1) if limit.kind.endswith("variation") else 0
    return 20 * np.log10(limit.level / (_extreme(delay_at, f, delays, 1) - least))


def reference_margins(tables, values=None, points=2001):
    """Each limit's margin in dB (L,), with nothing from the package: not even its reading of the file."""
    return dense_margins(lambda f: nodal_s(tables, f.ravel(), values)[None], limits_of(tables), points)[0]


def by_reference(tables, production, values):
    """`s_at` for built units, by the plain nodal solve."""
    tables = tables | {"elements": {name: dict(element) for name, element in tables["elements"].items()}}
    for part in production.parts:
        element = tables["elements"][part.element]
        element |= {key: part.name for key, raw in element.items() if raw == part.parameter}
    units = [dict(zip(production.unit.parameters, row, strict=True)) for row in values]

    def s_at(f):
        rows = np.broadcast_to(f, (len(units), f.shape[-1]))
        return np.array([nodal_s(tables, row, unit) for row, unit in zip(rows, units, strict=True)])

    return s_at


def by_solver(production, values):
    """Likewise by the package's solver, which other tests hold to the plain one, and which is far quicker."""
    return lambda f: production.unit.solver.s(values, np.ascontiguousarray(f))
