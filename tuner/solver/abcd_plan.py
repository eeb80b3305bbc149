"""Plans a netlist as ABCD steps, where it is a ladder whose bridges nest. Others are left to node elimination."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import accumulate
from typing import NamedTuple

from tuner.circuit.circuit import Circuit
from tuner.circuit.elements import GROUND, Element
from tuner.circuit.expansion import expanded
from tuner.circuit.expression import ZERO, Operand, as_expression
from tuner.solver import abcd
from tuner.solver.arms import LUMPED, Arm, Part, Stub, as_fraction, blocks_dc, gathered, is_two_port
from tuner.solver.element_models import half_turns, stub_coefficients
from tuner.solver.lumped import LEAST_RESISTANCE, has_q, is_pure_capacitor, lossy_coefficients, lumped_coefficients
from tuner.solver.tape import Program, Tape

_LEAST_CAPACITANCE = 1e-45
_INVERTER_SIEMENS = 0.02  # any size will do


class _Step(NamedTuple):
    kind: int
    coefficients: tuple[Operand, ...] = ()


class _Span(NamedTuple):
    """A two-port from node `start` on: one part or a cascade of spans and shunts, with capacitors across it all."""

    start: str
    body: "Part | list[_Span | list[Part]]"
    bridges: tuple[Part, ...] = ()


def plan_abcd(circuit: Circuit) -> Program | None:
    try:
        return _planned(expanded(circuit)) if len(circuit.ports) == 2 else None
    except RecursionError:
        return None


def _planned(circuit: Circuit) -> Program | None:
    elements = [piece for name, element in circuit.elements.items() for piece in _symmetric(name, element)]
    if any(element.type not in (*LUMPED, "resonator", "line", "inverter") for element in elements):
        return None
    shunts: dict[str, list[Part]] = defaultdict(list)
    links: dict[str, dict[str, _Span]] = defaultdict(dict)
    for part in gathered(elements, circuit.ports):
        live = [node for node in part.nodes if node != GROUND]
        if len(live) == 1 and not is_two_port(part):
            shunts[live[0]].append(part)
        elif len(live) < 2 or not _join(links, _Span(part.nodes[0], part), part.nodes[1]):
            return None
    first, last = circuit.ports
    if not _reduce(links, shunts, (first, last)):
        return None
    return _program(
        circuit, [*_shunt_steps(shunts[first]), *_steps(links[first][last], first), *_shunt_steps(shunts[last])]
    )


def _symmetric(name: str, element: Element) -> list[Element]:
    """A transformer with both windings grounded is two inverters, each of which is the same from either side."""
    windings = element.nodes[:2], element.nodes[2:]
    if element.type != "transformer" or any(winding.count(GROUND) != 1 for winding in windings):
        return [element]
    first, second = (winding[winding[0] == GROUND] for winding in windings)
    sign, middle = 1 if (windings[0][0] == GROUND) == (windings[1][0] == GROUND) else -1, f"\0{name}"
    return [
        Element("inverter", (first, middle), {"j": element["ratio"] * (-sign * _INVERTER_SIEMENS) + 1e-40}),
        Element("inverter", (middle, second), {"j": as_expression(_INVERTER_SIEMENS)}),
    ]


def _join(links: dict[str, dict[str, _Span]], span: _Span, end: str) -> bool:
    """Add a span; one that is already there must be an arm that blocks DC, or have one for its new neighbour.

    Only such arms may bridge: towards 0 Hz an inductor's admittance would magnify rounding errors.
    """
    if (other := links[span.start].get(end)) is not None:
        if _may_bridge(span):
            span, other, end = other, span, end if other.start == span.start else span.start
        if not _may_bridge(other):
            return False
        assert not isinstance(other.body, list)
        span = span._replace(bridges=(*span.bridges, other.body, *other.bridges))
    links[span.start][end] = links[end][span.start] = span
    return True


def _may_bridge(span: _Span) -> bool:
    return not isinstance(span.body, list) and blocks_dc(span.body)


def _reduce(links: dict[str, dict[str, _Span]], shunts: dict[str, list[Part]], ports: tuple[str, str]) -> bool:
    """Merge the spans at each inner node that has two, until one span joins the ports."""
    waiting = list(links)
    while waiting:
        node = waiting.pop()
        if node in ports or len(links.get(node, ())) != 2:
            continue
        (start, before), (end, after) = links.pop(node).items()
        del links[start][node], links[end][node]
        body = [*_pieces(before, start), shunts.pop(node, []), *_pieces(after, node)]
        if not _join(links, _Span(start, body), end):
            return False
        waiting += [start, end]
    return set(links) == set(ports) and set(shunts) <= set(ports)


def _pieces(span: _Span, start: str) -> "list[_Span | list[Part]]":
    """A span's parts in order from `start`. One that is bridged stays whole, turned to face that way."""
    body = span.body if span.start == start else _reversed(span).body
    return body if isinstance(body, list) and not span.bridges else [_Span(start, body, span.bridges)]


