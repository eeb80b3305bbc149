"""A coupling matrix as a design file: shunt resonators and ideal inverters, with the bench's terms as parameters."""

import math
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from tuner.circuit.mask import Limit, Mask
from tuner.circuit.results import printable
from tuner.circuit.tables import FORMAT_VERSION
from tuner.circuit.units import HERTZ, OHM, show
from tuner.measured.extraction.model import Model, Pair
from tuner.measured.extraction.topology import pair_name

if TYPE_CHECKING:
    from tuner.measured.extraction.result import Extraction

Entries = dict[str, object]

_RANGE = 1.5  # the tuner may change a coupling by this factor
_PROTOTYPE_RETURN_LOSS_DB = 20.0


def design_text(result: "Extraction") -> str:
    from tuner.circuit.writing import mask_lines, toml_lines

    mask = result.mask or _placeholder_mask(result.reference or result)
    remarks = (
        [] if result.mask else ["", "# This mask is a placeholder, worked out from the couplings: put in your own."]
    )
    heading = ["# Inverters are constant, so cross couplings stand in for the slope of this filter's couplings."]
    heading, result = (heading, result.constant) if result.constant else ([], result)
    measurement = result.measurement
    z_in, z_out = np.abs(measurement.z0[np.abs(measurement.f - result.center_hz).argmin()])
    title = printable(f"{result.order}-pole coupling matrix extracted from {Path(measurement.name).name}")
    ports = {"in": show(z_in, OHM, 6), "out": show(z_out, OHM, 6)}
    parameters, elements = _resonators(result)
    for pair in [*((k, k + 1) for k in range(result.order + 1)), *result.crosses, *result.strays]:
        name, parameter, element = _coupling(result, pair, z_in, z_out)
        parameters[name], elements["J" + _suffix(pair, result.order)] = parameter, element
    lines = [
        *heading,
        *toml_lines({"format": FORMAT_VERSION, "title": title}, aligned=False),
        *("", "[ports]", *toml_lines(ports)),
        *("", "# The values are the fit's. The ranges and tolerances are placeholders: put in your own."),
        *("[parameters]", *toml_lines(parameters)),
        *("", "# b is the resonators' slope. It only scales the circuit, and leaves the response as it is."),
        *("[elements]", *toml_lines(elements)),
    ]
    return "\n".join([*lines, *remarks, *mask_lines(mask), ""])


def _resonators(result: "Extraction") -> tuple[Entries, Entries]:
    parameters: Entries = {"b": "1 S"}
    qs: Entries = {}
    elements: Entries = {}
    is_even, width = np.ptp(result.model.loss) == 0, _design_bandwidth(result.model)
    for k, (f, q) in enumerate(zip(result.resonator_hz, result.resonator_q, strict=True), start=1):
        low, high = min(f, result.center_hz), max(f, result.center_hz)
        parameters[f"f{k}"] = {
            "value": show(f, HERTZ, 9),
            "min": show(max(low - width, low / 2), HERTZ, 6),
            "max": show(high + width, HERTZ, 6),
            "tolerance": show(width / 100, HERTZ, 2),
            "trim": "both",
        }
        nodes = [f"r{k}", "gnd"]
        elements[f"C{k}"] = {"type": "capacitor", "nodes": nodes, "c": f"b / (2 * pi * f{k})"}
        elements[f"L{k}"] = {"type": "inductor", "nodes": nodes, "l": f"1 / (2 * pi * f{k} * b)"}
        if math.isfinite(q):
            name = "Qu" if is_even else f"Qu{k}"
            qs[name] = _rounded(q)
            elements[f"R{k}"] = {"type": "resistor", "nodes": nodes, "r": f"{name} / b"}
    return parameters | qs, elements


def _coupling(result: "Extraction", pair: Pair, z_in: float, z_out: float) -> tuple[str, object, Entries]:
    """A parameter's name, its entry, and the inverter: J = k·√(b₁·b₂), where a port's b is its conductance."""
    order, k = result.order, float(result.model.coefficients[pair])
    nodes = [{0: "in", order + 1: "out"}.get(node, f"r{node}") for node in pair]
    slopes = [{0: f"(1 / {z_in:.6g} ohm)", order + 1: f"(1 / {z_out:.6g} ohm)"}.get(node, "b") for node in pair]
    name, value = "k" + _suffix(pair, order), k
    j = f"{name} * b" if slopes == ["b", "b"] else f"{name} * sqrt({slopes[0]} * {slopes[1]})"
    if pair in ((0, 1), (order, order + 1)):
        name, ohms = ("Qe_in", z_in) if pair == (0, 1) else ("Qe_out", z_out)
        value, j = k**-2, f"sqrt(b / ({name} * {ohms:.6g} ohm))"
    element: Entries = {"type": "inverter", "nodes": nodes, "j": j}
    if pair in result.strays:
        return name, _rounded(value), element | {"parasitic": True}
    low, high = sorted([value / _RANGE, value * _RANGE])
    return (
        name,
        {"value": _rounded(value), "min": _rounded(low, 3), "max": _rounded(high, 3), "tolerance": "1 %"},
        element,
    )


def _suffix(pair: Pair, order: int) -> str:
    return pair_name(pair, order).replace("-", "_" if order > 9 else "")


def _rounded(value: float, digits: int = 6) -> float:
    return float(f"{value:.{digits}g}")


def _design_bandwidth(model: Model) -> float:
    """That of an equiripple filter with these outer couplings, in Hz. Detuning does not change it."""
    n, line = model.order, model.coefficients.diagonal(1) * model.band.center
    eta = math.sinh(math.asinh(10 ** (_PROTOTYPE_RETURN_LOSS_DB / 20)) / n)
    first, second = math.sin(math.pi / (2 * n)), math.sin(3 * math.pi / (2 * n))
    if n == 1:
        return float(2 * line[0] * line[1] / model.band.center / eta)
    return float((line[1] + line[-2]) / 2 / math.sqrt((eta**2 + math.sin(math.pi / n) ** 2) / (4 * first * second)))


def _placeholder_mask(result: "Extraction") -> Mask:
    """What such a filter should meet when tuned, and not what this unit happens to do."""
    model, width = result.model, _design_bandwidth(result.model)
    low, high = (_rounded(result.center_hz + side * 0.44 * width, 6) for side in (-1, 1))
    # Cohn's loss at the centre, with g ≈ 1.5 for each resonator. At the band's edge it is two or three times that.
    centre_loss = 4.343 * 1.5 * model.order * result.center_hz / (width * result.unloaded_q)
    limits = [
        Limit("max_insertion_loss", low, high, min(round(2.5 * centre_loss + 0.5, 1), 60)),
        Limit("min_return_loss", low, high, 15.0),
    ]
    for f in (_rounded(edge, 6) for edge in result.band.hertz(np.array([-3.0, 3.0]) * width / result.bandwidth_hz)):
        attenuation = math.floor(-20 * math.log10(abs(result.s(f)[0, 1, 0]) + 1e-5)) - 3
        limits += [Limit("min_attenuation", f, f, float(attenuation))] if attenuation > 3 else []
    return tuple(limits)
