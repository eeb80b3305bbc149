"""The four numbers that fix a textbook filter, and what follows from them in any technology."""

import math
from dataclasses import dataclass
from functools import cached_property

from tuner.base.units import DECIBEL, HERTZ, show
from tuner.synthesis import prototype
from tuner.synthesis.prototype import Prototype


@dataclass(frozen=True)
class FilterPlan:
    """A Chebyshev response and its ripple bandwidth; or, with no ripple, a Butterworth one and its 3 dB bandwidth."""

    order: int
    center_hz: float
    bandwidth_hz: float
    ripple_db: float | None

    @property
    def fractional_bandwidth(self) -> float:
        return self.bandwidth_hz / self.center_hz

    @cached_property
    def g(self) -> Prototype:
        if self.ripple_db is None:
            return prototype.butterworth(self.order)
        return prototype.chebyshev(self.order, self.ripple_db)

    @property
    def external_q(self) -> tuple[float, float]:
        return prototype.external_q(self.g, self.fractional_bandwidth)

    @property
    def coupling(self) -> tuple[float, ...]:
        return prototype.coupling(self.g, self.fractional_bandwidth)

    @property
    def skirt(self) -> float:
        """The 3 dB bandwidth over the plan's own."""
        epsilon = 1.0 if self.ripple_db is None else prototype.ripple_factor(self.ripple_db)
        return math.cosh(math.acosh(max(1 / epsilon, 1.0)) / self.order)

    def frequency(self, x: float) -> float:
        """The frequency in Hz at which the prototype's is `x`: −1 and 1 are the band's edges."""
        offset = x * self.bandwidth_hz / 2
        return offset + math.hypot(offset, self.center_hz)

    @property
    def bandwidth_name(self) -> str:
        return "3 dB bandwidth" if self.ripple_db is None else "ripple bandwidth"

    def __str__(self) -> str:
        shape = "Butterworth" if self.ripple_db is None else f"{show(self.ripple_db, DECIBEL, 3)} Chebyshev"
        width = f"{self.bandwidth_name} {show(self.bandwidth_hz, HERTZ)}"
        return f"order {self.order}, {shape}, centre {show(self.center_hz, HERTZ, 6)}, {width}"
