"""Measurements: Touchstone and CSV files as instruments and people really save them, and scikit-rf networks."""

from tuner.touchstone.file_names import MeasurementFile
from tuner.touchstone.measurement import Measurement
from tuner.touchstone.reading import (
    MeasurementSource,
    read_for_fitting,
    read_for_ports,
    read_measurement,
    read_part,
    read_two_port,
)
from tuner.touchstone.size_limits import MAX_BYTES, MAX_POINTS, MAX_PORTS

__all__ = [
    "MAX_BYTES",
    "MAX_POINTS",
    "MAX_PORTS",
    "Measurement",
    "MeasurementFile",
    "MeasurementSource",
    "read_for_fitting",
    "read_for_ports",
    "read_measurement",
    "read_part",
    "read_two_port",
]
