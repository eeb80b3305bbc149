"""The analysers that `skrf.vi` drives, at a VISA address."""

import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import TypeVar

from tuner.base.errors import InputError
from tuner.instruments.extras import require_extra
from tuner.instruments.source import SourceOptions, SweepSource
from tuner.instruments.stimulus import Stimulus
from tuner.instruments.visa_drivers import Driver
from tuner.instruments.visa_session import Session
from tuner.touchstone import Measurement

T = TypeVar("T")

TIMEOUT_SECONDS = 15.0
_GOODBYE_SECONDS = 2.0


class VisaAnalyser(SweepSource):
    """Without a `driver`, the reply to *IDN? chooses one. The analyser gets its span back when the source is closed.

    VISA calls cannot be interrupted, and a driver that is left half-way leaves its traces on the analyser. So they run
    in a thread of their own, which a stopped source allows a little time to finish.
    """

    def __init__(self, address: str, options: SourceOptions, driver: Driver | None = None) -> None:
        super().__init__(address, options)
        require_extra("visa", address, "pyvisa", "skrf.vi.vna.cmt.cobalt")
        from pyvisa import rname

        try:
            rname.parse_resource_name(address)
        except ValueError:
            raise InputError("this is no VISA address; write one such as TCPIP::HOST::INSTR", address) from None
        self._session = Session(address, driver, options.timeout or TIMEOUT_SECONDS)
        self._last_call: threading.Thread | None = None

    def _sweep(self, stimulus: Stimulus) -> Measurement:
        sweep = self._in_turn(lambda: self._session.sweep(self.name, stimulus, self.options.ports))
        while not wait([sweep], timeout=0.02).done:
            self._pause(0)
        return sweep.result()

    def _disconnect(self) -> None:
        wait([self._in_turn(self._session.close)], timeout=_GOODBYE_SECONDS)

    def _in_turn(self, call: Callable[[], T]) -> Future[T]:
        """Unlike an executor's threads, a daemon does not keep the process from ending."""
        future, before = Future[T](), self._last_call

        def run() -> None:
            if before is not None:
                before.join()
            try:
                future.set_result(call())
            except Exception as error:
                future.set_exception(error)

        self._last_call = threading.Thread(target=run, name=f"VISA {self.name}", daemon=True)
        self._last_call.start()
        return future
