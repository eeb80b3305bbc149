"""The way in for every measurement."""

import math
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias, Union

import numpy as np

from tuner.base.arrays import Reals
from tuner.base.errors import InputError, quoted
from tuner.base.files import PathLike, read_text
from tuner.touchstone.columns import POWER_UNITS, Entry, named_entry
from tuner.touchstone.file_names import MeasurementFile, parts_of
from tuner.touchstone.joining import joined
from tuner.touchstone.measurement import Impedances, Measurement
from tuner.touchstone.parsing import RawSweep, parse
from tuner.touchstone.size_limits import MAX_BYTES, MAX_JOINED, MAX_POINTS
from tuner.touchstone.table_sweep import ThruLevel, is_table, table_sweep
from tuner.touchstone.validation import validated

if TYPE_CHECKING:
    import skrf

_NO_PATH = 0.03
_ANALYSER_OHMS = 50.0
_LEVEL = re.compile(r"([-+]?\d{1,3}(?:[.,]\d*)?)\s*(db|dbm|dbmv|dbuv)?")

MeasurementSource: TypeAlias = Union[PathLike, "skrf.Network", Measurement]


def read_measurement(
    source: MeasurementSource | Mapping[str, MeasurementSource],
    *,
    columns: str | None = None,
    thru_level: float | PathLike | None = None,
    z0: float | None = None,
) -> Measurement:
    """A Touchstone file, an analyser's CSV file or a scikit-rf network, of any number of ports.

    Several files make one measurement as "forward.s2p+backward.s2p" or "S11=a.s1p+S21=b.s1p", or as a dict with such
    keys. `columns` names a table's columns ("MHz,S21:dB,S21:deg"), or a file's only trace ("S21"). `thru_level` is what
    a table would show for a thru: a level in dBm, or a file. `z0` is a table's reference impedance in ohms.

    The result has `f` in Hz, `s` (F, P, P), `z0` in ohms, `measured`, `has_phase`, `one_path`, `notes`,
    `renormalised(ohms)` and `network()`.
    """
    level = os.fspath(thru_level) if isinstance(thru_level, os.PathLike) else thru_level
    options = MeasurementFile("", columns, level, z0)
    if isinstance(source, Mapping):
        if not 1 <= len(source) <= MAX_JOINED:
            raise InputError(f"there are {len(source)} measurements to join; give 1 to {MAX_JOINED}")
        parts = [(role, _read_one(own, options, role, 2)) for role, own in source.items()]
        return joined(parts, "+".join(f"{role}={part.name}" for role, part in parts), None)
    return _read(source, None, options)


def read_two_port(source: MeasurementSource, impedances: Impedances | None = None) -> Measurement:
    """A two-port, renormalised to `impedances` (ohms) if they are given."""
    measurement = _read(source, 2)
    if measurement.ports != 2:
        cure = "save the filter's input and output as .s2p"
        cure += ", or say which trace it is, as in S21=FILE or S11=FILE+S21=FILE" * (measurement.ports == 1)
        raise InputError(f"is a {measurement.ports}-port, and a two-port is needed; {cure}", measurement.name)
    return measurement if impedances is None else measurement.renormalised(impedances)


def read_for_ports(source: MeasurementSource, impedances: Sequence[float]) -> Measurement:
    """A measurement of a circuit that has these ports, renormalised to them."""
    return _with_ports(source, len(impedances)).renormalised(impedances)


def read_for_fitting(source: MeasurementSource, impedances: Sequence[float]) -> Measurement:
    """A measurement of a circuit that has these ports, left at the analyser's own impedance.

    Only there is a cable a plain delay. And a circuit can always be renormalised, while a one-path sweep cannot.
    """
    found = _with_ports(source, len(impedances))
    is_plain = (found.z0 == found.z0[0].real).all()
    is_whole = found.has_phase and found.measured.all()
    return (
        found if is_plain and ((found.z0 == _ANALYSER_OHMS).all() or not is_whole) else found.renormalised(impedances)
    )


def _with_ports(source: MeasurementSource, count: int) -> Measurement:
    """An analyser's program may save a reflection alone as a two-port; for a one-port, its S11 is taken."""
    if count == 2:
        return read_two_port(source)
    found = _read(source, count)
    if (count, found.ports) == (1, 2) and found.measured[0, 0] and np.abs(found.s[:, 1, 0]).max() < _NO_PATH:
        notes = (*found.notes, "Nothing passes to the file's port 2, so its S11 alone was used.")
        s, z0, measured = found.s[:, :1, :1], found.z0[:, :1], found.measured[:1, :1]
        found = replace(found, s=s, z0=z0, measured=measured, notes=notes, one_path=False)
    if found.ports != count:
        cure = f"measure all of its ports, and save them as .s{count}p"
        cure += ", or say which ports each sweep is of, as in 1,2=a.s2p+1,3=b.s2p" * (count > found.ports == 2)
        raise InputError(f"is a {found.ports}-port, and the design is a {count}-port; {cure}", found.name)
    return found


def read_part(source: MeasurementSource) -> Measurement:
    """The data of a circuit's element. A maker's file of a symmetric part has copies in S12 and S22, and means them."""
    part = _read_one(source, MeasurementFile(""), "", None, keep_copies=True)
    part.require_phase("a circuit's element")
    return part


