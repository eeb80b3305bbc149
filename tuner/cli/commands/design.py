from pathlib import Path

import click

import tuner
from tuner.base.errors import InputError
from tuner.cli.options import design_output_option, result_options
from tuner.cli.output import present, progress_bar


@click.command("design")
@click.argument("path", metavar="SPEC")
@design_output_option("Write the design here.")
@result_options
def command(path: str, output: str | None, as_json: bool, report: str | None) -> None:
    """Turn a specification into a design.

    It makes LC ladders (low-pass, high-pass, band-pass and band-stop) of ideal or standard parts, and band-pass filters
    of coaxial, LC or hairpin resonators. With technology = "matrix" it gives a coupling matrix.

    If you give the order, the band and the ripple, you get the textbook's values. Whatever you leave out is chosen to
    meet the mask with the fewest coils or resonators, and then with the largest margin. If the mask cannot be met, the
    best design is still written, and the exit status is 1.

    \b
    Example:
      tuner example lowpass-40m-spec -o spec.toml
      tuner design spec.toml -o filter.toml --report filter.html
    """
    from tuner.report.synthesis import synthesis_figures, synthesis_sketch

    if output is not None and Path(output).exists() and Path(path).exists() and Path(output).samefile(path):
        raise InputError("the design would overwrite its own specification; give -o another name", output)
    with progress_bar() as progress:
        result = tuner.synthesize(path, progress=progress)
    if output is not None:
        result.design.save(output)
    present(
        result,
        title=result.design.title or path,
        as_json=as_json,
        report=report,
        figures=lambda: synthesis_figures(result),
        sketch=lambda: synthesis_sketch(result),
        written=output,
        is_unsaved=output is None,
        met=result.met,
    )
