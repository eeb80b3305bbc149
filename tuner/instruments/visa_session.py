"""One connection to a VISA analyser. Every call here blocks."""

from contextlib import suppress
from typing import Any

import numpy as np

from tuner.base.errors import InputError, quoted
from tuner.instruments.readings import Calibration, beyond_own_span, measurement_of
from tuner.instruments.source import SweepError
from tuner.instruments.stimulus import LinearSweep, Stimulus, are_same_frequencies
from tuner.instruments.visa_drivers import Driver, driver_for, started
from tuner.touchstone import Measurement


class Session:
    """It outlives a lost connection, so that the next one can give the analyser its settings back."""

    def __init__(self, address: str, driver: Driver | None, seconds: float) -> None:
        self._address, self._driver, self._seconds = address, driver, seconds
        self._resource: Any = None
        self._analyser: Any = None
        self._own: LinearSweep | None = None
        self._undo: list[str] = []

    def sweep(self, name: str, stimulus: Stimulus, ports: int) -> Measurement:
        import pyvisa
        from skrf.vi.validators import ValidationError

        try:
            return self._sweep(name, stimulus, ports)
        except InputError:
            raise
        except (OSError, EOFError, pyvisa.Error) as error:
            if getattr(error, "error_code", None) == pyvisa.constants.StatusCode.error_timeout:
                cure = "check the analyser and its cable, or allow more time (--timeout)"
                raise SweepError(f"no whole reply came within {self._seconds:g} s; {cure}") from None
            raise _unreachable(error) from None
        except (ValueError, LookupError, AssertionError, AttributeError, StopIteration, ValidationError) as error:
            cure = "check the cable, and that channel 1 is active and measures S-parameters"
            raise SweepError(f"a reply is garbled or unexpected ({quoted(error)}); {cure}") from None

    def close(self) -> None:
        """Only writes are safe now, since half a reply may be under way."""
        resource, self._resource, self._analyser = self._resource, None, None
        if resource is None:
            return
        with suppress(Exception):  # each of pyvisa's back ends fails in its own way
            for command in self._undo:
                resource.write(command)
        with suppress(Exception):
            resource.close()

    def _sweep(self, name: str, stimulus: Stimulus, ports: int) -> Measurement:
        driver = self._driver if self._analyser is not None and self._driver is not None else self._connect()
        analyser = self._analyser
        channel = getattr(analyser, "ch1", analyser)
        if ports > (available := analyser.nports if hasattr(type(analyser), "nports") else 2):
            raise InputError(f"has {available} ports, and {ports} are needed; measure one path at a time")
        # The drivers take even steps for granted.
        if hasattr(channel, "sweep_type") and channel.sweep_type.value != "LIN":
            raise InputError("its channel 1 does not sweep the frequency in even steps; choose a linear sweep there")
        found = _settings(channel)
        sweep = stimulus.completed(found)
        if driver.points and sweep.points not in driver.points:
            raise InputError(f"has no sweep of {sweep.points} points; give one of {', '.join(map(str, driver.points))}")
        if self._own is None:
            self._own, self._undo = found, [*_commands_for(driver, found), *self._undo]
        if sweep != found:
            _set(driver, channel, sweep)
            sweep.require_same(_settings(channel))
        calibration = self._calibration(driver)
        network = channel.get_snp_network(tuple(range(1, ports + 1)))
        if not are_same_frequencies(network.f, sweep.frequencies()) or network.s.shape != (sweep.points, ports, ports):
            raise SweepError(f"its reply is not of {sweep}; do not touch the analyser while it measures")
        s = np.array(network.s, dtype=complex)
        if driver.name == "PNA" and ports == 2:
            s = s.mT  # a two-port comes in Touchstone's order, S21 before S12, and the driver reads it by rows
        notes = beyond_own_span(sweep, self._own, calibration) + self._errors(driver)
        return measurement_of(name, np.array(network.f, dtype=float), s, calibration, notes)

    def _connect(self) -> Driver:
        import pyvisa

        milliseconds = round(1000 * self._seconds)
        try:
            resource: Any = pyvisa.ResourceManager().open_resource(self._address, open_timeout=min(milliseconds, 3000))
        except ValueError as error:  # pyvisa-py needs a further library for GPIB, USB and serial ports
            raise InputError(f"pyvisa cannot open it: {' '.join(str(error).split())[:300]}") from None
        except Exception as error:  # pyvisa-py raises a bare Exception, among others
            raise _unreachable(error) from None
        self._resource = resource
        resource.timeout, resource.read_termination, resource.write_termination = milliseconds, "\n", "\n"
        if resource.resource_class != "SOCKET":
            with suppress(pyvisa.Error):
                resource.clear()
        # The drivers clear before each sweep. On a socket that was closed, pyvisa-py's `clear` never returns.
        resource.clear = lambda: None
        driver = self._driver = self._driver or driver_for(resource.query("*IDN?").strip())
        if driver.subsystem is not None:
            resource.write("*CLS")
        if not self._undo:
            settings = filter(None, (*driver.changes, driver.holds))
            self._undo = [f"{setting} {resource.query(f'{setting}?').strip()}" for setting in settings]
        self._analyser = started(driver, resource)
        resource.timeout = max(resource.timeout, milliseconds)  # the HP drivers have their own
        return driver

    def _calibration(self, driver: Driver) -> Calibration:
        """All of these analysers say whether they correct, but each has its own words for how."""
        if driver.subsystem is None:
            return Calibration()
        is_on = self._resource.query(f"{driver.subsystem}:CORR:STAT?").strip().lstrip("+") in ("1", "ON")
        return Calibration(True) if is_on else Calibration(False, False, False)

    def _errors(self, driver: Driver) -> list[str]:
        """The analyser's complaints. A refused command gets no reply, so this is the only sign of it."""
        notes = []
        for _ in range(10 if driver.subsystem else 0):
            number, text = self._resource.query("SYST:ERR?").replace('"', "").split(",", 1)
            if int(number) == 0:
                break
            notes.append(f"The analyser reports error {int(number)}, {quoted(text.strip())}. Check this sweep.")
        return list(dict.fromkeys(notes))


def _settings(channel: Any) -> LinearSweep:
    f = channel.frequency.f
    return LinearSweep(float(f[0]), float(f[-1]), len(f))


def _commands_for(driver: Driver, sweep: LinearSweep) -> list[str]:
    if driver.subsystem is None:
        return [f"STAR {sweep.from_hz:.0f}; STOP {sweep.to_hz:.0f}; POIN {sweep.points}; CONT;"]
    settings = zip(("FREQ:STAR", "FREQ:STOP", "SWE:POIN"), sweep, strict=True)
    return [f"{driver.subsystem}:{setting} {value:.0f}" for setting, value in settings]


def _set(driver: Driver, channel: Any, sweep: LinearSweep) -> None:
    if driver.subsystem is None:
        channel.set_frequency_sweep(*sweep)
    else:
        channel.freq_start, channel.freq_stop, channel.npoints = round(sweep.from_hz), round(sweep.to_hz), sweep.points


def _unreachable(error: Exception) -> SweepError:
    cause = getattr(error, "strerror", None) or error
    return SweepError(f"there is no connection ({quoted(cause)}); check the address, the cable, and that it is on")
