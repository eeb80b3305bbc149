"""What happens where a microstrip ends, turns or is tapped: closed forms fitted to field solutions."""

from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyval2d

from tuner.base.arrays import Reals
from tuner.microstrip.complex_step import hypot
from tuner.microstrip.modes import FREE_SPACE_OHMS, Boards, Mode

_TURN = np.array([[0.394, -2.624, 1.541], [-0.929, 2.908, -2.724], [0.687, 0.238, 0.370]])


class Tee(NamedTuple):
    """A T junction as a point, with the lines measured to it from the crossing of their middles."""

    main_shortening: Reals  # m, of each arm of the through line
    branch_shortening: Reals  # m


def open_end(boards: Boards, width: Reals, line: Mode) -> Reals:
    """The length (m) that the fringing field adds to an open end (Kirschning, Jansen and Koster)."""
    u, er, effective = width / boards.height, boards.er, line.static**0.81
    base = 0.434907 * (effective + 0.26) / (effective - 0.189) * (u**0.8544 + 0.236) / (u**0.8544 + 0.87)
    wide = 1 + 0.5274 * np.arctan(0.084 * u ** (1.9413 / (1 + u**0.371 / (2.358 * er + 1)))) / line.static**0.9236
    dense = 1 + 0.0377 * np.arctan(0.067 * u**1.456) * (6 - 5 * np.exp(0.036 * (1 - er)))
    narrow = 1 - 0.218 * np.exp(-7.5 * u)
    return np.asarray(boards.height * base * wide * narrow / dense)


def gap(boards: Boards, width: Reals, line: Mode, distance: Reals) -> tuple[Reals, Reals]:
    """The capacitance (F) across a gap in a line, and the length (m) that it adds to each end (the same authors)."""
    u, s = width / boards.height, distance / boards.height
    strength = 0.04598 * (0.03 + u**1.23) * (0.272 + 0.07 * boards.er) * (1 - 4.19 * np.expm1(-0.785 / np.sqrt(u)))
    openness = 0.107 * (u + 9) * s**3.23 + 2.09 * s**1.05 * (1.5 + 0.3 * u) / (1 + 0.6 * u)
    farads = 500e-12 * boards.height * np.exp(-1.86 * s) * strength
    return farads, open_end(boards, width, line) * openness / (1 + openness)


def u_turn(boards: Boards, width: Reals, line: Mode, spacing: Reals, shortening: Reals) -> tuple[Mode, Reals]:
    """The uniform line, and its length, with the L and C of a bend between two arms `spacing` apart.

    The arms end at the bend's inner edge. The corners' capacitance is Kirschning, Jansen and Koster's.
    """
    u, er = width / boards.height, boards.er
    farads = 2e-12 * width * ((10.35 * er + 2.5) * u + 2.6 * er + 5.64)
    magnetic, electric = (
        kept_positive(spacing + extra - shortening, 0.05 * spacing)
        for extra in (boards.height * turn_inductance(u, spacing / boards.height), farads / line.capacitance)
    )
    return line._replace(admittance=line.admittance * np.sqrt(electric / magnetic)), np.sqrt(electric * magnetic)


def turn_inductance(width: Reals, spacing: Reals) -> Reals:
    """The length of line that has the inductance of a U-turn's two corners; all in units of the board's height.

    A fit, within 0.05, to magnetostatic solutions for widths of 0.25 to 6 and spacings of 0.25 to 8. Formulas
    for a lone corner miss what the two arms do to each other, which is worth 1 % of a hairpin's frequency.
    """
    return np.asarray(polyval2d(np.sqrt(width), spacing / (spacing + 2), _TURN))


def tee(boards: Boards, main: Mode, main_width: Reals, branch: Mode, branch_width: Reals) -> Tee:
    """The shifts of the reference planes, well below the lines' first higher mode.

    The branch's is Hammerstad's. The main line's is a fit to magnetostatic solutions: current spreads into the branch.
    """
    height = boards.height
    ratio = branch.admittance / main.admittance
    inset = 0.5 - ratio * (0.05 + 0.7 * np.exp(-1.6 * ratio) - 0.17 * np.log(ratio))
    plate_width = FREE_SPACE_OHMS * height * main.admittance / np.sqrt(main.static)
    return Tee(0.072 * height * (branch_width / height) ** 1.65 / (main_width / height) ** 0.6, inset * plate_width)


def kept_positive(length: Reals, softness: Reals) -> Reals:
    """A corner or a wide via has negative inductance, which must not outweigh the rest."""
    return np.asarray((length + hypot(length, softness)) / 2)
