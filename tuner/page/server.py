"""The web server: one page, its scripts, and a WebSocket that carries requests in and a screen's parts out."""

import json
import logging
import secrets
import sys
from collections.abc import Callable
from contextlib import suppress
from importlib import resources
from pathlib import PurePath
from typing import Any

import jinja2
import msgspec
import numpy as np
from tornado import httpserver, httputil, web, websocket

from tuner.base.errors import InputError
from tuner.page.access import Listener
from tuner.page.background import fault_text
from tuner.page.screen import Screen, Span, Zoom

_MOST_REQUEST_BYTES = 4096
_SWITCH_SECONDS = 2e-4  # Python's own 5 ms, paid at each kernel that a curve calls, would let the yield delay it
_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'none'; frame-ancestors 'none'",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}


def _packed(value: object) -> object:
    """An array travels as base64 of 32-bit floats."""
    if isinstance(value, np.ndarray):
        return value.astype("<f4").tobytes()
    if isinstance(value, np.generic):
        return value.item()
    raise NotImplementedError(type(value))


_encoded = msgspec.json.Encoder(enc_hook=_packed).encode


class _Site(web.Application):
    """Its files are read once, from the package, so no request leads to the disk."""

    def __init__(self, listener: Listener, screen: Screen) -> None:
        self.listener, self.screen, self.viewers = listener, screen, set["_Viewer"]()
        static = resources.files(__package__).joinpath("static")
        self.files = {file.name: file.read_text(encoding="utf-8") for file in static.iterdir() if file.is_file()}
        self.templates = jinja2.Environment(loader=jinja2.DictLoader(self.files), autoescape=True)
        routes: Any = [("/", _Page), ("/socket", _Viewer), ("/(.*)", _File)]
        super().__init__(routes, websocket_max_message_size=_MOST_REQUEST_BYTES)

    def find_handler(self, request: httputil.HTTPServerRequest, **options: Any) -> Any:
        """Every request comes this way, whatever its method and its path."""
        if (reason := self.listener.refusal(request)) is not None:
            return self.get_handler_delegate(request, _Refusal, {"reason": reason})
        return super().find_handler(request, **options)

    def log_request(self, handler: web.RequestHandler) -> None:
        """A log would hold the token."""

    def update_viewers(self) -> None:
        for viewer in list(self.viewers):
            viewer.update()


class _Handler(web.RequestHandler):
    application: _Site

    def set_default_headers(self) -> None:
        self.clear_header("Server")
        for name, value in _HEADERS.items():
            self.set_header(name, value)


class _Refusal(_Handler):
    def initialize(self, reason: str) -> None:
        self._reason_text = reason

    def prepare(self) -> None:
        self.set_status(403)
        self.set_header("Content-Type", "text/plain; charset=utf-8")
        self.finish(f"{self._reason_text} Use the whole address that `tuner open` printed.\n")


class _Page(_Handler):
    def get(self) -> None:
        site, nonce = self.application, secrets.token_hex(16)
        query = f"?token={site.listener.token}"
        sources = f"script-src 'self' 'nonce-{nonce}'; style-src 'self'; img-src 'self'"
        policy = f"{sources}; connect-src ws://{site.listener.host}; base-uri 'none'; form-action 'none'"
        self.set_header("Content-Security-Policy", f"{_HEADERS['Content-Security-Policy']}; {policy}")
        # The import map adds the token to each script that another one imports.
        imports = {f"./{name}": f"./{name}{query}" for name in site.files if name.endswith(".js")}
        template = site.templates.get_template(f"{site.screen.name}.html")
        self.finish(template.render(screen=site.screen.name, query=query, nonce=nonce, imports=json.dumps(imports)))


class _File(_Handler):
    def get(self, name: str) -> None:
        if name not in self.application.files or PurePath(name).suffix not in _TYPES:
            raise web.HTTPError(404)
        self.set_header("Content-Type", f"{_TYPES[PurePath(name).suffix]}; charset=utf-8")
        self.finish(self.application.files[name])


class _Viewer(_Handler, websocket.WebSocketHandler):
    """One browser. Each request gets one answer, and the browser sends its next request only then."""

    def open(self, *_: str, **__: str) -> None:
        self._zooms: dict[int, Span] = {}
        self._sent: dict[str, tuple[object, bytes]] = {}
        self.set_nodelay(True)
        self.application.viewers.add(self)
        self.update()

    def on_close(self) -> None:
        self.application.viewers.discard(self)

    def on_message(self, message: str | bytes) -> None:
        try:
            answer = self._obeyed(message) or {}
        except Exception as error:
            answer = {"refused": fault_text(error)}
        self.update(answer | {"answered": True})
        for other in self.application.viewers - {self}:
            other.update()

    def _obeyed(self, message: str | bytes) -> dict[str, object] | None:
        screen = self.application.screen
        try:
            request = msgspec.json.decode(message, type=screen.requests | Zoom)
        except (msgspec.DecodeError, UnicodeError) as error:
            raise InputError(f"the request was not understood ({error}); load the page again") from None
        if not isinstance(request, Zoom):
            return screen.obey(request)
        self._zooms.pop(request.plot, None)
        if request.span is not None and request.span[1] - request.span[0] > 1e-9 * request.span[1]:
            self._zooms[request.plot] = request.span
        return None

    def update(self, answer: dict[str, object] | None = None) -> None:
        try:
            parts = {
                name: (part, _encoded(part))
                for name, part in self.application.screen.parts(self._zooms).items()
                if name not in self._sent or part is not self._sent[name][0]
            }
        except Exception as error:
            parts, answer = {}, (answer or {}) | {"refused": fault_text(error)}
        known = {name: data for name, (_, data) in self._sent.items()}
        news = {name: msgspec.Raw(data) for name, (_, data) in parts.items() if data != known.get(name)}
        self._sent |= parts
        if news or answer:
            with suppress(websocket.WebSocketClosedError):
                sending = self.write_message(_encoded({**news, **(answer or {})}))
                sending.add_done_callback(lambda sent: sent.cancelled() or sent.exception())  # its tab was closed


async def serve(listener: Listener, screen: Screen, started: Callable[[], object] = lambda: None) -> None:
    """Until it is cancelled, or the screen fails."""
    for name in ("tornado.general", "tornado.access"):  # a stranger's malformed request is no news for the terminal
        logging.getLogger(name).disabled = True
    site, interval = _Site(listener, screen), sys.getswitchinterval()
    server = httpserver.HTTPServer(site, max_body_size=_MOST_REQUEST_BYTES)
    screen.changed = site.update_viewers
    server.add_sockets([listener.socket])
    sys.setswitchinterval(_SWITCH_SECONDS)
    try:
        started()
        await screen.run()
    finally:
        sys.setswitchinterval(interval)
        server.stop()
        for viewer in list(site.viewers):
            viewer.close()
        await server.close_all_connections()
