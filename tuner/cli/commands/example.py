import click

from tuner.base.files import write_atomically
from tuner.base.results import Listing, Note
from tuner.cli.options import design_output_option
from tuner.cli.output import announce, print_blocks


@click.command("example")
@click.argument("name", required=False)
@design_output_option("Write the example here, in place of printing it.")
def command(name: str | None, output: str | None) -> None:
    """List the examples, or copy one to a file.

    \b
    Example:
      tuner example
      tuner example coax3-parasitic -o filter.toml
    """
    from tuner.circuit.examples import catalogue, example

    if name is None and output is not None:
        raise click.UsageError("name the example to write; `tuner example` lists them")
    if name is None:
        hint = Note("Copy one out with: tuner example NAME -o FILE")
        print_blocks([Listing("Examples", ("name", "kind", "title"), catalogue(), labels=3), hint])
    elif output is None:
        click.echo(example(name).read_bytes(), nl=False)
    else:
        write_atomically(output, example(name).read_bytes())
        announce(output)
