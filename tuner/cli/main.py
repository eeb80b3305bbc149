"""The `tuner` command: finds the subcommand, and turns every way of ending into an exit status."""

import gc
import importlib
import os
import pkgutil
import sys
import threading
import warnings
from contextlib import suppress
from functools import cache
from typing import Any, NoReturn

import click

from tuner.base.errors import InputError, TunerWarning, suggestion
from tuner.base.results import printable
from tuner.cli import commands
from tuner.cli.console import adapt_standard_streams
from tuner.cli.output import BAD_INPUT, INTERRUPTED, OWN_FAULT
from tuner.cli.process_start import process_start

_JOBS = {
    "Start a design": ("example", "design", "import"),
    "Make it meet its mask": ("check", "tune", "parasitics", "front", "open"),
    "Prepare for production": ("yield", "center", "export"),
    "Measure and trim built units": ("measure", "bench", "retune", "fit", "extract", "simulate"),
    "Correct a microstrip hairpin filter": ("curves", "fullwave", "refine", "calibrate", "case"),
}


class _Commands(click.Group):
    """Imports only the command that is run."""

    def modules(self) -> dict[str, str]:
        found = (module.name for module in pkgutil.iter_modules(commands.__path__))
        return {name.rstrip("_").replace("_", "-"): f"{commands.__name__}.{name}" for name in found}

    def by_job(self) -> dict[str, list[str]]:
        """The commands that exist. One that no job lists comes last."""
        left = self.modules()
        jobs = {job: [name for name in names if left.pop(name, None)] for job, names in _JOBS.items()}
        return {job: names for job, names in (jobs | {"Other commands": sorted(left)}).items() if names}

    def list_commands(self, ctx: click.Context) -> list[str]:
        return [name for names in self.by_job().values() for name in names]

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, self.modules()))
        for job, names in self.by_job().items():
            rows = [(name.ljust(width), self.get_command(ctx, name).get_short_help_str(200)) for name in names]
            with formatter.section(job):
                formatter.write_dl(rows)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command:
        modules = self.modules()
        if cmd_name not in modules:
            raise click.UsageError(f"there is no command {cmd_name[:40]!r}; {suggestion(cmd_name, modules)}", ctx)
        command: click.Command = importlib.import_module(modules[cmd_name]).command
        return command

    def invoke(self, ctx: click.Context) -> Any:
        with warnings.catch_warnings():
            warnings.simplefilter("default" if os.environ.get("TUNER_DEBUG") else "ignore")
            warnings.simplefilter("default", TunerWarning)
            say_once = cache(lambda text: click.echo(f"warning: {printable(text)}", err=True))
            warnings.showwarning = lambda message, *_: say_once(str(message))
            try:
                return super().invoke(ctx)
            except (click.ClickException, click.exceptions.Exit, BrokenPipeError):
                raise
            except InputError as error:
                _stop(str(error), BAD_INPUT)
            except MemoryError:
                _stop("out of memory; use fewer points, units or elements", BAD_INPUT)
            except KeyboardInterrupt:
                _stop("interrupted", INTERRUPTED)
            except Exception as error:
                if os.environ.get("TUNER_DEBUG"):
                    raise
                # Python's own status would be 1, which says "mask not met".
                _stop(f"a fault in tuner itself ({error!r:.200}); TUNER_DEBUG=1 shows where, for a report", OWN_FAULT)


def _stop(message: str, status: int) -> NoReturn:
    click.echo(printable(message), err=True)
    raise click.exceptions.Exit(status)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(package_name="filter-tuner")
def main() -> None:
    """Tune RF filters back into their mask, predict their yield, and tell the bench what to trim.

    \b
    Example:
      tuner example coax3-parasitic -o filter.toml
      tuner tune filter.toml -o tuned.toml --report report.html

    Exit status: 0 done, 1 the mask is not met, 2 bad input.
    """


def run() -> None:
    """The entry point of a process that runs one command."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the matrices are small, and idle threads spin
    gc.set_threshold(200_000, 50, 100)  # importing makes many objects and no garbage
    adapt_standard_streams()
    try:
        main(prog_name="tuner", windows_expand_args=True, obj=process_start())
    except SystemExit as end:
        if isinstance(end.code, int):
            _end_at_once_if_busy(end.code)
        raise
    finally:
        gc.freeze()  # spares a last collection at exit


def _end_at_once_if_busy(status: int) -> None:
    """A usual exit takes the compiler apart, which crashes a thread of the page that still compiles or computes."""
    if any(thread.name == "tuner page" for thread in threading.enumerate()):
        for stream in (sys.stdout, sys.stderr):
            with suppress(OSError, ValueError):
                stream.flush()
        os._exit(status)
