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
from tuner.synthesis.matrix.plan import MatrixPlan, MatrixPlanSpace, count_of, given_omegas
from tuner.synthesis.matrix.plan_fit import FittedPlan, fit_plan
from tuner.synthesis.matrix.plan_search import WORTH_A_RESONATOR_DB, PlanSearch
from tuner.synthesis.matrix.realisation import Realisation, realise, zero_names
from tuner.synthesis.matrix.result import MatrixDesign
from tuner.synthesis.matrix.specification import MatrixSpecification, Zero, parse_matrix_specification
from tuner.synthesis.specification_tables import SpecificationTables
from tuner.verdict.check import check

_WIDE = 0.2  # bandwidth over centre
_HIGHEST_Q_RATIO = 64.0


def design_matrix(tables: SpecificationTables, progress: Progress | None) -> MatrixDesign:
    specification = parse_matrix_specification(tables)
    with threadpool_limits(1):  # the matrices are so small that threads only get in each other's way
        fitted, tried, realisation = _made(specification, progress)
        if specification.mask and _moved_zeros(specification, realisation.plan):
            fitted, tried, realisation = _made(_settled(specification, realisation.plan), progress)
    plan, model, solution, solutions, notes = realisation
    if moved := _moved_zeros(specification, plan):
        notes = (f"This topology cannot make exactly these zeros, so they were moved a little, to {moved}.", *notes)
    design = matrix_circuit(specification, plan, model)
    lossless = design
    if math.isfinite(specification.unloaded_q):
        lossless = matrix_circuit(specification, plan, replace(model, loss=0 * model.loss))
    checked = check(design) if fitted else None
    notes += tuple(_cautions(specification, plan))
    notes += tuple(omissions(design)) if specification.mask else ()
    reasons = list(_reasons(specification, fitted, tried)) if fitted and checked and not checked.met else []
    limits = checked.limits if checked else ()
    notes, cure = (*notes, *reasons), reasons[0] if reasons else ""
    return MatrixDesign(
        design, limits, lossless, specification, plan, model, solution, solutions, tried, notes=notes, cure=cure
    )


def _made(
    specification: MatrixSpecification, progress: Progress | None
) -> tuple[FittedPlan | None, dict[int, float], Realisation]:
    search = PlanSearch(specification, progress)
    fitted = search.best() if specification.mask else None
    tried = {order: each.score for order, each in search.found.items()}
    return fitted, tried, realise(_plan(specification, fitted), specification)


def _moved_zeros(specification: MatrixSpecification, plan: MatrixPlan) -> str | None:
    """Where the given zeros are now, if the topology moved them."""
    given, built = (zero_names(zeros, plan.band) for zeros in (given_omegas(specification, plan.band), plan.zeros))
    return ", ".join(built) if given and built != given else None


def _settled(specification: MatrixSpecification, plan: MatrixPlan) -> MatrixSpecification:
    """With the zeros where the topology can have them, and the centre that they mirror about, for a second search."""
    band, upper = plan.band, plan.zeros[plan.zeros.imag >= 0]
    zeros = tuple(Zero(float(band.hertz(zero.real)), float(zero.imag) * band.width / 2) for zero in upper)
    return replace(specification, zeros=zeros, center_hz=band.center)


def _plan(specification: MatrixSpecification, fitted: FittedPlan | None) -> MatrixPlan:
    if fitted is None:
        order, band, return_loss = specification.order, specification.band, specification.return_loss_db
        assert order and band and return_loss
        return MatrixPlan(order, band, return_loss, given_omegas(specification, band))
    plan = fitted.space.plan(fitted.point)
    if (np.abs(plan.zeros[plan.zeros.imag == 0]) <= 1).any():
        fault = "[filter]: a zero lies inside the ripple band that this mask needs"
        raise InputError(f"{fault}; move the zero outwards, or lower the bandwidth", keys=("filter", "zeros"))
    return plan


def _cautions(specification: MatrixSpecification, plan: MatrixPlan) -> Iterator[str]:
    if math.isinf(specification.unloaded_q) and any(limit.kind == "max_insertion_loss" for limit in specification.mask):
        yield "The resonators are taken as lossless, so the insertion loss is too good. Give unloaded_q."
    if specification.bandwidth_hz is None and all(limit.is_passband for limit in specification.mask):
        yield "The mask has no stopband, so nothing keeps the filter narrow. Add an entry with min_attenuation."
    if plan.band.fraction > _WIDE:
        yield "Real couplings change over so wide a band, and those of a matrix do not. Its values are only a start."


def _reasons(specification: MatrixSpecification, fitted: FittedPlan, tried: dict[int, float]) -> Iterator[str]:
    """Why the mask is missed. The first says what to change."""
    if fitted.score >= 0:
        yield "Add a diagonal coupling to each quadruplet, as in 1-4,1-3. Without it, the zeros miss their best places."
        return
    if q := _sufficient_q(fitted):
        yield f"Loss is the cause. Use resonators with an unloaded Q of about {q:g}: then this order meets the mask."
    space = fitted.space
    held = [*specification.given, *(["topology"] if specification.named is not None else [])]
    held += ["max_zeros"] if count_of(space.kinds) == specification.max_zeros else []
    if held:
        keys = ", ".join(f"`{key}`" for key in held)
        yield f"Leave {'one or more of ' * (len(held) > 1)}{keys} out of the specification, or relax the mask."
    elif not q:
        yield "Relax the mask: widen the gap between passband and stopband, or allow more loss."
    if len(tried) > 1:
        yield f"No order from {min(tried)} to {max(tried)} was found to meet the mask."
    if max(tried.values()) > fitted.score + 0.005:
        yield f"A higher order was better, but by less than {WORTH_A_RESONATOR_DB:g} dB for each added resonator."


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
