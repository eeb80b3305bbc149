"""A coupling matrix as a design file: shunt resonators and ideal inverters, with the bench's terms as parameters."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from tuner.base.results import printable
from tuner.base.toml_tables import FORMAT_VERSION
from tuner.base.units import HERTZ, OHM, show
from tuner.circuit.mask import Limit, Mask
from tuner.coupling.matrix import CouplingMatrix, LowpassMapping, Pair
from tuner.coupling.topology import pair_name

Entries = dict[str, object]

_RANGE = 1.5  # the tuner may change a coupling by this factor
_PROTOTYPE_RETURN_LOSS_DB = 20.0
_LEGEND = (
    "# b is the resonators' slope and bw the bandwidth. They only scale the circuit, and leave the response as it is.",
    "# Each C and L resonate at f0. A ring of three inverters (Tune, RingA, RingB) is a constant susceptance, which",
    "# moves its resonator to f1, f2 and so on, exactly as the diagonal of a coupling matrix does.",
)


class EquivalentCircuit(NamedTuple):
    """`crosses` belong to the filter, and `strays` become parasitics. `ports` gives each one's name and ohms."""

    model: CouplingMatrix
    bandwidth_hz: float
    crosses: tuple[Pair, ...]
    strays: tuple[Pair, ...]
    ports: Mapping[str, float]
    digits: int = 6

    def node(self, number: int, letter: str = "r") -> str:
        """Its name, which no port has unless it is one."""
        if number in (0, self.model.order + 1):
            return list(self.ports)[number > 0]
        name = f"{letter}{number}"
        while name in (port.lower() for port in self.ports):
            name += "_"
        return name

    def design_text(self, *, title: str, mask: Mask, is_placeholder: bool, comments: Sequence[str] = ()) -> str:
        from tuner.circuit.design_writer import mask_lines, toml_lines

        order, remark = (
            self.model.order,
            "# This mask is a placeholder, worked out from the couplings: put in your own.",
        )
        ports = {node: show(ohms, OHM, self.digits) for node, ohms in self.ports.items()}
        parameters, elements = _resonators(self)
        for pair in [*((k, k + 1) for k in range(order + 1)), *self.crosses, *self.strays]:
            name, parameter, element = _coupling(self, pair)
            parameters[name], elements["J" + _suffix(pair, order)] = parameter, element
        lines = [
            *(f"# {comment}" for comment in comments),
            *toml_lines({"format": FORMAT_VERSION, "title": printable(title)}, aligned=False),
            *("", "[ports]", *toml_lines(ports)),
            *("", "# The ranges and tolerances are placeholders: put in your own."),
            *("[parameters]", *toml_lines(parameters)),
            *("", *_LEGEND, "[elements]", *toml_lines(elements)),
            *(["", remark] if is_placeholder else []),
        ]
        return "\n".join([*lines, *mask_lines(mask), ""])


def _resonators(circuit: EquivalentCircuit) -> tuple[Entries, Entries]:
    center, digits = circuit.model.band.center, circuit.digits + 3
    parameters: Entries = {
        "b": "1 S",
        "f0": show(center, HERTZ, digits),
        "bw": show(circuit.bandwidth_hz, HERTZ, digits),
    }
    qs: Entries = {}
    elements: Entries = {}
    is_even, width = np.ptp(circuit.model.loss) == 0, design_bandwidth(circuit.model)
    bounds = max(6, 3 - math.floor(math.log10(width / center)))
    for k, (f, q) in enumerate(zip(circuit.model.resonator_hz, circuit.model.resonator_q, strict=True), start=1):
        low, high = min(f, center), max(f, center)
        parameters[f"f{k}"] = {
            "value": show(f, HERTZ, digits),
            "min": show(max(low - width, low / 2), HERTZ, bounds),
            "max": show(high + width, HERTZ, bounds),
            "tolerance": show(width / 100, HERTZ, 2),
            "trim": "both",
        }
        node, first, second = (circuit.node(k, letter) for letter in "rxy")
        nodes = [node, "gnd"]
        elements[f"C{k}"] = {"type": "capacitor", "nodes": nodes, "c": "b / (2 * pi * f0)"}
        elements[f"L{k}"] = {"type": "inductor", "nodes": nodes, "l": "1 / (2 * pi * f0 * b)"}
        if math.isfinite(q):
            name = "Qu" if is_even else f"Qu{k}"
            qs[name] = rounded(q, circuit.digits)
            elements[f"R{k}"] = {"type": "resistor", "nodes": nodes, "r": f"{name} / b"}
        elements[f"Tune{k}"] = {"type": "inverter", "nodes": [node, first], "j": f"b * (f{k} / f0 - f0 / f{k})"}
        elements[f"RingA{k}"] = {"type": "inverter", "nodes": [first, second], "j": "2 * b * bw / f0"}
        elements[f"RingB{k}"] = {"type": "inverter", "nodes": [second, node], "j": "b * bw / f0"}
    return parameters | qs, elements


