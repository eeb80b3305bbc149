"""What to turn on a unit. Near the target, a tight mask decides that: loss, strays and small differences all count."""

from dataclasses import replace

import numpy as np

from tuner.coupling.circuit_matrix import matrix_of
from tuner.coupling.extraction.comparison import WORTH_TURNING, MatrixAdjustment, matrix_adjustments
from tuner.coupling.extraction.result import Extraction, Remark

_CLEAR_DB = 0.1
_FINE_TURN, _COARSE_TURN = 0.0005, 0.1  # in the normalised matrix
_KEPT_SHARE, _MOST_KEPT_DB = 0.6, 0.5  # of the target's margin, when it is moved
_SECONDS = 20.0


def turns(unit: Extraction, target: Extraction, least: float = WORTH_TURNING) -> tuple[MatrixAdjustment, ...]:
    deviations = np.hypot(unit.deviations if unit.noise is None else unit.noise, target.deviations)
    found = matrix_adjustments(unit.model.rebased(target.band), target.model.rebased(target.band), deviations, least)
    strays = {*unit.stray_couplings, *target.stray_couplings} - {*unit.cross_couplings, *target.cross_couplings}
    return tuple(replace(turn, stray=turn.name in strays) for turn in found)


def held_to_mask(unit: Extraction) -> Extraction:
    """With the turns that meet the mask, or the reason why none does."""
    target, largest = unit.reference, max((turn.size for turn in unit.adjustments if not turn.stray), default=0.0)
    fails = unit.mask_margin is not None and unit.mask_margin.margin_db < 0
    if target is None or not unit.mask or largest > (_COARSE_TURN if unit.strays and fails else 0):
        return unit

    def because(note: str, cure: str) -> Extraction:
        return unit if largest else replace(unit, notes=(*unit.notes, note), cure=cure * fails)

    margin, wanted = _margin(unit), _margin(replace(target, mask=unit.mask))
    if wanted < 0 and margin >= wanted - _CLEAR_DB:
        cure = "Make a target that meets the mask, with `tuner tune` or `tuner design`."
        return because(f"the target itself misses its mask, by {-wanted:.2f} dB", cure)
    if margin >= 0:
        note = "the fitted matrix meets the mask, so the cause is something that a coupling matrix does not describe"
        cure = "Look for leakage past the filter or an unwanted resonance, and check the calibration."
        return because(note, cure) if fails else unit
    ideal, kept = _target_with(unit, target, strays=True), min(_KEPT_SHARE * wanted, _MOST_KEPT_DB)
    reachable = _margin(ideal)
    is_movable = wanted > 0 and not (unit.constant or target.constant)  # a design's couplings have no slope
    if is_movable and reachable < kept and (moved := _moved(ideal, kept)) and (fine := _fine_turns(unit, moved)):
        faults = "loss and stray couplings" if unit.strays else "loss"
        note = f"the target values in the first table were moved a little, to make up for this unit's {faults}"
        return replace(unit, adjustments=fine, notes=(*unit.notes, Remark(note)))
    if reachable < 0 <= wanted:
        lossy = _margin(_target_with(unit, target, strays=False))
        if lossy < min(reachable + _CLEAR_DB, 0):
            note = f"loss is the cause: with this unloaded Q, even the target misses the mask by {-lossy:.2f} dB"
            return because(note, "Lower the loss: look for a poor contact, at the lid or at a screw.")
        note = f"stray couplings are the cause: with them, even the target misses the mask by {-reachable:.2f} dB"
        return because(note, "Find the stray coupling, and shield it.")
    if not largest and (fine := _fine_turns(unit, target)):
        note = f"the differences from the target are small, but they make the matrix miss the mask by {-margin:.2f} dB"
        return replace(unit, adjustments=fine, notes=(*unit.notes, Remark(note)))
    return unit


def _margin(matrix: Extraction) -> float:
    from tuner.verdict.check import check

    return check(matrix.design).margin_db


def _fine_turns(unit: Extraction, target: Extraction) -> tuple[MatrixAdjustment, ...]:
    return tuple(turn for turn in turns(unit, target, _FINE_TURN) if not turn.stray)


def _target_with(unit: Extraction, target: Extraction, *, strays: bool) -> Extraction:
    """What the unit would be if every screw were right: the target with the unit's loss, and perhaps its strays."""
    own = target.constant or target
    built = (unit.constant or unit).model.rebased(own.model.band)
    m = own.model.m.copy()
    for pair in {*unit.strays, *own.strays} - {*own.crosses} if strays and own is target else ():
        m[pair] = m[pair[::-1]] = built.m[pair]
    return replace(own, model=replace(own.model, m=m, loss=built.loss), mask=unit.mask)


def _moved(ideal: Extraction, kept_db: float) -> Extraction | None:
    """The nearest matrix that meets the mask. It makes up for the strays' effect, wherever they really are."""
    from tuner.tuning.tune import tune

    tuned = tune(ideal.design, goal="least-change", method="local", keep_margin_db=kept_db, time_limit=_SECONDS)
    found = matrix_of(tuned.design) if tuned.met else None
    return replace(ideal, model=found.model) if found else None
