"""A bench whose circuits and analysers share no code with the package: it builds, measures, and trims as told."""

import copy
import re
import time
import warnings
from typing import Any, NamedTuple

import numpy as np

import tuner
from tests.reference import UNITS, dense_margin, nodal_s, number, values_of

NOT_FIELDS = ("type", "nodes", "parasitic", "inductors")


def _draw(entry, key, nominal, random):
    if not isinstance(entry, dict) or key not in entry:
        return 0.0
    raw = entry[key]
    width = float(raw[:-1]) / 100 * abs(nominal) if str(raw).endswith("%") else number(raw)
    return random.uniform(-width, width) if entry.get("distribution") == "uniform" else random.normal(0, width / 3)


def _field(raw, values):
    """A quantity, a name, or a sum of products of them."""
    if not isinstance(raw, str):
        return float(raw)
    terms = re.split(r" \+ ", raw.replace(" - ", " + -1 * "))
    factors = [[factor.strip() for factor in term.split("*")] for term in terms]
    return sum(
        np.prod([number(x, values) if x in values or x.split()[-1] in UNITS else float(x) for x in term])
        for term in factors
    )


def build(tables, random=None, *, spread=1.0):
    """A unit's tables, with every field a number. Without `random` it is the design itself."""
    entries, nominal = tables.get("parameters", {}), values_of(tables)
    random, spread = (np.random.default_rng(0), 0.0) if random is None else (random, spread)
    lot = {
        name: value + spread * _draw(entries[name], "lot_tolerance", value, random) for name, value in nominal.items()
    }
    unit = copy.deepcopy(tables) | {"parameters": {}}
    for element in unit["elements"].values():
        own = {name: lot[name] + spread * _draw(entries[name], "tolerance", nominal[name], random) for name in lot}
        for key in [key for key in element if key not in NOT_FIELDS]:
            doubt = 0.2 if element.get("parasitic") or key in ("esl", "cp") else 0.1 if key in ("q", "esr") else 0.0
            element[key] = float(_field(element[key], own) * (1 + min(spread, 1) * random.uniform(-doubt, doubt)))
    return unit


def measure(unit, f, random, *, noise_db=-65.0, delays=None):
    """S behind a delay at each port, with complex noise of that rms."""
    delays = random.uniform(0.05e-9, 0.6e-9, 2) if delays is None else np.array(delays)
    turn = np.exp(-2j * np.pi * f[:, None] * delays)
    s = nodal_s(unit, f)
    s = (
        np.pad(s, [(0, 0), *[(0, 2 - s.shape[1])] * 2]) * turn[:, :, None] * turn[:, None, :]
    )  # one port leaves one open
    return s + 10 ** (noise_db / 20) * (random.normal(size=s.shape) + 1j * random.normal(size=s.shape)) / np.sqrt(2)


# Directivity, source match, load match (from, to), tracking, and noise in dB in reflection and transmission.
ERRORS = {
    "ideal": (0, 0, (0, 0), 0, -65, -65),
    "two-port": (0.005, 0.01, (0.01, 0.01), 0.002, -75, -85),
    "one-path": (0.01, 0.02, (0.03, 0.1), 0.005, -60, -70),
}
FORMS = ("long cable", "drift", "band switch", "crosstalk", "compression")


class Analyser:
    """Each error is a reflection behind its own cable, and stays the same from sweep to sweep.

    `form`, one of FORMS, gives the errors another shape.
    """

    def __init__(self, kind, random, form=None):
        self.kind, self.random, self.form = kind, random, form
        directivity, source, load, tracking, *self.noise_db = ERRORS[kind]
        sizes = np.array([[directivity, source, random.uniform(*load), tracking, tracking]] * 2)
        self.errors = sizes * np.exp(2j * np.pi * random.uniform(size=sizes.shape))
        self.turns = random.uniform(*((2, 8) if form == "long cable" else (0.05, 1.5)), sizes.shape)
        self.delays = random.uniform(0.05e-9, 0.6e-9, 2)
        self.missing_delay = random.uniform(0, 50e-12) * (kind == "one-path")
        self.switch, self.jumps = random.uniform(0.2, 0.8), np.exp(1j * random.uniform(-1, 1, (2, 5, 1)))

    def measure(self, unit, f):
        """The twelve-term model."""
        random, x = self.random, (f - f[0]) / (f[-1] - f[0])
        s, shown = measure(unit, f, random, noise_db=-300, delays=self.delays), np.zeros((len(f), 2, 2), complex)
        for near, far in [(0, 1)] if self.kind == "one-path" else [(0, 1), (1, 0)]:
            terms = self.errors[near, :, None] * np.exp(-2j * np.pi * self.turns[near, :, None] * x)
            if self.form == "drift":
                terms[3:] += 3 * self.errors[near, 3:, None] * (1j + x)
            if self.form == "band switch":
                terms *= np.where(x > self.switch, self.jumps[near], 1)
            directivity, source, load, reflection, transmission = terms
            loaded = s[:, near, near] + s[:, near, far] * s[:, far, near] * load / (1 - s[:, far, far] * load)
            shown[:, near, near] = directivity + (1 + reflection) * loaded / (1 - source * loaded)
            passed = s[:, far, near] / ((1 - source * loaded) * (1 - s[:, far, far] * load))
            shown[:, far, near] = (1 + transmission) * passed * np.exp(2j * np.pi * f * self.missing_delay)
            if self.form == "crosstalk":  # 10 dB above the noise
                shown[:, far, near] += 10 ** (self.noise_db[1] / 20 + 0.5) * directivity / np.abs(directivity)
            if self.form == "compression":  # twice the tracking error at full scale
                shown[:, :, near] *= 1 - 2 * np.abs(self.errors[near, 3]) * np.abs(shown[:, :, near]) ** 2
            for row, level in zip((near, far), self.noise_db, strict=True):
                shown[:, row, near] += 10 ** (level / 20) * (random.normal(size=(len(f), 2)) @ [1, 1j]) / np.sqrt(2)
        if self.kind == "one-path" and random.uniform() < 0.2:
            shown[random.integers(len(f)), random.integers(2), 0] += 0.3 * np.exp(2j * np.pi * random.uniform())
        return shown


