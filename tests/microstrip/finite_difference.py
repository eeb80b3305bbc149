"""An independent reference: Laplace's equation on a graded grid, with the metal's true thickness."""

from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu


def graded(marks, finest, growth=1.25):
    lines = list(marks)
    for low, high in pairwise(marks):
        steps = np.cumsum(finest * growth ** np.arange(80))
        steps = steps[steps < 0.47 * (high - low)]
        lines += [*(low + steps), (low + high) / 2, *(high - steps)]
    return np.unique(lines)


def capacitance(width, gaps, thickness, er, lid, finest=2e-3):
    """The Maxwell matrix in units of ε0, with lengths in units of the board's height."""
    left = np.cumsum([0, *(width + gap for gap in gaps)])
    x = graded([-5 * lid, *np.column_stack([left, left + width]).ravel(), left[-1] + width + 5 * lid], finest)
    z = graded(np.unique([0, 1, 1 + thickness, 1 + lid]), finest)
    dx, dz = np.diff(x), np.diff(z)
    permittivity = np.where(z[1:] <= 1, er, 1.0)

    def stiffness(steps, weight):
        difference = sparse.diags([-1.0, 1.0], [0, 1], shape=(len(steps), len(steps) + 1))
        return difference.T @ sparse.diags(weight / steps) @ difference

    def mass(steps):
        return sparse.diags(np.convolve(steps, [0.5, 0.5]))

    energy = sparse.kron(stiffness(dx, 1), mass(dz * permittivity)) + sparse.kron(mass(dx), stiffness(dz, permittivity))
    energy = energy.tocsr()
    across, up = (grid.ravel() for grid in np.meshgrid(x, z, indexing="ij"))
    in_layer = (up >= 1) & (up <= 1 + thickness)
    voltage = np.column_stack([in_layer & (across >= edge) & (across <= edge + width) for edge in left]).astype(float)
    free = ~voltage.any(axis=1) & (up > 0) & (up < z[-1])
    voltage[free] = splu(energy[free][:, free].tocsc()).solve(-(energy @ voltage)[free])
    return voltage.T @ (energy @ voltage)
