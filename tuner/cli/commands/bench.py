import click

import tuner
from tuner.base.units import DECIBEL
from tuner.cli.bench_options import ANALYSERS
from tuner.cli.options import QuantityType, design_argument, loaded, measurement_options
from tuner.cli.output import NOT_MET
from tuner.cli.source_options import opened_source, stimulus_options


@click.command("bench")
@design_argument
@click.option(
    "--source", required=True, metavar="SOURCE", help='An analyser or a folder, as for measure; or "simulated:".'
)
@click.option("--sweeps", type=click.IntRange(1), metavar="N", help="End after so many. [default: at q or Ctrl-C]")
@click.option("--step", "stepped", is_flag=True, help="Wait for Enter before each sweep but the first.")
@click.option("--log", metavar="FOLDER", help="Keep every sweep and verdict there, in a folder for each unit.")
@click.option("--unit", metavar="NAME", help="The first unit's name, such as its serial number. [default: unit-1]")
@click.option("--margin", type=QuantityType(DECIBEL), metavar="DB", help="The margin to be sure of. [default: 0.5 dB]")
@click.option("--analyser", type=ANALYSERS, help="The class of analyser, for its errors. [default: from each sweep]")
@stimulus_options
@measurement_options
@click.option("--json", "as_json", is_flag=True, help="Print one line of JSON for each sweep, as it happens.")
def command(
    path: str,
    source: str,
    sweeps: int | None,
    stepped: bool,
    log: str | None,
    unit: str | None,
    margin: float | None,
    analyser: str | None,
    start: float | None,
    stop: float | None,
    points: int | None,
    timeout: float | None,
    as_json: bool,
) -> None:
    """Tune a unit by hand: after each sweep, the verdict and the next thing to turn.

    Only parts whose parameter has `trim` are turned. The sweep covers the mask, unless --from and --to say otherwise.
    While it runs, type ? for the commands. On a simulated unit with --sweeps, a simulated hand follows the advice.
    The exit status is 0 if the last sweep meets the mask, and 1 if it does not.

    \b
    Example:
      tuner example coax3-trim -o filter.toml
      tuner bench filter.toml --source simulated:
      tuner bench filter.toml --source nanovna: --log record --unit SN-0042
      tuner bench filter.toml --source sweeps/ --sweeps 10 --json
    """
    from tuner.cli.bench_keyboard import Keyboard
    from tuner.cli.bench_screen import screen_for

    design, screen = loaded(path), screen_for(as_json)
    with (
        opened_source(source, len(design.ports), timeout, design=design, notify=screen.warn) as opened,
        tuner.bench(
            design,
            opened,
            sweeps=sweeps,
            from_hz=start,
            to_hz=stop,
            points=points,
            margin_db=margin,
            analyser=analyser,
            log=log,
            unit=unit,
            stepped=stepped,
            notify=screen.warn,
        ) as bench,
    ):
        is_met, keyboard = False, Keyboard(bench, screen)
        for sweep in bench:
            is_met = sweep.met
            screen.show(sweep, keyboard.hint)
            keyboard.after(sweep)
    click.get_current_context().exit(0 if is_met else NOT_MET)
