"""Waiting for a locked SQLite file. SQLite's own wait hears neither Ctrl-C nor a time limit, and shows no progress."""

import sqlite3
import time
from collections.abc import Callable
from typing import Any

_SECONDS_FOR_A_TRY = 0.2


class StillLocked(Exception):
    """Another program has held the database for too long."""


def waiting_connection(keep_waiting: Callable[[float], bool]) -> dict[str, Any]:
    """Arguments for `sqlite3.connect`. A statement is tried again while `keep_waiting(seconds so far)` is true."""

    def patiently(step: Callable[..., Any], *arguments: Any) -> Any:
        started = time.monotonic()
        while True:
            try:
                return step(*arguments)
            except sqlite3.OperationalError as error:
                if error.sqlite_errorcode & 0xFF != sqlite3.SQLITE_BUSY:
                    raise
            if not keep_waiting(time.monotonic() - started):
                raise StillLocked
            time.sleep(0.01)  # SQLite does not wait at all where it fears a deadlock

    class Cursor(sqlite3.Cursor):
        def execute(self, *arguments: Any) -> Any:
            return patiently(super().execute, *arguments)

        def executemany(self, *arguments: Any) -> Any:
            return patiently(super().executemany, *arguments)

    class Connection(sqlite3.Connection):
        def cursor(self, factory: Any = Cursor) -> Any:
            return super().cursor(factory)

        def commit(self) -> None:
            patiently(super().commit)

    return {"factory": Connection, "timeout": _SECONDS_FOR_A_TRY}
