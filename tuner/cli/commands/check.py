import click

import tuner
from tuner.cli.options import design_argument, loaded, result_options
from tuner.cli.output import present


@click.command("check")
@design_argument
@click.option("--measured", metavar="FILE.s2p", help="Judge this measurement in place of the circuit.")
@result_options
def command(path: str, measured: str | None, as_json: bool, report: str | None) -> None:
    """The margin of each limit, for the circuit or a measurement.

    A margin is taken at the worst frequency of the continuous band. The exit status is 1 if the mask is not met.

    \b
    Example:
      tuner check filter.toml
      tuner check filter.toml --measured unit7.s2p --report unit7.html
    """
    from tuner.report.tuning import check_figures

    result = tuner.check(loaded(path), measured)
    title = result.design.title or path
    present(result, title=title, as_json=as_json, report=report, figures=lambda: check_figures(result), met=result.met)
