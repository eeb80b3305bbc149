"""Replies that come in pieces, late, or never."""

import re
import time
from collections.abc import Callable

from tuner.base.errors import quoted
from tuner.instruments.source import SweepError

POLL_SECONDS = 0.02
_MAX_BYTES = 16_000_000
_SLOWEST_BYTES_PER_SECOND = 900  # 9600 baud
_LONGEST_ENDING = 16


class NoReply(SweepError):
    """The analyser is silent."""


class Replies:
    """Cuts a stream of bytes at each `ending`. `receive` waits about POLL_SECONDS, and gives what came."""

    def __init__(self, receive: Callable[[], bytes], ending: bytes, check_stop: Callable[[], None]) -> None:
        self._receive, self._ending = receive, re.compile(ending)
        self.check_stop = check_stop
        self.unread = bytearray()

    def take(self, command: str, seconds: float) -> str:
        """The next reply, without its ending. A reply that is still flowing gets more than these `seconds`."""
        started = heard = time.monotonic()
        searched = 0
        while (found := self._ending.search(self.unread, searched)) is None:
            searched, now = max(0, len(self.unread) - _LONGEST_ENDING), time.monotonic()
            if self._listen():
                heard = now
            elif now - heard > seconds:
                fault = f"no whole reply to {quoted(command)} came within {seconds:.3g} s"
                raise NoReply(f"{fault}; check the analyser and its cable, or allow more time (--timeout)")
            allowed = 2 * seconds + min(len(self.unread) / _SLOWEST_BYTES_PER_SECOND, 10 * seconds)
            if len(self.unread) > _MAX_BYTES or now - started > allowed:
                raise SweepError(f"the reply to {quoted(command)} does not end; check that this is the analyser")
        reply = self.unread[: found.start()].decode("ascii", "replace")
        del self.unread[: found.end()]
        return reply

    def wait_for_any(self, seconds: float) -> bool:
        """Whether something is there to read within `seconds`."""
        deadline = time.monotonic() + seconds
        while not self.unread and time.monotonic() < deadline:
            self._listen()
        return bool(self.unread)

    def discard(self, seconds: float) -> bytes:
        """Drop what comes until there is a pause, or for `seconds`, and give it."""
        deadline = time.monotonic() + seconds
        while self._listen() and time.monotonic() < deadline and len(self.unread) < _MAX_BYTES:
            pass
        dropped, self.unread = bytes(self.unread), bytearray()
        return dropped

    def _listen(self) -> bool:
        self.check_stop()
        piece = self._receive()
        self.unread += piece
        return bool(piece)


def garbled(command: str, reply: str) -> SweepError:
    return SweepError(f"the reply to {quoted(command)} is garbled, at {quoted(reply, 40)}; check the cable")
