"""From an LTspice schematic to the statements of its netlist. Its connections are geometry."""

import re
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from itertools import count

from tuner.base.disjoint_sets import DisjointSets
from tuner.base.errors import InputError, quoted
from tuner.spice.findings import Findings, OverLimitError, Place
from tuner.spice.size_limits import MAX_DRAWN_ITEMS, MAX_PARTS
from tuner.spice.statements import Statement, numbered, statements
from tuner.spice.symbols import JUMPER, Point, find_symbol, placed

_DECORATION = ("version", "sheet", "window", "iopin", "line", "rectangle", "circle", "arc", "dataflag")
_ORIENTATION = re.compile(r"(?i)[rm](0|90|180|270)")
_VALUE_KEYS = ("spicemodel", "value", "value2", "spiceline", "spiceline2")


def is_schematic(text: str) -> bool:
    return bool(re.match(r"(?i)\s*version\s+[\d.]+\s+sheet\s", text[:1000]))


@dataclass
class _Instance:
    symbol: str
    origin: Point
    orientation: str
    place: Place
    attributes: dict[str, str] = field(default_factory=dict)
    pins: list[Point] = field(default_factory=list)


class Schematic:
    def __init__(self, text: str, findings: Findings) -> None:
        self.findings = findings
        self.wires: list[tuple[Point, Point]] = []
        self.flags: list[tuple[Point, str]] = []
        self.instances: list[_Instance] = []
        self.directives: list[Statement] = []
        for line, place in numbered(text, findings.file):
            if line.strip():
                with findings.gathering(place):
                    self.read(line, place)

    def read(self, line: str, place: Place) -> None:
        if len(self.wires) + len(self.flags) + len(self.findings.faults) > MAX_DRAWN_ITEMS:
            raise OverLimitError(f"the schematic is over the limit of {MAX_DRAWN_ITEMS} items; import a piece of it")
        if len(self.instances) > MAX_PARTS:
            raise OverLimitError(f"the schematic is over the limit of {MAX_PARTS} parts; import a piece of it")
        keyword, *words = line.split()
        match keyword.casefold(), words:
            case "wire", [x1, y1, x2, y2]:
                self.wires.append((_point(x1, y1), _point(x2, y2)))
            case "flag", [x, y, name]:
                self.flags.append((_point(x, y), re.sub(r"""[,;=(){}'"]""", "_", name)))
            case "symbol", [*name, x, y, orientation] if name and _ORIENTATION.fullmatch(orientation):
                self.instances.append(_Instance(" ".join(name), _point(x, y), orientation, place))
            case "symattr", [key, *value] if self.instances:
                self.instances[-1].attributes[key.casefold()] = " ".join(value)
            case "text", [_, _, _, *_] if mark := re.search("[!;]", line):
                if mark[0] == "!":
                    lines = re.sub(r"\\([\\nN])", lambda m: "\\" if m[1] == "\\" else "\n", line[mark.end() :])
                    self.directives += statements((text, place) for text in lines.split("\n"))
            case other, _ if other not in _DECORATION:
                raise InputError(f"{quoted(line.strip())} cannot be read; remove it, or save the schematic again")

    def netlist(self) -> Iterator[Statement]:
        symbol_named = cache(lambda name: find_symbol(name, self.findings.file))
        known, pins = [], []
        for instance in self.instances:
            with self.findings.gathering(instance.place, instance.attributes.get("instname", "")):
                symbol = symbol_named(instance.symbol)
                instance.attributes = {**symbol.attributes, **instance.attributes}
                instance.pins = [placed(pin, instance.origin, instance.orientation) for pin in symbol.pins]
                pins += instance.pins
                if len(pins) > MAX_DRAWN_ITEMS:
                    raise OverLimitError(f"the schematic is over the limit of {MAX_DRAWN_ITEMS} pins; import a piece")
                if instance.attributes["prefix"].casefold() == JUMPER and len(instance.pins) == 2:
                    self.wires.append((instance.pins[0], instance.pins[1]))
                else:
                    known.append(instance)
        nodes = self.nodes(pins)
        for instance in known:
            letter = instance.attributes["prefix"][:1] or "X"
            name = "_".join(instance.attributes.get("instname", "").split()) or f"{letter}{instance.place.line}"
            head = name if name[0].casefold() == letter.casefold() else f"{letter}§{name}"
            values = [instance.attributes.get(key, "") for key in _VALUE_KEYS]
            text = " ".join([head, *(nodes[pin] for pin in instance.pins), *(v for v in values if v != '""')])
            yield from statements([(text, instance.place)])
        for model, place in {i.attributes.get("modelfile"): i.place for i in known}.items():
            yield from [Statement(f'.lib "{model}"', place)] if model else []
        yield from (directive for directive in self.directives if directive.head.casefold() != ".end")

    def nodes(self, pins: list[Point]) -> dict[Point, str]:
        """The name of the node at each pin: its flag, or else N001, N002 and so on."""
        points = {*pins, *(point for point, _ in self.flags), *(end for wire in self.wires for end in wire)}
        nets = _joined_by_wires(points, self.wires)
        first_at: dict[str, Point] = {}
        for point, name in self.flags:
            nets.join([first_at.setdefault(name.casefold(), point), point])
        names: dict[Point, str] = {}
        for point, name in sorted(self.flags, key=lambda flag: flag[1].casefold() not in ("0", "gnd")):
            names.setdefault(nets.root(point), name)
        unused = (name for number in count(1) if (name := f"N{number:03}").casefold() not in first_at)
        for pin in sorted(pins):  # from left to right, as a filter is drawn
            if nets.root(pin) not in names:
                names[nets.root(pin)] = next(unused)
        return {pin: names[nets.root(pin)] for pin in pins}


def _point(x: str, y: str) -> Point:
    if not all(re.fullmatch(r"-?[0-9]{1,10}", word) for word in (x, y)):
        raise InputError(f"{quoted(f'{x} {y}')} is not a position; save the schematic again in LTspice")
    return int(x), int(y)


def _joined_by_wires(points: set[Point], wires: list[tuple[Point, Point]]) -> DisjointSets[Point]:
    """A wire joins every pin, flag and wire's end that lies on it. Wires that only cross stay apart."""
    nets = DisjointSets[Point]()
    for wire in wires:
        nets.join(wire)
    for axis in (0, 1):
        rows: dict[int, list[Point]] = defaultdict(list)
        for point in sorted(points):
            rows[point[axis]].append(point)
        done: dict[int, int] = {}  # how far along each row the points are joined, so overlaps cost nothing
        for start, stop in sorted(sorted(wire) for wire in wires if wire[0][axis] == wire[1][axis]):
            row, reached = rows[start[axis]], done.get(start[axis], 0)
            first, last = bisect_left(row, start), bisect_right(row, stop)
            nets.join([start, *row[max(first, reached) : last]])
            done[start[axis]] = max(reached, last)
    return nets
