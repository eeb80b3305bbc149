"""One sweep, from a source to a file."""

import re
import warnings
from contextlib import ExitStack
from datetime import datetime
from pathlib import Path

from tuner.base.errors import InputError, TunerWarning
from tuner.base.files import PathLike, require_writable, write_atomically
from tuner.base.results import printable
from tuner.instruments.opening import open_source
from tuner.instruments.source import SweepSource
from tuner.instruments.stimulus import LinearSweep, Stimulus, are_same_frequencies
from tuner.touchstone import Measurement
from tuner.touchstone.validation import coverage_notes
from tuner.touchstone.writing import touchstone_text


def measure(
    source: PathLike | SweepSource,
    from_hz: float | None = None,
    to_hz: float | None = None,
    points: int | None = None,
    *,
    ports: int | None = None,
    timeout: float | None = None,
    output: PathLike | None = None,
) -> Measurement:
    """One sweep from "nanovna:PORT", "librevna:HOST" or a VISA address, or the next file that is saved into a folder.

    What is left out of `from_hz`, `to_hz` and `points` stays as the analyser has it. `output` is a Touchstone file to
    write, whose suffix gives `ports`; without either, two ports are measured. `timeout` is in seconds.

    The result is like that of `read_measurement`. A doubt, such as a missing calibration, is also a TunerWarning.
    """
    stimulus = Stimulus(from_hz, to_hz, points)
    if output is not None:
        if ports not in (None, named := ports_of(output)):
            raise InputError(f"is the name of a {named}-port, and ports is {ports}; leave one of them out", output)
        ports = named
        require_writable(output)
    with ExitStack() as stack:
        if not isinstance(source, SweepSource):
            source = stack.enter_context(open_source(source, ports=2 if ports is None else ports, timeout=timeout))
        sweep = source.sweep(stimulus)
        if output is not None:
            save_sweep(sweep, output)
    doubts = [note for note in sweep.notes if note not in coverage_notes(sweep.measured, has_phase=True)]
    found = LinearSweep(sweep.f[0], sweep.f[-1], len(sweep.f))
    asked = LinearSweep(from_hz or found.from_hz, to_hz or found.to_hz, points or found.points)
    if source.paced_by_user and (asked.points != found.points or not are_same_frequencies(found[:2], asked[:2])):
        doubts.append(f"The file was taken as it was saved, with {found}. Set the sweep in the analyser's program.")
    for doubt in doubts:
        warnings.warn(f"{sweep.name}: {doubt}", TunerWarning, stacklevel=2)
    return sweep


def ports_of(path: PathLike) -> int:
    """How many ports a Touchstone file of this name has."""
    if not (found := re.fullmatch(r"\.s([1-8])p", Path(path).suffix.lower())):
        raise InputError("a sweep is saved as Touchstone; end the name in .s2p, or in .s1p for a reflection", path)
    return int(found[1])


def save_sweep(sweep: Measurement, path: PathLike) -> None:
    """As Touchstone, with its source, the time and its notes as comments. What was not measured is zero."""
    if ports_of(path) != sweep.ports:
        raise InputError(f"the sweep is of a {sweep.ports}-port; end the name in .s{sweep.ports}p", path)
    network, now = sweep.network(), datetime.now().astimezone().isoformat(timespec="seconds")
    lines = (f"Saved by Filter Tuner at {now}, from {sweep.name}", *(f"Note: {note}" for note in sweep.notes))
    network.comments = "\n".join(f" {printable(line)}" for line in lines).encode("ascii", "replace").decode()
    write_atomically(path, touchstone_text(network))
