import json

import click

import tuner
from tuner.base.units import HERTZ, show
from tuner.cli.options import QuantityType, design_argument, loaded, output_option, result_options
from tuner.cli.output import announce


@click.command("export")
@design_argument
@output_option("The file to write; its suffix picks the format.", required=True)
@click.option("--from", "start", type=QuantityType(HERTZ), help="The first frequency. [default: below the mask]")
@click.option("--to", "stop", type=QuantityType(HERTZ), help="The last frequency. [default: above the mask]")
@click.option(
    "--points",
    type=click.IntRange(2, 1_000_000),
    metavar="N",
    help="The number of evenly spaced frequencies. [default: 1001, and more where the response moves quickly]",
)
@click.option("--parts", is_flag=True, help="Write the list of parts, to a .csv file.")
@result_options
def command(
    path: str,
    output: str,
    start: float | None,
    stop: float | None,
    points: int | None,
    parts: bool,
    as_json: bool,
    report: str | None,
) -> None:
    """Write the design for another tool.

    \b
    .s2p .ts             Touchstone; .s1p to .s8p for other numbers of ports
    .csv                 dB and degrees, for a spreadsheet; or, with --parts, the parts list
    .cir                 a netlist that ngspice can run
    .png .svg .pdf       the response over the mask
    .dxf .svg .kicad_mod the layout of a hairpin filter

    \b
    Example:
      tuner export tuned.toml -o tuned.s2p --from 1GHz --to 2GHz --points 2001
    """
    import numpy as np

    from tuner.report.export_sweep import export_frequencies
    from tuner.report.response import require_span

    design, f = loaded(path), None
    if (start, stop, points) != (None, None, None):
        start = require_span(design)[0] if start is None else start
        stop = require_span(design)[1] if stop is None else stop
        if start >= stop:
            raise click.UsageError(f"--from ({show(start, HERTZ)}) must be below --to ({show(stop, HERTZ)}); give both")
        f = np.linspace(start, stop, points) if points else export_frequencies(design, start, stop)
    tuner.export(design, output, f, parts=parts)
    if report is not None:
        tuner.export(design, report, f)
    if as_json:
        click.echo(json.dumps({"file": output}))
    else:
        for written in filter(None, (output, report)):
            announce(written)
