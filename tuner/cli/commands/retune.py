from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import click

import tuner
from tuner.base.errors import InputError
from tuner.base.files import write_atomically
from tuner.base.results import printable
from tuner.base.units import DECIBEL
from tuner.cli.bench_options import span_of, sweep_options
from tuner.cli.options import QuantityType, design_argument, loaded, measurement_files, output_option, result_options
from tuner.cli.output import present, progress_bar

if TYPE_CHECKING:
    from tuner.touchstone.file_names import MeasurementFile


def _earlier_sweeps(previous: str, sweeps: "Sequence[MeasurementFile]") -> "list[MeasurementFile]":
    """One for each of `sweeps`. Files of the same name are of the same unit, since a shell has an order of its own."""
    from tuner.touchstone.file_names import in_folder, parts_of

    if Path(previous).is_dir():
        earlier = [replace(sweep, name=in_folder(sweep.name, previous)) for sweep in sweeps]
        if len({own.name for own in earlier}) < len({own.name for own in sweeps}):
            raise InputError("two units have files of the same name, so --previous cannot tell them apart", previous)
        if not any(Path(path).exists() for own in earlier for _, path in parts_of(own.name)):
            fault = f"this folder has no file named like {Path(sweeps[0].name).name}"
            raise InputError(f"{fault}; for --previous, give each unit's file the same name in both rounds", previous)
        return earlier
    earlier = measurement_files([previous])
    if len(earlier) != len(sweeps):
        fault = f"--previous needs a sweep for each unit, but it names {len(earlier)} for {len(sweeps)}"
        raise InputError(f"{fault}; for a batch, give it the folder that holds the earlier sweeps")
    by_name = {in_folder(own.name, ""): own for own in earlier}
    names = [in_folder(own.name, "") for own in sweeps]
    return [by_name[name] for name in names] if sorted(by_name) == sorted(names) else earlier


@click.command("retune")
@design_argument
@click.argument("files", metavar="FILE...", nargs=-1, required=True)
@output_option("Also write the advice as CSV, a row for each unit.")
@click.option(
    "--margin",
    type=QuantityType(DECIBEL),
    metavar="DB",
    help="The least margin that a unit should have. [default: 0.5 dB]",
)
@click.option(
    "--previous",
    metavar="FILE|FOLDER",
    help="The unit's sweep from before it was trimmed. For a batch, a folder with files of the same names.",
)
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

    Only a part whose parameter has `trim` is adjusted. The advice uses as few parts as it can, and still gives a safe
    margin. Put the analyser's port 1 on the design's first port.

    The exit status is 0 if every unit passes or can be saved. It is 1 if a unit cannot be saved or has no confident
    advice. It is 2 if a file is bad; the other units are still reported.

    \b
    Example:
      tuner retune filter.toml unit7.s2p --report unit7.html
      tuner retune filter.toml again.s2p --previous unit7.s2p
      tuner retune filter.toml line/*.s2p -o advice.csv
      tuner retune filter.toml round2/*.s2p --previous round1
    """
    from tuner.report.retuning import advice_csv, retune_figures

    # With its name forgotten, -o would take the first measurement and overwrite it.
    if output is not None and not output.lower().endswith(".csv"):
        raise InputError("the advice is written as CSV; give -o a name that ends in .csv", output)
    design, sweeps = loaded(path), measurement_files(files)
    advise = partial(
        tuner.retune, design, margin_db=margin, span=span_of(start, stop), analyser=analyser, workers=workers
    )
    earlier = None if previous is None else advise(_earlier_sweeps(previous, sweeps))
    # In a folder, a unit with no good earlier sweep had no advice, so this is its first round.
    for unit in earlier.units if earlier and not Path(previous or "").is_dir() else ():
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
