"""What `synthesize` returns for a ladder."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from tuner.base.results import Block, Listing, Note
from tuner.base.units import DECIBEL, FARAD, HENRY, HERTZ, show
from tuner.circuit.mask import Limit
from tuner.synthesis.designed_filter import DesignedFilter, Span
from tuner.synthesis.final_tuning import margin_of
from tuner.synthesis.ladder.arms import Arm, Ladder, coils_of, resonance_hz
from tuner.synthesis.ladder.plan import LadderPlan
from tuner.synthesis.ladder.specification import LadderSpecification
from tuner.synthesis.ladder.tolerances import UNITS
from tuner.synthesis.mask_type import TYPES, stopping
from tuner.tolerance.result import percent

_METHODS = {
    "textbook": "The values are exact for ideal parts.",
    "fitted": "The values are those on sale that follow the response best, with the parts' loss and parasitics.",
    "tuned": "The values were tuned to the mask on the real circuit, so they depart from the prototype's.",
}
_HALF_POWER_DB = 3.0103


@dataclass(frozen=True, repr=False)
class LadderResult(DesignedFilter):
    """A ladder and its margins, with the plan that it came from.

    `method` is "textbook", "fitted" or "tuned". `tried` has the margin in dB of each response and order that was built.
    `yield_` is the share of built units that pass untrimmed; None if no part has a tolerance, or no mask is met.
    """

    specification: LadderSpecification
    plan: LadderPlan
    ladder: Ladder
    method: str
    tried: dict[tuple[str, int], float]
    yield_: float | None

    @property
    def order(self) -> int:
        return self.plan.order

    @property
    def type(self) -> str:
        return self.specification.type

    @property
    def response(self) -> str:
        return self.plan.response

    @property
    def coils(self) -> int:
        return coils_of(self.ladder)

    @property
    def zeros_hz(self) -> list[float]:
        """Where each tank in the line and each trap resonates, with the parts' parasitics."""
        return sorted(self._resonance_hz(arm) for arm in self.ladder if arm.blocks)

    def _resonance_hz(self, arm: Arm) -> float:
        assert arm.l is not None and arm.c is not None
        parts = self.specification.parts
        return resonance_hz(arm.l, arm.c, *((parts.inductor.stray, parts.capacitor.stray) if parts else ()))

    @property
    def passband_hz(self) -> Span:
        edges, (low, high) = self.plan.band.edges_hz, self.skirts_hz
        spans = {"lowpass": (low, edges[0]), "highpass": (edges[0], high), "bandstop": (low, edges[0])}
        return spans.get(self.type, (edges[0], edges[-1]))

    @property
    def skirts_hz(self) -> Span:
        band = self.plan.band
        reach = max(2.5, 1 + 10 / self.order, *(1.2 * self.plan.prototype.zeros[:1]))
        ends = band.frequencies(np.array([0.25, min(reach, 10.0)]))
        return float(ends.min()), float(ends.max())

    @cached_property
    def half_power_hz(self) -> tuple[float, ...]:
        """Where the simulated response leaves its passband, 3 dB below its peak. A side that does not is left out."""
        edges = []
        omega = np.geomspace(0.02, 50, 2000)
        for f in self.plan.band.frequencies(omega).reshape(-1, len(omega)):
            level = 20 * np.log10(np.abs(self.design.s(f)[:, 1, 0]) + 1e-300)
            edge = level[omega < 1].max() - _HALF_POWER_DB
            deep = np.flatnonzero((level < edge - 6) & (omega > 0.5))
            inside = np.flatnonzero(level[: deep[0] if deep.size else None] >= edge)
            if inside.size and inside[-1] + 1 < len(f):
                pair = [inside[-1] + 1, inside[-1]]
                edges.append(float(np.interp(edge, level[pair], f[pair])))
        return tuple(edges)

    @property
    def judged_bands(self) -> list[Span]:
        if any(limit.is_passband for limit in self.design.mask):
            return super().judged_bands
        upper = [(self.plan.band.edges_hz[1], self.skirts_hz[1])] if self.type == "bandstop" else []
        return [self.passband_hz, *upper]

    def to_dict(self) -> dict[str, Any]:
        plan, band = self.plan, self.plan.band
        tried = self.tried.items()
        return super().to_dict() | {
            "technology": "lumped",
            "type": self.type,
            "response": self.response,
            "order": self.order,
            "cutoff_hz": None if band.center_hz else band.width_hz,
            "center_hz": band.center_hz,
            "bandwidth_hz": band.width_hz if band.center_hz else None,
            "ripple_db": plan.ripple_db,
            "attenuation_db": plan.attenuation_db,
            "normalization": plan.normalization if self.response == "bessel" else None,
            "first": "shunt" if self.ladder[0].is_shunt else "series",
            "coils": self.coils,
            "zeros_hz": self.zeros_hz,
            "half_power_hz": list(self.half_power_hz),
            **self.passband_figures,
            "yield": self.yield_,
            "given": list(self.specification.given),
            "method": self.method,
            "tried": [{"response": name, "order": order, "margin_db": margin} for (name, order), margin in tried],
        }

    def _choices(self) -> Listing:
        """A tuned ladder no longer has its prototype's numbers, so it shows only what is simulated."""
        plan, band = self.plan, self.plan.band
        rows = {"type": TYPES[self.type], "response": self.response.title(), "order": str(self.order)}
        if self.method != "tuned":
            rows |= {"center": show(band.center_hz, HERTZ, 6)} if band.center_hz else {}
            rows["bandwidth" if band.center_hz else "cutoff"] = show(band.width_hz, HERTZ)
            levels = {"ripple": plan.ripple_db, "attenuation": plan.attenuation_db}
            rows |= {key: show(level, DECIBEL, 3) for key, level in levels.items() if level}
            rows |= {"normalization": plan.normalization} if self.response == "bessel" else {}
        written = {"ripple" if key == "return_loss" else key for key in self.specification.written}
        cells = [
            (key.replace("center", "centre"), text, "given" if key in written else "chosen")
            for key, text in rows.items()
        ]
        if edges := self.half_power_hz:
            shown = " to ".join(show(edge, HERTZ) for edge in edges)
            cells.append((f"3 dB edge{'s' * (len(edges) > 1)}", shown, "simulated"))
        cells += [*self.passband_rows(), *self._stopband_rows()]
        if self.yield_ is not None:
            cells.append(("yield before trimming", percent(self.yield_, UNITS), f"{UNITS} simulated units"))
        return Listing("LC ladder", ("quantity", "value", "source"), cells, 3)

    def _stopband_rows(self) -> list[tuple[str, str, str]]:
        """What is left of an elliptic stopband, from the first zero to past the last, if no mask shows that."""
        zeros = self.plan.prototype.zeros
        if not zeros.size or stopping(self.design.mask):
            return []
        sides = self.plan.band.frequencies(np.array([zeros.min(), 3 * zeros.max()])).reshape(-1, 2)
        mask = tuple(Limit("min_attenuation", low, high, 0.0) for low, high in np.sort(sides).tolist())
        least = margin_of(replace(self.design, mask=mask))
        return [("worst attenuation, past the first zero", f"{least:.2f} dB", "simulated")]

    def _arms(self) -> Listing:
        rows = []
        for arm in self.ladder:
            both = ("tank" if arm.is_parallel else "trap") if arm.blocks else "resonator"
            kind = both if arm.resonance else "coil" if arm.l else "capacitor"
            values = (show(arm.l, HENRY) if arm.l else "", show(arm.c, FARAD) if arm.c else "")
            resonance = show(self._resonance_hz(arm), HERTZ) if arm.resonance else ""
            rows.append((", ".join(arm.values), "shunt" if arm.is_shunt else "series", kind, *values, resonance))
        return Listing("Arms, from the first port", ("parts", "place", "kind", "L", "C", "resonance"), rows, 3)

    def making(self) -> list[Block]:
        parts = self.specification.parts
        blocks: list[Block] = [self._choices(), self._arms(), *([Note(str(parts))] if parts else [])]
        blocks.append(Note(_METHODS[self.method]))
        if len(self.tried) > 1:
            each = (
                f"{margin:+.2f} dB for {name.title()} of order {order}" for (name, order), margin in self.tried.items()
            )
            blocks.append(Note(f"The best margin of each ladder that was tried: {', '.join(each)}."))
        return blocks
