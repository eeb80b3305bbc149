"""What every source of sweeps does: sweep, try again after a fault, stop when told to, and close."""

import math
import threading
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from typing import Self

from tuner.base.errors import InputError, TunerWarning, quoted, require_whole
from tuner.instruments.stimulus import Stimulus
from tuner.touchstone import Measurement

_RETRY_SECONDS = 0.5


class SweepError(InputError):
    """This sweep failed, but a later one may succeed: a timeout, a pulled cable, a garbled reply."""


class Stopped(Exception):
    """`stop` or `close` was called on the source."""


def _warn(text: str) -> None:
    warnings.warn(text, TunerWarning, stacklevel=2)


@dataclass(frozen=True, kw_only=True)
class SourceOptions:
    """What a source is opened with."""

    ports: int = 2
    """How many ports the unit has."""
    timeout: float | None = None
    """Seconds to wait for a reply or a file. None leaves it to the source: a folder then waits for ever."""
    tries: int = 3
    """How often a sweep is tried before its SweepError is raised."""
    notify: Callable[[str], None] = _warn
    """Told in a sentence of each fault that the source goes on from. It is called in the thread that sweeps."""
    since: float | None = None
    """For a folder: a file saved after this `time.time()` is new, even if it is there before the folder is opened."""
    columns: str | None = None
    """For a folder: this and the next two are those of `read_measurement`."""
    thru_level: float | str | None = None
    z0: float | None = None

    def __post_init__(self) -> None:
        require_whole("the number of ports", self.ports, 1, 8)
        require_whole("the number of tries", self.tries, 1)
        if self.timeout is not None and not (isinstance(self.timeout, Real) and 0 < self.timeout < math.inf):
            raise InputError(f"the timeout is {quoted(self.timeout)}; give seconds above zero")


class SweepSource(ABC):
    """An analyser, or what stands in for one. It connects at the first sweep, and again after a fault.

    A subclass writes `_sweep`, and `_disconnect` if it holds anything. It waits only through `_pause`.
    """

    paced_by_user = False
    """True if `sweep` waits until the user offers a sweep; False if it starts one at once."""

    def __init__(self, name: str, options: SourceOptions) -> None:
        self.name = name
        self.options = options
        self._stopped = threading.Event()
        self._busy = threading.RLock()

    def sweep(self, stimulus: Stimulus | None = None) -> Measurement:
        """The next sweep, whole. After a SweepError the source may be asked again; another InputError is final."""
        with self._busy:
            tries_left = 1 if self.paced_by_user else self.options.tries
            while True:
                self._pause(0)
                try:
                    return self._sweep(stimulus or Stimulus())
                except BaseException as error:
                    self._disconnect()  # half a reply may be under way
                    tries_left -= 1
                    if isinstance(error, InputError):
                        error.file = error.file or self.name
                    if not isinstance(error, SweepError) or not tries_left:
                        raise
                    self.options.notify(f"{error}. Trying again.")
                self._pause(_RETRY_SECONDS)

    def stop(self) -> None:
        """Make the sweep under way, and every later one, raise Stopped. For any thread; it returns at once."""
        self._stopped.set()

    def close(self) -> None:
        """Stop, wait for the sweep under way to end, and hand the analyser back to its owner."""
        self.stop()
        with self._busy:
            self._disconnect()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @abstractmethod
    def _sweep(self, stimulus: Stimulus) -> Measurement:
        """Connect if need be, and try one sweep."""

    def _disconnect(self) -> None:  # noqa: B027 (a source that holds nothing needs none)
        """Let go of the connection, if there is one. This never raises."""

    def _pause(self, seconds: float) -> None:
        if self._stopped.wait(seconds):
            raise Stopped(self.name)
