"""The waves that a shield case carries and the resonances that it has."""

import math
from dataclasses import dataclass

import numpy as np

from tuner.base.arrays import Reals
from tuner.base.units import SPEED_OF_LIGHT
from tuner.microstrip.geometry import Board

_HIGHEST_INDEX = 12


@dataclass(frozen=True)
class BoxMode:
    """A resonance with the electric field from floor to lid, and so many half waves along and across the case."""

    along: int
    across: int
    hz: float


def cutoff(board: Board, width: float) -> float:
    """The frequency (Hz) above which a case of this inner `width` (m) is a waveguide from port to port."""
    return float(_frequency(board, np.array([math.pi / width]))[0])


def widest(board: Board, hertz: float) -> float:
    """The inner width (m) of the case whose cut-off is at this frequency."""
    wavenumbers = 2 * math.pi * hertz / SPEED_OF_LIGHT * np.linspace(1, math.sqrt(board.er), 200)
    return math.pi / float(np.interp(hertz, _frequency(board, wavenumbers), wavenumbers))


def box_modes(board: Board, length: float, width: float) -> tuple[BoxMode, ...]:
    """The resonances of a closed case, lowest first, as far as the list is complete."""
    along, across = (index.ravel() + 1 for index in np.indices((_HIGHEST_INDEX, _HIGHEST_INDEX)))
    wavenumber = math.pi * np.hypot(along / length, across / width)
    hertz = _frequency(board, wavenumber)
    complete = wavenumber <= wavenumber[np.maximum(along, across) == _HIGHEST_INDEX].min()
    return tuple(BoxMode(int(along[i]), int(across[i]), float(hertz[i])) for i in np.argsort(hertz) if complete[i])


def surface_wave_onset(board: Board) -> float:
    """The frequency (Hz) at which the board's first TE surface wave starts."""
    return SPEED_OF_LIGHT / (4 * board.height * math.sqrt(board.er - 1))


def _frequency(board: Board, wavenumber: Reals) -> Reals:
    """The frequency of the lowest wave between ground and lid, by transverse resonance.

    The wave is bound to the board: (kd/εr)·tan(kd·height) = ka·tanh(ka·lid), with kd² = εr·k0² − k² and ka² = k² − k0².
    """
    low, high = wavenumber / math.sqrt(board.er), wavenumber.copy()
    for _ in range(50):
        k0 = (low + high) / 2
        inside, outside = np.sqrt(np.abs(board.er * k0**2 - wavenumber**2)), np.sqrt(np.abs(wavenumber**2 - k0**2))
        above = inside * board.height > np.arctan2(board.er * outside * np.tanh(outside * board.lid), inside)
        low, high = np.where(above, low, k0), np.where(above, k0, high)
    return SPEED_OF_LIGHT * low / (2 * math.pi)
