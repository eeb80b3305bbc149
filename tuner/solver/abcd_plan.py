"""Plans a netlist as ABCD steps, where it is a ladder whose bridges nest. Others are left to node elimination."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import accumulate
from typing import NamedTuple

from tuner.circuit.circuit import Circuit
from tuner.circuit.elements import GROUND, Element
from tuner.circuit.expansion import expanded
from tuner.circuit.expression import ZERO, Operand
from tuner.solver import abcd
from tuner.solver.element_models import (
    LEAST_RESISTANCE,
    half_turns,
    has_q,
    is_pure_capacitor,
    lumped_coefficients,
    stub_coefficients,
)
from tuner.solver.tape import Program, Tape

_LUMPED = ("resistor", "capacitor", "inductor")
_LEAST_CAPACITANCE = 1e-45


class _Step(NamedTuple):
    kind: int
    coefficients: tuple[Operand, ...] = ()


class _Span(NamedTuple):
    """A two-port from node `start` on: an element or a cascade of spans and shunts, with capacitors across it all."""

    start: str
    body: "Element | tuple[_Span | list[Element], ...]"
    bridges: tuple[Element, ...] = ()


def plan_abcd(circuit: Circuit) -> Program | None:
    shunts: dict[str, list[Element]] = defaultdict(list)
    links: dict[str, dict[str, _Span]] = defaultdict(dict)
    if len(circuit.ports) != 2:
        return None
    for element in expanded(circuit).elements.values():
        grounded = GROUND in element.nodes
        if element.type != "resonator" and has_q(element):
            return None
        if element.type not in (*_LUMPED, *(["resonator"] if grounded else ["line", "inverter"])):
            return None
        if grounded:
            shunts[next(node for node in element.nodes if node != GROUND)].append(element)
        elif not _join(links, _Span(element.nodes[0], element), element.nodes[1]):
            return None
    first, last = circuit.ports
    if not _reduce(links, shunts, (first, last)):
        return None
    try:
        return _program(
            circuit, [*_shunt_steps(shunts[first]), *_steps(links[first][last], first), *_shunt_steps(shunts[last])]
        )
    except RecursionError:
        return None


def _join(links: dict[str, dict[str, _Span]], span: _Span, end: str) -> bool:
    """Add a span; one that is already there must be a bare capacitor, or have one for its new neighbour.

    Only capacitors may bridge: towards 0 Hz an inductor's admittance would magnify rounding errors.
    """
    if (other := links[span.start].get(end)) is not None:
        if _is_capacitor(span):
            span, other, end = other, span, end if other.start == span.start else span.start
        if not _is_capacitor(other):
            return False
        assert isinstance(other.body, Element)
        span = span._replace(bridges=(*span.bridges, other.body, *other.bridges))
    links[span.start][end] = links[end][span.start] = span
    return True


def _is_capacitor(span: _Span) -> bool:
    return isinstance(span.body, Element) and span.body.type == "capacitor"


def _reduce(links: dict[str, dict[str, _Span]], shunts: dict[str, list[Element]], ports: tuple[str, str]) -> bool:
    """Merge the spans at each inner node that has two, until one span joins the ports."""
    waiting = list(links)
    while waiting:
        node = waiting.pop()
        if node in ports or len(links.get(node, ())) != 2:
            continue
        (start, before), (end, after) = links.pop(node).items()
        del links[start][node], links[end][node]
        body = (*_pieces(before, start), shunts.pop(node, []), *_pieces(after, node))
        if not _join(links, _Span(start, body), end):
            return False
        waiting += [start, end]
    return set(links) == set(ports) and set(shunts) <= set(ports)


def _pieces(span: _Span, start: str) -> "tuple[_Span | list[Element], ...]":
    """A span's parts in order from `start`. One that is bridged stays whole, turned to face that way."""
    body = span.body if span.start == start else _reversed(span).body
    return (_Span(start, body, span.bridges),) if span.bridges or isinstance(body, Element) else body


def _reversed(span: _Span) -> _Span:
    if isinstance(span.body, Element):
        return span  # each two-port element is symmetric
    return span._replace(body=tuple(_reversed(p) if isinstance(p, _Span) else p for p in reversed(span.body)))


