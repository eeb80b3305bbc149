"""The inductance and capacitance of a step, a tee and a via.

They are fits to static solutions for thin strips, with widths of 0.25 to 8 heights and εr of 2.2 to 10. The usual
formulas for a step are not smooth through equal widths, and the parts of Hammerstad's tee change with frequency.
"""

from typing import NamedTuple

import numpy as np

from tuner.base.arrays import Reals
from tuner.microstrip.complex_step import hypot, log1p
from tuner.microstrip.junctions import kept_positive
from tuner.microstrip.modes import EPSILON_0, MU_0, Boards, Mode


class Step(NamedTuple):
    """In series and to the ground, at the plane where the width changes."""

    henries: Reals
    farads: Reals


class Star(NamedTuple):
    """A tee between its three edges: two pieces of the main line and an inductance, which meet in its middle."""

    lengths: Reals  # (2, N), m
    henries: Reals  # to the branch; below zero for most tees, as the current cuts the corners
    farads: Reals  # (4, N): at the main line's two planes, at the branch's, and in the middle


def step(boards: Boards, first_width: Reals, second_width: Reals) -> Step:
    """Current crowds into the narrow strip, and the wide one's shoulders fringe. Both start as the step's square."""
    first, second = first_width / boards.height, second_width / boards.height
    crowding = 0.073 * log1p(((first - second) / (1.816 + 0.408 * np.sqrt(first * second))) ** 2)
    shielded = 1.104 + 0.124 * (first + second)
    fringe = (0.53 * boards.er + 0.673) * (hypot(first - second, shielded) - shielded)
    return Step(MU_0 * boards.height * crowding, EPSILON_0 * boards.height * fringe)


def tee(boards: Boards, widths: Reals, lines: list[Mode]) -> Star:
    """From the widths (3, N) and the modes of the main line's two sides, and of the branch."""
    lengths, henries, whole = static_tee(boards, widths, lines)
    in_lines = lengths[0] * lines[0].capacitance + lengths[1] * lines[1].capacitance
    # Two corrections, fitted to openEMS for stubs near a quarter wave. Waves gain less from the corner than a steady
    # current does, and a wide branch's charge is spread along the main line.
    henries = henries + boards.height * (0.044 * MU_0 + 0.07 * lines[2].inductance)
    spread = 0.1 * widths[2] * lines[2].capacitance
    return Star(lengths, henries, np.array([spread, spread, -2 * spread, whole - in_lines]))


def static_tee(boards: Boards, widths: Reals, lines: list[Mode]) -> tuple[Reals, Reals, Reals]:
    """A `Star`'s lengths and inductance as the frequency goes to zero, and the capacitance of the whole tee."""
    height, er = boards.height, boards.er
    u, plates = widths / height, er + height / boards.lid
    main, branch, difference = u[:2], u[2], u[1] - u[0]
    per_length = np.array([line.inductance for line in lines]) / MU_0
    fringes = (np.array([line.capacitance for line in lines]) / EPSILON_0 - plates * u) / 2  # of one edge
    across = step(boards, widths[0], widths[1])
    # The branch's plane is at the edge of the wider side. This is |difference|, rounded where the two change places.
    ledge = difference**2 / hypot(difference, 0.02 * main.sum(axis=0))

    arms = per_length[:2] * branch / 2 / (1 + 0.317 * branch**0.773 / (main + 0.692))
    arms += 0.29 * across.henries / (MU_0 * height)
    shift = 0.035 * difference * np.exp(-branch)  # from the wide side to the narrow
    shift /= hypot(1, shift / np.where(shift.real > 0, arms[1], arms[0]))  # but never more than it has
    lengths = height * (arms + np.array([shift, -shift])) / per_length[:2]

    own, other = per_length[2], per_length[:2]
    ratio = np.log(own / other)
    inductance = 0.05 - 0.081 * other + (0.43 * other - 0.714) * own + (0.262 + 0.048 * ratio) * ratio
    henries = MU_0 * height * (inductance.mean(axis=0) + 0.225 * own * ledge)

    back = branch * (0.393 * er + 0.72 + 0.137 * fringes[:2])
    corners = 0.88 * er - 1.345 * fringes[:2] - 1.921 * fringes[2]
    capacitance = (plates * branch * (main + ledge / 4) + back + corners).mean(axis=0) + 0.44 * fringes[2] * ledge
    return lengths, henries, EPSILON_0 * height * capacitance + 0.578 * across.farads


def via(boards: Boards, diameter: Reals, strip: Mode | None) -> Mode:
    """The line in air, as long as the board is high, that has a via's inductance and skin loss.

    In a known `strip` it is a post between parallel plates, to which the strip's current must gather.
    Otherwise the inductance is Goldfarb and Pucel's, which suits a pad about twice as wide as the via.
    """
    d = diameter / boards.height
    if strip is None:
        logarithm = np.arcsinh(2 / d) - 3 / (d + hypot(2, d))
    else:
        plate = MU_0 / strip.inductance
        logarithm = kept_positive(np.log(plate / (np.pi * d)) + np.exp(-0.65 * d**2) / plate, np.array(0.1))
    inductance = MU_0 / (2 * np.pi) * logarithm
    resistance = np.sqrt(np.pi * MU_0 / boards.conductivity) / (np.pi * diameter)  # per metre, at 1 Hz
    one, zero = np.ones_like(d), np.zeros_like(d)
    return Mode(
        admittance=np.sqrt(MU_0 * EPSILON_0) / inductance,
        static=one,
        er=one,
        linear=zero,
        steeper=zero,
        skin=resistance / (2 * np.pi * inductance),
        tan_delta=zero,
    )