def save(path, f, s, *, form="RI", unit="Hz", ohms=50.0, one_way=False, digits=9):
    """Write S, which is referred to 50 Ω, as a Touchstone file referred to `ohms`."""
    gamma, eye = (ohms - 50) / (ohms + 50), np.eye(2)
    s = ((s - gamma * eye) @ np.linalg.inv(eye - gamma * s)).transpose(0, 2, 1).reshape(-1, 4)
    s = s * [1, 1, 0, 0] if one_way else s
    size, angle = np.abs(s), np.angle(s, deg=True)
    pair = {"RI": (s.real, s.imag), "MA": (size, angle), "DB": (20 * np.log10(np.maximum(size, 1e-10)), angle)}[form]
    rows = np.column_stack([f / {"Hz": 1, "MHz": 1e6, "GHz": 1e9}[unit], np.stack(pair, axis=2).reshape(-1, 8)])
    np.savetxt(
        path, rows, ["%.12g"] + [f"%.{digits}e"] * 8, header=f"! simulated\n# {unit} S {form} R {ohms:g}", comments=""
    )
    return path


def _table(path, heading, f, *columns):
    np.savetxt(path, np.column_stack([f, *columns]), "%.10g", ",", header=heading, comments="")
    return str(path)


def _trace(path, f, s):
    np.savetxt(path, np.column_stack([f, s.real, s.imag]), "%.10g", header="# Hz S RI R 50", comments="")
    return str(path)


def saved(folder, f, s, layout):
    """The sweep, or the part of it that people keep, in one of their layouts. Returns what the user would name."""
    db, csv = 20 * np.log10(np.abs(s) + 1e-30), folder / "unit.csv"
    if layout == "S21 alone":
        return "S21=" + _trace(folder / "a.s1p", f, s[:, 1, 0])
    if layout == "pair":
        return f"S11={_trace(folder / 'a.s1p', f, s[:, 0, 0])}+S21={_trace(folder / 'b.s1p', f, s[:, 1, 0])}"
    if layout == "magnitudes":
        return _table(csv, "! simulated\nFreq(Hz),S11(DB),S21(DB)", f, db[:, 0, 0], db[:, 1, 0])
    if layout == "spectrum analyser":
        return tuner.read_measurement(_table(csv, "", f, db[:, 1, 0] - 10), columns="Hz,dBm", thru_level="-10dBm")
    if layout == "impedance":
        z = 50 * (1 + s[:, 0, 0]) / (1 - s[:, 0, 0])
        return _table(csv, "Frequency(Hz),R,X", f, z.real, z.imag)
    if layout == "SWR":
        return _table(csv, "Frequency(Hz),SWR", f, (1 + np.abs(s[:, 0, 0])) / (1 - np.abs(s[:, 0, 0])))
    return save(folder / "unit.s2p", f, s)


def mirrored(unit):
    """The unit turned round."""
    return unit | {"ports": dict(reversed(unit["ports"].items()))}


def sweep_of(tables, points=401):
    edges = [number(entry[key]) for entry in tables["mask"] for key in ("from", "to", "at") if key in entry]
    return np.linspace(min(edges), max(edges), points)


def trimmed(unit, adjustments):
    """The unit after the adjustments of the JSON."""
    unit = copy.deepcopy(unit)
    for adjustment in adjustments:
        unit["elements"][adjustment["element"]][adjustment["field"]] += adjustment["change"]
    return unit


def true_margin(unit):
    return dense_margin(unit, points=301)


class Round(NamedTuple):
    """One sweep's advice, the CPU time that it took, and the unit's true margins before and after it."""

    advice: Any
    seconds: float
    before_db: float
    after_db: float

    @property
    def is_broken(self):
        return self.advice.confident and self.after_db < self.advice.assured_margin_db - 0.05


def rounds_of(tables, design, folder, seed, kind, form=None, layout=None, most=3):
    """Build a unit, and follow the advice until it is confident or has nothing to try. Each round sees a file alone."""
    random, f, rounds = np.random.default_rng(seed), sweep_of(tables), []
    unit, analyser = build(tables, random), Analyser(kind, random, form)
    while len(rounds) < most:
        s, last = analyser.measure(unit, f), rounds[-1] if rounds else None
        file = saved(folder, f, s * [[1, 0], [0, 0]] if len(tables["ports"]) == 1 else s, layout)
        if layout == "both ways":
            file = f"{file}+{save(folder / 'back.s2p', f, analyser.measure(mirrored(unit), f))}"
        started = time.process_time()
        with warnings.catch_warnings(action="ignore", category=tuner.TunerWarning):
            (advice,) = tuner.retune(design, file, previous=last and last.advice).units
        seconds, before = time.process_time() - started, last.after_db if last else true_margin(unit)
        unit = trimmed(unit, advice.to_dict()["adjustments"])
        rounds.append(Round(advice, seconds, before, true_margin(unit)))
        if advice.confident or not advice.adjustments:
            break
    return rounds
