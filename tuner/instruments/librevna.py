"""The LibreVNA, through its desktop program, which also applies the calibration."""

import re
import time
from contextlib import suppress

import numpy as np

from tuner.base.arrays import Reals
from tuner.base.errors import InputError, quoted
from tuner.instruments.librevna_link import Link, host_and_port
from tuner.instruments.readings import Calibration, beyond_own_span, measurement_of
from tuner.instruments.replies import NoReply, garbled
from tuner.instruments.source import SourceOptions, SweepError, SweepSource
from tuner.instruments.stimulus import LinearSweep, Stimulus, are_same_frequencies
from tuner.touchstone import Measurement
from tuner.touchstone.columns import Entry, entry_name

TIMEOUT_SECONDS = 5.0
_SETTINGS = (":VNA:FREQ:START", ":VNA:FREQ:STOP", ":VNA:ACQ:POINTS")
_FASTEST_POINT_SECONDS = 2e-4


class LibreVNA(SweepSource):
    """At HOST or HOST:PORT. The program gets its own span back, and runs again, when the source is closed."""

    def __init__(self, address: str, options: SourceOptions) -> None:
        super().__init__(f"librevna:{address}", options)
        self._address, self._timeout = host_and_port(address), options.timeout or TIMEOUT_SECONDS
        self._link: Link | None = None
        self._own: LinearSweep | None = None
        self._undo: list[str] = []

    def _sweep(self, stimulus: Stimulus) -> Measurement:
        link = self._link or self._connect()
        _require_device(link)
        if link.ask(":DEV:MODE?") in ("SA", "GEN", "SG") or link.ask(":VNA:SWEEP?") == "POWER":
            raise InputError("is not set to sweep the frequency as a network analyser; choose that in LibreVNA-GUI")
        entries, found = self._live_traces(link), _settings(link)
        sweep = stimulus.completed(found)
        if not self._undo:
            self._own, self._undo = found, _commands_to_undo(link, found)
        if sweep != found:
            for command in _commands_for(sweep):
                link.ask(command)
            sweep.require_same(_settings(link) or sweep)
        self._acquire(link, sweep)
        traces = [_trace(link, entry, sweep) for entry in entries]
        ports = self.options.ports
        s, measured = np.zeros((sweep.points, ports, ports), dtype=complex), np.zeros((ports, ports), dtype=bool)
        for entry, rows in zip(entries, traces, strict=True):
            s[:, *entry], measured[entry] = rows[:, 1] + 1j * rows[:, 2], True
        calibration = _calibration(link.ask(":VNA:CAL:ACTIVE?") or link.ask(":VNA:CAL:TYPE?"), ports)
        notes = beyond_own_span(sweep, self._own, calibration)
        if link.ask(":DEV:STA:ADCOVER?") == "TRUE":
            notes.append("The analyser's receiver is overloaded. Lower the level of the stimulus.")
        return measurement_of(self.name, traces[0][:, 0], s, calibration, notes, measured)

    def _connect(self) -> Link:
        self._link = Link(*self._address, self._timeout, lambda: self._pause(0))
        self._link.greet()
        return self._link

    def _live_traces(self, link: Link) -> list[Entry]:
        """By their default names only: a trace that was loaded from a file claims to be S11 too."""
        listed, entries = link.ask(":VNA:TRAC:LIST?"), list[Entry]()
        for row, column in np.ndindex(self.options.ports, self.options.ports):
            name = entry_name((row, column))
            if listed is not None and name not in listed.upper().split(","):
                continue
            parameter, kind, paused = (link.ask(f":VNA:TRAC:{word}? {name}") for word in ("PARAM", "TYPE", "PAUSED"))
            if (parameter or name).upper() != name:
                raise InputError(f"its trace {name} shows {quoted(parameter)}; make it show {name} in LibreVNA-GUI")
            if paused == "TRUE" or "HOLD" in (kind or "").upper():
                fault = f"its trace {name} is paused, or holds a maximum or a minimum"
                raise InputError(f"{fault}; let each sweep overwrite it in LibreVNA-GUI")
            entries.append((row, column))
        if not entries or 1 + max(map(max, entries)) < self.options.ports:
            name = entry_name((self.options.ports - 1, 0))
            raise InputError(f"has no trace named {name}; add it in LibreVNA-GUI, or measure fewer ports")
        return entries

    def _acquire(self, link: Link, sweep: LinearSweep) -> None:
        """One sweep, or as many as the program averages. Starting it clears the traces, so nothing old is left."""
        bandwidth, averages = _number(link, ":VNA:ACQ:IFBW?") or 100, _number(link, ":VNA:ACQ:AVG?") or 1
        expected = averages * sweep.points * self.options.ports * (1 / bandwidth + _FASTEST_POINT_SECONDS)
        allowed = self.options.timeout or TIMEOUT_SECONDS + 3 * expected
        if link.ask(":VNA:ACQ:SINGLE TRUE") is None:
            raise InputError("cannot take a single sweep; update LibreVNA-GUI to version 1.4 or later")
        deadline = time.monotonic() + allowed
        while link.ask(":VNA:ACQ:FIN?") != "TRUE":
            _require_device(link)
            if time.monotonic() > deadline:
                cure = "check the analyser, or allow more time (--timeout)"
                raise NoReply(f"the sweep did not finish within {allowed:.3g} s; {cure}")
            self._pause(0.02)

    def _disconnect(self) -> None:
        link, self._link = self._link, None
        if link is None:
            return
        link.replies.check_stop, link.seconds = lambda: None, min(self._timeout, 1.0)
        try:
            with suppress(SweepError):  # then it is left to the next connection
                for command in self._undo:
                    link.ask(command)
                self._undo = []
        finally:
            link.close()


