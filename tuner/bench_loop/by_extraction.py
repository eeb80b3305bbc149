"""Advice for a coupling-matrix design from the unit's extracted matrix, where a fit of the circuit will not do.

That is so while the unit is far from tune, and for a filter with strays that the design lacks. Each trim is sent to
the design's value. The analyser's errors are not allowed for, so no margin is assured.
"""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from tuner.base.errors import InputError
from tuner.bench_loop.matrix_needles import MatrixTarget
from tuner.bench_loop.trims import Trim
from tuner.coupling.extraction.comparison import is_another_filter, matrix_entry
from tuner.coupling.extraction.extract import extract
from tuner.coupling.extraction.result import Extraction
from tuner.touchstone import Measurement

_FAR = 0.4  # of the normalised matrix
_MOST_RMS = 0.08
_WORTH_TURNING, _FINE_TURN, _SURE = 0.01, 0.003, 3.0


class ExtractedUnit(NamedTuple):
    """`values` holds where the trims are. `changes` holds the moves that are worth making, the largest first."""

    extraction: Extraction
    values: dict[Trim, float]
    changes: dict[Trim, float]
    is_far: bool


class Extractor:
    def __init__(self, target: MatrixTarget, trims: Sequence[Trim]) -> None:
        self._target, self._entries = target, list(target.entries_of(trims))

    def __call__(self, measurement: Measurement) -> ExtractedUnit | None:
        """None if no matrix like the design's explains the sweep."""
        with suppress(InputError):
            found, wanted = extract(measurement, against=self._target.design), self._target.model
            model = found.model.rebased(wanted.band)
            if found.fit_rms > _MOST_RMS or (is_another_filter(model, wanted) and found.fit_rms > _MOST_RMS / 4):
                return None
            entries = [(t, pair, slope, matrix_entry(model, wanted, pair)) for t, pair, slope in self._entries]
            entries.sort(key=lambda each: -each[3].size)
            values = {trim: trim.parameter.value - slope * entry.change for trim, _, slope, entry in entries}
            sure = [
                (trim, entry.size) for trim, pair, _, entry in entries if entry.size > _SURE * found.deviations[pair]
            ]
            least = _WORTH_TURNING if any(size > _WORTH_TURNING for _, size in sure) else _FINE_TURN
            changes = {trim: trim.parameter.value - values[trim] for trim, size in sure if size > least}
            is_far = max(np.abs(model.m - wanted.m)[pair] for pair in self._target.pairs) > _FAR
            return ExtractedUnit(found, values, changes, bool(is_far))
        return None
