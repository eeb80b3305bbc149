"""Warns of values that are legal but look as if their unit was forgotten: a bare 0.6 means 0.6 farads."""

import math
import warnings
from collections.abc import Iterator

from tuner.circuit.circuit import Circuit
from tuner.circuit.errors import TunerWarning
from tuner.circuit.mask import mask_span
from tuner.circuit.units import FARAD, HENRY, HERTZ, METRE, SPEED_OF_LIGHT, show

_FAR_FROM_THE_PORTS = 1e7
_MANY_WAVELENGTHS = 200
_FAR_BELOW_THE_MASK = 1e-5
_FAR_ABOVE_THE_VALUE = 1e6


def warn_of_missing_units(circuit: Circuit) -> None:
    """One warning at most, since one slip tends to make others look odd too."""
    if oddity := next(_oddities(circuit), None):
        place = f"{circuit.source.name}: " if circuit.source and circuit.source.name else ""
        warnings.warn(f"{place}{oddity}; is its unit missing? A bare number is in SI units", TunerWarning, stacklevel=3)


def _oddities(circuit: Circuit) -> Iterator[str]:
    for name, parameter in circuit.parameters.items():
        tolerances = (t.amount for t in (parameter.tolerance, parameter.lot_tolerance) if t and not t.relative)
        largest = max(parameter.step or 0.0, parameter.max or 0.0, *tolerances)
        if parameter.unit.suffix and largest > _FAR_ABOVE_THE_VALUE * abs(parameter.value) > 0:
            yield f"parameter {name[:60]} has a bound, step or tolerance of {show(largest, parameter.dimension)}"
    top = mask_span(circuit.mask)[1] if circuit.mask else 0.0
    if not top:
        return
    for limit in circuit.mask:
        if 0 < limit.to_hz < _FAR_BELOW_THE_MASK * top:
            yield f"the mask has a limit at {limit.band}, far below its others"
    values, omega, ohms = circuit.values, 2 * math.pi * top, circuit.impedances[0]
    for name, element in circuit.elements.items():
        for key, expression in element.fields.items():
            index = math.sqrt(element["er"].evaluate(values)) if "er" in element.fields else 1.0
            most = {
                FARAD: _FAR_FROM_THE_PORTS / (omega * ohms),
                HENRY: _FAR_FROM_THE_PORTS * ohms / omega,
                METRE: _MANY_WAVELENGTHS * SPEED_OF_LIGHT / (top * index),
            }
            dimension, value = element.kind.fields[key].dimension, expression.evaluate(values)
            if value > most.get(dimension, math.inf):
                yield f"element {name[:60]}: {key} is {show(value, dimension)}, which is huge at {show(top, HERTZ)}"
