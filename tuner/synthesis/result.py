"""What `synthesize` returns for a band-pass filter of coupled resonators."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tuner.base.results import Block, Listing, Note
from tuner.base.units import DECIBEL, HERTZ, show
from tuner.synthesis.designed_filter import DesignedFilter, Span
from tuner.synthesis.filter_plan import FilterPlan
from tuner.synthesis.specification import Specification

_METHODS = {
    "textbook": "The values are the textbook's, unpolished.",
    "corrected": "The values are corrected for the drift of the narrow-band formulas, to give the response above.",
    "polished": "The tuner then polished the values for margin, so they depart from the prototype's.",
}


@dataclass(frozen=True, repr=False)
class SynthesisResult(DesignedFilter):
    """A design and its margins, with the plan that it came from.

    `method` is "textbook", "corrected" or "polished". `tried` maps each order that was built to its best margin in dB.
    `g`, `external_q` and `coupling` are the plan's, before any correction or polish.
    """

    specification: Specification
    plan: FilterPlan
    method: str
    parts: tuple[Block, ...]
    tried: dict[int, float]

    @property
    def order(self) -> int:
        return self.plan.order

    @property
    def g(self) -> tuple[float, ...]:
        return self.plan.g

    @property
    def external_q(self) -> tuple[float, float]:
        return self.plan.external_q

    @property
    def coupling(self) -> tuple[float, ...]:
        return self.plan.coupling

    @property
    def passband_hz(self) -> Span:
        return self.plan.frequency(-1), self.plan.frequency(1)

    @property
    def skirts_hz(self) -> Span:
        plan = self.plan
        reach = plan.skirt * max(6 / plan.order, 1) * 2
        return plan.frequency(-reach), min(plan.frequency(reach), 4 * plan.center_hz)

    @cached_property
    def half_power_hz(self) -> tuple[float, float] | None:
        """Where the simulated response is 3 dB below its peak; None if it does not fall so far on both sides."""
        plan = self.plan
        reach = plan.skirt * (2 + 12 / plan.order)
        f = np.linspace(plan.frequency(-reach), min(plan.frequency(reach), 1.7 * plan.center_hz), 2048)
        level = 20 * np.log10(np.abs(self.design.s(f)[:, 1, 0]) + 1e-300)
        edge = level.max() - 3
        first, last = np.flatnonzero(level >= edge)[[0, -1]]
        if first == 0 or last == len(f) - 1:
            return None
        low, high = (float(np.interp(edge, level[pair], f[pair])) for pair in ([first - 1, first], [last + 1, last]))
        return low, high

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {
            "order": self.order,
            "g": list(self.g),
            "external_q": list(self.external_q),
            "coupling": list(self.coupling),
            "technology": self.specification.technology,
            "response": self.specification.response,
            "center_hz": self.plan.center_hz,
            "bandwidth_hz": self.plan.bandwidth_hz,
            "bandwidth_kind": self.plan.bandwidth_name,
            "ripple_db": self.plan.ripple_db,
            "half_power_hz": self.half_power_hz and list(self.half_power_hz),
            **self.passband_figures,
            "given": list(self.specification.given),
            "method": self.method,
            "tried": [{"order": order, "margin_db": margin} for order, margin in sorted(self.tried.items())],
        }

    def _choices(self) -> Listing:
        """Polished values no longer have their plan's band and ripple, so only what is simulated is shown of them."""
        plan, given = self.plan, self.specification.given
        rows = {"order": ("order", str(plan.order))}
        if self.method != "polished" or "center" in given:
            rows["center"] = ("centre", show(plan.center_hz, HERTZ, 6))
        if self.method != "polished":
            width = f"{show(plan.bandwidth_hz, HERTZ)} ({100 * plan.fractional_bandwidth:.3g} %)"
            rows["bandwidth"] = (plan.bandwidth_name, width)
            rows |= {} if plan.ripple_db is None else {"ripple": ("ripple", show(plan.ripple_db, DECIBEL, 3))}
        cells = [(*row, "given" if key in given else "chosen") for key, row in rows.items()]
        if self.half_power_hz is not None:
            cells.append(("3 dB edges", " to ".join(show(edge, HERTZ) for edge in self.half_power_hz), "simulated"))
        title = f"{self.specification.response.title()} response"
        return Listing(title, ("quantity", "value", "source"), [*cells, *self.passband_rows()], 3)

    def _prototype(self) -> Listing:
        first, last = (f"Qe = {q:.5g}" for q in self.external_q)
        links = [first, *(f"k = {100 * k:.5g} %" for k in self.coupling), last, ""]
        rows = [(str(i), f"{g:.4f}", link) for i, (g, link) in enumerate(zip(self.g, links, strict=True))]
        return Listing(
            "Prototype, before polishing" if self.method == "polished" else "Prototype",
            ("i", "g", "from i to i + 1"),
            rows,
            3,
        )

    def _account(self) -> list[Note]:
        orders = ", ".join(f"{margin:+.2f} dB at order {order}" for order, margin in sorted(self.tried.items()))
        return [Note(_METHODS[self.method]), *([Note(f"Best margins: {orders}.")] if len(self.tried) > 1 else [])]

    def making(self) -> list[Block]:
        return [self._choices(), self._prototype(), *self.parts, *self._account()]
