"""What `synthesize` returns for a coupling matrix."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tuner.base.arrays import Reals
from tuner.base.results import Block, Listing, Note, Opening, plain_data
from tuner.base.units import HERTZ, SECOND, show
from tuner.coupling.arrangements import MAX_SOLUTIONS
from tuner.coupling.delay_steps import DelayStep, delay_steps
from tuner.coupling.listings import coupling_listing, megahertz
from tuner.coupling.matrix import CouplingMatrix
from tuner.coupling.sections import sections_of, zeros_of
from tuner.coupling.topology import pair_name, topology_name
from tuner.synthesis.designed_filter import DesignedFilter, Span
from tuner.synthesis.matrix.plan import MatrixPlan, given_omegas
from tuner.synthesis.matrix.realisation import zero_names
from tuner.synthesis.matrix.specification import MatrixSpecification
from tuner.synthesis.prototype import ripple_from_return_loss

_LISTED_ORDERS = 4


@dataclass(frozen=True, repr=False)
class MatrixDesign(DesignedFilter):
    """A coupling matrix, and its circuit. Nodes are 0 (source), 1 … n (resonators) and n + 1 (load).

    Of the `solutions` that the topology has, this is number `solution`, as `extract` counts them. `tried` maps each
    order that was tried to its best weighted margin in dB.
    """

    specification: MatrixSpecification
    plan: MatrixPlan
    model: CouplingMatrix
    solution: int
    solutions: int
    tried: dict[int, float]

    @property
    def order(self) -> int:
        return self.plan.order

    @property
    def matrix(self) -> Reals:
        """(n + 2, n + 2), with a positive main line. A resonator above the centre has a negative entry."""
        return self.model.m

    @property
    def topology(self) -> str:
        return topology_name(self.specification.crosses(self.order), self.order)

    @property
    def resonator_hz(self) -> Reals:
        return self.model.resonator_hz

    @property
    def coupling(self) -> Reals:
        """The n − 1 coefficients k of the main line."""
        return self.model.coupling

    @property
    def cross_couplings(self) -> dict[str, float]:
        """Each coefficient by its name, such as "2-5"."""
        return {pair_name(pair, self.order): float(self.model.coefficients[pair]) for pair in self.model.cross_places}

    @property
    def external_q(self) -> Reals:
        return self.model.external_q

    @property
    def zeros_hz(self) -> Reals:
        """The notches, without the complex pairs."""
        return np.sort(self.plan.band.hertz(self.plan.zeros[self.plan.zeros.imag == 0].real))

    @cached_property
    def delay_steps(self) -> tuple[DelayStep, ...]:
        return delay_steps(self.model)

    @property
    def passband_hz(self) -> Span:
        return self._span(1.0)

    @property
    def skirts_hz(self) -> Span:
        notches = np.abs(self.plan.zeros[self.plan.zeros.imag == 0])
        return self._span(max([2.0, 12 / self.order, *(1.5 * notches[notches < 8])]))

    @property
    def judged_bands(self) -> list[Span]:
        return super().judged_bands if self.specification.passband else [self.passband_hz]

    def _span(self, reach: float) -> Span:
        low, high = self.plan.band.hertz(np.array([-reach, reach]))
        return float(low), float(high)

    def to_dict(self) -> dict[str, Any]:
        plan, band = self.plan, self.plan.band
        keys = (
            "order",
            "topology",
            "solution",
            "solutions",
            "matrix",
            "zeros_hz",
            "resonator_hz",
            "coupling",
            "cross_couplings",
            "external_q",
        )
        pairs = np.sort(plan.zeros[plan.zeros.imag > 0])
        data = {key: getattr(self, key) for key in keys} | {
            "technology": "matrix",
            "response": "chebyshev",
            "center_hz": band.center,
            "bandwidth_hz": band.width,
            "lossless_return_loss_db": plan.return_loss_db,
            **self.passband_figures,
            "ripple_db": ripple_from_return_loss(plan.return_loss_db),
            "epsilon": plan.function.monic_epsilon(),
            "unloaded_q": self.specification.unloaded_q,
            "complex_zeros": [{"at_hz": band.hertz(z.real), "sigma_hz": z.imag * band.width / 2} for z in pairs],
            "delay_steps": [step._asdict() for step in self.delay_steps],
            "given": self.specification.given,
            "tried": [{"order": order, "margin_db": margin} for order, margin in self.tried.items()],
        }
        return super().to_dict() | dict(plain_data(data))

    def opening(self) -> Opening:
        if self.limits:
            return super().opening()
        action = "Add your own mask to the specification, or edit the example mask that the design file was given."
        return super().opening()._replace(action=action)

    def making(self) -> list[Block]:
        band = self.plan.band
        rows = [
            [
                str(k),
                megahertz(band, f),
                megahertz(band, f - band.center, "+"),
                f"{round(self.matrix[k, k], 4) + 0.0:.4f}",
            ]
            for k, f in enumerate(self.resonator_hz, 1)
        ]
        resonators = Listing("Resonators", ["resonator", "frequency (MHz)", "offset (MHz)", "M"], rows)
        couplings = coupling_listing(self.model, band, self.topology, self.model.cross_places)
        return [self._choices(), resonators, couplings, *self._sections(), *self._steps(), *self._orders()]

    def _choices(self) -> Listing:
        plan, band, q = self.plan, self.plan.band, self.specification.unloaded_q
        rows = {
            "order": ("order", str(plan.order)),
            "center": ("centre", show(band.center, HERTZ, 7)),
            "bandwidth": ("ripple bandwidth", f"{show(band.width, HERTZ)} ({100 * band.fraction:.3g} %)"),
            "return_loss": ("return loss" + ", without loss" * math.isfinite(q), f"{plan.return_loss_db:.2f} dB"),
        }
        cells = [(*row, "given" if key in self.specification.given else "chosen") for key, row in rows.items()]
        given = zero_names(given_omegas(self.specification, band), band)
        for name in zero_names(plan.zeros, band):
            source = "given" if name in given else "moved" if given else "chosen"
            cells.append(("pair of zeros" if "±" in name else "zero", name, source))
        if math.isfinite(q):
            loss = -20 * np.log10(plan.function.transmission(np.array([-1j * self.model.loss[0]]))[0])
            cells.append(("unloaded Q", f"{q:g}", "given"))
            cells.append(("insertion loss at the centre", f"{loss:.2f} dB", "simulated"))
        cells += self.passband_rows()
        return Listing("Generalised Chebyshev response", ("quantity", "value", "source"), cells, 3)

    def _sections(self) -> list[Note]:
        if self.solutions == 1:
            return []
        makers = [
            f"{topology_name(section.crosses, self.order)} makes "
            + " and ".join(zero_names(zeros_of(self.matrix, section), self.plan.band, 6) or ["no zero"])
            for section in sections_of(self.model.departures)
        ]
        count = f"{self.solutions}{' or more' * (self.solutions == MAX_SOLUTIONS)}"
        other = f"For another, write `solution = {self.solution % self.solutions + 1}` in [filter]."
        return [Note(f"This is solution {self.solution} of {count}: {'; '.join(makers)}. {other}")]

    def _steps(self) -> list[Listing]:
        def cells(step: DelayStep) -> list[str]:
            return [str(step.resonator), show(step.delay_s, SECOND, 4), f"{step.phase_deg:.1f}°"]

        steps, count = self.delay_steps, self.order - 1
        rows = [[*cells(first), *cells(last)] for first, last in zip(steps[:count], steps[count:], strict=True)]
        header = ["resonator", "S11 delay", "S11 phase", "resonator", "S22 delay", "S22 phase"]
        return (
            [Listing("Tuning steps from each port, at the centre; resonators not yet tuned are shorted", header, rows)]
            if rows
            else []
        )

    def _orders(self) -> list[Note]:
        listed = [(order, margin) for order, margin in self.tried.items() if order > self.order - _LISTED_ORDERS]
        orders = ", ".join(f"{margin:+.2f} dB at order {order}" for order, margin in listed)
        return [Note(f"Best margins: {orders}.")] if len(listed) > 1 else []
