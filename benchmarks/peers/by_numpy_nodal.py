"""A batched nodal solve in NumPy of any lumped circuit with lines, inverters and mutual inductances."""

from collections.abc import Callable

import numpy as np

from benchmarks.peers.work import Work
from tests.reference import number, two_by_two, values_of

_POINTS_AT_ONCE = 4000


def prepare(work: Work) -> Callable[[], np.ndarray]:
    elements, ports, w = work.tables["elements"], work.tables["ports"], 2 * np.pi * work.f
    names = [*ports, *(node for element in elements.values() for node in element.get("nodes", []))]
    index = {name: i for i, name in enumerate(dict.fromkeys(name for name in names if name != "gnd"))}
    coupled = list(dict.fromkeys(coil for element in elements.values() for coil in element.get("inductors", [])))
    incidence = np.array(
        [[(node == a) - (node == b) for a, b in (elements[c]["nodes"] for c in coupled)] for node in index]
    )
    root_g, drive = np.array([number(ohms) for ohms in ports.values()]) ** -0.5, np.eye(len(index))[None, None, :, :2]

    def solve(values: dict[str, np.ndarray], s: np.ndarray) -> None:
        y = np.zeros((*s.shape[:2], len(index), len(index)), complex)
        z = np.zeros((*s.shape[:2], len(coupled), len(coupled)), complex)
        for name, element in elements.items():
            x = {
                key: number(raw, values)
                for key, raw in element.items()
                if key not in ("type", "nodes", "parasitic", "inductors")
            }
            if element["type"] == "mutual":
                (i, j), (first, second) = (
                    map(coupled.index, element["inductors"]),
                    (number(elements[c]["l"], values) for c in element["inductors"]),
                )
                z[..., i, j] = z[..., j, i] = 1j * w * x["k"] * np.sqrt(first * second)
                continue
            own, transfer = two_by_two(element["type"], x, w)
            if name in coupled:
                z[..., coupled.index(name), coupled.index(name)] = x.get("esr", 0) + 1j * w * x["l"]
            elif element["type"] == "inductor":
                own = own + 1 / (x.get("esr", 0) + 1j * w * x["l"])
                transfer = -own
            ends = [index[node] for node in element["nodes"] if node != "gnd"]
            for i in ends:
                for j in ends:
                    y[..., i, j] += own if i == j else transfer
        if coupled:
            y += incidence @ np.linalg.inv(z) @ incidence.T
        y[..., [0, 1], [0, 1]] += root_g**2
        s[...] = 2 * np.outer(root_g, root_g) * np.linalg.solve(y, drive)[..., :2, :] - np.eye(2)

    def run() -> np.ndarray:
        s, chunk = np.empty((work.designs, len(w), 2, 2), complex), max(1, _POINTS_AT_ONCE // len(w))
        for at in range(0, work.designs, chunk):
            own = {name: value[at : at + chunk, None] for name, value in work.values.items()}
            solve(values_of(work.tables) | own, s[at : at + chunk])
        return s

    return run
