"""The lossy, dispersive modes of parallel microstrips, for N boards at once."""

from typing import NamedTuple

import numpy as np

from tuner.base.arrays import Complexes, Reals
from tuner.base.errors import InputError
from tuner.base.units import METRE, SPEED_OF_LIGHT, show
from tuner.microstrip import cross_section_cache
from tuner.microstrip.complex_step import cholesky, eigh, hypot
from tuner.microstrip.geometry import Board

FREE_SPACE_OHMS = 376.730313
MU_0, EPSILON_0 = FREE_SPACE_OHMS / SPEED_OF_LIGHT, 1 / (FREE_SPACE_OHMS * SPEED_OF_LIGHT)
_THINNEST_METAL, _FARTHEST_LID = 1e-4, 1e4  # heights of the board; they stand for none


class Boards(NamedTuple):
    """The fields of a `Board`, as arrays that broadcast together."""

    er: Reals
    height: Reals
    tan_delta: Reals
    thickness: Reals
    conductivity: Reals
    lid: Reals

    @classmethod
    def of(cls, board: Board) -> "Boards":
        return cls(*(np.array([getattr(board, name)], dtype=float) for name in cls._fields))


class Mode(NamedTuple):
    """A travelling wave. With f in Hz and p = f·(linear + steeper·√f), its εeff is (static + p·er)/(1 + p)."""

    admittance: Reals  # S
    static: Reals
    er: Reals
    linear: Reals
    steeper: Reals
    skin: Reals  # R/ωL at 1 Hz
    tan_delta: Reals  # G/ωC

    def permittivity(self, f: Reals) -> Reals:
        p = f * (self.linear + self.steeper * np.sqrt(f))
        return np.asarray((self.static + p * self.er) / (1 + p))

    def propagation(self, f: Reals) -> Complexes:
        """γ = α + jβ, in 1/m. The skin effect adds as much reactance as resistance."""
        loss = (1 + (1 - 1j) * self.skin / (2 * np.sqrt(f))) * (1 - 0.5j * self.tan_delta)
        return np.asarray(2j * np.pi * f / SPEED_OF_LIGHT * np.sqrt(self.permittivity(f)) * loss)

    @property
    def capacitance(self) -> Reals:
        """F/m"""
        return np.asarray(self.admittance * np.sqrt(self.static) / SPEED_OF_LIGHT)

    @property
    def inductance(self) -> Reals:
        """H/m"""
        return np.asarray(np.sqrt(self.static) / (self.admittance * SPEED_OF_LIGHT))

    def number(self, index: int) -> "Mode":
        """One mode out of those along the last axis."""
        return Mode(*(field[..., index] for field in self))


class Strips(NamedTuple):
    """n parallel strips."""

    modes: Mode  # each field (N, n), fastest first
    currents: Reals  # (N, strip, mode): the share of each strip in each mode, of unit length
    capacitance: Reals  # (N, n, n), F/m


def strips(boards: Boards, width: Reals, gaps: Reals) -> Strips:
    """The modes of strips of one `width` (N,) with `gaps` (N, n − 1) between them."""
    height, is_far = boards.height, boards.lid.real > _FARTHEST_LID * boards.height.real
    thickness, lid = (
        hypot(boards.thickness / height, _THINNEST_METAL),
        np.where(is_far, _FARTHEST_LID, np.where(is_far, 0, boards.lid) / height),
    )
    rows, places = cross_section_cache.distinct(
        np.column_stack([width / height, thickness, boards.er, lid, gaps / height[:, None]])
    )
    try:
        solved = _decoupled(*cross_section_cache.matrices(rows).swapaxes(0, 1))
    except np.linalg.LinAlgError:
        raise _beyond_the_model(Boards(*(field.real for field in boards)), width.real) from None
    capacitance, currents, ohms, static, resistance = (array[places] for array in solved)
    er, height, tan_delta, _, conductivity, _ = (field[:, None] for field in boards)
    linear, steeper = _dispersion(static, er, height)
    surface_ohms = np.sqrt(np.pi * MU_0 / conductivity)
    modes = Mode(
        admittance=1 / (FREE_SPACE_OHMS * ohms),
        static=static,
        er=np.broadcast_to(er, static.shape),
        linear=linear,
        steeper=steeper,
        skin=resistance * surface_ohms / (2 * np.pi * MU_0 * height),
        tan_delta=tan_delta * er / static * (static - 1) / (er - 1),
    )
    return Strips(modes, currents, EPSILON_0 * capacitance)


