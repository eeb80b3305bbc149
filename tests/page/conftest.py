import asyncio
import json
import queue
import threading
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import pytest

from tests.page.command import CHROMIUM, chromium
from tests.page.designs import example
from tuner.page.access import Listener
from tuner.page.background import warnings_by_thread
from tuner.page.design_file import DesignFile
from tuner.page.design_screen import DesignScreen
from tuner.page.server import serve


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("TUNER_DEBUG", "1")
    with warnings_by_thread():
        yield


@pytest.fixture
def sliders():
    """Writes filter.toml, and gives its screen."""

    def screen(text=None, output=None):
        Path("filter.toml").write_text(text or example("coax3-parasitic"), encoding="utf-8")
        return DesignScreen(DesignFile("filter.toml", output))

    return screen


@contextmanager
def _served(screen):
    running = queue.Queue()

    def work():
        with suppress(asyncio.CancelledError):
            asyncio.run(serve(listener, screen, lambda: running.put(asyncio.current_task())))

    with Listener() as listener:
        (thread := threading.Thread(target=work, daemon=True)).start()
        task = running.get(timeout=30)
        try:
            yield listener
        finally:
            with suppress(RuntimeError):  # a bench that is closed ends its page
                task.get_loop().call_soon_threadsafe(task.cancel)
            thread.join(30)


@pytest.fixture
def served():
    """Serves a screen on a thread, and gives its listener."""
    with ExitStack() as stack:
        yield lambda screen: stack.enter_context(_served(screen))


@pytest.fixture(scope="module")
def browser():
    if CHROMIUM is None:
        pytest.skip("Chromium is not installed")
    with chromium() as launched:
        yield launched


@pytest.fixture
def visit(browser):
    """Opens an address. The page's `parts` are the latest that it was sent. An error in it fails the test."""
    complaints, context = [], browser.new_context(viewport={"width": 1300, "height": 800})
    context.set_default_timeout(120_000)  # the solver may have to be compiled

    def opened(address):
        page = context.new_page()
        page.parts, page.urls = {}, []
        for event in ("console", "pageerror", "dialog"):
            page.on(event, lambda complaint: complaints.append(str(complaint)))
        page.on("request", lambda request: page.urls.append(request.url))
        page.on("websocket", lambda link: link.on("framereceived", lambda text: page.parts.update(json.loads(text))))
        page.complaints = complaints
        page.goto(address)
        return page

    yield opened
    context.close()
    assert [complaint for complaint in complaints if not complaint.startswith("WebSocket connection")] == []
