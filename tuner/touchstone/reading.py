"""The way in for every measurement."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias, Union

import numpy as np

from tuner.base.errors import InputError
from tuner.base.files import PathLike, read_text
from tuner.touchstone.measurement import Impedances, Measurement
from tuner.touchstone.parsing import RawSweep, parse
from tuner.touchstone.size_limits import MAX_BYTES, MAX_POINTS
from tuner.touchstone.validation import validated

if TYPE_CHECKING:
    import skrf

_NO_PATH = 0.03

MeasurementSource: TypeAlias = Union[PathLike, "skrf.Network", Measurement]


def read_measurement(source: MeasurementSource) -> Measurement:
    """A Touchstone file or a scikit-rf network, of any number of ports.

    The result has `f` in Hz, `s` (F, P, P), `z0` in ohms, `notes`, `renormalised(ohms)` and `network()`.
    """
    if isinstance(source, Measurement):
        return source
    is_file = isinstance(source, str | os.PathLike)
    name = os.fspath(source) if is_file else str(getattr(source, "name", None) or "network")
    if is_file and name.lower().endswith(".toml"):
        raise InputError("is a design, not a measurement; give a Touchstone file here, such as .s2p", name)
    try:
        if is_file:
            return validated(parse(read_text(name, max_bytes=MAX_BYTES).content, Path(name).suffix), name)
        return validated(_sweep_of(source), name)
    except InputError as error:
        error.file = name
        raise


def read_two_port(source: MeasurementSource, impedances: Impedances | None = None) -> Measurement:
    """A two-port, renormalised to `impedances` (ohms) if they are given."""
    measurement = read_measurement(source)
    if measurement.ports != 2:
        raise InputError(
            f"is a {measurement.ports}-port, and a two-port is needed; save the filter's input and output as .s2p",
            measurement.name,
        )
    return measurement if impedances is None else measurement.renormalised(impedances)


def read_for_ports(source: MeasurementSource, impedances: Sequence[float]) -> Measurement:
    """A measurement of a circuit that has these ports, renormalised to them.

    An analyser's program may save a reflection alone as a two-port; for a one-port, its S11 is taken.
    """
    if len(impedances) == 2:
        return read_two_port(source, impedances)
    found, count = read_measurement(source), len(impedances)
    if (count, found.ports) == (1, 2) and found.measured[0, 0] and np.abs(found.s[:, 1, 0]).max() < _NO_PATH:
        notes = (*found.notes, "Nothing passes to the file's port 2, so its S11 alone was used.")
        found = Measurement(found.f, found.s[:, :1, :1], found.z0[:, :1], found.name, found.measured[:1, :1], notes)
    if found.ports != count:
        cure = f"measure all of its ports, and save them as .s{count}p"
        raise InputError(f"is a {found.ports}-port, and the design is a {count}-port; {cure}", found.name)
    return found.renormalised(impedances)


def _sweep_of(network: object) -> RawSweep:
    import skrf

    if not isinstance(network, skrf.Network):
        raise TypeError(f"a measurement is a path, a skrf.Network or a Measurement, not {type(network).__name__}")
    if not 1 <= len(network.f) <= MAX_POINTS:
        raise InputError(f"has {len(network.f)} frequencies; give it 1 to {MAX_POINTS}")
    s, z0 = np.array(network.s, dtype=complex), np.array(network.z0, dtype=complex)
    return RawSweep(np.array(network.f, dtype=float), s, z0, network.s_def)
