"""Advice for many units. A unit's work is many small steps of Python, so a batch is shared among processes."""

import itertools
import math
import multiprocessing
import signal
import time
import warnings
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool

from tuner.base.errors import InputError, TunerWarning
from tuner.base.results import Progress
from tuner.design import Design
from tuner.fitting.fit import listed
from tuner.retuning.advice import Adviser
from tuner.retuning.result import RetuneResult, UnitAdvice
from tuner.solver.threads import thread_count
from tuner.touchstone import MeasurementSource

MAX_UNITS = 10_000
_WORTH_A_PROCESS_SECONDS = 2.0

Job = tuple[MeasurementSource, UnitAdvice | None]

_adviser: Adviser  # of a worker process


def retune(
    design: Design,
    measured: MeasurementSource | Iterable[MeasurementSource],
    *,
    margin_db: float | None = None,
    span: tuple[float, float] | None = None,
    analyser: str | None = None,
    previous: RetuneResult | UnitAdvice | None = None,
    workers: int | None = 1,
    progress: Progress | None = None,
) -> RetuneResult:
    """What to adjust on each built unit, from its Touchstone file or `skrf.Network`.

    As few parts are touched as make sure of `margin_db`: by default 0.5 dB, or less on a unit with little room.
    `span` keeps only those frequencies, in Hz. `analyser` is "two-port", "one-path", "scalar" or "ideal"; by default
    each file decides. `previous` is the last round's result for the same units, in the same order: each fit starts
    from there, and what moved shows whether the unit is connected backwards.
    `workers` is the number of processes; None takes every core if the batch is long enough to gain. With more than one,
    a script must call this under `if __name__ == "__main__":`.
    """
    sources = listed(measured)
    if not 1 <= len(sources) <= MAX_UNITS:
        raise InputError(f"there are {len(sources)} measurements to retune from; give 1 to {MAX_UNITS}")
    if margin_db is not None and not 0 <= margin_db < math.inf:
        raise InputError(f"the margin is {margin_db} dB; give one of zero or more")
    if workers is not None and workers < 1:
        raise InputError(f"there are {workers} workers; give 1 or more")
    earlier = () if previous is None else previous.units if isinstance(previous, RetuneResult) else (previous,)
    if earlier and len(earlier) != len(sources):
        fault = f"the number of units was {len(earlier)} in the previous round, and is {len(sources)} in this one"
        raise InputError(f"{fault}; give the same units, in the same order")
    if any(unit.unit_fit and unit.unit_fit.trim_model.design != design for unit in earlier):
        raise InputError("the previous round was for another design; leave it out")
    units: dict[int, UnitAdvice] = {}
    jobs = list(itertools.zip_longest(sources, earlier))
    for number, unit in _advise(Adviser(design, margin_db, analyser, span), jobs, workers):
        units[number] = unit
        if progress is not None:
            progress(len(units) / len(sources), unit.file)
    result = RetuneResult(design, tuple(units[number] for number in range(len(sources))))
    for unit in result.units:
        if unit.status == "poor fit":
            warnings.warn(f"{unit.file}: poor fit, so no advice is given", TunerWarning, stacklevel=2)
    return result


def _advise(adviser: Adviser, jobs: Sequence[Job], workers: int | None) -> Iterator[tuple[int, UnitAdvice]]:
    """Each unit's number and advice, in no set order."""
    for number, job in enumerate(jobs):
        left = len(jobs) - number
        if workers is not None and min(workers, left) > 1:
            yield from _share(adviser, jobs, number, min(workers, left) - 1)
            return
        started = time.perf_counter()
        yield number, adviser(*job)
        # The first unit also loads the kernels, so it says nothing of the others.
        if workers is None and number and (time.perf_counter() - started) * (left - 1) > _WORTH_A_PROCESS_SECONDS:
            workers = thread_count()


def _share(adviser: Adviser, jobs: Sequence[Job], first: int, others: int) -> Iterator[tuple[int, UnitAdvice]]:
    """Other processes work from the back while this one works from the front, so it never waits for them to start."""
    context = multiprocessing.get_context("spawn")
    pool = ProcessPoolExecutor(
        others, context, _start_worker, (adviser.design, adviser.margin_db, adviser.analyser, adviser.span)
    )
    try:
        futures = {n: pool.submit(_work, jobs[n]) for n in reversed(range(first + 1, len(jobs)))}
        for number in range(first, len(jobs)):
            try:
                is_own = number == first or futures[number].cancel()
                unit = adviser(*jobs[number]) if is_own else futures[number].result()
            except BrokenProcessPool:
                unit = adviser(*jobs[number])
            yield number, unit
    finally:
        pool.shutdown(cancel_futures=True)


def _start_worker(
    design: Design, margin_db: float | None, analyser: str | None, span: tuple[float, float] | None
) -> None:
    from threadpoolctl import threadpool_limits

    global _adviser
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers for all
    threadpool_limits(1)
    _adviser = Adviser(design, margin_db, analyser, span)


def _work(job: Job) -> UnitAdvice:
    return _adviser(*job)
