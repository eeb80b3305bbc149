"""Test pieces etched beside a filter: what each measures, and what a board would make it measure.

The unknowns come in rows of er, tan δ, conductivity and then the coupon's own unknowns.
"""

from collections.abc import Callable
from dataclasses import asdict, replace
from typing import NamedTuple

import numpy as np

from tuner.base.arrays import Complexes, Integers, Reals
from tuner.base.errors import InputError
from tuner.base.units import SPEED_OF_LIGHT
from tuner.design import Design
from tuner.microstrip.geometry import Board
from tuner.microstrip.modes import Boards, Mode, line_on, single_strip
from tuner.touchstone import Measurement

_MOST_POINTS = 400
_PEAK_DEPTH_DB = 10.0


class Coupon(NamedTuple):
    """`errors` gives a row of misfits for each row of unknowns; `shown` gives the data and the fit, for a plot."""

    at_hz: float  # where it tells εr
    er: float  # a first guess
    own: tuple[float, ...]  # first guesses of its own unknowns
    errors: Callable[[Reals], Reals]
    shown: Callable[[Reals], list["Trace"]]


class Trace(NamedTuple):
    quantity: str
    f: Reals
    measured: Reals
    fitted: Reals


def _thinned(points: Integers) -> Integers:
    return points[:: -(-len(points) // _MOST_POINTS)]


def _lines(board: Board, width: float, rows: Reals) -> Mode:
    """The line on each row's board, with fields (N, 1)."""
    boards = Boards(*(np.repeat(field, len(rows)) for field in Boards.of(board)))
    boards = boards._replace(er=rows[:, 0], tan_delta=rows[:, 1], conductivity=rows[:, 2])
    return Mode(*(field[:, None] for field in single_strip(boards, np.full(len(rows), width))))


def _cascading(measurement: Measurement, points: Integers) -> Complexes:
    """The T matrices of a reciprocal piece. What was not measured is taken from the other side."""
    measurement.require_phase("the length of a line")
    known = measurement.measured
    if not (known | known[::-1, ::-1]).all():
        raise InputError("lacks S11 or S21; measure both", measurement.name)
    s = np.where(known, measurement.s[points], measurement.s[points, ::-1, ::-1])
    s11, s22, through = s[:, 0, 0], s[:, 1, 1], (s[:, 0, 1] + s[:, 1, 0]) / 2
    if np.median(np.abs(through)) < 0.1 or not through.all():
        raise InputError("passes too little to be a line; if it is a resonator, say so", measurement.name)
    return np.asarray(
        np.moveaxis(np.array([[through**2 - s11 * s22, s11], [-s22, np.ones_like(s11)]]) / through, -1, 0)
    )


def line_coupon(
    board: Board, width: float, length: float, at_hz: float, measurement: Measurement, thru: Measurement | None
) -> Coupon:
    """Half the trace of a line's T matrix is cosh γl, whatever its impedance.

    With a `thru` it is that of T·Tthru⁻¹, from which the connectors drop out too. A lossy board's εr drifts
    with frequency, so a slope and a curvature of the phase, in per cent, are fitted about `at_hz`.
    """
    points = np.flatnonzero(measurement.f > 0)
    if len(points) < 5:
        raise InputError("has too few frequencies; measure at least 5", measurement.name)
    points = _thinned(points)
    f, matrices = measurement.f[points], _cascading(measurement, points)
    if thru is not None:
        if thru.f.shape != measurement.f.shape or not np.allclose(thru.f, measurement.f, rtol=1e-6):
            raise InputError("has other frequencies than the line; measure both on one sweep", thru.name)
        matrices = matrices @ np.linalg.inv(_cascading(thru, points))
    cosh = np.trace(matrices, axis1=1, axis2=2) / 2
    if np.abs(cosh - 1).max() < 0.1:
        raise InputError("shows a line too short to tell εr; use one over a quarter wave", measurement.name)

    at_hz = float(np.clip(at_hz, f[0], f[-1]))
    away = np.log(f / at_hz)

    def exponents(rows: Reals) -> Complexes:
        drift = 1 + 0.01 * (rows[:, 3:4] * away + rows[:, 4:5] * away**2)
        return np.asarray(_lines(board, width, rows).propagation(f) * length * drift)

    def errors(rows: Reals) -> Reals:
        misfit = (np.cosh(exponents(rows)) - cosh) / np.hypot(1, np.abs(cosh))
        return np.hstack([misfit.real, misfit.imag])

    def shown(row: Reals) -> list[Trace]:
        fitted = exponents(row[None])[0]
        roots = np.arccosh(cosh) * np.array([[1], [-1]])
        roots = roots + 2j * np.pi * np.round((fitted - roots).imag / (2 * np.pi))
        gamma = np.array([roots[np.abs(roots - fitted).argmin(axis=0), np.arange(len(f))], fitted]) / length
        permittivity = (gamma.imag * SPEED_OF_LIGHT / (2 * np.pi * f)) ** 2
        return [Trace("effective permittivity", f, *permittivity), Trace("loss (dB/m)", f, *(8.6859 * gamma.real))]

    # A narrow sweep fits as well with a whole turn more or less; the nearest to the nominal εr then wins.
    ratios = np.geomspace(0.5, 2, 401)
    trials = np.column_stack(
        np.broadcast_arrays(1 + (board.er - 1) * ratios, board.tan_delta, board.conductivity, 0, 0)
    )
    cost = np.sqrt((errors(trials) ** 2).mean(axis=1)) + 0.1 * np.abs(np.log(ratios))
    return Coupon(at_hz, float(trials[cost.argmin(), 0]), (0.0, 0.0), errors, shown)


def resonator_coupon(board: Board, width: float, length: float, at_hz: float, measurement: Measurement) -> Coupon:
    """A straight strip between two equal gaps. The peaks' level tells their size, fitted as ln(gap/height)."""
    sizes = np.abs(measurement.s[:, 1, 0] if measurement.measured[1, 0] else measurement.s[:, 0, 1])
    top, points = _peak(measurement.f, 20 * np.log10(sizes + 1e-12), at_hz, measurement.name)
    f, size = measurement.f[points], sizes[points]
    fields = asdict(replace(board, lid=1e3 * board.height)) | {"width": width}
    fields |= {key: key for key in ("er", "tan_delta", "conductivity")}
    gap = {"type": "microstrip_gap", "gap": "gap", **fields}
    design = Design.from_dict(
        {
            "ports": dict(zip(("in", "out"), measurement.z0[0].real.tolist(), strict=True)),
            "parameters": {"er": board.er, "tan_delta": 0, "conductivity": board.conductivity, "gap": board.height},
            "elements": {
                "left": gap | {"nodes": ["in", "a"]},
                "strip": {"type": "microstrip", "nodes": ["a", "b"], "length": length, **fields},
                "right": gap | {"nodes": ["b", "out"]},
            },
        }
    )

    def through(rows: Reals) -> Reals:
        values = np.column_stack([rows[:, :3], board.height * np.exp(rows[:, 3])])
        return np.abs(design.solver.s(values, f)[..., 1, 0])

    def shown(row: Reals) -> list[Trace]:
        return [Trace("|S21| (dB)", f, 20 * np.log10(size), 20 * np.log10(through(row[None])[0]))]

    nominal, hertz = line_on(board, width), measurement.f[top : top + 1]
    effective = nominal.permittivity(hertz)[0]
    half_waves = 2 * (length + 0.9 * board.height) * hertz[0] * np.sqrt(effective) / SPEED_OF_LIGHT
    wanted = effective * (max(round(half_waves), 1) / half_waves) ** 2
    er = 1 + (board.er - 1) * max(wanted - 1, 0.05) / (effective - 1)
    return Coupon(float(hertz[0]), float(er), (-0.7,), lambda rows: np.log(through(rows) / size), shown)


def _peak(f: Reals, level: Reals, near_hz: float, name: str) -> tuple[int, Integers]:
    """The resonance nearest to a frequency, and the points around its top."""
    from scipy.signal import find_peaks, peak_widths

    peaks, found = find_peaks(level, height=level.max() - 25, prominence=_PEAK_DEPTH_DB)
    if not len(peaks):
        cure = f"sweep until it has fallen {_PEAK_DEPTH_DB:g} dB on both sides; if it is a line, say so"
        raise InputError(f"shows no resonance in S21; {cure}", name)
    depths = np.full(len(peaks), _PEAK_DEPTH_DB), found["left_bases"], found["right_bases"]
    widths, _, starts, stops = peak_widths(level, peaks, 1.0, depths)
    # A narrower one is a spike of noise.
    real = np.flatnonzero((widths >= 6) & (level[np.array([peaks - 1, peaks + 1])] > level[peaks] - 3).all(axis=0))
    if not len(real):
        raise InputError("has too few points across its resonance; sweep more finely", name)
    best = real[np.abs(f[peaks[real]] - near_hz).argmin()]
    return int(peaks[best]), _thinned(np.arange(int(starts[best]) + 1, int(stops[best]) + 1))
