"""The lumped filter: parallel LC resonators with one inductance, joined by capacitors."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from tuner.base.errors import InputError, within
from tuner.base.results import Block, Listing
from tuner.base.toml_tables import Table
from tuner.base.units import FARAD, HENRY, OHM, show
from tuner.circuit.expression import Constant
from tuner.design import Design
from tuner.synthesis.coupled_resonators import CoupledResonators, parse_q, q_in_words
from tuner.synthesis.design_file import Entry, tunable
from tuner.synthesis.filter_plan import FilterPlan
from tuner.synthesis.formulas import lumped_slope
from tuner.synthesis.specification import Specification

_LEAST_OHMS, _MOST_OHMS = 1e-3, 1e6


class Lumped(CoupledResonators):
    """The loss is the coil's series resistance, which gives the stated Q at the specification's centre."""

    name = "lumped LC"
    tuning_name, tuning_dimension, stem = "capacitor", FARAD, "Ct"
    size_name, size_dimension = "l", HENRY
    capacity = 1.0

    def __init__(self, specification: Specification, inductance: float, q: float) -> None:
        super().__init__(specification, q)
        self.inductance = inductance

    def slope(self, center_hz: float) -> float:
        return lumped_slope(self.inductance, center_hz)

    def tuning(self, absorbed: float, center_hz: float) -> float:
        return self.slope(center_hz) / (2 * math.pi * center_hz) - absorbed

    def size_for(self, slope: float, center_hz: float) -> float:
        return 1 / (2 * math.pi * center_hz * slope)

    def resonator_parameters(self, plan: FilterPlan, tunings: Mapping[str, float]) -> list[Entry]:
        whole, entries = self.tuning(0.0, plan.center_hz), []
        for name, c in tunings.items():
            # Room to absorb couplings of twice the size, and pads and the coil's own capacitance besides.
            room = 0.2 * whole + abs(whole - c)
            bounds = max(c - room, c / 10), c + room
            entries.append(tunable(plan, name, c, FARAD, bounds, 'tolerance = "1 %", trim = "both"'))
        entries.append(Entry("L", {"value": show(self.inductance, HENRY, None)}, 'tolerance = "2 %"'))
        if self.q < math.inf:
            resistance = 1 / (self.slope(self.specification.middle_hz) * self.q)
            entries.append(Entry("Rs", show(resistance, OHM, 7), f"2 pi f0 L / Q, for Q = {self.q:g}"))
        return entries

    def resonator_elements(self, number: int, node: str, tuning: str) -> list[Entry]:
        coil = {"type": "inductor", "nodes": [node, "gnd"], "l": "L"} | ({"esr": "Rs"} if self.q < math.inf else {})
        winding = 0.02 * self.tuning(0.0, self.specification.middle_hz)
        return [
            Entry(f"L{number}", coil, f'cp = "{show(winding, FARAD, 1)}"'),
            Entry(f"Cp{number}", {"type": "capacitor", "nodes": [node, "gnd"], "c": tuning}),
        ]

    def resonator_parts(self, plan: FilterPlan, tunings: Sequence[float]) -> list[Block]:
        rows = [
            (f"L{number}, Cp{number}", name, show(self.inductance, HENRY), show(c, FARAD))
            for number, (name, c) in enumerate(zip(self.tuning_names(plan.order), tunings, strict=True), 1)
        ]
        title = f"Resonators: {q_in_words(self.q)}, slope B = {self.slope(plan.center_hz):.4g} S"
        return [Listing(title, ("parts", "parameter", "inductance", "capacitance"), rows, 2)]

    def lossless(self, design: Design) -> Design:
        coils = {name: part for name, part in design.elements.items() if part.type == "inductor"}
        perfect = {name: coil.with_fields({"esr": Constant(0.0)}) for name, coil in coils.items()}
        return replace(design, elements={**design.elements, **perfect})


def technology(specification: Specification) -> Lumped:
    raw = specification.own_keys("resonator").required("resonator", '{ l = "8.2 nH", q = 150 }')
    with within("resonator", "resonator"):
        resonator = Table(raw, ("l", "q"))
        inductance = resonator.positive("l", HENRY)
        reactance = 2 * math.pi * specification.middle_hz * inductance
        if reactance < _LEAST_OHMS or reactance > _MOST_OHMS:
            fault = f"l is {show(inductance, HENRY)}, a reactance of {show(reactance, OHM, 3)} at the centre"
            raise InputError(f'{fault}; check its unit, as in "8.2 nH"', keys=("l",))
        return Lumped(specification, inductance, parse_q(resonator))
