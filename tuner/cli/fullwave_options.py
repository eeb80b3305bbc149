"""The options of the commands for microstrip filters."""

import click

from tuner.circuit.units import SECOND
from tuner.cli.options import F, QuantityType


def solver_options(command: F) -> F:
    """Adds `mesh`, `time_limit` and `cache`, which `OpenEMS` takes."""
    meshes = click.Choice(["coarse", "normal", "fine"], case_sensitive=False)
    mesh = click.option("--mesh", type=meshes, default="normal", show_default=True, help="How fine the mesh is.")
    limit = click.option(
        "--time-limit", type=QuantityType(SECOND), default=1800, metavar="SECONDS", help="For each run. [default: 1800]"
    )
    cache = click.option("--no-cache", "cache", flag_value=False, default=True, help="Run again what was run before.")
    return mesh(limit(cache(command)))
