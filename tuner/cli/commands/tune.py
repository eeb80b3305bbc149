import click

import tuner
from tuner.base.units import DECIBEL, SECOND
from tuner.cli.options import (
    QuantityType,
    design_argument,
    design_output_option,
    loaded,
    result_options,
    seed_option,
    storage_option,
)
from tuner.cli.output import present, progress_bar


@click.command("tune")
@design_argument
@design_output_option("Write the tuned design here: your file with only the values changed.")
@click.option(
    "--goal",
    type=click.Choice(["margin", "relative", "tolerance", "ideal", "least-change"]),
    default="margin",
    help="margin (default): the largest margin in dB. relative: the same, as a share of each limit. "
    "tolerance: more margin for the limits that the tolerances move most. "
    "ideal: the response nearest to the one without parasitics. least-change: the smallest change of the values.",
)
@click.option(
    "--keep-margin",
    type=QuantityType(DECIBEL),
    default=0.01,
    metavar="DB",
    help="The margin that the goals ideal and least-change must keep. [default: 0.01]",
)
@click.option(
    "--method", default="auto", metavar="NAME", help="auto (default), local, optuna or differential-evolution."
)
@click.option(
    "--time-limit",
    type=QuantityType(SECOND),
    metavar="SECONDS",
    help="Stop after this time, and write the best design so far.",
)
@click.option(
    "--trials",
    type=click.IntRange(1),
    metavar="N",
    help="The number of Optuna trials, stored ones included. [default: 40]",
)
@storage_option
@seed_option
@result_options
def command(
    path: str,
    output: str | None,
    goal: str,
    keep_margin: float,
    method: str,
    time_limit: float | None,
    trials: int | None,
    storage: str | None,
    seed: int,
    as_json: bool,
    report: str | None,
) -> None:
    """Move the values until the mask is met.

    It moves the parameters that have both min and max. If the mask cannot be met, the best design found is still
    written, with the reasons, and the exit status is 1. Ctrl-C stops the search and writes the best so far.

    \b
    Example:
      tuner tune filter.toml -o tuned.toml --report report.html
    """
    from tuner.report.tuning import tune_figures

    with progress_bar() as progress:
        result = tuner.tune(
            loaded(path),
            goal=goal,
            method=method,
            seed=seed,
            keep_margin_db=keep_margin,
            time_limit=time_limit,
            trials=trials,
            storage=storage,
            progress=progress,
        )
    if output is not None:
        result.design.save(output)
    title = result.design.title or path
    present(
        result,
        title=title,
        as_json=as_json,
        report=report,
        figures=lambda: tune_figures(result),
        written=output,
        is_unsaved=output is None,
        met=result.met,
    )
