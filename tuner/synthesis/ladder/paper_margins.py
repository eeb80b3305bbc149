"""A plan's margins, from its roots alone."""

from dataclasses import replace

import numpy as np

from tuner.circuit.mask import Mask
from tuner.synthesis.ladder.parts import Parts
from tuner.synthesis.ladder.plan import LadderPlan
from tuner.verdict.traces import FLOOR, worst_and_margin

# The dB of margin that guard each limit as well as 1 dB guards the insertion loss. Without these, the largest margin
# gives away 3 dB of match to gain 0.02 dB of loss, and few built units pass.
_WORTH = {"min_return_loss": 20.0, "min_attenuation": 10.0, "max_group_delay": 2.0, "max_group_delay_variation": 5.0}
_SAMPLES = 16


def balanced(mask: Mask) -> Mask:
    """The mask with weights that share out the margin as the parts' tolerances will use it."""
    return tuple(replace(limit, weight=limit.weight * _WORTH.get(limit.kind, 1.0)) for limit in mask)


class PaperMask:
    """A mask, with frequencies (L, F) at which to judge each limit. Each plan adds the peaks of its own ripples."""

    def __init__(self, mask: Mask, parts: Parts | None) -> None:
        self.mask, self.parts = mask, parts
        self.weights = np.array([[limit.weight for limit in each] for each in (mask, balanced(mask))])
        highs = np.array([[max(limit.to_hz, 1e-3)] for limit in mask])
        lows = np.maximum(np.array([[limit.from_hz] for limit in mask]).reshape(highs.shape), 1e-6 * highs)
        places = np.sin(np.linspace(0, np.pi / 2, _SAMPLES)) ** 2
        self.lows, self.highs = lows.reshape(-1, 1), highs.reshape(-1, 1)
        self.f = np.c_[self.lows + (self.highs - self.lows) * places, self.lows * (self.highs / self.lows) ** places]

    def score(self, plan: LadderPlan) -> float:
        """The smallest margin in dB, weighted as by `balanced` if the mask is met. Loss is taken as evenly spread."""
        if not self.mask:
            return 0.0
        band, response = plan.band, plan.prototype
        f = np.c_[self.f, np.clip(band.frequencies(np.r_[0.0, response.peaks]), self.lows, self.highs)]
        s = (1j + (self.parts.damping(band.middle_hz) if self.parts else 0.0)) * f
        p = band.normalised(s)[..., None]
        distances = p - response.poles
        margins = np.empty(len(self.mask))
        for row, limit in enumerate(self.mask):
            if limit.is_delay:
                slope = (band.normalised(s[row] * (1 + 1e-7)) - p[row, :, 0]) / (2e-7 * np.pi * s[row])
                trace = ((1 / distances[row]).sum(axis=-1) * slope).real
            elif limit.kind == "min_return_loss":
                trace = np.abs(((p[row] - response.reflection_zeros) / distances[row]).prod(axis=-1)) + FLOOR
            else:
                through = (p[row] ** 2 + response.zeros**2).prod(axis=-1) * (1 / distances[row]).prod(axis=-1)
                trace = response.gain * np.abs(through) + FLOOR
            extremes = [trace.min()] if limit.kind == "max_insertion_loss" else [trace.max(), trace.min()]
            margins[row] = worst_and_margin(limit, np.array(extremes))[1]
        return float(np.where(margins < 0, margins * self.weights[0], margins / self.weights[1]).min())