def _read(source: MeasurementSource, ports: int | None, options: MeasurementFile | None = None) -> Measurement:
    """`ports` is how many the job has, if that is known."""
    options = source if isinstance(source, MeasurementFile) else options or MeasurementFile("")
    is_file = isinstance(source, str | os.PathLike)
    named: Sequence[tuple[str, MeasurementSource]] = parts_of(os.fspath(source)) if is_file else [("", source)]  # type: ignore[arg-type]
    if len(named) > MAX_JOINED:
        raise InputError(f"joins over {MAX_JOINED} files; give each unit as an argument of its own", source)
    if len(named) > 1 and len(set(named)) < len(named):
        raise InputError("names one file twice; join the forward sweep and the backward one", source)
    parts = [(role, _read_one(own, options, role, ports if len(named) == 1 else 2)) for role, own in named]
    (role, first), name = parts[0], os.fspath(source) if isinstance(source, str | os.PathLike) else parts[0][1].name
    if len(parts) == 1 and not role:
        if options.columns is None or named_entry(options.columns) is None:
            return first
        parts = [(options.columns.strip(), first)]
    return joined(parts, name, ports)


def _read_one(
    source: MeasurementSource, options: MeasurementFile, role: str, ports: int | None, *, keep_copies: bool = False
) -> Measurement:
    if isinstance(source, Measurement):
        return source
    is_file = isinstance(source, str | os.PathLike)
    name = os.fspath(source) if is_file else str(getattr(source, "name", None) or "network")
    if is_file and name.lower().endswith(".toml"):
        raise InputError("is a design, not a measurement; give a Touchstone file here, such as .s2p", name)
    try:
        sweep = _sweep_in(name, options, role, ports) if is_file else _sweep_of(source)
        return validated(sweep, name, keep_copies=keep_copies)
    except InputError as error:
        error.file = error.file or name
        raise


def _sweep_in(path: str, options: MeasurementFile, role: str, ports: int | None, *, is_thru: bool = False) -> RawSweep:
    content, suffix = read_text(path, max_bytes=MAX_BYTES).content, Path(path).suffix
    if options.z0 is not None and not (isinstance(options.z0, Real) and 0 < options.z0 < math.inf):
        raise InputError(f"z0 is {quoted(options.z0)}; give ohms above zero, such as 75")
    only = named_entry(options.columns or "")
    names = options.columns if only is None else None
    if is_table(content, suffix, has_names=names is not None):
        thru = _thru(replace(options, thru_level=0.0) if is_thru else options, role)
        return table_sweep(
            content, names=names, entry=named_entry(role) or only, ports=ports, ohms=options.z0, thru=thru
        )
    sweep = parse(content, suffix)
    given = {"--columns": names, "--thru-level": options.thru_level, "--z0": options.z0}
    unused = [
        f"{flag} is for tables, and was not used on this Touchstone file"
        for flag, own in given.items()
        if own is not None
    ]
    return sweep._replace(notes=(*sweep.notes, *unused))


def _thru(options: MeasurementFile, role: str) -> ThruLevel | None:
    level = options.thru_level
    if level is None:
        return None
    if isinstance(level, str) and (
        found := _LEVEL.fullmatch(re.sub("[µμ]", "u", level.strip().lower()).replace("−", "-"))
    ):
        level = float(found[1].replace(",", ".")) - POWER_UNITS.get(found[2], 0.0)
    if not isinstance(level, str):
        if not (isinstance(level, Real) and abs(level) < 300):
            raise InputError(f"the thru level is {quoted(level)}; give it in dBm, or name a file")
        size = 10 ** (level / 20)
        return lambda f, _: np.full(len(f), size)
    path = level

    def swept(f: Reals, entry: Entry) -> Reals:
        try:
            thru = validated(_sweep_in(path, options, role, None, is_thru=True)._replace(notes=()), path)
        except InputError as error:
            error.file = path
            raise
        thru.require_cover(f.min(), f.max())
        held = [(int(row), int(column)) for row, column in np.argwhere(thru.measured)]
        if entry not in held and len(held) > 1:
            raise InputError("does not hold the same trace as the unit's file; save both in the same way", path)
        sizes = np.abs(thru.s[:, *(entry if entry in held else held[0])])
        if not sizes.min() > 0.03 * sizes.max():
            raise InputError("varies by over 30 dB, so it is not a thru; sweep with a thru in place of the unit", path)
        return np.asarray(np.interp(f, thru.f, sizes))

    return swept


def _sweep_of(network: object) -> RawSweep:
    import skrf

    if not isinstance(network, skrf.Network):
        raise TypeError(f"a measurement is a path, a skrf.Network or a Measurement, not {type(network).__name__}")
    if not 1 <= len(network.f) <= MAX_POINTS:
        raise InputError(f"has {len(network.f)} frequencies; give it 1 to {MAX_POINTS}")
    s, z0 = np.array(network.s, dtype=complex), np.array(network.z0, dtype=complex)
    return RawSweep(np.array(network.f, dtype=float), s, z0, network.s_def)
