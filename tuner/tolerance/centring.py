"""The nominal values with the highest yield."""

import time
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from tuner.base.arrays import Reals
from tuner.base.results import Block, Listing, Note, Progress, signed_db
from tuner.built_units import Production, Stream
from tuner.circuit.parameter import WRITTEN_DIGITS
from tuner.design import Design
from tuner.solver.threads import one_blas_thread
from tuner.tolerance.centring_standard_values import improved, snapped
from tuner.tolerance.estimate_yield import monte_carlo, require_counts, warn_of_tolerances
from tuner.tolerance.inspection import Inspector
from tuner.tolerance.monte_carlo import MonteCarlo
from tuner.tolerance.result import YieldResult, counted, percent
from tuner.tolerance.smoothed_yield import SmoothedYield
from tuner.tuning.problem import Effort, Problem
from tuner.tuning.tune import tunable_problem, tune
from tuner.verdict.check import check
from tuner.verdict.margins import exact_margins
from tuner.verdict.next_steps import can_trim

# Each round draws a sample that suits the yield so far: the seconds for one evaluation, and how many it may make.
_ROUNDS = ((0.004, 20), (0.01, 20), (0.03, 12), (0.08, 8))
_SECONDS_FOR_A_DISCRETE_TRIAL = 0.003
_SECONDS_TO_CHOOSE, _SECONDS_TO_REPORT = 0.1, 1.0
_LOST_IN_ROUNDING_DB, _HOPELESS_DB = 0.002, -2.0
_NOT_ALLOWED = "not standard values, or not within min and max"
_MOST_REPORTED, _CHECKED_UNITS = 500_000, 1000


@dataclass(frozen=True, repr=False)
class CenterResult(YieldResult):
    """The centred `design` and its yield, on units that the search never saw. `before` is that of the start."""

    before: YieldResult = field(kw_only=True)
    search_seconds: float = field(kw_only=True)

    def to_dict(self) -> dict[str, Any]:
        own = {key: value for key, value in super().to_dict().items() if value is not None}
        before = self.before
        earlier = {"yield_before": before.yield_, "interval_before": list(before.interval)}
        earlier |= {"margin_before_db": before.margin_db, "values_before": before.design.values}
        return own | earlier | {"search_seconds": self.search_seconds}

    def verdict(self) -> Note:
        if self.design.values == self.before.design.values:
            return Note(f"Centring found no better values. The yield stays at {self.statement()}.", self.tone())
        was = percent(self.before.yield_, self.samples)
        words = f"The yield was {was}, and is now {self.statement()}, from {counted(self.samples)}."
        return Note(words, self.tone())

    def cure(self) -> str:
        if self.margin_db < 0:
            return "Run `tuner tune`, which shows the limits and bounds that keep the design from its mask."
        gain = "the yield after trimming" if can_trim(self.design) else "which tolerance to tighten"
        return f"Run `tuner yield` on the centred design to see {gain}."

    def findings(self) -> list[Block]:
        earlier = self.before.design.parameters
        rows = [
            (name, earlier[name].show(), parameter.show(), _place(parameter.value, parameter.bounds))
            for name, parameter in self.design.parameters.items()
            if parameter.tunable and name in self.design.used
        ]
        return [Listing("Nominal values", ("parameter", "before", "centred", ""), rows), self.failures_listing()]

    def details(self) -> list[Block]:
        blocks: list[Block] = [self.spread_listing()]
        if can_trim(self.design):
            blocks.append(
                Note("This is the yield before trimming. `tuner yield` also gives the yield after trimming.", "warning")
            )
        if self.margin_db < 0:
            blocks.append(Note(f"The nominal design misses the mask ({signed_db(self.margin_db)}).", "warning"))
        if self.interval[1] < self.before.interval[0]:
            blocks.append(Note(f"The yield fell, because the values that you gave were {_NOT_ALLOWED}.", "warning"))
        return blocks


def _place(value: float, bounds: tuple[float, float]) -> Note:
    return Note({bounds[0]: "at min", bounds[1]: "at max"}.get(value, ""), "warning")


