import click

import tuner
from tuner.cli.options import design_argument, loaded, result_options, seed_option, storage_option
from tuner.cli.output import present, progress_bar


@click.command("front")
@design_argument
@click.option(
    "--between",
    nargs=2,
    type=int,
    required=True,
    metavar="A B",
    help="The two limits, as row numbers in the table of `tuner check`.",
)
@click.option(
    "--points",
    type=click.IntRange(2, 1000),
    default=11,
    metavar="N",
    help="How many margins of A to try. [default: 11]",
)
@storage_option
@seed_option
@result_options
def command(
    path: str, between: tuple[int, int], points: int, storage: str | None, seed: int, as_json: bool, report: str | None
) -> None:
    """Show the trade-off between two limits.

    For several margins of limit A, it finds the largest margin that limit B can have while the other limits stay met.
    The exit status is 1 if none of these designs meets the whole mask.

    \b
    Example:
      tuner front filter.toml --between 1 4 --report front.html
    """
    from tuner.report.tuning import front_figures

    with progress_bar() as progress:
        result = tuner.trade_off(loaded(path), *between, points=points, seed=seed, storage=storage, progress=progress)
    title = result.design.title or path
    present(result, title=title, as_json=as_json, report=report, figures=lambda: front_figures(result), met=result.met)
