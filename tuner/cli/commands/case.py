import click

import tuner
from tuner.base.units import METRE
from tuner.cli.options import QuantityType, design_argument, loaded, result_options
from tuner.cli.output import present

_LENGTH = QuantityType(METRE)


@click.command("case")
@design_argument
@click.option("--length", type=_LENGTH, metavar="SIZE", help="Inside length, port to port. [default: the board's]")
@click.option("--width", type=_LENGTH, metavar="SIZE", help="Inside width. [default: the board's]")
@click.option("--lid", type=_LENGTH, metavar="SIZE", help="Height above the board. [default: the element's]")
@result_options
def command(path: str, as_json: bool, report: str | None, **sizes: float | None) -> None:
    """List a shield case's waveguide cut-off and resonances.

    The exit status is 1 if the cut-off or a resonance lies below the mask's highest frequency.

    \b
    Example:
      tuner case hairpin.toml --length 60mm --width 40mm --lid 8mm
    """
    from tuner.report.fullwave import case_figures

    design = loaded(path)
    result = tuner.check_case(design, **sizes)
    present(
        result,
        title=design.title or path,
        as_json=as_json,
        report=report,
        figures=lambda: case_figures(result),
        met=result.clear,
    )
