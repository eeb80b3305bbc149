"""An independent reference: the static charge and current of thin strips that meet, by the method of moments.

Sizes are in square cells. The strips' own share, up to the junction's edges, is solved alone and taken away.
"""

from functools import cache

import numpy as np
from scipy import fft
from scipy.sparse.linalg import LinearOperator, cg

from tests.microstrip.magnetostatic import between_squares

_ARM = 8  # board heights


def _convolver(shape, height, er):
    """From the charge in each cell to its potential, with ε0 = 1. For er = 1, also from current to vector potential."""
    size = [fft.next_fast_len(2 * n, real=True) for n in shape]
    x, y = np.meshgrid(*(np.minimum(np.arange(n), n - np.arange(n)) * 1.0 for n in size), indexing="ij")
    squared, mirror = x * x + y * y, (1 - er) / (1 + er)
    kernel = np.where(squared < 400, between_squares(x, y), 1 / np.sqrt(squared + 1e-9))
    for n in range(int(4 * er) if mirror else 1):
        kernel -= (1 - mirror) * mirror**n / np.sqrt(squared + (2 * (n + 1) * height) ** 2)
    spectrum = fft.rfft2(kernel / (2 * np.pi * (1 + er)))
    return lambda values: fft.irfft2(fft.rfft2(values, size) * spectrum, size)[..., : shape[0], : shape[1]]


def _solved(operator, free, right):
    def spread(values):
        full = np.zeros(free.shape)
        full[free] = values
        return full

    matrix = LinearOperator((free.sum(),) * 2, lambda values: operator(spread(values))[free], dtype=float)
    return spread(cg(matrix, right[free], rtol=1e-5)[0])


def _capacitance(metal, height, er):
    return _solved(_convolver(metal.shape, height, er), metal, np.ones(metal.shape)).sum()


def _current(metal, height, start, end):
    """The current of least energy from one cell to another, and its vector potential."""
    potential, path = _convolver(metal.shape, height, 1), np.zeros((2, *metal.shape))
    path[0, min(start[0], end[0]) : max(start[0], end[0]), start[1]] = np.sign(end[0] - start[0])
    path[1, end[0], min(start[1], end[1]) : max(start[1], end[1])] = np.sign(end[1] - start[1])
    free = metal & np.roll(metal, -1, 0) & np.roll(metal, -1, 1) & np.roll(metal, (-1, -1), (0, 1))

    def currents(loops):
        return np.array([loops - np.roll(loops, 1, 1), np.roll(loops, 1, 0) - loops])

    def flux(current):
        x, y = potential(current)
        return x - np.roll(x, -1, 1) + np.roll(y, -1, 0) - y

    current = path + currents(_solved(lambda loops: flux(currents(loops)), free, -flux(path)))
    return current, potential(current)


def _inductance(metal, height, start, end):
    """L/µ0 from one cell to another, less what each straight run gains by not being endless."""
    current, potential = _current(metal, height, start, end)
    runs = [abs(b - a) for a, b in zip(start, end, strict=True) if abs(b - a) > height]
    return (current * potential).sum() - sum(height**2 / (2 * np.pi * run) for run in runs)


@cache
def _arm(width, length, height, er):
    """The C of one arm, or with no `er` its L."""
    metal = np.pad(np.ones((2 * length, width), bool), 1)
    if er:
        return _capacitance(metal, height, er) / 2
    return _inductance(metal, height, (1, 1 + width // 2), (2 * length, 1 + width // 2)) / 2


def junction(first, second, branch, height, ers):
    """L/(µ0·h) from the first arm to the second, and with a branch from each to it; then C/(ε0·h) for each er.

    `first` and `second` differ by an even number. A step has a `branch` of 0, and a tee an even one.
    """
    widths, widest = (first, second, branch), max(first, second)
    arm = round(_ARM * height + max(widths) / 2)
    metal, middle = np.zeros((2 * arm + branch + 2, widest + 2 + arm * bool(branch)), bool), 1 + arm + branch // 2
    metal[1:middle, 1 + (widest - first) // 2 : 1 + (widest + first) // 2] = True
    metal[middle:-1, 1 + (widest - second) // 2 : 1 + (widest + second) // 2] = True
    metal[1 + arm : 1 + arm + branch, 1 + widest // 2 : -1] = True
    ends = (1, 1 + widest // 2), (len(metal) - 2, 1 + widest // 2), (middle, metal.shape[1] - 2)
    henries = [
        _inductance(metal, height, ends[i], ends[j]) - sum(_arm(widths[k], arm, height, 0) for k in (i, j))
        for i, j in ([(0, 1), (0, 2), (1, 2)] if branch else [(0, 1)])
    ]
    farads = [_capacitance(metal, height, er) - sum(_arm(w, arm, height, er) for w in widths if w) for er in ers]
    return np.array(henries + farads) / height


def via(width, diameter, height):
    """L/(µ0·h) of a tube from a strip to the ground, with the strip taken to its middle; and its mean diameter."""
    arm, middle = round(_ARM * height), 1 + width // 2
    metal = np.pad(np.ones((arm + width // 2, width), bool), 1)
    centre = np.array([arm + 0.5, middle - 0.5])
    cells = np.argwhere(metal)
    radii = np.linalg.norm(cells - centre, axis=1)
    on_tube = np.abs(radii - diameter / 2 + 0.4) < 0.5
    currents, potentials = np.array([_current(metal, height, (1, middle), end) for end in cells[on_tube]]).swapaxes(
        0, 1
    )
    matrix = np.einsum("iaxy,jaxy->ij", currents, potentials)
    apart = np.maximum(np.linalg.norm(cells[on_tube, None] - cells[on_tube], axis=2), 0.3)
    matrix += (2 * height * np.arcsinh(2 * height / apart) - np.hypot(2 * height, apart) + apart) / (4 * np.pi)
    whole = 1 / np.linalg.inv(matrix).sum() - height**2 / (2 * np.pi * arm)
    return (whole - _arm(width, arm, height, 0)) / height, 2 * radii[on_tube].mean()
