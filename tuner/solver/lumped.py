"""The admittance of a resistor, a capacitor or a coil, and of a few of them in series."""

import math
from collections import defaultdict
from collections.abc import Collection, Mapping

from tuner.circuit.elements import GROUND, Element
from tuner.circuit.expression import ZERO, Constant, Operand

# So small that no S-parameter shows it, yet a short circuit has a finite admittance.
LEAST_RESISTANCE = 1e-30
_MOST_ABSORBED = 3  # more would make its coefficients long expressions


def lumped_coefficients(element: Element) -> tuple[Operand, ...]:
    """The admittance of a resistor, capacitor or inductor, as a ratio of quadratics in jω."""
    if element.type == "resistor":
        return 1, 0, 0, element["r"] + LEAST_RESISTANCE, 0, 0
    esr = element["esr"] + LEAST_RESISTANCE
    if element.type == "capacitor":
        return 0, element["c"], 0, 1, element["c"] * esr, element["c"] * element["esl"]
    return 1, element["cp"] * esr, element["cp"] * element["l"], esr, element["l"], 0


def is_pure_capacitor(element: Element) -> bool:
    return element.type == "capacitor" and element["esr"] == element["esl"] == ZERO and not has_q(element)


def has_q(element: Element) -> bool:
    return "q" in element.fields and element["q"] != Constant(math.inf)


def lossy_coefficients(element: Element) -> tuple[list[Operand], list[Operand]]:
    """A capacitor's admittance, or a coil's without its `cp`: the coefficients above and below of a LOSSY branch."""
    esr, loss = element["esr"] + LEAST_RESISTANCE, 1 / element["q"]
    if element.type == "capacitor":
        return [0, 0, 0, element["c"], 0, 0], [1, loss, 0, element["c"] * esr, 0, element["c"] * element["esl"]]
    if element["q_at"] == Constant(math.inf):
        return [1, 0, 0, 0, 0, 0], [esr, 0, element["l"] * loss, element["l"], 0, 0]
    return [1, 0, 0, 0, 0, 0], [
        esr,
        0,
        0,
        element["l"],
        element["l"] * loss * (2 * math.pi * element["q_at"]).sqrt(),
        0,
    ]


def absorbed(elements: Mapping[str, Element], held: Collection[str], coupled: Collection[str]) -> dict[str, Element]:
    """The elements, with each plain coil or resistor that is in series with a capacitor as part of its `esl` or `esr`.

    A trap is then one branch, and its inner nodes need no elimination. The nodes `held` stay, as do `coupled` coils.
    """
    found, meeting = dict(elements), defaultdict(list)
    for name, element in elements.items():
        for node in element.nodes:
            meeting[node].append(name)
    for name in [name for name, element in elements.items() if element.type == "capacitor"]:
        for _ in range(_MOST_ABSORBED):
            host = found[name]
            for near, far in (host.nodes, host.nodes[::-1]):
                if near == GROUND or near in held or len(meeting[near]) != 2:
                    continue
                other = meeting[near][meeting[near][0] == name]
                if other not in coupled and _is_plain(found[other]) and far not in found[other].nodes:
                    guest = found.pop(other)
                    beyond = guest.nodes[guest.nodes[0] == near]
                    meeting[beyond][meeting[beyond].index(other)] = name
                    ohms, henries = (guest["r"], ZERO) if guest.type == "resistor" else (guest["esr"], guest["l"])
                    fields = {**host.fields, "esr": host["esr"] + ohms, "esl": host["esl"] + henries}
                    found[name] = Element("capacitor", (far, beyond), fields)
                    break
    return found


def _is_plain(element: Element) -> bool:
    return element.type == "resistor" or (element.type == "inductor" and element["cp"] == ZERO and not has_q(element))
