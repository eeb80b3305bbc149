"""Seeded random netlists, as the tables of design files. Every field is a parameter."""

import numpy as np

RANGES = {
    "resistor": {"r": (1, 500)},
    "capacitor": {"c": (1e-13, 1e-11), "esr": (0.01, 2), "esl": (1e-10, 2e-9)},
    "inductor": {"l": (1e-9, 3e-8), "esr": (0.01, 2), "cp": (1e-14, 3e-13)},
    "resonator": {"z0": (5, 80), "length": (0.005, 0.08), "er": (1, 30), "q": (50, 900)},
    "line": {"z0": (15, 150), "length": (0.005, 0.2), "er": (1, 10)},
    "inverter": {"j": (0.004, 0.06)},
}
OPTIONAL = ("esr", "esl", "cp", "er", "q")
F = np.linspace(0.2e9, 3e9, 37)


def random_netlist(seed, *, lossless=False, ladder=False):
    """A path from port to port, with shunts, and with links at random or (`ladder`) with capacitive bridges."""
    rng = np.random.default_rng(seed)
    path = ["in", *(f"n{i}" for i in range(rng.integers(0, 7))), "out"]
    kinds = [kind for kind in RANGES if not (lossless and kind == "resistor")]
    series = [kind for kind in kinds if not (ladder and kind == "resonator")]
    shunts = [kind for kind in kinds if kind != "inverter" and not (ladder and kind == "line")]
    places = [(rng.choice(series), path[i : i + 2]) for i in range(len(path) - 1)]
    places += [(rng.choice(shunts), [str(rng.choice(path)), "gnd"]) for _ in range(rng.integers(0, 7))]
    for _ in range(rng.integers(0, 4)):
        places.append(("capacitor" if ladder else rng.choice(kinds), rng.choice(path, 2, replace=False).tolist()))
    parameters, elements = {}, {}
    for number in rng.permutation(len(places)):
        kind, nodes = places[number]
        element = elements[f"E{number}"] = {"type": str(kind), "nodes": nodes[:: rng.choice([1, -1])]}
        for field, (low, high) in RANGES[kind].items():
            if not (field in OPTIONAL and rng.random() < 0.5) and not (lossless and field in ("esr", "q")):
                element[field] = f"{field}{number}"
                parameters[element[field]] = float(np.exp(rng.uniform(np.log(low), np.log(high))))
        if kind == "inductor" and rng.random() < 0.2:
            element["parasitic"] = True
    coils = [name for name, element in elements.items() if element["type"] == "inductor"]
    if len(coils) > 1 and not ladder:
        parameters["k"] = float(rng.uniform(-0.9, 0.9))
        elements["M"] = {"type": "mutual", "inductors": coils[:2], "k": "k"}
    ports = {"in": float(rng.choice([50, 75, 12.5])), "out": float(rng.choice([50, 300]))}
    return {"ports": ports, "parameters": parameters, "elements": elements}


def two_port(*elements, ports=(50, 50), **more):
    """A design's tables from (type, first node, second node, fields) for each element."""
    entries = {f"E{i}": {"type": kind, "nodes": [a, b], **fields} for i, (kind, a, b, fields) in enumerate(elements)}
    return {"ports": {"in": ports[0], "out": ports[1]}, "elements": entries, **more}
