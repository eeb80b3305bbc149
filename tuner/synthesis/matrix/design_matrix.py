"""From a specification to a coupling matrix and its circuit."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from tuner.base.errors import InputError
from tuner.base.results import Progress
from tuner.coupling.equivalent_circuit import rounded
from tuner.synthesis.designed_filter import omissions
from tuner.synthesis.matrix.matrix_circuit import matrix_circuit
from tuner.synthesis.matrix.plan import MatrixPlan, MatrixPlanSpace, count_of, omegas_of
from tuner.synthesis.matrix.plan_fit import FittedPlan, fit_plan
from tuner.synthesis.matrix.plan_search import WORTH_A_RESONATOR_DB, PlanSearch
from tuner.synthesis.matrix.realisation import realise
from tuner.synthesis.matrix.result import MatrixDesign
from tuner.synthesis.matrix.specification import MatrixSpecification, parse_matrix_specification
from tuner.synthesis.specification_tables import SpecificationTables
from tuner.verdict.check import check

_WIDE = 0.2  # bandwidth over centre
_HIGHEST_Q_RATIO = 64.0


def design_matrix(tables: SpecificationTables, progress: Progress | None) -> MatrixDesign:
    specification = parse_matrix_specification(tables)
    search = PlanSearch(specification, progress)
    with threadpool_limits(1):  # the matrices are so small that threads only get in each other's way
        fitted = search.best() if specification.mask else None
        plan, model, solution, solutions, notes = realise(_plan(specification, fitted), specification)
    design = matrix_circuit(specification, plan, model)
    lossless = design
    if math.isfinite(specification.unloaded_q):
        lossless = matrix_circuit(specification, plan, replace(model, loss=0 * model.loss))
    checked, tried = check(design) if fitted else None, {order: each.score for order, each in search.found.items()}
    notes += tuple(_cautions(specification, plan))
    notes += tuple(omissions(design)) if specification.mask else ()
    if fitted and checked and not checked.met:
        notes += tuple(_reasons(specification, fitted, tried))
    limits = checked.limits if checked else ()
    return MatrixDesign(design, limits, lossless, specification, plan, model, solution, solutions, tried, notes=notes)


def _plan(specification: MatrixSpecification, fitted: FittedPlan | None) -> MatrixPlan:
    if fitted is None:
        order, band, return_loss = specification.order, specification.band, specification.return_loss_db
        assert order and band and return_loss
        zeros = omegas_of(specification.zeros or (), np.array([band.center]), np.array([band.width]))
        return MatrixPlan(order, band, return_loss, zeros)
    plan = fitted.space.plan(fitted.point)
    if (np.abs(plan.zeros[plan.zeros.imag == 0]) <= 1).any():
        fault = "[filter]: a zero lies in the passband, wherever the mask allows that to be"
        raise InputError(f"{fault}; move the zero outwards, or lower the bandwidth", keys=("filter", "zeros"))
    return plan


def _cautions(specification: MatrixSpecification, plan: MatrixPlan) -> Iterator[str]:
    if math.isinf(specification.unloaded_q) and any(limit.kind == "max_insertion_loss" for limit in specification.mask):
        yield "The resonators are taken as lossless, so the insertion loss is too good. Give unloaded_q."
    if not specification.mask:
        yield "The design file gets a placeholder mask, which this filter meets. Put in your own."
    if plan.band.fraction > _WIDE:
        yield "The matrix has constant couplings. Over so wide a band real ones vary, so take its values as a start."


def _reasons(specification: MatrixSpecification, fitted: FittedPlan, tried: dict[int, float]) -> Iterator[str]:
    """Why the mask is missed, and what would help."""
    if fitted.score >= 0:
        yield "The topology moved the zeros away from their best places. Add a diagonal coupling to each quadruplet."
        return
    if q := _sufficient_q(fitted):
        yield f"The resonators' loss is the cause: this order meets the mask with an unloaded Q of about {q:g}."
    space = fitted.space
    held = [*specification.given, *(["topology"] if specification.named is not None else [])]
    held += ["max_zeros"] if count_of(space.kinds) == specification.max_zeros else []
    if held:
        yield f"The specification fixes {', '.join(held)}. What you leave out is chosen to suit the mask."
    if len(tried) > 1:
        yield f"No order from {min(tried)} to {max(tried)} was found to meet the mask."
    if max(tried.values()) > fitted.score + 0.005:
        yield f"A higher order is not taken unless it gains {WORTH_A_RESONATOR_DB:g} dB for each further resonator."


def _sufficient_q(fitted: FittedPlan) -> float | None:
    """The least unloaded Q, to within a tenth, with which such a plan meets the mask."""
    space, low = fitted.space, fitted.space.specification.unloaded_q

    def is_met(q: float) -> bool:
        better = MatrixPlanSpace(replace(space.specification, unloaded_q=q), space.order, space.kinds)
        return fit_plan(better, fitted.point).score >= 0

    if math.isinf(low) or not is_met(high := low * _HIGHEST_Q_RATIO):
        return None
    while high > 1.05 * low:
        middle = math.sqrt(low * high)
        low, high = (low, middle) if is_met(middle) else (middle, high)
    return rounded(1.05 * high, 2)