class _Centring:
    def __init__(self, production: Production, seed: int, progress: Progress) -> None:
        self.production, self.seed, self.progress = production, seed, progress
        self.design, self.problem = production.design, tunable_problem(production.design, Effort())
        parameters = [self.design.parameters[name] for name in self.problem.names]
        self.everything = list(range(len(parameters)))
        self.continuous = [index for index in self.everything if not parameters[index].discrete]

    def _smoothed(self, row: Reals, seconds: float) -> SmoothedYield:
        return SmoothedYield(self.production, self.problem, row, self.seed, seconds)

    def _meets_mask(self, row: Reals) -> bool:
        return self.problem.assess(row).score >= 0

    def _tuned(self) -> Reals:
        self.progress(0.05, "tuning, to find a start")
        return np.array(tune(self.design.with_parts_fixed(), seed=self.seed).design.row[0])

    def _is_hopeless(self, row: Reals) -> bool:
        """Whether the best tuning misses the mask by so much that no luck with the parts makes up for it."""
        if self.problem.assess(row).score > _HOPELESS_DB:
            return False
        values = self.production.values(self.production.deviations(self.seed, 200, Stream.PILOT), row)
        return bool(exact_margins(self.production.unit, values).margin_db.min(axis=1).max() < _HOPELESS_DB)

    def _is_on_sale(self, row: Reals) -> bool:
        parameters, named = self.design.parameters, self.problem.named(row)
        discrete = [name for name in self.problem.names if parameters[name].discrete]
        return all(np.isclose(parameters[n].standard_values(), named[n], rtol=1e-9, atol=0).any() for n in discrete)

    def candidates(self) -> list[Reals]:
        """Rows that may be built, the most promising first."""
        starts = [self.problem.start]
        if not self.production.sources or not self._meets_mask(starts[0]):
            starts.insert(0, self._tuned())
        if not self.production.sources or self._is_hopeless(starts[0]):
            return starts[:1]
        row, is_discrete = starts[0], self.continuous != self.everything
        for number, (seconds, evaluations) in enumerate(_ROUNDS[:2] if is_discrete else _ROUNDS):
            self.progress(0.1 + 0.15 * number, "centring")
            smoothed = self._smoothed(row, seconds)
            row = smoothed.lowered(row, self.everything, evaluations)[1]
            row = smoothed.probed(row) if number < 2 else row
            if number and smoothed.inspector.affordable(_ROUNDS[-1][0]) < len(smoothed.deviations):
                break  # the circuit is so slow that later rounds would have no more units
        starts = [start for start in starts if self._is_on_sale(start)]
        return [self._on_standard_values(row, starts) if is_discrete else row, *starts]

    def _on_standard_values(self, relaxed: Reals, starts: list[Reals]) -> Reals:
        self.progress(0.4, "choosing standard values")
        rows = [snapped(self._smoothed(relaxed, _SECONDS_FOR_A_DISCRETE_TRIAL), relaxed), *starts]
        if not starts and not self._meets_mask(rows[0]):
            rows.append(self._tuned())
        row = self.best_of(rows)
        row = improved(self._smoothed(row, _SECONDS_FOR_A_DISCRETE_TRIAL), row)
        for seconds, evaluations in _ROUNDS[2:] if self.continuous else ():
            self.progress(0.6, "centring")
            row = self._smoothed(row, seconds).lowered(row, self.continuous, evaluations)[1]
        return row

    def best_of(self, rows: list[Reals]) -> Reals:
        """By the true verdicts on units of their own, and, where none pass, by the nominal margin."""
        if len(rows) == 1:
            return rows[0]
        inspectors = [Inspector(self.production, row) for row in rows]
        units = min(inspector.round_count(_SECONDS_TO_CHOOSE, _MOST_REPORTED) for inspector in inspectors)
        scores = []
        for row, inspector in zip(rows, inspectors, strict=True):
            passed = inspector.audited(partial(self._passed, row, units))
            scores.append((passed, 0.0 if passed else self.problem.assess(row).score))
        return rows[scores.index(max(scores))]

    def _passed(self, row: Reals, units: int, inspector: Inspector) -> int:
        blocks = self.production.blocks(self.seed, units, Stream.CHOICE)
        return sum(int(inspector.passes(self.production.values(block, row)).sum()) for block in blocks)


def _as_written(problem: Problem, row: Reals) -> Design:
    """With as few digits as keep every margin. A very narrow filter needs more than most."""
    design, values, margins = problem.design, problem.named(row), problem.assess(row).margins
    moved = {name: design.parameters[name] for name in problem.names}
    for digits in (WRITTEN_DIGITS, 9, 11, 15):
        tidy = design.with_values(
            {n: values[n] if p.discrete else p.rounded(values[n], digits) for n, p in moved.items()}
        )
        if np.allclose(problem.assess(tidy.row[0]).margins, margins, rtol=0.001, atol=_LOST_IN_ROUNDING_DB):
            break
    return tidy


def center(
    design: Design, samples: int | None = None, *, seed: int = 0, progress: Progress | None = None
) -> CenterResult:
    """Move the parameters that have `min` and `max` to the nominal values with the highest yield as built.

    The yield is then estimated on `samples` fresh units: by default, as many as take about a second at most.
    """
    require_counts(samples, seed)
    check(design)
    started, report = time.perf_counter(), progress or (lambda share, words: None)
    search = _Centring(Production(design), int(seed), report)
    with one_blas_thread():
        centred = _as_written(search.problem, search.best_of(search.candidates()))
    searched, productions = time.perf_counter() - started, (Production(centred), search.production)
    warn_of_tolerances(productions[0])
    # A search finds any place where a screen is blind, so its answer gets a longer comparison with the exact search.
    units = samples or _MOST_REPORTED
    inspectors = Inspector(productions[0], checked=_CHECKED_UNITS, units=units), Inspector(productions[1], units=units)
    if samples is None:
        samples = min(inspector.round_count(_SECONDS_TO_REPORT, _MOST_REPORTED) for inspector in inspectors)

    def study(production: Production, done: float, task: str, inspector: Inspector) -> YieldResult:
        run = MonteCarlo(production, inspector, int(samples), int(seed))
        return monte_carlo(run, run.on_threads(), lambda share, words: report(done + 0.15 * share, task or words))

    after = inspectors[0].audited(partial(study, productions[0], 0.7, ""))
    before = inspectors[1].audited(partial(study, productions[1], 0.85, "the yield before"))
    return CenterResult(**vars(after), before=before, search_seconds=searched)
