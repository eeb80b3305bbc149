"""One job for all rivals, in plain data, since some of them run in environments of their own."""

import math
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from tests.reference import C0, number, values_of

OHMS = 50.0
Element = dict[str, Any]


class Work(NamedTuple):
    """A design file's tables, the frequencies, and N values for each parameter that varies."""

    tables: dict[str, Any]
    f: np.ndarray
    values: dict[str, np.ndarray]

    @property
    def designs(self) -> int:
        return len(next(iter(self.values.values())))

    def part(self, designs: slice) -> "Work":
        return self._replace(values={name: value[designs] for name, value in self.values.items()})

    def branches(self) -> dict[tuple[str, str], list[Element]]:
        """The elements between each pair of nodes, in order along the ladder; a field is a number or a varying name."""
        fixed, order, groups = values_of(self.tables), [*self.nodes(), "gnd"], defaultdict(list)
        for name, element in self.tables["elements"].items():
            fields = {key: raw for key, raw in element.items() if key not in ("type", "nodes", "parasitic")}
            fields = {key: raw if raw in self.values else number(raw, fixed) for key, raw in fields.items()}
            groups[tuple(sorted(element["nodes"], key=order.index))].append(
                {"name": name, "type": element["type"], **fields}
            )
        return dict(sorted(groups.items(), key=lambda item: (order.index(item[0][0]), -order.index(item[0][1]))))

    def nodes(self) -> list[str]:
        inner = {node for element in self.tables["elements"].values() for node in element["nodes"]} - {
            "in",
            "out",
            "gnd",
        }
        return ["in", *sorted(inner, key=lambda node: int(node[1:])), "out"]

    def is_ladder(self) -> bool:
        place = self.nodes().index
        return all(b == "gnd" or place(b) == place(a) + 1 for a, b in self.branches())


def reactance(capacitor: Element, values: dict[str, Any], w: Any) -> Any:
    return w * capacitor.get("esl", 0.0) - 1 / (w * values.get(capacitor["c"], capacitor["c"]))


def admittance(elements: list[Element], values: dict[str, Any], w: Any, xp: Any = np) -> Any:
    """Of capacitors and resonators in parallel, in real arithmetic until the last step."""
    conductance, susceptance = 0.0, 0.0
    for element in elements:
        if element["type"] == "resonator":
            theta = w * (values.get(element["length"], element["length"]) * (math.sqrt(element["er"]) / C0))
            conductance += math.pi / (4 * element["z0"] * element["q"])
            susceptance = susceptance - 1 / (element["z0"] * xp.tan(theta))
        else:
            susceptance = susceptance - 1 / reactance(element, values, w)
    return conductance + 1j * susceptance


def impedance(elements: list[Element], values: dict[str, Any], w: Any) -> Any:
    """Of a ladder's series arm, which is one capacitor."""
    (capacitor,) = elements
    return 1j * reactance(capacitor, values, w)


def reflection_and_transmission(y: Any, *, is_shunt: bool) -> tuple[Any, Any]:
    load = y * OHMS if is_shunt else 1 / (y * OHMS)
    return (-load if is_shunt else load) / (2 + load), 2 / (2 + load)
