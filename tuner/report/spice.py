"""A netlist that ngspice runs as it stands, and that prints S11 and S21."""

import math
import re
from collections.abc import Iterator

from tuner.base.arrays import Reals
from tuner.base.errors import InputError, quoted
from tuner.base.results import printable
from tuner.base.units import SPEED_OF_LIGHT
from tuner.circuit.elements import GROUND, Element
from tuner.design import Design


class _Names:
    """SPICE ignores case and chokes on punctuation, so each of the user's names gets a safe one of its own."""

    def __init__(self, *reserved: str) -> None:
        self.given: dict[object, str] = {}
        self.taken = set(reserved)

    def __call__(self, name: str, role: str = "") -> str:
        if (name, role) not in self.given:
            base = re.sub(r"\W", "_", f"{name[:40]}_{role}" if role else name[:40], flags=re.ASCII)
            base = base if base[:1].isalpha() else f"n{base}"
            options = (f"{base}_{number}" if number else base for number in range(len(self.taken) + 1))
            self.given[name, role] = next(option for option in options if option.lower() not in self.taken)
            self.taken.add(self.given[name, role].lower())
        return self.given[name, role]


class _Writer:
    def __init__(self, design: Design) -> None:
        self.design, self.values = design, design.values
        self.part = _Names("source", "load")
        self._node = _Names(
            GROUND, "source", "frequency", "s11", "s21", "all", "ac", "dc", "pi", "e", "i", "c", "time", "temper"
        )

    def node(self, name: str, role: str = "") -> str:
        return "0" if name == GROUND and not role else self._node(name, role)

    def fields(self, element: Element) -> dict[str, float]:
        return {key: float(element[key].evaluate(self.values)) for key in element.kind.fields}

    def in_series(self, name: str, ends: list[str], parts: list[tuple[str, float]]) -> Iterator[str]:
        nodes = [ends[0], *(self.node(name, str(number)) for number in range(1, len(parts))), ends[1]]
        for (letter, value), start, stop in zip(parts, nodes, nodes[1:], strict=False):
            yield f"{letter}_{self.part(name)} {start} {stop} {value:.15g}"

    def cards(self, name: str, element: Element) -> Iterator[str]:
        x, part, ends = self.fields(element), self.part(name), [self.node(node) for node in element.nodes]
        loss = [("R", x["esr"])] if x.get("esr") else []
        line = f"Z0={x['z0']:.15g} TD={_delay(x):.15g}" if element.type in ("line", "resonator") else ""
        match element.type:
            case "resistor":  # SPICE would turn a zero resistor into a milliohm
                yield from self.in_series(name, ends, [("R" if x["r"] else "V", x["r"])])
            case "capacitor":
                yield from self.in_series(name, ends, [("C", x["c"]), *loss, *([("L", x["esl"])] if x["esl"] else [])])
            case "inductor":
                yield from self.in_series(name, ends, [("L", x["l"]), *loss])
                yield from self.in_series(name, ends, [("C", x["cp"])]) if x["cp"] else ()
            case "resonator":
                yield f"T_{part} {ends[0]} {ends[1]} 0 0 {line}"
                yield from (
                    self.in_series(name, ends, [("R", 4 * x["z0"] * x["q"] / math.pi)]) if x["q"] < math.inf else ()
                )
            case "line":
                yield f"T_{part} {ends[0]} 0 {ends[1]} 0 {line}"
            case "mutual":
                yield f"K_{part} {' '.join(f'L_{self.part(coil)}' for coil in element.inductors)} {x['k']:.15g}"
            case "inverter":
                yield from self.inverter(name, ends, x["j"])
            case _:
                with self.design.locating_errors():
                    fault = f"element {quoted(name)}: SPICE has no {element.type} part"
                    raise InputError(f"{fault}; export the design as .s2p instead", keys=("elements", name))

    def inverter(self, name: str, ends: list[str], admittance: float) -> Iterator[str]:
        """No part has a constant imaginary admittance, so a capacitor's current is divided by ω."""
        for side, (here, there) in enumerate((ends, ends[::-1]), 1):
            part, copy, probe = (
                self.part(name, f"side{side}"),
                self.node(name, f"copy{side}"),
                self.node(name, f"probe{side}"),
            )
            yield f"E_{part} {copy} 0 {there} 0 1"
            yield f"C_{part} {copy} {probe} 1e-12"
            yield f"V_{part} {probe} 0 0"
            yield f"B_{part} {here} 0 I=i(V_{part})*({admittance / (2e-12 * math.pi):.15g})/max(hertz,1e-9)"


def _delay(fields: dict[str, float]) -> float:
    return max(fields["length"] * math.sqrt(fields["er"]) / SPEED_OF_LIGHT, 1e-30)


def spice_netlist(design: Design, f: Reals) -> str:
    """The circuit between its terminations, swept evenly over `f`."""
    writer = _Writer(design)
    (first, second), (source, load) = map(writer.node, design.ports), design.impedances
    # "*" and a word first: a title that began "*#" or ".control" would be a command.
    lines = [f"* Filter Tuner: {printable(design.title)[:200]}", "* Run with: ngspice -b FILE"]
    lines += [card for name, element in design.elements.items() for card in writer.cards(name, element)]
    lines += [
        "* Port 1 is driven with 2 V, so that its incident wave is 1 V.",
        "V_source source 0 DC 0 AC 2",
        f"R_source source {first} {source:.15g}",
        f"R_load {second} 0 {load:.15g}",
        ".options noopac rshunt=1e18",
        f".ac lin {len(f)} {max(f[0], 1e-3):.15g} {max(f[-1], 1e-3):.15g}",
        ".control",
        "set numdgt=12 nobreak width=200",
        "run",
        f"let s11 = v({first}) - 1",
        f"let s21 = v({second}) * {math.sqrt(source / load):.15g}",
        "print col real(s11) imag(s11) real(s21) imag(s21)",
        "if $?batchmode",
        "quit 0",
        "end",
        ".endc",
        ".end",
    ]
    return "\n".join(lines) + "\n"
