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
    help="The largest margin: in dB (default), as a share of each limit, or against what the tolerances take. "
    "Or the nearest to the ideal circuit's response, or the smallest change.",
)
@click.option(
    "--keep-margin",
    type=QuantityType(DECIBEL),
    default=0.01,
    metavar="DB",
    help="What the last two goals leave. [default: 0.01]",
)
@click.option(
    "--method", default="auto", metavar="NAME", help="auto (default), local, optuna or differential-evolution."
)
@click.option("--time-limit", type=QuantityType(SECOND), metavar="SECONDS", help="Then stop, with the best so far.")
@click.option(
    "--trials", type=click.IntRange(1), metavar="N", help="Optuna's trials, stored ones included. [default: 40]"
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

    Parameters that have both min and max may move. If the mask cannot be met, the best design found is still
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
        met=result.met,
    )
