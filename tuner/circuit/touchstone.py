"""Keeps a released import working. New programs use `tuner.read_measurement`."""

from tuner import touchstone
from tuner.base.argument_types import public_function
from tuner.touchstone import Measurement

read_measurement = public_function(touchstone.read_measurement, __name__)
read_two_port = public_function(touchstone.read_two_port, __name__)

__all__ = ["Measurement", "read_measurement", "read_two_port"]
