"""What the microstrip tests share."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from tuner.circuit.expression import Constant
from tuner.microstrip.geometry import Board, Hairpin

TABLE7_RESULTS = Path(__file__).parents[1] / "data" / "hairpin"
BOARD = Board(er=4.0, height=1e-3, tan_delta=0.005)


def hairpin(order=3, **changes):
    sizes = {"tap": 4.2e-3, "width": 2e-3, "spacing": 2e-3, "feed_width": 2e-3, "feed_length": 8e-3}
    rows = {"lengths": (19.83e-3,) * order, "gaps": (1.01e-3,) * (order - 1)}
    return Hairpin(**{"board": BOARD, **rows, **sizes, **changes})


def with_fields(design, **fields):
    element = design.elements["filter"].with_fields({key: Constant(value) for key, value in fields.items()})
    return replace(design, elements={"filter": element})


def shape(f, s):
    """The centre, the 3 dB width and the zero above the band, in MHz."""
    level = 20 * np.log10(np.abs(s[:, 1, 0]))
    fine = np.linspace(f[0], f[-1], 20001)
    passing = fine[np.interp(fine, f, level) > level.max() - 3] / 1e6
    above = f > f[level.argmax()]
    return (passing[0] + passing[-1]) / 2, passing[-1] - passing[0], f[above][level[above].argmin()] / 1e6
