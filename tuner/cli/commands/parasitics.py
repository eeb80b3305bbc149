import click

import tuner
from tuner.cli.options import design_argument, loaded, result_options, seed_option
from tuner.cli.output import present, progress_bar


@click.command("parasitics")
@design_argument
@seed_option
@result_options
def command(path: str, seed: int, as_json: bool, report: str | None) -> None:
    """Rank the parasitics by the margin that each costs.

    Each parasitic is removed in turn. The gain in margin is shown twice: with the file's values, and after tuning.
    Tuning cannot make up for a parasitic whose second figure is large, so reduce that one in the layout.

    \b
    Example:
      tuner parasitics filter.toml
    """
    from tuner.report.tuning import parasitics_figures

    with progress_bar() as progress:
        result = tuner.rank_parasitics(loaded(path), seed=seed, progress=progress)
    title = result.design.title or path
    present(result, title=title, as_json=as_json, report=report, figures=lambda: parasitics_figures(result))
