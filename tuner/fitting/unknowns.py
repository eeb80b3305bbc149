"""What a fit may move, and what is believed of each value before any measurement."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from typing import Literal, NamedTuple

from tuner.base.errors import InputError, quoted, suggestion
from tuner.base.units import HERTZ, NUMBER, SPEED_OF_LIGHT, Dimension
from tuner.circuit.elements import Element
from tuner.circuit.expression import Name
from tuner.circuit.microstrip_types import BOARD_FIELDS
from tuner.circuit.parameter import Parameter, Tolerance
from tuner.design import Design

Role = Literal["value", "material", "parasitic", "loss", "q", "board", "drawn", "strip", "gap"]
LOSSLESS_Q = 1e9
ETCHING = "etching"
JUNCTION = ".junction"  # ends the name of what a strip seems longer than it is drawn
_LOSS_OF_A_LOSSLESS_PART = 1e-3

_ROLES: dict[str, Role] = {"q": "q", "esr": "loss", "rm": "loss", "tan_delta": "loss"}
_USUAL_LOSS = {"resonator": "q", "inductor": "esr", "crystal": "rm"}
_CRYSTAL_DOUBT = 1e-3  # a crystal's frequency is known so much better than another value
_ROLES |= dict.fromkeys(("er", "z0", "height", "thickness"), "material")
_ETCHED: dict[Role, float] = {"strip": 1.0, "gap": -1.0}
_USUAL_ETCH = 40e-6  # m, on the width of a strip
_BOARD_DOUBT = 0.04
_OF_ONE_REEL = 0.3


@dataclass(frozen=True)
class Unknown:
    """A parameter, or an element's literal field ("Res1.q"). `parameter` holds what the file says of it."""

    name: str
    parameter: Parameter
    role: Role
    users: tuple[str, ...]
    field: str | None = None
    lowest: float = -math.inf
    highest: float = math.inf
    is_written: bool = True

    @property
    def start(self) -> float:
        return self.parameter.value

    @property
    def is_lossless(self) -> bool:
        """A Q that the design leaves out. Its prior is that of 1/Q."""
        return self.role == "q" and self.start >= LOSSLESS_Q

    @property
    def is_stray(self) -> bool:
        """Parasitics and losses, which nobody knows well."""
        return self.role in ("parasitic", "loss", "q")

    @property
    def is_drawn(self) -> bool:
        """A size in a board's artwork that the file does not doubt. It is made as drawn, but for the etching."""
        return self.role in ("drawn", *_ETCHED) and not (_has_tolerance(self.parameter) or self.parameter.trim)


class Prior(NamedTuple):
    """Standard deviations in SI units: of what all of a value's users share, and of each user on its own.

    `tails` is the degrees of freedom of a Student distribution: the fewer, the more readily it is found far out.
    `common` is what one deviation of a cause that it shares with other values adds to it, and `cause` names that.
    """

    shared: float
    own: float
    tails: float
    common: float = 0.0
    cause: str = ""


Priors = list[tuple[Unknown, Prior]]


def role_of(element: Element, key: str) -> Role:
    if element.kind.fields[key].parasitic or (element.parasitic and key in (element.kind.strength or element.fields)):
        return "parasitic"
    if "height" in element.kind.fields and key != "tan_delta":
        stem = key.rstrip("0123456789")
        is_strip, is_gap = stem.endswith("width"), stem in ("gap", "spacing")
        return "strip" if is_strip else "gap" if is_gap else "board" if key in BOARD_FIELDS else "drawn"
    return _ROLES.get(key, "value")


def _has_tolerance(parameter: Parameter) -> bool:
    return bool(parameter.tolerance or parameter.lot_tolerance)


def _parameters(design: Design) -> Iterator[Unknown]:
    for name, parameter in design.parameters.items():
        uses = [(n, e, key) for n, e in design.elements.items() for key in e.fields if name in e[key].names]
        if not uses or all(key == "q_at" for _, _, key in uses) or (parameter.inside and not _has_tolerance(parameter)):
            continue
        roles = {role_of(element, key) for _, element, key in uses}
        specs = [element.kind.fields[key] for _, element, key in uses if element[key] == Name(name)]
        role = roles.pop() if len(roles) == 1 else "drawn" if roles <= {"drawn", *_ETCHED} else "value"
        yield Unknown(
            name,
            parameter,
            "loss" if role == "q" and not specs else role,
            tuple(dict.fromkeys(user for user, _, _ in uses)),
            lowest=max((spec.lowest for spec in specs), default=-math.inf),
            highest=min((spec.highest for spec in specs), default=math.inf),
        )


def _literals(design: Design) -> Iterator[Unknown]:
    for name, element in design.elements.items():
        for key, spec in element.kind.fields.items():
            if element[key].names or element.inside:  # a subcircuit's own file is never written
                continue
            value, role = float(element[key].evaluate({})), role_of(element, key)
            if (
                (math.isinf(value) and role != "q")
                or key == "q_at"
                or (key in ("cp", "esl") and "srf" in element.fields)
            ):
                continue
            parameter = Parameter(min(value, LOSSLESS_Q) if role == "q" else value, dimension=spec.dimension)
            is_written = key in element.fields and math.isfinite(value)
            yield Unknown(f"{name}.{key}", parameter, role, (name,), key, spec.lowest, spec.highest, is_written)


def candidates(design: Design) -> list[Unknown]:
    """All that could be fitted, with the fields that the file leaves at their defaults."""
    return [*_parameters(design), *(u for u in _literals(design) if u.name not in design.parameters)]


