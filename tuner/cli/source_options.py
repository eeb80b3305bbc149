"""What the commands that take sweeps from a source share."""

import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, Any

import click

from tuner.base.results import printable
from tuner.base.units import HERTZ, SECOND
from tuner.cli.options import F, QuantityType, reading_options

if TYPE_CHECKING:
    from tuner.instruments import SweepSource


def stimulus_options(command: F) -> F:
    """Adds `start`, `stop` and `points`, which `Stimulus` takes, and `timeout`, which `opened_source` takes."""
    for flags, metavar, kind, description in (
        (["--timeout"], "SECONDS", QuantityType(SECOND), "How long to wait for a reply, or for a file in a folder."),
        (["--points"], "N", int, "The number of frequencies."),
        (["--to", "stop"], "F", QuantityType(HERTZ), "The last frequency."),
        (["--from", "start"], "F", QuantityType(HERTZ), "The first frequency, such as 140MHz."),
    ):
        command = click.option(*flags, metavar=metavar, type=kind, help=description)(command)
    return command


@contextmanager
def opened_source(name: str, ports: int, timeout: float | None = None, **options: Any) -> "Iterator[SweepSource]":
    """The source, which is handed back to its owner even if the process is told to end or its terminal is closed."""
    from tuner.instruments import open_source

    # The context holds the time at which the process started: a file that is saved while it loads is a new one.
    defaults = {"notify": _notify, "since": click.get_current_context().obj, **reading_options()}
    with ExitStack() as stack:
        for number in (getattr(signal, own) for own in ("SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, own)):
            if threading.current_thread() is threading.main_thread() and signal.getsignal(number) == signal.SIG_DFL:
                stack.callback(signal.signal, number, signal.signal(number, signal.default_int_handler))
        source = stack.enter_context(open_source(name, ports=ports, timeout=timeout, **defaults | options))
        if source.paced_by_user:
            click.echo(f"Waiting for a sweep to be saved in {printable(source.name)}", err=True)
        yield source


def _notify(text: str) -> None:
    """Unlike a warning, this is said each time."""
    click.echo(f"warning: {printable(text)}", err=True)
