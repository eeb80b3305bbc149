"""An independent reference: the inductance of a flat ring over a ground plane, from its current of least energy."""

import numpy as np
from scipy.signal import fftconvolve
from scipy.sparse.linalg import LinearOperator, cg


def between_squares(x, y):
    """The mean of 1/r between two unit squares this far apart."""

    def integral(x, y):
        x, y = np.abs(x) + 1e-12, np.abs(y) + 1e-12
        return (x * x * y * np.arcsinh(y / x) + y * y * x * np.arcsinh(x / y)) / 2 - np.hypot(x, y) ** 3 / 6

    second = ((-1, 1), (0, -2), (1, 1))
    return sum(a * b * integral(x + i, y + j) for i, a in second for j, b in second)


def ring(width, spacing, length, height, stub=0):
    """L/µ0 of a ring around a hole of spacing × length, with a branch `stub` wide on one side. All in cells."""
    hole = np.pad(np.ones((spacing, length), bool), ((width, width + 3 * stub), (width, width)))
    metal = ~hole
    metal[2 * width + spacing :] = False
    metal[2 * width + spacing :, width + (length - stub) // 2 : width + (length + stub) // 2] = True

    def at_corners(cells):
        padded = np.pad(cells, 1)
        return np.array([padded[1:, 1:], padded[:-1, 1:], padded[1:, :-1], padded[:-1, :-1]])

    free, stream = at_corners(metal).all(axis=0), at_corners(hole).any(axis=0).astype(float)
    x, y = np.meshgrid(*(np.arange(-n, n + 1.0) for n in free.shape), indexing="ij")
    kernel = (between_squares(x, y) - 1 / np.sqrt(x * x + y * y + 4 * height**2)) / (4 * np.pi)
    loops = fftconvolve(kernel, [[0, -1, 0], [-1, 4, -1], [0, -1, 0]], "valid")

    def flux(values):
        full = np.zeros(free.shape)
        full[free] = values
        return fftconvolve(full, loops, "same")[free]

    stream[free] = cg(LinearOperator((free.sum(),) * 2, flux), -fftconvolve(stream, loops, "same")[free], rtol=1e-4)[0]
    return (stream * fftconvolve(stream, loops, "same")).sum()
