"""Work on other threads, and the warnings that each piece of work gives."""

import asyncio
import os
import threading
import traceback
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

from tuner.base.errors import InputError, TunerWarning

T = TypeVar("T")

_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)


async def in_thread(job: Callable[[], T]) -> T:
    """Unlike `asyncio.to_thread`, a job that is still running does not keep the program from ending.

    The command knows such a job by its thread's name, and then ends the process at once.
    """
    future: Future[T] = Future()
    future.set_running_or_notify_cancel()

    def work() -> None:
        try:
            future.set_result(job())
        except Exception as error:
            future.set_exception(error)

    threading.Thread(target=work, name="tuner page", daemon=True).start()
    return await asyncio.wrap_future(future)


def fault_text(error: Exception) -> str:
    """What the page says of an error. It goes on after one, so that no unsaved value is lost."""
    if isinstance(error, InputError):
        return str(error)
    if os.environ.get("TUNER_DEBUG"):
        traceback.print_exception(error)
    return f"a fault in tuner itself ({error!r:.200}); TUNER_DEBUG=1 shows where, for a report"


@contextmanager
def warnings_by_thread() -> Iterator[None]:
    """Makes `collected_warnings` work. `warnings.catch_warnings` would mix those of all threads."""
    with warnings.catch_warnings():
        warnings.simplefilter("always", TunerWarning)
        show = warnings.showwarning

        def route(message: Warning | str, category: type[Warning], *place: Any, **options: Any) -> None:
            texts = _collected.get()
            if texts is None or not issubclass(category, TunerWarning):
                show(message, category, *place, **options)
            elif str(message) not in texts:
                texts.append(str(message))

        warnings.showwarning = route
        yield


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """This thread's warnings, which belong on the page and would flood the terminal while a slider moves."""
    texts: list[str] = []
    mark = _collected.set(texts)
    try:
        yield texts
    finally:
        _collected.reset(mark)
