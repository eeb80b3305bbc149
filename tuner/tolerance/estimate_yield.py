"""The share of built units that meet the mask."""

import time
import warnings
from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import replace
from functools import partial

from tuner.base.errors import TunerWarning, quoted, require_whole
from tuner.base.results import Progress
from tuner.built_units import Production
from tuner.design import Design, require_design
from tuner.solver.threads import one_blas_thread
from tuner.tolerance.dask_cluster import connected, on_cluster
from tuner.tolerance.failure_causes import find_causes
from tuner.tolerance.inspection import Inspector
from tuner.tolerance.monte_carlo import MonteCarlo, Tally
from tuner.tolerance.result import YieldResult
from tuner.verdict.check import check

MAX_SAMPLES = 10**10
_USUAL_SAMPLES, _USUAL_SECONDS = 100_000, 2.5


def require_counts(samples: object, seed: object) -> None:
    if samples is not None:
        require_whole("the number of units", samples, 1, MAX_SAMPLES)
    require_whole("the seed", seed, 0)


def warn_of_tolerances(production: Production) -> None:
    if not production.sources:
        cure = "give a parameter a tolerance or a lot_tolerance"
        warnings.warn(f"no part has a tolerance, so all units are alike; {cure}", TunerWarning, stacklevel=3)
    for name in production.clipped():
        doubt = f"the tolerance of {quoted(name)} reaches values that no part can have, such as negative ones"
        warnings.warn(f"{doubt}; the nearest possible value is used for those", TunerWarning, stacklevel=3)


def monte_carlo(run: MonteCarlo, tallies: Iterator[Tally], progress: Progress | None = None) -> YieldResult:
    """The bare result of `run`, from its tallies as they come."""
    design, started, total = run.production.design, time.perf_counter(), None
    for tally in tallies:
        total = tally if total is None else total.joined(tally)
        if progress is not None:
            progress(total.units / run.units, f"{total.units:,} units, {total.failed:,} failed")
    assert total is not None
    seconds = time.perf_counter() - started
    return YieldResult(design, total, run.seed, seconds, check(design).margin_db)


def estimate_yield(
    design: Design,
    samples: int | None = None,
    *,
    seed: int = 0,
    scheduler: str | None = None,
    brief: bool = False,
    progress: Progress | None = None,
) -> YieldResult:
    """Build `samples` units with the design's tolerances, and count those that meet the mask.

    By default they are 100 000, or as many as take a few seconds if the circuit is slow to judge.
    The result also has the causes of failure, and the yield after trimming if a parameter has `trim`; `brief` leaves
    those out. `scheduler` is the address of a Dask cluster, on which the same seed gives the same answer.
    """
    require_counts(samples, seed)
    require_design(design).require_mask()
    production = Production(design)
    warn_of_tolerances(production)

    def study(inspector: Inspector) -> YieldResult:
        run = MonteCarlo(production, inspector, units, int(seed))
        return monte_carlo(run, run.on_threads() if client is None else on_cluster(run, client), progress)

    with nullcontext() if scheduler is None else connected(scheduler) as client, one_blas_thread():
        check(design)  # refuses a circuit with no finite response
        inspector = Inspector(production, units=samples or _USUAL_SAMPLES)
        units = inspector.round_count(_USUAL_SECONDS, _USUAL_SAMPLES) if samples is None else int(samples)
        result = inspector.audited(study)
        if brief:
            return result
        if inspector.has_surface:  # it does not reach to the wider tolerances that the causes try
            inspector = Inspector(production)
        return inspector.audited(partial(_explained, result, production, progress or (lambda share, words: None)))


def _explained(result: YieldResult, production: Production, report: Progress, inspector: Inspector) -> YieldResult:
    failures = result.tally.failures
    if production.sources:
        report(1.0, "finding the causes")
        result = replace(result, causes=find_causes(production, inspector, failures, result.samples, result.seed))
    if any(production.design.parameters[part.parameter].trim for part in production.parts):
        from tuner.tolerance.yield_after_trimming import trim_failures

        report(1.0, "trimming the failed units")
        result = replace(result, trimming=trim_failures(production, inspector, failures))
    return result
