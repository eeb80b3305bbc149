from typing import Any

import click

import tuner
from tuner.base.units import METRE
from tuner.cli.options import (
    QuantityType,
    design_argument,
    design_output_option,
    loaded,
    measurement_file,
    measurement_options,
    result_options,
)
from tuner.cli.output import present

_LENGTH = QuantityType(METRE)


@click.command("calibrate")
@design_argument
@click.argument("measured", metavar="FILE.s2p")
@design_output_option("Write the design with the calibrated board.")
@click.option("--line", type=_LENGTH, metavar="LENGTH", help="FILE.s2p measures a line of this length.")
@click.option(
    "--resonator", type=_LENGTH, metavar="LENGTH", help="FILE.s2p measures a strip this long between two gaps."
)
@click.option("--width", type=_LENGTH, metavar="WIDTH", help="The strip's width. [default: that of the feed lines]")
@click.option(
    "--thru",
    metavar="FILE.s2p",
    help="A second, shorter line, which removes the connectors. --line is then the difference in length.",
)
@measurement_options
@result_options
def command(
    path: str, measured: str, output: str | None, as_json: bool, report: str | None, thru: str | None, **strip: Any
) -> None:
    """Find a board's er and loss from a measured test strip.

    The test strip is a line or a resonator. The board's height, and the first guesses for er and the loss, come from
    the design.

    \b
    Example:
      tuner calibrate hairpin.toml long.s2p --thru short.s2p --line 60mm -o real.toml
      tuner calibrate hairpin.toml strip.s2p --resonator 42mm -o real.toml
    """
    from tuner.report.fullwave import calibration_figures

    shorter = None if thru is None else measurement_file(thru)
    result = tuner.calibrate(loaded(path), measurement_file(measured), thru=shorter, **strip)
    if output is not None:
        result.design.save(output)
    present(
        result,
        title=result.design.title or path,
        as_json=as_json,
        report=report,
        figures=lambda: calibration_figures(result),
        written=output,
    )
