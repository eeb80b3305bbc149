import warnings

import click

import tuner
from tuner.base.errors import TunerWarning
from tuner.cli.bench_options import span_of, sweep_options
from tuner.cli.options import (
    design_argument,
    design_output_option,
    loaded,
    measurement_files,
    result_options,
    seed_option,
)
from tuner.cli.output import present, progress_bar


def _names(options: tuple[str, ...]) -> list[str]:
    return [name.strip() for option in options for name in option.split(",") if name.strip()]


@click.command("fit")
@design_argument
@click.argument("files", metavar="FILE...", nargs=-1, required=True)
@design_output_option("Write the design with the fitted values.")
@click.option("--free", multiple=True, metavar="NAMES", help="Fit only these: er, Cjump, Res1.q, '*.q'. [default: all]")
@click.option("--fix", multiple=True, metavar="NAMES", help="Keep these as they are.")
@sweep_options
@click.option("--no-delay", is_flag=True, help="The data are at the filter's own ports: fit no fixture.")
@seed_option
@result_options
def command(
    path: str,
    files: tuple[str, ...],
    output: str | None,
    free: tuple[str, ...],
    fix: tuple[str, ...],
    start: float | None,
    stop: float | None,
    analyser: str | None,
    no_delay: bool,
    seed: int,
    as_json: bool,
    report: str | None,
) -> None:
    """Find values, parasitics and Q from measurements.

    It changes the design's values until the computed response matches the measured one. It allows for the cables and
    for the analyser's errors. Each value comes with its uncertainty. If a misfit is left, it tries what designs often
    lack, such as Q or lead inductance.

    Several files may be sweeps of one unit, or of different units. For different units, it gives their mean.

    \b
    Example:
      tuner fit filter.toml unit7.s2p -o fitted.toml --report fit.html
      tuner fit filter.toml unit*.s2p --free Cjump,Cleak --free '*.q'
    """
    from tuner.report.fitting import fit_figures

    design, span = loaded(path), span_of(start, stop)
    with progress_bar() as progress:
        chosen = _names(free) if free else None
        result = tuner.fit(
            design,
            measurement_files(files),
            analyser=analyser,
            free=chosen,
            fixed=_names(fix),
            span=span,
            delay=not no_delay,
            seed=seed,
            progress=progress,
        )
    if output is not None:
        result.design.save(output)
    if as_json and not result.explained:
        warnings.warn(result.verdict().text, TunerWarning, stacklevel=1)
    title = design.title or path
    present(result, title=title, as_json=as_json, report=report, figures=lambda: fit_figures(result), written=output)
