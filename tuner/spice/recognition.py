"""Finds the groups of SPICE parts that are one element of a design."""

import math
from collections import defaultdict
from dataclasses import replace

from tuner.spice.devices import refusal
from tuner.spice.findings import Findings, shown
from tuner.spice.parts import Part, parts_by_node
from tuner.spice.values import constant

# What our export puts in series with a part: the type, its field, and the field that it came from.
_IN_SERIES = {
    "capacitor": {"resistor": ("r", "esr"), "inductor": ("l", "esl"), "capacitor loss": ("q", "q")},
    "inductor": {"resistor": ("r", "esr"), "inductor loss": ("q", "q")},
}


def with_transformers(parts: list[Part], findings: Findings) -> list[Part]:
    """An ideal transformer is written as E for its voltage, a 0 V source that senses E's current, and F for that."""
    on_node, by_name = parts_by_node(parts), {part.name.casefold(): part for part in parts}
    used: set[Part] = set()
    for current in [part for part in parts if part.type == "F"]:
        probe = by_name.get(current.refers_to[0].casefold())
        if probe is None or probe.type != "voltage source" or probe.drive or probe.fields or probe in used:
            continue
        for middle in probe.nodes:
            voltage, *others = [part for part in on_node[middle] if part is not probe] or [probe]
            if others or voltage.type != "E" or sorted(voltage.nodes[2:]) != sorted(current.nodes):
                continue
            # The probe's current leaves E's + end, or enters it; F must draw what the secondary gives.
            sign = 1 if (probe.nodes[0] == middle) == (voltage.nodes[0] == middle) else -1
            sign *= 1 if voltage.nodes[2:] == current.nodes else -1
            ratio = voltage.fields["gain"]
            if middle in voltage.nodes[:2] and math.isclose(sign * current.fields["gain"].number, ratio.number):
                secondary = (probe.other_end(middle) if node == middle else node for node in voltage.nodes[:2])
                voltage.type, voltage.fields = "transformer", {"ratio": ratio}
                voltage.nodes, voltage.refers_to = (*voltage.nodes[2:], *secondary), ()
                names = f"{shown(voltage.name)}, {shown(probe.name)} and {shown(current.name)}"
                findings.note(voltage.place, f"{names} have become one ideal transformer.")
                used |= {probe, current}
                break
    for part in parts:
        if part.type in ("E", "F") and part not in used:
            findings.fault(part.place, f"{shown(part.name)}: {refusal(part.type).message}")
    return [part for part in parts if part not in used]


def as_exported(parts: list[Part], ports: set[str]) -> list[Part]:
    """Our export writes the capacitor Cin as C_Cin, R_Cin and L_Cin. Make one element of those again."""
    groups: dict[str, list[Part]] = defaultdict(list)
    for part in parts:
        groups[part.name[2:].casefold() if part.name[1:2] == "_" and not part.nested else f" {part.name}"].append(part)
    on_node = parts_by_node(parts)
    private = {node for node, found in on_node.items() if len(found) == 2} - ports - {"gnd"}
    coupled = {name for part in parts for name in part.refers_to}
    taken = {part.name.casefold() for part in parts}
    found, renamed = [], {}
    for stem, (main, *others) in groups.items():
        left = [other for other in others if other.name in coupled or not _absorbed(main, other, private)]
        if not left and stem[:1] not in ("", " ") and stem not in taken:
            renamed[main.name] = main.name[2:]
        found += [main, *left]
    return [
        replace(
            part, name=renamed.get(part.name, part.name), refers_to=tuple(renamed.get(n, n) for n in part.refers_to)
        )
        for part in found
    ]


def _absorbed(main: Part, other: Part, private: set[str]) -> bool:
    key, new_key = _IN_SERIES.get(main.type, {}).get(other.type, ("", ""))
    if key and main.nodes[1] == other.nodes[0] and other.nodes[0] in private and not {new_key, "cp"} & set(main.fields):
        if key == "q":  # the loss holds the value that it was worked out for, which an editor may have left behind
            size = "l" if main.type == "inductor" else "c"
            if not (main.fields[size].number and other.fields[size].number):
                return False
            share = main.fields[size].number / other.fields[size].number
            main.fields["q"] = other.fields["q"].apply("*" if size == "l" else "/", share)
            main.fields |= {"q_at": other.fields["q_at"]} if "q_at" in other.fields else {}
        elif len(other.fields) == 1:
            main.fields[new_key] = other.fields[key]
        else:
            return False
        main.nodes = (main.nodes[0], other.nodes[1])
        return True
    if (
        main.nodes != other.nodes
        or len(other.fields) != 1
        or {"cp" if main.type == "inductor" else "q"} & set(main.fields)
    ):
        return False
    if (main.type, other.type) == ("inductor", "capacitor"):
        main.fields["cp"] = other.fields["c"]
        return True
    if (main.type, other.type) == ("resonator", "resistor") and main.fields["z0"].number and other.fields["r"].number:
        q = other.fields["r"].number * math.pi / (4 * main.fields["z0"].number)
        main.fields["q"] = constant(float(f"{q:.14g}"))
        return True
    return False
