"""The things that a hand can turn on a unit, by the names that the bench gives them."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tuner.base.errors import InputError, quoted, suggestion
from tuner.base.units import HERTZ, in_unit, parse_unit
from tuner.circuit.circuit import Part
from tuner.circuit.expression import Name
from tuner.circuit.parameter import Parameter
from tuner.design import Design
from tuner.retuning.result import amount, verb
from tuner.retuning.trim_model import TrimModel
from tuner.verdict.margins import exact_margins

_TRIED_EFFECTS = np.geomspace(1e-3, 0.5, 12)  # rms changes of S in the passband
_SHARE_OF_MARGIN, _LEAST_LOST_DB = 0.5, 0.1


def hertz_text(hertz: float, digits: int) -> str:
    """A shift of frequency as it is said: 0.7 MHz and 27 MHz, and not 700 kHz or 0.027 GHz."""
    return in_unit(hertz, parse_unit(" MHz" if hertz >= 1e5 else " kHz" if hertz >= 100 else " Hz"), digits)


class Trim(NamedTuple):
    """`field` is the element's field, if the parameter is the whole of it."""

    name: str
    part: Part
    parameter: Parameter
    field: str | None

    @property
    def example(self) -> str:
        """A small change, as it may be typed."""
        size = self.parameter.trim_step or abs(self.parameter.value) / 1000
        return self.size(size, 1).replace(" ", "").replace("µ", "u")

    def words(self, change: float) -> str:
        """Such as "shorten by 31 µm"."""
        action = verb(change, self.field) if self.field else "raise" if change > 0 else "lower"
        return f"{action} by {self.size(change, 4)}"

    def size(self, change: float, digits: int) -> str:
        is_frequency = self.parameter.dimension == HERTZ
        return hertz_text(abs(change), digits) if is_frequency else amount(abs(change), self.parameter, digits)


def trims_of(design: Design) -> tuple[Trim, ...]:
    """In the order of the elements. A trim has its element's name, unless only its parameter's says what it is."""
    _, parts = design.split(name for name, parameter in design.parameters.items() if parameter.trim)
    in_element, of_parameter = (Counter(column) for column in zip(*parts, strict=True))
    trims = []
    for part in parts:
        fields = design.elements[part.element].fields
        field = next((key for key, expression in fields.items() if expression == Name(part.parameter)), None)
        if field and in_element[part.element] == 1:
            name = part.element
        elif of_parameter[part.parameter] == 1 and part.parameter not in design.elements:
            name = part.parameter
        else:
            name = f"{part.element}.{part.parameter}"
        trims.append(Trim(name, part, design.parameters[part.parameter], field))
    return tuple(trims)


def trim_named(trims: Sequence[Trim], name: str) -> Trim:
    """By its own name; or by its element's or its parameter's, in any case, where that leaves no doubt."""
    typed = str(name).lower()
    found = [trim for trim in trims if trim.name == name] or [
        trim for trim in trims if typed in (own.lower() for own in (trim.name, *trim.part))
    ]
    if len(found) != 1:
        cure = f"name {' or '.join(t.name for t in found)}" if found else suggestion(typed, (t.name for t in trims))
        raise InputError(f"{quoted(name)} is not the name of one trim; {cure}")
    return found[0]


def tolerances_of(trim_model: TrimModel) -> dict[Part, float]:
    """How far each trim of a well-tuned unit may be off, alone, before half of the margin is lost."""
    row, count = trim_model.reference.row, len(trim_model.parts)
    effects = np.sqrt(trim_model.overlaps(row).diagonal()[trim_model.trims] / len(trim_model.passband))
    sizes = np.minimum(_TRIED_EFFECTS / (effects[:, None] + 1e-100), (trim_model.high - trim_model.low)[:, None] / 4)
    rows = np.tile(row, (2, count, len(_TRIED_EFFECTS), 1))
    for i, column in enumerate(trim_model.columns):
        rows[:, i, :, column] = np.clip(row[column] + [sizes[i], -sizes[i]], trim_model.low[i], trim_model.high[i])
    margins = exact_margins(trim_model.unit, np.vstack([row, rows.reshape(-1, len(row))])).margin_db.min(axis=1)
    least = margins[0] - max(_SHARE_OF_MARGIN * margins[0], _LEAST_LOST_DB)
    kept = np.cumprod(margins[1:].reshape(rows.shape[:3]) >= least, axis=2).sum(axis=2).mean(axis=0)
    found = sizes[np.arange(count), np.maximum(kept.round().astype(int) - 1, 0)]
    return {part: float(size) or 1e-30 for part, size in zip(trim_model.parts, found, strict=True)}
