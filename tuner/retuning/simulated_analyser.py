"""A simulated analyser. Each error is a reflection behind its own cable, which is not the form that a fit assumes."""

import math
from dataclasses import dataclass

import numpy as np

from tuner.base.arrays import Complexes, Reals
from tuner.base.errors import InputError, quoted
from tuner.fitting.analyser import Analyser, analyser_named

FAULTS = ("long-cable", "drift", "band-switch")
# The noise in dB, in reflection and in transmission.
_NOISE_DB = {"ideal": (-65.0, -65.0), "two-port": (-75.0, -85.0), "one-path": (-60.0, -70.0), "scalar": (-60.0, -70.0)}
_TURNS, _LONG_TURNS = (0.05, 1.5), (2.0, 8.0)  # of each error, over the sweep
_UNCORRECTED_MATCH = (0.03, 0.1)
_MISSING_SECONDS = 50e-12
_GLITCH, _GLITCH_CHANCE = 0.3, 0.2
_DRIFT = 3.0  # times the tracking error


@dataclass(frozen=True)
class SimulatedAnalyser:
    """One instrument of its class, whose errors are the same in each sweep. `fault` is one of `FAULTS`, or None."""

    kind: Analyser
    seed: int
    fault: str | None = None

    @classmethod
    def named(cls, name: str, seed: int, fault: str | None = None) -> "SimulatedAnalyser":
        kind = analyser_named(name)
        if fault is not None and fault not in FAULTS:
            raise InputError(f"{quoted(fault)} is not a fault of an analyser; give one of {', '.join(FAULTS)}")
        if kind is None or (fault is not None and not kind.tracking):
            raise InputError("an ideal analyser has no fault; choose another analyser, such as two-port")
        return cls(kind, seed, fault)

    @property
    def is_one_path(self) -> bool:
        return self.kind.name in ("one-path", "scalar")

    def _terms(self, x: Reals, port: int, ports: int) -> Complexes:
        """With that port driven: directivity, the match of each port, and the tracking of each, (1 + 2·P, F)."""
        random, kind = np.random.default_rng([self.seed, 3, port]), self.kind
        load = random.uniform(*_UNCORRECTED_MATCH) if self.is_one_path else kind.load_match
        matches = np.where(np.arange(ports) == port, kind.source_match, load)
        sizes = np.r_[kind.directivity, matches, np.full(ports, kind.tracking)][:, None]
        turns = random.uniform(*(_LONG_TURNS if self.fault == "long-cable" else _TURNS), sizes.shape)
        terms = sizes * np.exp(2j * np.pi * (random.uniform(size=sizes.shape) - turns * x))
        if self.fault == "drift":
            terms[1 + ports :] += _DRIFT * terms[1 + ports :, :1] * (1j + x)
        if self.fault == "band-switch":
            switch = np.random.default_rng([self.seed, 5]).uniform(0.2, 0.8)
            terms[:, x > switch] *= np.exp(1j * random.uniform(-1, 1, sizes.shape))
        return np.asarray(terms)

    def reading(self, f: Reals, s: Complexes, sweep: int, noise_db: float | None = None) -> Complexes:
        """What it shows of `s` (F, P, P) in that sweep. What it does not measure is zero."""
        ports, x = s.shape[1], (f - f[0]) / (f[-1] - f[0] or 1.0)
        own, shown = np.eye(ports), np.zeros_like(s)
        for port in range(1 if self.is_one_path else ports):
            terms = self._terms(x, port, ports).T
            outgoing = np.linalg.solve(own - s * terms[:, None, 1 : 1 + ports], s[:, :, port, None])[..., 0]
            shown[:, :, port] = terms[:, :1] * own[port] + (1 + terms[:, 1 + ports :]) * outgoing
        random = np.random.default_rng([self.seed, 2, sweep])
        levels = np.where(own, *_NOISE_DB[self.kind.name]) if noise_db is None else noise_db
        shown += 10 ** (levels / 20) / math.sqrt(2) * (random.standard_normal((*s.shape, 2)) @ [1, 1j])
        if self.is_one_path:
            missing = np.random.default_rng([self.seed, 4]).uniform(0, _MISSING_SECONDS)
            shown[:, 1:, 0] *= np.exp(2j * np.pi * f * missing)[:, None]
            shown[:, :, 1:] = 0
            if random.uniform() < _GLITCH_CHANCE:
                glitch = _GLITCH * np.exp(2j * np.pi * random.uniform())
                shown[random.integers(len(f)), random.integers(ports), 0] += glitch
        return np.abs(shown) + 0j if self.kind.name == "scalar" else shown
