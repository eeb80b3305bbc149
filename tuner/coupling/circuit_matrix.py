"""The coupling matrix of a design that is one: LC resonators to ground, joined by inverters."""

import math
from collections import defaultdict
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from tuner.base.arrays import Reals
from tuner.circuit.elements import GROUND
from tuner.coupling.equivalent_circuit import design_bandwidth
from tuner.coupling.matrix import CouplingMatrix, LowpassMapping, Pair

if TYPE_CHECKING:
    from tuner.design import Design

_AGREEMENT = 0.01  # rms of S, over the passband and its skirts
_STORES = {"capacitor": "c", "inductor": "l"}


class CircuitMatrix(NamedTuple):
    """`crosses` leave out the inverters that are marked as parasitic."""

    model: CouplingMatrix
    crosses: list[Pair]


class _Tank(NamedTuple):
    hz: float
    slope: float
    conductance: float


def matrix_of(design: "Design") -> CircuitMatrix | None:
    """Its resonators count in the order of the file. None unless the matrix has the circuit's own response."""
    tanks, values = _tanks(design), design.values
    if not tanks or len(design.ports) != 2:
        return None
    source, load = design.ports
    nodes = [source, *tanks, load]
    susceptances = _susceptances(design, nodes)
    if susceptances is None or not susceptances.diagonal(1).all():
        return None
    own_hz, slopes, conductances = np.array(list(tanks.values())).T
    scale = np.r_[1 / design.impedances[0], slopes, 1 / design.impedances[1]] ** -0.5
    k = susceptances * np.outer(scale, scale)
    # To a band that is as wide as its centre, M is k.
    half, whole = -k.diagonal()[1:-1] / 2, LowpassMapping(float(np.median(own_hz)), float(np.median(own_hz)))
    np.fill_diagonal(k[1:-1, 1:-1], -whole.lowpass(own_hz * (half + np.hypot(half, 1))))
    model = CouplingMatrix(whole, k, conductances / slopes, np.zeros((3, 2))).with_positive_main_line()
    usual = design_bandwidth(model)
    width = values["bw"] if usual / 10 < values.get("bw", 0.0) < usual * 10 else usual
    model = model.rebased(LowpassMapping(whole.center, width))
    f = model.band.hertz(np.linspace(-2, 2, 201))
    if not np.sqrt(np.mean(np.abs(model.s(f) - design.s(f)) ** 2)) < _AGREEMENT:
        return None
    strays = [set(element.nodes) for element in design.elements.values() if element.parasitic]
    return CircuitMatrix(model, [pair for pair in model.cross_places if {nodes[pair[0]], nodes[pair[1]]} not in strays])


def _tanks(design: "Design") -> dict[str, _Tank] | None:
    """By node; None if the design has a part that is neither of a tank nor an inverter."""
    parts: dict[str, dict[str, dict[str, float]]] = defaultdict(dict)
    for element in (element for element in design.elements.values() if element.type != "inverter"):
        node = next(node for node in (*element.nodes, "") if node != GROUND)
        is_shunt = GROUND in element.nodes and node not in design.ports
        if element.type not in (*_STORES, "resistor") or not is_shunt or element.type in parts[node]:
            return None
        parts[node][element.type] = {key: float(element[key].evaluate(design.values)) for key in element.kind.fields}
    tanks = {}
    for node, own in parts.items():
        if not all(kind in own and own[kind][key] > 0 for kind, key in _STORES.items()):
            return None
        farads, henries = own["capacitor"]["c"], own["inductor"]["l"]
        slope, ohms = math.sqrt(farads / henries), own["resistor"]["r"] if "resistor" in own else math.inf
        conductance = 1 / max(ohms, 1e-30) + sum(
            slope / own[kind]["q"] + slope**2 * own[kind]["esr"] for kind in _STORES
        )
        tanks[node] = _Tank(1 / (2 * math.pi * math.sqrt(farads * henries)), slope, conductance)
    return tanks


def _susceptances(design: "Design", nodes: list[str]) -> Reals | None:
    """What the inverters put between these nodes, and across each, once their other nodes are eliminated."""
    inverters = [e for e in design.elements.values() if e.type == "inverter" and GROUND not in e.nodes]
    every = list(dict.fromkeys([*nodes, *(node for element in inverters for node in element.nodes)]))
    j, size = np.zeros((len(every), len(every))), len(nodes)
    for element in inverters:
        ends = [every.index(node) for node in element.nodes]
        j[ends, ends[::-1]] += element["j"].evaluate(design.values)
    try:
        return np.asarray(j[:size, :size] - j[:size, size:] @ np.linalg.solve(j[size:, size:], j[size:, :size]))
    except np.linalg.LinAlgError:
        return None
