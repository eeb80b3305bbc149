import re
from typing import Any

import click

import tuner
from tuner.cli.options import design_argument, loaded, result_options, seed_option
from tuner.cli.output import present, progress_bar


class UnitCount(click.ParamType):  # type: ignore[type-arg]
    """A whole number as people write large ones: 1000000, 1e6, 1,000,000 or 1M."""

    name = "count"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> int:
        text = re.sub(r"[,_ ](?=\d{3}(?!\d))", "", str(value).strip())
        match = re.fullmatch(r"(\d{1,15}(?:\.\d{1,9}(?=[ekKM]))?(?:[eE]\+?\d\d?)?)([kKM]?)", text, re.ASCII)
        number = round(float(match[1]) * {"": 1, "k": 1e3, "K": 1e3, "M": 1e6}[match[2]], 3) if match else 0.0
        if number < 1 or not number.is_integer():
            self.fail("give a whole number from 1 up, such as 100000 or 1e6", param, ctx)
        return int(number)


@click.command("yield")
@design_argument
@click.option(
    "-n",
    "--samples",
    type=UnitCount(),
    metavar="UNITS",
    help="How many units to simulate. [default: 100000, or fewer for a slow circuit]",
)
@seed_option
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster, such as tcp://127.0.0.1:8786.")
@click.option("--brief", is_flag=True, help="Leave out the causes, the worst corner and trimming.")
@result_options
def command(
    path: str, samples: int | None, seed: int, scheduler: str | None, brief: bool, as_json: bool, report: str | None
) -> None:
    """Estimate the share of built units that meet the mask.

    It simulates many units with random values, from each parameter's tolerance and lot_tolerance. It also ranks the
    tolerances by the failures that they cause. If some parameters have trim, it gives the yield after trimming too.

    \b
    Example:
      tuner yield tuned.toml
      tuner yield tuned.toml -n 1e6 --report yield.html
    """
    from tuner.report.tolerance import yield_figures

    design = loaded(path)
    with progress_bar() as progress:
        result = tuner.estimate_yield(design, samples, seed=seed, scheduler=scheduler, brief=brief, progress=progress)
    present(result, title=design.title or path, as_json=as_json, report=report, figures=lambda: yield_figures(result))
