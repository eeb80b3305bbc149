import os
import shlex
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any

import click

import tuner
from tuner.base.results import printable
from tuner.base.units import DECIBEL
from tuner.cli.bench_options import ANALYSERS
from tuner.cli.options import QuantityType, as_set, design_argument, design_output_option, measurement_options
from tuner.cli.source_options import opened_source, stimulus_options

if TYPE_CHECKING:
    from tuner.page.design_file import DesignFile
    from tuner.page.screen import Screen

_FOR_BOTH_SCREENS = ("path", "set", "output", "start", "stop", "port", "no_browser", "source")


@click.command("open")
@design_argument
@design_output_option("Save here, and leave DESIGN as it is.")
@click.option("--port", type=click.IntRange(0, 65535), default=0, metavar="N", help="[default: any that is free]")
@click.option("--no-browser", is_flag=True, help="Only print the address.")
@click.option("--source", metavar="SOURCE", help='Show the bench: an analyser, a folder, or "simulated:".')
@click.option("--log", metavar="FOLDER", help="Keep every sweep and verdict there, in a folder for each unit.")
@click.option("--unit", metavar="NAME", help="The first unit's name, such as its serial number. [default: unit-1]")
@click.option("--margin", "margin_db", type=QuantityType(DECIBEL), metavar="DB", help="As for bench.")
@click.option("--analyser", type=ANALYSERS, help="As for bench.")
@stimulus_options
@measurement_options
def command(
    path: str,
    output: str | None,
    port: int,
    no_browser: bool,
    source: str | None,
    start: float | None,
    stop: float | None,
    **bench_options: Any,
) -> None:
    """Open a page with a slider for each value, or the bench's screen.

    The first line printed is the page's address. It works only on this computer, and holds a secret token. Ctrl-C ends
    the command. The options after --source are for the bench, but --from and --to also set the ends of the plots.

    \b
    Example:
      tuner open filter.toml
      tuner open filter.toml --source simulated:
    """
    import asyncio

    from tuner.page.access import Listener
    from tuner.page.background import warnings_by_thread
    from tuner.page.design_file import DesignFile
    from tuner.page.server import serve

    _require_options_of_one_screen(has_source=source is not None, has_output=output is not None)
    with warnings_by_thread(), Listener(port) as listener:
        file = DesignFile(path, output, as_set)
        click.echo(listener.address)
        showing = _sliders(file, start, stop) if source is None else _bench(file, source, start, stop, **bench_options)
        with showing as screen, suppress(KeyboardInterrupt):
            click.echo("The page is at the address above. Ctrl-C ends it.", err=True)
            asyncio.run(serve(listener, screen, lambda: None if no_browser else _open_browser(listener.address)))


def _require_options_of_one_screen(*, has_source: bool, has_output: bool) -> None:
    context = click.get_current_context()
    if has_source and has_output:
        raise click.UsageError("the bench's screen saves no design; leave out -o, or keep the sweeps with --log")
    for option in context.command.params:
        is_given = context.get_parameter_source(option.name or "") == click.core.ParameterSource.COMMANDLINE
        if is_given and not has_source and option.name not in _FOR_BOTH_SCREENS:
            raise click.UsageError(f"{option.opts[0]} is for the bench's screen; add --source, or leave it out")


@contextmanager
def _sliders(file: "DesignFile", start: float | None, stop: float | None) -> "Iterator[Screen]":
    from tuner.page.design_screen import DesignScreen

    yield (screen := DesignScreen(file, start, stop))
    saved = screen.file.saved.values
    changed = {name: p for name, p in screen.design.parameters.items() if p.value != saved[name]}
    settings = (shlex.quote(f"{name}={p.show(digits=15).replace(' ', '')}") for name, p in changed.items())
    if changed:
        click.echo(printable(f"These values were not saved: --set {' --set '.join(settings)}"), err=True)


@contextmanager
def _bench(
    file: "DesignFile", source: str, start: float | None, stop: float | None, timeout: float | None, **options: Any
) -> "Iterator[Screen]":
    from tuner.page.bench_screen import BenchScreen

    design, screen, told = file.opened, None, dict[str, object]()

    def notify(text: str) -> None:
        """A fault is told once between two sweeps, however often the source tries again."""
        latest = None if screen is None else bench.last
        if text not in told or told[text] is not latest:
            told[text] = latest
            click.echo(f"warning: {printable(text)}", err=True)
        if screen is not None:
            screen.notify(text)

    with (
        opened_source(source, len(design.ports), timeout, design=design, notify=notify) as opened,
        tuner.bench(design, opened, from_hz=start, to_hz=stop, notify=notify, **options) as bench,
    ):
        yield (screen := BenchScreen(bench, file.path, file.notes))


def _open_browser(address: str) -> None:
    """Without a desktop, a text browser would take over the terminal."""
    import webbrowser

    if sys.platform in ("win32", "darwin") or {"DISPLAY", "WAYLAND_DISPLAY", "BROWSER"} & os.environ.keys():
        threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
