"""The answer of `fit`."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from tuner.base.results import Block, Listing, Note, Opening, Result, sentence, signed_db
from tuner.base.units import Unit, natural_unit
from tuner.built_units import in_element
from tuner.circuit.parameter import Parameter
from tuner.design import Design
from tuner.fitting.fitted_measurement import FittedMeasurement, noise_cure
from tuner.fitting.suspects import Finding
from tuner.fitting.unknowns import LOSSLESS_Q
from tuner.verdict.check import CheckResult, check_if_possible, reason_of
from tuner.verdict.next_steps import can_trim, has_tolerances, to_tune


def spoken(name: str) -> str:
    """A value's name for a reader: "l1 of Res3" for "Res3:l1"."""
    element, _, parameter = name.rpartition(":")
    return in_element(parameter, element) if element else name


@dataclass(frozen=True)
class FittedValue:
    """One value in SI units, with its standard deviation.

    `confused_with` names the values that the data cannot tell from it. If there are any, or if it is not `seen`
    at all, then its uncertainty rests on what was assumed beforehand.
    """

    name: str
    before: Parameter
    value: float
    uncertainty: float
    seen: bool
    confused_with: tuple[str, ...]
    is_q: bool = False

    @property
    def determined(self) -> bool:
        return self.seen and not self.confused_with

    def to_dict(self) -> dict[str, Any]:
        numbers = {"start": self.before.value, "value": self.value, "uncertainty": self.uncertainty}
        return {"name": self.name, **numbers, "determined": self.determined, "confused_with": self.confused_with}

    def cells(self) -> list[str | Note]:
        before = self.before
        unit: Unit = before.unit if before.unit.suffix else natural_unit(before.value or self.value, before.dimension)
        scale, suffix = float(unit.scale), f" {unit.suffix.strip()}".rstrip()
        places = min(max(1 - math.floor(math.log10(max(self.uncertainty / scale, 1e-30))), 0), 9)
        found = f"{self.value / scale:.{places}f} ± {self.uncertainty / scale:.{places}f}{suffix}"
        others = ", ".join(map(spoken, self.confused_with[:2])) + (", …" if len(self.confused_with) > 2 else "")
        remark = (
            "measured" if self.determined else Note(f"confused with {others}" if self.seen else "not seen", "warning")
        )
        was = "lossless" if before.value == LOSSLESS_Q else before.show()
        return [
            spoken(self.name),
            was,
            "lossless" if self.value > LOSSLESS_Q / 2 and self.is_q else found,
            remark,
        ]


