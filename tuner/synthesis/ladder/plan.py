"""The few numbers that fix an ideal ladder, and the forms in which it can be built."""

import math
from dataclasses import dataclass
from functools import cached_property

from tuner.base.units import DECIBEL, HERTZ, show
from tuner.synthesis.ladder import low_pass
from tuner.synthesis.ladder.arms import Arm, Ladder, Transformation
from tuner.synthesis.ladder.norton import transformed
from tuner.synthesis.ladder.responses import equal_ripple
from tuner.synthesis.ladder.zero_shifting import shunt_first
from tuner.synthesis.mask_type import TYPES
from tuner.synthesis.prototype import ripple_factor


@dataclass(frozen=True)
class LadderPlan:
    """`used_from` is as in `low_pass.rippled`, and `normalization` is for Bessel's response.

    The real load is `step` times the second of the `impedances`. Norton's transformation makes up the difference.
    """

    response: str
    order: int
    band: Transformation
    impedances: tuple[float, float]
    ripple_db: float | None = None
    attenuation_db: float | None = None
    normalization: str = "phase"
    used_from: float | None = None
    step: float = 1.0

    @property
    def ratio(self) -> float:
        return self.impedances[1] / self.impedances[0]

    @cached_property
    def prototype(self) -> low_pass.LowPass:
        if self.response == "bessel":
            return low_pass.bessel(self.order, self.normalization, self.ratio)
        if self.ripple_db is None:
            return low_pass.butterworth(self.order, self.ratio)
        epsilon = ripple_factor(self.ripple_db)
        shape = equal_ripple(self.order, epsilon / ripple_factor(self.attenuation_db) if self.attenuation_db else 0.0)
        return low_pass.rippled(shape, epsilon, self.ratio, self.used_from)

    @cached_property
    def forms(self) -> list[list[Arm]]:
        """The prototype's ladders from a source of 1 ohm, the shunt-first one first. A value may be negative."""
        down = shunt_first(self.prototype, self.ratio)
        up = down if self.ratio == 1 else shunt_first(self.prototype, 1 / self.ratio)
        forms = [down] if down else []
        forms += [[arm.dual() for arm in up]] if up else []
        if self.order % 2 == 0 and self.prototype.zeros.size:  # turned round, it has tanks where its dual has traps
            forms += [[arm.scaled(self.ratio) for arm in reversed(up)]] if up else []
            forms += [[arm.dual().scaled(self.ratio) for arm in reversed(down)]] if down else []
        # A lone shunt arm would put both ports on one node.
        return [form for form in forms if len(form) > 1 or not form[0].is_shunt]

    def ladders(self, first: str | None = None) -> list[Ladder]:
        """The forms whose values are all positive, and whose first arm is "shunt" or "series" if that is asked."""
        forms = [form for form in self.forms if first is None or form[0].is_shunt == (first == "shunt")]
        positive = [form for form in forms if all(min(arm.values.values()) > 0 for arm in form)]
        ladders = (transformed(self.band.ladder(form, self.impedances[0]), self.step) for form in positive)
        return [ladder for ladder in ladders if ladder]

    @property
    def digits(self) -> int | None:
        """As many as the values need, for their rounding not to show in the response. None is all of them."""
        if self.band.type == "bandstop":  # lossless traps that differ at all let a narrow spike through between them
            return None
        sharpest = float(abs(self.prototype.poles.real).min()) * min(self.band.width_hz / self.band.middle_hz, 1.0)
        return min(max(7, 6 - math.floor(math.log10(sharpest))), 16)

    def __str__(self) -> str:
        words = [f"{self.response.title()} {TYPES[self.band.type]} of order {self.order}"]
        width = show(self.band.width_hz, HERTZ)
        center = self.band.center_hz
        words += [f"centre {show(center, HERTZ, 6)}, bandwidth {width}" if center else f"cutoff {width}"]
        levels = {"ripple": self.ripple_db, "attenuation": self.attenuation_db}
        words += [f"{name} {show(level, DECIBEL, 3)}" for name, level in levels.items() if level]
        return ", ".join(words)