def _reversed(span: _Span) -> _Span:
    if not isinstance(span.body, list):
        return span  # each two-port element is symmetric
    return span._replace(body=[_reversed(p) if isinstance(p, _Span) else p for p in reversed(span.body)])


def _steps(span: _Span, start: str) -> Iterator[_Step]:
    for piece in _pieces(span, start):
        yield from _piece_steps(piece)


def _piece_steps(piece: "_Span | list[Part]") -> Iterator[_Step]:
    if isinstance(piece, list):
        yield from _shunt_steps(piece)
        return
    if piece.bridges:
        yield _Step(abcd.OPEN)
    if isinstance(piece.body, list):
        for inner in piece.body:
            yield from _piece_steps(inner)
    else:
        yield from _series_steps(piece.body)
    for bridge in piece.bridges:
        if isinstance(bridge, Element) and is_pure_capacitor(bridge):
            yield _Step(abcd.BRIDGE, (bridge["c"],))
        else:
            yield from _arm_steps(abcd.BRIDGE_RATIO, bridge)
    if piece.bridges:
        yield _Step(abcd.CLOSE)


def _arm_steps(kind: int, part: Part) -> list[_Step]:
    """One of the "ratio" kinds, for any part that is one impedance."""
    *before, last = _pushing(part, impedance=kind == abcd.SERIES_RATIO)
    return [*before, last, _Step(kind)] if before or last.kind != abcd.PUSH_RATIO else [_Step(kind, last.coefficients)]


def _pushing(part: Part, *, impedance: bool) -> list[_Step]:
    """The steps that leave its impedance, or its admittance, on the stack."""
    if fraction := as_fraction(part, impedance=impedance):
        return [_Step(abcd.PUSH_RATIO, fraction.coefficients)]
    if isinstance(part, Stub):
        return [_stub_step(part), _Step(abcd.INVERT)] if impedance else [_stub_step(part)]
    if isinstance(part, Element) and part.type == "inductor" and part["cp"] != ZERO:
        pads = Element("capacitor", part.nodes, {"c": part["cp"]})
        return _pushing(Arm(part.nodes, (part.with_fields({"cp": ZERO}), pads), is_series=False), impedance=impedance)
    if isinstance(part, Element):
        above, below = lossy_coefficients(part)
        return [_Step(abcd.PUSH_LOSSY, (*below, *above) if impedance else (*above, *below))]
    terms: list[Part] = []
    for member in part.members:  # neighbours that make one ratio together cost one division
        pair = part._replace(members=(terms[-1], member)) if terms else None
        if pair and as_fraction(pair, impedance=part.is_series):
            terms[-1] = pair
        else:
            terms.append(member)
    steps = _pushing(terms[0], impedance=part.is_series)
    for term in terms[1:]:
        steps += [*_pushing(term, impedance=part.is_series), _Step(abcd.ADD)]
    return steps if impedance == part.is_series else [*steps, _Step(abcd.INVERT)]


def _stub_step(stub: Stub) -> _Step:
    """Leaves its admittance on the stack."""
    element = stub.element
    if element.type == "resonator":
        conductance, *line = stub_coefficients(element)
        return _Step(abcd.PUSH_STUB, (conductance, 0, *line, 0))
    if has_q(element):
        return _Step(abcd.PUSH_OPEN_LINE if stub.is_open else abcd.PUSH_SHORTED_LINE, _lossy_line(element))
    return _Step(abcd.PUSH_STUB, (0, 0, 1 / element["z0"], half_turns(element) + 1e-40, 0.5 * stub.is_open))


