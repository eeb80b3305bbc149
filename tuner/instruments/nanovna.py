"""The NanoVNA, -H, -H4 and -F, which speak text over USB. Nothing that is sent here changes what they store."""

import math
import re
import time
from contextlib import suppress
from enum import Enum, auto

import numpy as np

from tuner.base.arrays import Reals
from tuner.base.errors import InputError, quoted
from tuner.base.units import HERTZ, show
from tuner.instruments.extras import require_extra
from tuner.instruments.nanovna_shell import Shell, find_port
from tuner.instruments.readings import Calibration, beyond_own_span, measurement_of
from tuner.instruments.replies import NoReply, garbled
from tuner.instruments.source import SourceOptions, SweepError, SweepSource
from tuner.instruments.stimulus import LinearSweep, Stimulus, are_same_frequencies
from tuner.touchstone import Measurement

TIMEOUT_SECONDS = 5.0
_POINTS = 101  # which every firmware takes in one scan. Longer scans are no faster
_HIGHEST_HZ = 2**32 - 1  # more would wrap round
_SLOW_BANDWIDTH_HZ = 60.0  # assumed where the firmware does not tell its IF bandwidth
_GOODBYE_SECONDS = 1.5


class _Method(Enum):
    """How a segment is measured, from the newest firmware to the oldest."""

    SCAN_THAT_PRINTS = auto()
    SCAN_THEN_DATA = auto()
    SWEEP_THEN_DATA = auto()


class _Replan(Exception):
    """The firmware has shown a limit, and the segments must be laid out again."""