def _require_device(link: Link) -> None:
    if (link.ask(":DEV:CONN?") or "").lower() == "not connected":
        raise SweepError("LibreVNA-GUI is not connected to an analyser; check the USB cable, and connect it there")


def _number(link: Link, query: str) -> float | None:
    if not (reply := link.ask(query)):
        return None
    if not re.fullmatch(r"\d{1,15}(\.\d*)?(e\+?\d\d?)?", reply):
        raise garbled(query, reply)
    return float(reply)


def _settings(link: Link) -> LinearSweep | None:
    from_hz, to_hz, points = (_number(link, f"{setting}?") for setting in _SETTINGS)
    return None if from_hz is None or to_hz is None or points is None else LinearSweep(from_hz, to_hz, int(points))


def _commands_for(sweep: LinearSweep) -> list[str]:
    return [f"{setting} {value:.0f}" for setting, value in zip(_SETTINGS, sweep, strict=True)]


def _commands_to_undo(link: Link, own: LinearSweep | None) -> list[str]:
    commands = [] if own is None else _commands_for(own)
    if link.ask(":VNA:ACQ:SINGLE?") != "TRUE":
        commands += [
            ":VNA:ACQ:SINGLE FALSE",
            ":VNA:ACQ:STOP" if link.ask(":VNA:ACQ:RUN?") == "FALSE" else ":VNA:ACQ:RUN",
        ]
    return commands


def _trace(link: Link, entry: Entry, sweep: LinearSweep) -> Reals:
    """A row for each point: Hz, and the real and imaginary part."""
    query = f":VNA:TRAC:DATA? {entry_name(entry)}"
    reply = link.ask(query) or "ERROR"
    try:
        rows = np.array([point.split(",") for point in re.split(r"\]\s*,\s*\[", reply[1:-1])], dtype=float)
    except ValueError:
        raise garbled(query, reply) from None
    if rows.shape[1] != 3 or reply[0] + reply[-1] != "[]":
        raise garbled(query, reply)
    f = rows[:, 0]
    if len(f) != sweep.points:
        fault = f"its trace {entry_name(entry)} has {len(f)} of {sweep.points} points"
        raise SweepError(f"{fault}; check the USB cable, and turn off any math on the trace")
    grids = (spacing(sweep.from_hz, sweep.to_hz, sweep.points) for spacing in (np.linspace, np.geomspace))
    grid = min(grids, key=lambda own: float(np.abs(own - f).sum()))
    if not are_same_frequencies(f, grid):
        raise SweepError(f"its trace {entry_name(entry)} is not of {sweep}; turn off any math on the trace")
    if (f == [float(f"{hertz:.6g}") for hertz in f]).all():  # six digits cannot tell a narrow sweep's points apart
        rows[:, 0] = grid
    return rows


def _calibration(reply: str | None, ports: int) -> Calibration:
    """From a method and its ports, such as SOLT_12. Version 1.4 says PORT_1, SOLT, NORMALIZE and the like."""
    method, _, numbers = (reply or "").upper().partition("_")
    covered = [str(port + 1) in (numbers or "12") for port in range(ports)]
    if method == "NONE":
        return Calibration(False, False, False)
    if method in ("NORMALIZE", "THROUGHNORMALIZATION"):
        return Calibration(False, all(covered), False)
    if method in ("PORT", "OSL"):
        return Calibration(covered[0], False, False)
    if method.startswith(("SOLT", "TRL")):
        return Calibration(covered[0], all(covered), all(covered) and method != "SOLTWITHOUTRXMATCH")
    return Calibration()