def _steps(span: _Span, start: str) -> Iterator[_Step]:
    for piece in _pieces(span, start):
        yield from _piece_steps(piece)


def _piece_steps(piece: "_Span | list[Element]") -> Iterator[_Step]:
    if isinstance(piece, list):
        yield from _shunt_steps(piece)
        return
    if piece.bridges:
        yield _Step(abcd.OPEN)
    if isinstance(piece.body, Element):
        yield _series_step(piece.body)
    else:
        for inner in piece.body:
            yield from _piece_steps(inner)
    for bridge in piece.bridges:
        pure = is_pure_capacitor(bridge)
        yield _Step(abcd.BRIDGE, (bridge["c"],)) if pure else _Step(abcd.BRIDGE_RATIO, lumped_coefficients(bridge))
    if piece.bridges:
        yield _Step(abcd.CLOSE)


def _series_step(element: Element) -> _Step:
    match element.type:
        case "line":
            return _Step(abcd.LINE, (element["z0"], 1 / element["z0"], half_turns(element)))
        case "inverter":
            return _Step(abcd.INVERTER, (1 / element["j"], element["j"]))
        case "resistor":
            return _Step(abcd.SERIES, (element["r"], 0, 0))
        case "capacitor":
            return _Step(abcd.SERIES, (element["esr"], element["esl"], 1 / (element["c"] + _LEAST_CAPACITANCE)))
    if element["cp"] == ZERO:
        return _Step(abcd.SERIES, (element["esr"], element["l"], 0))
    admittance = lumped_coefficients(element)
    return _Step(abcd.SERIES_RATIO, admittance[3:] + admittance[:3])


def _shunt_steps(elements: Sequence[Element]) -> list[_Step]:
    """Whatever is a plain sum of admittances at a node costs one step, shared with a resonator if there is one."""
    conductance, capacitance, reluctance = ZERO + 0, ZERO + 0, ZERO + 0
    stubs, steps = [], []
    for element in elements:
        if element.type == "resonator":
            stubs.append(stub_coefficients(element))
        elif element.type == "resistor":
            conductance += 1 / (element["r"] + LEAST_RESISTANCE)
        elif is_pure_capacitor(element):
            capacitance += element["c"]
        elif element.type == "inductor" and element["esr"] == ZERO:
            capacitance, reluctance = capacitance + element["cp"], reluctance + 1 / (element["l"] + 1e-40)
        else:
            steps.append(_Step(abcd.SHUNT_RATIO, lumped_coefficients(element)))
    for loss, admittance, delay in stubs:
        steps.append(_Step(abcd.STUB, (loss + conductance, capacitance, admittance, delay)))
        conductance = capacitance = ZERO
    if (conductance, capacitance, reluctance) != (ZERO, ZERO, ZERO):
        steps.append(_Step(abcd.SHUNT, (conductance, capacitance, reluctance)))
    return steps


def _without_idle_opens(steps: Sequence[_Step]) -> list[_Step]:
    """A sub-chain that begins where the matrix is still the identity needs nothing set aside."""
    kept: list[_Step] = []
    was_needed: list[bool] = []
    for step in steps:
        if step.kind == abcd.OPEN:
            was_needed.append(bool(kept) and kept[-1].kind != abcd.OPEN)
        if step.kind not in (abcd.OPEN, abcd.CLOSE) or (was_needed[-1] if step.kind == abcd.OPEN else was_needed.pop()):
            kept.append(step)
    return kept


def _program(circuit: Circuit, steps: Sequence[_Step]) -> Program:
    tape, (source, load) = Tape(list(circuit.parameters)), circuit.impedances
    steps = _without_idle_opens(steps)
    code = [number for step in steps for number in (step.kind, tape.block(step.coefficients))]
    depth = max(accumulate((step.kind == abcd.OPEN) - (step.kind == abcd.CLOSE) for step in steps))
    ports = tape.block([source / load, 1 / load, source, 2 * math.sqrt(source / load)])
    return tape.program([depth, ports], [code])
