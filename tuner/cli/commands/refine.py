from pathlib import Path
from typing import Any

import click

import tuner
from tuner.base.errors import InputError
from tuner.base.units import DECIBEL
from tuner.cli.options import (
    QuantityType,
    design_argument,
    design_output_option,
    loaded,
    measurement_file,
    measurement_options,
    openems_options,
    result_options,
)
from tuner.cli.output import announce, present, progress_bar


@click.command("refine")
@design_argument
@design_output_option("Write the design with its new dimensions.")
@click.option("--measured", metavar="FILE.s2p", help="Correct once from this response, without openEMS.")
@click.option("--runs", type=click.IntRange(1, 100), default=6, metavar="N", help="The most openEMS runs. [default: 6]")
@click.option(
    "--margin", type=QuantityType(DECIBEL), default=0, metavar="DB", help="Go on until the margin is this large."
)
@design_output_option("Also write the corrected fast model, for `tuner yield`. Do not build from it.", ["--mapped"])
@measurement_options
@openems_options
@result_options
def command(
    path: str,
    output: str | None,
    measured: str | None,
    runs: int,
    margin: float,
    mapped: str | None,
    as_json: bool,
    report: str | None,
    **settings: Any,
) -> None:
    """Correct a hairpin filter against openEMS or a board.

    It runs openEMS, corrects the fast model until it gives the same response, tunes the corrected model, and repeats.
    The exit status is 0 only when a response from openEMS or a measurement meets the mask.

    \b
    Example:
      tuner refine hairpin.toml -o final.toml --report final.html
      tuner refine hairpin.toml --measured board1.s2p -o second.toml
    """
    from tuner.report.fullwave import refine_figures

    if mapped is not None and Path(mapped).resolve() in (Path(path).resolve(), Path(output or path).resolve()):
        raise InputError("would lose its true dimensions; give --mapped a name of its own", mapped)
    design, solver = loaded(path), tuner.OpenEMS(**settings)
    board = None if measured is None else measurement_file(measured)
    with progress_bar() as progress:
        result = tuner.refine(design, board, solver=solver, runs=runs, margin_db=margin, progress=progress)
    if output is not None:
        result.design.save(output)
    if mapped is not None:
        result.mapped.save(mapped)
        if not as_json:
            announce(mapped)
    present(
        result,
        title=design.title or path,
        as_json=as_json,
        report=report,
        figures=lambda: refine_figures(result),
        written=output,
        met=result.met,
    )
