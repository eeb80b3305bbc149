"""Which nodes become ports, with what impedance, and which resistors stay in the circuit."""

import numpy as np
import pytest

import tuner
from tests.spice.samples import F, imported, ladder_s21

FILTER = "L1 a b 100n\nC1 b 0 40p\n"
MARKED = [
    ("V1 s 0 AC 1\nR1 s a 75\nR2 b 0 300", None),
    ("V1 a s AC 1\nR1 0 s 75\nR2 0 b 300", None),
    ("V1 a 0 SINE(0 1 1k) Rser=75\nR2 b 0 300", None),
    ("V1 s 0 1\nR1 s a 75\nR2 b 0 300", None),
    ("I1 0 a AC 1\nR1 a 0 75\nR2 b 0 300", None),
    ("V2 b 0 dc 0 ac 0 portnum 2 z0 300\nV1 a 0 dc 0 ac 1 portnum 1 z0 75", None),
    ("P1 a 0 port=1 z0=75\nP2 b 0 port=2 z0=300", None),
    ("V1 a 0 AC 1 Rser=75\nV2 b 0 0 Rser=300", None),
    ("V1 a 0 AC 1 Rser=75\nR9 b 0 300\n.net I(R9) V1", None),
    ("V1 a 0 AC 1\n.net V(b) V1 Rin=75 Rout={4*75}", None),
    ("V1 s 0 AC 1\nR1 s a 75\nR2 b 0 300", "a,b"),
    ("V1 s 0 AC 1\nR1 s a 75\nR2 b 0 300", "S, B"),
    ("RS a 0 75\nRL b 0 300", ["a", "b"]),
    ("V1 s 0 AC 1\nR1 s a 50\nR2 b 0 50", "a=75,b=0.3 kohm"),
    ("V1 a 0 DC 0\nRL b 0 300", "a=75,b"),
    ("", {"a": 75, "b": "300 ohm"}),
]


@pytest.mark.parametrize(("terminations", "ports"), MARKED)
def test_terminations_become_ports(tmp_path, terminations, ports):
    design = imported(tmp_path, f"title\n{FILTER}{terminations}", ports).design
    assert list(design.ports.items()) == [("a", 75), ("b", 300)]
    s = 2j * np.pi * F
    assert design.s(F)[:, 1, 0] == pytest.approx(ladder_s21(s * 100e-9, s * 40e-12, 75, 300))


@pytest.mark.parametrize(
    ("lines", "ports", "expected", "resistors"),
    [
        ("L1 a b 1u\nL2 a m 1u\nRL2 m 0 0.3\nR5 b 0 200", None, {"a": 50, "b": 200}, ["RL2"]),
        ("L1 a b 1u\nRp b 0 20k\nR5 b 0 50\nRq a 0 20k", None, {"a": 50, "b": 50}, ["Rp", "Rq"]),
        ("L1 a lo 1u\nC1 a hi 1n\nR5 lo 0 50\nR6 hi 0 50", None, {"a": 50, "lo": 50, "hi": 50}, []),
        ("L1 a b 1u\nR5 b 0 12", "a", {"a": 50}, ["R5"]),
        ("L1 a m 1u\nC1 m 0 1n\nR5 a 0 50", None, {"a": 50, "port_2": 50}, ["link_2"]),
        ("L1 a m 1u\nC1 m 0 1n\nR5 a 0 50", "s,a", {"a": 50, "port_2": 50}, ["link_2"]),
        ("C1 a 0 1n", "s,a", {"s": 50, "a": 50}, ["R1"]),
    ],
)
def test_other_resistors_stay(tmp_path, lines, ports, expected, resistors):
    design = imported(tmp_path, f"title\nV1 s 0 AC 1\nR1 s a 50\n{lines}", ports).design
    assert design.ports == expected
    assert [name for name, element in design.elements.items() if element.type == "resistor"] == resistors


def test_the_pins_of_a_lone_subcircuit_are_its_ports(tmp_path):
    text = ".subckt pad in out GND r=150\nR1 in gnd {r}\nR2 in out 37.5\nR3 out gnd {r}\n.ends"
    design = imported(tmp_path, text).design
    assert design.values == {"r": 150, "R2": 37.5}
    assert design.s([1e6])[0] == pytest.approx(np.array([[0, 0.5], [0.5, 0]]))
    assert imported(tmp_path, text, "out=75").design.ports == {"out": 75}


@pytest.mark.parametrize(
    ("lines", "ports", "words"),
    [
        ("", None, "no source.*--ports"),
        ("V1 a 0 AC 1\nRL b 0 50", None, ":4: V1 marks no port.*--ports"),
        ("V1 a 0 AC 1 Rser=50", None, "no load resistor.*--ports"),
        ("V1 a 0 AC 1 Rser=50\nR1 b 0 70\nL2 b c 1n\nR2 c 0 90", None, 'R1 on node "b", R2 on node "c".*--ports'),
        ("", "a,bb", 'no node "bb".*did you mean "b"'),
        ("V1 a 0 AC 1 Rser=50\nRL c 0 50", None, ':5: the port on node "c" leads nowhere'),
        ("", "a,0", "ground"),
        ("", "a,A", "node of its own"),
        ("", "a,b=-5", "more than zero"),
        ("C2 x 0 1p", "a,x", ":4: .*nothing but ground joins"),
    ],
)
def test_unclear_ports_are_refused(tmp_path, lines, ports, words):
    with pytest.raises(tuner.InputError, match=words):
        imported(tmp_path, f"title\n{FILTER}{lines}", ports)