class NanoVNA(SweepSource):
    """On the serial port `port`, or on the one that has its USB id. It runs by itself again after each sweep."""

    def __init__(self, port: str, options: SourceOptions) -> None:
        super().__init__(f"nanovna:{port}", options)
        require_extra("nanovna", self.name, "serial.tools.list_ports")
        if options.ports > 2:
            raise InputError(f"has two ports, and {options.ports} are needed; measure one path at a time", self.name)
        self._port, self._timeout = port, options.timeout or TIMEOUT_SECONDS
        self._shell: Shell | None = None
        self._method, self._most_points = _Method.SCAN_THAT_PRINTS, _POINTS
        self._seconds_a_point = self._busy_until = 0.0
        self._own: LinearSweep | None = None
        self._must_hand_back = False

    def _sweep(self, stimulus: Stimulus) -> Measurement:
        shell = self._shell or self._connect()
        if not self._must_hand_back:  # else the settings that it shows are ours, from before a fault
            self._own = self._settings(shell, self._timeout)
        sweep = stimulus.completed(self._own or LinearSweep(0, 0, _POINTS))
        if sweep.to_hz > _HIGHEST_HZ:
            raise InputError(f"cannot reach {show(sweep.to_hz, HERTZ)}; check the unit of the last frequency (--to)")
        calibration = _calibration(" ".join(shell.ask("cal", self._timeout)))
        bandwidth = re.search(r"\(([1-9]\d*)Hz\)", " ".join(shell.ask("bandwidth", self._timeout)))
        self._seconds_a_point = 3 / (float(bandwidth[1]) if bandwidth else _SLOW_BANDWIDTH_HZ)
        self._must_hand_back = True
        rows = self._segments(shell, sweep)
        with suppress(SweepError):  # the sweep is whole, whatever happens to the cable now
            self._hand_back(shell, self._timeout)
        if self._must_hand_back:
            self._disconnect()
        notes = beyond_own_span(sweep, self._own, calibration)
        if len(rows) != sweep.points:
            notes.append(f"This firmware has no sweep shorter than {len(rows)} points.")
        ports = self.options.ports
        s, measured = np.zeros((len(rows), ports, ports), dtype=complex), np.zeros((ports, ports), dtype=bool)
        s[:, :, 0], measured[:, 0] = (rows[:, 1::2] + 1j * rows[:, 2::2])[:, :ports], True
        return measurement_of(self.name, rows[:, 0], s, calibration, notes, measured)

    def _connect(self) -> Shell:
        self._shell = Shell(self._port or find_port(), lambda: self._pause(0))
        if "tinysa" in self._shell.greet(self._timeout).lower():
            raise InputError("is a tinySA, not a network analyser; save its trace as CSV, and name that folder")
        return self._shell

    def _segments(self, shell: Shell, sweep: LinearSweep) -> Reals:
        """A row for each point: Hz, then S11 and S21 as real and imaginary parts."""
        while True:
            with suppress(_Replan):
                if self._method is _Method.SWEEP_THEN_DATA:
                    return self._fixed_segments(shell, sweep)
                parts = np.array_split(sweep.frequencies(), math.ceil(sweep.points / self._most_points))
                return np.concatenate([self._scan(shell, f) for f in parts])

    def _scan(self, shell: Shell, f: Reals) -> Reals:
        prints = self._method is _Method.SCAN_THAT_PRINTS
        command = f"scan {f[0]:.0f} {f[-1]:.0f} {len(f)}" + " 7" * prints
        self._busy_until = time.monotonic() + len(f) * self._seconds_a_point
        lines = shell.ask(command, self._scan_seconds(len(f)))
        if lines and re.match(r"[a-zA-Z]{4}|arg ", lines[0]) and len(lines) < 4:
            self._heed(command, lines[0], len(f))
        if prints and not lines:  # the first NanoVNA-F passes over an unknown command in silence
            self._heed(command, "scan?", len(f))
        rows = _numbers(command, lines, 5, len(f)) if prints else self._stored_rows(shell, len(f))
        if not are_same_frequencies(rows[:, 0], f):
            raise SweepError(f"the reply to {quoted(command)} has other frequencies; check the cable, and its range")
        return rows

    def _heed(self, command: str, complaint: str, points: int) -> None:
        if complaint == "scan?":
            self._method = _Method.SWEEP_THEN_DATA
        elif complaint.startswith(("usage", "too many", "arg")) and self._method is _Method.SCAN_THAT_PRINTS:
            self._method = _Method.SCAN_THEN_DATA
        elif "points" in complaint and "range" in complaint and points > 10:
            stated = [int(number) for number in re.findall(r"\d+", complaint) if 3 <= int(number) < points]
            self._most_points = max(stated, default=(points + 1) // 2)
        else:
            raise InputError(f"answers {quoted(command)} with {quoted(complaint)}; ask for a sweep within its limits")
        raise _Replan

    def _fixed_segments(self, shell: Shell, sweep: LinearSweep) -> Reals:
        """Without `scan`, each segment has 101 points, so the last reaches back into the one before it."""
        f = sweep._replace(points=max(sweep.points, _POINTS)).frequencies()
        rows = np.zeros((len(f), 5))
        shell.ask("resume", self._timeout)
        for first in (min(own, len(f) - _POINTS) for own in range(0, len(f), _POINTS)):
            rows[first : first + _POINTS] = self._running_sweep(shell, f[first : first + _POINTS])
        return rows

    def _running_sweep(self, shell: Shell, f: Reals) -> Reals:
        """Nothing tells when a sweep is done. But noise never repeats, so a point that has changed is a new one."""
        shell.ask(f"sweep {f[0]:.0f} {f[-1]:.0f}", self._timeout)
        stale, deadline = self._stored_rows(shell, len(f)), time.monotonic() + self._scan_seconds(len(f))
        LinearSweep(f[0], f[-1], len(f)).require_same(LinearSweep(stale[0, 0], stale[-1, 0], len(f)))
        is_new = np.zeros((len(f), 2), dtype=bool)
        while not is_new.all():
            if time.monotonic() > deadline:
                raise NoReply("the NanoVNA's readings do not change; close any menu on its screen")
            self._pause(0.05)
            rows = self._stored_rows(shell, len(f))
            is_new |= (rows != stale)[:, 1:].reshape(-1, 2, 2).any(axis=2)
        if not are_same_frequencies(rows[:, 0], f):
            raise SweepError("the frequencies changed during the sweep; do not touch the NanoVNA while it measures")
        return rows

    def _stored_rows(self, shell: Shell, points: int) -> Reals:
        """Old firmware prints all 101 rows after a shorter scan."""
        columns = []
        for command, width in (("frequencies", 1), ("data 0", 2), ("data 1", 2)):
            lines = shell.ask(command, self._scan_seconds(points))
            columns.append(_numbers(command, lines[:points] if len(lines) == _POINTS else lines, width, points))
        return np.hstack(columns)

    def _scan_seconds(self, points: int) -> float:
        return self.options.timeout or TIMEOUT_SECONDS + points * self._seconds_a_point

    def _settings(self, shell: Shell, seconds: float) -> LinearSweep | None:
        found = re.fullmatch(r"(\d{1,10}) (-?\d{1,10}) (\d{1,5})", " ".join(shell.ask("sweep", seconds)))
        if found is None:
            return None
        first, second, points = map(int, found.groups())
        # Set by its centre and span, old firmware gives the centre and a number that is not above zero. Version 0.7
        # gives the two ends, but the higher one first.
        if second <= 0:
            return LinearSweep(first + second / 2, first - second / 2, points)
        return LinearSweep(min(first, second), max(first, second), points)

    def _hand_back(self, shell: Shell, seconds: float) -> None:
        """A scan leaves the NanoVNA paused, and in new firmware it leaves its number of points too."""
        try:
            if (own := self._own) is not None and self._settings(shell, seconds) != own:
                shell.ask(f"sweep {own.from_hz:.0f} {own.to_hz:.0f} {own.points}", seconds)
        except BaseException:
            shell.send("resume")  # in the hope that it still listens
            raise
        shell.ask("resume", seconds)
        self._must_hand_back = False

    def _disconnect(self) -> None:
        shell, self._shell = self._shell, None
        if shell is None:
            return
        shell.replies.check_stop = lambda: None
        try:
            with suppress(SweepError):
                if self._must_hand_back:
                    # The firmware takes no command until its scan is done and has been read.
                    seconds = max(0.0, self._busy_until - time.monotonic()) + min(self._timeout, _GOODBYE_SECONDS)
                    self._hand_back(shell, seconds)
        finally:
            shell.close()


def _calibration(reply: str) -> Calibration:
    """`cal` lists the standards that were measured and the error terms that were found from them."""
    words = set(reply.split())
    if "cal'ed" not in words:
        is_understood = words <= {"load", "open", "short", "thru", "isoln", "Es", "Er", "Et"}
        return Calibration(False, False, False) if is_understood else Calibration()
    has_reflection = words >= {"Es", "Er"} or words >= {"open", "short"}
    return Calibration(has_reflection, bool(words & {"Et", "thru"}), False)


def _numbers(command: str, lines: list[str], width: int, points: int) -> Reals:
    row = re.compile(r"\s+".join([r"[-+]?(?:\d+(?:\.\d*)?(?:e[-+]?\d+)?|inf|nan)"] * width))
    for line in lines:
        if not row.fullmatch(line):
            raise garbled(command, line)
    if len(lines) != points:
        raise SweepError(f"the reply to {quoted(command)} has {len(lines)} of {points} points; check the cable")
    return np.array([line.split() for line in lines], dtype=float)
