"""The parts of a capacitively coupled filter: its capacitors, and its LC or quarter-wave resonators."""

import math

from tuner.base.errors import InputError
from tuner.base.units import SPEED_OF_LIGHT
from tuner.synthesis.prototype import require_positive

_FREE_SPACE_OHMS = 376.730313
# The diameter of the round body that has the same impedance, over the body's width.
SHAPES = {"square": 1.0787, "round": 1.0}


def coupling_capacitor(j: float, center_hz: float) -> float:
    """The capacitor in farads that stands for an inverter of `j` siemens between resonators: C = J/ω0."""
    require_positive(j=j, center_hz=center_hz)
    return j / (2 * math.pi * center_hz)


def _end_factor(j: float, impedance: float) -> float:
    require_positive(impedance=impedance)
    load = (j * impedance) ** 2  # = R0·B/Qe
    if load >= 1:
        raise InputError(f"R0·B/Qe is {load:.3g}, but a series capacitor needs it under 1; narrow the band")
    return math.sqrt(1 - load)


def end_capacitor(j: float, center_hz: float, impedance: float = 50.0) -> float:
    """The series capacitor in farads at a port of `impedance` ohms: Ce = (J01/ω0)/√(1 − R0·B/Qe)."""
    return coupling_capacitor(j, center_hz) / _end_factor(j, impedance)


def absorbed_end_capacitor(j: float, center_hz: float, impedance: float = 50.0) -> float:
    """What the end resonator sees of Ce, in farads: C01 = (J01/ω0)·√(1 − R0·B/Qe)."""
    return coupling_capacitor(j, center_hz) * _end_factor(j, impedance)


def lumped_slope(inductance: float, center_hz: float) -> float:
    """The susceptance slope in siemens of a parallel LC: B = √(C/L) = 1/(ω0·L)."""
    require_positive(inductance=inductance, center_hz=center_hz)
    return 1 / (2 * math.pi * center_hz * inductance)


def quarter_wave_slope(impedance: float) -> float:
    """The susceptance slope in siemens of a shorted quarter-wave line of Za ohms: B = π/(4·Za)."""
    require_positive(impedance=impedance)
    return math.pi / (4 * impedance)


def coaxial_impedance(outer: float, inner: float, er: float, *, shape: str = "round") -> float:
    """Za = 59.96/√εr · ln(D/d) in ohms, for a body `outer` wide with a round bore. A square one counts as 1.0787·D."""
    require_positive(outer=outer, inner=inner, er=er)
    if shape not in SHAPES:
        raise InputError(f'the shape is {shape!r}; make it "square" or "round"')
    if inner >= outer:
        raise InputError("the bore does not fit in the body; make inner smaller than outer", keys=("inner",))
    return _FREE_SPACE_OHMS / (2 * math.pi * math.sqrt(er)) * math.log(SHAPES[shape] * outer / inner)


def resonator_angle(absorbed: float, center_hz: float, slope: float) -> float:
    """The electrical length in radians of a quarter wave cut to absorb so many farads: θ = (π/2)·(1 − ω0·C/(2·B))."""
    require_positive(center_hz=center_hz, slope=slope)
    return math.pi / 2 * (1 - 2 * math.pi * center_hz * absorbed / (2 * slope))


def resonator_length(angle: float, center_hz: float, er: float) -> float:
    """The length in metres of `angle` radians: θ·c/(ω0·√εr)."""
    require_positive(center_hz=center_hz, er=er)
    return angle * SPEED_OF_LIGHT / (2 * math.pi * center_hz * math.sqrt(er))
