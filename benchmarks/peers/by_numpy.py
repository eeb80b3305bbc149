"""NumPy by hand, the baseline: an ABCD cascade for a ladder, else a nodal solve, in cache-sized chunks."""

from collections.abc import Callable

import numpy as np

from benchmarks.peers.work import OHMS, Work, admittance, impedance

_POINTS_AT_ONCE = 8000


def prepare(work: Work) -> Callable[[], np.ndarray]:
    branches, index, w = work.branches(), {node: i for i, node in enumerate(work.nodes())}, 2 * np.pi * work.f
    drive = np.eye(len(index), dtype=complex)[None, None, :, [0, -1]]

    def cascade(values: dict[str, np.ndarray], s: np.ndarray) -> None:
        a, b, c, d = 1.0, 0.0, 0.0, 1.0
        for (_, end), elements in branches.items():
            if end == "gnd":
                y = admittance(elements, values, w)
                a, c = a + b * y, c + d * y
            else:
                z = impedance(elements, values, w)
                b, d = b + a * z, d + c * z
        b, c = b * (1 / OHMS), c * OHMS
        scale = 1 / (a + b + c + d)
        s[..., 0, 0], s[..., 1, 1] = (a + b - c - d) * scale, (d + b - c - a) * scale
        s[..., 0, 1] = s[..., 1, 0] = 2 * scale

    def nodal(values: dict[str, np.ndarray], s: np.ndarray) -> None:
        matrix = np.zeros((*s.shape[:2], len(index), len(index)), complex)
        matrix[..., 0, 0] = matrix[..., -1, -1] = 1 / OHMS
        for (start, end), elements in branches.items():
            y, i = admittance(elements, values, w), index[start]
            matrix[..., i, i] += y
            if end != "gnd":
                matrix[..., index[end], index[end]] += y
                matrix[..., i, index[end]] = matrix[..., index[end], i] = -y
        s[...] = (2 / OHMS) * np.linalg.solve(matrix, drive)[..., [0, -1], :] - np.eye(2)

    solve, chunk = cascade if work.is_ladder() else nodal, max(1, _POINTS_AT_ONCE // len(w))

    def run() -> np.ndarray:
        s = np.empty((work.designs, len(w), 2, 2), complex)
        for at in range(0, work.designs, chunk):
            solve({name: value[at : at + chunk, None] for name, value in work.values.items()}, s[at : at + chunk])
        return s

    return run
