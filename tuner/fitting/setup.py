"""One sweep, and what is assumed to stand between it and the circuit: a fixture and an analyser."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from tuner.base.arrays import Complexes, Flags, Reals
from tuner.fitting.analyser import IDEAL, Analyser
from tuner.fitting.error_terms import ErrorTerms
from tuner.fitting.fixture import DELAY, LOSS, PHASE, THRU, FitSamples

USUAL_DELAY_SECONDS, DELAY_TAILS = 3e-9, 2.0  # a Student prior: any cable is possible, but a long one needs evidence
_ANY_PHASE, _OPEN_PHASE = 1.0, 30.0  # radians
_USUAL_LOSS, MOST_LOSS = 0.03, 0.17  # nepers at each port: 0.26 dB and 1.5 dB
_USUAL_THRU_SECONDS = 40e-12


@dataclass(frozen=True, eq=False)
class Setup:
    """`freedom` holds the rows of the fixture that may move. `bands` of ripple make up each error term.

    `least_variance` keeps a fit from bending the error terms to what the circuit lacks. `rough_fixture` says how far
    away the analyser's ports are. The error terms may jump at `switch_hz`, where the analyser changes band.
    `steady` adds to each a part that does not turn over the sweep, with that share of its size.
    """

    samples: FitSamples
    freedom: frozenset[int]
    analyser: Analyser = IDEAL
    bands: int = 1
    least_variance: float = 0.0
    rough_fixture: Reals | None = field(default=None, repr=False)
    switch_hz: float | None = None
    steady: float = 0.0

    @cached_property
    def terms(self) -> ErrorTerms:
        fixture = self.samples.no_fixture() if self.rough_fixture is None else self.rough_fixture
        return ErrorTerms(self.samples, fixture, self.analyser, self.bands, self.switch_hz, self.steady)

    @property
    def open_ports(self) -> Flags:
        """The ports (P,) whose delay may be wrong by half turns, so that its phase is fitted apart from its slope.

        Such a port shows only in the passband of a transmission, and half a turn is a plausible cable.
        """
        samples = self.samples
        is_open = DELAY in self.freedom and samples.has_reflection and samples.centre_hz * USUAL_DELAY_SECONDS > 0.25
        return np.asarray(~samples.measured[:: samples.ports + 1] & is_open)

    @cached_property
    def fixture_deviations(self) -> Reals:
        """What is assumed of the fixture (4, P); zero for what is held."""
        omega = 2 * math.pi * self.samples.centre_hz
        thru = omega * _USUAL_THRU_SECONDS / math.sqrt(2)
        usual = {PHASE: _ANY_PHASE, DELAY: omega * USUAL_DELAY_SECONDS, LOSS: _USUAL_LOSS, THRU: thru}
        deviations = self.samples.no_fixture()
        for row in self.freedom:
            deviations[row] = usual[row]
        deviations[PHASE, self.open_ports] = _OPEN_PHASE
        if not self.samples.has_reflection and self.samples.ports == 2:
            deviations[:, 1] = 0  # only the sum of the two shows
        return deviations

    def residual(self, s: Complexes, fixture: Reals, errors: Complexes | None) -> Complexes:
        """What the analyser would show of `s` (F, P, P), less what it did: (F, P²), and zero where not measured."""
        samples = self.samples
        shown = (s if errors is None else self.terms.shown(s, errors)).reshape(samples.s.shape)
        if not samples.has_phase:
            return np.asarray((np.hypot(np.abs(shown), samples.floor) - np.abs(samples.s)) * samples.measured + 0j)
        return np.asarray((shown - samples.without(fixture)) * samples.measured)
