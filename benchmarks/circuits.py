"""Seeded circuits of the kinds in tests/data/cases, as the tables of design files."""

import math
from typing import Any, NamedTuple

import numpy as np

import tuner
from tests.prototypes import chebyshev
from tests.reference import C0, dense_margin
from tuner.tuning.local_search import maximise_margin
from tuner.tuning.problem import Problem

Tables = dict[str, Any]
STRAYS = ("ladder", "jump", "nested", "overlap", "ground")
SLACK_DB = 0.3


class Spoilt(NamedTuple):
    """`tables` misses its mask, but meets it by `known_margin_db` at values that the tuner is not told."""

    name: str
    tables: Tables
    known_margin_db: float


def _free(value: float, down: float, up: float) -> dict[str, float]:
    return {"value": value, "min": value * down, "max": value * up}


def _capacitor(first: str, second: str, c: float | str, **more: Any) -> dict[str, Any]:
    return {"type": "capacitor", "nodes": [first, second], "c": c, **more}


def _stray_pairs(kind: str, order: int) -> list[tuple[int, int]]:
    if kind == "overlap":
        return [(i, i + 2) for i in range(1, order - 1)]
    if kind == "nested":
        return [(i, order + 1 - i) for i in range(1, order // 2 + 1) if order + 1 - 2 * i >= 2]
    return [] if kind == "ladder" else [(1, 3)]


def band_pass(
    rng: np.random.Generator, order: int, strays: str, *, lumped: bool = False
) -> tuple[Tables, dict[str, float]]:
    """A textbook filter with parasitics added, and the values that absorb its pads and lead inductances."""
    f0 = rng.uniform(3e8, 9e8) if lumped else rng.uniform(9e8, 2.6e9)
    width, w0 = rng.uniform(0.04, 0.09) if lumped else rng.uniform(0.015, 0.035), 2 * math.pi * f0
    z0, er, coil = rng.uniform(6, 11), float(rng.choice([21, 38, 92])), rng.uniform(15, 25) / w0
    slope, q = (1 / (w0 * coil), rng.uniform(120, 200)) if lumped else (math.pi / (4 * z0), rng.uniform(450, 900))
    g = chebyshev(order, 0.04)
    mismatch = 50 * slope * width / g[1]
    end = math.sqrt(mismatch) / 50 / w0
    inner = [width * slope / math.sqrt(g[i] * g[i + 1]) / w0 for i in range(1, order)]
    series, loading = ([end * (1 - mismatch) ** p, *inner, end * (1 - mismatch) ** p] for p in (-0.5, 0.5))
    nodes, base = ["in", *(f"n{i}" for i in range(1, order + 1)), "out"], "case" if strays == "ground" else "gnd"
    parameters, elements, absorbed = {}, {}, {}
    for i, c in enumerate(series):
        esl = rng.uniform(2, 12) / w0
        parameters[f"C{i}"], absorbed[f"C{i}"] = _free(c, 0.5, 1.8), c / (1 + w0**2 * esl * c)
        elements[f"Cs{i}"] = _capacitor(nodes[i], nodes[i + 1], f"C{i}", esl=esl)
    for i in range(1, order + 1):
        pad, load = rng.uniform(0.15, 1.1) * inner[0], loading[i - 1] + loading[i]
        elements[f"Cpad{i}"] = _capacitor(nodes[i], "gnd", pad, parasitic=True)
        if lumped:
            parameters[f"x{i}"], absorbed[f"x{i}"] = _free(slope / w0 - load, 0.6, 1.4), slope / w0 - load - pad
            elements[f"Cp{i}"] = _capacitor(nodes[i], base, f"x{i}")
            elements[f"L{i}"] = {"type": "inductor", "nodes": [nodes[i], base], "l": coil, "esr": w0 * coil / q}
        else:
            textbook, padded = (math.atan(1 / (w0 * c * z0)) * C0 / (w0 * math.sqrt(er)) for c in (load, load + pad))
            parameters[f"x{i}"], absorbed[f"x{i}"] = _free(textbook, 0.88, 1.12), padded
            elements[f"Res{i}"] = {
                "type": "resonator",
                "nodes": [nodes[i], base],
                "z0": z0,
                "length": f"x{i}",
                "er": er,
                "q": q,
            }
    for i, j in _stray_pairs(strays, order):
        share = rng.uniform(0.03, 0.07) * 0.15 ** (j - i - 2)
        elements[f"Cx{i}_{j}"] = _capacitor(nodes[i], nodes[j], share * inner[0], parasitic=True)
    if strays == "ground":
        elements["Lcase"] = {
            "type": "inductor",
            "nodes": ["case", "gnd"],
            "l": rng.uniform(1, 4) * 1e-4 / w0,
            "parasitic": True,
        }
    elif rng.random() < 0.6:
        elements["Cleak"] = _capacitor("in", "out", rng.uniform(3, 10) * 1e-6 / w0, parasitic=True)
    edge, skirt = 0.42 * width, width * (0.55 + 3 / order**1.2)
    loss = 4.343 * sum(g[1:-1]) / (width * q)
    mask = [
        {"from": f0 * (1 - edge), "to": f0 * (1 + edge), "max_insertion_loss": 1.4 * loss + 1.5, "min_return_loss": 17},
        {"from": f0 * (1 - skirt - 3 * width), "to": f0 * (1 - skirt), "min_attenuation": 1},
        {"from": f0 * (1 + skirt), "to": f0 * (1 + skirt + 3 * width), "min_attenuation": 1},
    ]
    return {"ports": {"in": 50, "out": 50}, "parameters": parameters, "elements": elements, "mask": mask}, absorbed


def low_pass(rng: np.random.Generator, order: int) -> tuple[Tables, dict[str, float]]:
    edge = rng.uniform(3e8, 1.5e9)
    w, nodes = 2 * math.pi * edge, ["in", *(f"n{i}" for i in range(1, order // 2)), "out"]
    parameters, elements, absorbed = {}, {}, {}
    for i, g in enumerate(chebyshev(order, 0.03)[1:-1]):
        value, stray = (g * 50 / w, rng.uniform(1, 5) * 1e-4 / w) if i % 2 else (g / 50 / w, rng.uniform(2, 7) / w)
        parameters[f"x{i}"], absorbed[f"x{i}"] = _free(value, 0.4, 1.8), value / (1 + w**2 * stray * value)
        coil = {"type": "inductor", "nodes": nodes[i // 2 : i // 2 + 2], "l": f"x{i}", "esr": g * 0.5, "cp": stray}
        elements[f"E{i}"] = coil if i % 2 else _capacitor(nodes[i // 2], "gnd", f"x{i}", esr=0.15, esl=stray)
    mask = [
        {"from": 0.02 * edge, "to": edge, "max_insertion_loss": 1.8, "min_return_loss": 18},
        {"from": 1.7 * edge, "to": 4 * edge, "min_attenuation": 1},
    ]
    return {"ports": {"in": 50, "out": 50}, "parameters": parameters, "elements": elements, "mask": mask}, absorbed


def transformer(rng: np.random.Generator, order: int) -> tuple[Tables, dict[str, float]]:
    f0, load, half = rng.uniform(5e8, 3e9), rng.uniform(150, 600), rng.uniform(0.3, 0.55)
    nodes, parameters, elements = ["in", *(f"n{i}" for i in range(1, order)), "out"], {}, {}
    for i in range(order):
        parameters[f"Z{i}"] = {"value": 50 * (load / 50) ** ((i + 0.5) / order), "min": 40, "max": 1.2 * load}
        parameters[f"x{i}"] = _free(C0 / f0 / 4, 0.6, 1.3)
        elements[f"T{i}"] = {"type": "line", "nodes": nodes[i : i + 2], "z0": f"Z{i}", "length": f"x{i}"}
    mask = [{"from": f0 * (1 - half), "to": f0 * (1 + half), "min_return_loss": 10}]
    return {"ports": {"in": 50, "out": load}, "parameters": parameters, "elements": elements, "mask": mask}, {}


def _fit_mask(tables: Tables, design: tuner.Design, slack_db: float, kinds: tuple[str, ...]) -> None:
    """Set the limits of these kinds to what `design` reaches, less the slack."""
    margins = iter(tuner.check(design).limits)
    for entry in tables["mask"]:
        for kind in [key for key in entry if key.startswith(("min_", "max_"))]:
            worst = next(margins).worst
            if kind in kinds:
                entry[kind] = max(worst + (slack_db if kind.startswith("max") else -slack_db), 0)


def spoilt(seed: int) -> Spoilt:
    """Polish the circuit from its absorbed values, draw the mask just inside that response, and lose those values."""
    rng = np.random.default_rng(seed)
    kind, is_far = (
        ("coax", "coax", "lc", "coax", "lowpass", "coax", "lc", "coax", "coax", "transformer")[seed % 10],
        seed % 3 == 0,
    )
    if kind == "lowpass":
        tables, absorbed = low_pass(rng, order := int(rng.choice([5, 7, 9])))
    elif kind == "transformer":
        tables, absorbed = transformer(rng, order := int(rng.integers(2, 5)))
    else:
        order, strays = int(rng.integers(3, 8 if kind == "lc" else 13)), str(rng.choice(STRAYS))
        tables, absorbed = band_pass(rng, order, strays, lumped=kind == "lc")
        kind = f"{kind}-{strays}"
    _fit_mask(tables, tuner.Design.from_dict(tables).with_values(absorbed), 3.0, ("min_attenuation",))
    problem = Problem(tuner.Design.from_dict(tables).with_values(absorbed))
    known = problem.named(maximise_margin(problem, problem.start).row)
    _fit_mask(
        tables,
        problem.design.with_values(known),
        SLACK_DB,
        ("min_attenuation", "min_return_loss", "max_insertion_loss"),
    )
    for name, entry in tables["parameters"].items():
        if is_far or kind == "transformer":
            reach = (0.2 if name.startswith("x") else 0.12) * (entry["max"] - entry["min"])
            entry["value"] = float(np.clip(entry["value"] + rng.uniform(-reach, reach), entry["min"], entry["max"]))
    return Spoilt(f"{seed}-{kind}{order}{'-far' if is_far else ''}", tables, dense_margin(tables, known, 1001))
