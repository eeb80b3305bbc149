"""What the browser is told of each slider: its scale, which seldom changes, and its value."""

from collections.abc import Collection
from typing import Any

from tuner.base.units import show
from tuner.circuit.parameter import Parameter
from tuner.design import Design
from tuner.page.sliders import Slider


def scale_part(name: str, slider: Slider, design: Design, held: Collection[str]) -> dict[str, Any]:
    parameter = slider.parameter
    is_tuned = parameter.tunable and name in design.used
    group = "Tuned" if is_tuned else "Fixed" if name in design.used else "Not used"
    return {
        "name": name,
        "group": group if parameter.inside is None else f"Inside {parameter.inside}",
        "steps": slider.steps,
        "ends": slider.ends,
        "kind": " ".join(filter(None, (parameter.series, parameter.trim and "trim"))),
        "held": name in held if is_tuned else None,
    }


class ValueParts:
    """Each is kept, since of hundreds of parameters a move changes one."""

    def __init__(self) -> None:
        self._rows: dict[str, tuple[tuple[object, ...], object]] = {}

    def of(self, name: str, slider: Slider, design: Design, saved_design: Design) -> object:
        parameter, saved = design.parameters[name], saved_design.parameters[name].value
        key = parameter.value, saved, slider.low, slider.high
        if name not in self._rows or self._rows[name][0] != key:
            tick = slider.position_of(saved) if slider.low <= saved <= slider.high else None
            positions = {"position": slider.position_of(parameter.value), "saved": tick}
            words = {"text": slider.shown(parameter), "change": _change(parameter, saved)}
            self._rows[name] = key, positions | words | {"remark": slider.remark(parameter.value)}
        return self._rows[name][1]


def _change(parameter: Parameter, saved: float) -> str:
    change = parameter.value - saved
    if not change:
        return ""
    if saved and 1e-4 <= abs(change / saved) < 10:
        return f"{100 * change / abs(saved):+.2f} %"
    return "+" * (change > 0) + show(change, parameter.dimension, 3)
