"""The serial port of a NanoVNA, and the command shell behind it."""

import errno
import os
from collections.abc import Callable
from contextlib import suppress

from tuner.base.errors import InputError
from tuner.instruments.replies import POLL_SECONDS, NoReply, Replies, garbled
from tuner.instruments.source import SweepError

TEXT_USB_ID, BINARY_USB_ID = (0x0483, 0x5740), (0x04B4, 0x0008)
_PROMPT = rb"(?:ch|nanovnaPro)> "  # the second is that of the first NanoVNA-F
_BAUD = 115_200
_MOST_STALE_REPLIES = 3
_BINARY = (
    "is a NanoVNA V2 or a LiteVNA, whose binary protocol gives readings without its calibration; "
    "save the sweeps from its own program, and name that folder as the source"
)


def find_port() -> str:
    """By its USB id alone: no port is opened to see what answers."""
    from serial.tools import list_ports

    ports = list_ports.comports()
    # The id is ST's for any serial port, so a tinySA and many other boards have it too.
    found = [own for own in ports if (own.vid, own.pid) == TEXT_USB_ID and "tinysa" not in (own.product or "").lower()]
    found = [own for own in found if "nanovna" in (own.product or "").lower()] or found
    if len(found) > 1:
        names = ", ".join(sorted(f"nanovna:{own.device}" for own in found))
        raise InputError(f"{len(found)} devices have the USB id of a NanoVNA; name one of {names}")
    if found:
        return found[0].device
    if any((own.vid, own.pid) == BINARY_USB_ID for own in ports):
        raise InputError(_BINARY)
    raise SweepError("no NanoVNA is found on USB; plug it in and turn it on, or name its port, as in nanovna:COM3")


class Shell:
    """A command ends in CR. Most firmware echoes it; all answers in lines, and then shows its prompt."""

    def __init__(self, port: str, check_stop: Callable[[], None]) -> None:
        import serial

        try:
            self._port = serial.Serial(port, _BAUD, timeout=POLL_SECONDS, write_timeout=1, exclusive=True)
        except (OSError, ValueError) as error:
            raise _cannot_open(port, error) from None
        self.replies = Replies(self._receive, _PROMPT, check_stop)
        self._echoes = False

    def greet(self, seconds: float) -> str:
        """Get in step with the shell, and give what it says of itself. Nothing but CR is sent until it prompts."""
        self.replies.discard(seconds)
        self.send("")
        # To the binary protocol, CR asks for its version.
        if self.replies.wait_for_any(seconds) and self.replies.unread == b"2":
            self.replies.unread.clear()
            if not self.replies.wait_for_any(0.2):
                raise InputError(_BINARY)
        try:
            self.replies.take("", seconds if self.replies.unread else 0)
        except NoReply:
            cure = "check that it is a NanoVNA, that it is turned on, and that no other program uses it"
            raise NoReply(f"no prompt came from this port within {seconds:.3g} s; {cure}") from None
        self.replies.discard(seconds)  # a banner, or the end of what another program asked for, has a prompt too
        self.send("info")
        lines = self._next_lines("info", seconds) or self._next_lines("info", seconds)
        self._echoes = "info" in lines
        return " ".join(lines)

    def ask(self, command: str, seconds: float) -> list[str]:
        """The lines of the reply. The echo shows where it starts, so what is left of an earlier one is passed over."""
        if not self._echoes:
            self.replies.discard(seconds)
        self.send(command)
        for _ in range(_MOST_STALE_REPLIES + 1):
            lines = self._next_lines(command, seconds)
            if not self._echoes:
                return lines
            if echoes := [number for number, line in enumerate(lines) if line.endswith(command)]:
                return lines[echoes[0] + 1 :]
        raise garbled(command, " ".join(lines))

    def send(self, command: str) -> None:
        try:
            self._port.write(f"{command}\r".encode())
        except OSError:
            raise _lost() from None

    def close(self) -> None:
        with suppress(OSError):
            self._port.close()

    def _next_lines(self, command: str, seconds: float) -> list[str]:
        reply = self.replies.take(command, seconds)
        return [line.strip() for line in reply.splitlines() if line.strip()]

    def _receive(self) -> bytes:
        try:
            return self._port.read(max(1, self._port.in_waiting))
        except OSError:
            raise _lost() from None


def _lost() -> SweepError:
    return SweepError("the connection to the NanoVNA was lost; check its USB cable")


def _cannot_open(port: str, error: Exception) -> InputError:
    number = getattr(error, "errno", None)
    if number == errno.EACCES:
        return InputError(f"you may not use {port}; on Linux, join the port's group, most often dialout")
    # Windows tells the cause in the text only, and calls a busy port forbidden.
    if number in (errno.EBUSY, errno.EAGAIN) or "PermissionError" in str(error):
        return SweepError(f"{port} is in use; close the other program that is connected to it")
    if os.path.isfile(port) or os.path.isdir(port):  # noqa: PTH112, PTH113 (Path raises on a name that is too long)
        return InputError(f"{port} is not a serial port; name one such as /dev/ttyACM0 or COM3")
    return SweepError(f"{port} cannot be opened; check its name, and that the NanoVNA is plugged in and turned on")