@dataclass(frozen=True, repr=False)
class FitResult(Result):
    """`design` is the user's design with the fitted values in it."""

    design: Design
    start: Design
    fitted: tuple[FittedValue, ...]
    measurements: tuple[FittedMeasurement, ...]
    notes: tuple[str, ...] = ()
    absurd: tuple[str, ...] = ()
    """The values that had to go so far that the circuit is no longer the design's, if it is not."""
    suspects: tuple[str, ...] = ()
    """What the design lacked, such as "lead inductance": it was added, or a note says how to add it."""

    cure: str = ""
    finding: Finding | None = field(default=None, compare=False)
    """Where a later fit of the same unit starts; not a promised interface."""

    @property
    def values(self) -> dict[str, float]:
        """Each fitted value by its name, such as "er" or "Res1.q"."""
        return {value.name: value.value for value in self.fitted}

    @property
    def uncertainties(self) -> dict[str, float]:
        return {value.name: value.uncertainty for value in self.fitted}

    @property
    def fit_rms(self) -> float:
        """Of the difference in complex S, with the fixture taken off but not the analyser's errors."""
        return float(np.sqrt(np.mean([m.rms**2 for m in self.measurements])))

    @property
    def explained(self) -> bool:
        return not self.absurd and all(m.explained for m in self.measurements)

    def to_dict(self) -> dict[str, Any]:
        return {
            "explained": self.explained,
            "fit_rms": self.fit_rms,
            "values": self.design.values | self.values,
            "uncertainties": self.uncertainties,
            "fitted": [value.to_dict() for value in self.fitted],
            "measurements": [m.to_dict() for m in self.measurements],
            "suspects": self.suspects,
            "notes": [*self.notes, *([] if self.explained else [self.verdict().text])],
        }

    def _failure(self) -> tuple[str, str]:
        """Why the model does not explain the data, and what to do about it."""
        odd = [m for m in self.measurements if not m.explained]
        if not odd:
            names = ", ".join(map(spoken, self.absurd[:3]))
            fault = f"The model does NOT explain the data: it fits only with {names} very far from the design."
            return fault, "Check that the measurement is of this design."
        cure = noise_cure(odd[0].agreement) or self.cure or "look for a missing element or the wrong file"
        if 2 * len(odd) < len(self.measurements):
            names = ", ".join(m.measurement.name for m in odd)
            cure = f"the model explains the other files, so fit again without {names}"
        fault = f"The model does NOT explain {odd[0].measurement.name}: {odd[0].fault}."
        return fault, f"Do not trust these values; {cure}."

    def verdict(self) -> Note:
        if not self.explained:
            return Note(" ".join(self._failure()), "bad")
        what = "measurements" if len(self.measurements) > 1 else "measurement"
        errors = ", which includes the analyser's errors" * any(m.analyser.name != "ideal" for m in self.measurements)
        return Note(f"The model explains the {what}. They differ by {self.fit_rms:.2g} rms in S{errors}.", "good")

    @cached_property
    def judged(self) -> CheckResult | None:
        """The fitted circuit against the mask, if there is one and the fit can be believed.

        The circuit of several files may be the mean of several units, and can pass where each of them fails.
        """
        return check_if_possible(self.design) if self.explained and len(self.measurements) == 1 else None

    def opening(self) -> Opening:
        """A good fit says nothing about the filter, and neither does a poor one."""
        fit, judged = self.verdict().text, self.judged
        if not self.explained:
            fault, action = self._failure()
            return Opening(Note(fault, "warning"), "", action)
        action = "Use the fitted design from now on."
        if has_tolerances(self.start) and len(self.measurements) == 1:
            action = "Use the fitted design for this unit. For a production line, fit several units together."
        if judged is None:
            each = " `tuner check --measured` says whether each unit meets the mask." * bool(self.design.mask)
            return Opening(Note(fit), "", action + each)
        margin, reason = signed_db(judged.margin_db), f"{reason_of(judged.limits)} {fit}"
        if judged.met:
            verdict = Note(f"The fitted circuit meets the mask, with a margin of {margin}.", "good")
            return Opening(verdict, reason, action)
        verdict = Note(f"The fitted circuit does NOT meet the mask: the margin is {margin}.", "bad")
        trim = "Run `tuner retune` to see what to adjust on the unit."
        action = trim if can_trim(self.start) else to_tune(self.design, " on the fitted design")
        return Opening(verdict, reason, action)

    def _legend(self) -> list[Note]:
        """What the last column of the values means."""
        words = []
        if any(value.seen and value.confused_with for value in self.fitted):
            words.append('"Confused with" means that other values have the same effect, so this one is an estimate')
        if not all(value.seen for value in self.fitted):
            words.append('"Not seen" means that the value has too little effect to be measured')
        return [Note(" ".join(map(sentence, words)))] if words else []

    def details(self) -> list[Block]:
        values = Listing("Values", ("name", "was", "fitted ± 1σ", "from the data"), [v.cells() for v in self.fitted])
        header = (
            "file",
            "analyser",
            *(f"delay at port {n + 1}" for n in range(len(self.design.ports))),
            "noise",
            "residual",
        )
        files = Listing("Measurements", header, [m.cells() for m in self.measurements])
        return [values, *self._legend(), files, *(Note(note, "warning") for note in self.notes)]
