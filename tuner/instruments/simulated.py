"""A simulated unit on a simulated analyser, whose trims can be turned."""

import numpy as np

from tuner.base.errors import InputError, quoted
from tuner.built_units import Production
from tuner.circuit.circuit import Part
from tuner.fitting.analyser import ANALYSERS
from tuner.instruments.source import SourceOptions, SweepSource
from tuner.instruments.stimulus import Stimulus, stimulus_for
from tuner.retuning.simulated_unit import simulate
from tuner.touchstone import Measurement

HAND_ERROR = 0.2  # rms, as a share of each move
_RATE_ERROR = 1.4  # a screw's true rate is within this factor of the design's
_TURNS_IN_RANGE = 10.0  # of a screw whose rate the design does not give


class SimulatedSource(SweepSource):
    """`address` may hold a seed and a class of analyser, as in "7,two-port". The units are those of `simulate`."""

    def __init__(self, address: str, options: SourceOptions) -> None:
        super().__init__(f"simulated:{address}", options)
        if options.design is None:
            cure = "use it with `tuner bench`, or write one sweep with `tuner simulate`"
            raise InputError(f"a simulated unit needs a design; {cure}")
        self.design, self._seed, self._analyser = options.design, 0, "one-path"
        for word in filter(None, (word.strip().lower() for word in address.split(","))):
            if word.isascii() and word.isdigit() and len(word) < 10:
                self._seed = int(word)
            elif word in ANALYSERS:
                self._analyser = word
            else:
                cure = f"give a seed, a class of analyser ({', '.join(ANALYSERS)}) or both, as in simulated:7,two-port"
                raise InputError(f"{quoted(word)} is not understood; {cure}")
        self._production, self._random = Production(self.design), np.random.default_rng([self._seed, 6])
        self._rates = {part: self._rate(part) for part in self._production.parts if self._way(part)}
        self._sweeps = 0
        self._build()

    def _way(self, part: Part) -> str | None:
        return self.design.parameters[part.parameter].trim

    def _rate(self, part: Part) -> float:
        """Clockwise is the way that a one-way trim can go, unless the design says otherwise."""
        low, high = self._production.reach_of(part)
        usual = (high - low) / _TURNS_IN_RANGE * (-1 if self._way(part) == "down" else 1)
        stated = self.design.parameters[part.parameter].trim_per_turn or usual
        return float(stated * _RATE_ERROR ** self._random.uniform(-1, 1))

    def _build(self) -> None:
        production, self.unit = self._production, simulate(self.design, seed=self._seed, analyser=self._analyser)
        row = production.values(production.deviations(self._seed, 1))[0]
        self._values = dict(zip(production.unit.parameters, row.tolist(), strict=True))

    def next_unit(self) -> None:
        """Connect another unit of the same design."""
        self._seed += 1
        self._build()

    def require_possible(self, part: Part, change: float | None, turns: float | None) -> None:
        size, way = (change or 0.0) if turns is None else turns * self._rates[part], self._way(part)
        if way == ("down" if size > 0 else "up") and size:
            raise InputError(f"{part.parameter} of {part.element} can only be trimmed {way}; turn it the other way")

    def turn(self, part: Part, change: float | None, turns: float | None, *, roughly: bool = False) -> None:
        """By clockwise `turns` if they are given, or else by `change`. A trim stops at the ends of its range."""
        size = (change or 0.0) if turns is None else turns * self._rates[part]
        size *= max(self._random.normal(1, HAND_ERROR), 0.0) if roughly else 1.0
        (low, high), now, way = self._production.reach_of(part), self._values[part.name], self._way(part)
        low, high = now if way == "up" else min(low, now), now if way == "down" else max(high, now)
        after = self._values | {part.name: min(max(now + size, low), high)}
        for key, expression in self._production.unit.elements[part.element].fields.items():
            if part.name in expression.names:
                step = float(expression.evaluate(after) - expression.evaluate(self._values))
                self.unit = self.unit.turned(part.element, key, step)
        self._values = after

    def _sweep(self, stimulus: Stimulus) -> Measurement:
        whole = stimulus_for(self.design, stimulus.from_hz, stimulus.to_hz, stimulus.points).completed(None)
        self._sweeps += 1
        network = self.unit.measure(whole.frequencies(), sweep=self._sweeps)
        measured = np.asarray(network.s.any(axis=0))
        return Measurement(
            network.f,
            network.s,
            network.z0,
            f"simulated unit {self._seed}",
            measured,
            has_phase=self._analyser != "scalar",
            one_path=not measured.all(),
        )
