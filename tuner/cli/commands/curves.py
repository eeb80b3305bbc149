from typing import Any

import click

import tuner
from tuner.base.errors import InputError
from tuner.base.files import write_atomically
from tuner.cli.options import design_argument, loaded, openems_options, output_option, result_options
from tuner.cli.output import present, progress_bar


@click.command("curves")
@design_argument
@output_option("Write the curves to this .csv file, in SI units.")
@click.option("--points", type=int, metavar="N", help="Points on each curve. [default: 9, or 3 with --fullwave]")
@click.option("--fullwave", is_flag=True, help="Use openEMS in place of the fast model.")
@openems_options
@result_options
def command(
    path: str,
    output: str | None,
    points: int | None,
    fullwave: bool,
    as_json: bool,
    report: str | None,
    **settings: Any,
) -> None:
    """Compute a hairpin's design curves: frequency, Qe and k.

    They show how the resonant frequency depends on the arm length, the external Q on the tap position, and the
    coupling on the gap.

    \b
    Example:
      tuner curves hairpin.toml --report curves.html
      tuner curves hairpin.toml --fullwave --mesh coarse -o curves.csv
    """
    from tuner.report.csv_text import csv_text
    from tuner.report.fullwave import curve_figures

    if output is not None and not output.lower().endswith(".csv"):
        raise InputError("the curves are a spreadsheet; give -o a name that ends in .csv", output)
    design, solver = loaded(path), tuner.OpenEMS(**settings) if fullwave else None
    with progress_bar() as progress:
        result = tuner.design_curves(design, solver=solver, points=points, progress=progress)
    if output is not None:
        columns = {key: column for key, column in result.to_dict().items() if key != "source"}
        write_atomically(output, csv_text(list(columns), list(zip(*columns.values(), strict=True))))
    present(
        result,
        title=design.title or path,
        as_json=as_json,
        report=report,
        figures=lambda: curve_figures(result),
        written=output,
    )
