import json
import warnings
from pathlib import Path

import click

import tuner
from tuner.base.errors import InputError, TunerWarning
from tuner.base.units import HERTZ, show
from tuner.cli.bench_options import ANALYSERS
from tuner.cli.options import QuantityType, design_argument, loaded, output_option, seed_option
from tuner.cli.output import announce


@click.command("simulate")
@design_argument
@output_option("The Touchstone file; with -n, a number is added to its name.", required=True)
@click.option("-n", "--units", type=click.IntRange(1, 10_000), metavar="N", help="Write N units, with seeds from S up.")
@click.option("--trimmed", is_flag=True, help="Measure each unit after it is trimmed as `tuner retune` advises.")
@click.option(
    "--analyser", type=ANALYSERS, default="ideal", help="Add the errors of such an analyser. [default: ideal]"
)
@click.option(
    "--fault", type=click.Choice(["long-cable", "drift", "band-switch"]), help="Add this fault to the analyser."
)
@click.option("--backwards", is_flag=True, help="Put the analyser's port 1 on the unit's second port.")
@click.option(
    "--noise", type=click.FloatRange(-300, 0), metavar="DB", help="The noise level. [default: the analyser's, or -65]"
)
@click.option("--from", "start", type=QuantityType(HERTZ), help="The first frequency. [default: the mask's]")
@click.option("--to", "stop", type=QuantityType(HERTZ), help="The last frequency. [default: the mask's]")
@click.option(
    "--points",
    type=click.IntRange(2, 100_000),
    default=401,
    metavar="N",
    help="Frequencies in the sweep. [default: 401]",
)
@seed_option
@click.option("--json", "as_json", is_flag=True, help="Print the files' names as one JSON object.")
def command(
    path: str,
    output: str,
    units: int | None,
    trimmed: bool,
    analyser: str,
    fault: str | None,
    backwards: bool,
    noise: float | None,
    start: float | None,
    stop: float | None,
    points: int,
    seed: int,
    as_json: bool,
) -> None:
    """Write simulated measurements of built units.

    Use them to try `fit` and `retune` without an analyser. Each part gets a random value within its tolerance.
    Parasitics differ from the design's by up to 20 %, and Q by up to 10 %. Each port has 0.05 to 0.6 ns of delay.

    \b
    Example:
      tuner simulate filter.toml -o unit.s2p --seed 7
      tuner simulate filter.toml -o unit.s2p -n 20 --analyser one-path
    """
    import numpy as np

    from tuner.retuning.simulated_unit import sweep_span

    design, name = loaded(path), Path(output)
    if name.suffix.lower() != (suffix := f".s{len(design.ports)}p"):
        raise InputError(f"a measurement is a Touchstone file; give -o a name that ends in {suffix}", output)
    if not design.mask and None in (start, stop):
        raise InputError("there is no mask to take the frequencies from; give them (--from and --to)", path)
    start, stop = sweep_span(design)[0] if start is None else start, sweep_span(design)[1] if stop is None else stop
    if start >= stop:
        raise click.UsageError("--from must be below --to")
    if design.mask and (stop < sweep_span(design)[0] or start > sweep_span(design)[1]):
        miss = f"the sweep from {show(start, HERTZ)} to {show(stop, HERTZ)} misses the mask"
        warnings.warn(f"{miss}; is a unit missing? A bare number is in Hz", TunerWarning, stacklevel=1)
    f, seeds = np.linspace(start, stop, points), range(seed, seed + (units or 1))
    files = [str(name.with_stem(f"{name.stem}{n:0{len(str(seeds[-1]))}}")) if units else output for n in seeds]
    for number, file in zip(seeds, files, strict=True):
        unit = tuner.simulate(design, seed=number, analyser=analyser, fault=fault)
        if trimmed:
            advice = tuner.retune(design, unit.measure(f, noise_db=noise, backwards=backwards)).units[0]
            if advice.status == "bad file":
                raise InputError(f"the unit cannot be trimmed from this sweep, which {advice.reason}", file)
            if advice.status == "cannot be saved":
                warnings.warn(f"{file}: this unit cannot be saved, and is left untrimmed", TunerWarning, stacklevel=1)
            unit = unit.trimmed(advice.adjustments)
        unit.save(file, f, noise_db=noise, backwards=backwards)
    if as_json:
        click.echo(json.dumps({"files": files}))
    else:
        announce(files[0] if len(files) == 1 else f"{files[0]} to {files[-1]}")
