"""A plain nodal solve of a design file's tables, sharing no code with the package."""

import re
import tomllib
from pathlib import Path

import numpy as np

C0 = 299_792_458.0
UNITS = {"uH": 1e-6, "µH": 1e-6, "kHz": 1e3}
UNITS |= {"pF": 1e-12, "nH": 1e-9, "ohm": 1.0, "mm": 1e-3, "MHz": 1e6, "dB": 1.0, "mS": 1e-3, "ns": 1e-9}


def tables_of(path):
    return tomllib.loads(Path(path).read_text(encoding="utf-8"))


def number(raw, values=None):
    if not isinstance(raw, str):
        return float(raw)
    if values and raw in values:
        return values[raw]
    digits, unit = re.fullmatch(r"(\S+) (\w+)", raw).groups()
    return float(digits) * UNITS[unit]


def values_of(tables):
    entries = tables.get("parameters", {}).items()
    return {name: number(entry["value"] if isinstance(entry, dict) else entry) for name, entry in entries}


def two_by_two(kind, x, w):
    """The element's Y-matrix between its two nodes: (y11, y12)."""
    if kind == "inverter":
        return 0 * w, 1j * x["j"] + 0 * w
    if kind in ("line", "resonator"):
        theta = w * np.sqrt(x.get("er", 1)) * x["length"] / C0
        if kind == "line":
            return -1j / np.tan(theta) / x["z0"], 1j / np.sin(theta) / x["z0"]
        y = np.pi / (4 * x["z0"] * x.get("q", np.inf)) - 1j / np.tan(theta) / x["z0"]
    elif kind == "resistor":
        y = 1 / x["r"] + 0 * w
    elif kind == "capacitor":
        y = 1 / (x.get("esr", 0) + 1j * w * x.get("esl", 0) + (1 / x.get("q", np.inf) - 1j) / (w * x["c"]))
    else:
        y = 1j * w * x.get("cp", 0)
    return y, -y


def one_port_admittance(path, f):
    """Of a Touchstone file whose option line is `# Hz S RI R 50`."""
    hertz, real, imaginary = np.loadtxt(path, comments=("#", "!"), unpack=True)
    s = np.interp(f, hertz, real + 1j * imaginary)
    return (1 - s) / (1 + s) / 50


def nodal_s(tables, f, overrides=None):
    values = values_of(tables) | (overrides or {})
    w = 2 * np.pi * np.asarray(f, float)
    elements = tables["elements"]
    names = [*tables["ports"], *(node for element in elements.values() for node in element.get("nodes", []))]
    index = {name: i for i, name in enumerate([*dict.fromkeys(n for n in names if n != "gnd"), "gnd"])}
    y = np.zeros((len(w), len(index), len(index)), complex)
    coils = [name for name, element in elements.items() if element["type"] == "inductor"]
    z, incidence = np.zeros((len(w), len(coils), len(coils)), complex), np.zeros((len(index), len(coils)))
    for name, element in elements.items():
        if element["type"] == "touchstone":
            (node,) = element["nodes"]
            y[:, index[node], index[node]] += one_port_admittance(element["file"], f)
            continue
        x = {k: number(v, values) for k, v in element.items() if k not in ("type", "nodes", "parasitic", "inductors")}
        if element["type"] == "mutual":
            i, j = map(coils.index, element["inductors"])
            m = x["k"] * np.sqrt(np.prod([number(elements[coil]["l"], values) for coil in element["inductors"]]))
            z[:, [i, j], [j, i]] += (1j * w * m)[:, None]
            continue
        a, b = (index[node] for node in element["nodes"])
        own, transfer = two_by_two(element["type"], x, w)
        y[:, [a, b], [a, b]] += own[:, None]
        y[:, [a, b], [b, a]] += transfer[:, None]
        if name in coils:
            i = coils.index(name)
            z[:, i, i] = x.get("esr", 0) + (1 / x.get("q", np.inf) + 1j) * w * x["l"]
            incidence[[a, b], i] = 1, -1
    if coils:
        y += incidence @ np.linalg.inv(z) @ incidence.T
    root_g = np.array([number(ohms) for ohms in tables["ports"].values()]) ** -0.5
    ports = len(root_g)
    y[:, range(ports), range(ports)] += root_g**2
    drive = np.eye(len(index) - 1)[:, :ports]
    return 2 * np.outer(root_g, root_g) * np.linalg.solve(y[:, :-1, :-1], drive[None])[:, :ports] - np.eye(ports)


def dense_margin(tables, overrides=None, points=4001):
    """The smallest margin in dB over a dense sweep of each band."""
    margins = []
    for entry in tables["mask"]:
        f = np.linspace(number(entry.get("from", entry.get("at"))), number(entry.get("to", entry.get("at"))), points)
        loss = -20 * np.log10(np.abs(nodal_s(tables, f, overrides)))
        if "max_insertion_loss" in entry:
            margins.append(number(entry["max_insertion_loss"]) - loss[:, 1, 0].max())
        if "min_attenuation" in entry:
            margins.append(loss[:, 1, 0].min() - number(entry["min_attenuation"]))
        if "min_return_loss" in entry:
            margins.append(loss.diagonal(axis1=1, axis2=2).min() - number(entry["min_return_loss"]))
        if "max_ripple" in entry:
            margins.append(number(entry["max_ripple"]) - np.ptp(loss[:, 1, 0]))
    return min(margins)
