"""Norton's transformation: one more capacitor lets a band-pass ladder match unequal ports, with the same response."""

import math
from dataclasses import replace
from itertools import pairwise

from tuner.synthesis.ladder.arms import Arm, Ladder


def transformed(ladder: Ladder, ratio: float) -> Ladder | None:
    """The ladder for a load `ratio` times as high. None if no pair of its resonators can make that step."""
    if ratio == 1:
        return ladder
    if ratio > 1:
        return _stepped_up(ladder, ratio)
    from_the_load = _stepped_up(tuple(arm.scaled(ratio) for arm in reversed(ladder)), 1 / ratio)
    return from_the_load and from_the_load[::-1]


def _stepped_up(ladder: Ladder, ratio: float) -> Ladder | None:
    """A series capacitor and a transformer act as a π of capacitors. The next resonator takes in its negative leg."""
    turns = math.sqrt(ratio)
    for place, (series, shunt) in enumerate(pairwise(ladder)):
        if series.is_shunt or not shunt.is_shunt or series.blocks or shunt.blocks or not (series.c and shunt.c):
            continue
        if (left := shunt.c - series.c * (turns - 1)) > 0:
            return (
                *ladder[:place],
                replace(series, c=None),
                Arm(is_shunt=True, c=series.c * (1 - 1 / turns), label=f"{series.label}p"),
                Arm(is_shunt=False, c=series.c / turns, label=f"{series.label}s"),
                *(arm.scaled(ratio) for arm in (replace(shunt, c=left), *ladder[place + 2 :])),
            )
    return None
