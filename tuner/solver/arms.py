"""An arm: lumped parts and stubs in series and in parallel between two nodes, which act as one impedance."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable
from itertools import filterfalse, zip_longest
from typing import NamedTuple

from tuner.circuit.elements import GROUND, Element
from tuner.circuit.expression import ZERO, Expression, as_expression
from tuner.solver.lumped import has_q, lumped_coefficients

LUMPED = ("resistor", "capacitor", "inductor")

Polynomial = list[Expression]  # in jω, from the constant term up


class Stub(NamedTuple):
    """A resonator, or a line whose far end is grounded or open."""

    nodes: tuple[str, ...]
    element: Element
    is_open: bool = False


class Arm(NamedTuple):
    nodes: tuple[str, ...]
    members: tuple["Part", ...]
    is_series: bool


Part = Arm | Stub | Element


def is_two_port(part: Part) -> bool:
    """False for what is one impedance."""
    return isinstance(part, Element) and part.type not in LUMPED


def blocks_dc(part: Part) -> bool:
    if isinstance(part, Stub):
        return part.is_open
    if isinstance(part, Element):
        return part.type == "capacitor"
    return (any if part.is_series else all)(map(blocks_dc, part.members))


def _joined(nodes: Iterable[str], parts: Iterable[Part], *, is_series: bool) -> Arm:
    alike = (part.members if isinstance(part, Arm) and part.is_series == is_series else (part,) for part in parts)
    return Arm(tuple(nodes), tuple(member for members in alike for member in members), is_series)


def _as_part(element: Element, meeting: Counter[str]) -> Part:
    live = [node for node in element.nodes if node != GROUND and meeting[node] > 1]
    if element.type == "line" and len(live) == 1:
        return Stub((live[0], GROUND), element, is_open=GROUND not in element.nodes)
    return Stub(element.nodes, element) if element.type == "resonator" else element


def gathered(elements: Collection[Element], ports: Collection[str]) -> list[Part]:
    """The circuit with each series-parallel group of lumped parts and stubs as one arm."""
    meeting = Counter([*ports, *(node for element in elements for node in element.nodes)])
    parts = [_as_part(element, meeting) for element in elements]
    others = [*filter(is_two_port, parts)]
    held = {GROUND, *ports, *(node for element in others for node in element.nodes)}
    links: dict[str, dict[str, Part]] = defaultdict(dict)

    def link(part: Part) -> None:
        start, end = part.nodes
        if end in links[start]:
            part = _joined(part.nodes, (links[start][end], part), is_series=False)
        links[start][end] = links[end][start] = part

    for part in filterfalse(is_two_port, parts):
        link(part)
    waiting = list(links)
    while waiting:
        node = waiting.pop()
        if node not in held and len(links.get(node, ())) == 2:
            ends = links.pop(node)
            for end in ends:
                del links[end][node]
            link(_joined(ends, ends.values(), is_series=True))
            waiting += ends
    return [*others, *(part for node, ends in links.items() for part in ends.values() if part.nodes[0] == node)]


def _trimmed(coefficients: Iterable[Expression]) -> Polynomial:
    polynomial = list(coefficients)
    while len(polynomial) > 1 and polynomial[-1] == ZERO:
        polynomial.pop()
    return polynomial


def _product(first: Polynomial, second: Polynomial) -> Polynomial:
    product = [ZERO + 0] * (len(first) + len(second) - 1)
    for i, a in enumerate(first):
        for j, b in enumerate(second):
            product[i + j] += a * b
    return product


class Fraction(NamedTuple):
    above: Polynomial
    below: Polynomial

    @property
    def inverse(self) -> "Fraction":
        return Fraction(self.below, self.above)

    @property
    def coefficients(self) -> tuple[Expression, ...]:
        """As a RATIONAL branch has them."""
        return tuple(term for polynomial in self for term in [*polynomial, ZERO, ZERO][:3])

    def plus(self, other: "Fraction") -> "Fraction | None":
        """None if the sum is more than a ratio of quadratics, whose digits a sharp resonance would cost."""
        pairs = zip_longest(_product(self.above, other.below), _product(other.above, self.below), fillvalue=ZERO)
        total = Fraction(_trimmed(a + b for a, b in pairs), _trimmed(_product(self.below, other.below)))
        return total if max(map(len, total)) <= 3 else None


def as_fraction(part: Part, *, impedance: bool) -> Fraction | None:
    """Its impedance or its admittance, if that is a ratio of quadratics."""
    if isinstance(part, Stub):
        return None
    if isinstance(part, Element):
        terms = [*map(as_expression, lumped_coefficients(part))]
        total, is_impedance = None if has_q(part) else Fraction(_trimmed(terms[:3]), _trimmed(terms[3:])), False
    else:
        total, *rest = (as_fraction(member, impedance=part.is_series) for member in part.members)
        for fraction in rest:
            total = total and fraction and total.plus(fraction)
        is_impedance = part.is_series
    return total if total is None or is_impedance == impedance else total.inverse
