"""The inductance and capacitance of a step, a tee and a via, between reference planes at the metal's edges.

The step's and the tee's are fits to static solutions for thin strips: widths of 0.25 to 8 heights, and εr of 2.2 to 10.
"""

from typing import NamedTuple

import numpy as np

from tuner.base.arrays import Reals
from tuner.microstrip.modes import EPSILON_0, MU_0, Boards, Mode


class Step(NamedTuple):
    henries: Reals
    farads: Reals


class Star(NamedTuple):
    """A tee as two pieces of the main lines and an inductance to the branch, which meet in its middle."""

    lengths: tuple[Reals, Reals]  # m
    branch_henries: Reals  # below zero for most tees, as the current cuts the corners
    middle_farads: Reals
    branch_farads: Reals  # at the branch's plane
    end_farads: Reals  # at each plane of the main line


SPLIT = [0.0, 0.0, 0.0, 0.0]


def step(boards: Boards, first_width: Reals, second_width: Reals) -> Step:
    """Current crowds into the narrow strip, and the wide one's shoulders fringe. Both grow as the step's square at first."""
    first, second = first_width / boards.height, second_width / boards.height
    crowding = 0.073 * np.log1p(((first - second) / (1.816 + 0.408 * np.sqrt(first * second))) ** 2)
    shielded = 1.104 + 0.124 * (first + second)
    fringe = (0.53 * boards.er + 0.673) * (np.hypot(first - second, shielded) - shielded)
    return Step(MU_0 * boards.height * crowding, EPSILON_0 * boards.height * fringe)


def tee(boards: Boards, widths: tuple[Reals, Reals, Reals], lines: tuple[Mode, Mode, Mode]) -> Star:
    """From the widths and modes of the main line's two sides, and of the branch."""
    height, er = boards.height, boards.er
    u = np.array(widths) / height
    main, branch = u[:2], u[2]
    plates = er + height / boards.lid
    per_length = np.array([line.inductance for line in lines]) / MU_0
    edges = (np.array([line.capacitance for line in lines]) / EPSILON_0 - plates * u) / 2
    across = step(boards, widths[0], widths[1])
    difference = main[1] - main[0]
    # The branch's plane is at the edge of the wider side. This rounds the corner where the two change places.
    ledge = difference**2 / np.hypot(difference, 0.02 * main.sum(axis=0))

    arms = per_length[:2] * branch / 2 / (1 + 0.317 * branch**0.773 / (main + 0.692))
    arms += 0.29 * across.henries / (MU_0 * height)
    shift = 0.035 * difference * np.exp(-branch)  # from the wide side to the narrow, but never more than it has
    shift /= np.hypot(1, shift / np.where(shift > 0, arms[1], arms[0]))
    lengths = height * (arms + np.array([shift, -shift])) / per_length[:2]

    own, other = per_length[2], per_length[:2]
    ratio = np.log(own / other)
    inductance = 0.05 - 0.081 * other + (0.43 * other - 0.714) * own + (0.262 + 0.048 * ratio) * ratio
    henries = MU_0 * height * (inductance.mean(axis=0) + 0.225 * own * ledge)

    back = branch * (0.393 * er + 0.72 + 0.137 * edges[:2])
    corners = 0.88 * er - 1.345 * edges[:2] - 1.921 * edges[2]
    whole = (plates * branch * (main + ledge / 4) + back + corners).mean(axis=0) + 0.44 * edges[2] * ledge
    farads = EPSILON_0 * height * whole + 0.578 * across.farads
    farads -= lengths[0] * lines[0].capacitance + lengths[1] * lines[1].capacitance
    scale = lines[2].capacitance * widths[2]
    m = main.mean(axis=0)
    at_branch = SPLIT[0] * farads + SPLIT[1] * scale
    at_ends = SPLIT[2] * farads + SPLIT[3] * scale
    return Star((lengths[0], lengths[1]), henries, farads - at_branch - 2 * at_ends, at_branch, at_ends)


def via(boards: Boards, diameter: Reals) -> Mode:
    """The line in air, as long as the board is high, that has a via's inductance (Goldfarb and Pucel) and skin loss."""
    radius = diameter / 2 / boards.height
    inductance = MU_0 / (2 * np.pi) * (np.arcsinh(1 / radius) - 1.5 / (radius + np.hypot(1, radius)))
    resistance = np.sqrt(np.pi * MU_0 / boards.conductivity) / (np.pi * diameter)  # per metre, at 1 Hz
    one, zero = np.ones_like(radius), np.zeros_like(radius)
    return Mode(
        admittance=np.sqrt(MU_0 * EPSILON_0) / inductance,
        static=one,
        er=one,
        linear=zero,
        steeper=zero,
        skin=resistance / (2 * np.pi * inductance),
        tan_delta=zero,
    )
