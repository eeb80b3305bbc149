"""Microstrip steps, tees and vias against openEMS. `python -m benchmarks.junctions` renews the tests' data."""

import json
from collections.abc import Iterator

import numpy as np

import tuner
from benchmarks.harness import Figure
from tests.microstrip.artwork import PIECES, SIMULATED, Piece, errors, layout_of
from tuner.fullwave.openems_process import find_openems


def simulated(piece: Piece) -> np.ndarray:
    """S11 and S21 (F, 2) on the normal mesh."""
    return tuner.OpenEMS(threads=1).solve(layout_of(piece), piece.f).s[:, :, 0].copy()


def run() -> Iterator[Figure]:
    if find_openems() is None:
        yield Figure("junctions: largest error in S", None, note="openEMS is not installed")
        return
    for name, piece in PIECES.items():
        error, without = errors(piece, simulated(piece))
        yield Figure(f"{name}: largest error in S", error, better="lower", note=f"{without:.3f} without the element")


if __name__ == "__main__":
    runs = {name: simulated(piece).view(float).round(4).tolist() for name, piece in PIECES.items()}
    rows = ",\n".join(f"{json.dumps(name)}: {json.dumps(s)}" for name, s in runs.items())
    SIMULATED.write_text(f"{{\n{rows}\n}}\n", encoding="utf-8")
