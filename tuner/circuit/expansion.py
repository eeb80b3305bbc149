"""Parts as data sheets give them, in terms of the plainer ones that they stand for."""

import math
from dataclasses import replace
from typing import TypeVar

from tuner.circuit.circuit import Circuit
from tuner.circuit.elements import Element
from tuner.circuit.expression import Expression

C = TypeVar("C", bound=Circuit)

_LEAST = 1e-45  # keeps a part of size zero from dividing by it


def expanded(circuit: C) -> C:
    """The same circuit with each `srf` as the `cp` or `esl` that it sets, and each crystal as two capacitors."""
    if not any(element.type == "crystal" or "srf" in element.fields for element in circuit.elements.values()):
        return circuit
    elements = {}
    for name, element in circuit.elements.items():
        if element.type == "crystal":
            motional = {"c": _resonating(element["fs"], element["lm"]), "esl": element["lm"], "esr": element["rm"]}
            elements[name] = Element("capacitor", element.nodes, motional)
            holder = f"{name}.c0"
            while holder in circuit.elements:
                holder += "_"
            elements[holder] = Element("capacitor", element.nodes, {"c": element["c0"]})
        elif "srf" in element.fields:
            main, stray = ("l", "cp") if element.type == "inductor" else ("c", "esl")
            fields = {key: value for key, value in element.fields.items() if key != "srf"}
            elements[name] = replace(element, fields=fields | {stray: _resonating(element["srf"], element[main])})
        else:
            elements[name] = element
    return replace(circuit, elements=elements)


def _resonating(hertz: Expression, partner: Expression) -> Expression:
    omega = 2 * math.pi * hertz
    return 1 / (omega * omega * (partner + _LEAST))
