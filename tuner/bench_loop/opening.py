"""`bench`: checks its arguments, and opens the source and the record."""

import math
import warnings
from collections.abc import Callable
from contextlib import ExitStack
from numbers import Real

from tuner.base.errors import InputError, TunerWarning, quoted, require_whole
from tuner.base.files import PathLike
from tuner.bench_loop.adviser import BenchAdviser
from tuner.bench_loop.loop import Bench
from tuner.bench_loop.matrix_needles import for_fitting
from tuner.bench_loop.record import Record, require_unit_name
from tuner.design import Design, require_design
from tuner.fitting.uncertainty import FEWEST_POINTS
from tuner.instruments import Stimulus, SweepSource, open_source
from tuner.instruments.stimulus import stimulus_for

_ABOVE_ZERO_HZ = 1e-3  # no analyser reaches a limit that starts at 0 Hz, so the fitted circuit judges that
_ROUNDING = 1e-5  # of a frequency, by an analyser


def _warn(text: str) -> None:
    warnings.warn(text, TunerWarning, stacklevel=2)


def bench(
    design: Design,
    source: PathLike | SweepSource,
    *,
    sweeps: int | None = None,
    from_hz: float | None = None,
    to_hz: float | None = None,
    points: int | None = None,
    margin_db: float | None = None,
    analyser: str | None = None,
    log: PathLike | None = None,
    unit: str | None = None,
    stepped: bool = False,
    timeout: float | None = None,
    notify: Callable[[str], None] = _warn,
) -> Bench:
    """Advice after every sweep of `source`: an analyser as for `measure`, a folder, or "simulated:".

    Iterate over the result, inside `with`. It ends after `sweeps`, or at its `stop()`. The sweep covers the mask unless
    `from_hz`, `to_hz` or `points` say otherwise. `margin_db` and `analyser` are as for `retune`. `log` is a folder for
    every sweep and verdict, and `unit` is the first unit's name there. If `stepped`, each sweep after the first waits
    for `trigger()`. `notify` is told of each fault that the loop goes on from.

    With `sweeps`, a simulated hand follows the advice on a simulated unit. Without, the loop waits for `turn()`.
    """
    require_design(design)
    if sweeps is not None:
        require_whole("the number of sweeps", sweeps, 1)
    if points is not None:
        require_whole("the number of points", points, FEWEST_POINTS)
    if margin_db is not None and not (isinstance(margin_db, Real) and 0 <= margin_db < math.inf):
        raise InputError(f"the margin is {quoted(margin_db)} dB; give one of zero or more")
    if unit is not None:
        require_unit_name(unit)
    Stimulus(from_hz, to_hz, points)
    span = (from_hz or _ABOVE_ZERO_HZ) * (1 - _ROUNDING), (to_hz or math.inf) * (1 + _ROUNDING)
    adviser = BenchAdviser(for_fitting(design), margin_db, analyser, span)
    with ExitStack() as stack:
        if not isinstance(source, SweepSource):
            opened = open_source(source, ports=len(design.ports), timeout=timeout, notify=notify, design=design)
            source = stack.enter_context(opened)
        stimulus = stimulus_for(design, from_hz, to_hz, points, is_wish=source.paced_by_user)
        record = None if log is None else Record(log, design, notify)
        if record is not None:
            stack.callback(record.close)
        return Bench(
            adviser,
            source,
            stimulus,
            stack.pop_all(),
            sweeps=sweeps,
            record=record,
            unit=unit,
            stepped=stepped and not source.paced_by_user,
            notify=notify,
        )
