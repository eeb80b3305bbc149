"""From a built unit's measurement to what to trim."""

from tuner.measured.retuning.batch import retune
from tuner.measured.retuning.result import Adjustment, RetuneResult, UnitAdvice
from tuner.measured.retuning.simulation import SimulatedUnit, simulate

__all__ = ["Adjustment", "RetuneResult", "SimulatedUnit", "UnitAdvice", "retune", "simulate"]
