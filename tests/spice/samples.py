"""A netlist and a schematic that use most of what the import reads, and helpers that tests share."""

import numpy as np

import tuner
from tests.solver.netlists import random_netlist

F = np.geomspace(1e6, 1e9, 16)

BODY = """\
.param fc=30Meg z=50 Cend=82p
.param w = 2*pi*fc
.func farads(g) {g/(w*z)}
.subckt trap a b ind=100n cap=10p
L1 a m {ind}
R1 m b 0.2
C1 a b {cap}
.ends trap
C1 in 0 {Cend}
X1 in mid trap ind={1.4*z/w} cap=4.7p
Cmid MID gnd {farads(2)} ; the middle
L2 mid n2
+ 0.33uH
L3 n3 0 20n
C3 n2 n3 1e-10
K1 L2 L3 -0.2
T1 n2 0 out 0 Z0=75 TD=1n
T2 out 0 open 0 Z0=120 F=1G NL=0.1
T3 n2 n3 tip 0 Z0=200 TD=0.2n
Rtip tip 0 2k m=2
C4 out 0 {Cend/2}
"""
NETLIST = f"Low-pass filter\nV1 src 0 AC 1\nRS src in 50\n{BODY}RL out 0 50\n.ac dec 10 1Meg 1G\n.end\n"

SCHEMATIC = """\
Version 4
SHEET 1 880 680
WIRE 128 0 16 0
WIRE 496 0 208 0
WIRE 16 112 16 0
WIRE 304 112 304 0
WIRE 496 96 496 0
WIRE 16 288 16 192
WIRE 304 288 304 176
WIRE 496 288 496 176
WIRE 496 288 16 288
FLAG 400 288 0
FLAG 400 0 out
FLAG 64 0 in
SYMBOL voltage 16 96 R0
WINDOW 39 0 0 Left 0
SYMATTR InstName V1
SYMATTR Value ""
SYMATTR Value2 AC 1
SYMATTR SpiceLine Rser=50
SYMBOL ind 112 16 R270
SYMATTR InstName L1
SYMATTR Value 0.33µ
SYMBOL cap 288 112 R0
SYMATTR InstName C1
SYMATTR Value {Cx}
SYMATTR SpiceLine V=50 Irms=0 Rser=0.1 Lser=0n47 mfg="A B" type="C0G"
SYMBOL res 480 80 R0
SYMATTR InstName R1
SYMATTR Value 75
TEXT 16 360 Left 2 !.ac dec 100 1Meg 1G\\n.param Cx=120p
TEXT 16 400 Left 2 ;A comment! Q1 a b c
"""


def imported(folder, text, ports=None, name="filter.cir", **options):
    (folder / name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return tuner.import_circuit(folder / name, ports, **options)


def between_ports(body):
    return f"title\nV1 src 0 AC 1\nRS src in 50\nRL out 0 50\n{body}\n"


def ladder_s21(series, shunt, source=50, load=50):
    """Of one series impedance, followed by one shunt admittance."""
    across = 1 / (shunt + 1 / load)
    return 2 * across / (source + series + across) * np.sqrt(source / load)


def data_sheet_netlist(seed):
    """A random netlist with from 1 to 8 ports, and with parts as data sheets give them."""
    rng, tables = np.random.default_rng(seed), random_netlist(seed)
    elements = tables["elements"]
    for element in elements.values():
        if element["type"] in ("inductor", "capacitor", "line") and rng.random() < 0.7:
            element["q"] = rng.uniform(5, 200)
            element |= {"q_at": 9e8} if element["type"] == "inductor" and rng.random() < 0.5 else {}
        if element["type"] in ("inductor", "capacitor") and not {"cp", "esl"} & set(element) and rng.random() < 0.5:
            element["srf"] = rng.uniform(2e9, 9e9)
    elements["Y"] = {"type": "crystal", "nodes": ["in", "out"], "fs": 1e9, "lm": 1e-6, "rm": 20, "c0": 1e-12}
    elements["T"] = {"type": "transformer", "nodes": ["out", "gnd", "w1", "w2"], "ratio": rng.uniform(-3, 3)}
    elements["Rw"] = {"type": "resistor", "nodes": ["w1", "w2"], "r": 700}
    elements["load"] = {"type": "resistor", "nodes": ["out", "gnd"], "r": 50}
    for number in range(3, seed % 8 + 2):
        tables["ports"][f"p{number}"] = 25.0 * number
        elements[f"C{number}"] = {"type": "capacitor", "nodes": [f"p{number}", "out"], "c": number * 1e-12}
    if seed % 8 == 0:
        del tables["ports"]["out"]
    return tuner.Design.from_dict(tables)
