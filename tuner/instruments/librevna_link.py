"""The connection to the SCPI server of the LibreVNA's desktop program."""

import re
import socket
from collections.abc import Callable
from urllib.parse import urlsplit

from tuner.base.errors import InputError, quoted
from tuner.instruments.replies import POLL_SECONDS, Replies
from tuner.instruments.source import SweepError

PORT = 19542


def host_and_port(address: str) -> tuple[str, int]:
    """From HOST, HOST:PORT or [IPV6]:PORT. No host means this computer."""
    try:
        parts = urlsplit(f"//{address.removeprefix('//')}")
        host, port = parts.hostname or "localhost", PORT if parts.port is None else parts.port
        host.encode("idna")
        if port and re.fullmatch(r"(//)?[\w.:%\[\]-]*", address):
            return host, port
    except ValueError:
        pass
    raise InputError(f"this is no address; write librevna:HOST, or librevna:HOST:PORT if the port is not {PORT}")


class Link:
    """Before version 1.6 each command gets a line, which may be empty or "ERROR". Since then only a good query does.

    So each command is followed by *IDN?, whose reply marks the end of the command's own.
    """

    def __init__(self, host: str, port: int, seconds: float, check_stop: Callable[[], None]) -> None:
        try:
            self._socket = socket.create_connection((host, port), timeout=min(seconds, 3.0))
        except socket.gaierror:
            raise InputError(f"there is no computer named {quoted(host)}; check the name") from None
        except OSError:
            cure = "start LibreVNA-GUI there, and turn on its SCPI server under Window, Preferences"
            raise SweepError(f"nothing answers on port {port} of {host}; {cure}") from None
        self._socket.settimeout(POLL_SECONDS)
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.replies, self.seconds = Replies(self._receive, rb"\n", check_stop), seconds
        self._identity, self._answers_all, self._is_mark_due = "", False, False

    def greet(self) -> None:
        self._send("*IDN?")
        identity = self.replies.take("*IDN?", self.seconds).strip()
        if not identity.startswith("LibreVNA"):
            raise InputError(f"calls itself {quoted(identity)}, not LibreVNA; check the address and the port")
        fields = identity.split(",")
        self._identity, self._answers_all = ",".join(fields[:2]), len(fields) < 4  # the rest changes with the device

    def ask(self, command: str) -> str | None:
        """The reply: "" if there is none, and None if it is "ERROR"."""
        if self._is_mark_due:
            self._lines_to_mark(command)  # of a command that was stopped half-way
        self._send(command)
        if self._answers_all:  # an old server may take only one line out of each packet
            self._answers_all = self.replies.wait_for_any(min(self.seconds, 1.0))
        self._send("*IDN?")
        self._is_mark_due = True
        reply = "".join(self._lines_to_mark(command))
        return None if reply == "ERROR" else reply

    def close(self) -> None:
        self._socket.close()

    def _lines_to_mark(self, command: str) -> list[str]:
        lines: list[str] = []
        while not (line := self.replies.take(command, self.seconds).strip()).startswith(self._identity):
            lines.append(line)
            if len(lines) > 10:
                raise SweepError(f"the reply to {quoted(command)} does not end; restart LibreVNA-GUI")
        self._is_mark_due = False
        return lines

    def _send(self, command: str) -> None:
        try:
            self._socket.sendall(f"{command}\n".encode())
        except OSError:
            raise _lost() from None

    def _receive(self) -> bytes:
        try:
            piece = self._socket.recv(1 << 16)
        except TimeoutError:
            return b""
        except OSError:
            raise _lost() from None
        if not piece:
            raise _lost()
        return piece


def _lost() -> SweepError:
    cure = "check that it still runs, and that no other program connects to it"
    return SweepError(f"the connection to LibreVNA-GUI was lost; {cure}")
