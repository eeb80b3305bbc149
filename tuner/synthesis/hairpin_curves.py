"""The three design curves, all read off one test circuit: two equal hairpins, each with its tap.

The pair's even and odd halves reflect S11 ± S21, and each has one resonance. The two natural frequencies give
the resonant frequency and k, and their damping gives Qe. None of it depends on the length of the feed lines,
and it works alike on the fast model and on a full-wave run.
"""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tuner.base.arrays import Complexes, Reals
from tuner.base.errors import TunerWarning
from tuner.base.units import SPEED_OF_LIGHT
from tuner.design import Design
from tuner.microstrip.elements import fields_of
from tuner.microstrip.geometry import Hairpin
from tuner.microstrip.modes import line_on

PERFECT_METAL = 1e30
"""S/m"""
_WINDOW = np.linspace(-1, 1, 96)
_REACH = 0.25  # of the resonant frequency, each way
_BACKGROUND_DEGREE = 7


class PairFigures(NamedTuple):
    frequency_hz: float
    external_q: float
    coupling: float


def half_wave(hairpin: Hairpin) -> float:
    """Frequency × half a wavelength on an arm, in Hz·m."""
    return float(SPEED_OF_LIGHT / 2 / np.sqrt(line_on(hairpin.board, hairpin.width).static[0]))


def beyond_arms(hairpin: Hairpin) -> float:
    """Roughly what the bend and the open ends add to a resonator's two arms, in metres."""
    return hairpin.spacing + 0.6 * hairpin.width + 0.4 * hairpin.board.height


def window(hairpin: Hairpin, length: float) -> Reals:
    """Frequencies around the resonance of arms of this length."""
    return half_wave(hairpin) / (2 * length + beyond_arms(hairpin)) * (1 + _REACH * _WINDOW)


def without_loss(hairpin: Hairpin) -> Hairpin:
    return replace(hairpin, board=replace(hairpin.board, tan_delta=0.0, conductivity=PERFECT_METAL))


def read_pair(s: Complexes, f: Reals) -> PairFigures:
    """The figures of a lossless pair, from its S at the frequencies of `window`."""
    even, odd = (_natural_frequency(s[:, 0, 0] + sign * s[:, 1, 0], f) for sign in (1, -1))
    low, high = sorted((abs(even), abs(odd)))
    external_q = (low + high) / (2 * (even.imag + odd.imag))
    return PairFigures(float(np.sqrt(low * high)), external_q, (high**2 - low**2) / (high**2 + low**2))


def _natural_frequency(reflection: Complexes, f: Reals) -> complex:
    """The pole p for which reflection·(f − p) is smoothest."""
    smooth = np.polynomial.chebyshev.chebvander(_WINDOW, _BACKGROUND_DEGREE)
    solution = np.linalg.lstsq(np.column_stack([reflection, smooth]), reflection * _WINDOW)[0]
    return complex(f.mean() * (1 + _REACH * solution[0]))


@contextmanager
def on_scratch_designs() -> Iterator[None]:
    """Doubts about a design that the user never sees would only confuse."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", TunerWarning)
        yield


def scratch_design(hairpin: Hairpin, ohms: float, named: Mapping[str, str]) -> Design:
    """The hairpin alone between two ports; `named` gives some of its fields a parameter each."""
    fields = fields_of(hairpin)
    element = {"type": "hairpin", "nodes": ["in", "out"], **fields, **named}
    parameters = {name: fields[key] for key, name in named.items()}
    return Design.from_dict({"ports": {"in": ohms, "out": ohms}, "parameters": parameters, "elements": {"f": element}})


class FastPair:
    """The design curves of one kind of hairpin, from the fast model."""

    def __init__(self, hairpin: Hairpin, ohms: float) -> None:
        length = hairpin.lengths[0]
        tap = min(hairpin.tap, (length - hairpin.width) / 2.01)
        self.hairpin = without_loss(hairpin.pair(length=length, tap=tap, gap=hairpin.board.height))
        self._design = scratch_design(self.hairpin, ohms, {"length1": "L", "length2": "L", "tap": "P", "gap1": "S"})

    def read(self, length: Reals, tap: Reals, gap: Reals) -> Reals:
        """A row of `PairFigures` for each of N pairs."""
        f = np.array([window(self.hairpin, arm) for arm in length])
        with on_scratch_designs():
            s = self._design.solver.s(np.column_stack([length, tap, gap]), f)
        return np.array([read_pair(*pair) for pair in zip(s, f, strict=True)])
