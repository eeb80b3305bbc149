"""Thick metal for a solver that draws only sheets.

Cells as thin as the metal would make a run several times longer and still miss the field at its corners. Yet
its thickness is worth 0.5 to 1.5 % of frequency, so the solver gets the sheet that makes the same line.
"""

import math
from dataclasses import replace

import numpy as np

from tuner.microstrip.geometry import Hairpin
from tuner.microstrip.modes import Boards, line_on, single_strip


def equivalent_sheet(hairpin: Hairpin) -> Hairpin:
    """Each edge moves out until a sheet has the arms' inductance, and εr falls until it has their speed.

    The board keeps its `thickness`, which then serves the metal's loss alone.
    """
    board, width = hairpin.board, hairpin.width
    if board.thickness == 0:
        return hairpin
    thick, steps = line_on(board, width), np.linspace(0, 1, 17)
    sheets = Boards(*(np.repeat(field, len(steps)) for field in Boards.of(replace(board, thickness=0))))
    extras = 4 * board.thickness * steps
    extra = float(np.interp(-thick.inductance[0], -single_strip(sheets, width + extras).inductance, extras))
    ers = 1 + (board.er - 1) * (0.6 + 0.4 * steps)
    wider = single_strip(sheets._replace(er=ers), np.full(len(steps), width + extra))
    extra, er = round(extra, 8), round(float(np.interp(thick.static[0], wider.static, ers)), 5)

    def narrowed(gap: float) -> float:
        return max(gap - extra, gap * math.exp(-2 * extra / gap))

    return replace(
        hairpin,
        board=replace(board, er=er),
        width=width + extra,
        feed_width=hairpin.feed_width + extra,
        spacing=narrowed(hairpin.spacing),
        gaps=tuple(map(narrowed, hairpin.gaps)),
        tap=max(hairpin.tap - extra / 2, hairpin.tap / 2),
    )
