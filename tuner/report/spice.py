"""A netlist that ngspice runs as it stands, and that prints S11, S21 and so on. `tuner import` reads it back."""

import math
import re
from collections.abc import Iterator

import numpy as np

from tuner.base.arrays import Reals
from tuner.base.errors import InputError, quoted
from tuner.base.results import printable
from tuner.base.units import SPEED_OF_LIGHT
from tuner.circuit.elements import GROUND, Element
from tuner.circuit.expansion import expanded
from tuner.circuit.wiring import floating_nodes
from tuner.design import Design
from tuner.spice.standard_subcircuits import EXPORT_HEADER, STANDARD_SUBCIRCUITS

MAX_SWEEPS = 2000
# What ngspice does not take for a node's name: in a netlist, in a subcircuit's call, or in its script.
_NGSPICE_WORDS = (
    *("and", "or", "not", "eq", "ne", "gt", "lt", "ge", "le", "all", "allv", "alli", "ally"),
    *("frequency", "hertz", "time", "temper", "pi", "e", "i", "c", "ac", "dc"),
    *("value", "table", "gauss", "agauss", "unif", "aunif", "limit"),
)


class _Names:
    """SPICE ignores case and chokes on punctuation, so each of the user's names gets a safe one of its own."""

    def __init__(self, *reserved: str) -> None:
        self.given: dict[object, str] = {}
        self.taken = set(reserved)

    def __call__(self, name: str, role: str = "") -> str:
        if (name, role) not in self.given:
            base = re.sub(r"\W", "_", f"{name[:40]}_{role}" if role else name[:40], flags=re.ASCII)
            base = re.sub("(?i)(probe)_(int)", r"\1\2", base)  # ngspice keeps no voltage whose name holds this
            base = base if base[:1].isalpha() else f"n{base}"
            options = (f"{base}_{number}" if number else base for number in range(len(self.taken) + 1))
            self.given[name, role] = next(option for option in options if option.lower() not in self.taken)
            self.taken.add(self.given[name, role].lower())
        return self.given[name, role]


class _Writer:
    def __init__(self, design: Design) -> None:
        self.design, self.values = design, design.values
        numbers = range(1, len(design.ports) + 1)
        self.loads = ["load" if number == 2 else f"load{number}" for number in numbers[1:]]
        self.part = _Names("source", "load", *(f"load{number}" for number in range(10)))
        self._node = _Names(GROUND, "source", *_NGSPICE_WORDS, *(f"s{number}1" for number in numbers))
        self.floating = set(floating_nodes(design))  # SPICE needs a path to ground, and one tie carries no current
        self.subcircuits: dict[str, None] = {}

    def node(self, name: str, role: str = "") -> str:
        return "0" if (name == GROUND or name in self.floating) and not role else self._node(name, role)

    def fields(self, element: Element) -> dict[str, float]:
        return {key: float(element[key].evaluate(self.values)) for key in element.kind.fields}

    def instance(self, subcircuit: str, x: dict[str, float]) -> tuple[str, str]:
        self.subcircuits[subcircuit] = None
        settings = (f"{key}_={x[key]:.15g}" for key in STANDARD_SUBCIRCUITS[subcircuit].parameters)
        return "X", f"{subcircuit} {' '.join(settings)}"

    def pieces(self, element: Element, x: dict[str, float]) -> Iterator[tuple[str, str]]:
        """The letter and the value of each piece that lies in series in a capacitor or a coil."""
        main = "c" if element.type == "capacitor" else "l"
        yield main.upper(), f"{x[main]:.15g}"
        yield from ((letter, f"{x[key]:.15g}") for letter, key in (("R", "esr"), ("L", "esl")) if x.get(key))
        if x["q"] < math.inf and x[main]:
            kind = "capacitor" if main == "c" else "coil" if x["q_at"] == math.inf else "skin"
            yield self.instance(f"tuner_{kind}_loss", x)

    def cards(self, name: str, element: Element) -> Iterator[str]:
        x, part, ends = self.fields(element), self.part(name), [self.node(node) for node in element.nodes]

        def card(letter: str, value: str, nodes: list[str] = ends) -> str:
            return f"{letter}_{part} {' '.join(nodes)} {value}"

        match element.type:
            case "resistor":  # SPICE would turn a zero resistor into a milliohm
                yield card("R" if x["r"] else "V", f"{x['r']:.15g}")
            case "capacitor" | "inductor":
                pieces = list(self.pieces(element, x))
                nodes = [ends[0], *(self.node(name, str(number)) for number in range(1, len(pieces))), ends[1]]
                yield from (card(*piece, nodes[index : index + 2]) for index, piece in enumerate(pieces))
                if x.get("cp"):
                    yield card("C", f"{x['cp']:.15g}")
            case "resonator":
                yield card("T", _line(x), [*ends, "0", "0"])
                if x["q"] < math.inf:
                    yield card("R", f"{4 * x['z0'] * x['q'] / math.pi:.15g}")
            case "line" if x["q"] == math.inf:
                yield card("T", _line(x), [ends[0], "0", ends[1], "0"])
            case "line":
                yield card(*self.instance("tuner_lossy_line", x | {"length": _delay(x) * SPEED_OF_LIGHT}))
            case "mutual":
                yield card("K", f"{x['k']:.15g}", [f"L_{self.part(coil)}" for coil in element.inductors])
            case "inverter" | "transformer":
                yield card(*self.instance(f"tuner_{element.type}", x))
            case _:
                with self.design.locating_errors():
                    fault = f"element {quoted(name)}: SPICE has no {element.type} part"
                    cure = f"export the design as .s{len(self.design.ports)}p instead"
                    raise InputError(f"{fault}; {cure}", keys=("elements", element.inside or name))


