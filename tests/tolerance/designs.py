"""Designs with tolerances, for the tests of this package."""

import math
from functools import cache

import tuner
from tests.circuits import CASES
from tests.reference import tables_of

CENTRED = {"Ce": 0.68968e-12, "C12": 0.17765e-12, "l1": 5.0076e-3, "l2": 5.0968e-3}


def loss_db(ohms):
    """Of a series resistance between two 50 Ω ports."""
    return 20 * math.log10(1 + ohms / 100)


def resistors(parameters, fields, *, below=None, above=None):
    """Resistors in series, which pass while their sum lies between `above` and `below` ohms."""
    nodes = ["in", *(f"n{i}" for i in range(1, len(fields))), "out"]
    limits = {"max_insertion_loss": below, "min_attenuation": above}
    return tuner.Design.from_dict(
        {
            "format": 1,
            "ports": {"in": 50, "out": 50},
            "parameters": parameters,
            "elements": {
                f"R{i}": {"type": "resistor", "nodes": nodes[i : i + 2], "r": r} for i, r in enumerate(fields)
            },
            "mask": [{"from": 1e6, "to": 2e6} | {kind: loss_db(ohms) for kind, ohms in limits.items() if ohms}],
        }
    )


def centred_tables():
    tables = tables_of(CASES["coax3-parasitic"])
    for name, value in CENTRED.items():
        tables["parameters"][name]["value"] = value
    return tables


def with_trap(hertz, q, tolerance, **bounds):
    """The centred filter, with a series resonance of that Q across its input."""
    tables, c = centred_tables(), 1.2e-12 / q
    inductance = 1 / ((2 * math.pi * hertz) ** 2 * c)
    tables["parameters"]["Lx"] = {"value": inductance, "tolerance": tolerance}
    tables["parameters"]["Lx"] |= {key: factor * inductance for key, factor in bounds.items()}
    esr = 2 * math.pi * hertz * inductance / q
    tables["elements"]["X"] = {"type": "capacitor", "nodes": ["in", "gnd"], "c": c, "esl": "Lx", "esr": esr}
    return tuner.Design.from_dict(tables)


@cache
def tuned(name="coax3-parasitic", tolerance=None):
    """A shared case at its best margin. `tolerance` is given to its capacitors and coils, and 1/40 of it to lengths."""
    tables = tables_of(CASES[name])
    for key, entry in tables["parameters"].items() if tolerance else ():
        if isinstance(entry, dict) and "min" in entry:
            entry["tolerance"] = f"{tolerance / 40 if key[0] == 'l' else tolerance} %"
    return tuner.tune(tuner.Design.from_dict(tables), method="local").design
