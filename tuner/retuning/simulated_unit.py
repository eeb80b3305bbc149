"""Simulated units of a design and their measurements, for trying the bench's commands without a bench."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from tuner.base.errors import InputError, quoted
from tuner.base.files import PathLike, write_atomically
from tuner.base.results import printable
from tuner.built_units import Production
from tuner.circuit.expression import Constant, Expression, Name
from tuner.circuit.mask import mask_span
from tuner.circuit.parameter import Parameter
from tuner.design import Design
from tuner.fitting.unknowns import role_of
from tuner.retuning.result import Adjustment
from tuner.retuning.simulated_analyser import SimulatedAnalyser

if TYPE_CHECKING:
    import skrf

POINTS = 401
_MOST_TRIMS = 1 << 16
_DELAYS = (0.05e-9, 0.6e-9)
_UNKNOWN_SHARE = {"parasitic": 0.2, "q": 0.1, "loss": 0.1}


@dataclass(frozen=True)
class SimulatedUnit:
    """A built unit, which `circuit` describes exactly, in a fixture with these delays in seconds, on that analyser."""

    circuit: Design
    delay_s: tuple[float, ...]
    seed: int
    trims: int = 0
    analyser: SimulatedAnalyser | None = None

    def trimmed(self, adjustments: Iterable[Adjustment]) -> "SimulatedUnit":
        """The same unit after the advice is carried out to the letter."""
        elements = dict(self.circuit.elements)
        for adjustment in adjustments:
            if adjustment.element not in elements:
                raise InputError(f"the advice is for another design: there is no element {quoted(adjustment.element)}")
            element = elements[adjustment.element]
            if adjustment.field not in element.kind.fields:
                raise InputError(f"element {quoted(adjustment.element)} has no field {quoted(adjustment.field)}")
            elements[adjustment.element] = element.with_fields(
                {adjustment.field: element[adjustment.field] + adjustment.change}
            )
        return replace(self, circuit=replace(self.circuit, elements=elements), trims=self.trims + 1)

    def turned(self, element: str, field: str, change: float) -> "SimulatedUnit":
        """The same unit with `change`, in SI units, added to one field of one element, as by a hand."""
        return self.trimmed([Adjustment(element, field, change, {}, "")])

    def measure(
        self, f: ArrayLike | None = None, *, noise_db: float | None = None, backwards: bool = False, sweep: int = 0
    ) -> "skrf.Network":
        """What the analyser shows at `f` in Hz: by default 401 points over the mask.

        `noise_db` is the rms of the noise, in place of the analyser's own. Each `sweep` has other noise.
        """
        if noise_db is not None and not -math.inf <= noise_db <= 0:
            raise InputError(f"the noise is {noise_db} dB; give a level below 0 dB, such as -65")
        if backwards:
            self.circuit.require_two_ports("measuring backwards")
        network = self.circuit.network(np.linspace(*sweep_span(self.circuit), POINTS) if f is None else f)
        s, turn = network.s, np.exp(-2j * np.pi * network.f[:, None] * self.delay_s)
        if backwards:
            s, network.z0 = s[:, ::-1, ::-1], network.z0[:, ::-1]
        analyser = self.analyser or SimulatedAnalyser.named("ideal", self.seed)
        number = self.trims + _MOST_TRIMS * sweep
        network.s = analyser.reading(network.f, s * turn[:, :, None] * turn[:, None, :], number, noise_db)
        title = printable(self.circuit.title).encode("ascii", "replace").decode()
        network.name = f"simulated unit {self.seed}"
        network.comments = f" Simulated by Filter Tuner, not measured: unit {self.seed} of {title or 'a design'}"
        return network

    def save(
        self, path: PathLike, f: ArrayLike | None = None, *, noise_db: float | None = None, backwards: bool = False
    ) -> None:
        """Write `measure` as a Touchstone file that says it is simulated. Unequal ports need version 2."""
        version = "1.0" if len(set(self.circuit.impedances)) == 1 else "2.0"
        network = self.measure(f, noise_db=noise_db, backwards=backwards)
        write_atomically(path, network.write_touchstone(return_string=True, skrf_comment=False, version=version))


def sweep_span(design: Design) -> tuple[float, float]:
    """The mask's span; around a mask that is one frequency, a tenth to each side."""
    start, stop = mask_span(design.require_mask())
    return (start, stop) if start < stop else (0.9 * start, 1.1 * stop)


def simulate(design: Design, *, seed: int = 0, analyser: str = "ideal", fault: str | None = None) -> SimulatedUnit:
    """A unit with its parts drawn by their tolerances and, unknown to the design, its parasitics off by up to 20 %,
    its Q by up to 10 %, and 0.05 to 0.6 ns of delay at each port.

    `analyser` is "ideal", "two-port", "one-path" or "scalar". A `fault` gives its errors another form: "long-cable",
    "drift" or "band-switch".
    """
    if seed < 0:
        raise InputError("the seed is negative; give one of zero or more")
    production, random = Production(design), np.random.default_rng([seed, 1])
    values = dict(zip(production.unit.parameters, production.values(production.deviations(seed, 1))[0], strict=True))
    numbers: dict[str, Expression] = {name: Constant(float(value)) for name, value in values.items()}
    drifting: dict[str, Parameter] = {}
    for name, parameter in production.unit.parameters.items():
        if parameter.tempco:  # it stays a parameter, so that the unit drifts as the design does
            own = re.sub(r"\W", "_", f"p{len(drifting)}_{name}")
            drifting[own], numbers[name] = Parameter(float(values[name]), tempco=parameter.tempco), Name(own)
    elements = {}
    for name, element in production.unit.elements.items():
        shares = {key: _UNKNOWN_SHARE.get(role_of(element, key), 0.0) * random.uniform(-1, 1) for key in element.fields}
        elements[name] = element.with_fields(
            {key: element[key].substitute(numbers) * (1 + s) for key, s in shares.items()}
        )
    delays = tuple(random.uniform(*_DELAYS, len(design.ports)).tolist())
    circuit = replace(design, parameters=drifting, elements=elements, source=None)
    return SimulatedUnit(circuit, delays, seed, analyser=SimulatedAnalyser.named(analyser, seed, fault))
