"""A ladder's arms, and the changes that turn a low-pass prototype into a filter of any type."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tuner.base.arrays import Reals


@dataclass(frozen=True)
class Arm:
    """A coil, a capacitor or both, in the line or to ground. `label` ends the names of its parts, as in L2 and C2."""

    is_shunt: bool
    l: float | None = None
    c: float | None = None
    is_parallel: bool = False
    label: str = ""

    @property
    def values(self) -> dict[str, float]:
        """Each part's value, by its name."""
        return {f"{letter}{self.label}": value for letter, value in (("L", self.l), ("C", self.c)) if value is not None}

    @property
    def resonance(self) -> float | None:
        """In rad/s."""
        return None if self.l is None or self.c is None else 1 / math.sqrt(self.l * self.c)

    @property
    def blocks(self) -> bool:
        """Whether it is a tank in the line or a trap to ground, either of which makes a zero of S21."""
        return self.l is not None and self.c is not None and self.is_parallel != self.is_shunt

    def dual(self) -> "Arm":
        return Arm(not self.is_shunt, self.c, self.l, not self.is_parallel, self.label)

    def scaled(self, ohms: float = 1.0, omega: float = 1.0) -> "Arm":
        return replace(self, l=self.l and self.l * ohms / omega, c=self.c and self.c / (ohms * omega))

    def inverted(self) -> "Arm":
        """With 1/s in place of s."""
        return replace(self, l=self.c and 1 / self.c, c=self.l and 1 / self.l)

    def resonated(self, width: float) -> Iterator["Arm"]:
        """With (s + 1/s)/`width` in place of s. A tank or a trap becomes two, one for each side of the band."""
        if self.l is None or self.resonance is None:
            if self.c is None:
                yield from (arm.dual() for arm in self.dual().resonated(width))
            else:
                yield replace(self, l=width / self.c, c=self.c / width, is_parallel=True)
        elif self.is_parallel:
            offset = self.resonance * width / 2
            for letter, omega in zip("ab", (math.hypot(offset, 1) + side * offset for side in (-1, 1)), strict=True):
                c = (1 + omega**-2) / (self.l * self.resonance**2 * width)
                yield replace(self, l=1 / (omega**2 * c), c=c, label=self.label + letter)
        else:
            yield from (arm.dual() for arm in self.dual().resonated(width))


Ladder = tuple[Arm, ...]


def resonance_hz(henries: float, farads: float, cp: float = 0.0, esl: float = 0.0) -> float:
    """Of a coil with `cp` across it and a capacitor with `esl`, in series or in parallel alike."""
    # The lower root in ω² of (1 − ω²·l·cp)(1 − ω²·esl·c) = ω²·l·c.
    total = henries * (farads + cp) + esl * farads
    return math.sqrt(2 / (total + math.sqrt(total**2 - 4 * henries * cp * esl * farads))) / (2 * math.pi)


def values_of(ladder: Ladder) -> dict[str, float]:
    return {name: value for arm in ladder for name, value in arm.values.items()}


def with_values(ladder: Ladder, values: dict[str, float]) -> Ladder:
    return tuple(replace(arm, l=values.get(f"L{arm.label}"), c=values.get(f"C{arm.label}")) for arm in ladder)


def coils_of(ladder: Ladder) -> int:
    return sum(arm.l is not None for arm in ladder)


@dataclass(frozen=True)
class Transformation:
    """From the prototype's frequency to the filter's. `width_hz` is the cutoff, or with a centre the bandwidth."""

    type: str
    width_hz: float
    center_hz: float | None = None

    @property
    def is_inverted(self) -> bool:
        return self.type in ("highpass", "bandstop")

    @property
    def edges_hz(self) -> tuple[float, ...]:
        return tuple(self.frequencies(np.ones(1)).tolist())

    @property
    def middle_hz(self) -> float:
        """The frequency about which the parts work."""
        return self.center_hz or self.width_hz

    def normalised(self, s: Any) -> Any:
        """The prototype's complex frequency at the filter's, which is j·f in Hz on the axis."""
        ratio = (s + self.center_hz**2 / s if self.center_hz else s) / self.width_hz
        return 1 / (ratio + 1e-12) if self.is_inverted else ratio

    def frequencies(self, omega: Reals) -> Reals:
        """All the frequencies in Hz at which the prototype's is one of `omega`."""
        width = self.width_hz * (1 / np.maximum(omega, 1e-12) if self.is_inverted else omega)
        if self.center_hz is None:
            return np.asarray(width)
        upper = np.hypot(width / 2, self.center_hz) + width / 2
        return np.concatenate([self.center_hz**2 / upper, upper])

    def ladder(self, prototype: Sequence[Arm], ohms: float) -> Ladder:
        """The filter's arms in henries and farads, from the prototype's for a source of 1 ohm."""
        arms = [replace(arm, label=str(number)) for number, arm in enumerate(prototype, 1)]
        arms = [arm.inverted() for arm in arms] if self.is_inverted else arms
        if self.center_hz is not None:
            arms = [each for arm in arms for each in arm.resonated(self.width_hz / self.center_hz)]
        return tuple(arm.scaled(ohms, 2 * math.pi * self.middle_hz) for arm in arms)
