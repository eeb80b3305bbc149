"""From a specification to a design. `tuner.synthesize` does the whole job; these are its textbook formulas."""

from tuner.synthesis.formulas import (
    absorbed_end_capacitor,
    coaxial_impedance,
    coupling_capacitor,
    end_capacitor,
    lumped_slope,
    quarter_wave_slope,
    resonator_angle,
    resonator_length,
)
from tuner.synthesis.prototype import (
    butterworth,
    chebyshev,
    coupling,
    external_q,
    inverters,
    midband_loss,
    return_loss_from_ripple,
    ripple_factor,
    ripple_from_return_loss,
)

__all__ = [
    "absorbed_end_capacitor",
    "butterworth",
    "chebyshev",
    "coaxial_impedance",
    "coupling",
    "coupling_capacitor",
    "end_capacitor",
    "external_q",
    "inverters",
    "lumped_slope",
    "midband_loss",
    "quarter_wave_slope",
    "resonator_angle",
    "resonator_length",
    "return_loss_from_ripple",
    "ripple_factor",
    "ripple_from_return_loss",
]
