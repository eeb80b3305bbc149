"""A circuit at its known values, with the bands of its mask, before it has limits or a start."""

import math
from typing import Any

import numpy as np

from tests.random_filters import Builder

PASSBAND = ("max_insertion_loss", "min_return_loss")
_LETTERS = {"l": "L", "c": "C", "j": "J", "k": "K", "z0": "Z", "length": "T"}


class Sketch(Builder):
    """Frequencies are given as multiples of `hertz`. A parameter's first letter says what it is."""

    def __init__(self, rng: np.random.Generator) -> None:
        super().__init__(rng, tolerance=0)
        self.q = 10 ** rng.uniform(1.9, 2.6)
        self.ohms = float(rng.choice([50, 50, 50, 75, 200]))
        self.ports = {"in": self.ohms, "out": self.ohms}
        self.mask: list[dict[str, Any]] = []
        self.known: dict[str, float] = {}
        self.textbook: dict[str, float] = {}  # where it differs from the known value
        self.ranges: dict[str, tuple[float, float]] = {}  # where the circuit sets them, and not the start
        self.error_scales: dict[str, float] = {}  # a narrow filter's resonators are off by a share of its bandwidth
        self.series = ""

    def tune_to(self, hertz: float) -> None:
        self.hertz, self.w = hertz, 2 * math.pi * hertz

    def free(self, key: str, value: float) -> str:
        name = f"{_LETTERS[key]}{len(self.known) + 1}"
        self.known[name] = float(value)
        return name

    def add(self, kind: str, a: str, b: str, key: str, value: float, share: float = 1.0, **more: Any) -> str:
        name = self.free(key, value)
        self.elements[name] = {"type": kind, "nodes": [a, b], key: name, **more}
        return name

    def fixed(self, kind: str, a: str, b: str, **fields: Any) -> str:
        """A part that cannot be tuned."""
        name = f"{kind}{len(self.elements) + 1}"
        self.elements[name] = {"type": kind, "nodes": [a, b], **fields}
        return name

    def band(self, low: float, high: float, *kinds: str, ports: tuple[str, ...] = ()) -> None:
        entry = {"from": float(low * self.hertz), "to": float(high * self.hertz)}
        self.mask.append(entry | ({"ports": list(ports)} if ports else {}) | dict.fromkeys(kinds, 1.0))

    def passband(self, low: float, high: float, ports: tuple[str, ...] = ()) -> None:
        self.band(low, high, *PASSBAND, ports=ports)

    def stopband(self, low: float, high: float, ports: tuple[str, ...] = ()) -> None:
        self.band(low, high, "min_attenuation", ports=ports)

    def tables(self) -> dict[str, Any]:
        parameters = {name: {"value": value} for name, value in self.known.items()}
        return {"ports": self.ports, "parameters": parameters, "elements": self.elements, "mask": self.mask}


def band_edges(width: float, omega: float) -> tuple[float, float]:
    """The two frequencies that the band-pass transformation takes to ∓omega."""
    upper = math.exp(math.asinh(width * omega / 2))
    return 1 / upper, upper
