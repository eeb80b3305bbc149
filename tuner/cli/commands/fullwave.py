from typing import Any

import click

import tuner
from tuner.base.errors import InputError
from tuner.base.files import write_atomically
from tuner.cli.options import design_argument, loaded, openems_options, output_option, result_options
from tuner.cli.output import present, progress_bar


@click.command("fullwave")
@design_argument
@output_option("Write the response to this .s2p file.")
@openems_options
@result_options
def command(path: str, output: str | None, as_json: bool, report: str | None, **settings: Any) -> None:
    """Check a hairpin filter's layout with openEMS.

    openEMS is a separate program, which must be installed. The exit status is 1 if the mask is not met.

    \b
    Example:
      tuner fullwave hairpin.toml -o hairpin.s2p --report hairpin.html
    """
    from tuner.report.fullwave import full_wave_figures
    from tuner.touchstone.writing import touchstone_text

    if output is not None and not output.lower().endswith(".s2p"):
        raise InputError("the response is a Touchstone file; give -o a name that ends in .s2p", output)
    with progress_bar() as progress:
        result = tuner.full_wave(loaded(path), solver=tuner.OpenEMS(**settings), progress=progress)
    if output is not None:
        write_atomically(output, touchstone_text(result.network))
    present(
        result,
        title=result.design.title or path,
        as_json=as_json,
        report=report,
        figures=lambda: full_wave_figures(result),
        written=output,
        met=result.met,
    )
