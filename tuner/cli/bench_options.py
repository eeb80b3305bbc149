"""The options that `fit` and `retune` share."""

import math

import click

from tuner.base.units import HERTZ
from tuner.cli.options import F, QuantityType, measurement_options

ANALYSERS = click.Choice(["two-port", "one-path", "scalar", "ideal"], case_sensitive=False)


def sweep_options(command: F) -> F:
    """Adds `start`, `stop` and `analyser`, and the options for reading a file."""
    hertz, told = QuantityType(HERTZ), "The class of analyser, for the size of its errors. [default: from each file]"
    start = click.option("--from", "start", type=hertz, help="Leave out the frequencies below this.")
    stop = click.option("--to", "stop", type=hertz, help="Leave out the frequencies above this.")
    return start(stop(click.option("--analyser", type=ANALYSERS, help=told)(measurement_options(command))))


def span_of(start: float | None, stop: float | None) -> tuple[float, float]:
    span = start or 0.0, math.inf if stop is None else stop
    if span[0] >= span[1]:
        raise click.UsageError("--from must be below --to")
    return span