def _coupling(circuit: EquivalentCircuit, pair: Pair) -> tuple[str, object, Entries]:
    """A parameter's name, its entry, and the inverter: J = k·√(b₁·b₂), where a port's b is its conductance."""
    z_in, z_out = (f"{ohms:.{circuit.digits}g} ohm" for ohms in circuit.ports.values())
    order, k = circuit.model.order, float(circuit.model.coefficients[pair])
    nodes = [circuit.node(node) for node in pair]
    slopes = [{0: f"(1 / {z_in})", order + 1: f"(1 / {z_out})"}.get(node, "b") for node in pair]
    name, value = "k" + _suffix(pair, order), k
    j = f"{name} * b" if slopes == ["b", "b"] else f"{name} * sqrt({slopes[0]} * {slopes[1]})"
    if pair in ((0, 1), (order, order + 1)):
        name, ohms = ("Qe_in", z_in) if pair == (0, 1) else ("Qe_out", z_out)
        value, j = k**-2, f"sqrt(b / ({name} * {ohms}))"
    element: Entries = {"type": "inverter", "nodes": nodes, "j": j}
    if pair in circuit.strays:
        return name, rounded(value), element | {"parasitic": True}
    low, high = sorted([value / _RANGE, value * _RANGE])
    return (
        name,
        {"value": rounded(value, circuit.digits), "min": rounded(low, 3), "max": rounded(high, 3), "tolerance": "1 %"},
        element,
    )


def _suffix(pair: Pair, order: int) -> str:
    return pair_name(pair, order).replace("-", "_" if order > 9 else "")


def rounded(value: float, digits: int = 6) -> float:
    return float(f"{value:.{digits}g}")


def design_bandwidth(model: CouplingMatrix) -> float:
    """That of an equiripple filter with these outer couplings, in Hz. Detuning does not change it."""
    n, line = model.order, model.coefficients.diagonal(1) * model.band.center
    eta = math.sinh(math.asinh(10 ** (_PROTOTYPE_RETURN_LOSS_DB / 20)) / n)
    first, second = math.sin(math.pi / (2 * n)), math.sin(3 * math.pi / (2 * n))
    if n == 1:
        return float(2 * line[0] * line[1] / model.band.center / eta)
    return float((line[1] + line[-2]) / 2 / math.sqrt((eta**2 + math.sin(math.pi / n) ** 2) / (4 * first * second)))


def suited_band(model: CouplingMatrix, center_hz: float) -> tuple[float, float]:
    """The edges in Hz of a band that a tuned filter with these couplings is sure to pass."""
    low, high = LowpassMapping(center_hz, design_bandwidth(model)).hertz(np.array([-0.88, 0.88]))
    return float(low), float(high)


def placeholder_mask(model: CouplingMatrix, band: LowpassMapping) -> Mask:
    """What such a filter should meet when tuned, and not what this unit happens to do."""
    width = design_bandwidth(model)
    low, high = (rounded(edge) for edge in suited_band(model, band.center))
    # Cohn's loss at the centre, with g ≈ 1.5 for each resonator. At the band's edge it is two or three times that.
    centre_loss = 4.343 * 1.5 * model.order * band.center / (width * model.unloaded_q)
    limits = [
        Limit("max_insertion_loss", low, high, min(round(2.5 * centre_loss + 0.5, 1), 60)),
        Limit("min_return_loss", low, high, 15.0),
    ]
    for f in (rounded(edge, 6) for edge in band.hertz(np.array([-3.0, 3.0]) * width / band.width)):
        attenuation = math.floor(-20 * math.log10(abs(model.s(np.array([f]))[0, 1, 0]) + 1e-5)) - 3
        limits += [Limit("min_attenuation", f, f, float(attenuation))] if attenuation > 3 else []
    return tuple(limits)
