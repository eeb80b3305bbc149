"""The dielectric coaxial filter: shorted quarter-wave resonators, joined by capacitors."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from tuner.base.errors import InputError, within
from tuner.base.results import Block, Listing
from tuner.base.toml_tables import Table
from tuner.base.units import METRE, NUMBER, OHM, show
from tuner.circuit.expression import Constant
from tuner.design import Design
from tuner.synthesis.coupled_resonators import CoupledResonators, parse_q, q_in_words
from tuner.synthesis.design_file import Entry, tunable
from tuner.synthesis.filter_plan import FilterPlan
from tuner.synthesis.formulas import SHAPES, coaxial_impedance, quarter_wave_slope, resonator_angle, resonator_length
from tuner.synthesis.specification import Specification

_EXAMPLE = '{ shape = "square", outer = "3 mm", inner = "1 mm", er = 92, q = 340 }'
_GEOMETRY = ("shape", "outer", "inner")
_LEAST_OHMS, _MOST_OHMS, _MOST_ER = 0.01, 1e4, 1e5


class Coaxial(CoupledResonators):
    name = "dielectric coaxial"
    tuning_name, tuning_dimension, stem = "length", METRE, "l"
    size_name, size_dimension = "impedance", OHM
    capacity = 2.0
    second_passband = 3.0

    def __init__(self, specification: Specification, impedance: float, er: float, q: float) -> None:
        super().__init__(specification, q)
        self.impedance, self.er = impedance, er

    def slope(self, center_hz: float) -> float:
        return quarter_wave_slope(self.impedance)

    def tuning(self, absorbed: float, center_hz: float) -> float:
        return resonator_length(resonator_angle(absorbed, center_hz, self.slope(center_hz)), center_hz, self.er)

    def size_for(self, slope: float, center_hz: float) -> float:
        return math.pi / (4 * slope)

    def resonator_parameters(self, plan: FilterPlan, tunings: Mapping[str, float]) -> list[Entry]:
        quarter_wave, entries = self.tuning(0.0, plan.center_hz), []
        for name, length in tunings.items():
            # Room to absorb couplings of twice the size, and pads besides.
            room = 0.05 * quarter_wave + abs(quarter_wave - length)
            bounds = max(length - room, length / 3), length + room
            entries.append(tunable(plan, name, length, METRE, bounds, 'tolerance = "0.1 %", trim = "down"'))
        entries.append(Entry("er", {"value": _plain(self.er)}, 'lot_tolerance = "0.3 %"'))
        entries.append(Entry("Za", show(self.impedance, OHM, 7)))
        return entries + ([Entry("Q", _plain(self.q))] if self.q < math.inf else [])

    def resonator_elements(self, number: int, node: str, tuning: str) -> list[Entry]:
        line = {"type": "resonator", "nodes": [node, "gnd"], "z0": "Za", "length": tuning, "er": "er"}
        return [Entry(f"Res{number}", line | ({"q": "Q"} if self.q < math.inf else {}))]

    def resonator_parts(self, plan: FilterPlan, tunings: Sequence[float]) -> list[Block]:
        quarter_wave = self.tuning(0.0, plan.center_hz)
        rows = [
            (f"Res{number}", name, f"{90 * length / quarter_wave:.3f}°", show(length, METRE))
            for number, (name, length) in enumerate(zip(self.tuning_names(plan.order), tunings, strict=True), 1)
        ]
        line = f"Za = {show(self.impedance, OHM, 4)}, er = {self.er:g}, {q_in_words(self.q)}"
        title = f"Resonators: {line}, slope B = {self.slope(plan.center_hz):.4g} S"
        return [Listing(title, ("part", "parameter", "angle", "length"), rows, 2)]

    def lossless(self, design: Design) -> Design:
        lines = {name: part for name, part in design.elements.items() if part.type == "resonator"}
        perfect = {name: line.with_fields({"q": Constant(math.inf)}) for name, line in lines.items()}
        return replace(design, elements={**design.elements, **perfect})


def _plain(number: float) -> float:
    return int(number) if number.is_integer() and number < 1e15 else number


def technology(specification: Specification) -> Coaxial:
    raw = specification.own_keys("resonator").required("resonator", _EXAMPLE)
    with within("resonator", "resonator"):
        resonator = Table(raw, (*_GEOMETRY, "z0", "er", "q"))
        resonator.required("er", "92, or er = 1 for air")
        er = resonator.positive("er", NUMBER)
        if not 1 <= er <= _MOST_ER:
            raise InputError(f"er is {er:g}; give the relative permittivity, from 1 to {_MOST_ER:g}", keys=("er",))
        impedance = _parse_impedance(resonator, er)
        if not _LEAST_OHMS <= impedance <= _MOST_OHMS:
            raise InputError(f"its impedance comes to {show(impedance, OHM)}, which no line has; check the units")
        return Coaxial(specification, impedance, er, parse_q(resonator))


def _parse_impedance(resonator: Table, er: float) -> float:
    if "z0" in resonator:
        if any(key in resonator for key in _GEOMETRY):
            raise InputError("it has both z0 and a geometry; keep z0, or shape, outer and inner", keys=("z0",))
        return resonator.positive("z0", OHM)
    if "outer" not in resonator or "inner" not in resonator:
        raise InputError(f'it needs z0 = "7.3 ohm", or its dimensions, as in {_EXAMPLE}')
    outer, inner = (resonator.positive(key, METRE) for key in ("outer", "inner"))
    if len({resonator.quantity(key).unit.dimension for key in ("outer", "inner")}) > 1 and outer > 100 * inner:
        raise InputError('a bare number is in metres; give both outer and inner a unit, as in "3 mm"')
    return coaxial_impedance(outer, inner, er, shape=resonator.choice("shape", SHAPES))
