import os
import shlex
import sys
import threading
from contextlib import suppress
from typing import TYPE_CHECKING

import click

from tuner.base.results import printable
from tuner.base.units import HERTZ
from tuner.cli.options import QuantityType, as_set, design_argument, design_output_option

if TYPE_CHECKING:
    from tuner.page.design_screen import DesignScreen


@click.command("open")
@design_argument
@design_output_option("Save here, and leave DESIGN as it is.")
@click.option("--from", "start", type=QuantityType(HERTZ), metavar="F", help="The first frequency.")
@click.option("--to", "stop", type=QuantityType(HERTZ), metavar="F", help="The last frequency.")
@click.option("--port", type=click.IntRange(0, 65535), default=0, metavar="N", help="[default: any that is free]")
@click.option("--no-browser", is_flag=True, help="Only print the address.")
def command(
    path: str, output: str | None, start: float | None, stop: float | None, port: int, no_browser: bool
) -> None:
    """Open a design in the browser, with a slider for each value.

    The first line printed is the page's address. It works only on this computer, and holds a secret token. Ctrl-C ends
    the command.

    \b
    Example:
      tuner open filter.toml
    """
    import asyncio

    from tuner.page.access import Listener
    from tuner.page.background import warnings_by_thread
    from tuner.page.design_file import DesignFile
    from tuner.page.design_screen import DesignScreen
    from tuner.page.server import serve

    with warnings_by_thread(), Listener(port) as listener:
        file = DesignFile(path, output, as_set)
        click.echo(listener.address)
        screen = DesignScreen(file, start, stop)
        click.echo("The page is at the address above. Ctrl-C ends it.", err=True)
        with suppress(KeyboardInterrupt):
            asyncio.run(serve(listener, screen, lambda: no_browser or _open_browser(listener.address)))
        _tell_of_unsaved_values(screen)


def _open_browser(address: str) -> None:
    """Without a desktop, a text browser would take over the terminal."""
    import webbrowser

    if sys.platform in ("win32", "darwin") or {"DISPLAY", "WAYLAND_DISPLAY", "BROWSER"} & os.environ.keys():
        threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()


def _tell_of_unsaved_values(screen: "DesignScreen") -> None:
    saved = screen.file.saved.values
    changed = {name: p for name, p in screen.design.parameters.items() if p.value != saved[name]}
    settings = (shlex.quote(f"{name}={p.show(digits=15).replace(' ', '')}") for name, p in changed.items())
    if changed:
        click.echo(printable(f"These values were not saved: --set {' --set '.join(settings)}"), err=True)
