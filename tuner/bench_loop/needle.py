"""Where one thing is, against where it should be."""

import math
from dataclasses import asdict, dataclass
from typing import Any, Literal

GREEN = 0.25  # the deflection at the edge of the tolerance
_FULL_SCALE = 30.0  # tolerances


@dataclass(frozen=True, kw_only=True)
class Needle:
    """A trim, or an entry of a coupling matrix. Its numbers are in SI units."""

    name: str
    kind: Literal["trim", "resonator", "coupling", "external_q"] = "trim"
    value: float
    target: float
    value_text: str
    target_text: str
    tolerance: float
    """How far from the target it may be left."""
    step: float
    """A small move that shows."""
    words: str = ""
    """What to do with it; nothing if it is to be left alone."""
    turns: float | None = None
    """The clockwise turns that the words ask for, if it is known how far a turn goes."""
    way: str | None = None
    """How it can be trimmed: "both", "down" or "up"."""

    @property
    def change(self) -> float:
        return self.target - self.value

    @property
    def settled(self) -> bool:
        return not self.words

    @property
    def deflection(self) -> float:
        """From −1 to 1, and positive for too high. It is linear within the tolerance, and logarithmic beyond."""
        ratio = abs(self.change) / self.tolerance
        size = GREEN * ratio if ratio <= 1 else GREEN + (1 - GREEN) * min(math.log(ratio, _FULL_SCALE), 1.0)
        return math.copysign(size, -self.change)

    def to_dict(self) -> dict[str, Any]:
        return asdict(self) | {"change": self.change, "settled": self.settled, "deflection": self.deflection}

    def __str__(self) -> str:
        return f"{self.name}: {self.words or 'leave it'}"


def zone(tolerance: float, change: float, *, is_settled: bool) -> float:
    """The tolerance, so bent that a needle is in its green zone just if it is to be left alone."""
    return max(tolerance, 1.1 * abs(change)) if is_settled else min(tolerance, 0.8 * abs(change)) or tolerance
