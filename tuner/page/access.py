"""The page's address, and who may use it: its owner alone."""

import errno
import secrets
from typing import Self

from tornado.httputil import HTTPServerRequest
from tornado.netutil import bind_sockets

from tuner.base.errors import InputError

LOOPBACK = "127.0.0.1"


class Listener:
    """A socket on the loopback interface, and the token that every request to it must carry. Port 0 is any free one.

    The token is never put in a cookie, since a browser would send that to every other port of this computer too.
    """

    def __init__(self, port: int = 0) -> None:
        try:
            (self.socket,) = bind_sockets(port, LOOPBACK)
        except OSError as error:
            fault = "is in use" if error.errno == errno.EADDRINUSE else f"cannot be used ({error.strerror})"
            raise InputError(f"port {port} {fault}; choose another, or leave out --port") from None
        self.port: int = self.socket.getsockname()[1]
        self.host = LOOPBACK if self.port == 80 else f"{LOOPBACK}:{self.port}"  # as a browser spells it
        self.token = secrets.token_hex(24)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.socket.close()

    @property
    def address(self) -> str:
        return f"http://{LOOPBACK}:{self.port}/?token={self.token}"

    def refusal(self, request: HTTPServerRequest) -> str | None:
        """Why the request is not the owner's, if it is not.

        Another Host is a foreign site whose name has been pointed at this computer. Another Origin is a foreign page.
        """
        if request.headers.get_list("Host") != [self.host]:
            return "This page answers only at its own address."
        if request.headers.get_list("Origin") not in ([], [f"http://{self.host}"]):
            return "This page answers no other site."
        tokens = request.query_arguments.get("token", [])
        if len(tokens) != 1 or not secrets.compare_digest(tokens[0], self.token.encode()):
            return "The token is missing or wrong."
        return None
