"""Like resonators to ground, joined by series capacitors: all that the coaxial and the lumped filter share."""

import math
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from itertools import pairwise

from tuner.base.errors import InputError, quoted
from tuner.base.results import Block, Listing, Note
from tuner.base.toml_tables import Table
from tuner.base.units import FARAD, HERTZ, NUMBER, Dimension, show
from tuner.design import Design
from tuner.synthesis.design_file import Entry, design_file, tunable
from tuner.synthesis.filter_plan import FilterPlan
from tuner.synthesis.formulas import absorbed_end_capacitor, coupling_capacitor, end_capacitor
from tuner.synthesis.prototype import inverters
from tuner.synthesis.specification import Specification
from tuner.synthesis.technology import Technology, Unrealisable

_SMALLEST_CHIP = 0.05e-12


class CoupledResonators(Technology):
    """A subclass describes the resonator. Between equal ports, mirror-image parts share a parameter."""

    orders = range(1, 31)
    #: Words for the title.
    name: str
    #: What tunes a resonator, and the stem of those parameters' names.
    tuning_name: str
    tuning_dimension: Dimension
    stem: str
    #: What sets a resonator's slope.
    size_name: str
    size_dimension: Dimension
    #: The ω0·C/B that leaves nothing of a resonator that absorbs it.
    capacity: float

    def __init__(self, specification: Specification, q: float) -> None:
        self.specification, self.q = specification, q
        self.has_equal_ports = specification.impedances[0] == specification.impedances[1]

    @abstractmethod
    def slope(self, center_hz: float) -> float:
        """The resonator's susceptance slope B in siemens."""

    @abstractmethod
    def tuning(self, absorbed: float, center_hz: float) -> float:
        """The length or the capacitance of a resonator that absorbs so many farads of its couplings."""

    @abstractmethod
    def size_for(self, slope: float, center_hz: float) -> float:
        """The inductance or the impedance that gives this slope."""

    @abstractmethod
    def resonator_parameters(self, plan: FilterPlan, tunings: Mapping[str, float]) -> list[Entry]: ...

    @abstractmethod
    def resonator_elements(self, number: int, node: str, tuning: str) -> list[Entry]: ...

    @abstractmethod
    def resonator_parts(self, plan: FilterPlan, tunings: Sequence[float]) -> list[Block]: ...

    def unloaded_q(self, center_hz: float) -> float:
        return self.q

    def capacitor_names(self, order: int) -> list[str]:
        if self.has_equal_ports:
            return ["Ce", *(f"C{_pair(min(i, order - i))}" for i in range(1, order)), "Ce"]
        return ["Ce_in", *(f"C{_pair(i)}" for i in range(1, order)), "Ce_out"]

    def tuning_names(self, order: int) -> list[str]:
        return [f"{self.stem}{min(i, order + 1 - i) if self.has_equal_ports else i}" for i in range(1, order + 1)]

    def values(self, plan: FilterPlan) -> dict[str, float]:
        f0, (r1, r2) = plan.center_hz, self.specification.impedances
        self._require_reach(plan)
        first, *between, last = inverters(plan.external_q, plan.coupling, self.slope(f0), (r1, r2))
        inner = [coupling_capacitor(j, f0) for j in between]
        series = [end_capacitor(first, f0, r1), *inner, end_capacitor(last, f0, r2)]
        seen = [absorbed_end_capacitor(first, f0, r1), *inner, absorbed_end_capacitor(last, f0, r2)]
        tunings = [self.tuning(left + right, f0) for left, right in pairwise(seen)]
        if min(tunings) <= 0:
            raise self._overdraft(plan, tunings, (first, *between, last))
        names = [*self.capacitor_names(plan.order), *self.tuning_names(plan.order)]
        return dict(zip(names, [*series, *tunings], strict=True))

    def resized(self, values: Mapping[str, float], order: int, new_order: int) -> dict[str, float] | None:
        """The ends stay. The middle of a long filter is nearly uniform, so it is repeated or cut."""
        resized = {}
        for names_of in (self.capacitor_names, self.tuning_names):
            old, new = names_of(order), names_of(new_order)
            for place, name in enumerate(new):
                depth = min(place, len(new) - 1 - place, (len(old) - 1) // 2)
                resized[name] = values[old[depth if 2 * place < len(new) else -1 - depth]]
        return resized

    def _resize(self, slope: float, center_hz: float) -> str:
        """The change to the resonator that takes its slope past `slope`."""
        is_raised = slope < self.slope(center_hz)
        size = show(self.size_for(slope, center_hz) * (1.006 if is_raised else 0.994), self.size_dimension, 3)
        return f"{'raise' if is_raised else 'lower'} the resonator's {self.size_name} to {size} or beyond"

    def _require_reach(self, plan: FilterPlan) -> None:
        """A series capacitor can only weaken a port's load on its resonator."""
        slope = self.slope(plan.center_hz)
        load = max(self.specification.impedances) * slope / min(plan.external_q)
        if load > 1 - 1e-9:
            fault = f"R0·B/Qe is {load:.3g}, and must be under 1, as no end capacitor couples more strongly"
            raise Unrealisable(f"{fault}; {self._resize(slope / load, plan.center_hz)}, or {_narrow(plan, 1 / load)}")

    def _overdraft(self, plan: FilterPlan, tunings: Sequence[float], j: Sequence[float]) -> Unrealisable:
        """A resonator absorbs at most the sum of its two inverters. Those at the ends grow as √B and √bandwidth."""
        f0, worst, slope = plan.center_hz, min(tunings), self.slope(plan.center_hz)
        most = [self.capacity * slope / (left + right) for left, right in pairwise(j)]
        cure = _narrow(plan, min(most) ** 2)
        if min(most[1:-1], default=math.inf) > 1 and self.capacity > max(plan.coupling, default=0.0):
            ends = max(j[0], j[-1]) * (2 if plan.order == 1 else 1)
            needed = ends**2 / slope / (self.capacity - max(plan.coupling, default=0.0)) ** 2
            cure = f"{self._resize(needed, f0)}, or {cure}"
        negative = f"its {self.tuning_name} would be negative ({show(worst, self.tuning_dimension, 3)})"
        return Unrealisable(f"resonator {tunings.index(worst) + 1} cannot absorb its couplings, so {negative}; {cure}")

    def design(self, plan: FilterPlan, values: Mapping[str, float]) -> Design:
        capacitors, tunings = self.capacitor_names(plan.order), self.tuning_names(plan.order)
        parameters = [
            tunable(plan, name, values[name], FARAD, (values[name] / 2, values[name] * 2), 'tolerance = "2 %"')
            for name in dict.fromkeys(capacitors)
        ]
        parameters += self.resonator_parameters(plan, {name: values[name] for name in tunings})
        nodes, sizes = self._nodes(plan.order), [values[name] for name in capacitors]
        # A chip's usual inductance, or less where no chip of that size would serve.
        esl = min(0.5e-9, 0.05 / ((2 * math.pi * plan.center_hz) ** 2 * max(sizes)))
        elements = [
            Entry(name, _capacitor(ends, parameter), f'esl = "{esl * 1e9:.1g} nH"')
            for name, ends, parameter in zip(_element_names(plan.order), pairwise(nodes), capacitors, strict=True)
        ]
        for number, tuning in enumerate(tunings, 1):
            elements += self.resonator_elements(number, nodes[number], tuning)
        return design_file(self.specification, plan, self.name, parameters, elements, _strays(nodes, sizes))

    def _nodes(self, order: int) -> list[str]:
        first, last = self.specification.ports
        choices = ([f"{stem}{i}" for i in range(1, order + 1)] for stem in ("n", "r", "node"))
        return [first, *next(names for names in choices if first not in names and last not in names), last]

    def parts(self, plan: FilterPlan, design: Design) -> list[Block]:
        values, omega = design.values, 2 * math.pi * plan.center_hz
        names = self.capacitor_names(plan.order)
        loads = [self.specification.impedances[0], *[0.0] * (plan.order - 1), self.specification.impedances[1]]
        rows = []
        for element, name, r0 in zip(_element_names(plan.order), names, loads, strict=True):
            c, squared = values[name], 1 + (omega * values[name] * r0) ** 2
            j = f"{1e3 * omega * c / math.sqrt(squared):.5g} mS"
            rows.append((element, name, show(c, FARAD), show(c / squared, FARAD), j))
        blocks: list[Block] = [Listing("Couplings", ("part", "parameter", "value", "absorbed", "inverter J"), rows, 2)]
        blocks += self.resonator_parts(plan, [values[name] for name in self.tuning_names(plan.order)])
        if min(values[name] for name in names) < _SMALLEST_CHIP:
            blocks.append(Note(f"A capacitor under {show(_SMALLEST_CHIP, FARAD)} is made as a gap, not bought."))
        return blocks


def parse_q(resonator: Table) -> float:
    """The unloaded Q; infinite if none is given."""
    if "q" not in resonator or resonator.raw["q"] == math.inf:
        return math.inf
    q = resonator.quantity("q", NUMBER).value
    if q < 1:
        fault = f"q = {quoted(resonator.raw['q'])} is too low to resonate"
        raise InputError(f"{fault}; give the unloaded Q, such as 340, or leave q out for no loss", keys=("q",))
    return q


def q_in_words(q: float) -> str:
    return "lossless" if q == math.inf else f"Q = {q:g}"


def _narrow(plan: FilterPlan, share: float) -> str:
    return f"narrow the band to {show(0.994 * share * plan.bandwidth_hz, HERTZ, 3)} or less"


def _pair(first: int) -> str:
    return f"{first}{first + 1}" if first < 9 else f"{first}_{first + 1}"


def _element_names(order: int) -> list[str]:
    return ["Cin", *(f"Ck{_pair(i)}" for i in range(1, order)), "Cout"]


def _capacitor(nodes: Sequence[str], c: str) -> dict[str, object]:
    return {"type": "capacitor", "nodes": list(nodes), "c": c}


def _strays(nodes: Sequence[str], capacitors: Sequence[float]) -> list[Entry]:
    """Pads, couplings that jump a resonator, and leakage, each at a guess in proportion to the couplings."""
    inner, weakest = nodes[1:-1], min(capacitors)
    strays = [(f"Cpad{i}", (node, "gnd"), 0.3 * weakest) for i, node in enumerate(inner, 1)]
    strays += [(f"Cjump{i + 1}", (inner[i - 1], inner[i + 1]), 0.03 * weakest) for i in range(1, len(inner) - 1)]
    strays += [("Cleak", (nodes[0], nodes[-1]), 0.003 * weakest)]
    return [Entry(name, _capacitor(ends, show(c, FARAD, 1)) | {"parasitic": True}) for name, ends, c in strays]
