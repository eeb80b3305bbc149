import click

import tuner
from tuner.cli.commands.yield_ import UnitCount
from tuner.cli.options import design_argument, design_output_option, loaded, result_options, seed_option
from tuner.cli.output import present, progress_bar


@click.command("center")
@design_argument
@design_output_option("Write the centred design here.")
@click.option(
    "-n", "--samples", type=UnitCount(), metavar="UNITS", help="How many units to simulate for the final yield."
)
@seed_option
@result_options
def command(path: str, output: str | None, samples: int | None, seed: int, as_json: bool, report: str | None) -> None:
    """Move the nominal values to the highest yield.

    The values with the largest margin seldom have the highest yield. This moves each parameter that has min and max.
    One that has a series or a step ends on a standard value. You need not tune the design first.

    \b
    Example:
      tuner center tuned.toml -o centered.toml --report center.html
    """
    from tuner.report.tolerance import center_figures

    design = loaded(path)
    with progress_bar() as progress:
        result = tuner.center(design, samples, seed=seed, progress=progress)
    if output is not None:
        result.design.save(output)
    title = design.title or path
    present(result, title=title, as_json=as_json, report=report, figures=lambda: center_figures(result), written=output)
