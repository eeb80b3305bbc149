"""Sources of sweeps: network analysers, and a folder that an analyser's own program saves into."""

from tuner.instruments.opening import open_source
from tuner.instruments.source import SourceOptions, Stopped, SweepError, SweepSource
from tuner.instruments.stimulus import Stimulus

__all__ = ["SourceOptions", "Stimulus", "Stopped", "SweepError", "SweepSource", "open_source"]
