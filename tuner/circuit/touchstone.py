"""Keeps a released import working. New programs use `tuner.read_measurement`."""

from tuner.touchstone import Measurement, read_measurement, read_two_port

__all__ = ["Measurement", "read_measurement", "read_two_port"]
