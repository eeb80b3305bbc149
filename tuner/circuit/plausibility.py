"""Warns of what is legal but looks like a slip: a bare 0.6 means 0.6 farads, and node 0 is not ground."""

import math
import warnings
from collections.abc import Iterator
from itertools import chain

from tuner.base.errors import TunerWarning, quoted
from tuner.base.units import FARAD, HENRY, HERTZ, METRE, SECOND, SPEED_OF_LIGHT, show
from tuner.circuit.circuit import Circuit
from tuner.circuit.elements import GROUND
from tuner.circuit.mask import mask_span

_FAR_FROM_THE_PORTS = 1e7
_MANY_WAVELENGTHS = 200
_LIKE_GROUND = ("ground", "earth")
_MANY_CYCLES = 1e7
_VANISHING = 3e-5
_FAR_BELOW_THE_MASK = 1e-5
_FAR_ABOVE_THE_VALUE = 1e6


def warn_of_typos(circuit: Circuit) -> None:
    """One warning at most, since one slip tends to make others look odd too."""
    units = (f"{oddity}; is its unit missing? A bare number is in SI units" for oddity in _oddities(circuit))
    if doubt := next(chain(_odd_nodes(circuit), _odd_intentions(circuit), units), None):
        place = f"{circuit.source.name}: " if circuit.source and circuit.source.name else ""
        warnings.warn(f"{place}{doubt}", TunerWarning, stacklevel=3)


def _odd_nodes(circuit: Circuit) -> Iterator[str]:
    """Names that SPICE would read otherwise."""
    nodes = dict.fromkeys(node for element in circuit.elements.values() for node in element.nodes)
    first_spelling: dict[str, str] = {}
    for node in nodes:
        looks_grounded = node.lower() in _LIKE_GROUND or (node == "0" and GROUND not in nodes)
        if looks_grounded and node not in circuit.ports:
            yield f'node {quoted(node)} is not grounded; if it is meant to be, write "{GROUND}"'
        if (twin := first_spelling.setdefault(node.lower(), node)) != node:
            yield f"{quoted(twin)} and {quoted(node)} are two nodes; if they are meant as one, spell them alike"


def _odd_intentions(circuit: Circuit) -> Iterator[str]:
    if circuit.temperature and not any(parameter.tempco for parameter in circuit.parameters.values()):
        yield 'the temperature changes nothing, as no parameter has a tempco; add one, such as tempco = "125 ppm"'
    is_a_match = circuit.mask and all(limit.kind == "min_return_loss" for limit in circuit.mask)
    for name, element in circuit.elements.items() if is_a_match and len(circuit.ports) == 2 else ():
        port = list(circuit.ports)[1]
        if element.data is not None and element.data.ports == 1 and set(element.nodes) - {GROUND} == {port}:
            fault = f"port {quoted(port)} puts its own resistance across element {name[:60]}"
            yield f"{fault}; if that element is the load, remove the port"


def _oddities(circuit: Circuit) -> Iterator[str]:
    for name, parameter in circuit.parameters.items():
        tolerances = (t.amount for t in (parameter.tolerance, parameter.lot_tolerance) if t and not t.relative)
        largest = max(parameter.step or 0.0, parameter.max or 0.0, *tolerances)
        if parameter.unit.suffix and largest > _FAR_ABOVE_THE_VALUE * abs(parameter.value) > 0:
            yield f"parameter {name[:60]} has a bound, step or tolerance of {show(largest, parameter.dimension)}"
    top = mask_span(circuit.mask)[1] if circuit.mask else 0.0
    if not top:
        return
    for limit in circuit.mask:
        if 0 < limit.to_hz < _FAR_BELOW_THE_MASK * top:
            yield f"the mask has a limit at {limit.band}, far below its others"
        if limit.dimension == SECOND and limit.level * top > _MANY_CYCLES:
            yield f"the mask allows a {limit}"
    yield from _odd_sizes(circuit, top)


def _odd_sizes(circuit: Circuit, top: float) -> Iterator[str]:
    """A part that is huge at the mask's top frequency, or a mask so low that all parts vanish."""
    values, omega, ohms = circuit.values, 2 * math.pi * top, circuit.impedances[0]
    sizes = []
    for name, element in circuit.elements.items():
        for key, expression in () if element.model else element.fields.items():
            index = math.sqrt(element["er"].evaluate(values)) if "er" in element.fields else 1.0
            usual = {FARAD: 1 / (omega * ohms), HENRY: ohms / omega, METRE: SPEED_OF_LIGHT / (top * index)}
            dimension, value = element.kind.fields[key].dimension, expression.evaluate(values)
            if dimension == HERTZ and value < _FAR_BELOW_THE_MASK * top:
                yield f"element {name[:60]}: {key} is {show(value, HERTZ)}, far below the mask"
            if dimension not in usual or not 0 < value < math.inf:
                continue
            sizes.append(value / usual[dimension])
            if sizes[-1] > (_MANY_WAVELENGTHS if dimension == METRE else _FAR_FROM_THE_PORTS):
                yield f"element {name[:60]}: {key} is {show(value, dimension)}, which is huge at {show(top, HERTZ)}"
    if sizes and max(sizes) < _VANISHING and all(element.data is None for element in circuit.elements.values()):
        yield f"the mask ends at {show(top, HERTZ)}, far below where any part acts"
