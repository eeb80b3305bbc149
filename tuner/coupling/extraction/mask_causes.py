"""What to turn on a unit; and if it misses the mask with nothing large to turn, why."""

from dataclasses import replace

import numpy as np

from tuner.coupling.extraction.comparison import WORTH_TURNING, MatrixAdjustment, matrix_adjustments
from tuner.coupling.extraction.result import Extraction
from tuner.coupling.extraction.wording import Remark

_CLEAR_DB, _FINE_TURN = 0.1, 0.001
_NEW_TARGET = (
    "a new target for this unit: add `-o unit.toml` to this command, run `tuner tune unit.toml -o target.toml`, "
    "and go on with `--against target.toml`."
)


def turns(unit: Extraction, target: Extraction, least: float = WORTH_TURNING) -> tuple[MatrixAdjustment, ...]:
    models = [each.model.rebased(target.band) for each in (unit, target)]
    found = matrix_adjustments(models[0], models[1], np.hypot(unit.deviations, target.deviations), least)
    strays = {*unit.stray_couplings, *target.stray_couplings} - {*unit.cross_couplings, *target.cross_couplings}
    return tuple(replace(turn, stray=turn.name in strays) for turn in found)


def held_to_mask(unit: Extraction) -> Extraction:
    """A tight mask can be missed through loss, strays, or differences that are otherwise too small to be listed."""
    target = unit.reference
    if target is None or not unit.mask or not all(turn.stray for turn in unit.adjustments):
        return unit
    from tuner.verdict.check import check

    def margin_of(matrix: Extraction) -> float:
        return check(replace(matrix, mask=unit.mask).design).margin_db

    fails = unit.mask_margin is not None and unit.mask_margin.margin_db < 0

    def because(note: str, cure: str = "") -> Extraction:
        return replace(unit, notes=(*unit.notes, note), cure=cure * fails)

    margin, wanted = margin_of(unit), margin_of(target)
    if wanted < 0 and margin >= wanted - _CLEAR_DB:
        cure = "Make a target that meets the mask, with `tuner tune` or `tuner design`."
        return because(f"the target itself misses its mask, by {-wanted:.2f} dB", cure)
    if margin >= 0:
        note = "the fitted matrix meets the mask, so the measurement fails through something that no matrix describes"
        cure = "Look for leakage past the filter or an unwanted resonance, and check the calibration."
        return because(note, cure) if fails else unit
    if (lossy := margin_of(_target_with(unit, target, strays=False))) < min(margin + _CLEAR_DB, 0.0):
        note = f"loss is the cause: with this unloaded Q, even the target's matrix misses the mask by {-lossy:.2f} dB"
        return because(note, f"Lower the loss: look for a poor contact. If you cannot, try {_NEW_TARGET}")
    if unit.strays and not target.strays and (leaky := margin_of(_target_with(unit, target, strays=True))) < 0:
        note = f"stray couplings are the cause: with them, even the target's matrix misses the mask by {-leaky:.2f} dB"
        return because(note, f"Remove the stray coupling. If you cannot, try {_NEW_TARGET}")
    note = f"the differences from the target are small, but they make the matrix miss the mask by {-margin:.2f} dB"
    fine = tuple(turn for turn in turns(unit, target, _FINE_TURN) if not turn.stray)
    if fine:
        return replace(because(Remark(note)), adjustments=fine)
    return because(note, f"No difference is large enough to turn. Try {_NEW_TARGET}")


def _target_with(unit: Extraction, target: Extraction, *, strays: bool) -> Extraction:
    """What the unit would be if every screw were right: the target with the unit's loss, and perhaps its strays."""
    own = target.constant or target
    built = (unit.constant or unit).model.rebased(own.model.band)
    m = own.model.m.copy()
    for pair in {*unit.strays, *own.strays} - {*own.crosses} if strays else ():
        m[pair] = m[pair[::-1]] = built.m[pair]
    return replace(own, model=replace(own.model, m=m, loss=built.loss))
