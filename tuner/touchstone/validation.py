"""What every sweep goes through, from a file or from Python: sound numbers, in order, and only what was measured."""

import numpy as np

from tuner.base.arrays import Complexes, Flags
from tuner.base.errors import InputError
from tuner.base.units import HERTZ, show
from tuner.touchstone.measurement import Measurement, not_measured_note, s_parameter_names
from tuner.touchstone.noise_floor import noise_floor
from tuner.touchstone.parsing import RawSweep

_BLANK = 1.01e-10  # −200 dB
_CONSTANT_BLANK = 1.01e-5  # −100 dB, which is a filler only if it never changes
_REPEATABILITY = 0.05  # of complex S, between two readings at one frequency
_GAIN = 1.12  # 1 dB: more than a poor calibration explains
_ABSURD = 1e9
_ROUNDING = 5e-5  # more than four decimals leave, and less than the noise of a one-path analyser's reflection


def validated(sweep: RawSweep, name: str, *, keep_copies: bool = False) -> Measurement:
    _require_sound(sweep)
    sweep = _in_order(_without_blank_rows(sweep))
    measured = _measured(sweep.s) if sweep.measured is None else _measured(sweep.s) & sweep.measured
    if not measured.any():
        raise InputError("all its S-parameters are zero; turn the traces on and save it again")
    notes, has_phase = list(sweep.notes), sweep.has_phase and not _is_scalar(sweep.s[:, measured])
    if not keep_copies and (copies := _copies(sweep.s, measured, has_phase=has_phase)).any():
        notes.append(f"{s_parameter_names(copies)}: copied from the forward sweep, as a one-path analyser does")
        measured = measured & ~copies
    s = np.where(measured, sweep.s if has_phase else np.abs(sweep.s) + 0j, 0)
    notes += coverage_notes(measured, has_phase=has_phase)
    if (largest := np.abs(s).max()) > _GAIN and not sweep.z0.imag.any():
        notes.append(
            f"|S| reaches {20 * np.log10(largest):+.1f} dB, which no passive part does; "
            "check the calibration, and the form that the file states"
        )
    if sweep.waves != "traveling" and sweep.z0.imag.any():
        from skrf.network import s2s

        s = np.where(measured, s2s(s, sweep.z0, "traveling", sweep.waves), 0)
    return Measurement(sweep.f, s, sweep.z0, name, measured, tuple(notes), has_phase, not measured.any(axis=0).all())


def coverage_notes(measured: Flags, *, has_phase: bool) -> list[str]:
    """What a measurement lacks, in words."""
    notes = [] if has_phase else ["there is no phase, so only magnitudes can be used"]
    if not measured.all():
        notes.append(not_measured_note(measured))
    return notes


def _is_scalar(traces: Complexes) -> bool:
    """Every angle is zero. No network changes its magnitude without turning its phase, but a pad does neither."""
    if len(traces) < 3 or traces.imag.any() or (traces.real < 0).any():
        return False
    return bool((traces.real.max(axis=0) > _GAIN * traces.real.min(axis=0)).any())


def _copies(s: Complexes, measured: Flags, *, has_phase: bool) -> Flags:
    """Where the backward sweep repeats the forward one. So does a symmetric simulation, but noise never repeats."""
    copies = np.zeros_like(measured)
    if measured.shape != (2, 2) or not measured[:, 0].all() or not measured[:, 1].any():
        return copies
    copies[:, 1] = measured[:, 1] & (s[:, :, 1] == s[:, ::-1, 0]).all(axis=0)
    if (copies[:, 1] != measured[:, 1]).any():
        return np.zeros_like(measured)
    is_simulated = measured.all() and noise_floor(s[:, 0, 0], has_phase=has_phase).max() < _ROUNDING
    return copies & (not is_simulated)


def _fault(sweep: RawSweep, index: int, message: str) -> InputError:
    if sweep.lines is None:
        return InputError(f"point {index + 1}: {message}")
    return InputError(message, line=sweep.lines[index])


