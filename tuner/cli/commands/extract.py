from pathlib import Path
from typing import TYPE_CHECKING

import click

import tuner
from tuner.base.units import HERTZ
from tuner.cli.options import QuantityType, design_output_option, measurement_file, measurement_options, result_options
from tuner.cli.output import present

if TYPE_CHECKING:
    from tuner.report.figures import Figure


@click.command("extract")
@click.argument("path", metavar="FILE.s2p")
@click.option("--order", type=int, metavar="N", help="The number of resonators. By default the fit chooses it.")
@click.option(
    "--topology",
    metavar="NAME",
    help="folded, inline, or a list of cross couplings such as 1-3,4-6. S and L are the ports. "
    "[default: that of the matrix given with --against, or else folded]",
)
@click.option("--solution", type=int, metavar="K", help="Which matrix to show, if several have the same response.")
@click.option("--against", metavar="FILE", help="The target: a design, a specification or a good unit's measurement.")
@click.option(
    "--center",
    type=QuantityType(HERTZ),
    help="Count the offsets from this frequency. [default: the target's centre, or else the median resonator's]",
)
@click.option(
    "--bandwidth",
    type=QuantityType(HERTZ),
    help="Normalise the matrix to this. [default: the target's bandwidth, or else the 3 dB width]",
)
@design_output_option("Write the matrix as a design file.")
@measurement_options
@result_options
def command(
    path: str,
    order: int | None,
    topology: str | None,
    solution: int | None,
    against: str | None,
    center: float | None,
    bandwidth: float | None,
    output: str | None,
    as_json: bool,
    report: str | None,
) -> None:
    """Find resonators, couplings and Q from a measurement alone.

    It fits a coupling matrix to any coupled-resonator band-pass filter, and needs no circuit. With --against it also
    says what to turn. The exit status is 2 if the file has no passband, or if no matrix fits it.

    \b
    Example:
      tuner extract unit7.s2p --order 6
      tuner extract unit7.s2p --against good.s2p --report unit7.html
    """

    def figures() -> "list[Figure]":
        from tuner.report.extraction import extraction_figures  # only a page needs the solver

        return extraction_figures(result)

    good = against if against is None or against.lower().endswith(".toml") else measurement_file(against)
    result = tuner.extract(
        measurement_file(path),
        order=order,
        topology=topology,
        solution=solution,
        against=good,
        center=center,
        bandwidth=bandwidth,
    )
    if output is not None:
        result.design.save(output)
    present(result, title=Path(path).name, as_json=as_json, report=report, figures=figures, written=output)