def _lossy_line(element: Element) -> tuple[Operand, ...]:
    return element["z0"], 1 / element["z0"], half_turns(element) + 1e-40, 0.5 / element["q"]


def _series_steps(part: Part) -> list[_Step]:
    """Whatever is a plain sum of impedances costs one step."""
    if isinstance(part, Element) and part.type == "line" and has_q(part):
        return [_Step(abcd.OPEN), _Step(abcd.PUSH_LINE, _lossy_line(part)), _Step(abcd.CLOSE), _Step(abcd.CLOSE)]
    plain, steps = [], []
    for member in part.members if isinstance(part, Arm) and part.is_series else [part]:
        if not isinstance(member, Element) or has_q(member) or (member.type == "inductor" and member["cp"] != ZERO):
            steps += _arm_steps(abcd.SERIES_RATIO, member)
        elif (step := _series_step(member)).kind == abcd.SERIES:
            plain.append(step.coefficients)
        else:
            steps.append(step)
    sums = tuple(sum(column, ZERO + 0) for column in zip(*plain, strict=True))
    return [*steps, _Step(abcd.REACTANCE if sums[0] == ZERO else abcd.SERIES, sums)] if plain else steps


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
    return _Step(abcd.SERIES, (element["esr"], element["l"], 0))


def _shunt_steps(parts: Sequence[Part]) -> list[_Step]:
    """Whatever is a plain sum of admittances at a node costs one step, shared with a resonator if there is one."""
    conductance, capacitance, reluctance = ZERO + 0, ZERO + 0, ZERO + 0
    stubs: list[tuple[Operand, ...]] = []
    steps = []
    for element in (
        m for part in parts for m in (part.members if isinstance(part, Arm) and not part.is_series else [part])
    ):
        if isinstance(element, Stub) and (step := _stub_step(element)).kind == abcd.PUSH_STUB:
            stubs.append(step.coefficients)
        elif not isinstance(element, Element) or has_q(element):
            steps += _arm_steps(abcd.SHUNT_RATIO, element)
        elif element.type == "resistor":
            conductance += 1 / (element["r"] + LEAST_RESISTANCE)
        elif is_pure_capacitor(element):
            capacitance += element["c"]
        elif element.type == "inductor" and element["esr"] == ZERO:
            capacitance, reluctance = capacitance + element["cp"], reluctance + 1 / (element["l"] + 1e-40)
        else:
            steps.append(_Step(abcd.SHUNT_RATIO, lumped_coefficients(element)))
    for loss, _, *line in stubs:
        steps.append(_Step(abcd.STUB, (conductance + loss, capacitance, *line)))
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
        elif step.kind == abcd.PUSH_LINE:
            was_needed.append(True)
        if step.kind not in (abcd.OPEN, abcd.CLOSE) or (was_needed[-1] if step.kind == abcd.OPEN else was_needed.pop()):
            kept.append(step)
    return kept


def _growth(step: _Step) -> int:
    """Of the stack, in complex numbers."""
    if step.kind in (abcd.SERIES_RATIO, abcd.SHUNT_RATIO, abcd.BRIDGE_RATIO):
        return 0 if step.coefficients else -1
    others = {abcd.OPEN: 5, abcd.PUSH_LINE: 5, abcd.CLOSE: -5, abcd.ADD: -1, abcd.INVERT: 0}
    return others.get(step.kind, int(step.kind >= abcd.PUSH_RATIO))


def _program(circuit: Circuit, steps: Sequence[_Step]) -> Program:
    tape, (source, load) = Tape(list(circuit.parameters)), circuit.impedances
    steps = _without_idle_opens(steps)
    code = [
        number
        for step in steps
        for number in (step.kind, tape.block(step.coefficients) if step.coefficients else abcd.FROM_THE_STACK)
    ]
    depth = max(accumulate(map(_growth, steps)), default=0)
    ports = tape.block([source / load, 1 / load, source, 2 * math.sqrt(source / load)])
    return tape.program([depth, ports], [code])
