"""A coupled-resonator filter's coupling matrix, from its measurement alone.

The stages: passband → search (rational, starts, refining) → order → folding → weighting → pruning → topology.
"""

from tuner.measured.extraction.comparison import Adjustment
from tuner.measured.extraction.diagnosis import extract
from tuner.measured.extraction.result import Extraction

__all__ = ["Adjustment", "Extraction", "extract"]
