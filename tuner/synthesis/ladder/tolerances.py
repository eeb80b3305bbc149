"""A ladder's yield with its parts' tolerances, and the values near its own that raise it."""

from scipy.special import expit

from tuner.built_units import Production
from tuner.solver.threads import one_blas_thread
from tuner.synthesis.ladder.arms import with_values
from tuner.synthesis.ladder.circuit import trial_design
from tuner.synthesis.ladder.real_parts import CLOSE, NEAR, WIDE, Built, judged
from tuner.synthesis.ladder.specification import GOOD_YIELD, LadderSpecification
from tuner.tolerance.centring_standard_values import improved, snapped, standard_values
from tuner.tolerance.estimate_yield import monte_carlo
from tuner.tolerance.inspection import Inspector
from tuner.tolerance.monte_carlo import MonteCarlo
from tuner.tolerance.smoothed_yield import SmoothedYield
from tuner.tuning.problem import Problem

UNITS = 5000
_SECONDS, _EVALUATIONS = 0.0005, 15  # a small part of the effort of `center`, which takes longer than a whole design
_HIGH_YIELD = 0.99


def best_yield(specification: LadderSpecification, built: Built) -> Built:
    """A ladder that meets its mask, with its yield. A given response is centred only if min_yield needs that."""
    built, wanted = _with_yield(specification, built), specification.min_yield or 0.0
    if built.yield_ >= max(wanted, 0.0 if specification.fixes_shape else _HIGH_YIELD):
        return built
    with one_blas_thread():
        centred = _centred(specification, built)
    if centred.score < 0:  # more units may pass around a design that itself fails, but nobody would build that
        return built
    return max(built, _with_yield(specification, centred), key=lambda each: each.yield_)


def _with_yield(specification: LadderSpecification, built: Built) -> Built:
    production = Production(trial_design(specification, built.ladder, specification.mask, NEAR))

    def counted(inspector: Inspector) -> float:
        run = MonteCarlo(production, inspector, UNITS, 0)
        return monte_carlo(run, run.on_threads()).yield_

    with one_blas_thread():
        return built._replace(yield_=Inspector(production, units=UNITS).audited(counted))


def _centred(specification: LadderSpecification, built: Built) -> Built:
    design = trial_design(specification, built.ladder, specification.mask, CLOSE if specification.fixes_shape else WIDE)
    production, problem = Production(design), Problem(design)
    row, everything = problem.start, range(len(problem.names))
    for _ in range(2):
        smoothed = SmoothedYield(production, problem, row, 0, _SECONDS)
        row = smoothed.lowered(row, list(everything), _EVALUATIONS)[1]
    if on_sale := standard_values(smoothed):
        row = min(snapped(smoothed, row), problem.start, key=smoothed)
        if specification.min_yield or expit(-smoothed(row)) < GOOD_YIELD:  # this step is the slowest
            row = improved(smoothed, row)
        row = smoothed.lowered(row, [index for index in everything if index not in on_sale], _EVALUATIONS)[1]
    return judged(specification, built.plan, with_values(built.ladder, problem.named(row)), "tuned")
