"""Showing a result: as tables or as JSON, and as a page. Standard output carries nothing else."""

import json
import shutil
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, Any

import click

from tuner.base.files import write_atomically
from tuner.base.results import Block, Listing, Note, Progress, Result, plain_data, printable
from tuner.cli.console import block_shown_on, shown_on

if TYPE_CHECKING:
    from rich.console import Console
    from rich.table import Table

    from tuner.report.figures import Figure

NOT_MET, BAD_INPUT, OWN_FAULT, INTERRUPTED = 1, 2, 3, 130
_STYLES = {"plain": "", "good": "green", "bad": "red", "warning": "yellow"}
_PATIENCE_SECONDS = 0.5
_LINES_OF_A_LOG = 24  # that count as one screen


def _table(listing: Listing) -> "Table":
    from rich import box
    from rich.table import Table
    from rich.text import Text

    header, *rows = (
        [Text("\n".join(map(str, cell)), _STYLES[cell[0].tone]) for cell in row] for row in listing.joined_cells()
    )
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True, header_style="dim")
    for number, name in enumerate(header):
        table.add_column(name, justify="left" if number < listing.labels else "right", overflow="fold")
    for row in rows:
        table.add_row(*row)
    return table


def print_blocks(blocks: Sequence[Block], console: "Console | None" = None) -> None:
    """In colour and fitted to a terminal; as plain, unwrapped lines for a pipe or a log."""
    blocks = [block_shown_on(sys.stdout, block) for block in blocks]
    if not sys.stdout.isatty():
        click.echo("\n\n".join(map(str, blocks)))
        return
    from rich.console import Console
    from rich.text import Text

    console = console or Console()
    for number, block in enumerate(blocks):
        if number:
            console.print()
        if isinstance(block, Note):
            console.print(Text(str(block), _STYLES[block.tone]))
        else:
            console.print(Text(printable(block.title), "bold"), _table(block))


def _print_result(result: Result, sketch: str) -> None:
    """Where the verdict has scrolled out of sight, it is said again."""
    opening, rest = result.opening(), [*result.findings(), *result.details()]
    print_blocks(opening.notes())
    click.echo(f"\n{sketch}" if sketch else "")
    lines = "\n\n".join(map(str, [*opening.notes(), *filter(None, [sketch]), *rest])).splitlines()
    if sys.stdout.isatty():
        columns, screen = shutil.get_terminal_size()
        tables = sum(isinstance(block, Listing) for block in rest)  # each has a rule
        is_long = sum(1 + len(line) // columns for line in lines) + tables > screen - 3  # "Wrote", and the prompts
    else:
        is_long = len(lines) > _LINES_OF_A_LOG
    print_blocks([*rest, opening.verdict] if is_long else rest)


def announce(path: str) -> None:
    """Say that a file was written."""
    click.echo(f"Wrote {printable(path)}", err=True)


def present(
    result: Result,
    *,
    title: str,
    as_json: bool,
    report: str | None,
    figures: "Callable[[], Sequence[Figure]]",
    sketch: "Callable[[], str]" = str,
    written: str | None = None,
    is_unsaved: bool = False,
    met: bool = True,
    had_bad_input: bool = False,
) -> None:
    """End a command: print `result`, write its page if one is wanted, name the file `written`, and set the status.

    `sketch` draws for the terminal, as `figures` does for the page. `is_unsaved` says that a new design was not kept.
    """
    context = click.get_current_context()
    if report is not None:
        from tuner.report.page import render_page

        write_atomically(report, render_page(context.info_name or "", title, result, figures()))
    if as_json:
        click.echo(json.dumps(plain_data(result.to_dict())))
    else:
        _print_result(result, sketch())
        for path in filter(None, (written, report)):
            announce(path)
        if is_unsaved:
            click.echo("The design was not saved. To keep it, add -o FILE.toml", err=True)
    context.exit(BAD_INPUT if had_bad_input else 0 if met else NOT_MET)


@contextmanager
def progress_bar() -> Iterator[Progress | None]:
    """A bar on standard error, if that is a terminal and the job turns out to be long."""
    if not sys.stderr.isatty():
        yield None
        return
    started, stream = time.perf_counter(), sys.stderr
    bars: list[tuple[Any, Any]] = []
    with ExitStack() as stack:

        def update(share: float, words: str) -> None:
            if not bars and time.perf_counter() - started > _PATIENCE_SECONDS:
                from rich import console, progress

                columns = (
                    progress.BarColumn(),
                    progress.TimeElapsedColumn(),
                    progress.TextColumn("{task.description}", markup=False),
                )
                bar = stack.enter_context(
                    progress.Progress(*columns, console=console.Console(stderr=True), transient=True)
                )
                bars.append((bar, bar.add_task("", total=1.0)))
            for bar, task in bars:
                bar.update(task, completed=min(share, 0.999), description=shown_on(stream, printable(words)))

        yield update
