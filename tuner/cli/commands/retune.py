from functools import partial

import click

import tuner
from tuner.base.errors import InputError
from tuner.base.files import write_atomically
from tuner.base.results import printable
from tuner.base.units import DECIBEL
from tuner.cli.bench_options import span_of, sweep_options
from tuner.cli.options import QuantityType, design_argument, loaded, measurement_files, output_option, result_options
from tuner.cli.output import present, progress_bar


@click.command("retune")
@design_argument
@click.argument("files", metavar="FILE...", nargs=-1, required=True)
@output_option("Also write the advice as CSV, a row for each unit.")
@click.option("--margin", type=QuantityType(DECIBEL), metavar="DB", help="The margin to be sure of. [default: 0.5 dB]")
@click.option("--previous", metavar="FILE", help="The same unit's sweep before it was trimmed as advised.")
@sweep_options
@click.option("--workers", type=click.IntRange(1, 61), metavar="N", help="Processes for a batch. [default: all cores]")
@result_options
def command(
    path: str,
    files: tuple[str, ...],
    output: str | None,
    margin: float | None,
    previous: str | None,
    start: float | None,
    stop: float | None,
    analyser: str | None,
    workers: int | None,
    as_json: bool,
    report: str | None,
) -> None:
    """What to adjust on each built unit, from its measurement.

    Only parts whose parameter has `trim` are adjusted, and as few as give a safe margin. Measure with port 1 on
    the design's first port. The exit status is 0 if every unit passes or can be saved, 1 if one cannot be or has no
    confident advice, and 2 if a file is bad; the other units are still reported.

    \b
    Example:
      tuner retune filter.toml unit7.s2p --report unit7.html
      tuner retune filter.toml again.s2p --previous unit7.s2p
      tuner retune filter.toml line/*.s2p -o advice.csv
    """
    from tuner.report.retuning import advice_csv, retune_figures

    # With its name forgotten, -o would take the first measurement and overwrite it.
    if output is not None and not output.lower().endswith(".csv"):
        raise InputError("the advice is written as CSV; give -o a name that ends in .csv", output)
    design, sweeps = loaded(path), measurement_files(files)
    advise = partial(
        tuner.retune, design, margin_db=margin, span=span_of(start, stop), analyser=analyser, workers=workers
    )
    earlier = None if previous is None else advise(measurement_files([previous]))
    for unit in earlier.units if earlier else ():
        if unit.status == "bad file":
            raise InputError(unit.reason, unit.file)
    with progress_bar() as progress:
        result = advise(sweeps, previous=earlier, progress=progress)
    if output is not None:
        write_atomically(output, advice_csv(result))
    bad = [unit for unit in result.units if unit.status == "bad file"]
    for unit in bad:
        click.echo(printable(f"{unit.file}: {unit.reason}"), err=True)
    present(
        result,
        title=design.title or path,
        as_json=as_json,
        report=report,
        figures=lambda: retune_figures(result),
        written=output,
        met=result.met,
        had_bad_input=bool(bad),
    )