def usual(design: Design, *, add_loss: bool) -> list[Unknown]:
    """Every number in the circuit. `add_loss` also gives a Q to resonators and coils that have none."""

    def is_missing_loss(unknown: Unknown) -> bool:
        element = design.elements[unknown.users[0]]
        return "q" not in element.fields and _USUAL_LOSS.get(element.type, "") == unknown.field

    return [u for u in candidates(design) if u.is_written or (add_loss and is_missing_loss(u))]


def named(design: Design, pattern: str) -> list[Unknown]:
    """What a parameter's name, "Res1.q", "*.q" or an element's name stands for."""
    known = candidates(design)
    found = (
        [u for u in known if u.name == pattern]
        or [u for u in known if pattern in u.users and u.is_written]
        or [u for u in known if fnmatchcase(u.name, pattern) and u.is_written]
        or [u for u in known if fnmatchcase(u.name, pattern) and u.is_stray]
    )
    if found:
        return found
    element, _, key = pattern.rpartition(".")
    if element in design.elements and key in design.elements[element].fields:
        cure = f"name {' or '.join(sorted(design.elements[element][key].names))}, which sets it"
    else:
        cure = suggestion(pattern, [u.name for u in known if u.is_written])
    raise InputError(f"{quoted(pattern)} is not a value that can be fitted; {cure}")


def with_literals_named(design: Design, unknowns: Iterable[Unknown]) -> Design:
    """The same circuit, in which each of these that was a literal is a parameter."""
    parameters, elements = dict(design.parameters), dict(design.elements)
    for unknown in unknowns:
        if unknown.field is not None:
            parameters[unknown.name] = unknown.parameter
            elements[unknown.users[0]] = elements[unknown.users[0]].with_fields({unknown.field: Name(unknown.name)})
    return replace(design, parameters=parameters, elements=elements)


def natural_size(dimension: Dimension | None, ohms: float, hertz: float) -> float:
    """The value of this dimension that is as large as the ports' impedance, or a radian long, at that frequency."""
    ohm, second, metre, _ = dimension or NUMBER
    omega = 2 * math.pi * hertz
    return float(ohms**ohm * omega**-second * (SPEED_OF_LIGHT / omega) ** metre)


def _deviation(parameter: Parameter, tolerance: Tolerance | None) -> float:
    spread = math.sqrt(3) if parameter.distribution == "uniform" else 3
    return 0.0 if tolerance is None else float(tolerance.at(parameter.value)) / spread


def _share(unknown: Unknown, share: float, natural: float) -> float:
    """A share of the value, or of something small of its kind if it is zero."""
    share *= _CRYSTAL_DOUBT if unknown.role == "value" and unknown.parameter.dimension == HERTZ else 1.0
    return share * (abs(unknown.start) or 0.01 * natural)


def _anywhere_in_range(unknown: Unknown, natural: float) -> float:
    low, high = unknown.parameter.bounds
    if not unknown.parameter.tunable:
        return _share(unknown, 0.05, 10 * natural)
    return min((high - low) / 4, 0.1 * unknown.start) if low > 0 and unknown.start > 0 else (high - low) / 4


def is_unstated(unknown: Unknown) -> bool:
    """A main value of which the file does not say how far it may be off."""
    parameter = unknown.parameter
    has_tolerance = _deviation(parameter, parameter.tolerance) or _deviation(parameter, parameter.lot_tolerance)
    return not (has_tolerance or parameter.trim or unknown.is_stray)


def prior_of_a_unit(unknown: Unknown, natural: float, doubt: float = 1.0) -> Prior:
    """For a unit built to the design: its tolerances hold, and what has none is close to its value, but for `doubt`."""
    parameter = unknown.parameter
    shared, own = _deviation(parameter, parameter.lot_tolerance), _deviation(parameter, parameter.tolerance)
    if parameter.trim:  # someone may have turned it already
        return Prior(shared, own or _anywhere_in_range(unknown, natural), 3)
    if unknown.is_stray:
        return Prior(
            shared, _LOSS_OF_A_LOSSLESS_PART if unknown.is_lossless else own or _share(unknown, 0.2, natural), 4
        )
    if is_unstated(unknown) and unknown.role == "board":
        return Prior(_share(unknown, _BOARD_DOUBT / 2, natural), 0.0, 30)
    if is_unstated(unknown):
        return Prior(0.0, doubt * _share(unknown, 0.002, natural), 8)
    if not shared and len(unknown.users) > 1:  # parts from one reel may all be off together
        return Prior(0.0, own, 30, _OF_ONE_REEL * own, unknown.name)
    return Prior(shared, own, 30)


def prior_of_a_guess(unknown: Unknown, natural: float) -> Prior:
    """For a design whose values are to be found: they are first guesses, unless they have a tolerance."""
    parameter = unknown.parameter
    own = _deviation(parameter, parameter.tolerance)
    if stated := math.hypot(own, _deviation(parameter, parameter.lot_tolerance)):
        return Prior(stated, own, 30 if unknown.role == "board" else 4)
    if unknown.role == "board":
        return Prior(_share(unknown, _BOARD_DOUBT, natural), 0.0, 30)
    if unknown.is_drawn:
        return Prior(0.0, 0.0, 30, _USUAL_ETCH * _ETCHED.get(unknown.role, 0.0), ETCHING)
    if unknown.is_stray:
        shared = max(0.5 * abs(unknown.start), 0.001 * natural) if unknown.start else 0.02 * natural
        shared = _LOSS_OF_A_LOSSLESS_PART if unknown.is_lossless else shared
    elif unknown.role == "material" and not parameter.tunable:
        shared = _share(unknown, 0.01, natural)
    else:
        shared = _anywhere_in_range(unknown, natural)
    return Prior(shared, 0.0 if unknown.role == "material" else shared / 3, 4)