def _beyond_the_model(boards: Boards, width: Reals) -> InputError:
    """A few nodes cannot hold the charge of a strip that is far wider than its distance from the ground or the lid."""
    wide, thick, high = (show(size, METRE, 3) for size in (width.max(), boards.thickness.max(), boards.height.min()))
    lid = f" under a lid at {show(boards.lid.min(), METRE, 3)}" if np.isfinite(boards.lid.min()) else ""
    return InputError(
        f"strips {wide} wide and {thick} thick, on a board {high} high{lid}, are beyond the model; check their units"
    )


def single_strip(boards: Boards, width: Reals) -> Mode:
    """The mode of one strip alone; each field is (N,)."""
    return strips(boards, width, np.empty((len(width), 0))).modes.number(0)


def line_on(board: Board, width: float) -> Mode:
    """The mode of one strip on one board; each field has one value."""
    return single_strip(Boards.of(board), np.array([width]))


def width_for(board: Board, ohms: float) -> float:
    """The width (m) of the line with this impedance, kept within 0.05 to 20 times the nearer ground's distance."""
    widths = min(board.height, board.lid) * np.geomspace(0.05, 20, 64)
    boards = Boards(*(np.repeat(field, len(widths)) for field in Boards.of(board)))
    return float(np.exp(np.interp(-np.log(ohms), np.log(single_strip(boards, widths).admittance), np.log(widths))))


def _decoupled(capacitance: Reals, inductance: Reals, resistance: Reals) -> tuple[Reals, ...]:
    """The capacitance matrix, and each mode's currents, impedance/η0, εeff and R/L, in units of the height."""
    root = cholesky(inductance)
    static, rotation = eigh(root.mT @ capacitance @ root)
    currents = capacitance @ root @ rotation / static[:, None]
    # An eigenvector's sign is arbitrary; tie it to a direction with no symmetry, so that it varies smoothly.
    size = np.sqrt((currents * currents).sum(axis=1))
    sign = np.sign(np.exp(np.sin(np.arange(static.shape[1]))) @ currents.real)
    per_inductance = (currents * (resistance @ currents)).sum(axis=1)
    return capacitance, currents * (sign / size)[:, None], 1 / (size**2 * np.sqrt(static)), static, per_inductance


def _dispersion(static: Reals, er: Reals, height: Reals) -> tuple[Reals, Reals]:
    """Kirschning and Jansen's dispersion of the lone strip that has this mode's share of field in the board.

    Their function of frequency is matched at two points by one that needs only a square root.
    """
    filled = 2 * (static - 1) / (er - 1) - 1
    filled = (filled + hypot(filled, 0.1)) / 2  # an odd mode holds less than any lone strip
    u = 10 * filled**2 / (1.001 - filled**2)
    low, high = 2.5, 14.0  # GHz·mm
    by_er = 0.33622 * (1 - np.exp(-0.03442 * er))
    at_low, at_high = (
        (0.27488 + (0.6315 + 0.525 / (1 + 0.0157 * fh) ** 20) * u - 0.065683 * np.exp(-8.7513 * u))
        * (by_er * (0.1844 * fh) ** 1.5763 / fh)
        for fh in (low, high)
    )
    steeper = (at_high - at_low) / (high**0.5 - low**0.5)
    scale = height * 1e-6
    return (at_low - steeper * low**0.5) * scale, steeper * scale**1.5