def _require_sound(sweep: RawSweep) -> None:
    # Only travelling waves are defined for a mode below cut-off, whose impedance has no real part.
    usable = (sweep.z0.real > 0) | ((sweep.z0.real == 0) & (sweep.z0 != 0) & (sweep.waves == "traveling"))
    checks = (
        (np.isfinite(sweep.f) & (sweep.f >= 0), "the frequency is negative or not finite"),
        ((np.abs(sweep.s) < _ABSURD).all(axis=(1, 2)), "a value is absurdly large or not a number"),
        ((np.isfinite(sweep.z0) & usable).all(axis=1), "a reference impedance is not above zero"),
    )
    for sound, fault in checks:
        if not sound.all():
            raise _fault(sweep, int(np.argmin(sound)), f"{fault}; remove the point, or measure again")


def _blank_rows(s: Complexes) -> Flags:
    """Where a port that is driven elsewhere in the sweep gives only fillers. Each port has a sweep of its own."""
    unswept = (np.abs(s) <= _BLANK).all(axis=1) | (s == 1).all(axis=1)
    blank = np.zeros(len(s), dtype=bool)
    for port in np.flatnonzero(unswept.any(axis=0) & ~unswept.all(axis=0)) if s.shape[1] > 1 else ():
        if _measured(s[~unswept[:, port]])[port, port]:  # only a reflection tells a filler from a deep stopband
            blank |= unswept[:, port]
    return blank


def _without_blank_rows(sweep: RawSweep) -> RawSweep:
    """A sweep that was saved too early ends in fillers, which would pass for a perfect stopband."""
    blank = _blank_rows(sweep.s)
    if blank.all() or not blank.any():
        return sweep
    first, last = np.flatnonzero(~blank)[[0, -1]]
    kept = slice(first, last + 1)
    if blank[kept].any():
        index = int(first + np.argmax(blank[kept]))
        raise _fault(
            sweep,
            index,
            f"the row at {show(sweep.f[index], HERTZ, 10)} was not measured; remove the row, or measure again",
        )
    note = f"{blank.sum()} of {len(blank)} rows, at the sweep's ends, hold no readings and were left out"
    lines = None if sweep.lines is None else sweep.lines[kept]
    return sweep._replace(f=sweep.f[kept], s=sweep.s[kept], z0=sweep.z0[kept], lines=lines, notes=(*sweep.notes, note))


def _in_order(sweep: RawSweep) -> RawSweep:
    """Segmented and reversed sweeps step backwards, and segments share their ends."""
    steps = np.diff(sweep.f)
    if (steps > 0).all():
        return sweep
    f, first, group, repeats = np.unique(sweep.f, return_index=True, return_inverse=True, return_counts=True)
    disagreement = np.abs(sweep.s - sweep.s[first][group]).max(axis=(1, 2))
    if (disagreement > _REPEATABILITY).any():
        index = int(np.argmax(disagreement > _REPEATABILITY))
        message = f"{show(sweep.f[index], HERTZ, 10)} comes again with other values; keep one sweep in each file"
        raise _fault(sweep, index, message)
    total = np.zeros_like(sweep.s[first])
    np.add.at(total, group, sweep.s)
    notes = list(sweep.notes)
    if (steps < 0).any():
        notes.append("the frequencies were out of order, and were sorted")
    if len(f) < len(sweep.f):
        notes.append(f"readings at the same frequency were averaged, at {np.sum(repeats > 1)} of {len(f)} frequencies")
    return sweep._replace(f=f, s=total / repeats[:, None, None], z0=sweep.z0[first], lines=None, notes=tuple(notes))


def _measured(s: Complexes) -> Flags:
    """False where an analyser wrote a filler. In doubt it is a filler, lest a zero pass for a perfect match."""
    points, ports, _ = s.shape
    if ports == 1:
        return np.ones((1, 1), dtype=bool)
    largest, smallest = np.abs(s).max(axis=0), np.abs(s).min(axis=0)
    constant = (points > 2) & np.isclose(smallest, largest, rtol=1e-9, atol=0)
    blank = (largest <= _BLANK) | (constant & (largest <= _CONSTANT_BLANK))
    # Zeros in the DB form read as 1∠0°, and no port both reflects and passes on all that it is given.
    blank |= (s == 1).all(axis=0) & ((largest**2).sum(axis=0) > _GAIN)
    if ports > 2:
        return np.tile(~blank.all(axis=0), (ports, 1))
    is_ideal_line_or_pad = (blank == np.eye(2, dtype=bool)).all() and smallest[1, 0] > 0.1 * largest[1, 0]
    return np.asarray(~blank | is_ideal_line_or_pad)
