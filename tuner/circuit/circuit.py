"""A circuit and its mask, as immutable data in SI units."""

import math
from collections.abc import Iterable, Mapping
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from types import MappingProxyType
from typing import Any, NamedTuple, Self

from tuner.base.errors import InputError, quoted, suggestion
from tuner.base.files import Text
from tuner.base.toml_tables import located
from tuner.circuit.elements import Element
from tuner.circuit.expression import Name, Operand
from tuner.circuit.mask import Mask
from tuner.circuit.parameter import Parameter
from tuner.circuit.temperature import ROOM_CELSIUS


class SourceFile(NamedTuple):
    """The text that a circuit was read from, kept so that saving changes nothing but values."""

    text: Text
    name: str | None
    folder: Path


class Part(NamedTuple):
    """One element's own copy of a parameter."""

    element: str
    parameter: str

    @property
    def name(self) -> str:
        return f"{self.element}:{self.parameter}"


@dataclass(frozen=True, repr=False)
class Circuit:
    ports: Mapping[str, float]
    parameters: Mapping[str, Parameter]
    elements: Mapping[str, Element]
    mask: Mask = ()
    title: str = ""
    source: SourceFile | None = field(default=None, compare=False)
    temperature: tuple[float, float] | None = None
    """The lowest and the highest at which the mask must hold, in °C."""

    def __post_init__(self) -> None:
        for name in ("ports", "parameters", "elements"):
            object.__setattr__(self, name, MappingProxyType(dict(getattr(self, name))))

    def __reduce__(self) -> tuple[Any, ...]:
        tables = dict(self.ports), dict(self.parameters), dict(self.elements)
        return type(self), (*tables, self.mask, self.title, self.source, self.temperature)

    def __repr__(self) -> str:
        counts = f"{len(self.elements)} elements, {len(self.parameters)} parameters, {len(self.mask)} limits"
        return f"<{type(self).__name__} {self.title!r}: {counts}>"

    @property
    def values(self) -> dict[str, float]:
        """Each parameter's present value, in SI units."""
        return {name: parameter.value for name, parameter in self.parameters.items()}

    @property
    def impedances(self) -> tuple[float, ...]:
        """The reference impedance of each port, in ohms."""
        return tuple(self.ports.values())

    @cached_property
    def used(self) -> frozenset[str]:
        """The parameters that some element uses."""
        return frozenset().union(*(element.names for element in self.elements.values()))

    def locating_errors(self) -> AbstractContextManager[None]:
        """A context in which an InputError gains the name of this circuit's file, and a line."""
        return located(self.source.name, self.source.text.content) if self.source else located(None, "")

    def require_mask(self) -> Mask:
        if not self.mask:
            with self.locating_errors():
                raise InputError("there is no mask to meet; add a [[mask]] entry with from, to and a limit")
        return self.mask

    def require_two_ports(self, job: str) -> None:
        if len(self.ports) != 2:
            with self.locating_errors():
                fault = f"{job} needs a two-port, and this design has {len(self.ports)}"
                raise InputError(f"{fault}; give the filter a design file of its own", keys=("ports",))

    def require_parameters(self, names: Iterable[str]) -> None:
        for name in names:
            if name not in self.parameters:
                raise InputError(f"{quoted(name)} is not a parameter; {suggestion(str(name), self.parameters)}")

    def with_values(self, values: Mapping[str, float]) -> Self:
        """The same circuit with these parameters at new values, in SI units."""
        self.require_parameters(values)
        changed = {name: replace(self.parameters[name], value=_finite(name, value)) for name, value in values.items()}
        return replace(self, parameters={**self.parameters, **changed})

    def at_temperature(self, celsius: float) -> Self:
        """The circuit with each value as it is at that temperature. It has no range, and nothing drifts further."""
        rise = _finite("the temperature", celsius) - ROOM_CELSIUS
        drifted = {
            name: replace(p, value=p.value * (1 + p.tempco * rise), tempco=0.0) for name, p in self.parameters.items()
        }
        return replace(self, parameters=drifted, temperature=None)

    def with_parts_fixed(self) -> Self:
        """The circuit with each `choose_from` part held at its present file."""
        if not any(element.choose_from for element in self.elements.values()):
            return self
        return replace(self, elements={name: replace(e, choose_from=None) for name, e in self.elements.items()})

    def parasitics(self) -> dict[str, tuple[str, str]]:
        """Each parasitic's name ("Cjump", "Cin.esl"), with its element and its key in `Element.parasitics`."""
        return {
            f"{name}.{key}" if key else name: (name, key)
            for name, element in self.elements.items()
            for key in element.parasitics()
        }

    def with_parasitics(self, strengths: Mapping[str, Operand]) -> Self:
        """With each named parasitic at that share of its size."""
        elements, places = dict(self.elements), self.parasitics()
        for parasitic, strength in strengths.items():
            name, key = places[parasitic]
            elements[name] = elements[name].faded(key, strength)
        return replace(self, elements=elements)

    def ideal(self) -> Self:
        """The circuit with its parasitics at zero. Loss stays."""
        return self.with_parasitics(dict.fromkeys(self.parasitics(), 0.0))

    def split(self, names: Iterable[str]) -> tuple[Self, tuple[Part, ...]]:
        """Give each element its own copy of these parameters, named `Part.name`, as in a built unit."""
        shared = set(names)
        parts = tuple(Part(name, p) for name, element in self.elements.items() for p in sorted(element.names & shared))
        elements = dict(self.elements)
        for part in parts:
            elements[part.element] = elements[part.element].substitute({part.parameter: Name(part.name)})
        parameters = {name: parameter for name, parameter in self.parameters.items() if name not in shared}
        parameters |= {part.name: self.parameters[part.parameter] for part in parts}
        return replace(self, parameters=parameters, elements=elements), parts


def _finite(name: str, value: float) -> float:
    with suppress(TypeError, ValueError):
        if math.isfinite(number := float(value)):
            return number
    raise InputError(f"the value of {quoted(name)} is {quoted(value)}; give one finite number in SI units")
