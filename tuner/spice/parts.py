"""A part of the flattened circuit, on its way to becoming an element of a design."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

from tuner.base.units import FARAD, HENRY, HERTZ, METRE, NUMBER, OHM, SIEMENS
from tuner.spice.findings import Place
from tuner.spice.values import Value

GROUND = "gnd"
SOURCES = ("voltage source", "current source")

DIMENSIONS = {"r": OHM, "esr": OHM, "z0": OHM, "c": FARAD, "cp": FARAD, "l": HENRY, "esl": HENRY, "length": METRE}
DIMENSIONS |= {"q": NUMBER, "q_at": HERTZ, "k": NUMBER, "ratio": NUMBER, "j": SIEMENS, "er": NUMBER}


@dataclass(eq=False)
class Part:
    """`type` and `fields` are those of a design file, but for the sources and a few parts that exist only on the way.

    A source may have `r`, its own resistance, and `port`, its number. `drive` is 2 with an AC signal, 1 with another
    signal and 0 with none. `refers_to` holds the inductors of a mutual, or the source whose current a part senses.
    """

    name: str
    type: str
    nodes: tuple[str, ...]
    fields: dict[str, Value]
    place: Place
    refers_to: tuple[str, ...] = ()
    drive: int = 0
    nested: bool = field(default=False, repr=False)

    def other_end(self, node: str) -> str:
        return self.nodes[1] if self.nodes[0] == node else self.nodes[0]

    def beside(self, suffix: str, kind: str, nodes: tuple[str, ...], **fields: Value) -> "Part":
        """A further part that this one needs. The space keeps its name apart from all that a netlist can hold."""
        return Part(f"{self.name} {suffix}", kind, nodes, fields, self.place, nested=True)


def parts_by_node(parts: Iterable[Part]) -> dict[str, list[Part]]:
    on_node: dict[str, list[Part]] = defaultdict(list)
    for part in parts:
        for node in dict.fromkeys(part.nodes):
            on_node[node].append(part)
    return on_node
