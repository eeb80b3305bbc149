import click

import tuner
from tuner.cli.commands.yield_ import UnitCount
from tuner.cli.options import design_argument, design_output_option, loaded, result_options, seed_option
from tuner.cli.output import present, progress_bar


@click.command("center")
@design_argument
@design_output_option("Write the centred design here.")
@click.option("-n", "--samples", type=UnitCount(), metavar="UNITS", help="How many fresh units to report the yield on.")
@seed_option
@result_options
def command(path: str, output: str | None, samples: int | None, seed: int, as_json: bool, report: str | None) -> None:
    """Move the nominal values to the highest yield.

    The best margin is seldom the best yield. Parameters with min and max are moved, onto their series or step if they
    have one. The design need not be tuned first.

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
