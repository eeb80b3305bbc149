"""The element types and their fields. What each does electrically is in solver/element_models.py."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING

from tuner.base.units import FARAD, HENRY, HERTZ, METRE, NUMBER, OHM, SIEMENS
from tuner.circuit.expression import Constant, Expression, Operand, combine
from tuner.circuit.fields import POSITIVE, ElementType, Field
from tuner.circuit.microstrip_types import MICROSTRIP_TYPES

if TYPE_CHECKING:
    from tuner.touchstone import Measurement

GROUND = "gnd"


_ESR = Field(OHM, 0.0)
_Z0 = Field(OHM, lowest=POSITIVE)
_ER = Field(NUMBER, 1.0, lowest=POSITIVE)
_Q = Field(NUMBER, math.inf, POSITIVE)
_SRF = Field(HERTZ, math.inf, POSITIVE, parasitic=True)
_PADS, _LEADS = Field(FARAD, 0.0, parasitic=True), Field(HENRY, 0.0, parasitic=True)

ELEMENT_TYPES: dict[str, ElementType] = {
    "resistor": ElementType({"r": Field(OHM)}),
    "capacitor": ElementType({"c": Field(FARAD), "esr": _ESR, "esl": _LEADS, "q": _Q, "srf": _SRF}, {"c": 1}),
    "inductor": ElementType(
        {"l": Field(HENRY), "esr": _ESR, "cp": _PADS, "q": _Q, "q_at": Field(HERTZ, math.inf, POSITIVE), "srf": _SRF},
        {"l": 1, "esr": 1},
    ),
    "resonator": ElementType({"z0": _Z0, "length": Field(METRE, lowest=POSITIVE), "er": _ER, "q": _Q}, {"z0": -1}),
    "line": ElementType({"z0": _Z0, "length": Field(METRE), "er": _ER, "q": _Q}, {"length": 1}),
    "crystal": ElementType(
        {"fs": Field(HERTZ, lowest=POSITIVE), "lm": Field(HENRY, lowest=POSITIVE), "rm": _ESR, "c0": Field(FARAD, 0.0)}
    ),
    "transformer": ElementType({"ratio": Field(NUMBER, lowest=-math.inf)}, terminals=4),
    "mutual": ElementType({"k": Field(NUMBER, lowest=-1.0, highest=1.0)}, {"k": 1}, 0, ("inductors",)),
    "inverter": ElementType({"j": Field(SIEMENS, lowest=-math.inf)}, {"j": 1}),
    "touchstone": ElementType({}, terminals=None, other_keys=("file", "choose_from")),
    "subcircuit": ElementType({}, terminals=None, other_keys=("file", "subckt", "set")),
    **MICROSTRIP_TYPES,
}
# The field by which a part is bought.
MAIN_FIELDS = {"resistor": "r", "capacitor": "c", "inductor": "l", "crystal": "fs", "transformer": "ratio"}
MAIN_FIELDS |= {"resonator": "length", "line": "length", "inverter": "j", "mutual": "k"}
RIVAL_FIELDS = (("srf", "cp"), ("srf", "esl"))  # two ways to say one thing


@dataclass(frozen=True)
class Element:
    """One entry of [elements]. `fields` holds those that were given; `element["q"]` falls back on the default.

    `choose_from` is a pattern of files, from the root. `inside` names the subcircuit that it came with, if any.
    If it is a piece of a vendor's model, `model` has the name of that part, and of its file.
    A `mapped` hairpin is a model that `refine` aligned: its fields are not the dimensions to build.
    """

    type: str
    nodes: tuple[str, ...]
    fields: Mapping[str, Expression]
    parasitic: bool = False
    inductors: tuple[str, ...] = ()
    file: Path | None = None
    data: "Measurement | None" = field(default=None, compare=False, repr=False)
    spelling: Mapping[Expression, str] = field(default_factory=dict, compare=False, repr=False)
    choose_from: Path | None = None
    inside: str | None = field(default=None, compare=False, repr=False)
    model: tuple[str, str] | None = field(default=None, compare=False, repr=False)
    mapped: bool = False

    @property
    def kind(self) -> ElementType:
        return ELEMENT_TYPES[self.type]

    @property
    def names(self) -> frozenset[str]:
        """The parameters that it uses."""
        return frozenset().union(*(expression.names for expression in self.fields.values()))

    def __getitem__(self, key: str) -> Expression:
        return self.fields[key] if key in self.fields else Constant(self.kind.fields[key].default or 0.0)

    def with_fields(self, fields: Mapping[str, Expression]) -> "Element":
        return replace(self, fields={**self.fields, **fields})

    def substitute(self, replacements: Mapping[str, Expression]) -> "Element":
        return self.with_fields({key: value.substitute(replacements) for key, value in self.fields.items()})

    def parasitics(self) -> dict[str, Mapping[str, float]]:
        """Its parasitics, each with the fields that fade with it. The element itself has the key ""."""
        if self.parasitic and self.kind.strength:
            return {"": {key: power for key, power in self.kind.strength.items() if key in self.fields}}
        return {key: {key: -0.5 if key == "srf" else 1} for key in self.fields if self.kind.fields[key].parasitic}

    def faded(self, parasitic: str, strength: Operand) -> "Element":
        """With one of its parasitics at that share of its size."""
        powers = self.parasitics()[parasitic].items()
        return self.with_fields(
            {
                key: self[key] * strength if power > 0 else self[key] / combine("^", strength + 1e-20, -power)
                for key, power in powers
            }
        )
