"""A design's values, parasitics and Q from measurements, each with its uncertainty."""

from tuner.measured.fitting.fitting import fit
from tuner.measured.fitting.result import FitResult

__all__ = ["FitResult", "fit"]
