from pathlib import Path
from typing import TYPE_CHECKING

import click

import tuner
from tuner.base.errors import InputError
from tuner.base.toml_tables import CIRCUIT_SUFFIXES
from tuner.cli.options import design_output_option, result_options
from tuner.cli.output import present

if TYPE_CHECKING:
    from tuner.report.figures import Figure


@click.command("import")
@click.argument("path", metavar="FILE")
@design_output_option("Write the design here.")
@click.option(
    "--ports", metavar="NODES", help="The ports' nodes, such as 1,5 or in,out=75. [default: source and loads]"
)
@click.option("--subckt", metavar="NAME", help="Import this subcircuit alone.")
@result_options
def command(
    path: str, output: str | None, ports: str | None, subckt: str | None, as_json: bool, report: str | None
) -> None:
    """Turn a SPICE netlist or an LTspice schematic into a design.

    The source and the load resistors become the ports. If a part cannot be imported, such as a transistor, the message
    gives its line, and no file is written.

    \b
    Example:
      tuner import lowpass.asc -o lowpass.toml
      tuner import lowpass.cir -o lowpass.toml --ports 1,5
    """
    if output is not None and Path(output).suffix.lower() in CIRCUIT_SUFFIXES:
        raise InputError("this command writes a design; end the name in .toml", output)
    result = tuner.import_circuit(path, ports, subckt=subckt)
    if output is not None:
        if Path(output).exists() and Path(output).samefile(path):
            raise InputError("the design would overwrite its own netlist; give -o another name", output)
        result.design.save(output)

    def figures() -> "list[Figure]":
        from tuner.report.importing import import_figures

        return import_figures(result)

    present(
        result,
        title=result.design.title,
        as_json=as_json,
        report=report,
        figures=figures,
        written=output,
        is_unsaved=output is None,
    )
