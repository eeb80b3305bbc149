import click

import tuner
from tuner.base.errors import within
from tuner.base.units import DECIBEL, parse_quantity
from tuner.cli.options import as_set, design_argument, loaded, measurement_file, measurement_options, result_options
from tuner.cli.output import present


@click.command("check")
@design_argument
@click.option("--measured", metavar="FILE", help="Judge this measurement in place of the circuit.")
@click.option(
    "--floor", metavar="DB", help="The analyser's noise floor, such as -80dB. [default: estimated from the data]"
)
@measurement_options
@result_options
def command(path: str, measured: str | None, floor: str | None, as_json: bool, report: str | None) -> None:
    """Check a circuit or a measurement against its mask.

    Each limit's margin is the number of dB to spare at the worst frequency in its band. The exit status is 1 if the
    mask is not met.

    With --measured, DESIGN needs only ports and a mask. The measurement is a Touchstone or CSV file, or several
    files joined by "+". If it cannot decide a limit, that limit is marked "noise", "glitch", "few points" or
    "not measured", and the exit status is 1.

    \b
    Example:
      tuner check filter.toml
      tuner check filter.toml --measured unit7.s2p --report unit7.html
      tuner check mask.toml --measured forward.s2p+backward.s2p
      tuner check mask.toml --measured S11=reflection.s1p+S21=transmission.s1p
      tuner check mask.toml --measured spectrum.csv --thru-level thru.csv
    """
    from tuner.report.tuning import check_figures
    from tuner.verdict.mask_file import load_mask

    with within("--floor"):
        floor_db = None if floor is None else -abs(parse_quantity(floor, DECIBEL).value)
    if measured is None:
        result = tuner.check(loaded(path), floor_db=floor_db)
    else:
        result = tuner.check(as_set(load_mask(path)), measurement_file(measured), floor_db=floor_db)
    title = result.design.title or path
    present(result, title=title, as_json=as_json, report=report, figures=lambda: check_figures(result), met=result.met)