def _delay(fields: dict[str, float]) -> float:
    return max(fields["length"] * math.sqrt(fields["er"]) / SPEED_OF_LIGHT, 1e-30)


def _line(fields: dict[str, float]) -> str:
    return f"Z0={fields['z0']:.15g} TD={_delay(fields):.15g}"


def _even_sweeps(f: Reals) -> Iterator[Reals]:
    """`f` in evenly spaced runs. None has two points, as ngspice would solve only the first of them."""
    steps = np.diff(f)
    bends = np.flatnonzero(np.abs(np.diff(steps)) > 1e-9 * steps[1:] + 4 * np.spacing(f[2:])) + 1
    start = 0
    for end in (*bends, len(f) - 1):
        run, start = f[start : end + 1], end + 1
        yield from [run] if len(run) > 2 else run[:, None]


def _sweep(f: Reals) -> str:
    return f"ac lin {len(f)} {max(f[0], 1e-3):.15g} {max(f[-1], 1e-3):.15g}"


def _script(f: Reals, waves: list[str]) -> Iterator[str]:
    """Solves and prints at each of `f`. A SPICE sweep is even, so it may take several."""
    sweeps = list(_even_sweeps(f))
    if len(sweeps) > MAX_SWEEPS:
        fault = f"a SPICE sweep is even, and these frequencies would take over {MAX_SWEEPS} sweeps"
        raise InputError(f"{fault}; give evenly spaced frequencies")
    columns = " ".join(f"real(s{number}1) imag(s{number}1)" for number in range(1, len(waves) + 1))
    for sweep in sweeps:
        yield "run" if len(sweeps) == 1 else _sweep(sweep)
        yield from (f"let s{number}1 = {wave}" for number, wave in enumerate(waves, 1))
        yield f"print col {'frequency ' * (len(sweep) == 1)}{columns}"  # a single point comes without it


def spice_netlist(design: Design, f: Reals) -> str:
    """The circuit between its terminations, swept over `f`."""
    writer = _Writer(design := expanded(design))
    (first, source), *others = zip(map(writer.node, design.ports), design.impedances, strict=True)
    cards = [card for name, element in design.elements.items() for card in writer.cards(name, element)]
    waves = [f"v({first}) - 1", *(f"v({node}) * {math.sqrt(source / ohms):.15g}" for node, ohms in others)]
    lines = [
        # "*" and a word first: a title that began "*#" or ".control" would be a command.
        f"{EXPORT_HEADER} {printable(design.title)[:200]}",
        "* Run with: ngspice -b FILE",
        "* For dB, write db(s21) in place of real(s21) imag(s21) in each print line, and likewise for the others.",
        *(line for name in writer.subcircuits for line in STANDARD_SUBCIRCUITS[name].lines(name)),
        *cards,
        "* Port 1 is driven with 2 V, so that its incident wave is 1 V.",
        "V_source source 0 DC 0 AC 2",
        f"R_source source {first} {source:.15g}",
        *(f"R_{load} {node} 0 {ohms:.15g}" for load, (node, ohms) in zip(writer.loads, others, strict=True)),
        ".options noopac rshunt=1e18",
        f".{_sweep(f)}",
        ".control",
        f"set numdgt=12 nobreak width={100 * max(len(waves), 2)}",
        *_script(f, waves),
        "if $?batchmode",
        "quit 0",
        "end",
        ".endc",
        ".end",
    ]
    return "\n".join(lines) + "\n"
