import json

import click

import tuner
from tuner.base.results import plain_data, printable
from tuner.cli.options import measurement_options, output_option
from tuner.cli.output import announce
from tuner.cli.source_options import opened_source, stimulus_options


@click.command("measure")
@click.argument("source")
@output_option("The Touchstone file: .s2p, or .s1p for a reflection alone.", required=True)
@stimulus_options
@measurement_options
@click.option("--json", "as_json", is_flag=True, help="Print what was measured as one JSON object.")
def command(
    source: str,
    output: str,
    start: float | None,
    stop: float | None,
    points: int | None,
    timeout: float | None,
    as_json: bool,
) -> None:
    """Take one sweep from an analyser, and save it.

    What is left out of --from, --to and --points stays as the analyser has it.

    \b
    SOURCE is one of:
      nanovna:PORT         a NanoVNA, -H, -H4 or -F; "nanovna:" alone finds it on USB
      librevna:HOST        a LibreVNA, through its desktop program
      TCPIP::HOST::INSTR   or another VISA address, of an analyser that scikit-rf drives
      FOLDER               the next file that any analyser's program saves there

    \b
    Example:
      tuner measure nanovna: --from 140MHz --to 150MHz --points 401 -o unit.s2p
      tuner measure librevna:localhost -o antenna.s1p
    """
    from tuner.instruments.measure import ports_of
    from tuner.instruments.stimulus import LinearSweep, Stimulus
    from tuner.touchstone.columns import entry_name
    from tuner.touchstone.measurement import s_parameter_names

    Stimulus(start, stop, points)  # a slip is told before any waiting
    with opened_source(source, ports_of(output), timeout) as opened:
        sweep = tuner.measure(opened, start, stop, points, output=output)
    span, names = LinearSweep(sweep.f[0], sweep.f[-1], len(sweep.f)), s_parameter_names(sweep.measured)
    if as_json:
        entries = [entry_name(entry) for entry in zip(*sweep.measured.nonzero(), strict=True)]
        facts = {"file": output, "source": sweep.name, **span._asdict(), "measured": entries}
        click.echo(json.dumps(plain_data({**facts, "one_path": sweep.one_path, "notes": sweep.notes})))
    else:
        click.echo(printable(f"Measured {names}: {span}" + ", one-path" * sweep.one_path))
        announce(output)
