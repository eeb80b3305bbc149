"""Measurements: Touchstone files as instruments and people really save them, and scikit-rf networks."""

from tuner.circuit.touchstone.limits import MAX_BYTES, MAX_POINTS, MAX_PORTS
from tuner.circuit.touchstone.measurement import Measurement
from tuner.circuit.touchstone.reading import MeasurementSource, read_measurement, read_two_port

__all__ = [
    "MAX_BYTES",
    "MAX_POINTS",
    "MAX_PORTS",
    "Measurement",
    "MeasurementSource",
    "read_measurement",
    "read_two_port",
]
