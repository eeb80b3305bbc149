"""The subcircuits that our export writes for what SPICE has no part. The import knows them again by their text.

Each is exact in ngspice's AC analysis, where `hertz` is the frequency.
"""

from typing import NamedTuple

EXPORT_HEADER = "* Filter Tuner:"


class Standard(NamedTuple):
    """`type` is the part that it stands for, and `parameters` are that part's fields."""

    type: str
    pins: str
    parameters: tuple[str, ...]
    purpose: str
    body: tuple[str, ...]

    def lines(self, name: str) -> list[str]:
        defaults = " ".join(f"{key}_=1" for key in self.parameters)  # ngspice would take "l" or "q" for its own
        return [f"* {self.purpose}", f".subckt {name} {self.pins} {defaults}", *self.body, ".ends"]


def _resistance(ohms: str) -> tuple[str, ...]:
    """As a voltage source, which keeps its digits where the resistance falls to zero."""
    return "V1 a m 0", f"B1 m b V=i(V1)*{ohms}"


_NEPERS = "pi*hertz*{length_/299792458/q_}"

STANDARD_SUBCIRCUITS = {
    "tuner_coil_loss": Standard(
        "inductor loss", "a b", ("l", "q"), "The loss of a coil with a constant Q.", _resistance("2*pi*hertz*{l_/q_}")
    ),
    "tuner_skin_loss": Standard(
        "inductor loss",
        "a b",
        ("l", "q", "q_at"),
        "The loss of a coil whose Q rises as the root of the frequency.",
        _resistance("2*pi*sqrt(hertz*{q_at_})*{l_/q_}"),
    ),
    "tuner_capacitor_loss": Standard(
        "capacitor loss",
        "a b",
        ("c", "q"),
        "The loss of a capacitor with a constant Q.",
        ("B1 a b I=v(a,b)*2*pi*hertz*{c_*q_}",),
    ),
    "tuner_lossy_line": Standard(
        "line",
        "a b",
        ("z0", "length", "q"),
        "An air line with a constant Q: a matched attenuator, and a lossless line.",
        (
            f"B1 a 0 I=v(a)*tanh({_NEPERS}/2)/{{z0_}}",
            "V1 a m 0",
            f"B2 m n V=i(V1)*sinh({_NEPERS})*{{z0_}}",
            f"B3 n 0 I=v(n)*tanh({_NEPERS}/2)/{{z0_}}",
            "T1 n 0 b 0 Z0={z0_} TD={length_/299792458}",
        ),
    ),
    "tuner_transformer": Standard(
        "transformer",
        "p1 p2 s1 s2",
        ("ratio",),
        "An ideal transformer.",
        ("E1 s1 m p1 p2 {ratio_}", "V1 s2 m 0", "F1 p1 p2 V1 {ratio_}"),
    ),
    "tuner_inverter": Standard(
        "inverter",
        "a b",
        ("j",),
        "An admittance inverter. No part has a constant susceptance, so a capacitor's current is divided by 2*pi*f.",
        tuple(
            line
            for here, there in ("ab", "ba")
            for line in (
                f"E{here} copy_{here} 0 {there} 0 1",
                f"C{here} copy_{here} probe_{here} 1e-12",
                f"V{here} probe_{here} 0 0",
                f"B{here} {here} 0 I=i(V{here})*{{j_}}/(2e-12*pi*max(hertz,1e-9))",
            )
        ),
    ),
}
